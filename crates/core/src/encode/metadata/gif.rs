//! XMP in a GIF's application extension. A GIF holds no EXIF, and browsers ignore a profile in it.

use memchr::memmem;

use super::Blocks;
use super::credits::Found;

const XMP_EXTENSION: &[u8] = b"\x21\xff\x0bXMP DataXMP";
const TRAILER: &[u8] = b";";

pub(super) fn read(file: &[u8], found: &mut Found) {
    if let Some(start) = memmem::find(file, XMP_EXTENSION) {
        let rest = &file[start + XMP_EXTENSION.len()..];
        found.read_xmp(&rest[..memmem::find(rest, &[1, 255]).unwrap_or(0)]);
    }
}

pub(super) fn attach(file: &[u8], blocks: Blocks<'_>) -> Option<Vec<u8>> {
    let frames = file.strip_suffix(TRAILER)?.get(6..)?;
    // A reader takes the packet's bytes for the lengths of sub-blocks. Wherever it lands among
    // these, it is led to the last.
    let landing: Vec<u8> = [1].into_iter().chain((0..=255).rev()).chain([0]).collect();
    Some([b"GIF89a", frames, XMP_EXTENSION, blocks.xmp?, &landing, TRAILER].concat())
}

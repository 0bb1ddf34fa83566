//! PDFs that would exhaust the stack, the memory or the time of their renderer.

use std::sync::atomic::{AtomicBool, Ordering};

use super::pdf::ask_pdf;
use super::pdf_file::{CARD_COMMANDS, deflate, file, objects, page, picture_page, stream};
use crate::draw::{self, CARD, fixture};
use crate::support::{Ask, assert_quarters};

const FORM: &str = "/Subtype /Form /BBox [0 0 96 64]";
const TILES: &str = "/PatternType 1 /PaintType 1 /TilingType 1 /BBox [0 0 8 8]";

#[track_caller]
fn assert_refused(file: &[u8], words: &str) {
    let refusal = ask_pdf(file).refusal();
    assert!(refusal.contains(words), "{refusal}");
}

/// A gigabyte of spaces.
fn bomb() -> Vec<u8> {
    let runs = [129, b' '].repeat(8 << 20);
    deflate(&deflate(&runs))
}
const BOMB: &str = "/Filter [/FlateDecode /FlateDecode /RunLengthDecode]";

fn shading_page(functions: &[Vec<u8>]) -> Vec<u8> {
    let shading = "<< /ShadingType 2 /ColorSpace /DeviceGray /Coords [0 0 9 0] /Function 5 0 R >>";
    page(&format!("/Resources << /Shading << /S {shading} >> >>"), "/S sh", functions)
}

fn stitch(parts: &str) -> Vec<u8> {
    format!(
        "<< /FunctionType 3 /Domain [0 1] /Functions [{parts}] /Bounds [.5] /Encode [0 1 0 1] >>"
    )
    .into()
}

/// Forms that each show the next twice, down to one with these commands.
fn doubling_forms(levels: usize, last: &str) -> Vec<u8> {
    let resources = |number| format!("/Resources << /XObject << /X {number} 0 R >> >>");
    let form = |level| stream(&format!("{FORM} {}", resources(6 + level)), "/X Do /X Do");
    let forms: Vec<_> = (0..levels).map(form).chain([stream(FORM, last)]).collect();
    page(&resources(5), "/X Do", &forms)
}

#[test]
fn compression_bombs_are_refused_unless_nothing_draws_them() {
    let bomb = bomb();
    assert_refused(&file(&objects("", stream(BOMB, &bomb), &[]), ""), "OverLimit");
    assert_refused(&picture_page(&format!("/Width 9 /Height 9 {BOMB}"), &bomb), "OverLimit");
    let inline = [b"BI /W 9 /H 9 /F [/Fl /Fl /RL] ID ", &bomb[..], b" EI"].concat();
    assert_refused(&page("", inline, &[]), "OverLimit");
    let table = stream(&format!("/Type /XRef /W [1 2 1] /Size 9 {BOMB}"), &bomb);
    assert_refused(
        &[b"%PDF-1.7\n1 0 obj ", &table[..], b" startxref 9 %%EOF"].concat(),
        "OverLimit",
    );
    let unused = [stream(&format!("{FORM} {BOMB}"), &bomb)];
    let file = page("/Resources << /XObject << /X 5 0 R >> >>", CARD_COMMANDS, &unused);
    assert_quarters(&ask_pdf(&file).image(), CARD, 1, "unused");
}

#[test]
fn pictures_count_against_the_limit_and_must_be_as_small_as_they_say() {
    assert_refused(&picture_page("/Width 60000 /Height 60000", b"x"), "limits.max_pixels");
    let mut jpeg = draw::jpeg(&draw::card(16, 16));
    let frame = memchr::memmem::find(&jpeg, b"\xff\xc0").unwrap();
    jpeg[frame + 5..frame + 9].fill(0xee);
    let mut jp2 = fixture("card.jp2");
    let sizes = memchr::memmem::find(&jp2, b"\xff\x4f\xff\x51").unwrap();
    (jp2[sizes + 10], jp2[sizes + 14]) = (0xee, 0xee);
    let jbig2 =
        b"\0\0\0\0\x30\0\x01\0\0\0\x13\0\0\xee\xee\0\0\xee\xee\0\0\0\0\0\0\0\0\0\0\0".to_vec();
    for (coding, data) in [("DCTDecode", jpeg), ("JPXDecode", jp2), ("JBIG2Decode", jbig2)] {
        let entries = format!("/Width 16 /Height 16 /Filter /{coding}");
        assert_refused(&picture_page(&entries, &data), "larger than it says");
    }
    let wide = "/Width 1 /Height 1 /Filter /FlateDecode /DecodeParms << /Predictor 2 /Columns 4000000000 >>";
    assert_refused(&picture_page(wide, &deflate(b"x")), "wrong parameter");
}

#[test]
fn what_contains_itself_is_refused() {
    let pattern = |number| format!("/Resources << /Pattern << /P {number} 0 R >> >>");
    let fill = "/Pattern cs /P scn 0 0 8 8 re f";
    let stencil = "/Pattern cs /P scn 8 0 0 8 0 0 cm BI /W 1 /H 1 /IM true ID \0 EI";
    for commands in [fill, stencil] {
        let tiles =
            |next| stream(&format!("{TILES} /XStep 8 /YStep 8 {}", pattern(next)), commands);
        let chain: Vec<_> = (6..200).chain([5]).map(tiles).collect();
        assert_refused(&page(&pattern(5), commands, &chain), "nested too deeply");
    }
    let font = "/Resources << /Font << /F << /Subtype /Type3 /FontMatrix [1 0 0 1 0 0] \
        /FontBBox [0 0 1 1] /FirstChar 65 /LastChar 65 /Widths [1] /CharProcs << /A 5 0 R >> \
        /Encoding << /Differences [65 /A] >> >> >> >>";
    let text = "BT /F 1 Tf (A) Tj ET";
    assert_refused(&page(font, text, &[stream("", text)]), "nested too deeply");
    let mask = "/Resources << /ExtGState << /G << /SMask << /S /Alpha /G 5 0 R >> >> >> >>";
    let masked = "/G gs 0 0 9 9 re f";
    assert_refused(&page(mask, masked, &[stream(FORM, masked)]), "nested too deeply");
    let ring = ["<< /Pages 2 0 R >>".into(), "<< /Kids [2 0 R] >>".into()];
    assert_refused(&file(&ring, ""), "ring");
    assert_refused(&page("/Rotate 5 0 R", "", &["5 0 R".into()]), "ring");
}

#[test]
fn deep_nesting_is_refused() {
    assert_refused(&page(&format!("/X {}", "[".repeat(100_000)), "", &[]), "nested too deeply");
    let chain: Vec<_> = (6..5000).map(|next| stitch(&format!("{next} 0 R"))).collect();
    assert_refused(&shading_page(&chain), "nested too deeply");
    let program = stream("/FunctionType 4 /Domain [0 1] /Range [0 1]", "{".repeat(100_000));
    assert_refused(&shading_page(&[program]), "nested too deeply");
    let pictures = "BI /W 1 /H 1 /BPC 8 /CS /G ID x EI /EI MP ".repeat(300);
    assert!(ask_pdf(&page("", pictures, &[])).try_render().is_ok());
}

#[test]
fn work_that_multiplies_is_refused() {
    let tree: Vec<_> = (6..26).map(|next| stitch(&format!("{next} 0 R {next} 0 R"))).collect();
    assert_refused(&shading_page(&tree), "too much");
    assert_refused(&doubling_forms(40, &"0 0 96 64 re f ".repeat(50)), "too much");
    assert_refused(&page("", "[.0001] 0 d 0 0 m 9000 9000 l S", &[]), "too much");
    assert_refused(&page("", "0 0 m 0 4000000000 4000000000 0 9 9 c f", &[]), "too far");
    let dashes = format!("[{}] 0", "1 ".repeat(20_000));
    assert_refused(&page("", format!("{dashes} d"), &[]), "too long");
    let state = format!("/Resources << /ExtGState << /G << /D [{dashes}] >> >> >>");
    assert_refused(&page(&state, "/G gs", &[]), "too long");
    assert_refused(&page("", "q 1 w ".repeat(60_000), &[]), "too many states");
    let dense = stream(&format!("{TILES} /XStep .004 /YStep .004"), "");
    let fill = "/Pattern cs /P scn 0 0 96 64 re f";
    assert_refused(&page("/Resources << /Pattern << /P 5 0 R >> >>", fill, &[dense]), "too much");
    for widths in ["/FirstChar 4000000000", "/W [0 4000000000 500]"] {
        let font = format!("/Resources << /Font << /F << /Subtype /Type1 {widths} >> >> >>");
        assert_refused(&page(&font, "/F 9 Tf", &[]), "widths");
    }
}

#[test]
fn a_page_that_draws_nothing_for_ever_is_stopped() {
    let (file, stop) = (doubling_forms(40, &"q Q ".repeat(500)), AtomicBool::new(false));
    let request = Ask { stop: Some(&stop), ..ask_pdf(&file) };
    std::thread::scope(|scope| {
        let refusal = scope.spawn(|| request.refusal());
        // Wherever the render then is, it must end.
        std::thread::sleep(std::time::Duration::from_millis(30));
        stop.store(true, Ordering::Relaxed);
        assert_eq!(refusal.join().unwrap(), "Stopped");
    });
}

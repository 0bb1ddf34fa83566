//! Decoded pixels on disk, so that a new size need not decode a source that memory has let go.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use bytes::Bytes;
use focalis_core::Shelf;
use tokio::runtime::Handle;

use super::disk::{Disk, Entry, Key};

/// One source's place. It is for a render's thread, which it blocks for a limited time.
pub(crate) struct PixelShelf {
    pub(super) disk: Arc<Disk>,
    pub(super) key: Key,
    pub(super) runtime: Handle,
}

// A codec's panic cannot come in the middle of a load or a save.
impl RefUnwindSafe for PixelShelf {}

impl Shelf for PixelShelf {
    fn load(&self) -> Option<Bytes> {
        Some(self.runtime.block_on(self.disk.read(self.key))?.body)
    }

    fn save(&self, length: usize, pixels: &dyn Fn() -> Bytes) {
        if self.disk.has_room_for_pixels(length as u64) {
            self.disk.write(self.key, Entry { head: Bytes::new(), body: pixels() });
        }
    }
}

//! What an SVG or a PDF's page holds, as far as that decides what drawing it takes.

/// All zero for a raster, and for a drawing that will be refused before it is drawn.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Drawing {
    /// In elements, with each 64 bytes of attributes and text counted as one more. For a PDF,
    /// each 64 bytes of its streams as they are stored.
    pub(crate) weight: u64,
    /// Bytes of the text that is shown.
    pub(crate) letters: u64,
    /// Elements with a filter or a pattern, whose surfaces may be larger than the result.
    pub(crate) effects: u64,
    /// The most layers of the result's size that are open at once, effects apart.
    pub(crate) layers: u64,
    /// Of the embedded pictures, once for each use.
    pub(crate) pixels: u64,
}

impl Drawing {
    /// The memory of the shapes and glyphs that the renderer makes of it.
    pub(crate) fn tree_bytes(self) -> u64 {
        self.weight * 800 + self.letters * 1500
    }
}

//! What a URL asks for, in any dialect.

use focalis_core::{Mark, Text, Transform};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Asked {
    pub(crate) transform: Transform,
    /// From the bottom up.
    pub(crate) layers: Vec<Layer>,
    /// The name to save it under. Empty for the source's own.
    pub(crate) download: Option<String>,
    /// These two are the route's, unless the URL says.
    pub(crate) keep_copyright: Option<bool>,
    pub(crate) wide_gamut: Option<bool>,
    /// The parameters that make the service's answer differ from ours.
    pub(crate) unsupported: Vec<String>,
    /// Whether an SVG goes out as it is, whatever format is named.
    pub(crate) keeps_svg: bool,
    /// The request's headers that it depends on, beside `Accept`.
    pub(crate) varies_by: Vec<&'static str>,
    /// The config shapes the picture too.
    pub(crate) uses_preset: bool,
}

/// Something laid over the picture.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Layer {
    /// One of the config's `[watermarks]`.
    Named(String),
    /// `source` is written as the dialect writes a source: a path, still encoded, or a URL.
    Picture {
        source: String,
        mark: Mark,
    },
    Text(Text),
}

impl From<Transform> for Asked {
    fn from(transform: Transform) -> Self {
        Self { transform, ..Self::default() }
    }
}

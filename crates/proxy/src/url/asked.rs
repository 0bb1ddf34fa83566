//! What a URL asks for, in any dialect.

use std::time::Duration;

use focalis_core::{Format, Mark, Source, Text, Transform};

use super::dialect::Sizing;

/// More than any header shows. It keeps the search for repeats short in a hostile URL.
const MOST_UNSUPPORTED: usize = 64;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Asked {
    /// Plan from [`Asked::transform_for`], not from this.
    pub(crate) transform: Transform,
    /// A service's own arithmetic, which replaces the geometry of `transform` once the source's size
    /// is known.
    pub(crate) sizing: Option<Sizing>,
    /// From the bottom up.
    pub(crate) layers: Vec<Layer>,
    /// Where imgproxy is to put the watermark of its own config.
    pub(crate) configured_mark: Option<Mark>,
    /// The name to save it under. Empty for the source's own.
    pub(crate) download: Option<String>,
    /// These two are the route's, unless the URL says.
    pub(crate) keep_copyright: Option<bool>,
    pub(crate) wide_gamut: Option<bool>,
    /// The parameters that make the service's answer differ from ours.
    pub(crate) unsupported: Vec<String>,
    /// Whether an SVG goes out as it is, whatever format is named.
    pub(crate) keeps_svg: bool,
    /// Whether `page` counts as absent for a file that has only one.
    pub(crate) page_is_optional: bool,
    /// Since the Unix epoch, where the dialect has that among its options.
    pub(crate) expires_at: Option<Duration>,
    /// The request's headers that it depends on, beside `Accept`.
    pub(crate) varies_by: Vec<&'static str>,
    /// The config shapes the picture too.
    pub(crate) uses_preset: bool,
}

impl Asked {
    pub(crate) fn transform_for(&self, source: &Source) -> Transform {
        let mut transform = self.transform;
        if self.keeps_svg && source.is_vector() && matches!(transform.format, Format::Exact(_)) {
            transform.format = Format::Source;
        }
        if self.page_is_optional && source.page_count() == 1 {
            transform.page = 1;
        }
        if let Some(sizing) = &self.sizing {
            sizing.apply(source.dimensions(transform.page), source.is_vector(), &mut transform);
        }
        transform
    }

    /// Adds a name to `unsupported`, once.
    pub(crate) fn differs_by(&mut self, name: impl Into<String>) {
        let name = name.into();
        if self.unsupported.len() < MOST_UNSUPPORTED && !self.unsupported.contains(&name) {
            self.unsupported.push(name);
        }
    }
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

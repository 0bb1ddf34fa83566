//! Embedded pictures that are drawn smaller than they are.
//!
//! The renderer samples a few pixels for each one that it paints, so finer detail would alias. It
//! is given the picture resized as it would be alone, and then enlarged again, so that it can be
//! sampled at any offset and angle without being blurred.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use resvg::usvg::roxmltree::Document;
use resvg::usvg::{ImageHrefResolver, ImageKind, Options, Resolvers, Tree};

use super::FONTS;
use super::embedded::{uncompressed_png, upright};
use crate::model::geometry::Size;
use crate::model::source::Source;
use crate::pixels::resize::Resizer;

/// Odd, so that in a picture that lies on the result's pixels, each sample is one of them.
const SAMPLES_TO_A_PIXEL: f64 = 3.0;
/// The most that the layers of [`stretched`] pictures may have together: under a second's work.
const MOST_LAYER_PIXELS: f64 = 1e8;

/// How large a drawing's pictures come out.
#[derive(Default)]
pub(super) struct Shrunk {
    /// By the number of the use.
    sizes: HashMap<u32, Size>,
    /// Of the surfaces that they are painted on.
    layer_pixels: f64,
    /// By the picture's hash and its size in the result.
    made: Mutex<HashMap<(blake3::Hash, Size), Option<ImageKind>>>,
}

impl Shrunk {
    /// A use that is painted several times, as in a pattern, is made for the largest.
    pub(super) fn note(&mut self, number: u32, drawn: Size, surface_area: f64) {
        let size = self.sizes.entry(number).or_insert(drawn);
        *size = Size::new(size.width.max(drawn.width), size.height.max(drawn.height));
        self.layer_pixels += surface_area;
    }

    /// `None` for a use that is not shrunk, or whose picture cannot be decoded.
    pub(super) fn picture(
        &self,
        number: u32,
        hash: blake3::Hash,
        data: &[u8],
        source: &Source,
    ) -> Option<ImageKind> {
        let own = source.size();
        let drawn = Some(self.sizes.get(&number)?.min(own)).filter(|drawn| *drawn != own)?;
        let make = || {
            let small = upright(data, source, drawn)?;
            let size = match self.layer_pixels <= MOST_LAYER_PIXELS {
                true => drawn.scaled(SAMPLES_TO_A_PIXEL).min(own),
                false => own,
            };
            let smooth = Resizer::default().resize(&small, drawn.whole().into(), size);
            let png = ImageKind::PNG(Arc::new(uncompressed_png(&smooth.straight())?));
            if size == own { Some(png) } else { stretched(png, own) }
        };
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        made.entry((hash, drawn)).or_insert_with(make).clone()
    }
}

/// A drawing that `picture` fills. The layout depends on a picture's own size, which must not change.
fn stretched(picture: ImageKind, Size { width, height }: Size) -> Option<ImageKind> {
    let sides = format!(r#"width="{width}" height="{height}" preserveAspectRatio="none""#);
    let text = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" {sides}><image href="p" {sides}/></svg>"#
    );
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(move |_, _, _| Some(picture.clone())),
    };
    let resolvers = Resolvers { image_href, font: &*FONTS };
    let tree = Tree::from_xmltree(&Document::parse(&text).ok()?, &Options::default(), &resolvers);
    tree.ok().map(ImageKind::SVG)
}

//! Answers about a source that are not pictures: its description, and where its border ends.

use super::Run;
use super::steps::{Form, Recipe};
use crate::encode::{Finished, placeholder};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Area, Rect};
use crate::model::kind::Kind;
use crate::model::transform::Point;
use crate::pixels::border::Border;
use crate::plan::effects::Effects;
use crate::plan::fit::{Framing, Window};
use crate::plan::survey::Survey;
use crate::plan::{Output, Placeholder};

/// Facts about a source, and the window that a request would use.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Description {
    /// The upright width.
    pub width: u32,
    pub height: u32,
    /// A lower-case name such as `jpeg`.
    pub format: &'static str,
    pub alpha: bool,
    pub frames: u32,
    pub pages: u32,
    /// The mean colour, in sRGB.
    pub color: [u8; 3],
    pub blurhash: String,
    /// In base64.
    pub thumbhash: String,
    /// In upright source pixels.
    pub crop: Rect,
    /// Where `focal=auto` finds the subject.
    pub auto_focal: Point,
    /// In upright source pixels, largest first.
    pub faces: Vec<Rect>,
}

impl Run<'_> {
    pub(super) fn describe(&mut self, pages: u32) -> Result<Description> {
        let Output::Description { window, .. } = self.job.plan.output else {
            return Err(Error::Codec("this plan is not a description".into()));
        };
        let source = self.job.source;
        let (header, size) = (&source.header, source.size());
        let framing = Framing::overview(source, Placeholder::SIDE);
        let overview = self.rgba(&Recipe::small(framing, Effects::NONE, Form::Packed))?;
        let saliency = self.saliency(Form::Packed)?;
        // Or its next decode would be taken for that of a srcset, and be made much larger.
        if header.kind == Kind::Jpeg {
            self.decoded.clear();
        }
        let faces: Vec<_> =
            self.faces(Form::PackedFromPlanes)?.iter().filter(|face| face.is_likely()).collect();
        let window = match window {
            Window::Fixed(rect) => rect,
            Window::Sought(search) => self.seek(&search, Form::Packed)?,
        };
        let (to_pixels, (width, height)) = (1.0 / f64::from(header.grain), size.floats());
        let mut boxes: Vec<_> =
            faces.iter().map(|face| face.area.scaled(width, height).hull(size)).collect();
        boxes.sort_by_key(|face| std::cmp::Reverse(face.size().area()));
        Ok(Description {
            width: size.width,
            height: size.height,
            format: header.kind.name(),
            alpha: header.alpha,
            frames: header.frames,
            pages,
            color: placeholder::mean_colour(&overview),
            blurhash: Placeholder::BlurHash.encode(&overview)?,
            thumbhash: Placeholder::ThumbHash.encode(&overview)?,
            crop: Area::from(window).scaled(to_pixels, to_pixels).hull(size),
            auto_focal: faces
                .first()
                .map(|face| face.area.centre())
                .map_or_else(|| saliency.focus(), |(x, y)| Point { x, y }),
            faces: boxes,
        })
    }

    pub(super) fn survey(&mut self, survey: &Survey) -> Result<Vec<u8>> {
        let source = self.job.source;
        let is_exact = matches!(source.header.kind, Kind::Png | Kind::Gif | Kind::Bmp | Kind::Ico)
            || source.is_drawn();
        let mut border = Border::new(survey.trim, survey.framing.canvas, !is_exact);
        let form = if survey.frames > 1 { Form::Animated } else { Form::Packed };
        self.steps(
            &Recipe::small(survey.framing, Effects::NONE, form),
            true,
            &mut |frame, _, _| {
                border.examine(match frame {
                    Finished::Packed(raster) => raster,
                    Finished::Planar(planes) => planes.to_rgb(),
                });
                Ok(())
            },
        )?;
        Ok(survey.answer(border.inside(), source.extent()))
    }
}

//! What is worked out once for a source, from thumbnails, and kept with its record.

use super::steps::{Form, Recipe};
use super::{Run, timed};
use crate::model::error::Result;
use crate::model::face::Face;
use crate::model::geometry::{Rect, Size};
use crate::model::saliency::{self, Saliency};
use crate::plan::effects::Effects;
use crate::plan::fit::Framing;
use crate::plan::window::{Keep, Search};
use crate::subject::faces;
use crate::subject::window::Subject;

impl<'a> Run<'a> {
    /// `form` is that of the thumbnails, which decides what decode they share.
    pub(super) fn seek(&mut self, search: &Search, form: Form) -> Result<Rect> {
        let needs_saliency = !matches!(search.keep, Keep::Faces { .. });
        let saliency = needs_saliency.then(|| self.saliency(form)).transpose()?;
        let faces = if search.keep == Keep::Salient { &[] } else { self.faces(form)? };
        let subject = Subject { extent: self.job.source.extent(), faces, saliency };
        Ok(timed(&mut self.timings.resize, || subject.window(search)))
    }

    pub(super) fn saliency(&mut self, form: Form) -> Result<&'a Saliency> {
        let source = self.job.source;
        if let Some(saliency) = source.saliency.get() {
            return Ok(saliency);
        }
        let square = Size::new(saliency::SIDE as u32, saliency::SIDE as u32);
        let framing = Framing { content: square, canvas: square, ..Framing::overview(source, 1) };
        let thumbnail = self.rgba(&Recipe::small(framing, Effects::NONE, form))?;
        Ok(timed(&mut self.timings.resize, || {
            source.saliency.get_or_init(|| Saliency::of(&thumbnail))
        }))
    }

    /// None are looked for in a drawing, which would have to be drawn once more.
    pub(super) fn faces(&mut self, form: Form) -> Result<&'a [Face]> {
        let source = self.job.source;
        if let Some(faces) = source.faces.get() {
            return Ok(faces);
        } else if source.is_drawn() {
            return Ok(&[]);
        }
        let thumbnail =
            self.rgba(&Recipe::small(Framing::for_faces(source), Effects::NONE, form))?;
        // The sizes of a srcset arrive together, and wait here for the one that looks.
        Ok(timed(&mut self.timings.resize, || {
            source.faces.get_or_init(|| faces::locate(&thumbnail, self.resizer))
        }))
    }
}

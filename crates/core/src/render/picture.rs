//! From the steps' pixels to a file, or the source itself where that is better.

use super::steps::{Form, Recipe};
use super::{Run, timed};
use crate::decode;
use crate::encode::metadata::{self, Notices};
use crate::encode::{self, Animation, Settings};
use crate::model::error::{Error, Result};
use crate::model::gamut::Gamut;
use crate::model::kind::Kind;
use crate::plan::{Picture, Reuse};

impl<'a> Run<'a> {
    pub(super) fn picture(&mut self, picture: &Picture) -> Result<(Vec<u8>, Kind)> {
        let (source, kind) = (self.job.source, picture.encoding.kind());
        let notices = match picture.writing.keep_copyright {
            true => Notices::of(self.job.bytes),
            false => Notices::default(),
        };
        let mut stripped = self.stand_in(picture, &notices);
        if let Some(stripped) = stripped.take_if(|_| picture.prefers_source(source.header.kind)) {
            let is_intact = || decode::is_intact(self.job.bytes, source, self.stop);
            if timed(&mut self.timings.decode, is_intact)? {
                return Ok((stripped, source.header.kind));
            }
            // The header gave no sign of the flaw, so no memory was set aside for encoding.
            if picture.framing.is_great() && !source.is_open_ended() {
                return Err(Error::cut_short(source.header.kind.title()));
            }
        }
        let (encoded, gamut) =
            if picture.animated { self.animation(picture) } else { self.still(picture) }?;
        let encoded = metadata::attach(encoded, kind, gamut, &notices)
            .ok_or_else(|| Error::codec(kind.title(), "the file has no place for metadata"))?;
        Ok(match stripped.filter(|_| !self.decoded.is_mended()) {
            Some(stripped) if stripped.len() <= encoded.len() => (stripped, source.header.kind),
            _ => (encoded, kind),
        })
    }

    /// The source with no metadata but `notices`, if it is an answer to all that was asked.
    fn stand_in(&self, picture: &Picture, notices: &Notices) -> Option<Vec<u8>> {
        let (bytes, kind) = (self.job.bytes, self.job.source.header.kind);
        if picture.reuse == Reuse::Never || !metadata::is_written_as(bytes, kind, picture.writing) {
            return None;
        }
        let stripped = decode::without_metadata(bytes, self.job.source)?;
        metadata::attach(stripped, kind, Gamut::Srgb, notices)
    }

    fn settings(&self, picture: &Picture) -> Settings<'a> {
        let (bytes, source) = (self.job.bytes, self.job.source);
        let is_indexed =
            picture.writing.may_quantise && metadata::is_indexed(bytes, source.header.kind);
        Settings {
            encoding: picture.encoding,
            quality: picture.quality,
            writing: picture.writing,
            gamut: Gamut::Srgb,
            indexed_source_bytes: is_indexed.then_some(bytes.len()),
            effort: self.job.effort,
            avif_encoder: self.avif_encoder,
            threads: self.job.threads,
            stop: self.stop,
        }
    }

    fn still(&mut self, picture: &Picture) -> Result<(Vec<u8>, Gamut)> {
        let mut settings = self.settings(picture);
        let form = if settings.halves_chroma() { Form::Planar } else { Form::Packed };
        let (mut encoded, decodes) = (Vec::new(), self.decoded.decodes());
        self.steps(&Recipe::of(picture, form), !self.is_sharing, &mut |finished, gamut, _| {
            settings.gamut = gamut;
            encoded = encode::still(finished, &settings)?;
            Ok(())
        })?;
        self.timings.reused_pixels = decodes > 0 && decodes == self.decoded.decodes();
        Ok((encoded, settings.gamut))
    }

    fn animation(&mut self, picture: &Picture) -> Result<(Vec<u8>, Gamut)> {
        let mut animation = Animation::new(self.settings(picture), self.job.source.header.plays);
        let (recipe, mut frames_gamut) = (Recipe::of(picture, Form::Animated), Gamut::Srgb);
        self.steps(&recipe, false, &mut |finished, gamut, delay_ms| {
            frames_gamut = gamut;
            animation.push(finished.into_rgba(), delay_ms)
        })?;
        Ok((timed(&mut self.timings.encode, || animation.finish())?, frames_gamut))
    }
}

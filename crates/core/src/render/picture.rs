//! From the steps' pixels to a file, or the source itself where that is better.

use super::steps::{Form, Recipe};
use super::{Run, timed};
use crate::decode;
use crate::encode::{self, Animation, Settings};
use crate::model::error::{Error, Result};
use crate::model::kind::Kind;
use crate::plan::{Picture, Reuse};

impl<'a> Run<'a> {
    pub(super) fn picture(&mut self, picture: &Picture) -> Result<(Vec<u8>, Kind)> {
        let source = self.job.source;
        let mut stripped = match picture.reuse {
            Reuse::Never => None,
            _ => decode::without_metadata(self.job.bytes, source),
        };
        if let Some(stripped) = stripped.take_if(|_| picture.reuse == Reuse::Always) {
            let is_intact = || decode::is_intact(self.job.bytes, source, self.stop);
            if timed(&mut self.timings.decode, is_intact)? {
                return Ok((stripped, source.header.kind));
            }
            // The header gave no sign of the flaw, so no memory was set aside for encoding.
            if picture.framing.is_great() && !source.is_open_ended() {
                return Err(Error::cut_short(source.header.kind.title()));
            }
        }
        let encoded = if picture.animated { self.animation(picture) } else { self.still(picture) }?;
        Ok(match stripped.filter(|_| !self.decoded.is_mended()) {
            Some(stripped) if stripped.len() <= encoded.len() => (stripped, source.header.kind),
            _ => (encoded, picture.encoding.kind()),
        })
    }

    fn settings(&self, picture: &Picture) -> Settings<'a> {
        Settings {
            encoding: picture.encoding,
            quality: picture.quality,
            effort: self.job.effort,
            avif_encoder: self.avif_encoder,
            threads: self.job.threads,
            stop: self.stop,
        }
    }

    fn still(&mut self, picture: &Picture) -> Result<Vec<u8>> {
        let settings = self.settings(picture);
        let form = if settings.halves_chroma() { Form::Planar } else { Form::Packed };
        let (mut encoded, decodes) = (Vec::new(), self.decoded.decodes());
        self.steps(&Recipe::of(picture, form), !self.is_sharing, &mut |finished, _, _| {
            encoded = encode::still(finished, &settings)?;
            Ok(())
        })?;
        self.timings.reused_pixels = decodes > 0 && decodes == self.decoded.decodes();
        Ok(encoded)
    }

    fn animation(&mut self, picture: &Picture) -> Result<Vec<u8>> {
        let mut animation = Animation::new(self.settings(picture), self.job.source.header.plays);
        self.steps(&Recipe::of(picture, Form::Animated), false, &mut |finished, _, delay_ms| {
            animation.push(finished.into_rgba(), delay_ms)
        })?;
        timed(&mut self.timings.encode, || animation.finish())
    }
}

//! Getting a picture's overlays ready, and laying them over each of its frames.

use super::Job;
use crate::decode;
use crate::encode::Finished;
use crate::model::error::{Error, Result};
use crate::model::gamut::Gamut;
use crate::model::raster::Raster;
use crate::model::source::Source;
use crate::pixels::colour::Profile;
use crate::pixels::overlay::Stamp;
use crate::pixels::text;
use crate::plan::overlays::{Content, Layer, OverlayDigest};

pub(super) struct Overlays(Vec<Stamp>);

impl Overlays {
    /// A picture never goes out without what was planned for it.
    pub(super) fn prepare(
        planned: Option<OverlayDigest>,
        job: &Job<'_>,
        gamut: Gamut,
    ) -> Result<Self> {
        let layers = match (planned, job.layers) {
            (None, _) => return Ok(Self(Vec::new())),
            (Some(planned), Some(layers)) if layers.digest() == planned => layers,
            _ => return Err(lacking()),
        };
        let mut stamps = Vec::new();
        for &Layer { ref content, frame, across, down } in &layers.all {
            let stamp = match content {
                Content::Text(lettering) => text::draw(lettering, frame, across, down)?,
                Content::Stamp { rendered, opacity, .. } => {
                    let raster = open(rendered.as_ref().ok_or_else(lacking)?, *opacity, job)?;
                    Some(Stamp { raster, frame, across, down })
                }
            };
            stamps.extend(stamp.map(|stamp| Stamp {
                raster: Profile::Srgb.convert(stamp.raster, gamut),
                ..stamp
            }));
        }
        Ok(Self(stamps))
    }

    pub(super) fn apply(&self, picture: Finished) -> Finished {
        self.0.iter().fold(picture, |picture, stamp| match picture {
            Finished::Packed(raster) => Finished::Packed(stamp.onto_raster(raster)),
            Finished::Planar(mut planes) => {
                stamp.onto_planes(&mut planes);
                Finished::Planar(planes)
            }
        })
    }
}

fn lacking() -> Error {
    Error::Codec("the job lacks the layers of its plan".into())
}

fn open(png: &[u8], opacity: u8, job: &Job<'_>) -> Result<Raster> {
    let mut opened = None;
    decode::frames(png, &Source::probe(png, &job.source.limits)?, 1, &mut |frame| {
        opened = Some(frame.profile.to_srgb(frame.raster).into_rgba());
        Ok(())
    })?;
    let mut raster = opened.ok_or_else(lacking)?;
    for [.., alpha] in raster.data.as_chunks_mut::<4>().0 {
        *alpha = ((u32::from(*alpha) * u32::from(opacity) + 127) / 255) as u8;
    }
    Ok(raster)
}

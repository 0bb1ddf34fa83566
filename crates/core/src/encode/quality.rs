//! One quality number for every format.
//!
//! The number is libjpeg's. Each table gives the setting at which another encoder reaches the same
//! mean SSIMULACRA2 on photographs; `bench/score`'s `quality` command shows how well they agree.

/// The qualities at which the tables were measured.
const ANCHORS: [u8; 10] = [1, 10, 20, 35, 50, 65, 75, 85, 95, 100];

pub(super) struct Scale([f32; ANCHORS.len()]);

#[cfg(feature = "tuned")]
pub(super) const AOM_FAST: Scale =
    Scale([0.0, 10.0, 25.0, 40.0, 50.0, 58.0, 64.0, 74.0, 88.0, 98.0]);
#[cfg(feature = "tuned")]
pub(super) const AOM_REFINED: Scale =
    Scale([0.0, 10.0, 25.0, 40.0, 50.0, 58.0, 64.0, 74.0, 88.0, 98.0]);
pub(super) const RAVIF_FAST: Scale =
    Scale([1.0, 20.0, 40.0, 55.0, 65.0, 74.0, 80.0, 87.0, 95.0, 100.0]);
pub(super) const RAVIF_REFINED: Scale =
    Scale([1.0, 20.0, 40.0, 55.0, 65.0, 74.0, 80.0, 87.0, 95.0, 100.0]);
pub(super) const WEBP_FAST: Scale =
    Scale([0.0, 3.0, 15.0, 38.0, 57.0, 74.0, 81.0, 88.0, 98.0, 100.0]);
pub(super) const WEBP_REFINED: Scale =
    Scale([0.0, 3.0, 15.0, 38.0, 57.0, 74.0, 81.0, 88.0, 98.0, 100.0]);
pub(super) const MOZJPEG: Scale =
    Scale([1.0, 10.0, 20.0, 35.0, 50.0, 65.0, 75.0, 85.0, 95.0, 100.0]);

impl Scale {
    pub(super) fn at(&self, quality: u8) -> f32 {
        let upper = ANCHORS.partition_point(|anchor| *anchor < quality).clamp(1, ANCHORS.len() - 1);
        let (from, to) = (f32::from(ANCHORS[upper - 1]), f32::from(ANCHORS[upper]));
        let share = (f32::from(quality) - from) / (to - from);
        self.0[upper - 1] + (self.0[upper] - self.0[upper - 1]) * share
    }
}

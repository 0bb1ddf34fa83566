//! One quality number for every format.
//!
//! The number is libjpeg's. Each table gives the setting at which another encoder reaches the same
//! mean SSIMULACRA2 on photographs; `bench/score`'s `quality` command shows how well they agree.

/// The qualities at which the tables were measured.
const ANCHORS: [u8; 10] = [1, 10, 20, 35, 50, 65, 75, 85, 95, 100];

pub(super) struct Scale([f32; ANCHORS.len()]);

#[cfg(feature = "tuned")]
pub(super) const AOM_FAST: Scale =
    Scale([0.0, 3.0, 25.0, 40.0, 48.0, 55.0, 63.0, 75.0, 94.0, 99.0]);
/// Measured on screenshots, for the score that they have with [`AOM_FAST`].
#[cfg(feature = "tuned")]
pub(super) const AOM_FAST_TEXT: Scale =
    Scale([0.0, 5.0, 27.0, 42.0, 49.0, 56.0, 64.0, 76.0, 95.0, 99.0]);
#[cfg(feature = "tuned")]
pub(super) const AOM_FAST_HALVED: Scale =
    Scale([0.0, 8.0, 28.0, 44.0, 52.0, 60.0, 68.0, 82.0, 99.0, 99.0]);
#[cfg(feature = "tuned")]
pub(super) const AOM_REFINED: Scale =
    Scale([0.0, 2.0, 22.0, 38.0, 46.0, 54.0, 61.0, 74.0, 93.0, 99.0]);
pub(super) const RAVIF_FAST: Scale =
    Scale([1.0, 6.0, 26.0, 46.0, 59.0, 71.0, 83.0, 89.5, 97.0, 100.0]);
pub(super) const RAVIF_REFINED: Scale =
    Scale([1.0, 6.0, 26.0, 46.0, 61.0, 73.0, 82.0, 89.0, 97.0, 100.0]);
pub(super) const WEBP_FAST: Scale =
    Scale([0.0, 1.0, 12.0, 37.0, 58.0, 76.0, 82.7, 90.2, 99.5, 100.0]);
pub(super) const WEBP_REFINED: Scale =
    Scale([0.0, 1.0, 14.0, 42.0, 61.0, 77.0, 83.3, 89.7, 99.0, 100.0]);
pub(super) const MOZJPEG: Scale =
    Scale([1.0, 7.0, 21.0, 37.0, 55.0, 68.0, 78.0, 86.0, 96.0, 100.0]);

/// Not a setting: the score that the usual photograph has in any of them.
pub(super) const USUAL_SCORE: Scale =
    Scale([-40.0, -6.0, 31.0, 54.6, 63.6, 70.6, 75.5, 81.0, 90.4, 93.0]);

impl Scale {
    pub(super) fn at(&self, quality: u8) -> f32 {
        let upper = ANCHORS.partition_point(|anchor| *anchor < quality).clamp(1, ANCHORS.len() - 1);
        let (from, to) = (f32::from(ANCHORS[upper - 1]), f32::from(ANCHORS[upper]));
        let share = (f32::from(quality) - from) / (to - from);
        self.0[upper - 1] + (self.0[upper] - self.0[upper - 1]) * share
    }
}

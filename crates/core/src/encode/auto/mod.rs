//! `quality=auto`: the lowest quality at which this picture reaches a score.
//!
//! Each probe encodes the picture, decodes it and scores it. From one probe, the usual curve of
//! score against quality says where the target lies, and from two the picture's own.

pub(super) mod score;

use self::score::Judge;
use super::{Effort, Finished, Settings, at_fixed_quality, quality};
use crate::model::error::Result;
use crate::model::geometry::Size;
use crate::model::raster::Raster;
use crate::model::transform::Encoding;
use crate::plan::writing::{MOST_PROBED_PIXELS, USUAL_AUTO_QUALITY};

const TARGET: f32 = 72.0;
/// A miss by less than this is better than a pass by more.
const NEARLY: f32 = 1.0;
const LONGEST_PROBED_SIDE: u32 = 8192;
/// Above this a WebP would be lossless.
const HIGHEST_QUALITY: u8 = 99;

struct Patience {
    most_probes: usize,
    /// A probe whose score is this far from the target is the answer.
    good_enough: std::ops::RangeInclusive<f32>,
    /// From a probe this near, the next guess is the answer without being scored. A guess from
    /// two probes is trusted twice as far. A picture that needs more has an unusual curve.
    near: f32,
}

const AT_FIRST: Patience = Patience { most_probes: 5, good_enough: -0.7..=1.5, near: 2.5 };
const WHEN_REFINED: Patience = Patience { most_probes: 6, good_enough: 0.0..=0.6, near: 0.0 };

pub(super) fn encode(raster: Raster, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let sample = sample(&raster);
    // The portable build cannot read AVIF, and one quality number looks much alike in JPEG.
    let is_readable = settings.encoding != Encoding::Avif || cfg!(feature = "tuned");
    let is_real = is_readable && sample.is_none();
    let probed = sample.as_ref().unwrap_or(&raster);
    let judge = Judge::new(probed, settings.effort);
    let (quality, file) = search(settings.effort, |quality| {
        settings.stop.check()?;
        let (encoding, image) = match is_readable {
            true => (settings.encoding, probed.clone()),
            false => (Encoding::Jpeg, score::opaque(probed).into_owned()),
        };
        let settings = Settings { quality, encoding, ..*settings };
        let file = at_fixed_quality(Finished::Packed(image), &settings)?;
        settings.stop.check()?;
        Ok((judge.score(&file)?, file))
    })?;
    drop(judge);
    drop(sample);
    match file.filter(|_| is_real) {
        Some(file) => Ok(file),
        None => at_fixed_quality(Finished::Packed(raster), &Settings { quality, ..*settings }),
    }
}

pub(super) fn is_probed_whole(size: Size) -> bool {
    size.area() <= MOST_PROBED_PIXELS && size.longest() <= LONGEST_PROBED_SIDE
}

/// Evenly spread parts of a picture that is too large to be probed whole.
fn sample(raster: &Raster) -> Option<Raster> {
    const PARTS: u32 = 4;
    const PART: u32 = 384;
    let Size { width, height } = raster.size;
    if is_probed_whole(raster.size) {
        return None;
    }
    // The parts start on the encoders' largest blocks.
    let spans = |side: u32| match side.checked_sub(PARTS * PART) {
        None => vec![(0, side)],
        Some(spare) => (0..PARTS)
            .map(|n| ((n * PART + spare / PARTS * n + spare / PARTS / 2) & !63, PART))
            .collect(),
    };
    let (columns, rows) = (spans(width), spans(height));
    let part =
        |(y, height)| columns.iter().map(move |&(x, width)| Size::new(width, height).at(x, y));
    let parts: Vec<_> = rows.into_iter().flat_map(part).collect();
    Some(score::mosaic(raster, &parts, columns.len()))
}

/// The quality, and what `probe` made at it if it was tried.
fn search<T>(
    effort: Effort,
    mut probe: impl FnMut(u8) -> Result<(f32, T)>,
) -> Result<(u8, Option<T>)> {
    let patience = if effort == Effort::Fast { AT_FIRST } else { WHEN_REFINED };
    // The highest quality known to fail, and the lowest known to pass.
    let (mut failing, mut passing) = (0, HIGHEST_QUALITY + 1);
    let (mut quality, mut best) = (USUAL_AUTO_QUALITY, None);
    // The latest probe under the target, and over it.
    let mut latest = [None; 2];
    let (mut excess, mut near_miss) = (f32::MAX, None);
    for earlier in 0..patience.most_probes {
        let (score, made) = probe(quality)?;
        if patience.good_enough.contains(&(score - TARGET)) {
            return Ok((quality, Some(made)));
        } else if score >= TARGET || quality == HIGHEST_QUALITY {
            (passing, best, excess) = (quality, Some(made), score - TARGET);
        } else {
            (failing, near_miss) = (quality, Some((TARGET - score, made)));
        }
        if failing + 1 >= passing {
            break;
        }
        let side = usize::from(score >= TARGET);
        let same_side = latest[side].replace((quality, score));
        let guess = next_guess((quality, score), latest[1 - side].or(same_side));
        quality = guess.clamp(failing + 1, passing - 1);
        if (score - TARGET).abs() < patience.near * if earlier == 1 { 2.0 } else { 1.0 } {
            return Ok((quality, None));
        }
        // On a curve that bends, the guesses would creep up from one side.
        if earlier >= 2 && latest.iter().all(Option::is_some) {
            let third = (passing - failing) / 3;
            quality = quality.clamp(failing + third, passing - third);
        }
    }
    // One step of AVIF's quantiser can be worth two points.
    let is_nearer = |(lack, _): &(f32, T)| *lack < NEARLY && excess > NEARLY;
    Ok(match near_miss.filter(is_nearer) {
        Some((_, made)) => (failing, Some(made)),
        // Where the score leaps, the guesses do not settle, and only a pass is safe.
        None if best.is_some() && (failing > 0 || passing == quality) => (passing, best),
        None => (quality, None),
    })
}

/// What a picture lacks of 100 is close to a power of what a usual photograph lacks.
fn next_guess(last: (u8, f32), previous: Option<(u8, f32)>) -> u8 {
    let lack = |score: f32| (100.0 - score).max(1.0).ln();
    let usual_lack = |quality| lack(quality::USUAL_SCORE.at(quality));
    let slope = |(quality, score)| {
        (lack(score) - lack(last.1)) / (usual_lack(quality) - usual_lack(last.0))
    };
    let power = previous.map_or(1.0, slope).clamp(0.5, 2.0);
    // A little over the target, so that rounding does not end under it.
    let wanted = usual_lack(last.0) + (lack(TARGET + 0.2) - lack(last.1)) / power;
    let miss = |quality: &u8| (usual_lack(*quality) - wanted).abs();
    (1..=HIGHEST_QUALITY).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(last.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The score that the search ends on, and the number of its probes.
    fn outcome(effort: Effort, curve: impl Fn(u8) -> f32) -> (f32, usize) {
        let mut probes = 0;
        let probe = |quality| {
            probes += 1;
            Ok((curve(quality), quality))
        };
        let (quality, made) = search(effort, probe).unwrap();
        assert!(made.is_none_or(|made| made == quality));
        (curve(quality), probes)
    }

    #[test]
    fn easy_and_hard_pictures_reach_the_target() {
        for (ratio, power) in
            [0.5, 0.8, 1.0, 1.2, 1.7].into_iter().flat_map(|r| [(r, 0.8), (r, 1.3)])
        {
            let usual = |quality| (100.0 - quality::USUAL_SCORE.at(quality)) / 28.0;
            let curve = |quality| 100.0 - 28.0 * ratio * usual(quality).powf(power);
            let (first, probes) = outcome(Effort::Fast, curve);
            assert!((first - TARGET).abs() < 2.0 && probes <= 3, "{ratio}, {power}: {first}");
            let (refined, _) = outcome(Effort::Refined, curve);
            assert!(
                (TARGET - NEARLY..TARGET + 1.5).contains(&refined),
                "{ratio}, {power}: {refined}"
            );
        }
    }

    #[test]
    fn a_jpeg_that_keeps_its_size_reaches_the_target_though_its_own_quality_scores_100() {
        let measured =
            [(0, -60.0), (20, 36.6), (30, 53.4), (50, 65.0), (55, 70.7), (70, 85.1), (75, 100.0)];
        let curve = |quality: u8| {
            let span = measured.iter().zip(&measured[1..]).find(|(_, (to, _))| quality <= *to);
            span.map_or(95.0, |((from, low), (to, high))| {
                low + (high - low) * f32::from(quality - from) / f32::from(to - from)
            })
        };
        assert!((outcome(Effort::Fast, curve).0 - TARGET).abs() < 2.0);
    }

    #[test]
    fn a_score_that_leaps_over_the_target_ends_above_it() {
        for effort in [Effort::Fast, Effort::Refined] {
            assert_eq!(outcome(effort, |quality| if quality < 40 { 50.0 } else { 100.0 }).0, 100.0);
        }
    }

    #[test]
    fn a_near_miss_beats_a_wide_pass() {
        let stairs = |quality: u8| 71.7 + 2.2 * (f32::from(quality / 4) - 15.0);
        assert_eq!(outcome(Effort::Refined, stairs).0, 71.7);
    }

    #[test]
    fn a_score_that_never_crosses_the_target_ends_at_an_extreme() {
        for effort in [Effort::Fast, Effort::Refined] {
            assert_eq!(search(effort, |_| Ok((100.0, ()))).unwrap().0, 1);
            assert_eq!(search(effort, |_| Ok((-50.0, ()))).unwrap().0, HIGHEST_QUALITY);
        }
    }
}

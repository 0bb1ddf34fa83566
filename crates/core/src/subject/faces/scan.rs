//! The wide end of the funnel: which windows of one level of the pyramid may be faces.

use super::model::{GROUP, Group, MODEL, WINDOW};
use crate::model::raster::Raster;

/// A window whose levels vary less than this is blank.
const LEAST_VARIANCE: u64 = 100;
/// The side of the blocks that a pattern compares, and of the three by three of them.
const BLOCK: usize = 3;
const PATTERN: usize = 3 * BLOCK;

/// For each pixel, which of the eight blocks around a middle one are no brighter than it.
fn patterns(level: &Raster) -> Vec<u8> {
    let width = level.stride();
    let sum_of_three = |values: &[u16], step: usize| -> Vec<u16> {
        let triples = values.iter().zip(&values[step..]).zip(&values[2 * step..]);
        triples.map(|((a, b), c)| a + b + c).collect()
    };
    // Rows run into each other, but no window reads a pattern that does.
    let pixels: Vec<u16> = level.data.iter().map(|&value| value.into()).collect();
    let blocks = sum_of_three(&sum_of_three(&pixels, 1), width);
    let length = level.data.len() - (PATTERN - 1) * (width + 1);
    let block = |index: usize| &blocks[BLOCK * (index / 3 * width + index % 3)..][..length];
    let mut patterns = vec![0u8; length];
    for (neighbour, bit) in
        [(0, 0x80), (1, 0x40), (2, 0x20), (3, 0x10), (5, 8), (6, 4), (7, 2), (8, 1)]
    {
        for ((pattern, middle), other) in patterns.iter_mut().zip(block(4)).zip(block(neighbour)) {
            *pattern |= if middle >= other { bit } else { 0 };
        }
    }
    patterns
}

/// Gives `found` each window that a cascade passes: the cascade, its corner and its score.
pub(super) fn scan(level: &Raster, step: usize, mut found: impl FnMut(usize, (usize, usize), f32)) {
    let (width, height, patterns) = (level.stride(), level.size.height as usize, patterns(level));
    let mut alive = Vec::new();
    for y in (0..=height - WINDOW).step_by(step) {
        for (pose, cascade) in MODEL.cascades.iter().enumerate() {
            alive.extend((0..=width - WINDOW).step_by(step).map(|x| (x as u32, 0.0)));
            for group in cascade {
                sift(&mut alive, group, &patterns[y * width..], width);
                if alive.is_empty() {
                    break;
                }
            }
            for (x, score) in alive.drain(..).map(|(x, score)| (x as usize, score)) {
                if !is_blank(level, x, y) {
                    found(pose, (x, y), score);
                }
            }
        }
    }
}

/// A group at a time for a whole row of windows, which keeps its tables at hand and needs no branch.
fn sift(alive: &mut Vec<(u32, f32)>, group: &Group, rows: &[u8], width: usize) {
    let starts = width - WINDOW + 1;
    let lines: [&[u8]; GROUP] = group.places.map(|(x, y)| &rows[y * width + x..][..starts]);
    let mut kept = 0;
    for index in 0..alive.len() {
        let (x, score) = alive[index];
        let at = (x as usize).min(starts - 1);
        let mut sums = [score, 0.0];
        for table in 0..GROUP {
            sums[table % 2] += group.tables[table][usize::from(lines[table][at])];
        }
        alive[kept] = (x, sums[0] + sums[1]);
        kept += usize::from(sums[0] + sums[1] >= group.least);
    }
    alive.truncate(kept);
}

fn is_blank(level: &Raster, x: usize, y: usize) -> bool {
    let (mut sum, mut squares) = (0u32, 0u32);
    for row in level.rows().skip(y).take(WINDOW) {
        for &value in &row[x..x + WINDOW] {
            sum += u32::from(value);
            squares += u32::from(u16::from(value) * u16::from(value));
        }
    }
    let area = (WINDOW * WINDOW) as u64;
    u64::from(squares) * area - u64::from(sum).pow(2) <= LEAST_VARIANCE * area * area
}

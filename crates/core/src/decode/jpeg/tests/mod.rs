//! Our own decoder against the definition of the transform, and against libjpeg-turbo.

#[cfg(feature = "tuned")]
mod against_library;
mod writer;

use std::f64::consts::{PI, SQRT_2};

use fastrand::Rng;

use self::writer::{Component, Picture};
use super::segments::Structure;
use super::{decode_with, own};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::Raster;

const EIGHTHS: [u32; 5] = [1, 2, 3, 4, 8];
const SAMPLINGS: [Option<(usize, usize)>; 5] =
    [None, Some((1, 1)), Some((2, 1)), Some((1, 2)), Some((2, 2))];

/// Of every sampling in turn, sequential and progressive.
fn generated(count: u64) -> impl Iterator<Item = (u64, Picture, Vec<u8>)> {
    (0..count).map(|seed| {
        let mut random = Rng::with_seed(seed);
        // The large ones have more data than the decoder's window holds.
        let most = [(20, 20), (300, 40), (70, 70), (700, 400)]
            [if seed % 23 == 22 { 3 } else { random.usize(..3) }];
        let size = (random.usize(1..=most.0), random.usize(1..=most.1));
        let picture = Picture::random(&mut random, size, SAMPLINGS[seed as usize % 5]);
        let file = picture.write(&mut random, seed % 2 == 1);
        (seed, picture, file)
    })
}

fn demand(file: &[u8], eighths: u32, planar: bool) -> Demand {
    let window = Structure::read(file).unwrap().size.whole();
    Demand { window, scale: f64::from(eighths) / 8.0, exact: false, planar, resized_to: None }
}

/// With no library to fall back on.
fn own_part(file: &[u8], demand: &Demand) -> Result<DecodedPart> {
    decode_with(
        |input, demand| own::decode(input, demand).ok_or(Error::unsupported("this")),
        file,
        demand,
    )
}

fn rasters(part: &DecodedPart) -> &[Raster] {
    match &part.pixels {
        Pixels::Packed(raster) | Pixels::Resized(raster) => std::slice::from_ref(raster),
        Pixels::Planar { planes, .. } => planes,
    }
}

/// The sample at `x` and `y`, where a block becomes so many samples across and down.
fn exact_sample(component: &Component, block: (usize, usize), x: usize, y: usize) -> f64 {
    let mut frequencies: Vec<(usize, usize)> =
        (0..64).map(|index| (index % 8, index / 8)).collect();
    frequencies.sort_by_key(|(u, v)| (u + v, if (u + v) % 2 == 0 { *u } else { *v }));
    // Where a sample stands for two or four pixels, a frequency has its mean over those.
    let gain = |frequency: usize, side: usize| {
        let pixels = if matches!(side, 2 | 4) { 8 / side } else { 1 };
        let offsets = (0..pixels).map(|pixel| pixel as f64 - (pixels - 1) as f64 / 2.0);
        offsets.map(|offset| (offset * frequency as f64 * PI / 8.0).cos()).sum::<f64>()
            / pixels as f64
    };
    let basis = |frequency: usize, at: usize, side: usize| match frequency {
        0 => 1.0,
        _ if frequency >= side => 0.0,
        _ => {
            SQRT_2
                * gain(frequency, side)
                * (((2 * (at % side) + 1) * frequency) as f64 * PI / (2 * side) as f64).cos()
        }
    };
    let values = component.blocks[y / block.1][x / block.0].iter().zip(component.quantiser);
    let terms = values.zip(frequencies).map(|((value, step), (u, v))| {
        f64::from(*value) * f64::from(step) * basis(u, x, block.0) * basis(v, y, block.1)
    });
    (terms.sum::<f64>() / 8.0 + 128.0).clamp(0.0, 255.0)
}

/// The corners, and some others.
fn some_places(size: Size) -> impl Iterator<Item = (usize, usize)> {
    let (width, height, mut random) =
        (size.width as usize, size.height as usize, Rng::with_seed(size.area()));
    let others = (0..40).map(move |_| (random.usize(..width), random.usize(..height)));
    others.chain([(0, 0), (width - 1, 0), (0, height - 1), (width - 1, height - 1)])
}

#[test]
fn planes_are_the_transform_of_the_lowest_frequencies() {
    for (seed, picture, file) in generated(100) {
        for eighths in EIGHTHS {
            let part = own_part(&file, &demand(&file, eighths, true)).unwrap();
            assert_eq!(rasters(&part).len(), picture.components.len());
            for (plane, component) in rasters(&part).iter().zip(&picture.components) {
                for (x, y) in some_places(plane.size) {
                    let exact = exact_sample(component, (eighths as usize, eighths as usize), x, y);
                    let found = f64::from(plane.data[y * plane.stride() + x]);
                    assert!(
                        (found - exact).abs() < 1.0,
                        "seed {seed} at {eighths}/8: {found} for {exact}"
                    );
                }
            }
        }
    }
}

#[test]
fn reduced_rgb_has_chroma_at_the_size_of_luma() {
    for (seed, picture, file) in
        generated(50).filter(|(_, picture, _)| picture.components.len() == 3)
    {
        for side in 1..=4 {
            let part = own_part(&file, &demand(&file, side as u32, false)).unwrap();
            let (rgb, (across, down)) = (&rasters(&part)[0], picture.components[0].factors);
            for (x, y) in some_places(rgb.size) {
                let luma = exact_sample(&picture.components[0], (side, side), x, y);
                let [cb, cr] = [1, 2].map(|index| {
                    exact_sample(&picture.components[index], (side * across, side * down), x, y)
                        - 128.0
                });
                let exact =
                    [luma + 1.402 * cr, luma - 0.3441 * cb - 0.7141 * cr, luma + 1.772 * cb];
                for (found, exact) in rgb.data[y * rgb.stride() + 3 * x..].iter().zip(exact) {
                    let error = (f64::from(*found) - exact.clamp(0.0, 255.0)).abs();
                    assert!(error < 2.5, "seed {seed} at {side}/8: {found} for {exact}");
                }
            }
        }
    }
}

#[test]
fn a_window_has_the_pixels_that_the_whole_has_there() {
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let picture = Picture::random(&mut random, (421, 163), SAMPLINGS[seed as usize % 5]);
        let file = picture.write(&mut random, seed % 2 == 1);
        for eighths in EIGHTHS {
            let whole = demand(&file, eighths, false);
            let window = Size::new(96, 40).at(8 * random.u32(..=40), 8 * random.u32(..=15));
            let [all, some] =
                [whole, Demand { window, ..whole }].map(|demand| own_part(&file, &demand).unwrap());
            assert!(some.covers.size().area() < all.covers.size().area() / 3);
            let [all, some] = [all, some].map(|part| {
                let raster = &rasters(&part)[0];
                raster.cropped(part.locate(window).hull(raster.size)).data
            });
            assert!(all == some, "seed {seed} at {eighths}/8");
        }
    }
}

#[test]
fn no_scan_may_lack_its_end_even_where_the_scale_needs_nothing_of_it() {
    for (seed, _, file) in generated(20) {
        let jpeg = Structure::read(&file).unwrap();
        let segments = jpeg.essential();
        for index in (0..segments.len() - 1).filter(|index| segments[*index][1] == 0xda) {
            let mut cut = segments.to_vec();
            let stuffing = usize::from(cut[index].ends_with(&[0xff, 0]));
            cut[index] = &cut[index][..cut[index].len() - 1 - stuffing];
            let outcome = own_part(&super::segments::join(&cut), &demand(&file, 1, true));
            assert!(outcome.is_err(), "seed {seed}, segment {index}");
        }
    }
}

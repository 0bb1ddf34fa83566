//! Our own decoder must read what libjpeg-turbo reads, and refuse what it refuses.

use std::path::{Path, PathBuf};

use focalis_fuzz::{Shape, Target};

use super::super::segments::Structure;
use super::super::{Backend, decode_with, library, own, probe};
use super::{EIGHTHS, demand, generated, own_part, rasters};
use crate::decode::part::{DecodedPart, Pixels};
use crate::model::geometry::Size;
use crate::model::limits::Limits;
use crate::model::raster::Layout;
use crate::pixels::resize::halve;

/// The largest difference between samples, and the mean.
fn difference(ours: &DecodedPart, theirs: &DecodedPart) -> (u8, f64) {
    assert_eq!(
        (ours.covers, ours.scale, ours.mended),
        (theirs.covers, theirs.scale, theirs.mended)
    );
    assert_eq!(rasters(ours).len(), rasters(theirs).len());
    let (mut most, mut sum, mut count) = (0, 0, 0);
    for (ours, theirs) in rasters(ours).iter().zip(rasters(theirs)) {
        // The library's luma may have a column or row to spare.
        assert!(
            theirs.size.width - ours.size.width <= 1 && theirs.size.height - ours.size.height <= 1
        );
        for (a, b) in ours.rows().zip(theirs.rows()) {
            let differences = a.iter().zip(b).map(|(a, b)| a.abs_diff(*b));
            most = differences.clone().fold(most, u8::max);
            sum += differences.map(u64::from).sum::<u64>();
        }
        count += ours.data.len();
    }
    (most, sum as f64 / count as f64)
}

/// At a quarter and a half, the library averages the pixels of a whole transform instead.
const SAME_TRANSFORM: [u32; 3] = [1, 3, 8];

#[test]
fn generated_files_have_the_same_samples() {
    for (seed, picture, file) in generated(300) {
        let forms = SAME_TRANSFORM.map(|eighths| (eighths, true, u8::from(eighths < 8)));
        // The library does not interpolate chroma that is only two samples wide.
        let rgb = (picture.size.0 > 4).then_some((8, false, 0));
        for (eighths, planar, allowed) in forms.into_iter().chain(rgb) {
            let demand = demand(&file, eighths, planar);
            let theirs = decode_with(library::decode, &file, &demand).unwrap();
            let (most, _) = difference(&own_part(&file, &demand).unwrap(), &theirs);
            assert!(most <= allowed, "seed {seed} at {eighths}/8, planar {planar}: {most}");
        }
    }
}

/// Both transforms keep the mean of each block.
fn block_means(mut part: DecodedPart) -> DecodedPart {
    while part.scale > 0.125 {
        match &mut part.pixels {
            Pixels::Packed(grey) | Pixels::Resized(grey) => *grey = halve(grey),
            Pixels::Planar { planes, .. } => *planes = planes.each_ref().map(halve),
        }
        part.scale /= 2.0;
    }
    part
}

fn jpegs_in(path: PathBuf) -> Vec<(PathBuf, Vec<u8>)> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| jpegs_in(entry.unwrap().path())).collect(),
        Err(_) => {
            let bytes = std::fs::read(&path).unwrap();
            Vec::from_iter(bytes.starts_with(b"\xff\xd8").then_some((path, bytes)))
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn public_files_have_the_same_samples() {
    let files = jpegs_in(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data"));
    let mut read = 0;
    for (path, file) in files.iter().filter(|(_, file)| probe(file, &Limits::default()).is_ok()) {
        if own_part(file, &demand(file, 1, true)).is_err() {
            assert!(
                path.iter().any(|folder| folder == "formats"),
                "{path:?} is left to the library"
            );
            continue;
        }
        read += 1;
        for (eighths, planar) in
            EIGHTHS.map(|eighths| (eighths, true)).into_iter().chain([(8, false)])
        {
            let demand = demand(file, eighths, planar);
            let theirs = decode_with(library::decode, file, &demand).unwrap();
            let ours = own_part(file, &demand).unwrap();
            let (most, mean) = difference(&ours, &theirs);
            let is_close = match SAME_TRANSFORM.contains(&eighths) {
                true => most <= u8::from(eighths < 8) && mean < 0.2,
                false => mean < 8.0 && difference(&block_means(ours), &block_means(theirs)).1 < 0.5,
            };
            assert!(is_close, "{path:?} at {eighths}/8, planar {planar}: {most}, {mean}");
        }
    }
    assert!(read > 200, "{read} of {}", files.len());
}

/// Coefficients that no picture has overflow each decoder in its own way, and show as clipping.
fn assert_same_where_unclipped(ours: &DecodedPart, theirs: &DecodedPart, side: u32) {
    let (ours, theirs) = (&rasters(ours)[0], &rasters(theirs)[0]);
    let block = Size::new(side, side);
    for y in 0..ours.size.height / side {
        for x in 0..ours.size.width / side {
            let [a, b] =
                [ours, theirs].map(|plane| plane.cropped(block.at(x * side, y * side)).data);
            let is_clipped = a.iter().chain(&b).any(|sample| matches!(sample, 0 | 255));
            assert!(is_clipped || a == b, "block {x}, {y}: {a:?} {b:?}");
        }
    }
}

fn compare_outcomes(file: &[u8]) -> String {
    match probe(file, &Limits::default()) {
        Ok(header) if header.size.area() <= 1 << 17 => {}
        other => return format!("{:?}", other.err()),
    }
    let jpeg = Structure::read(file).unwrap();
    // Only the library looks at segments that decoding does not need, and may take offence.
    let mut file = jpeg.tidied(jpeg.essential());
    file.truncate(file.len() - if jpeg.has_end { 0 } else { 2 });
    let own_first: Backend = |input, demand| {
        own::decode(input, demand).map_or_else(|| library::decode(input, demand), Ok)
    };
    let compare = |(eighths, planar)| {
        let demand = demand(&file, eighths, planar);
        match [own_first, library::decode].map(|backend| decode_with(backend, &file, &demand)) {
            [Ok(ours), Ok(theirs)] => {
                assert_eq!(ours.mended, theirs.mended);
                if eighths == 8
                    && planar
                    && !ours.mended
                    && rasters(&ours)[0].layout == Layout::Grey
                {
                    assert_same_where_unclipped(&ours, &theirs, eighths);
                }
                format!("mended {}, ours {}", ours.mended, own_part(&file, &demand).is_ok())
            }
            [Err(error), Err(_)] => error.to_string(),
            [ours, theirs] => panic!("ours gives {:?}, and theirs {:?}", ours.err(), theirs.err()),
        }
    };
    let forms = [(3, true), (1, false), (2, false), (4, true), (8, false)];
    let [outcome, _] = [(8, true), forms[file.len() % forms.len()]].map(compare);
    format!("{outcome}, {:?}", (jpeg.has_end, jpeg.is_progressive(), jpeg.chroma_step().is_some()))
}

#[test]
fn fuzz() {
    let seeds = generated(40).map(|(.., file)| file).filter(|file| file.len() < 9000).collect();
    let tokens: [&[u8]; 8] = [
        b"\xff\0",
        b"\xff\xff",
        b"\xff\xd0",
        b"\xff\xd9",
        b"\xff\xdd\0\x04\0\x01",
        b"\x22",
        b"\x3f",
        &[0; 12],
    ];
    Target {
        name: "jpeg-decoders",
        shape: Shape::Jpeg,
        seeds,
        tokens: tokens.to_vec(),
        rounds: 3000,
        helper: None,
    }
    .run(compare_outcomes);
}

//! How results are written: options, metadata, colour spaces and the choice of a coding.

mod auto;
mod credits;
mod exiftool;
mod gamut;
mod graphics;
mod options;

use std::path::Path;

use fast_ssim2::{PixelDescriptor, PixelSlice, compute_ssimulacra2};
use focalis_core::{Encoding, Plan, Transform};
use image::{DynamicImage, RgbImage};

use crate::support::{Ask, open};

fn plan(request: Ask<'_>) -> Plan {
    request.plan().unwrap().1
}

/// Whether an option makes another variant of this request.
fn matters(request: Ask<'_>, option: fn(&mut Transform)) -> bool {
    plan(request).digest() != plan(request.with(option)).digest()
}

/// The SSIMULACRA2 score of an opaque result, against the same request without loss.
fn score(request: Ask<'_>, result: &[u8]) -> f64 {
    fn pixels(image: &RgbImage) -> PixelSlice<'_> {
        let (width, height) = image.dimensions();
        PixelSlice::new(image, width, height, 3 * width as usize, PixelDescriptor::RGB8_SRGB)
            .unwrap()
    }
    let reference = request.to(Encoding::Png).with(|t| t.lossless = true).image();
    let [reference, shown] = [reference, open(result)].map(|it| DynamicImage::from(it).into_rgb8());
    compute_ssimulacra2(&pixels(&reference), &pixels(&shown)).unwrap()
}

/// The name and bytes of each picture in a set of `../shared/data`.
fn shared(set: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data").join(set);
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pictures = paths.filter(|path| !path.ends_with("SOURCES.tsv"));
    pictures.map(|path| (path.display().to_string(), std::fs::read(path).unwrap())).collect()
}

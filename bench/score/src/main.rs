//! Prints the SSIMULACRA2 score of a picture against a reference.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use fast_ssim2::{PixelDescriptor, PixelSlice, compute_ssimulacra2};
use image::imageops::{self, FilterType};
use image::{ImageReader, RgbImage};

const USAGE: &str = "usage: focalis-score [--resize] REFERENCE CANDIDATE...

Prints one score per candidate. Pixels are taken as sRGB. With --resize, the reference is first
brought to each candidate's size with Lanczos3, by a resizer that Focalis does not use.";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let mut args = std::env::args_os().skip(1).peekable();
    let resize = args.next_if(|arg| arg == "--resize").is_some();
    let (Some(reference), Some(_)) = (args.next(), args.peek()) else {
        return Err(USAGE.into());
    };
    let reference = open(reference.as_ref())?;
    for path in args {
        let candidate = open(path.as_ref())?;
        let (width, height) = candidate.dimensions();
        let resized =
            resize.then(|| imageops::resize(&reference, width, height, FilterType::Lanczos3));
        let score = compute_ssimulacra2(
            &pixels(resized.as_ref().unwrap_or(&reference))?,
            &pixels(&candidate)?,
        )?;
        println!("{score:.3}");
    }
    Ok(())
}

fn open(path: &Path) -> Result<RgbImage> {
    let decode = || -> Result<RgbImage> {
        Ok(ImageReader::open(path)?.with_guessed_format()?.decode()?.into_rgb8())
    };
    decode().map_err(|error| format!("{}: {error}", path.display()).into())
}

fn pixels(image: &RgbImage) -> Result<PixelSlice<'_>> {
    let stride = image.width() as usize * 3;
    Ok(PixelSlice::new(
        image.as_raw(),
        image.width(),
        image.height(),
        stride,
        PixelDescriptor::RGB8_SRGB,
    )?)
}

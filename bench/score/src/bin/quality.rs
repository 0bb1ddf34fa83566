//! Shows how alike one quality number looks from every encoder.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use bytes::Bytes;
use fast_ssim2::{PixelDescriptor, PixelSlice, compute_ssimulacra2};
use focalis_core::{
    Accepted, AvifEncoder, Effort, Encoding, Format, Job, Length, Limits, Plan, Renderer, Source,
    Transform,
};
use image::RgbImage;

const USAGE: &str = "usage: quality DIRECTORY QUALITY[,QUALITY...] [ENCODER...]

Renders each JPEG in DIRECTORY 800 pixels wide. For each encoder and quality, prints the mean
SSIMULACRA2 against the PNG of the same size, and the geometric mean of the sizes in kB.
ENCODER is jpeg, webp, avif or ravif, each also with the suffix -refined.
QUALITY may be auto, for which the lowest and the highest score are printed too.";

const WIDTH: u32 = 800;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Photo {
    bytes: Bytes,
    source: Source,
    reference: RgbImage,
}

#[derive(Clone, Copy)]
struct Encoder {
    encoding: Encoding,
    avif: AvifEncoder,
    effort: Effort,
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    run(&args).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(args: &[String]) -> Result<()> {
    let [directory, qualities, names @ ..] = args else { return Err(USAGE.into()) };
    let parse = |text: &str| (text != "auto").then(|| text.parse()).transpose();
    let qualities = qualities.split(',').map(parse).collect::<std::result::Result<Vec<_>, _>>()?;
    let usual = ["jpeg", "webp", "avif"].map(String::from);
    let mut photos = Vec::new();
    for entry in Path::new(directory).read_dir()? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "jpg") {
            let bytes = Bytes::from(std::fs::read(path)?);
            let source = Source::probe(&bytes, &Limits::default())?;
            let reference = lossless(&bytes)?;
            photos.push(Photo { bytes, source, reference });
        }
    }
    for name in if names.is_empty() { &usual[..] } else { names } {
        let encoder = Encoder::named(name).ok_or(USAGE)?;
        print!("{name:13}");
        for &quality in &qualities {
            let (mut scores, mut log_size) = (Vec::new(), 0.0);
            for photo in &photos {
                let encoded = encoder.render(&photo.bytes, &photo.source, quality)?;
                let shown = match encoder.encoding {
                    Encoding::Avif => lossless(&encoded)?,
                    _ => image::load_from_memory(&encoded)?.into_rgb8(),
                };
                scores.push(compute_ssimulacra2(&samples(&photo.reference)?, &samples(&shown)?)?);
                log_size += (encoded.len() as f64 / 1000.0).ln();
            }
            let count = photos.len() as f64;
            scores.sort_by(f64::total_cmp);
            match (quality, &scores[..]) {
                (Some(quality), _) => print!(" | q{quality}"),
                (None, [lowest, .., highest]) => print!(" | auto ({lowest:.1} to {highest:.1})"),
                (None, _) => print!(" | auto"),
            }
            print!(" {:.1} {:.1} kB", scores.iter().sum::<f64>() / count, (log_size / count).exp());
        }
        println!();
    }
    Ok(())
}

impl Encoder {
    fn named(name: &str) -> Option<Self> {
        let (name, effort) = name
            .strip_suffix("-refined")
            .map_or((name, Effort::Fast), |name| (name, Effort::Refined));
        let (encoding, avif) = match name {
            "png" => (Encoding::Png, AvifEncoder::default()),
            "jpeg" => (Encoding::Jpeg, AvifEncoder::default()),
            "webp" => (Encoding::WebP, AvifEncoder::default()),
            "avif" => (Encoding::Avif, AvifEncoder::default()),
            "ravif" => (Encoding::Avif, AvifEncoder::Ravif),
            _ => return None,
        };
        Some(Self { encoding, avif, effort })
    }

    /// Without a quality, it is `auto`.
    fn render(self, bytes: &Bytes, source: &Source, quality: Option<u8>) -> Result<Bytes> {
        let mut transform = Transform::default();
        transform.width = Some(Length::Pixels(WIDTH));
        transform.format = Format::Exact(self.encoding);
        transform.auto_quality = quality.is_none();
        transform.quality = quality.unwrap_or(transform.quality);
        let plan = Plan::new(&transform, source, None, Accepted::default(), &Limits::default())?;
        let mut job = Job::new(bytes, source, &plan);
        job.effort = self.effort;
        Ok(Renderer::new(self.avif).render(job)?.bytes)
    }
}

fn lossless(bytes: &Bytes) -> Result<RgbImage> {
    let source = Source::probe(bytes, &Limits::default())?;
    let png = Encoder::named("png").ok_or(USAGE)?.render(bytes, &source, Some(100))?;
    Ok(image::load_from_memory(&png)?.into_rgb8())
}

fn samples(image: &RgbImage) -> Result<PixelSlice<'_>> {
    let (width, height) = image.dimensions();
    Ok(PixelSlice::new(image, width, height, width as usize * 3, PixelDescriptor::RGB8_SRGB)?)
}

//! Fuzzing the readers of pictures. It is a program of its own, so that every panic on a drawing's
//! thread, and all its memory, are the fuzzer's.

mod documents;
#[allow(dead_code, reason = "the other tests draw more")]
#[path = "../pixels/draw.rs"]
mod draw;
#[cfg(feature = "heic")]
#[allow(dead_code, reason = "the other tests build more")]
#[path = "../pixels/sources/heif_file.rs"]
mod heif_file;
#[path = "../pixels/sources/pdf_file.rs"]
mod pdf_file;
mod rasters;
mod svg;

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Encoding, Error, Fit, Focal, Format, Job, Length, Limits, Offset, Plan,
    Region, Renderer, Source, Transform,
};

/// A crop in planes, a region, and the source without its metadata.
fn requests() -> [Transform; 3] {
    let [mut cover, mut region, mut stripped] = [Transform::default(); 3];
    (cover.width, cover.height) = (Some(Length::Pixels(66)), Some(Length::Pixels(64)));
    (cover.fit, cover.focal, cover.format) =
        (Fit::Cover, Focal::Auto, Format::Exact(Encoding::Jpeg));
    let (corner, half) = (Offset::Aligned(0.9), Length::Fraction(0.4));
    region.region = Some(Region { x: corner, y: corner, width: half, height: half });
    (region.width, region.height) = (Some(Length::Pixels(12)), Some(Length::Pixels(12)));
    region.format = Format::Exact(Encoding::WebP);
    stripped.format = Format::Source;
    [cover, region, stripped]
}

/// Any bytes give a picture or a refusal, and never an encoder's failure.
fn probe_and_render(bytes: &[u8]) -> String {
    let mut limits = Limits::default();
    (limits.max_pixels, limits.max_frames, limits.pdf) = (200_000, 20, true);
    Source::probing_cost(bytes);
    let source = match Source::probe(bytes, &limits) {
        Ok(source) => source,
        Err(error) => return error.to_string(),
    };
    assert!(Source::from_summary(&source.summary(), &limits).is_some());
    let bytes = Bytes::copy_from_slice(bytes);
    let has_pages = source.dimensions(2) != source.dimensions(1);
    let outcomes = requests().map(|mut transform| {
        transform.page += u32::from(has_pages && transform.region.is_some());
        let plan = Plan::new(&transform, &source, None, Accepted::default(), &limits)?;
        let class = |estimate: u128| char::from(b'a' + (estimate + 1).ilog2() as u8 / 2);
        let estimates = [plan.cost(&source).as_micros(), plan.working_bytes(&source) as u128];
        let job = Job::new(&bytes, &source, &plan);
        let rendered = Renderer::new(AvifEncoder::default()).render(job)?;
        Ok(format!("{} {}", rendered.content_type, String::from_iter(estimates.map(class))))
    });
    let named = outcomes.map(|outcome| match outcome {
        Err(error @ Error::Codec(_)) => panic!("{error}"),
        outcome => outcome.unwrap_or_else(|error| error.to_string()),
    });
    named.join(", ")
}

use std::fmt::Debug;
use std::hash::Hash;
use std::time::Duration;

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Decoded, Description, Effort, Encoding, Error, Fit, Focal, Format, Job,
    Length, Limits, Offset, Plan, Point, Rect, Region, Rendered, Renderer, Rotation, Source,
    Timings, Transform,
};

implement!(Encoding, Plan, Rect, Rotation: Debug + Copy + Eq + Hash);
implement!(Accepted, AvifEncoder, Effort, Fit, Format, Limits: Debug + Copy + Eq);
implement!(Focal, Length, Offset, Point, Region, Transform: Debug + Copy + PartialEq);
implement!(Accepted, AvifEncoder, Decoded, Limits, Timings, Transform: Default);
implement!(Description, Rendered: Debug + Clone);
implement!(Error: std::error::Error + Clone);
implement!(Job<'static>, Timings: Copy);
implement!(Source, Timings: Debug);
implement!(Renderer);

const _: fn(AvifEncoder) -> bool = AvifEncoder::is_available;
const _: fn(&Decoded) -> usize = Decoded::weight;
const _: fn(&Transform, &Source, Option<Point>, Accepted, &Limits) -> Result<Plan, Error> =
    Plan::new;
const _: fn(&Plan) -> Option<&'static str> = Plan::passthrough;
const _: fn(&Plan) -> bool = Plan::is_description;
const _: fn(&Plan) -> bool = Plan::is_refinable;
const _: fn(&Plan, &Source) -> usize = Plan::working_bytes;
const _: fn(AvifEncoder) -> Renderer = Renderer::new;
const _: fn(&mut Renderer, Job<'_>) -> Result<Rendered, Error> = Renderer::render;
const _: fn(&mut Renderer, Job<'_>) -> Result<Description, Error> = Renderer::describe;
const _: fn(&[u8], &Limits) -> Result<Source, Error> = Source::probe;
const _: fn(&Source) -> usize = Source::byte_len;
const _: fn(&Source) -> bool = Source::is_open_ended;
const _: fn(&Source) -> usize = Source::weight;
const _: [f32; 2] = [Transform::MAX_BLUR, Transform::MAX_SHARPEN];

fn job<'a>() -> fn(&'a Bytes, &'a Source, &'a Plan) -> Job<'a> {
    Job::new
}

fields!(Description {
    width: u32,
    height: u32,
    format: &'static str,
    alpha: bool,
    frames: u32,
    color: [u8; 3],
    blurhash: String,
    thumbhash: String,
    crop: Rect,
    auto_focal: Point,
});
fields!(Job<'static> {
    bytes: &Bytes,
    source: &Source,
    plan: &Plan,
    decoded: Option<&Decoded>,
    effort: Effort,
    threads: usize,
});
fields!(Limits { max_output_side: u32, max_pixels: u64, max_side: u32, max_frames: u32 });
fields!(Rendered { bytes: Bytes, content_type: &'static str, timings: Timings });
fields!(Timings { decode: Duration, resize: Duration, encode: Duration });
fields!(Transform {
    width: Option<Length>,
    height: Option<Length>,
    fit: Fit,
    focal: Focal,
    format: Format,
    quality: u8,
    dpr: f64,
    aspect: Option<f64>,
    region: Option<Region>,
    zoom: f64,
    rotate: Rotation,
    flip_horizontal: bool,
    flip_vertical: bool,
    blur: f32,
    sharpen: f32,
    background: Option<[u8; 4]>,
    animate: bool,
});

fn exhaustive_structs(flag: bool, pixels: u32, share: f64, offset: Offset, length: Length) {
    let Accepted { avif: _, webp: _ } = Accepted { avif: flag, webp: flag };
    let Point { x: _, y: _ } = Point { x: share, y: share };
    let Rect { x: _, y: _, width: _, height: _ } =
        Rect { x: pixels, y: pixels, width: pixels, height: pixels };
    let Region { x: _, y: _, width: _, height: _ } =
        Region { x: offset, y: offset, width: length, height: length };
}

fn exhaustive_enums(
    encoder: AvifEncoder,
    effort: Effort,
    rotation: Rotation,
    length: Length,
    offset: Offset,
) {
    let (AvifEncoder::Aom | AvifEncoder::Ravif) = encoder;
    let (Effort::Fast | Effort::Refined) = effort;
    let (Rotation::None | Rotation::Quarter | Rotation::Half | Rotation::ThreeQuarters) = rotation;
    let (Length::Pixels(_) | Length::Fraction(_)) = length;
    let (Offset::At(_) | Offset::Aligned(_)) = offset;
}

const _: fn(u32) -> Length = Length::Pixels;
const _: fn(f64) -> Length = Length::Fraction;
const _: fn(Length) -> Offset = Offset::At;
const _: fn(f64) -> Offset = Offset::Aligned;
const _: &[Encoding] =
    &[Encoding::Avif, Encoding::WebP, Encoding::Jpeg, Encoding::Png, Encoding::Gif];
const _: &[fn(String) -> Error] =
    &[Error::BadParameter, Error::Unsupported, Error::Damaged, Error::OverLimit, Error::Codec];
const _: &[Fit] = &[
    Fit::ScaleDown,
    Fit::Contain,
    Fit::ScaleUp,
    Fit::Cover,
    Fit::CoverShape,
    Fit::Crop,
    Fit::Pad,
    Fit::PadDown,
    Fit::Fill,
];
const _: &[Focal] = &[Focal::Center, Focal::Auto, Focal::Asset];
const _: &[fn(Point) -> Focal] = &[Focal::Point, Focal::Proportional];
const _: &[Format] = &[
    Format::Auto { fallback: Some(Encoding::Png) },
    Format::Source,
    Format::Exact(Encoding::Png),
    Format::Original,
    Format::Json,
    Format::BlurHash,
    Format::ThumbHash,
];

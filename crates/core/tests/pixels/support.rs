//! Asking for a picture and looking at the answer.

use std::sync::atomic::AtomicBool;

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Decoded, Description, Effort, Encoding, Error, Fit, Focal, Format, Job,
    Length, Limits, Offset, Plan, Point, Region, Rendered, Renderer, Source, Transform,
};
use image::RgbaImage;

pub(crate) const NEITHER: Accepted = Accepted { avif: false, webp: false };
pub(crate) const WEBP: Accepted = Accepted { avif: false, webp: true };
pub(crate) const BOTH: Accepted = Accepted { avif: true, webp: true };
pub(crate) const ENCODINGS: [Encoding; 5] =
    [Encoding::Avif, Encoding::WebP, Encoding::Jpeg, Encoding::Png, Encoding::Gif];

/// A request, which asks for PNG until told otherwise.
#[derive(Clone, Copy)]
pub(crate) struct Ask<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) transform: Transform,
    pub(crate) accepted: Accepted,
    pub(crate) limits: Limits,
    pub(crate) effort: Effort,
    pub(crate) avif_encoder: AvifEncoder,
    pub(crate) decoded: Option<&'a Decoded>,
    pub(crate) stop: Option<&'a AtomicBool>,
}

pub(crate) fn ask(bytes: &[u8]) -> Ask<'_> {
    let ask = Ask {
        bytes,
        transform: Transform::default(),
        accepted: NEITHER,
        limits: Limits::default(),
        effort: Effort::Fast,
        avif_encoder: AvifEncoder::default(),
        decoded: None,
        stop: None,
    };
    ask.to(Encoding::Png)
}

impl Ask<'_> {
    pub(crate) fn with(mut self, change: impl FnOnce(&mut Transform)) -> Self {
        change(&mut self.transform);
        self
    }

    pub(crate) fn to(self, encoding: Encoding) -> Self {
        self.format(Format::Exact(encoding))
    }

    pub(crate) fn format(self, format: Format) -> Self {
        self.with(|t| t.format = format)
    }

    pub(crate) fn accepting(self, accepted: Accepted) -> Self {
        Self { accepted, ..self }.format(Format::Auto { fallback: None })
    }

    pub(crate) fn width(self, width: u32) -> Self {
        self.with(|t| t.width = Some(Length::Pixels(width)))
    }

    pub(crate) fn fit(self, fit: Fit, width: u32, height: u32) -> Self {
        self.width(width).with(|t| (t.fit, t.height) = (fit, Some(Length::Pixels(height))))
    }

    pub(crate) fn focal(self, x: f64, y: f64) -> Self {
        self.with(|t| t.focal = Focal::Point(Point { x, y }))
    }

    pub(crate) fn rect(self, x: u32, y: u32, width: u32, height: u32) -> Self {
        let [x, y, width, height] = [x, y, width, height].map(Length::Pixels);
        self.with(|t| t.region = Some(Region { x: Offset::At(x), y: Offset::At(y), width, height }))
    }

    pub(crate) fn plan(self) -> Result<(Source, Plan), Error> {
        let source = Source::probe(self.bytes, &self.limits)?;
        let plan = Plan::new(&self.transform, &source, None, self.accepted, &self.limits)?;
        Ok((source, plan))
    }

    pub(crate) fn try_render(self) -> Result<Rendered, Error> {
        let ((source, plan), bytes) = (self.plan()?, Bytes::copy_from_slice(self.bytes));
        let mut job = Job::new(&bytes, &source, &plan);
        (job.effort, job.decoded, job.stop) = (self.effort, self.decoded, self.stop);
        Renderer::new(self.avif_encoder).render(job)
    }

    #[track_caller]
    pub(crate) fn render(self) -> Rendered {
        self.try_render().unwrap()
    }

    #[track_caller]
    pub(crate) fn image(self) -> RgbaImage {
        open(&self.render().bytes)
    }

    #[track_caller]
    pub(crate) fn describe(self) -> Description {
        let (source, plan) = self.format(Format::Json).plan().unwrap();
        let bytes = Bytes::copy_from_slice(self.bytes);
        Renderer::new(self.avif_encoder).describe(Job::new(&bytes, &source, &plan)).unwrap()
    }

    /// The error's kind and message.
    #[track_caller]
    pub(crate) fn refusal(self) -> String {
        format!("{:?}", self.try_render().map(|rendered| rendered.content_type).unwrap_err())
    }
}

/// Decodes with the `image` crate, which reads everything but AVIF.
#[track_caller]
pub(crate) fn open(bytes: &[u8]) -> RgbaImage {
    if bytes.get(4..8) == Some(b"ftyp") {
        return ask(bytes).image();
    }
    image::load_from_memory(bytes).unwrap().into_rgba8()
}

/// The pixel at a share of the width and height.
pub(crate) fn at(image: &RgbaImage, x: f64, y: f64) -> [u8; 4] {
    let index = |share: f64, side: u32| ((share * f64::from(side)) as u32).min(side - 1);
    image.get_pixel(index(x, image.width()), index(y, image.height())).0
}

#[track_caller]
pub(crate) fn assert_near(
    actual: [u8; 4],
    expected: [u8; 4],
    tolerance: u8,
    context: impl std::fmt::Debug,
) {
    let near = actual.iter().zip(expected).all(|(a, e)| a.abs_diff(e) <= tolerance);
    assert!(near, "{context:?}: {actual:?} is not within {tolerance} of {expected:?}");
}

/// The colours at the middles of the four quarters, in reading order.
#[track_caller]
pub(crate) fn assert_quarters(
    image: &RgbaImage,
    expected: [[u8; 4]; 4],
    tolerance: u8,
    context: impl std::fmt::Debug,
) {
    for ((x, y), colour) in
        [(0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75)].into_iter().zip(expected)
    {
        assert_near(at(image, x, y), colour, tolerance, (&context, x, y));
    }
}

/// The mean difference of the samples, with colour counted as far as it is opaque.
#[track_caller]
pub(crate) fn difference(a: &RgbaImage, b: &RgbaImage) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    let weighed = |p: &image::Rgba<u8>| {
        [p[0], p[1], p[2], 255].map(|v| f64::from(v) * f64::from(p[3]) / 255.0)
    };
    let apart = |(a, b)| weighed(a).iter().zip(weighed(b)).map(|(a, b)| (a - b).abs()).sum::<f64>();
    a.pixels().zip(b.pixels()).map(apart).sum::<f64>() / f64::from(3 * a.width() * a.height())
}

pub(crate) fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

//! The memory that a plan will take, estimated before any of it is allocated.
//!
//! A render decodes, resizes, finishes and encodes, and frees what one stage held before the next
//! but one. The estimate is that of its largest stage. What an encoder takes depends on the pixels,
//! which are not known yet, so each figure is for the kind of picture that takes the most.

use super::fit::Framing;
use super::{Output, Picture, Plan, Reading, Reuse};
use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::source::Source;

pub(super) const MIB: u64 = 1 << 20;
/// Codec state, tables and thumbnails.
const OVERHEAD: u64 = 2 * MIB;
/// Pages that are resident beyond what is allocated: huge ones part used, and those just freed.
const MOST_SLACK: u64 = 12 * MIB;
/// The most scratch memory that a resizer keeps from one use to the next.
pub(crate) const KEPT_SCRATCH: u64 = 16 * MIB;
/// A render that would take more than this with its decoded pixels lets go of them.
const MOST_WHILE_SHARING: u64 = 128 * MIB;
/// The most that reading a JPEG's scans side by side takes.
pub(crate) const FRUGAL_DECODER: u64 = 16 * MIB;

impl Plan {
    /// An estimate of the most memory that rendering this plan takes at the fast effort. It leaves
    /// out the source's bytes, and what is decoded beyond its needs for other renders, which
    /// [`Decoded::weight`](crate::Decoded::weight) counts.
    pub fn working_bytes(&self, source: &Source) -> usize {
        let other_page = source.on_page(self.page).ok().flatten();
        let source = other_page.as_ref().unwrap_or(source);
        let bytes = match (&self.output, self.output.reading(source)) {
            (_, Some(Reading { framing, frames })) => {
                let later_frames =
                    source.header.decoder_bytes_for(frames) - source.header.decoder_bytes_for(1);
                source.intake(&framing, false).peak() + later_frames
            }
            // The text is in a buffer that doubles, and deflate packs no better than 1032 to 1.
            (Output::Inflated, _) => 3 * (source.byte_len() as u64 * 1032).min(32 * MIB),
            (Output::Picture(picture), _) => picture.working_bytes(source),
            _ => return 0,
        };
        let bytes = bytes.saturating_add(self.output.extra_work(source).1);
        usize::try_from(bytes.saturating_add(OVERHEAD + bytes.saturating_mul(2).min(MOST_SLACK)))
            .unwrap_or(usize::MAX)
    }

    /// [`Self::working_bytes`] for a [frugal](crate::Job::is_frugal) job, where that is less. A large
    /// progressive JPEG needs room for all its coefficients only if it is unusual or damaged.
    pub fn frugal_bytes(&self, source: &Source) -> Option<usize> {
        let header = source.header;
        let is_encoded = matches!(self.output, Output::Picture(it) if it.reuse == Reuse::Never);
        let may_be_usual = header.kind == Kind::Jpeg && header.multi_scan && !header.open_ended;
        (is_encoded && may_be_usual && header.decoder_bytes > FRUGAL_DECODER).then(|| {
            let header = Header { decoder_bytes: FRUGAL_DECODER, ..header };
            self.working_bytes(&Source::new(header, source.limits, source.byte_len()))
        })
    }
}

/// The memory of getting a frame at the result's size.
struct Intake {
    /// Held while decoding.
    decoder: u64,
    decoded: u64,
    /// The resizer's first pass, which changes the height only.
    scratch: u64,
    resized: u64,
}

impl Intake {
    fn peak(&self) -> u64 {
        self.decoded + self.decoder.max(self.scratch + self.resized)
    }
}

impl Picture {
    fn working_bytes(&self, source: &Source) -> u64 {
        let copy = if self.reuse == Reuse::Never { 0 } else { source.byte_len() as u64 };
        // A file that turns out to lack its last rows is encoded after all.
        if self.reuse == Reuse::Always && !source.header.open_ended {
            let Intake { decoder, decoded, .. } = source.intake(&self.framing.within(1), false);
            return copy + decoder + decoded;
        }
        let intake = source.intake(&self.framing, self.is_from_planes(source));
        let output = intake.scratch.min(KEPT_SCRATCH) + self.output_bytes(source);
        copy + if self.animated {
            let decoder = source.header.decoder_bytes_for(source.header.frames);
            decoder + intake.decoded + intake.scratch + self.output_bytes(source)
        } else if self.shares_pixels(source) {
            intake.peak().max(intake.decoded + output)
        } else {
            intake.peak().max(output)
        }
    }

    /// Whether the decoded pixels stay, for other renders, while this one is encoded.
    pub(crate) fn shares_pixels(&self, source: &Source) -> bool {
        let decoded = source.intake(&self.framing, self.is_from_planes(source)).decoded;
        let output = self.output_bytes(source);
        let saves_little = decoded.min(output) < MOST_WHILE_SHARING / 8;
        !self.framing.is_great() && (decoded + output <= MOST_WHILE_SHARING || saves_little)
    }

    /// The memory of the steps after resizing, or of the encoder with its pixels.
    fn output_bytes(&self, source: &Source) -> u64 {
        let (header, area) = (&source.header, self.framing.canvas.area());
        let channels = if header.alpha || self.effects.adds_alpha(&self.framing) { 4 } else { 3 };
        // A smaller one may turn out to be a graphic, which keeps all its colour detail.
        let stays_halved = self.framing.is_great() && self.is_from_planes(source);
        let steps = if stays_halved { 0 } else { self.effects.bytes_per_pixel(channels) };
        let (fixed, per_pixel) = self.encoder_bytes(channels, stays_halved);
        // Encoded frames are held until the last is done, and then joined in a second buffer.
        // Enlarging adds little to them.
        let frames = if self.animated { u64::from(header.frames) } else { 0 };
        fixed + area * steps.max(per_pixel) + frames * 2 * area.min(2 * header.size.area())
    }
}

impl Source {
    /// The memory allowed for drawing an SVG or a PDF's page at `size`.
    pub(crate) fn drawing_bytes(&self, size: Size) -> u64 {
        let drawing = self.header.drawing;
        // Each use of a picture may have a copy for its own size, and is painted through a layer.
        let shrunk = 4 * (drawing.pixels + drawing.pixels.min(1) * size.area());
        self.header.decoder_bytes + drawing.tree_bytes() + svg_layer_budget(drawing, size) + shrunk
    }

    fn intake(&self, framing: &Framing, from_planes: bool) -> Intake {
        let (header, content) = (&self.header, framing.turn.size(framing.content));
        if self.is_drawn() {
            let decoder = self.drawing_bytes(content);
            return Intake { decoder, decoded: 0, scratch: 0, resized: 0 };
        }
        let pixels = self.decoded_pixels(framing);
        let channels = if header.alpha || header.frames > 1 { 4 } else { 3 };
        let window =
            framing.window.size().scaled((pixels as f64 / header.size.area() as f64).sqrt());
        let is_copied = window == content;
        let [from, to] = [window, content].map(|size| header.orientation.size(size));
        let first_pass = if is_copied { 0 } else { Size::new(from.width, to.height).area() };
        let (decoded, scratch, resized) = match from_planes {
            true => {
                let resized = content.area() * if framing.is_great() { 2 } else { 9 };
                let planes = pixels + 2 * pixels / u64::from(header.chroma_step);
                // Only a JPEG is decoded small. Other planes are kept beside their halves.
                let halves = if header.kind == Kind::Jpeg { 0 } else { planes / 3 };
                (planes + halves, first_pass, resized)
            }
            false => (pixels * channels, first_pass * channels, content.area() * channels),
        };
        // The thumbnail for saliency is made from halved planes, or from a premultiplied copy.
        let for_saliency = match framing.window.is_sought() {
            true if from_planes => decoded / 3,
            true if channels == 4 && is_copied => decoded,
            _ => 0,
        };
        let decoder = header.decoder_bytes_for(1);
        Intake { decoder, decoded, scratch: scratch + for_saliency, resized }
    }
}

/// The memory allowed for the result, layers and tiles, when drawing an SVG at `size`.
pub(crate) fn svg_layer_budget(drawing: Drawing, size: Size) -> u64 {
    let most = 64 * MIB + size.area() * 4 * 8;
    if drawing.effects > 0 { most } else { most.min(size.area() * 4 * (1 + drawing.layers)) }
}

//! Limits count the work that is asked for.

use focalis_core::{Decoded, Encoding, Fit, Focal, Format, Limits};
use jpeg_encoder::ColorType;

use crate::animation::apng;
use crate::draw::{self, BLUE, CARD, RED, fixture};
use crate::support::{Ask, WEBP, ask, assert_quarters, at};

#[track_caller]
fn assert_over(request: Ask<'_>, limit: &str) {
    let refusal = format!("{:?}", request.plan().unwrap_err());
    assert!(refusal.starts_with("OverLimit") && refusal.contains(limit), "{refusal}");
}

#[test]
fn a_long_animation_gives_all_that_needs_one_frame_or_none() {
    let first = ([0, 0, 800, 600], RED, 2, gif::DisposalMethod::Keep);
    let dot = ([0, 0, 1, 1], BLUE, 2, gif::DisposalMethod::Keep);
    for (frames, limit) in [(401, "max_pixels"), (1200, "max_frames")] {
        let file = draw::gif(800, 600, None, &[vec![first], vec![dot; frames - 1]].concat());
        let request = ask(&file).width(80);
        assert_over(request.accepting(WEBP), limit);
        assert_over(ask(&file).format(Format::Source), limit);
        assert_eq!(request.format(Format::Original).render().bytes, file);
        assert_eq!(request.describe().frames as usize, frames);
        request.format(Format::BlurHash).render();
        for still in [request, request.to(Encoding::Gif).with(|t| t.animate = false)] {
            assert_eq!(at(&still.image(), 0.0, 0.0), RED);
        }
    }
}

#[test]
fn every_animated_format_gives_its_first_frame_past_the_frame_limit() {
    let webp = ask(&apng()).to(Encoding::WebP).render().bytes.to_vec();
    let mut limits = Limits::default();
    limits.max_frames = 1;
    let avif = cfg!(feature = "tuned").then(|| fixture("animated.avif"));
    for file in [apng(), webp, fixture("animated.jxl")].into_iter().chain(avif) {
        let request = Ask { limits, ..ask(&file) };
        assert_over(request.to(Encoding::Gif), "max_frames");
        assert_eq!(request.image(), ask(&file).image());
    }
}

#[test]
fn a_million_frames_are_counted_and_only_the_first_is_decoded() {
    let one = draw::gif(3, 2, None, &[([0, 0, 3, 2], RED, 2, gif::DisposalMethod::Keep)]);
    let (start, frame) = one.split_at(one.windows(2).position(|w| w == b"\x21\xf9").unwrap());
    let file = [start, &frame[..frame.len() - 1].repeat(1_000_000), b";"].concat();
    assert_over(ask(&file).to(Encoding::Gif), "max_frames");
    assert_eq!(ask(&file).describe().frames, 1_000_000);
    let (source, plan) = ask(&file).plan().unwrap();
    assert!(plan.working_bytes(&source) < 8 << 20 && plan.cost(&source).as_millis() < 50);
}

#[test]
fn a_frame_that_overhangs_the_screen_counts_whole() {
    let frame = |side| ([0, 0, side, side], RED, 2, gif::DisposalMethod::Keep);
    let file = draw::gif(4, 4, None, &[frame(4), frame(100)]);
    let mut request = ask(&file).to(Encoding::Gif);
    request.limits.max_pixels = 19_999;
    assert_over(request, "max_pixels");
}

#[test]
fn a_jpeg_counts_at_the_size_to_which_it_is_decoded() {
    let card = draw::card(1600, 1200);
    let mut limits = Limits::default();
    limits.max_pixels = 400 * 300;
    let (baseline, decoded) = (draw::jpeg(&card), Decoded::default());
    let progressive = draw::jpeg_with(&card, ColorType::Rgba, |e| e.set_progressive(true));
    for file in [&progressive, &draw::png(&card)] {
        let request = Ask { limits, ..ask(file) };
        for format in [Format::Exact(Encoding::Png), Format::Json, Format::ThumbHash] {
            assert_over(request.width(100).format(format), "max_pixels");
        }
        assert_eq!(&request.format(Format::Original).render().bytes, file);
    }
    let request = Ask { limits, decoded: Some(&decoded), ..ask(&baseline) };
    assert_over(request.width(330), "max_pixels");
    if !cfg!(feature = "tuned") {
        return assert_over(request.width(100), "max_pixels");
    }
    for width in [100, 320] {
        assert_quarters(&request.width(width).image(), CARD, 4, width);
        assert!(decoded.weight() < 400 * 300 * 4, "no more is decoded for a srcset");
    }
    request.fit(Fit::Cover, 90, 120).with(|t| t.focal = Focal::Auto).render();
    assert_eq!(request.describe().width, 1600);
}

#[test]
#[cfg(feature = "tuned")]
fn a_thumbnail_of_200_megapixels_is_planned_in_little_memory() {
    let mut jpeg = draw::jpeg(&draw::card(16, 16));
    let frame = jpeg.windows(2).position(|marker| marker == b"\xff\xc0").unwrap();
    jpeg[frame + 5..frame + 9]
        .copy_from_slice([12_240, 16_320].map(u16::to_be_bytes).as_flattened());
    let (source, plan) = ask(&jpeg).width(800).plan().unwrap();
    assert!((9 << 20..48 << 20).contains(&plan.working_bytes(&source)));
    assert_over(ask(&jpeg), "max_pixels");
}

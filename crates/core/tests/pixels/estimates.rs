//! What a plan says it will take, and the format that a great picture gets.

use std::time::Duration;

use focalis_core::{Accepted, Decoded, Encoding, Fit, Format};
use jpeg_encoder::{ColorType, SamplingFactor};

use crate::draw::{self, CARD, CLEAR, RED, svg};
use crate::support::{Ask, BOTH, ask, assert_quarters};

const FIRST_LANE: Duration = Duration::from_millis(150);

/// A JPEG whose header claims this size. It can be planned for, but not decoded.
fn jpeg_header(width: u16, height: u16, progressive: bool, sampling: SamplingFactor) -> Vec<u8> {
    let mut jpeg = draw::jpeg_with(&draw::card(16, 16), ColorType::Rgba, |encoder| {
        encoder.set_progressive(progressive);
        encoder.set_sampling_factor(sampling);
    });
    let frame = jpeg.windows(2).position(|marker| matches!(marker, [0xff, 0xc0 | 0xc2])).unwrap();
    jpeg[frame + 5..frame + 9]
        .copy_from_slice([height, width].map(u16::to_be_bytes).as_flattened());
    jpeg.resize(usize::from(width) * usize::from(height) / 6, 0);
    jpeg
}

fn photograph() -> Vec<u8> {
    jpeg_header(6000, 4000, false, SamplingFactor::R_4_2_0)
}

fn cost(request: Ask<'_>) -> Duration {
    let (source, plan) = request.plan().unwrap();
    plan.cost(&source)
}

/// The format that negotiation chose, told by the explicit request that has the same plan.
fn chosen(request: Ask<'_>) -> Option<Encoding> {
    let plan = request.plan().unwrap().1;
    crate::support::ENCODINGS.into_iter().find(|to| request.to(*to).plan().unwrap().1 == plan)
}

#[test]
fn small_variants_are_quick_and_great_ones_are_not() {
    let photo = photograph();
    assert!(cost(ask(&photo).width(400).accepting(BOTH)) < FIRST_LANE);
    assert!(cost(ask(&photo).to(Encoding::Avif)) > Duration::from_millis(1500));
    assert_eq!(cost(ask(&photo).format(Format::Original)), Duration::ZERO);
    let animation =
        draw::gif(700, 400, None, &[([0, 0, 1, 1], RED, 5, gif::DisposalMethod::Keep); 20]);
    let enlarged = ask(&animation).fit(Fit::Contain, 2800, 1600).accepting(BOTH);
    assert!(cost(enlarged) > Duration::from_millis(1500));
}

#[test]
fn a_small_variant_of_a_large_progressive_photograph_can_be_frugal() {
    let bytes = |progressive| {
        let photo = jpeg_header(6000, 4000, progressive, SamplingFactor::R_4_2_0);
        let (source, plan) = ask(&photo).width(400).accepting(BOTH).plan().unwrap();
        (plan.working_bytes(&source), plan.frugal_bytes(&source))
    };
    let (most, frugal) = bytes(true);
    assert!(most - frugal.unwrap() > 40 << 20, "{most}, {frugal:?}");
    assert_eq!(bytes(false).1, None);
}

#[test]
fn only_a_plain_drawing_is_taken_for_quick() {
    let drawn = |body: &str| cost(ask(&svg(r#"viewBox="0 0 9 9""#, body)).width(100));
    assert!(drawn(r#"<rect width="9" height="9"/><text>a logo</text>"#) < FIRST_LANE);
    assert!(drawn(r#"<style>rect{filter:blur(1px)}</style><rect width="9"/>"#) > FIRST_LANE);
    assert!(drawn(&format!("<text>{}</text>", "words ".repeat(100))) > FIRST_LANE);
}

#[test]
#[cfg(feature = "tuned")]
fn a_whole_photograph_of_24_megapixels_fits_the_memory_for_large_renders() {
    use SamplingFactor::{R_4_2_0, R_4_2_2, R_4_4_4};
    for (progressive, sampling) in
        [(false, R_4_2_0), (false, R_4_2_2), (false, R_4_4_4), (true, R_4_2_0)]
    {
        let photo = jpeg_header(6000, 4000, progressive, sampling);
        for accepted in [BOTH, crate::support::WEBP, crate::support::NEITHER] {
            let turned = ask(&photo).with(|t| t.flip_vertical = true);
            for request in [ask(&photo), turned] {
                let (source, plan) = request.accepting(accepted).plan().unwrap();
                assert!(plan.working_bytes(&source) < 160 << 20, "{sampling:?}, {accepted:?}");
            }
        }
    }
}

#[test]
fn a_great_opaque_picture_is_negotiated_past_avif() {
    use Encoding::{Avif, Jpeg, WebP};
    let (photo, png) = (photograph(), draw::png(&draw::card(96, 96)));
    let photo = ask(&photo).accepting(BOTH);
    assert_eq!(chosen(photo.fit(Fit::Cover, 2560, 2560)), Some(Avif));
    let great = photo.width(3840);
    assert_eq!(chosen(great), Some(if cfg!(feature = "tuned") { WebP } else { Jpeg }));
    assert_eq!(chosen(great.accepting(Accepted { avif: true, webp: false })), Some(Jpeg));
    assert_eq!(chosen(great.with(|t| t.blur = 9.0)), Some(Jpeg));
    assert_eq!(chosen(great.to(Avif)), Some(Avif));
    assert_eq!(chosen(ask(&png).accepting(BOTH).fit(Fit::Cover, 2561, 2560)), Some(Jpeg));
}

#[test]
fn a_great_picture_keeps_its_alpha_and_its_frames() {
    let veiled = draw::png(&draw::quarters(96, 64, [RED, RED, RED, CLEAR]));
    let animation = crate::animation::partial_frames(None);
    let great = |bytes| chosen(ask(bytes).accepting(BOTH).fit(Fit::Cover, 3000, 3000));
    assert_eq!((great(&veiled), great(&animation)), (Some(Encoding::Avif), Some(Encoding::WebP)));
    let photo = photograph();
    assert_eq!(chosen(ask(&photo).accepting(BOTH).fit(Fit::Pad, 3000, 3000)), Some(Encoding::Avif));
}

#[test]
fn a_great_render_leaves_no_pixels_behind() {
    let (bytes, decoded) = (draw::jpeg(&draw::card(300, 200)), Decoded::default());
    let request = Ask { decoded: Some(&decoded), ..ask(&bytes).to(Encoding::Jpeg) };
    assert_quarters(&request.fit(Fit::Cover, 3300, 2200).image(), CARD, 6, "great");
    assert_eq!(decoded.weight(), 0);
    request.width(200).render();
    assert!(decoded.weight() > 0);
}

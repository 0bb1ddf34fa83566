//! Which format goes out, and when it is the source itself.

use focalis_core::{Encoding, Fit, Format};
use image::ImageFormat;
use jpeg_encoder::ColorType;

use crate::draw::{self, BLUE, CARD, CLEAR, GREEN, RED, SECRET, fixture};
use crate::support::{BOTH, NEITHER, WEBP, ask, assert_quarters, contains, open};

#[test]
fn the_best_listed_format_wins_and_nothing_is_lost() {
    let (opaque, veiled) = (draw::card(96, 64), draw::quarters(96, 64, [RED, GREEN, BLUE, CLEAR]));
    for (source, expected) in [
        (draw::jpeg(&opaque), ["avif", "webp", "jpeg"]),
        (draw::png(&opaque), ["avif", "webp", "png"]),
        (draw::save(&opaque, ImageFormat::Gif), ["avif", "webp", "gif"]),
        (draw::save(&opaque, ImageFormat::WebP), ["avif", "webp", "jpeg"]),
        (draw::save(&veiled, ImageFormat::WebP), ["avif", "webp", "png"]),
        (fixture("lzw.tiff"), ["avif", "webp", "jpeg"]),
        (fixture("veiled.jxl"), ["avif", "webp", "png"]),
        (fixture("animated.jxl"), ["webp", "webp", "gif"]),
    ] {
        let types = [BOTH, WEBP, NEITHER]
            .map(|accepted| ask(&source).width(48).accepting(accepted).render().content_type);
        assert_eq!(types, expected.map(|name| format!("image/{name}")));
    }
}

#[test]
fn a_fallback_is_used_only_if_it_can_carry_the_picture() {
    let (opaque, veiled) = (draw::png(&draw::card(96, 64)), fixture("veiled.tiff"));
    let or_jpeg = Format::Auto { fallback: Some(Encoding::Jpeg) };
    assert_eq!(ask(&opaque).width(48).format(or_jpeg).render().content_type, "image/jpeg");
    assert_eq!(ask(&veiled).width(48).format(or_jpeg).render().content_type, "image/png");
    let jpeg = draw::jpeg(&draw::card(96, 64));
    let padded = ask(&jpeg).fit(Fit::Pad, 50, 50).accepting(NEITHER);
    assert_eq!(padded.render().content_type, "image/jpeg");
    assert_eq!(padded.with(|t| t.background = Some(CLEAR)).render().content_type, "image/png");
}

#[test]
fn a_picture_too_wide_for_webp_keeps_its_format() {
    let source = draw::jpeg(&draw::card(19_000, 200));
    let rendered = ask(&source).accepting(WEBP).with(|t| t.flip_vertical = true).render();
    assert_eq!(
        (rendered.content_type, open(&rendered.bytes).dimensions()),
        ("image/jpeg", (19_000, 200))
    );
    let refusal = ask(&source).to(Encoding::WebP).refusal();
    assert!(refusal.starts_with("BadParameter") && refusal.contains("16383"), "{refusal}");
}

fn sources_with_secrets() -> Vec<Vec<u8>> {
    let (card, photo) = (draw::card(96, 64), draw::photo(96, 64));
    let srgb = moxcms::ColorProfile::new_srgb().encode().unwrap();
    let tagged = draw::jpeg_with(&photo, ColorType::Rgba, |encoder| {
        encoder.add_exif_metadata(&draw::exif(1)).unwrap();
        encoder.add_icc_profile(&srgb).unwrap();
    });
    vec![
        [tagged.clone(), tagged].concat(),
        draw::png_with(
            &card,
            &[(b"eXIf", &draw::exif(1)), (b"tEXt", &[b"Comment\0", SECRET].concat())],
        ),
        draw::webp_with_exif(&card, 1),
        draw::gif(96, 64, None, &[([0, 0, 96, 64], RED, 0, gif::DisposalMethod::Keep)]),
        fixture("xmp.avif"),
    ]
}

#[test]
fn in_its_own_format_and_size_a_source_loses_only_its_metadata() {
    for source in sources_with_secrets() {
        let rendered = ask(&source).format(Format::Source).render();
        let kind = rendered.content_type;
        assert!(contains(&source, SECRET) && !contains(&rendered.bytes, SECRET), "{kind}");
        assert!(rendered.bytes.len() <= source.len(), "{kind}");
        assert_eq!(open(&rendered.bytes), open(&source), "{kind}");
        assert_eq!(ask(&source).format(Format::Original).render().bytes, source);
    }
}

#[test]
fn a_well_packed_source_is_never_made_larger() {
    let photo = draw::jpeg(&draw::photo(300, 200));
    let coarse = ask(&photo).to(Encoding::Jpeg).with(|t| t.quality = 8).render().bytes.to_vec();
    let icon = ask(&draw::png(&draw::card(16, 16))).width(8).render().bytes.to_vec();
    assert!(coarse.len() < photo.len() / 4, "a low quality is honoured at the source's size");
    for source in [&coarse, &icon] {
        for accepted in [BOTH, WEBP, NEITHER] {
            let rendered = ask(source).width(4000).accepting(accepted).render();
            assert!(
                rendered.bytes.len() <= source.len(),
                "{} for {accepted:?}",
                rendered.content_type
            );
        }
    }
    assert_eq!(ask(&icon).accepting(BOTH).render().content_type, "image/png");
    assert_eq!(ask(&icon).to(Encoding::Avif).render().content_type, "image/avif");
    assert_eq!(ask(&photo).accepting(BOTH).render().content_type, "image/avif");
}

#[test]
fn a_turned_source_is_made_upright_rather_than_stripped() {
    let rendered = ask(&draw::oriented_jpeg(&draw::card(96, 64), 8)).accepting(NEITHER).render();
    assert!(!contains(&rendered.bytes, SECRET));
    assert_quarters(&open(&rendered.bytes), CARD, 6, "upright");
}

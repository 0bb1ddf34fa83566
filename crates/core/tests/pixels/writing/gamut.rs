//! `gamut=p3`.

use std::io::Cursor;

use focalis_core::{AvifEncoder, Encoding, Fit, Transform};
use image::{ImageDecoder, ImageReader};
use jpeg_encoder::ColorType;
use moxcms::ColorProfile;

use super::matters;
use crate::draw::{self, CLEAR};
use crate::support::{Ask, ENCODINGS, ask, assert_near, assert_quarters, at, contains, open};

pub(super) const WIDE: fn(&mut Transform) = |t| t.wide_gamut = true;
/// All but the last are outside sRGB.
const IN_P3: [[u8; 4]; 4] =
    [[250, 10, 10, 255], [10, 240, 30, 255], [0, 200, 220, 255], [200, 80, 60, 255]];
/// The last in sRGB, by the matrices of CSS Color 4.
const LAST_IN_SRGB: [u8; 4] = [216, 69, 50, 255];
const TAGGED: [Encoding; 3] = [Encoding::Jpeg, Encoding::Png, Encoding::WebP];

pub(super) fn jpeg_in(profile: &ColorProfile, colours: [[u8; 4]; 4]) -> Vec<u8> {
    draw::jpeg_with(&draw::quarters(192, 160, colours), ColorType::Rgba, |encoder| {
        encoder.add_icc_profile(&profile.encode().unwrap()).unwrap()
    })
}

fn profile_of(file: &[u8]) -> Option<ColorProfile> {
    let reader = ImageReader::new(Cursor::new(file)).with_guessed_format().unwrap();
    let icc = reader.into_decoder().unwrap().icc_profile().unwrap()?;
    assert!(icc.len().is_multiple_of(4), "libpng would drop this profile");
    Some(ColorProfile::new_from_slice(&icc).unwrap())
}

#[track_caller]
fn assert_tagged_p3(file: &[u8]) {
    let red = profile_of(file).expect("a profile").red_colorant;
    assert!((red.x - 0.5151).abs() < 0.001 && (red.y - 0.2412).abs() < 0.001, "{red:?}");
}

#[test]
fn a_p3_source_keeps_its_colours_and_is_tagged() {
    let veiled = [IN_P3[0], IN_P3[1], IN_P3[2], [200, 80, 60, 128]];
    let png = draw::png_with(&draw::quarters(192, 160, veiled), &[(b"cICP", &[12, 13, 0, 1])]);
    let jpeg = jpeg_in(&ColorProfile::new_display_p3(), IN_P3);
    for (source, colours, encodings) in [(&jpeg, IN_P3, &TAGGED[..]), (&png, veiled, &TAGGED[1..])]
    {
        for (encoding, lossless) in encodings.iter().flat_map(|it| [(*it, false), (*it, true)]) {
            let request = ask(source).width(97).to(encoding).with(|t| t.lossless = lossless);
            let bytes = request.with(WIDE).render().bytes;
            assert_tagged_p3(&bytes);
            assert_quarters(&open(&bytes), colours, 5, encoding);
            assert!(profile_of(&request.render().bytes).is_none());
        }
    }
}

#[test]
fn both_avif_encoders_state_p3() {
    let source = jpeg_in(&ColorProfile::new_display_p3(), IN_P3);
    for avif_encoder in [AvifEncoder::Aom, AvifEncoder::Ravif] {
        let request = ask(&source).fit(Fit::Pad, 96, 84).to(Encoding::Avif).with(WIDE);
        let bytes = Ask { avif_encoder, ..request }.render().bytes;
        assert!(contains(&bytes, b"colrnclx\0\x0c\0\x0d"), "{avif_encoder:?}");
        if cfg!(feature = "tuned") {
            assert_quarters(&ask(&bytes).with(WIDE).image(), IN_P3, 6, avif_encoder);
            assert_near(at(&open(&bytes), 0.75, 0.75), LAST_IN_SRGB, 6, avif_encoder);
            assert!(at(&open(&bytes), 0.5, 0.0)[3] < 3);
        }
    }
}

#[test]
fn another_wide_space_is_converted_to_p3() {
    // Adobe RGB (90, 170, 100), by the matrices of CSS Color 4.
    let source = jpeg_in(&ColorProfile::new_adobe_rgb(), [[90, 170, 100, 255]; 4]);
    for encoding in TAGGED {
        let bytes = ask(&source).width(96).to(encoding).with(WIDE).render().bytes;
        assert_tagged_p3(&bytes);
        assert_near(at(&open(&bytes), 0.5, 0.5), [66, 169, 103, 255], 4, encoding);
    }
}

#[test]
fn hdr_keeps_its_tones_and_more_of_its_colour() {
    let signals = draw::quarters(8, 8, [[148, 148, 148, 255], [90, 130, 60, 255], CLEAR, CLEAR]);
    let source = draw::png_with(&signals, &[(b"cICP", &[9, 16, 0, 1])]);
    let (narrow, wide) = (ask(&source).image(), ask(&source).with(WIDE).render().bytes);
    assert_tagged_p3(&wide);
    assert_near(at(&open(&wide), 0.1, 0.1), at(&narrow, 0.1, 0.1), 1, "white");
    assert_near(at(&open(&ask(&wide).render().bytes), 0.9, 0.1), at(&narrow, 0.9, 0.1), 3, "green");
}

#[test]
fn a_background_is_still_given_in_srgb() {
    let source = jpeg_in(&ColorProfile::new_display_p3(), IN_P3);
    let padded = ask(&source).fit(Fit::Pad, 96, 200).with(|t| t.background = Some(LAST_IN_SRGB));
    assert_near(at(&padded.with(WIDE).image(), 0.5, 0.0), IN_P3[3], 1, "padding");
}

#[test]
fn what_is_no_wider_than_srgb_stays_untagged() {
    let mut steeper = ColorProfile::new_srgb();
    steeper.cicp = None;
    for curve in [&mut steeper.red_trc, &mut steeper.green_trc, &mut steeper.blue_trc] {
        *curve = Some(moxcms::curve_from_gamma(2.6));
    }
    let mut grey = draw::png_info(96, 64, png::ColorType::Grayscale, png::BitDepth::Eight);
    grey.icc_profile = Some(ColorProfile::new_gray_with_gamma(1.0).encode().unwrap().into());
    let turned = draw::oriented_jpeg(&draw::card(96, 64), 6);
    for source in [jpeg_in(&steeper, IN_P3), draw::raw_png(grey, &[], &[99; 96 * 64]), turned] {
        for request in ENCODINGS.map(|encoding| ask(&source).width(48).to(encoding)) {
            assert_eq!(request.with(WIDE).render().bytes, request.render().bytes);
        }
    }
    assert!(!matters(ask(&draw::jpeg(&draw::card(96, 64))).width(48), WIDE));
    let wide = jpeg_in(&ColorProfile::new_display_p3(), IN_P3);
    assert!(!matters(ask(&wide).to(Encoding::Gif), WIDE));
}

#[test]
#[cfg(feature = "heic")]
#[ignore = "needs ../shared/data"]
fn a_phone_s_photograph_stays_in_p3() {
    let (_, photo) =
        super::shared("heic").into_iter().find(|(name, _)| name.contains("IMG")).unwrap();
    assert_tagged_p3(&ask(&photo).width(200).to(Encoding::Jpeg).with(WIDE).render().bytes);
}

#[test]
fn an_animation_is_tagged_too() {
    let mut info = draw::png_info(16, 16, png::ColorType::Rgba, png::BitDepth::Eight);
    info.icc_profile = Some(ColorProfile::new_display_p3().encode().unwrap().into());
    let mut source = Vec::new();
    let mut encoder = png::Encoder::with_info(&mut source, info).unwrap();
    encoder.set_animated(2, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    IN_P3[..2].iter().for_each(|colour| writer.write_image_data(&colour.repeat(256)).unwrap());
    writer.finish().unwrap();
    let bytes = ask(&source).to(Encoding::WebP).with(WIDE).render().bytes;
    assert_tagged_p3(&bytes);
    assert_eq!(webp::AnimDecoder::new(&bytes).decode().unwrap().len(), 2);
    assert_near(at(&open(&bytes), 0.5, 0.5), IN_P3[0], 4, "first frame");
}

#[test]
fn sixteen_bits_stay_wide_too() {
    let deep: Vec<u8> = draw::quarters(8, 8, IN_P3).iter().flat_map(|value| [*value; 2]).collect();
    let info = || draw::png_info(8, 8, png::ColorType::Rgba, png::BitDepth::Sixteen);
    let source = draw::raw_png(info(), &[(b"cICP", &[12, 13, 0, 1])], &deep);
    let bytes = ask(&source).with(WIDE).render().bytes;
    assert_tagged_p3(&bytes);
    assert_quarters(&open(&bytes), IN_P3, 1, "P3");
    assert_near(at(&ask(&source).image(), 0.9, 0.9), LAST_IN_SRGB, 1, "sRGB");
    let hdr = draw::raw_png(info(), &[(b"cICP", &[9, 16, 0, 1])], &deep);
    assert_tagged_p3(&ask(&hdr).with(WIDE).render().bytes);
}

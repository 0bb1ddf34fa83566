//! Profiles, depths and alpha.

use focalis_core::Encoding;
use jpeg_encoder::ColorType;
use moxcms::ColorProfile;
use png::{BitDepth, ColorType as PngColour};

use crate::draw::{self, BLUE, CARD, CLEAR, RED, WHITE};
use crate::support::{ENCODINGS, NEITHER, ask, assert_near, assert_quarters, at};

/// A colour in Display P3, and in sRGB by the matrices of CSS Color 4.
const IN_P3: [u8; 4] = [200, 80, 60, 255];
const IN_SRGB: [u8; 4] = [216, 69, 50, 255];

fn flat(colour: [u8; 4]) -> image::RgbaImage {
    draw::paint(160, 160, |_, _| colour)
}

fn png_with_profile(
    colour: PngColour,
    depth: BitDepth,
    profile: &ColorProfile,
    pixel: &[u8],
) -> Vec<u8> {
    let mut info = draw::png_info(160, 160, colour, depth);
    info.icc_profile = Some(profile.encode().unwrap().into());
    draw::raw_png(info, &[], &pixel.repeat(160 * 160))
}

fn bmp_with_profile(profile: &ColorProfile) -> Vec<u8> {
    let (icc, pixels) =
        (profile.encode().unwrap(), [IN_P3[2], IN_P3[1], IN_P3[0]].repeat(160 * 160));
    let mut header = [0u32; 31];
    header[..4].copy_from_slice(&[124, 160, 160, 24 << 16 | 1]);
    header[14] = u32::from_be_bytes(*b"MBED");
    header[28..30].copy_from_slice(&[124 + pixels.len() as u32, icc.len() as u32]);
    [&b"BM\0\0\0\0\0\0\0\0\x8a\0\0\0"[..], &header.map(u32::to_le_bytes).concat(), &pixels, &icc]
        .concat()
}

#[test]
fn display_p3_is_converted_not_merely_stripped() {
    let p3 = ColorProfile::new_display_p3();
    let chromaticities =
        [31270u32, 32900, 68000, 32000, 26500, 69000, 15000, 6000].map(u32::to_be_bytes).concat();
    let sources = [
        draw::jpeg_with(&flat(IN_P3), ColorType::Rgba, |e| {
            e.add_icc_profile(&p3.encode().unwrap()).unwrap()
        }),
        png_with_profile(PngColour::Rgba, BitDepth::Eight, &p3, &IN_P3),
        png_with_profile(PngColour::Rgb, BitDepth::Sixteen, &p3, &[200, 200, 80, 80, 60, 60]),
        draw::png_with(&flat(IN_P3), &[(b"cICP", &[12, 13, 0, 1])]),
        bmp_with_profile(&p3),
        draw::png_with(
            &flat(IN_P3),
            &[(b"gAMA", &45455u32.to_be_bytes()), (b"cHRM", &chromaticities)],
        ),
    ];
    for (index, source) in sources.iter().enumerate() {
        for request in ENCODINGS.map(|encoding| ask(source).width(80).to(encoding)) {
            assert_near(
                at(&request.image(), 0.5, 0.5),
                IN_SRGB,
                5,
                (index, request.transform.format),
            );
        }
        assert_near(
            at(&ask(source).accepting(NEITHER).image(), 0.5, 0.5),
            IN_SRGB,
            5,
            (index, "own size"),
        );
    }
}

#[test]
fn a_broken_or_mismatched_profile_is_ignored() {
    for profile in [b"not a profile".to_vec(), press_profile()] {
        let source =
            draw::jpeg_with(&flat(RED), ColorType::Rgba, |e| e.add_icc_profile(&profile).unwrap());
        assert_near(at(&ask(&source).image(), 0.5, 0.5), RED, 2, profile.len());
    }
}

#[test]
fn a_grey_profile_is_applied() {
    let linear = ColorProfile::new_gray_with_gamma(1.0);
    for (colour, depth, pixel, alpha) in [
        (PngColour::Grayscale, BitDepth::Eight, &[128][..], 255),
        (PngColour::GrayscaleAlpha, BitDepth::Eight, &[128, 200], 200),
        (PngColour::GrayscaleAlpha, BitDepth::Sixteen, &[128, 0, 200, 200], 200),
    ] {
        let image = ask(&png_with_profile(colour, depth, &linear, pixel)).width(80).image();
        assert_near(at(&image, 0.5, 0.5), [188, 188, 188, alpha], 1, (colour, depth));
    }
}

/// A CMYK profile for a press on which any ink but yellow prints mid grey, and yellow prints nothing.
fn press_profile() -> Vec<u8> {
    let identity = |tables: usize| (0..=255).collect::<Vec<u8>>().repeat(tables);
    let corner = |inks: u8| [if inks & 0b1101 == 0 { 255 } else { 137 }, 128, 128];
    let matrix = [1u32, 0, 0, 0, 1, 0, 0, 0, 1].map(|value| (value << 16).to_be_bytes()).concat();
    let corners: Vec<u8> = (0..16).flat_map(corner).collect();
    let table = [&b"mft1\0\0\0\0\x04\x03\x02\0"[..], &matrix, &identity(4), &corners, &identity(3)]
        .concat();
    let mut profile = [0; 128];
    profile[..4].copy_from_slice(&(144 + table.len() as u32).to_be_bytes());
    profile[8..24].copy_from_slice(b"\x02\x10\0\0prtrCMYKLab ");
    profile[36..40].copy_from_slice(b"acsp");
    profile[68..80].copy_from_slice(&[0xf6d6u32, 0x10000, 0xd32d].map(u32::to_be_bytes).concat());
    [&profile[..], b"\0\0\0\x01A2B0\0\0\0\x90", &(table.len() as u32).to_be_bytes(), &table]
        .concat()
}

#[test]
fn cmyk_and_ycck_show_as_in_a_browser() {
    let inks = draw::quarters(
        160,
        160,
        [[255, 0, 0, 0], [0, 255, 255, 0], [0, 0, 255, 0], [0, 0, 0, 255]],
    );
    let plain = [[0, 255, 255, 255], [255, 0, 0, 255], [255, 255, 0, 255], draw::BLACK];
    let grey = [128, 128, 128, 255];
    for coding in [ColorType::Cmyk, ColorType::CmykAsYcck] {
        let profiled =
            draw::jpeg_with(&inks, coding, |e| e.add_icc_profile(&press_profile()).unwrap());
        for (source, expected) in
            [(draw::jpeg_with(&inks, coding, |_| {}), plain), (profiled, [grey, grey, WHITE, grey])]
        {
            assert_quarters(&ask(&source).width(80).image(), expected, 5, coding);
            assert_quarters(&ask(&source).accepting(NEITHER).image(), expected, 6, coding);
        }
    }
}

#[test]
fn hdr_is_brought_to_sdr_with_its_highlights() {
    // Signals for 20, 203, 400 and 1000 cd/m². The first is 10% of diffuse white: 88 in sRGB.
    for (transfer, signals) in
        [(16, [0.357, 0.5807, 0.6526, 0.7518]), (18, [0.3393, 0.75, 0.8596, 1.0])]
    {
        let samples =
            signals.map(|signal| ((signal * 65535.0) as u16).to_be_bytes().repeat(3)).concat();
        let info = draw::png_info(4, 1, PngColour::Rgb, BitDepth::Sixteen);
        let image = ask(&draw::raw_png(info, &[(b"cICP", &[9, transfer, 0, 1])], &samples)).image();
        for (pixel, level) in image.pixels().zip([88, 232, 246, 255]) {
            assert_near(pixel.0, [level, level, level, 255], 2, transfer);
        }
    }
}

#[test]
fn depth_grey_alpha_and_palettes_reach_every_format() {
    let indices: Vec<u8> = (0..96 * 64).map(|i| (i % 96 / 48 + i / (96 * 32) * 2) as u8).collect();
    let spread = |values: [&[u8]; 4]| {
        indices.iter().flat_map(|i| values[usize::from(*i)]).copied().collect::<Vec<_>>()
    };
    let info = |colour, depth| draw::png_info(96, 64, colour, depth);
    let mut palette = info(PngColour::Indexed, BitDepth::Eight);
    palette.palette = Some(CARD.iter().flat_map(|colour| &colour[..3]).copied().collect());
    palette.trns = Some(vec![255, 255, 255, 0].into());
    let deep =
        CARD.map(|colour| colour[..3].iter().flat_map(|value| [*value; 2]).collect::<Vec<_>>());
    let grey = |level| [level, level, level, 255];
    let cases = [
        (
            draw::raw_png(
                info(PngColour::Rgb, BitDepth::Sixteen),
                &[],
                &spread(deep.each_ref().map(|v| &v[..])),
            ),
            CARD,
        ),
        (
            draw::raw_png(
                info(PngColour::GrayscaleAlpha, BitDepth::Eight),
                &[],
                &spread([&[30, 255], &[120, 255], &[200, 255], &[70, 0]]),
            ),
            [grey(30), grey(120), grey(200), CLEAR],
        ),
        (
            draw::raw_png(
                info(PngColour::Grayscale, BitDepth::Eight),
                &[],
                &spread([&[0], &[120], &[200], &[255]]),
            ),
            [0, 120, 200, 255].map(grey),
        ),
        (draw::raw_png(palette, &[], &indices), [RED, draw::GREEN, BLUE, CLEAR]),
    ];
    for (index, (source, expected)) in cases.iter().enumerate() {
        for encoding in ENCODINGS {
            let mut image = ask(source).width(64).to(encoding).image();
            image.pixels_mut().filter(|pixel| pixel[3] < 3).for_each(|pixel| pixel.0 = CLEAR);
            let behind = if encoding == Encoding::Jpeg { WHITE } else { CLEAR };
            assert_quarters(
                &image,
                expected.map(|c| if c == CLEAR { behind } else { c }),
                6,
                (index, encoding),
            );
        }
    }
}

#[test]
fn transparent_black_leaves_no_dark_fringe() {
    let shape =
        draw::paint(800, 800, |x, y| if x * x + 2 * y * y < 400_000 { WHITE } else { CLEAR });
    let source = draw::png(&shape);
    for blur in [0.0, 2.0, 9.0] {
        let image = ask(&source).width(37).with(|t| t.blur = blur).image();
        assert!(image.pixels().any(|pixel| (40..200).contains(&pixel[3])));
        assert!(image.pixels().all(|pixel| pixel[3] == 0 || pixel[0] > 250), "blur {blur}");
    }
    let flattened = ask(&source).width(37).to(Encoding::Jpeg).image();
    assert!(flattened.pixels().all(|pixel| pixel[0] > 250));
}

#[test]
fn jpeg_has_white_or_the_background_behind_it() {
    let source = draw::png(&draw::quarters(64, 64, [RED, CLEAR, [0, 0, 0, 128], CLEAR]));
    let request = ask(&source).to(Encoding::Jpeg);
    assert_quarters(&request.image(), [RED, WHITE, [127, 127, 127, 255], WHITE], 3, "white");
    let on_blue = request.with(|t| t.background = Some(BLUE)).image();
    assert_quarters(&on_blue, [RED, BLUE, [20, 30, 100, 255], BLUE], 3, "blue");
}

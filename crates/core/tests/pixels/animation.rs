//! Frames, delays and play counts.

use std::io::Cursor;

use focalis_core::{Encoding, Fit, Focal};
use gif::DisposalMethod::{Background, Keep, Previous};
use gif::Repeat;
use image::codecs::gif::GifDecoder;
use image::{AnimationDecoder, RgbaImage};

use crate::draw::{self, BLUE, CARD, CLEAR, GREEN, RED, YELLOW, fixture};
use crate::support::{BOTH, ask, assert_quarters, open};

const ANIMATED: [Encoding; 2] = [Encoding::Gif, Encoding::WebP];

/// The frames with their delays in milliseconds, and the plays, 0 for ever.
fn play(bytes: &[u8]) -> (Vec<(RgbaImage, u32)>, u32) {
    let clean = |mut image: RgbaImage| {
        image.pixels_mut().filter(|pixel| pixel[3] == 0).for_each(|pixel| pixel.0 = CLEAR);
        image
    };
    if bytes.starts_with(b"GIF") {
        let frames = GifDecoder::new(Cursor::new(bytes)).unwrap().into_frames().map(Result::unwrap);
        let frames =
            frames.map(|frame| (clean(frame.buffer().clone()), frame.delay().numer_denom_ms().0));
        let plays = match gif::Decoder::new(bytes).unwrap().repeat() {
            Repeat::Infinite => 0,
            Repeat::Finite(repeats) => u32::from(repeats) + 1,
        };
        return (frames.collect(), plays);
    }
    let animation = webp::AnimDecoder::new(bytes).decode().unwrap();
    let mut shown = 0;
    let frames = animation.into_iter().map(|frame| {
        let image =
            RgbaImage::from_raw(frame.width(), frame.height(), frame.get_image().to_vec()).unwrap();
        (
            clean(image),
            (frame.get_time_ms() - std::mem::replace(&mut shown, frame.get_time_ms())) as u32,
        )
    });
    (frames.collect(), animation.loop_count)
}

pub(crate) fn partial_frames(repeat: Option<Repeat>) -> Vec<u8> {
    let frames = [
        ([0, 0, 96, 64], RED, 10, Keep),
        ([48, 0, 48, 32], GREEN, 25, Previous),
        ([0, 32, 48, 32], BLUE, 4, Background),
        ([48, 32, 48, 32], YELLOW, 150, Keep),
    ];
    draw::gif(96, 64, repeat, &frames)
}

const SHOWN: [([[u8; 4]; 4], u32); 4] = [
    ([RED; 4], 100),
    ([RED, GREEN, RED, RED], 250),
    ([RED, RED, BLUE, RED], 40),
    ([RED, RED, CLEAR, YELLOW], 1500),
];

/// The same animation as an APNG of 16 bits, after a default picture that is no part of it.
pub(crate) fn apng() -> Vec<u8> {
    use png::DisposeOp;
    let samples =
        |colour: [u8; 4], pixels: usize| colour.map(|value| [value; 2]).concat().repeat(pixels);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 96, 64);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_depth(png::BitDepth::Sixteen);
    encoder.set_animated(4, 3).unwrap();
    encoder.set_sep_def_img(true).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&samples(draw::WHITE, 96 * 64)).unwrap();
    writer.set_frame_delay(1, 10).unwrap();
    writer.write_image_data(&samples(RED, 96 * 64)).unwrap();
    writer.set_frame_dimension(48, 32).unwrap();
    writer.set_blend_op(png::BlendOp::Over).unwrap();
    for (x, y, colour, delay, dispose) in [
        (48, 0, GREEN, 250, DisposeOp::Previous),
        (0, 32, BLUE, 40, DisposeOp::Background),
        (48, 32, YELLOW, 1500, DisposeOp::None),
    ] {
        writer.set_frame_position(x, y).unwrap();
        writer.set_frame_delay(delay, 1000).unwrap();
        writer.set_dispose_op(dispose).unwrap();
        writer.write_image_data(&samples(colour, 48 * 32)).unwrap();
    }
    writer.finish().unwrap();
    bytes
}

#[test]
fn frames_are_composited_and_keep_their_delays_and_plays() {
    let as_webp =
        ask(&partial_frames(Some(Repeat::Finite(4)))).to(Encoding::WebP).render().bytes.to_vec();
    let sources = [
        (partial_frames(None), 1),
        (partial_frames(Some(Repeat::Infinite)), 0),
        (apng(), 3),
        (as_webp, 5),
    ];
    for (source, expected_plays) in sources {
        assert_eq!(ask(&source).describe().frames, 4);
        for encoding in ANIMATED {
            let (frames, plays) = play(&ask(&source).width(48).to(encoding).render().bytes);
            assert_eq!((frames.len(), plays), (4, expected_plays), "{encoding:?}");
            for ((image, delay), (colours, expected_delay)) in frames.iter().zip(SHOWN) {
                assert_eq!(
                    (image.dimensions(), *delay),
                    ((48, 32), expected_delay),
                    "{encoding:?}"
                );
                assert_quarters(image, colours, 6, (encoding, expected_plays, delay));
            }
        }
    }
}

#[test]
fn avif_and_jpeg_xl_animations_stay_animated() {
    for name in ["animated.avif", "animated.jxl"] {
        let (frames, _) = play(&ask(&fixture(name)).width(48).accepting(BOTH).render().bytes);
        assert_eq!(
            frames.iter().map(|(_, delay)| *delay).collect::<Vec<_>>(),
            [100, 100],
            "{name}"
        );
        assert_quarters(&frames[0].0, CARD, 8, name);
        assert_quarters(&frames[1].0, [GREEN, RED, YELLOW, BLUE], 8, name);
    }
}

#[test]
fn a_still_is_the_first_frame() {
    for source in [partial_frames(None), apng()] {
        let asked_for = ask(&source).accepting(BOTH).with(|t| t.animate = false);
        for request in
            [asked_for, asked_for.to(Encoding::Gif), ask(&source), ask(&source).to(Encoding::Jpeg)]
        {
            let still = request.render().bytes;
            assert_eq!(ask(&still).describe().frames, 1);
            assert_quarters(&open(&still), [RED; 4], 4, request.transform.format);
        }
    }
}

#[test]
fn one_automatic_crop_serves_every_frame() {
    let frames = [
        ([0, 0, 300, 100], BLUE, 10, Keep),
        ([230, 30, 40, 40], YELLOW, 10, Keep),
        ([10, 10, 80, 80], RED, 10, Keep),
    ];
    let source = draw::gif(300, 100, None, &frames);
    let request = ask(&source).fit(Fit::Cover, 50, 50).with(|t| t.focal = Focal::Auto);
    // The first frame is flat, so the window stays in the middle, where nothing ever happens.
    let (shown, _) = play(&request.to(Encoding::Gif).render().bytes);
    assert_eq!(shown.len(), 3);
    assert!(shown.iter().all(|(image, _)| image.pixels().all(|pixel| pixel.0 == BLUE)));
}

#[test]
fn enlarging_counts_the_pixels_of_every_frame() {
    let source = draw::gif(4, 4, None, &[([0, 0, 4, 4], RED, 2, Keep); 100]);
    let refusal = ask(&source).fit(Fit::Contain, 4000, 4000).to(Encoding::WebP).refusal();
    assert!(refusal.starts_with("OverLimit") && refusal.contains("max_pixels"), "{refusal}");
}

#[test]
fn a_bare_canvas_is_transparent_though_every_frame_is_opaque() {
    const ALPHA_FLAG: u8 = 0x10;
    for disposal in [Background, Previous] {
        let source = draw::gif(
            96,
            64,
            None,
            &[([0, 0, 96, 64], RED, 10, disposal), ([0, 0, 48, 32], BLUE, 10, Keep)],
        );
        let mut webp = ask(&source).to(Encoding::WebP).render().bytes.to_vec();
        assert_eq!(webp[20] & ALPHA_FLAG, ALPHA_FLAG);
        webp[20] &= !ALPHA_FLAG;
        for source in [&source, &webp] {
            let (frames, _) = play(&ask(source).width(48).to(Encoding::Gif).render().bytes);
            assert_quarters(&frames[1].0, [BLUE, CLEAR, CLEAR, CLEAR], 6, disposal);
        }
        assert!(ask(&source).describe().alpha);
    }
}

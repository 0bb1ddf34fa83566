//! Marks and text.

use bytes::Bytes;
use focalis_core::{
    Anchor, AvifEncoder, Distance, Encoding, Error, Fit, Job, Mark, Overlay, Plan, Renderer,
    Source, Text,
};
use image::{AnimationDecoder, Rgba, RgbaImage};

use crate::draw::{
    BLACK, BLUE, CLEAR, GREEN, RED, WHITE, YELLOW, jpeg, photo, png, quarters, svg, svg_card,
};
use crate::support::{Ask, NEITHER, ask, assert_near, difference, open};

fn render(asked: Ask<'_>, overlay: Overlay<'_>, mark_bytes: &[u8]) -> Result<Bytes, Error> {
    let (bytes, mark_bytes) =
        (Bytes::copy_from_slice(asked.bytes), Bytes::copy_from_slice(mark_bytes));
    let (source, mut renderer) =
        (Source::probe(&bytes, &asked.limits)?, Renderer::new(AvifEncoder::default()));
    let (plan, mut layers) =
        Plan::overlaid(&asked.transform, &source, None, asked.accepted, &asked.limits, &[overlay])?;
    if let Overlay::Mark { source, .. } = overlay {
        let (plan, stamp) = layers.as_mut().unwrap().stamps().next().unwrap();
        *stamp = Some(renderer.render(Job::new(&mark_bytes, source, &plan))?.bytes);
    }
    let mut job = Job::new(&bytes, &source, &plan);
    assert!(renderer.render(job).is_err(), "it was rendered without its layers");
    job.layers = layers.as_ref();
    Ok(renderer.render(job)?.bytes)
}

fn marked(asked: Ask<'_>, bytes: &[u8], change: impl FnOnce(&mut Mark)) -> Bytes {
    let (source, mut mark) = (Source::probe(bytes, &asked.limits).unwrap(), Mark::default());
    (mark.across, mark.down) =
        (Anchor::End(Distance::Pixels(10.0)), Anchor::Start(Distance::Pixels(5.0)));
    change(&mut mark);
    render(asked, Overlay::Mark { mark, source: &source, digest: [1; 32] }, bytes).unwrap()
}

fn plain(width: u32, height: u32, colour: [u8; 4]) -> Vec<u8> {
    png(&RgbaImage::from_pixel(width, height, Rgba(colour)))
}

/// The left, top, right and bottom of what differs from the ground.
fn bounds(picture: &RgbaImage, ground: [u8; 4]) -> [u32; 4] {
    let inked = picture.enumerate_pixels().filter(|(.., pixel)| pixel.0 != ground);
    inked.fold([u32::MAX, u32::MAX, 0, 0], |[left, top, right, bottom], (x, y, _)| {
        [left.min(x), top.min(y), right.max(x + 1), bottom.max(y + 1)]
    })
}

#[test]
fn a_mark_lies_where_it_is_told_at_its_size_and_opacity() {
    let (ground, logo) =
        (plain(200, 100, WHITE), png(&quarters(40, 20, [RED, GREEN, BLUE, CLEAR])));
    let picture = open(&marked(ask(&ground), &logo, |_| ()));
    assert_eq!(bounds(&picture, WHITE), [150, 5, 190, 25]);
    assert_eq!(
        [(155, 8), (185, 8), (155, 22), (185, 22)].map(|(x, y)| picture.get_pixel(x, y).0),
        [RED, GREEN, BLUE, WHITE]
    );
    let faint = open(&marked(ask(&ground), &logo, |mark| {
        (mark.width, mark.opacity) = (Some(Distance::OfWidth(0.5)), 0.5)
    }));
    assert_eq!(bounds(&faint, WHITE), [90, 5, 190, 55]);
    assert_near(faint.get_pixel(110, 15).0, [227, 147, 147, 255], 1, "half red");
    let hanging = open(&marked(ask(&ground), &logo, |mark| {
        mark.across = Anchor::Start(Distance::Pixels(-30.0))
    }));
    assert_eq!(bounds(&hanging, WHITE), [0, 5, 10, 15]);
    let drawn = open(&marked(
        ask(&ground),
        &svg(r#"width="20" height="10""#, r##"<path d="M0 0h20v10h-20z" fill="#e6d23c"/>"##),
        |mark| mark.width = Some(Distance::Pixels(80.0)),
    ));
    assert_eq!((bounds(&drawn, WHITE), drawn.get_pixel(185, 40).0), ([110, 5, 190, 45], YELLOW));
}

#[test]
fn a_mark_in_planes_matches_one_in_rgb() {
    let (ground, logo) =
        (jpeg(&photo(602, 402)), png(&quarters(61, 33, [RED, GREEN, BLUE, CLEAR])));
    for anchor in [
        Anchor::End(Distance::Pixels(0.0)),
        Anchor::Start(Distance::Pixels(7.0)),
        Anchor::Repeated(Distance::Pixels(3.0)),
    ] {
        let [planar, packed] = [Encoding::Jpeg, Encoding::Png].map(|encoding| {
            let asked = ask(&ground).width(301).to(encoding).with(|t| t.quality = 89);
            open(&marked(asked, &logo, |mark| {
                (mark.across, mark.down, mark.opacity) = (anchor, anchor, 0.8)
            }))
        });
        let clean = ask(&ground).width(301).image();
        let (x, y) = if matches!(anchor, Anchor::End(_)) { (240, 168) } else { (7, 7) };
        let part =
            |picture: &RgbaImage| image::imageops::crop_imm(picture, x, y, 61, 33).to_image();
        // The same picture through the same encoder, but marked in RGB.
        let packed = ask(&png(&packed)).to(Encoding::Jpeg).with(|t| t.quality = 89).image();
        let [apart, changed] =
            [&packed, &clean].map(|other| difference(&part(&planar), &part(other)));
        assert!(apart < changed / 5.0 && changed > 20.0, "{anchor:?}: {apart}, {changed}");
    }
}

#[test]
fn a_mark_is_on_every_frame_over_transparency_and_on_a_drawing() {
    let (mut animation, logo) = (Vec::new(), plain(10, 10, GREEN));
    let frames =
        [RED, BLUE].map(|colour| image::Frame::new(RgbaImage::from_pixel(60, 40, Rgba(colour))));
    image::codecs::gif::GifEncoder::new(&mut animation).encode_frames(frames).unwrap();
    let rendered = marked(ask(&animation).accepting(NEITHER), &logo, |_| ());
    let frames =
        image::codecs::gif::GifDecoder::new(std::io::Cursor::new(rendered)).unwrap().into_frames();
    let seen: Vec<_> = frames
        .map(|frame| {
            [(45, 10), (5, 30)].map(|(x, y)| frame.as_ref().unwrap().buffer().get_pixel(x, y).0)
        })
        .collect();
    assert_eq!(seen, [[GREEN, RED], [GREEN, BLUE]]);
    let over_nothing = open(&marked(ask(&plain(60, 40, CLEAR)), &logo, |mark| mark.opacity = 0.5));
    assert_near(over_nothing.get_pixel(45, 10).0, [GREEN[0], GREEN[1], GREEN[2], 128], 1, "alpha");
    let drawing = open(&marked(
        ask(&svg_card(r#"width="60" height="40""#)).accepting(NEITHER),
        &plain(10, 10, BLACK),
        |_| (),
    ));
    assert_eq!(drawing.get_pixel(45, 10).0, BLACK);
}

#[test]
fn a_mark_that_stays_on_the_picture_is_not_lost_to_padding_or_to_a_thin_crop() {
    let (ground, logo) = (plain(100, 100, WHITE), plain(40, 20, RED));
    let stay = |mark: &mut Mark| {
        (mark.width, mark.stays_on_picture) = (Some(Distance::OfWidth(0.2)), true)
    };
    let padded = ask(&ground).fit(Fit::Pad, 1000, 100).with(|t| t.background = Some(WHITE));
    assert_eq!(bounds(&open(&marked(padded, &logo, stay)), WHITE), [450, 5, 550, 55]);
    assert_eq!(
        bounds(&open(&marked(ask(&ground).fit(Fit::Cover, 100, 4), &logo, stay)), WHITE),
        [82, 0, 90, 4]
    );
}

fn written(
    size: (u32, u32),
    content: &str,
    change: impl FnOnce(&mut Text),
) -> Result<RgbaImage, Error> {
    let mut text = Text::new(content);
    change(&mut text);
    render(ask(&plain(size.0, size.1, BLACK)), Overlay::Text(&text), &[]).map(|bytes| open(&bytes))
}

fn line(content: &str) -> RgbaImage {
    written((600, 100), content, |text| {
        (text.size, text.across) =
            (Some(Distance::Pixels(40.0)), Anchor::Start(Distance::Pixels(10.0)))
    })
    .unwrap()
}

#[test]
fn text_is_shaped() {
    assert_eq!(line("cafe\u{301}"), line("café"));
    assert_ne!(line("cafe"), line("café"));
    // Hebrew runs from the right, so it looks like its letters backwards when they are forced to the left.
    assert_eq!(line("אבג"), line("\u{202d}גבא\u{202c}"));
    assert_ne!(line("אבג"), line("גבא"));
    // Arabic letters join, and are then narrower than when they are kept apart.
    assert!(
        bounds(&line("ببببب"), BLACK)[2] * 3
            < bounds(&line("ب\u{200c}ب\u{200c}ب\u{200c}ب\u{200c}ب"), BLACK)[2] * 2
    );
    assert!(bounds(&line("<b>&amp;</b>"), BLACK)[2] > 250, "markup was taken for markup");
    assert_eq!(line("a\u{7}b\r\nc"), line("ab\nc"));
}

#[test]
fn any_text_fits_a_social_card() {
    let short = bounds(&written((1200, 630), "Hello", |_| ()).unwrap(), BLACK);
    assert!(
        (45..60).contains(&(short[3] - short[1])) && (short[0] + short[2]).abs_diff(1200) < 10,
        "{short:?}"
    );
    for content in ["Wide words wrap well ".repeat(14), "W".repeat(300), "a\n".repeat(40)] {
        let [left, top, right, bottom] =
            bounds(&written((1200, 630), &content, |_| ()).unwrap(), BLACK);
        assert!(
            left >= 45 && right <= 1155 && top >= 20 && bottom <= 610 && bottom - top > 300,
            "{content}: {:?}",
            [left, top, right, bottom]
        );
    }
}

#[test]
fn text_has_its_colours_its_place_and_its_font() {
    let corner = |text: &mut Text| {
        (text.across, text.down) =
            (Anchor::End(Distance::Pixels(10.0)), Anchor::End(Distance::Pixels(20.0)));
        (text.size, text.colour, text.background) =
            (Some(Distance::Pixels(40.0)), YELLOW, Some(BLUE));
    };
    let picture = written((300, 200), "Hi", corner).unwrap();
    assert_eq!(bounds(&picture, BLACK)[1..], [110, 290, 180]);
    assert!(
        picture.get_pixel(288, 178).0 == BLUE && picture.pixels().any(|pixel| pixel.0 == YELLOW)
    );
    let in_font = |font: &str, is_required| {
        written((300, 200), "Hi", |text| {
            (text.font, text.font_is_required) = (Some(font.into()), is_required)
        })
    };
    assert_ne!(in_font("Serif", true).unwrap(), in_font("sans-serif", true).unwrap());
    assert_eq!(in_font("No Such Font", false).unwrap(), in_font("sans-serif", true).unwrap());
    assert!(in_font("No Such Font", true).unwrap_err().to_string().starts_with("text-font"));
    assert!(
        written((300, 200), "\u{10fffd}", |_| ()).unwrap_err().to_string().contains("U+10FFFD")
    );
}

#[test]
fn extreme_text_stays_within_the_picture() {
    for (size, em) in
        [((1, 1), None), ((300, 2), None), ((40, 40), Some(1e9)), ((40, 40), Some(0.0))]
    {
        let picture = written(size, &"Wx \u{301}\u{301}".repeat(60), |text| {
            text.size = em.map(Distance::Pixels)
        });
        assert_eq!(picture.unwrap().dimensions(), size);
    }
    assert_eq!(bounds(&written((40, 40), " \n\u{200b}", |_| ()).unwrap(), BLACK)[2], 0);
}

#[test]
fn any_mixture_of_scripts_and_controls_is_drawn() {
    let pieces = [
        "a", "W ", "é", "\u{301}", "ב", "ب", "ّ", " ", "\n", "\r", "\t", "-", "1", "(", "\u{0}",
        "\u{ad}", "\u{a0}", "\u{200b}", "\u{200d}", "\u{202e}", "\u{2067}", "\u{2069}", "\u{2029}",
        "\u{fe0f}", "\u{1c}",
    ];
    let mut random = fastrand::Rng::with_seed(16);
    for _ in 0..300 {
        let content: String =
            (0..random.usize(..60)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let (size, em) = (
            (random.u32(1..200), random.u32(1..100)),
            random.bool().then(|| Distance::Pixels(random.f64() * 80.0)),
        );
        let drawn = written(size, &content, |text| {
            (text.size, text.bold, text.italic) = (em, random.bool(), random.bool())
        });
        assert!(drawn.is_ok(), "{content:?}: {drawn:?}");
    }
}

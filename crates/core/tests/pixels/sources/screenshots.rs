//! Large PNGs that pack well, which are resized while they inflate.

use std::io::Cursor;

use focalis_core::{Decoded, Encoding, Fit};
use image::{DynamicImage, ImageFormat, RgbaImage};

use crate::draw::{exif, paint, png, png_with};
use crate::support::{Ask, ask, difference, open};

const WIDTH: u32 = 2600;
const HEIGHT: u32 = 2103;

/// Lines of coloured strokes on white, beside a margin whose red nobody may see.
fn page() -> RgbaImage {
    paint(WIDTH, HEIGHT, |x, y| match (x, y % 40) {
        (..100, _) => [255, 0, 0, 0],
        (_, ..12) if x % 97 < 3 => [0, 0, (y / 8) as u8, 255],
        _ => [255; 4],
    })
}

fn saved(picture: impl Into<DynamicImage>) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    picture.into().write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

fn holding_all_of(file: &[u8]) -> Decoded {
    let decoded = Decoded::default();
    Ask { decoded: Some(&decoded), ..ask(file) }.rect(0, 0, 8, 8).render();
    assert!(decoded.weight() >= (WIDTH * HEIGHT) as usize);
    decoded
}

#[test]
fn the_picture_is_the_one_that_all_the_pixels_give() {
    let (page, orientation) = (DynamicImage::from(page()), exif(6));
    let turned = png_with(&page.to_rgba8(), &[(b"eXIf", &orientation)]);
    for file in [saved(page.to_luma8()), saved(page.to_rgb8()), saved(page), turned] {
        let (all, ask) = (holding_all_of(&file), ask(&file));
        let asks = [
            ask.width(801),
            ask.width(7),
            ask.fit(Fit::Cover, 600, 100).focal(0.5, 0.9),
            ask.fit(Fit::Cover, 90, 700).focal(0.0, 0.5),
            ask.rect(50, 700, 900, 500).width(333),
        ];
        for ask in asks {
            let little = Decoded::default();
            let [banded, whole] =
                [&little, &all].map(|decoded| Ask { decoded: Some(decoded), ..ask }.image());
            assert!(little.weight() < banded.len() + 4096, "{:?}", ask.transform);
            assert!(difference(&banded, &whole) < 0.02, "{:?}", ask.transform);
        }
    }
}

#[test]
fn the_sizes_of_a_srcset_take_at_most_two_decodes() {
    let (file, decoded) = (png(&page()), Decoded::default());
    let sharing = Ask { decoded: Some(&decoded), ..ask(&file) };
    let reuses = |ask: Ask<'_>| ask.render().timings.reused_pixels;
    assert!(!reuses(sharing.width(800)) && reuses(sharing.width(800).to(Encoding::WebP)));
    let half = sharing.width(400).render();
    assert!(half.timings.reused_pixels);
    assert!(difference(&open(&half.bytes), &ask(&file).width(400).image()) < 0.5);
    assert_eq!([640, 1200, 100].map(|width| reuses(sharing.width(width))), [false, true, true]);
}

#[test]
fn another_window_is_not_made_from_the_first() {
    let (file, decoded) = (png(&page()), Decoded::default());
    let [left, right] = [0, 1000].map(|x| ask(&file).rect(x, 0, 1000, 1000).width(200));
    Ask { decoded: Some(&decoded), ..left }.render();
    assert!(difference(&Ask { decoded: Some(&decoded), ..right }.image(), &right.image()) < 0.02);
}

#[test]
fn damage_under_the_window_is_still_damage() {
    let mut file = png(&page());
    let last_checksum = file.len() - 13;
    file[last_checksum] ^= 1;
    assert!(ask(&file).rect(0, 0, 1000, 200).width(100).refusal().contains("damaged"));
}

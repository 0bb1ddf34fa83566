//! Lossy WebP, which is shrunk in its planes.

use focalis_core::{Decoded, Encoding};

use crate::draw;
use crate::support::{Ask, ask, difference, open};

fn lossy(image: &image::RgbaImage) -> Vec<u8> {
    webp::Encoder::from_rgba(image, image.width(), image.height()).encode(90.0).to_vec()
}

#[test]
fn planes_give_what_another_decoder_gives() {
    let file = lossy(&draw::photo(803, 531));
    let reference = draw::png(&open(&file));
    assert!(difference(&ask(&file).image(), &open(&file)) < 0.1);
    for (width, encoding) in
        [(803, Encoding::Jpeg), (400, Encoding::Jpeg), (150, Encoding::Jpeg), (99, Encoding::Png)]
    {
        let [ours, theirs] = [&file, &reference]
            .map(|file| ask(file).width(width).to(encoding).with(|t| t.quality = 89).image());
        assert!(difference(&ours, &theirs) < 2.0, "{width}: {}", difference(&ours, &theirs));
    }
}

#[test]
fn video_range_is_stretched_to_every_level() {
    for level in [0, 1, 60, 128, 200, 254, 255] {
        let file = lossy(&draw::paint(256, 256, |_, _| [level, level, level, 255]));
        let grey = ask(&file).width(20).image().get_pixel(9, 9).0;
        assert_eq!(grey, open(&file).get_pixel(99, 99).0, "{level}");
    }
}

#[test]
fn a_srcset_decodes_at_most_twice_and_keeps_less_than_its_rgb() {
    let (file, decoded) = (lossy(&draw::photo(900, 600)), Decoded::default());
    let request = Ask { decoded: Some(&decoded), ..ask(&file).to(Encoding::Jpeg) };
    let reused =
        [100, 300, 800, 110].map(|width| request.width(width).render().timings.reused_pixels);
    assert_eq!(reused, [false, false, true, true]);
    assert!(decoded.weight() <= 900 * 600 * 2);
}

#[test]
fn a_bitstream_that_is_cut_inside_a_whole_file_is_damaged() {
    let mut file = lossy(&draw::photo(300, 200));
    file.truncate(file.len() / 4 * 2);
    for (at, header) in [(4, 8), (16, 20)] {
        let length = (file.len() - header) as u32;
        file[at..at + 4].copy_from_slice(&length.to_le_bytes());
    }
    for encoding in [Encoding::Jpeg, Encoding::Png, Encoding::WebP] {
        assert!(ask(&file).to(encoding).refusal().starts_with("Damaged"), "{encoding:?}");
    }
}

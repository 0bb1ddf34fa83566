use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};

pub(crate) const RED: [u8; 3] = [200, 30, 30];
pub(crate) const GREEN: [u8; 3] = [30, 200, 30];
pub(crate) const BLUE: [u8; 3] = [30, 30, 200];

fn png(picture: &RgbImage) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub(crate) fn solid(colour: [u8; 3]) -> Vec<u8> {
    png(&RgbImage::from_pixel(64, 48, Rgb(colour)))
}

/// 750×250. Red is a third of x and green is y, so any pixel tells where it came from.
pub(crate) fn ramp() -> Vec<u8> {
    png(&RgbImage::from_fn(750, 250, |x, y| Rgb([(x / 3) as u8, y as u8, 128])))
}

/// Slow to encode and hard to compress.
pub(crate) fn noise(side: u32) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(side.into());
    png(&RgbImage::from_fn(side, side, |_, _| Rgb([random.u8(..), random.u8(..), random.u8(..)])))
}

/// A small picture in a file of this length.
pub(crate) fn padded(colour: [u8; 3], length: usize) -> Vec<u8> {
    let mut bytes = solid(colour);
    bytes.resize(length, 0);
    bytes
}

/// Little to download, and minutes of work when it is enlarged.
pub(crate) fn animation(frames: u32) -> Vec<u8> {
    let (mut bytes, mut random) = (Vec::new(), fastrand::Rng::with_seed(1));
    let mut encoder = image::codecs::gif::GifEncoder::new_with_speed(&mut bytes, 30);
    for _ in 0..frames {
        let speckles = |_, _| image::Rgba([random.u8(..4) * 80, random.u8(..4) * 80, 0, 255]);
        encoder
            .encode_frame(image::Frame::new(image::RgbaImage::from_fn(40, 40, speckles)))
            .unwrap();
    }
    drop(encoder);
    bytes
}

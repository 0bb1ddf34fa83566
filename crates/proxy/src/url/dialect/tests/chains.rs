//! Geometry that is folded once the source's size is known.

use focalis_core::{Accepted, Limits, Plan, Source};
use image::{Rgb, RgbImage, imageops};

use super::*;

fn source(width: u32, height: u32) -> Source {
    let mut png = std::io::Cursor::new(Vec::new());
    RgbImage::new(width, height).write_to(&mut png, image::ImageFormat::Png).unwrap();
    Source::probe(png.get_ref(), &Limits::default()).unwrap()
}

fn plan(dialect: Dialect, options: &str, source: &Source) -> Plan {
    let transform = read(dialect, &with(dialect, options), false).unwrap().transform_for(source);
    Plan::new(&transform, source, None, Accepted::default(), &Limits::default()).unwrap()
}

#[test]
fn a_request_has_the_plan_of_its_own_query() {
    use Dialect::{Cloudinary, Contentful, Imgproxy, Sanity, Thumbor};
    let source = source(1200, 600);
    for (dialect, options, query) in [
        (Cloudinary, "c_fill,w_333,h_217", "w=333&h=217&fit=cover"),
        (Cloudinary, "w_1200/c_fill,w_333,h_217", "w=333&h=217&fit=cover"),
        (Cloudinary, "c_fill,g_auto,ar_1:1/w_99", "w=99&h=99&fit=cover&focal=auto"),
        (Cloudinary, "c_crop,x_9,y_8,w_70,h_60/w_35/dpr_2.0", "rect=9,8,70,60"),
        (Cloudinary, "c_fill,w_100,h_200,a_90", "w=200&h=100&fit=cover&rotate=90"),
        (Cloudinary, "c_limit,w_900/c_pad,w_300,h_300,b_red", "w=300&h=300&fit=pad&bg=red"),
        (Cloudinary, "c_thumb,g_face,w_90,h_90,z_0.5", "w=90&h=90&fit=cover&focal=face&facepad=4"),
        (Cloudinary, "t_card", "w=400&h=300&fit=cover"),
        (Cloudinary, "t_card/w_200", "w=200&h=150&fit=cover"),
        (Contentful, "w=333&h=217&fit=fill&f=right", "w=333&h=217&fit=cover&focal=1x0.5"),
        (Sanity, "rect=9,8,70,53&w=400&h=300", "rect=9,8,70,53&w=400&h=300&fit=fill"),
        (Thumbor, "400x300/smart", "w=400&h=300&fit=cover&focal=auto"),
        (Thumbor, "fit-in/300x300/filters:fill(red)", "w=300&h=300&fit=pad&bg=red"),
        (Imgproxy, "rs:fill:333:217", "w=333&h=217&fit=cover"),
        (Imgproxy, "rs:fill:333:217/g:sm", "w=333&h=217&fit=cover&focal=saliency"),
        (Imgproxy, "pr:card", "w=400&h=300&fit=cover"),
        (Imgproxy, "pr:card/w:300", "w=300&h=300&fit=cover"),
    ] {
        let own = plan(Dialect::Uniform, query, &source);
        assert_eq!(plan(dialect, options, &source), own, "{dialect:?} {options}");
    }
}

/// Each step is done to a picture whose pixels hold their own place.
#[test]
fn any_chain_of_crops_and_turns_keeps_the_pixels_that_its_steps_would() {
    let (mut random, probed) = (fastrand::Rng::with_seed(18), source(97, 61));
    let whole = RgbImage::from_fn(97, 61, |x, y| Rgb([x as u8, y as u8, 0]));
    for _ in 0..300 {
        let (mut picture, mut steps) = (whole.clone(), vec!["c_crop,w_97".to_owned()]);
        for _ in 0..random.usize(1..7) {
            let (width, height) = picture.dimensions();
            let (w, h) = (random.u32(1..=width), random.u32(1..=height));
            let (x, y) = (random.u32(0..=width - w), random.u32(0..=height - h));
            let cut = |x, y| imageops::crop_imm(&picture, x, y, w, h).to_image();
            let (step, next) = match random.u8(..7) {
                0 => ("a_90".into(), imageops::rotate90(&picture)),
                1 => ("a_-90".into(), imageops::rotate270(&picture)),
                2 => ("a_hflip".into(), imageops::flip_horizontal(&picture)),
                3 => ("a_vflip".into(), imageops::flip_vertical(&picture)),
                4 => (
                    format!("c_crop,g_south_east,w_{w},h_{h},x_{x},y_{y}"),
                    cut(width - w - x, height - h - y),
                ),
                5 => (
                    format!("w_2.0/c_crop,w_{},h_{},x_{},y_{}/w_0.5", 2 * w, 2 * h, 2 * x, 2 * y),
                    cut(x, y),
                ),
                _ => (format!("c_crop,w_{w},h_{h},x_{x},y_{y}"), cut(x, y)),
            };
            steps.push(step);
            picture = next;
        }
        let url = with(Dialect::Cloudinary, &steps.join("/"));
        let transform = read(Dialect::Cloudinary, &url, false).unwrap().transform_for(&probed);
        assert_eq!((transform.width, transform.height), (None, None), "{url}");
        assert!(carry_out(&transform, &whole) == picture, "{url}");
    }
}

fn carry_out(transform: &Transform, whole: &RgbImage) -> RgbImage {
    let part = match transform.region.map(|it| (it.x, it.y, it.width, it.height)) {
        Some((
            Offset::At(Length::Pixels(x)),
            Offset::At(Length::Pixels(y)),
            Length::Pixels(width),
            Length::Pixels(height),
        )) => imageops::crop_imm(whole, x, y, width, height).to_image(),
        _ => whole.clone(),
    };
    let turned = match transform.rotate {
        Rotation::None => part,
        Rotation::Quarter => imageops::rotate90(&part),
        Rotation::Half => imageops::rotate180(&part),
        Rotation::ThreeQuarters => imageops::rotate270(&part),
    };
    if transform.flip_horizontal { imageops::flip_horizontal(&turned) } else { turned }
}

#[test]
fn a_cloudinary_url_is_split_into_steps_and_a_source() {
    for (path, source) in [
        ("/demo/image/upload/c_fill,w_4/f_auto,q_auto/v17/shoes/red.jpg", "/shoes/red.jpg"),
        ("/image/upload/w_4/my_shoes/red.jpg", "/my_shoes/red.jpg"),
        ("/image/upload/my_shoes/v2/red", "/my_shoes/v2/red"),
        ("/image/upload/v1/t_shirts/red.jpg", "/t_shirts/red.jpg"),
        ("/image/upload/w_4.jpg", "/w_4.jpg"),
        ("/image/upload/s--abcdefgh--/w_4%2Ch_3//v1/a%20(1)%3F.jpg", "/a%20%281%29%3F.jpg"),
        ("/demo/images/w_4/v1/shoes/red/summer-sale.jpg", "/shoes/red.jpg"),
        (
            "/image/fetch/w_4/https:/a.test/v1/b%2520c.jpg%3Fd%3D1",
            "https://a.test/v1/b%20c.jpg?d=1",
        ),
    ] {
        let wrapped = Wrapped::of(Dialect::Cloudinary, path, "").unwrap();
        assert_eq!(wrapped.source.as_deref(), Some(source), "{path}");
    }
}

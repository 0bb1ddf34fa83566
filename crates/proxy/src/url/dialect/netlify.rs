//! Netlify's `/.netlify/images`.

use focalis_core::{Encoding, Fit, Focal, Format, Transform};

use crate::url::value::Parameters;
use crate::wire::failure::Failure;

const FITS: [(&str, Fit); 3] =
    [("contain", Fit::Contain), ("cover", Fit::Cover), ("fill", Fit::Fill)];

const FORMATS: [(&str, Format); 7] = [
    ("avif", Format::Exact(Encoding::Avif)),
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("blurhash", Format::BlurHash),
];

pub(super) fn parse(query: &str) -> Result<Transform, Failure> {
    let parameters = Parameters::of(query);
    let mut asked = Transform::default();
    asked.width = parameters.read(&["w", "width"], |value| value.foreign_side())?;
    asked.height = parameters.read(&["h", "height"], |value| value.foreign_side())?;
    asked.fit = parameters.read(&["fit"], |value| value.one_of(&FITS))?.unwrap_or(Fit::Contain);
    let position = parameters.read(&["position"], |value| {
        value.side().ok_or_else(|| value.must_be("one of center, top, bottom, left, right"))
    });
    asked.focal = position?.map_or(Focal::Center, Focal::Point);
    asked.format =
        parameters.read(&["fm"], |value| value.one_of(&FORMATS))?.unwrap_or(asked.format);
    asked.quality =
        parameters.read(&["q", "quality"], |value| value.quality())?.unwrap_or(asked.quality);
    Ok(asked)
}

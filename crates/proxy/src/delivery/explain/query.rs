//! A request in Focalis's own parameters.

use std::fmt::Display;

use focalis_core::{
    CloseUp, Corners, Distance, Encoding, Fit, Focal, Format, Length, Offset, Point, Region,
    Rotation, Text, Transform,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::url::asked::{Asked, Layer};

/// Stands in for the source where a query depends on its size.
const SAMPLE: (u32, u32) = (3000, 2000);
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b',').remove(b':');

/// The query, and remarks on what it cannot say.
pub(super) fn write(asked: &Asked) -> (String, Vec<String>) {
    let (mut writer, mut transform) = (Writer::default(), asked.transform);
    if let Some(sizing) = asked.sizing.as_ref().filter(|sizing| !sizing.is_fine_tuning()) {
        sizing.apply(SAMPLE, false, &mut transform);
        writer.remark(format!("the query is for a source of {}x{}", SAMPLE.0, SAMPLE.1));
    }
    writer.geometry(&transform);
    writer.effects(&transform);
    writer.encoding(&transform);
    for layer in &asked.layers {
        match layer {
            Layer::Named(name) => writer.pair("watermark", name),
            Layer::Picture { source, .. } => writer.remark(format!("{source} is laid over it")),
            Layer::Text(text) => writer.text(text),
        }
    }
    writer.some("metadata", asked.keep_copyright.map(|it| if it { "copyright" } else { "none" }));
    writer.some("gamut", asked.wide_gamut.map(|it| if it { "p3" } else { "srgb" }));
    match asked.download.as_deref() {
        Some("") => writer.remark("it is a download, under the source's name"),
        name => writer.some("download", name),
    }
    if !asked.varies_by.is_empty() {
        writer.remark(format!("it varies by {}", asked.varies_by.join(", ")));
    }
    (writer.pairs.join("&"), writer.remarks)
}

pub(super) fn mark_source(layer: &Layer) -> Option<&str> {
    if let Layer::Picture { source, .. } = layer { Some(source) } else { None }
}

#[derive(Default)]
struct Writer {
    pairs: Vec<String>,
    remarks: Vec<String>,
}

impl Writer {
    fn pair(&mut self, name: &str, value: impl Display) {
        self.pairs.push(format!("{name}={}", utf8_percent_encode(&value.to_string(), ESCAPED)));
    }

    fn some(&mut self, name: &str, value: Option<impl Display>) {
        value.into_iter().for_each(|value| self.pair(name, value));
    }

    fn unless<T: PartialEq + Display>(&mut self, name: &str, value: T, usual: T) {
        self.some(name, (value != usual).then_some(value));
    }

    fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }

    fn geometry(&mut self, transform: &Transform) {
        match transform.region {
            Some(Region {
                x: Offset::At(Length::Pixels(x)),
                y: Offset::At(Length::Pixels(y)),
                width: Length::Pixels(width),
                height: Length::Pixels(height),
            }) => self.pair("rect", format_args!("{x},{y},{width},{height}")),
            Some(_) => self.remark("a part is cut out, in shares of the source"),
            None => {}
        }
        let tolerance = transform.trim.map(|trim| trim.tolerance);
        self.some("trim", tolerance.map(|it| it.map_or("auto".into(), |it| it.to_string())));
        for (name, side) in [("width", transform.width), ("height", transform.height)] {
            match side {
                Some(Length::Pixels(pixels)) => self.pair(name, pixels),
                Some(Length::Fraction(share)) => {
                    self.remark(format!("the {name} is {share} of the source's"))
                }
                None => {}
            }
        }
        self.some("ar", transform.aspect);
        self.unless("dpr", transform.dpr, 1.0);
        if transform.width.or(transform.height).is_some() || transform.aspect.is_some() {
            self.fit(transform);
        }
        let degrees = match transform.rotate {
            Rotation::None => 0,
            Rotation::Quarter => 90,
            Rotation::Half => 180,
            Rotation::ThreeQuarters => 270,
        };
        self.unless("rotate", degrees, 0);
        let flips = [(transform.flip_horizontal, "h"), (transform.flip_vertical, "v")];
        self.unless("flip", &*flips.map(|(is, axis)| if is { axis } else { "" }).concat(), "");
        if transform.ignore_orientation {
            self.remark("the source's orientation is ignored");
        }
    }

    fn fit(&mut self, transform: &Transform) {
        let (name, remark) = match transform.fit {
            Fit::Contain => ("contain", None),
            Fit::ScaleUp => ("contain", Some("it is never shrunk")),
            Fit::Cover => ("cover", None),
            Fit::CoverShape | Fit::Crop => ("cover", Some("it is never enlarged")),
            Fit::Pad => ("pad", None),
            Fit::PadDown => ("pad", Some("it is never enlarged")),
            Fit::Fill => ("fill", None),
            _ => ("scale-down", None),
        };
        self.unless("fit", name, if transform.aspect.is_some() { "" } else { "scale-down" });
        self.remarks.extend(remark.map(String::from));
        if name != "cover" {
            return;
        }
        match transform.focal {
            Focal::Point(Point { x, y }) => self.pair("focal", format_args!("{x}x{y}")),
            Focal::Proportional(Point { x, y }) => {
                self.pair("focal", format_args!("{x}x{y}"));
                if [x, y].iter().any(|share| (share * 2.0).fract() != 0.0) {
                    self.remark("the point works like CSS object-position");
                }
            }
            Focal::Auto => self.pair("focal", "auto"),
            Focal::Asset => self.pair("focal", "asset"),
            Focal::Faces(_) => self.pair("focal", "face"),
            Focal::Saliency => self.pair("focal", "saliency"),
            _ => {}
        }
        match transform.close_up {
            Some(CloseUp::Padded(padding)) => self.pair("facepad", padding),
            Some(_) => self.remark("the window closes in on the faces"),
            None if transform.zoom > 1.0 => {
                self.remark(format!("the window is zoomed {:.2} times", transform.zoom))
            }
            None => {}
        }
    }

    fn effects(&mut self, transform: &Transform) {
        self.unless("page", transform.page, 1);
        self.unless("blur", transform.blur, 0.0);
        self.unless("sharpen", transform.sharpen, 0.0);
        self.unless("brightness", transform.brightness, 1.0);
        self.unless("contrast", transform.contrast, 1.0);
        self.unless("saturation", transform.saturation, 1.0);
        let background = transform.blurred_padding.then(|| "blur".into());
        self.some("background", background.or(transform.background.map(hex_colour)));
        match transform.corners {
            Corners::Rounded(radii) if radii == [radii[0]; 4] => self.unless("radius", radii[0], 0),
            Corners::Rounded(radii) => self.remark(format!("the corners' radii are {radii:?}")),
            _ => self.pair("radius", "max"),
        }
    }

    fn encoding(&mut self, transform: &Transform) {
        match transform.format {
            Format::Exact(Encoding::Avif) => self.pair("format", "avif"),
            Format::Exact(Encoding::WebP) => self.pair("format", "webp"),
            Format::Exact(Encoding::Jpeg) => self.pair("format", "jpeg"),
            Format::Exact(Encoding::Png) if transform.palette => self.pair("format", "png8"),
            Format::Exact(Encoding::Png) => self.pair("format", "png"),
            Format::Exact(Encoding::Gif) => self.pair("format", "gif"),
            Format::Original => self.pair("format", "original"),
            Format::Json => self.pair("format", "json"),
            Format::BlurHash => self.pair("format", "blurhash"),
            Format::ThumbHash => self.pair("format", "thumbhash"),
            Format::Source => self.remark("it keeps the source's format"),
            _ => {}
        }
        match transform.auto_quality {
            true => self.pair("quality", "auto"),
            false => self.unless("quality", transform.quality, Transform::default().quality),
        }
        self.unless("progressive", transform.progressive, false);
        self.unless("lossless", transform.lossless, false);
        self.unless("anim", transform.animate, true);
    }

    fn text(&mut self, text: &Text) {
        let usual = Text::new("");
        self.pair("text", &text.content);
        if let Some(Distance::Pixels(size)) = text.size {
            self.pair("text-size", size);
        }
        self.unless("text-color", hex_colour(text.colour), hex_colour(usual.colour));
        self.some("text-background", text.background.map(hex_colour));
        self.some("text-font", text.font.as_ref());
        if (text.across, text.down) != (usual.across, usual.down) {
            self.remark("the text has a place of its own");
        }
    }
}

fn hex_colour(colour: [u8; 4]) -> String {
    hex::encode(if colour[3] == 255 { &colour[..3] } else { &colour })
}

//! What a request asks for, before anything is known about the source.

/// A requested transformation. The steps apply in this order: `page`, EXIF orientation, `region`,
/// `trim`, `zoom`, `rotate`, `flip`, fitting, `blur`, `sharpen`, `brightness`, `contrast`,
/// `saturation`, padding, `corners`, flattening and overlays.
///
/// The box (`width`, `height`, `aspect`) describes the final picture, after `rotate`. `region`
/// and focal points are in the upright source, before `rotate` and `flip`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Transform {
    pub width: Option<Length>,
    pub height: Option<Length>,
    pub fit: Fit,
    pub focal: Focal,
    pub format: Format,
    /// 1 to 100 on the JPEG scale.
    pub quality: u8,
    /// Multiplies the box, which then shrinks in proportion if it passes the top size.
    pub dpr: f64,
    /// Width over height. Supplies a missing side; alone, it reshapes at the source's size.
    pub aspect: Option<f64>,
    pub region: Option<Region>,
    /// Shrinks a cropping fit's window by this factor, 1 or more, around the focal point.
    pub zoom: f64,
    /// `rotate`, the flips and a `focal` point start from the pixels as they are stored, whatever way
    /// up the file says they are.
    pub ignore_orientation: bool,
    pub rotate: Rotation,
    pub flip_horizontal: bool,
    pub flip_vertical: bool,
    /// Gaussian sigma in output pixels; 0 is off.
    pub blur: f32,
    /// Gaussian sigma of the unsharp mask in output pixels; 0 is off.
    pub sharpen: f32,
    /// RGBA behind the picture and its padding.
    pub background: Option<[u8; 4]>,
    /// `false` keeps only the first frame.
    pub animate: bool,
    /// Of a PDF or a TIFF, from 1.
    pub page: u32,
    /// Only pixels tell where a border ends: see [`Plan::is_survey`](crate::Plan::is_survey).
    pub trim: Option<Trim>,
    /// With [`Focal::Faces`], shrinks a cropping fit's window around the faces.
    pub close_up: Option<CloseUp>,
    /// As the CSS filter of that meaning, up to [`Self::MAX_TONE`]; 1 is off.
    pub brightness: f32,
    pub contrast: f32,
    pub saturation: f32,
    pub corners: Corners,
    /// Padding is filled with a blurred cover of the picture.
    pub blurred_padding: bool,
    /// A JPEG is progressive.
    pub progressive: bool,
    /// A WebP is lossless.
    pub lossless: bool,
    /// A PNG has a quantised palette.
    pub palette: bool,
    /// In place of `quality`, the lowest setting at which this picture scores 72 in SSIMULACRA2.
    pub auto_quality: bool,
    /// The source's creator, copyright and credit are kept.
    pub keep_copyright: bool,
    /// A source wider than sRGB goes out as tagged Display P3.
    pub wide_gamut: bool,
    /// `region` is what a survey has found.
    pub(crate) is_trimmed: bool,
}

impl Transform {
    pub const MAX_BLUR: f32 = 250.0;
    pub const MAX_SHARPEN: f32 = 10.0;
    pub const MAX_TONE: f32 = 4.0;

    /// Whether it asks for something that a page cannot do to an SVG by giving it a box.
    pub(crate) fn retouches(&self) -> bool {
        let is_toned = [self.brightness, self.contrast, self.saturation] != [1.0; 3];
        is_toned
            || self.trim.is_some()
            || self.is_trimmed
            || self.corners != Corners::SQUARE
            || self.blurred_padding
    }
}

impl Default for Transform {
    fn default() -> Self {
        Self {
            width: None,
            height: None,
            fit: Fit::ScaleDown,
            focal: Focal::Center,
            format: Format::Auto { fallback: None },
            quality: 75,
            dpr: 1.0,
            aspect: None,
            region: None,
            zoom: 1.0,
            ignore_orientation: false,
            rotate: Rotation::None,
            flip_horizontal: false,
            flip_vertical: false,
            blur: 0.0,
            sharpen: 0.0,
            background: None,
            animate: true,
            page: 1,
            trim: None,
            close_up: None,
            brightness: 1.0,
            contrast: 1.0,
            saturation: 1.0,
            corners: Corners::SQUARE,
            blurred_padding: false,
            progressive: false,
            lossless: false,
            palette: false,
            auto_quality: false,
            keep_copyright: false,
            wide_gamut: false,
            is_trimmed: false,
        }
    }
}

/// A distance along one side of the source.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Length {
    Pixels(u32),
    /// A share of the source's side, 0 to 1.
    Fraction(f64),
}

/// Where a region starts along one side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Offset {
    At(Length),
    /// A share of the room left over: 0 is the start, 0.5 the middle and 1 the end.
    Aligned(f64),
}

/// A part of the upright source. What hangs over the source's edge is cut off.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Region {
    pub x: Offset,
    pub y: Offset,
    pub width: Length,
    pub height: Length,
}

/// How the picture meets the box.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// Inside the box, never enlarged.
    ScaleDown,
    /// Inside the box, enlarged if need be.
    Contain,
    /// Enlarged to fit inside the box, never shrunk.
    ScaleUp,
    /// Exactly the box: cropped, and enlarged if need be.
    Cover,
    /// Cropped to the box's shape, never enlarged.
    CoverShape,
    /// Cropped to the box, never enlarged: a side shorter than the box stays whole.
    Crop,
    /// `Contain`, then padded to the box.
    Pad,
    /// `ScaleDown`, then padded to the box.
    PadDown,
    /// Stretched to the box.
    Fill,
}

/// A point in the upright source, each coordinate from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// What a cropping fit keeps.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Focal {
    Center,
    /// The window is centred on the point, then pushed back inside.
    Point(Point),
    /// The window starts at this share of the room left over, like CSS `object-position`.
    Proportional(Point),
    /// The window that keeps the faces, with room for the head, and the salient subject.
    Auto,
    /// The point stored with the asset, else `Auto`.
    Asset,
    /// The window that keeps the faces. Without any, as `Proportional` with this point.
    Faces(Point),
    /// The window that holds the most saliency.
    Saliency,
}

/// How far a window closes in on the faces.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum CloseUp {
    /// Until they fill one part in so many, 1 to 10, of its tighter side.
    Padded(f64),
    /// This share, 0 to 1, of the way from the largest window to the smallest that holds them.
    Share(f64),
}

/// The removal of a border of one colour, or of transparency.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Trim {
    /// The most that a channel may differ from the border's. `None` allows for compression noise.
    pub tolerance: Option<u8>,
    /// In sRGB. `None` takes that of a corner.
    pub colour: Option<[u8; 3]>,
    /// That corner is the bottom right one, and not the top left.
    pub from_last_corner: bool,
}

/// The outline of the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Corners {
    /// Radii in output pixels, clockwise from the top left. They shrink to fit, as in CSS.
    Rounded([u32; 4]),
    /// The ellipse that touches all four sides.
    Ellipse,
}

impl Corners {
    pub const SQUARE: Self = Self::Rounded([0; 4]);
}

/// A clockwise turn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rotation {
    None,
    Quarter,
    Half,
    ThreeQuarters,
}

/// A raster format that Focalis writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    Avif,
    WebP,
    Jpeg,
    Png,
    Gif,
}

/// What the answer should be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The best format the client accepts, else `fallback`, else the source's.
    Auto {
        fallback: Option<Encoding>,
    },
    /// The source's format whatever the client accepts, or JPEG or PNG where Focalis cannot
    /// write it. SVG passes through.
    Source,
    Exact(Encoding),
    /// The source's bytes untouched.
    Original,
    Json,
    BlurHash,
    ThumbHash,
}

/// The optional formats that a client has listed by name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Accepted {
    pub avif: bool,
    pub webp: bool,
}

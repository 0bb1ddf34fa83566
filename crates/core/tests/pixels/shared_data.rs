//! Public conformance files, against libvips. Run with `--ignored`; needs `../shared/data` and the
//! `vips` and `convert` commands.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use focalis_core::{Encoding, Error, Fit, Format};
use image::RgbaImage;
use image::imageops::{FilterType, resize};

use crate::support::{BOTH, ENCODINGS, ask, at, difference, open};

const MAY_BE_UNSUPPORTED: [(&str, &str); 2] =
    [("12bit.jpg", "12-bit JPEG"), ("lossless.jpg", "lossless JPEG")];

pub(crate) fn data(set: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data").join(set)
}

fn files() -> Vec<PathBuf> {
    let list =
        |directory: PathBuf| directory.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let is_read =
        |path: &PathBuf| path.is_dir() && (cfg!(feature = "heic") || !path.ends_with("heic"));
    let mut files: Vec<_> = list(data("formats")).filter(is_read).flat_map(list).collect();
    files.sort();
    files
}

pub(crate) fn run(program: &str, input: impl AsRef<OsStr>, arguments: &[&OsStr]) -> bool {
    let mut command = Command::new(program);
    let output = command.arg(input).args(arguments).output();
    output.unwrap_or_else(|error| panic!("{program}: {error}")).status.success()
}

/// The first frame at full size, upright and in sRGB.
fn reference(path: &Path, name: &str) -> RgbaImage {
    let directory = tempfile::tempdir().unwrap();
    let output = directory.path().join("reference.png");
    let (word, file, png) = (OsStr::new::<str>, path.as_os_str(), output.as_os_str());
    let succeeded = match name {
        // libvips does not recognise an AVIF sequence by itself, and fails on this rotation.
        "colors-animated-8bpc-alpha-exif-xmp.avif" => run("vips", "heifload", &[file, png]),
        "kimono.rotate90.avif" => return reference(&path.with_file_name("kimono.avif"), ""),
        // It reads no icons either, and gives plain CMYK a press profile, as browsers do not.
        _ if name.ends_with(".ico") || name.ends_with("-noicc.jpg") => {
            let largest =
                if name == "multiple_entries_with_different_bit_depth.ico" { 5 } else { 0 };
            run(
                "convert",
                format!("{}[{largest}]", path.display()),
                &[word("-colorspace"), word("sRGB"), png],
            )
        }
        _ if run("vipsheader", "--field=icc-profile-data", &[file]) => {
            let upright = directory.path().join("upright.v").into_os_string();
            // It does not scale alpha to another depth.
            let deep = name.starts_with("16-bit")
                || name.contains("16bit")
                || name.contains("premultiplied");
            let options = [
                "srgb",
                "--embedded",
                "--intent=perceptual",
                if deep { "--depth=16" } else { "--depth=8" },
            ]
            .map(word);
            run("vips", "autorot", &[file, &upright])
                && run("vips", "icc_transform", &[&[&upright, png], &options[..]].concat())
        }
        _ => run("vips", "autorot", &[file, png]),
    };
    assert!(succeeded, "no reference for {name}");
    as_browsers_show(name, image::open(output).unwrap().into_rgba8())
}

/// Corrects the few files on which libvips and browsers disagree.
fn as_browsers_show(name: &str, mut image: RgbaImage) -> RgbaImage {
    let correct: fn([u8; 4]) -> [u8; 4] = match name {
        // libvips shows the red picture meant for viewers without APNG. The first frame is green.
        "blend_op_over.png" => |_| [0, 255, 0, 255],
        // It paints what no frame covers in the background colour.
        "dispose-restore-background.gif" => {
            |pixel| if pixel == [0, 0, 0, 255] { [0; 4] } else { pixel }
        }
        // It leaves grey in video range.
        "fox.profile0.8bpc.yuv420.monochrome.avif" => |[grey, ..]| {
            let grey = ((f32::from(grey) - 16.0) * 255.0 / 219.0).round() as u8;
            [grey, grey, grey, 255]
        },
        // It takes premultiplied colour for straight.
        "alpha_premultiplied.jxl" => |[r, g, b, alpha]| {
            let [r, g, b] =
                [r, g, b].map(|value| (f32::from(value) * 255.0 / f32::from(alpha)) as u8);
            [r, g, b, alpha]
        },
        _ => return image,
    };
    image.pixels_mut().for_each(|pixel| pixel.0 = correct(pixel.0));
    image
}

fn on_grey(image: &RgbaImage) -> RgbaImage {
    let mut flat =
        RgbaImage::from_pixel(image.width(), image.height(), image::Rgba([128, 128, 128, 255]));
    image::imageops::overlay(&mut flat, image, 0, 0);
    flat
}

/// The mean difference in levels, at a size where resizers and lossy encoders agree.
pub(crate) fn apart(ours: &RgbaImage, theirs: &RgbaImage) -> f64 {
    let [ours, theirs] =
        [ours, theirs].map(|image| resize(&on_grey(image), 40, 40, FilterType::Triangle));
    difference(&ours, &theirs)
}

fn check(path: &Path) -> Result<(), String> {
    let (name, bytes) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read(path).unwrap());
    let request = ask(&bytes).width(200).with(|t| t.fit = Fit::Contain);
    let outcome = request.try_render();
    if path.parent().unwrap().ends_with("pngsuite-corrupt") {
        let refused = |outcome| matches!(outcome, Err(Error::Unsupported(_) | Error::Damaged(_)));
        let both = refused(outcome) && refused(ask(&bytes).format(Format::Source).try_render());
        return both.then_some(()).ok_or("a corrupt file was accepted".into());
    }
    if let Some((_, format)) = MAY_BE_UNSUPPORTED.iter().find(|(file, _)| *file == name) {
        let named =
            matches!(&outcome, Err(Error::Unsupported(message)) if message.contains(format));
        return named.then_some(()).ok_or(format!("not refused as {format}"));
    }
    let (ours, theirs) =
        (open(&outcome.map_err(|error| error.to_string())?.bytes), reference(path, name));
    let facts = ask(&bytes).describe();
    let height = (200.0 * f64::from(theirs.height()) / f64::from(theirs.width())).round() as u32;
    // libvips takes a drawing's inch for 72 pixels.
    let same_source = facts.format == "svg" || (facts.width, facts.height) == theirs.dimensions();
    if !same_source
        || ours.width() != 200
        || ours.height().abs_diff(height) > u32::from(facts.format == "svg")
    {
        return Err(format!("{:?} from {:?}", ours.dimensions(), theirs.dimensions()));
    }
    // A few pixels enlarged that much show the resizer's ringing more than the decoder's colours.
    let distance = match facts.width {
        ..=4 => apart(&ask(&bytes).image(), &theirs),
        _ => apart(&ours, &resize(&on_grey(&theirs), 200, height, FilterType::Lanczos3)),
    };
    if name.contains("hdr_rec2020") {
        // libvips shows the PQ signal as it is. Mapped to SDR, the corners are red, green and white.
        let corners = [at(&ours, 0.0, 0.0), at(&ours, 1.0, 0.0), at(&ours, 0.5, 1.0)];
        let [red, green, white] = corners.map(|[r, g, b, _]| [r, g, b].map(|value| value > 200));
        if (red, green, white) != ([true, false, false], [false, true, false], [true; 3]) {
            return Err(format!("its corners are {corners:?}"));
        }
    } else if distance > 3.0 {
        return Err(format!("{distance:.1} levels from libvips"));
    }
    for encoding in ENCODINGS {
        let grey = request.with(|t| t.background = Some([128, 128, 128, 255]));
        let request =
            if matches!(encoding, Encoding::Jpeg | Encoding::Gif) { grey } else { request };
        let encoded =
            request.to(encoding).try_render().map_err(|error| format!("{encoding:?}: {error}"))?;
        let distance = apart(&open(&encoded.bytes), &ours);
        if distance > 6.0 {
            return Err(format!("{encoding:?} is {distance:.1} levels from PNG"));
        }
    }
    ask(&bytes)
        .accepting(BOTH)
        .try_render()
        .map(drop)
        .map_err(|error| format!("at its own size: {error}"))
}

#[test]
#[ignore = "needs ../shared/data and libvips"]
fn conformance_files_match_an_independent_decoder() {
    let files = files();
    assert!(files.len() > 150);
    let failure = |path: &PathBuf| {
        check(path).err().map(|why| format!("{}: {why}", path.file_name().unwrap().display()))
    };
    let failures: Vec<_> = files.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
#[ignore = "needs ../shared/data"]
fn photographs_look_alike_from_planes_and_from_pixels() {
    let photos = data("photos").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for path in photos.filter(|path| path.extension() == Some("jpg".as_ref())) {
        let bytes = std::fs::read(&path).unwrap();
        let request = ask(&bytes).fit(Fit::Cover, 401, 799).focal(0.2, 0.2);
        let distance = apart(&request.to(Encoding::Jpeg).image(), &request.image());
        assert!(distance < 1.0, "{}: {distance:.2} levels", path.display());
    }
}

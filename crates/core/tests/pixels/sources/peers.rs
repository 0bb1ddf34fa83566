//! HEIC against libheif, and PDF against poppler. Run with `--ignored`; needs `../shared/data` and
//! the `vips`, `heif-convert` and `pdftoppm` commands.

use std::ffi::OsStr;

use focalis_core::Fit;
use image::RgbaImage;
use image::imageops::{FilterType, resize};

use super::pdf::ask_pdf;
use super::pdf_file::{brochure, packed};
use crate::shared_data::run;
use crate::support::difference;

/// What `program` makes of the file. `arguments` gets the PNG to write, without its extension.
fn made_by(program: &str, file: &[u8], arguments: impl Fn(&str, &str) -> Vec<String>) -> RgbaImage {
    let directory = tempfile::tempdir().unwrap();
    let [input, output] =
        ["in", "out"].map(|name| directory.path().join(name).display().to_string());
    std::fs::write(&input, file).unwrap();
    let arguments = arguments(&input, &output);
    let rest: Vec<_> = arguments[1..].iter().map(OsStr::new).collect();
    assert!(run(program, &arguments[0], &rest), "{program} failed");
    image::open(output + ".png").unwrap().into_rgba8()
}

fn words(line: String) -> Vec<String> {
    line.split(' ').map(String::from).collect()
}

#[test]
#[ignore = "needs poppler"]
fn a_page_matches_poppler() {
    for entries in ["", "/Rotate 270 /CropBox [8 4 88 60]"] {
        let mut objects = brochure();
        objects[2].splice(2..2, format!(" {entries}").bytes());
        // Poppler takes whatever the machine has for a standard font, so that text is made tiny.
        let size = memchr::memmem::find(&objects[3], b"14 Tf").unwrap();
        objects[3][size] = b'.';
        let file = packed(&objects);
        let theirs = made_by("pdftoppm", &file, |pdf, png| {
            words(format!("-png -singlefile -cropbox -r 720 {pdf} {png}"))
        });
        let ours = ask_pdf(&file).fit(Fit::Contain, theirs.width(), theirs.height()).image();
        assert_eq!(ours.dimensions(), theirs.dimensions());
        let [ours, theirs] = [ours, theirs].map(|it| resize(&it, 100, 100, FilterType::Triangle));
        assert!(difference(&ours, &theirs) < 1.0, "{entries}: {}", difference(&ours, &theirs));
    }
}

#[cfg(feature = "heic")]
mod heic {
    use focalis_core::Encoding;

    use super::super::heif_file::{aperture, boxed, heif, mosaic};
    use super::*;
    use crate::shared_data::{apart, data};
    use crate::support::{ask, contains};

    #[test]
    #[ignore = "needs ../shared/data and libvips"]
    fn photographs_match_libheif() {
        let files =
            ["heic", "formats/heic"].into_iter().flat_map(|set| data(set).read_dir().unwrap());
        let paths = files.map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension() != Some("tsv".as_ref())) {
            let file = std::fs::read(&path).unwrap();
            // Told to export a picture without a profile, libvips changes its colours.
            let export = if contains(&file, b"colrprof") { " --export-profile srgb" } else { "" };
            let theirs = made_by("vips", &file, |heic, png| {
                words(format!("thumbnail {heic} {png}.png 200 --height 9999{export}"))
            });
            let facts = ask(&file).describe();
            let request = ask(&file).width(200);
            assert_eq!(request.image().dimensions(), theirs.dimensions());
            let in_planes = request.to(Encoding::Jpeg).with(|t| t.quality = 89);
            for request in if facts.alpha { vec![request] } else { vec![request, in_planes] } {
                let apart = apart(&request.image(), &theirs);
                assert!(apart < 1.0, "{}: {apart}", path.display());
            }
        }
    }

    #[test]
    #[ignore = "needs heif-convert"]
    fn transforms_match_libheif() {
        for axis in [0, 1] {
            let (turn, mirror) = (boxed(b"irot", &[&[3]]), boxed(b"imir", &[&[axis]]));
            let file = heif(&mosaic(&[aperture(160, 100, (-40, 4)), turn, mirror]), &[]);
            let theirs =
                made_by("heif-convert", &file, |heic, png| words(format!("{heic} {png}.png")));
            assert!(difference(&ask(&file).image(), &theirs) < 3.0, "axis {axis}");
        }
    }
}

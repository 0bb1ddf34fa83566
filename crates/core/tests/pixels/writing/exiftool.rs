//! Metadata as other programs write and read it. Run with `--ignored`; needs `../shared/data` and
//! the `exiftool` and `transicc` commands.

use std::process::Command;

use focalis_core::{AvifEncoder, Encoding, Format};

use super::credits::KEEP;
use super::gamut::{WIDE, jpeg_in};
use super::shared;
use crate::draw::{self, fixture};
use crate::support::{Ask, ask, at};

const STILLS: [Encoding; 4] = [Encoding::Jpeg, Encoding::Png, Encoding::WebP, Encoding::Avif];

/// What exiftool prints, and the file as it leaves it.
fn exiftool(file: &[u8], arguments: &[&str]) -> (Vec<u8>, Vec<u8>) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("picture");
    std::fs::write(&path, file).unwrap();
    let output = Command::new("exiftool").args(arguments).arg(&path).output().expect("exiftool");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (output.stdout, std::fs::read(path).unwrap())
}

/// Every tag of EXIF, XMP and IPTC, and any warning.
fn tags(file: &[u8]) -> Vec<String> {
    let arguments = ["-a", "-S", "-EXIF:all", "-XMP:all", "-IPTC:all", "-Comment", "-Warning"];
    let mut lines: Vec<_> = String::from_utf8(exiftool(file, &arguments).0)
        .unwrap()
        .lines()
        .map(String::from)
        .collect();
    lines.sort();
    lines
}

const EXPECTED: [&str; 5] = [
    "Artist: Zoë",
    "Copyright: © <Zoë> & Co",
    "Creator: Zoë",
    "Credit: Agency",
    "Rights: © <Zoë> & Co",
];

fn tagged(file: &[u8], [creator, copyright, credit]: [&str; 3]) -> Vec<u8> {
    let credits = [(creator, "Zoë"), (copyright, "© <Zoë> & Co"), (credit, "Agency")];
    let credits = credits.map(|(tag, text)| format!("-{tag}={text}"));
    let private = ["-GPSLatitude=51.5", "-Make=Secret", "-XMP:City=Secret"];
    exiftool(file, &[credits.each_ref().map(String::as_str), private].concat()).1
}

const IN_EXIF: [&str; 3] = ["EXIF:Artist", "EXIF:Copyright", "XMP:Credit"];
const IN_XMP: [&str; 3] = ["XMP:Creator", "XMP:Rights", "XMP:Credit"];
const IN_IPTC: [&str; 3] = ["IPTC:By-line", "IPTC:CopyrightNotice", "IPTC:Credit"];

#[test]
#[ignore = "needs exiftool"]
fn exiftool_finds_the_credits_and_nothing_else() {
    let source = tagged(&draw::jpeg(&draw::photo(96, 64)), IN_EXIF);
    for encoding in STILLS {
        let bytes = ask(&source).width(48).to(encoding).with(KEEP).render().bytes;
        assert_eq!(tags(&bytes), EXPECTED, "{encoding:?}");
        let source = tagged(&ask(&source).width(48).to(encoding).render().bytes, IN_EXIF);
        if encoding != Encoding::Avif || cfg!(feature = "tuned") {
            let own = ask(&source).format(Format::Source).with(KEEP).render().bytes;
            assert_eq!(tags(&own), EXPECTED, "{encoding:?} as it is");
        }
    }
    let request = ask(&source).width(48).with(KEEP);
    let ravif = Ask { avif_encoder: AvifEncoder::Ravif, ..request.to(Encoding::Avif) };
    assert_eq!(tags(&ravif.render().bytes), EXPECTED);
    assert_eq!(tags(&request.to(Encoding::Gif).render().bytes), EXPECTED[2..]);
}

#[test]
#[ignore = "needs exiftool and ../shared/data"]
fn what_exiftool_writes_is_read_in_every_format() {
    let card = draw::card(96, 64);
    let mut sources = vec![
        (draw::jpeg(&card), &[IN_XMP, IN_IPTC][..]),
        (
            draw::png(&card),
            &[IN_EXIF, IN_XMP, IN_IPTC, ["PNG:Author", "PNG:Copyright", "XMP:Credit"]],
        ),
        (fixture("lzw.tiff"), &[IN_EXIF, IN_XMP, IN_IPTC]),
        (draw::save(&card, image::ImageFormat::WebP), &[IN_XMP]),
        (draw::save(&card, image::ImageFormat::Gif), &[IN_XMP]),
    ];
    if cfg!(feature = "tuned") {
        sources.push((fixture("grid.avif"), &[IN_EXIF, IN_XMP]));
    }
    if cfg!(feature = "heic") {
        sources.push((fixture("420.heic"), &[IN_EXIF, IN_XMP]));
    }
    for (index, (file, places)) in sources.iter().enumerate() {
        for place in *places {
            let source = tagged(file, *place);
            let bytes = ask(&source).width(48).to(Encoding::Jpeg).with(KEEP).render().bytes;
            assert_eq!(tags(&bytes), EXPECTED, "{index}, {place:?}");
        }
    }
    let (_, photo) =
        shared("photos").into_iter().find(|(name, _)| name.contains("lantern")).unwrap();
    let bytes = ask(&photo).width(48).with(KEEP).render().bytes;
    assert_eq!(tags(&bytes), ["Artist: mr.lee 李", "Creator: mr.lee 李"]);
}

#[test]
#[ignore = "needs exiftool and transicc"]
fn a_p3_red_is_outside_srgb_in_lcms() {
    let source = jpeg_in(&moxcms::ColorProfile::new_display_p3(), [[255, 0, 0, 255]; 4]);
    let directory = tempfile::tempdir().unwrap();
    let (profile, colour) = (directory.path().join("tag.icc"), directory.path().join("colour"));
    for encoding in &STILLS[..3] {
        let request = ask(&source).width(96).to(*encoding).with(WIDE);
        std::fs::write(&profile, exiftool(&request.render().bytes, &["-b", "-ICC_Profile"]).0)
            .unwrap();
        let [r, g, b, _] = at(&request.image(), 0.5, 0.5);
        std::fs::write(&colour, format!("{r} {g} {b}\n")).unwrap();
        let mut lcms = Command::new("transicc");
        lcms.args(["-n", "-t1", "-o*Lab", "-i"]).arg(&profile);
        let output = lcms.stdin(std::fs::File::open(&colour).unwrap()).output().expect("transicc");
        let text = String::from_utf8(output.stdout).unwrap();
        let lab: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
        // The chroma of sRGB's red is 107, and of P3's 136.
        assert!((130.0..138.0).contains(&lab[1].hypot(lab[2])), "{encoding:?}: {lab:?}");
    }
}

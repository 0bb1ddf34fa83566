//! HEIC and PDF, whose structure Focalis checks before their decoders see it.

use focalis_fuzz::{Helper, Shape, Target, words};

use crate::draw::{self, fixture};
use crate::pdf_file::{CARD_COMMANDS, brochure, file, packed, page, picture_page};

#[test]
#[cfg(feature = "heic")]
fn heic() {
    use crate::heif_file::{Item, aperture, boxed, heif, nclx};
    let names = ["420", "veiled", "grey", "422", "444", "10-bit"];
    let mut seeds = names.map(|name| fixture(&format!("{name}.heic"))).to_vec();
    let grid = Item::grid(2, 1, (150, 60), 2).with(aperture(99, 41, (3, -2)));
    let grid = grid.with(boxed(b"irot", &[&[1]])).with(boxed(b"imir", &[&[1]]));
    seeds.push(heif(&[grid, Item::coded("420.heic"), Item::coded("mirrored.heic")], &[]));
    seeds.push(heif(&[Item::coded("10-bit.heic").with(nclx(9, 18, 9, false))], &[]));
    let mut tokens = words("grid iden tmap hvc1 dimg auxl prem clap irot imir ispe idat prof nclx");
    // The starts of long Exp-Golomb codes.
    tokens.extend([&b"\0\0\x03\0\x01"[..], b"\0\0\x03\0\x80", b"\0\x01"]);
    // No shape knows boxes, and this one changes bytes where it finds no parts.
    Target { name: "heic", shape: Shape::Gif, seeds, tokens, rounds: 1000, helper: None }
        .run(crate::probe_and_render);
}

const PDF_TOKENS: &str = "<< >> [ ] ( ) < > % \\ # obj endobj stream endstream trailer xref R null \
    /Length /Filter /FlateDecode /LZW /RL /A85 /AHx /CCF /DCT /JBIG2Decode /DecodeParms /Predictor \
    /Columns /Kids /Contents /Resources /Rotate /CropBox /UserUnit /Matrix /BBox /SMask /Mask /Decode \
    /Indexed /Separation /ICCBased /Encrypt /Prev /W /IM /Do /X /P /S /G BI ID EI Do sh gs scn cm q Q W \
    re f S Tj Tf Tr d w BT ET -1 .00001 65536 4000000000";

#[test]
fn pdf() {
    let rgb = "/Width 16 /Height 16 /BitsPerComponent 8 /ColorSpace /DeviceRGB";
    let seeds = vec![
        file(&brochure(), ""),
        packed(&brochure()),
        page("/Rotate 90 /CropBox [9 9 80 50] /UserUnit 2", CARD_COMMANDS, &[]),
        picture_page(&format!("{rgb} /Filter /DCTDecode"), &draw::jpeg(&draw::card(16, 16))),
        picture_page("/Width 96 /Height 64 /Filter /JPXDecode", &fixture("card.jp2")),
        picture_page(&format!("{rgb} /Filter [/AHx /LZW]"), b"800B6050220C0C8501>"),
    ];
    let helper = Some(Helper { thread_name: "pdf", excused: &[] });
    Target {
        name: "pdf",
        shape: Shape::Xml,
        seeds,
        tokens: words(PDF_TOKENS),
        rounds: 600,
        helper,
    }
    .run(crate::probe_and_render);
}

//! Drawing a PDF's page.

use focalis_core::{Encoding, Fit, Format, Limits};
use image::ImageFormat;

use super::pdf_file::{
    CARD_COMMANDS, brochure, deflate, file, objects, packed, page, picture_page, stream,
};
use crate::draw::{self, BLUE, CARD, GREEN, RED, WHITE, YELLOW, fixture};
use crate::support::{Ask, ask, assert_near, assert_quarters, at};

pub(crate) fn ask_pdf(bytes: &[u8]) -> Ask<'_> {
    let mut limits = Limits::default();
    limits.pdf = true;
    Ask { limits, ..ask(bytes) }
}

fn replaced(file: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = memchr::memmem::find(file, old.as_bytes()).unwrap();
    [&file[..start], new.as_bytes(), &file[start + old.len()..]].concat()
}

#[test]
fn it_is_read_only_where_that_is_allowed() {
    let card = page("", CARD_COMMANDS, &[]);
    for bytes in [&card[..], b"%PDF-garbage"] {
        let refusal = ask(bytes).refusal();
        assert!(refusal.starts_with("Unsupported"), "{refusal}");
        assert!(refusal.contains("pdf = true") && refusal.contains("--pdf"), "{refusal}");
    }
    let facts = ask_pdf(&card).describe();
    assert_eq!((facts.format, facts.width, facts.height, facts.alpha), ("pdf", 192, 128, false));
    let source = ask_pdf(&card).plan().unwrap().0;
    assert!(source.is_document() && !source.is_vector());
    assert!(focalis_core::Source::from_summary(&source.summary(), &Limits::default()).is_none());
}

#[test]
fn it_is_never_sent_as_it_is() {
    let card = page("", CARD_COMMANDS, &[]);
    for format in [Format::Original, Format::Source, Format::Auto { fallback: None }] {
        let request = ask_pdf(&card).format(format);
        assert_eq!(request.plan().unwrap().1.passthrough(), None);
        assert_quarters(&request.image(), CARD, 6, format);
    }
    assert_eq!(ask_pdf(&card).fit(Fit::Cover, 400, 500).image().dimensions(), (400, 500));
    assert_eq!(ask_pdf(&card).width(900).image().width(), 900);
}

#[test]
fn it_is_drawn_sharp_at_any_size_and_window() {
    let card = page("", CARD_COMMANDS, &[]);
    let large = ask_pdf(&card).fit(Fit::Contain, 960, 960).image();
    assert_eq!((large.get_pixel(479, 100).0, large.get_pixel(480, 100).0), (RED, GREEN));
    assert_quarters(&ask_pdf(&card).width(12).image(), CARD, 1, "small");
    let window = ask_pdf(&card).rect(86, 54, 40, 20).fit(Fit::Contain, 400, 400).image();
    assert_eq!(window.dimensions(), (400, 200));
    assert_eq!((window.get_pixel(99, 99).0, window.get_pixel(100, 100).0), (RED, YELLOW));
}

#[test]
fn the_crop_box_the_rotation_and_the_unit_shape_the_page() {
    let cases = [
        ("/Rotate 90", (128, 192), [BLUE, RED, YELLOW, GREEN]),
        ("/Rotate -90", (128, 192), [GREEN, YELLOW, RED, BLUE]),
        ("/Rotate 180 /UserUnit 2.5", (480, 320), [YELLOW, BLUE, GREEN, RED]),
        ("/CropBox [200 64 48 0]", (96, 128), [GREEN, GREEN, YELLOW, YELLOW]),
        ("/CropBox [0 32 96 64] /Rotate 90", (64, 192), [RED, RED, GREEN, GREEN]),
        ("/MediaBox [-96 0 96 64]", (384, 128), [WHITE, GREEN, WHITE, YELLOW]),
    ];
    for (entries, size, colours) in cases {
        let image = ask_pdf(&page(entries, CARD_COMMANDS, &[])).image();
        assert_eq!(image.dimensions(), size, "{entries}");
        assert_quarters(&image, colours, 1, entries);
    }
    let poster = page("/UserUnit 75000", CARD_COMMANDS, &[]);
    assert_eq!(ask_pdf(&poster).describe().width, 4096);
}

#[test]
fn text_patterns_masks_and_annotations_are_drawn() {
    let image = ask_pdf(&file(&brochure(), "")).fit(Fit::Contain, 960, 640).image();
    let point = |x: u32, y: u32| image.get_pixel(10 * x, 640 - 10 * y).0;
    let expected = [
        ((19, 53), [0, 0, 0, 255], "the stem of the E"),
        ((20, 32), [127, 0, 127, 255], "the gradient"),
        ((50, 32), [0, 153, 0, 255], "the pattern"),
        ((54, 32), WHITE, "its gap"),
        ((10, 10), [0, 0, 255, 255], "the form"),
        ((30, 10), [127, 127, 255, 255], "its masked half"),
        ((66, 10), [69, 73, 32, 255], "the inline picture, which spells its own end"),
        ((87, 7), [0, 0, 255, 255], "the annotation"),
    ];
    for ((x, y), colour, what) in expected {
        assert_near(point(x, y), colour, 4, what);
    }
    assert!((56..72).filter(|x| point(*x, 52) == [0, 0, 0, 255]).count() >= 7, "the glyphs");
}

#[test]
fn a_hidden_layer_stays_hidden() {
    let layers = ["<< /Type /OCG /Name (draft) >>".into(), "<< /Type /OCG /Name (final) >>".into()];
    let commands = format!("/OC /B BDC {CARD_COMMANDS} EMC /OC /A BDC 0 g 0 0 96 64 re f EMC");
    let resources = "/Resources << /Properties << /A 5 0 R /B 6 0 R >> >>";
    let mut objects = objects(resources, stream("", commands), &layers);
    objects[0] =
        "<< /Pages 2 0 R /OCProperties << /OCGs [5 0 R 6 0 R] /D << /OFF [5 0 R] >> >> >>".into();
    assert_quarters(&ask_pdf(&file(&objects, "")).image(), CARD, 1, "");
}

#[test]
fn pictures_of_every_coding_are_drawn() {
    let card = draw::card(96, 64);
    let rgb: Vec<u8> = card.pixels().flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
    let hex = |data: &[u8]| data.iter().map(|byte| format!("{byte:02X} ")).collect::<String>();
    let runs: Vec<u8> = rgb.chunks(96).flat_map(|run| [&[95], run].concat()).collect();
    let predicted: Vec<u8> = rgb.chunks(288).flat_map(|row| [&[0], row].concat()).collect();
    let predictor = "/DecodeParms << /Predictor 15 /Colors 3 /Columns 96 >>";
    let (whole, tiff) = (deflate(&predicted), fixture("lzw.tiff"));
    let cases = [
        (String::new(), rgb.clone()),
        ("/Filter /RunLengthDecode".into(), runs),
        ("/Filter [/ASCIIHexDecode /FlateDecode]".into(), hex(&deflate(&rgb)).into()),
        (format!("/Filter /FlateDecode {predictor}"), whole.clone()),
        (
            format!("/Filter /FlateDecode {predictor}"),
            [&whole[..whole.len() - 4], b"oops"].concat(),
        ),
        (format!("/Filter /LZWDecode {}", predictor.replace("15", "2")), tiff[8..].into()),
        ("/Filter [/FlateDecode /DCTDecode]".into(), deflate(&draw::jpeg(&card))),
        ("/Filter /JPXDecode".into(), fixture("card.jp2")),
    ];
    for (coding, data) in cases {
        let entries =
            format!("/Width 96 /Height 64 /BitsPerComponent 8 /ColorSpace /DeviceRGB {coding}");
        assert_quarters(
            &ask_pdf(&picture_page(&entries, &data)).width(48).image(),
            CARD,
            6,
            coding,
        );
    }
}

#[test]
fn objects_are_found_in_streams_in_updates_and_despite_a_wrong_table() {
    let objects =
        objects("", stream("/Filter /FlateDecode", deflate(CARD_COMMANDS.as_bytes())), &[]);
    let (plain, packed) = (file(&objects, ""), packed(&objects));
    let shifted = |file: &[u8]| replaced(file, "\n", "\n% pushes all along\n");
    let misstated = replaced(&plain, "/Length ", "/Length 1");
    for (index, file) in
        [&packed, &shifted(&packed), &shifted(&plain), &misstated].iter().enumerate()
    {
        assert_quarters(&ask_pdf(file).image(), CARD, 1, index);
    }
    let previous = memchr::memmem::find(&plain, b"xref").unwrap();
    let object = [b"4 0 obj\n", &stream("", "0 0 96 64 re f")[..], b"\nendobj\n"].concat();
    let table = format!(
        "xref\n4 1\n{:010} 00000 n \ntrailer\n<< /Root 1 0 R /Prev {previous} >>\nstartxref\n{}\n%%EOF",
        plain.len(),
        plain.len() + object.len()
    );
    let updated = [&plain, &object, table.as_bytes()].concat();
    assert_eq!(at(&ask_pdf(&updated).image(), 0.2, 0.2), [0, 0, 0, 255]);
    let refusal = ask_pdf(&updated[..plain.len() + 30]).refusal();
    assert!(refusal.contains("cut short"), "what the update hid must not show: {refusal}");
}

#[test]
fn an_encrypted_or_damaged_file_says_so() {
    let card = objects("", stream("", CARD_COMMANDS), &["<< /Filter /Standard >>".into()]);
    let locked = file(&card, "/Encrypt 5 0 R");
    for file in [replaced(&locked, "\n", "\n\n\n% moved\n"), locked] {
        assert_eq!(ask_pdf(&file).refusal(), r#"Damaged("the PDF file is encrypted")"#);
    }
    let whole = file(&card, "");
    let mut files: Vec<_> =
        (5..whole.len() - 70).step_by(17).map(|end| whole[..end].to_vec()).collect();
    let rgb = "/Width 96 /Height 64 /BitsPerComponent 8 /ColorSpace /DeviceRGB /Filter /DCTDecode";
    files.extend([
        file(&card[..3], ""),
        file(&card[..2], ""),
        file(&objects("", stream("/Filter /FlateDecode", [0xff; 40]), &[]), ""),
        picture_page(rgb, &draw::save(&draw::card(96, 64), ImageFormat::Png)),
    ]);
    for (index, file) in files.iter().enumerate() {
        let refusal = ask_pdf(file).to(Encoding::Jpeg).refusal();
        assert!(refusal.starts_with("Damaged(\"the PDF file is damaged"), "{index}: {refusal}");
    }
}

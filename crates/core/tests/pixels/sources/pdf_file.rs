//! Writing small PDFs.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

/// The test card over 96×64 points.
pub(crate) const CARD_COMMANDS: &str = ".784 .157 .157 rg 0 32 48 32 re f \
    .157 .627 .235 rg 48 32 48 32 re f .157 .235 .784 rg 0 0 48 32 re f \
    .902 .824 .235 rg 48 0 48 32 re f ";

pub(crate) fn deflate(data: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn stream(entries: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    let head = format!("<< {entries} /Length {} >>\nstream\n", data.as_ref().len());
    [head.as_bytes(), data.as_ref(), b"\nendstream"].concat()
}

/// Objects are numbered from 1, and the first is the catalogue.
pub(crate) fn file(objects: &[Vec<u8>], trailer: &str) -> Vec<u8> {
    let (mut file, size) = (b"%PDF-1.7\n".to_vec(), objects.len() + 1);
    let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
    for (object, number) in objects.iter().zip(1..) {
        table += &format!("{:010} 00000 n \n", file.len());
        file.extend([format!("{number} 0 obj\n").as_bytes(), object, b"\nendobj\n"].concat());
    }
    let start = file.len();
    let end =
        format!("trailer\n<< /Size {size} /Root 1 0 R {trailer} >>\nstartxref\n{start}\n%%EOF\n");
    [file, table.into(), end.into()].concat()
}

/// One page of 96×64 points with these entries. Its content is object 4, and `more` follow.
pub(crate) fn objects(entries: &str, content: Vec<u8>, more: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let first = [
        "<< /Type /Catalog /Pages 2 0 R >>".into(),
        "<< /Type /Pages /Kids [3 0 R] /Count 1 /MediaBox [0 0 96 64] >>".into(),
        format!("<< /Type /Page /Parent 2 0 R /Contents 4 0 R {entries} >>").into(),
        content,
    ];
    [&first, more].concat()
}

pub(crate) fn page(entries: &str, commands: impl AsRef<[u8]>, more: &[Vec<u8>]) -> Vec<u8> {
    file(&objects(entries, stream("", commands), more), "")
}

/// A page that is filled by one picture.
pub(crate) fn picture_page(entries: &str, data: &[u8]) -> Vec<u8> {
    let picture = stream(&format!("/Subtype /Image {entries}"), data);
    page("/Resources << /XObject << /Im 5 0 R >> >>", "96 0 0 64 0 0 cm /Im Do", &[picture])
}

/// The same objects, with all but the streams in an object stream, and a stream for a table.
pub(crate) fn packed(objects: &[Vec<u8>]) -> Vec<u8> {
    let (mut file, bundle) = (b"%PDF-1.7\n".to_vec(), objects.len() + 1);
    let (mut rows, mut index, mut members, mut count) = (vec![[0; 4]], String::new(), vec![], 0);
    let mut put = |number: usize, object: &[u8]| {
        let [high, low] = (file.len() as u16).to_be_bytes();
        file.extend([format!("{number} 0 obj\n").as_bytes(), object, b"\nendobj\n"].concat());
        [1, high, low, 0]
    };
    for (object, number) in objects.iter().zip(1..) {
        if object.ends_with(b"endstream") {
            rows.push(put(number, object));
        } else {
            rows.push([2, 0, bundle as u8, count]);
            index += &format!("{number} {} ", members.len());
            members.extend([&object[..], b" "].concat());
            count += 1;
        }
    }
    let entries = format!("/Type /ObjStm /N {count} /First {} /Filter /FlateDecode", index.len());
    rows.push(put(bundle, &stream(&entries, deflate(&[index.into_bytes(), members].concat()))));
    let above = [[0; 4]].into_iter().chain(rows.clone());
    let predicted = rows.iter().zip(above).flat_map(|(row, above): (_, [u8; 4])| {
        [2].into_iter().chain((0..4).map(move |i| row[i].wrapping_sub(above[i])))
    });
    let entries = format!(
        "/Type /XRef /Size {} /W [1 2 1] /Root 1 0 R /Filter /FlateDecode \
         /DecodeParms << /Predictor 12 /Columns 4 >>",
        rows.len()
    );
    let [_, high, low, _] = put(bundle + 1, &stream(&entries, deflate(&Vec::from_iter(predicted))));
    [file, format!("startxref\n{}\n%%EOF\n", u16::from_be_bytes([high, low])).into()].concat()
}

/// Text, a gradient, a pattern, a masked form, a Type 3 glyph, an inline picture and an annotation.
pub(crate) fn brochure() -> Vec<Vec<u8>> {
    let entries = "/Annots [<< /Subtype /Stamp /Rect [80 2 94 12] /F 4 /AP << /N 6 0 R >> >>] \
        /Resources << /Font << /F1 << /Type /Font /Subtype /Type1 /BaseFont /Helvetica-Bold >> \
        /F2 << /Type /Font /Subtype /Type3 /FontBBox [0 0 1 1] /FontMatrix [1 0 0 1 0 0] \
        /FirstChar 65 /LastChar 65 /Widths [1.5] /CharProcs << /A 8 0 R >> \
        /Encoding << /Differences [65 /A] >> >> >> /Pattern << /P 5 0 R >> /XObject << /X 6 0 R >> \
        /ExtGState << /G << /SMask << /S /Luminosity /G 7 0 R >> >> >> \
        /Shading << /S << /ShadingType 2 /ColorSpace /DeviceRGB /Coords [0 0 40 0] /Function \
        << /FunctionType 2 /Domain [0 1] /N 1 /C0 [1 0 0] /C1 [0 0 1] >> >> >> >>";
    let commands = "BT /F1 14 Tf 4 48 Td (WEI \\(1\\)) Tj /F2 8 Tf [(A) -500 <41>] TJ ET \
        q 0 24 40 16 re W n /S sh Q q /Pattern cs /P scn 48 24 40 16 re f Q \
        q /G gs 4 0 0 2 0 0 cm /X Do Q [3 2] 0 d 2 w 44 4 m 50 20 56 20 60 4 c S \
        q 12 0 0 12 64 4 cm BI /W 2 /H 1 /BPC 8 /CS /RGB ID EI ~ ! EI Q";
    let form = "/Subtype /Form /BBox [0 0 10 10]";
    let more = [
        stream(
            "/PatternType 1 /PaintType 1 /TilingType 1 /BBox [0 0 8 8] /XStep 8 /YStep 8 /Resources << >>",
            "0 .6 0 rg 0 0 4 8 re f",
        ),
        stream(form, "0 0 1 rg 0 0 10 10 re f"),
        stream(
            "/Subtype /Form /BBox [0 0 96 64] /Group << /S /Transparency /CS /DeviceGray >>",
            "1 g 0 0 20 20 re f .5 g 20 0 20 20 re f",
        ),
        stream("", "1.5 0 0 0 1 1 d1 0 0 1 1 re f"),
    ];
    objects(entries, stream("", commands), &more)
}

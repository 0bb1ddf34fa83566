//! `metadata=copyright`.

use focalis_core::{AvifEncoder, Encoding, Format, Transform};
use jpeg_encoder::ColorType;
use resvg::usvg::roxmltree::Document;

use crate::draw::{self, SECRET};
use crate::support::{Ask, ENCODINGS, ask, contains, open};

pub(super) const KEEP: fn(&mut Transform) = |t| t.keep_copyright = true;
const ALL: [&str; 4] = ["Zoë <A&B>", "李", "© 2024 Zoë", "An Agency"];

fn packet(properties: &str) -> Vec<u8> {
    format!(
        r#"<x:xmpmeta xmlns:x="adobe:ns:meta/">
        <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
        <r:Description xmlns:d="http://purl.org/dc/elements/1.1/" p:City="SECRET-PLACE"
          xmlns:p="http://ns.adobe.com/photoshop/1.0/" p:Credit="An Agency">{properties}
        </r:Description></r:RDF></x:xmpmeta>"#
    )
    .into()
}

fn xmp() -> Vec<u8> {
    packet(
        r#"<p:Parts><r:Description><d:rights>SECRET-PLACE</d:rights></r:Description></p:Parts>
        <!-- <a> --><d:creator><r:Seq><r:li>Zoë &lt;A&amp;B></r:li><r:li>李</r:li></r:Seq></d:creator>
        <d:rights><r:Alt><r:li xml:lang="de">Rechte</r:li>
        <r:li xml:lang="x-default">© 2024 Zoë</r:li></r:Alt></d:rights>"#,
    )
}

fn exif(artist: &[u8], copyright: &[u8]) -> Vec<u8> {
    let (mut block, mut values) = (b"II*\0\x08\0\0\0\x03\0".to_vec(), Vec::new());
    for (tag, value) in [(270u16, SECRET), (315, artist), (33432, copyright)] {
        let [count, offset] = [value.len(), 50 + values.len()].map(|n| (n as u32).to_le_bytes());
        block.extend([&tag.to_le_bytes()[..], &[2, 0], &count, &offset].concat());
        values.extend(value);
    }
    [block, vec![0; 4], values].concat()
}

fn iptc() -> Vec<u8> {
    let set = |id, text: &[u8]| [&[0x1c, 2, id, 0, text.len() as u8], text].concat();
    let named = [80, 80, 116, 110].into_iter().zip(ALL).map(|(id, text)| set(id, text.as_bytes()));
    let records: Vec<u8> = [set(90, SECRET)].into_iter().chain(named).flatten().collect();
    let start = b"Photoshop 3.0\08BIM\x03\xed\x02ab\0\0\0\0\x01x\08BIM\x04\x04\0\0";
    [&start[..], &(records.len() as u32).to_be_bytes(), &records].concat()
}

fn jpeg(segments: &[(u8, &[u8])]) -> Vec<u8> {
    draw::jpeg_with(&draw::photo(96, 64), ColorType::Rgba, |encoder| {
        segments.iter().for_each(|(n, data)| encoder.add_app_segment(*n, data.to_vec()).unwrap())
    })
}

fn png_with_xmp(packet: &[u8]) -> Vec<u8> {
    let text = [b"XML:com.adobe.xmp\0\0\0\0\0", packet].concat();
    draw::png_with(&draw::photo(96, 64), &[(b"iTXt", &text)])
}

fn sources() -> Vec<Vec<u8>> {
    let (photo, mut webp) = (draw::photo(96, 64), Vec::new());
    let mut encoder = image_webp::WebPEncoder::new(&mut webp);
    encoder.set_xmp_metadata(xmp());
    encoder.encode(&photo, 96, 64, image_webp::ColorType::Rgba8).unwrap();
    let hex: String = iptc().iter().map(|byte| format!("{byte:02x}")).collect();
    let raw = format!("Raw profile type iptc\0\niptc\n{:8}\n{hex}\n", hex.len() / 2);
    vec![
        jpeg(&[(1, &[&b"http://ns.adobe.com/xap/1.0/\0"[..], &xmp()].concat())]),
        jpeg(&[(13, &iptc())]),
        png_with_xmp(&xmp()),
        draw::png_with(&photo, &[(b"tEXt", raw.as_bytes())]),
        webp,
    ]
}

/// The texts in a file's XMP.
fn texts(file: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(file);
    let Some((start, end)) = text.find("<x:xmpmeta").zip(text.find("<?xpacket end")) else {
        return Vec::new();
    };
    let document = Document::parse(&text[start..end]).unwrap();
    document.descendants().filter(|node| node.is_text()).map(|n| n.text().unwrap().into()).collect()
}

fn kept(source: &[u8]) -> Vec<String> {
    texts(&ask(source).width(8).to(Encoding::Jpeg).with(KEEP).render().bytes)
}

#[test]
fn credits_and_nothing_else_go_from_every_format_to_every_format() {
    for (index, source) in sources().iter().enumerate() {
        for encoding in ENCODINGS {
            let request = ask(source).width(48).to(encoding);
            let (bytes, plain) = (request.with(KEEP).render().bytes, request.render().bytes);
            assert_eq!(texts(&bytes), ALL, "{index} to {encoding:?}");
            assert!(!contains(&bytes, SECRET) && !contains(&plain, b"Agency"));
            if encoding != Encoding::Avif || cfg!(feature = "tuned") {
                assert_eq!(open(&bytes), open(&plain), "{index} to {encoding:?}");
                assert_eq!(kept(&bytes), ALL, "{index} through {encoding:?}");
            }
        }
    }
}

#[test]
fn alpha_and_frames_survive_beside_credits() {
    let padded = png_with_xmp(&xmp());
    let padded = ask(&padded).fit(focalis_core::Fit::Pad, 50, 50);
    let mut requests =
        vec![padded.to(Encoding::WebP), padded.to(Encoding::WebP).with(|t| t.lossless = true)];
    if cfg!(feature = "tuned") {
        let avif = padded.to(Encoding::Avif);
        requests.extend([avif, Ask { avif_encoder: AvifEncoder::Ravif, ..avif }]);
    }
    for request in requests {
        assert_eq!(request.with(KEEP).image(), request.image());
        assert_eq!(texts(&request.with(KEEP).render().bytes), ALL);
    }
    let mut animation = crate::animation::partial_frames(None);
    let landing: Vec<u8> = [1].into_iter().chain((0..=255).rev()).chain(*b"\0;").collect();
    animation.pop();
    animation.extend([&b"\x21\xff\x0bXMP DataXMP"[..], &xmp(), &landing].concat());
    let bytes = ask(&animation).width(48).to(Encoding::WebP).with(KEEP).render().bytes;
    assert_eq!(texts(&bytes), ALL);
    assert_eq!(webp::AnimDecoder::new(&bytes).decode().unwrap().len(), 4);
}

#[test]
fn a_source_that_stands_in_keeps_its_pixels_and_its_credits() {
    let mut sources = sources();
    if cfg!(feature = "tuned") {
        sources.push(ask(&sources[0]).to(Encoding::Avif).with(KEEP).render().bytes.into());
    }
    for source in sources {
        let rendered = ask(&source).format(Format::Source).with(KEEP).render();
        assert_eq!(texts(&rendered.bytes), ALL, "{}", rendered.content_type);
        assert!(!contains(&rendered.bytes, SECRET));
        assert_eq!(open(&rendered.bytes), open(&source));
    }
}

#[test]
fn a_source_without_credits_gains_nothing() {
    let source = draw::oriented_jpeg(&draw::card(96, 64), 6);
    for request in ENCODINGS.map(|encoding| ask(&source).to(encoding)) {
        assert_eq!(request.with(KEEP).render().bytes, request.render().bytes);
    }
}

#[test]
fn exif_text_is_decoded_cleaned_and_bounded() {
    let of = |artist: &[u8], notice: &[u8]| {
        kept(&draw::png_with(&draw::card(16, 16), &[(b"eXIf", &exif(artist, notice))]))
    };
    assert_eq!(of(b"Zo\xeb\x01B  \0left over", b" \0\xa9 Editor\0"), ["Zoë B", "© Editor"]);
    assert_eq!(of(b"        \0", b"\0left over"), [""; 0]);
    let long = of("李".repeat(9000).as_bytes(), "&".repeat(90_000).as_bytes());
    assert_eq!(long, ["李".repeat(85), "&".repeat(2000)]);
}

#[test]
fn xmp_that_is_built_to_exhaust_counts_as_absent() {
    assert_eq!(kept(&png_with_xmp(&packet(""))), ["An Agency"]);
    let attributes: String = (0..20_000).map(|n| format!(" a{n}=''")).collect();
    for properties in [
        "<a>".repeat(19_000) + &"</a>".repeat(19_000),
        "<a b='/>'><!-- </a> -->".repeat(9000) + &"</a>".repeat(9000),
        format!("<a{attributes}/>"),
        "<a/>".repeat(200_000),
    ] {
        assert_eq!(kept(&png_with_xmp(&packet(&properties))), [""; 0]);
    }
}

#[test]
fn damaged_metadata_never_fails_a_render() {
    let mut random = fastrand::Rng::with_seed(7);
    let blocks = [
        (1, [&b"Exif\0\0"[..], &exif(b"An Artist\0", b"A Notice\0")].concat()),
        (1, [&b"http://ns.adobe.com/xap/1.0/\0"[..], &xmp()].concat()),
        (13, iptc()),
    ];
    for round in 0..600 {
        let (number, mut block) = blocks[round % 3].clone();
        for _ in 0..3 {
            let at = random.usize(..block.len());
            block[at] = [0, 255, b'<', random.u8(..)][random.usize(..4)];
        }
        block.truncate(random.usize(..4 * block.len()));
        assert!(kept(&jpeg(&[(number, &block)])).len() <= ALL.len());
    }
}

//! Credits in an XMP packet.

use resvg::usvg::roxmltree::{Document, Node};

use super::LONGEST_BLOCK;
use super::credits::Credits;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const DUBLIN_CORE: &str = "http://purl.org/dc/elements/1.1/";
const PHOTOSHOP: &str = "http://ns.adobe.com/photoshop/1.0/";
const XML: &str = "http://www.w3.org/XML/1998/namespace";

pub(super) fn read(packet: &[u8]) -> Option<Credits> {
    let text = String::from_utf8_lossy(packet.get(..LONGEST_BLOCK).unwrap_or(packet));
    // Padding of any kind may follow the last tag.
    let text = text.get(text.find('<')?..=text.rfind('>')?)?;
    check_size(text)?;
    let document = Document::parse(text).ok()?;
    let root = document.descendants().find(|node| node.has_tag_name((RDF, "RDF")))?;
    let mut credits = Credits::default();
    // Deeper descriptions are of other pictures, which went into this one.
    for description in root.children().filter(Node::is_element) {
        let texts = |name| values(description, name).into_iter().map(str::as_bytes);
        texts((DUBLIN_CORE, "creator")).for_each(|name| credits.add_creator(name));
        texts((DUBLIN_CORE, "rights")).for_each(|notice| credits.add_copyright(notice));
        texts((PHOTOSHOP, "Credit")).for_each(|line| credits.add_credit(line));
    }
    Some(credits)
}

/// A property is an attribute, an element with text, or a list. The default language comes first.
fn values<'a>(description: Node<'a, '_>, name: (&'static str, &'static str)) -> Vec<&'a str> {
    let Some(property) = description.children().find(|node| node.has_tag_name(name)) else {
        return description.attribute(name).into_iter().collect();
    };
    let mut items: Vec<_> =
        property.descendants().filter(|node| node.has_tag_name((RDF, "li"))).collect();
    items.sort_by_key(|item| item.attribute((XML, "lang")) != Some("x-default"));
    items.iter().chain([&property]).filter_map(Node::text).collect()
}

/// The parser recurses for each level, sets memory aside for each `<` and `=`, and compares an
/// element's attributes and namespaces in pairs.
fn check_size(mut rest: &str) -> Option<()> {
    const MOST_LEVELS: i32 = 64;
    const MOST_MARKS: usize = 40_000;
    const MOST_NAMESPACES: usize = 200;
    const MOST_PAIRS: usize = 1_000_000;
    let marks = memchr::memchr2_iter(b'<', b'=', rest.as_bytes()).count();
    (marks <= MOST_MARKS && rest.matches("xmlns").count() <= MOST_NAMESPACES).then_some(())?;
    let (mut level, mut pairs) = (0, 0);
    while let Some((_, tag)) = rest.split_once('<') {
        let passages = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("/", ">")];
        let passage = |(start, end)| Some((tag.strip_prefix(start)?, end));
        if let Some((inside, end)) = passages.into_iter().find_map(passage) {
            level -= i32::from(end == ">");
            rest = inside.split_once(end)?.1;
            continue;
        }
        rest = tag;
        for attributes in 0.. {
            let (before, after) = rest.split_at(rest.find(['"', '\'', '>'])?);
            let (mark, after) = after.split_at(1);
            if mark == ">" {
                (rest, level) = (after, level + i32::from(!before.ends_with('/')));
                break;
            }
            (rest, pairs) = (after.split_once(mark)?.1, pairs + attributes);
        }
        (level <= MOST_LEVELS && pairs <= MOST_PAIRS).then_some(())?;
    }
    Some(())
}

pub(super) fn write(Credits { creators, copyright, credit }: &Credits) -> Option<Vec<u8>> {
    let escaped = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let mut properties = String::new();
    if !creators.is_empty() {
        let item = |name: &String| format!("<rdf:li>{}</rdf:li>", escaped(name));
        let items: String = creators.iter().map(item).collect();
        properties += &format!("<dc:creator><rdf:Seq>{items}</rdf:Seq></dc:creator>");
    }
    if let Some(notice) = copyright {
        let item = format!(r#"<rdf:li xml:lang="x-default">{}</rdf:li>"#, escaped(notice));
        properties += &format!("<dc:rights><rdf:Alt>{item}</rdf:Alt></dc:rights>");
    }
    if let Some(line) = credit {
        properties += &format!("<photoshop:Credit>{}</photoshop:Credit>", escaped(line));
    }
    (!properties.is_empty()).then(|| {
        format!(
            "<?xpacket begin=\"\u{feff}\" id=\"W5M0MpCehiHzreSzNTczkc9d\"?>\
             <x:xmpmeta xmlns:x=\"adobe:ns:meta/\"><rdf:RDF xmlns:rdf=\"{RDF}\">\
             <rdf:Description rdf:about=\"\" xmlns:dc=\"{DUBLIN_CORE}\" xmlns:photoshop=\"{PHOTOSHOP}\">\
             {properties}</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end=\"r\"?>"
        )
        .into()
    })
}

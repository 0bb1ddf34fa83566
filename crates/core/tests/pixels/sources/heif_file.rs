//! HEIF files, put together from the coded pictures of the fixtures.

use crate::draw::fixture;

pub(crate) fn boxed(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let payload = parts.concat();
    [&words(&[payload.len() as u32 + 8])[..], name, &payload].concat()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn shorts(shorts: &[u16]) -> Vec<u8> {
    shorts.iter().flat_map(|short| short.to_be_bytes()).collect()
}

pub(crate) fn size(width: u32, height: u32) -> Vec<u8> {
    boxed(b"ispe", &[&words(&[0, width, height])])
}

/// The offset is that of its middle from the picture's.
pub(crate) fn aperture(width: u32, height: u32, (right, down): (i32, i32)) -> Vec<u8> {
    boxed(b"clap", &[&words(&[width, 1, height, 1, right as u32, 1, down as u32, 1])])
}

pub(crate) fn nclx(primaries: u16, transfer: u16, matrix: u16, full_range: bool) -> Vec<u8> {
    boxed(
        b"colr",
        &[b"nclx", &shorts(&[primaries, transfer, matrix]), &[u8::from(full_range) << 7]],
    )
}

pub(crate) fn companion(urn: &str) -> Vec<u8> {
    boxed(b"auxC", &[&[0; 4], urn.as_bytes(), &[0]])
}

#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) kind: [u8; 4],
    pub(crate) data: Vec<u8>,
    pub(crate) properties: Vec<Vec<u8>>,
    /// Items are numbered from 1, and the first is the primary.
    pub(crate) references: Option<([u8; 4], Vec<u16>)>,
}

impl Item {
    /// The 96×64 picture of an opaque fixture.
    pub(crate) fn coded(name: &str) -> Self {
        let file = fixture(name);
        let find = |name: &[u8]| file.windows(4).position(|it| it == name).unwrap();
        let start = find(b"hvcC") - 4;
        let length = u32::from_be_bytes(file[start..start + 4].try_into().unwrap()) as usize;
        let properties = vec![file[start..start + length].to_vec(), size(96, 64)];
        Self {
            kind: *b"hvc1",
            data: file[find(b"mdat") + 4..].into(),
            properties,
            references: None,
        }
    }

    /// Its tiles are the items from `first` on.
    pub(crate) fn grid(columns: u8, rows: u8, (width, height): (u16, u16), first: u16) -> Self {
        let tiles = (first..first + u16::from(columns) * u16::from(rows)).collect();
        Self {
            kind: *b"grid",
            data: [vec![0, 0, rows - 1, columns - 1], shorts(&[width, height])].concat(),
            properties: vec![size(width.into(), height.into())],
            references: Some((*b"dimg", tiles)),
        }
    }

    pub(crate) fn with(mut self, property: Vec<u8>) -> Self {
        self.properties.push(property);
        self
    }
}

/// Each item's data is in two extents. `extra` are further references: kind, from and to.
pub(crate) fn heif(items: &[Item], extra: &[(&[u8; 4], u16, u16)]) -> Vec<u8> {
    let head = |data_start: u32| {
        let count = items.len() as u16;
        let (mut kinds, mut places, mut links) = (Vec::new(), Vec::new(), Vec::new());
        let (mut properties, mut associations) = (Vec::<&[u8]>::new(), Vec::new());
        let mut offset = data_start;
        for (item, id) in items.iter().zip(1..) {
            let hidden = u8::from(id > 1);
            kinds
                .extend(boxed(b"infe", &[&[2, 0, 0, hidden], &shorts(&[id, 0]), &item.kind, &[0]]));
            let length = item.data.len() as u32;
            places.extend(
                [shorts(&[id, 0, 2]), words(&[offset, 3, offset + 3, length - 3])].concat(),
            );
            offset += length;
            if let Some((kind, to)) = &item.references {
                links.extend(boxed(kind, &[&shorts(&[id, to.len() as u16]), &shorts(to)]));
            }
            associations.extend([&shorts(&[id])[..], &[item.properties.len() as u8]].concat());
            for property in &item.properties {
                if !properties.contains(&&property[..]) {
                    properties.push(property);
                }
                associations
                    .push(1 + properties.iter().position(|it| it == property).unwrap() as u8);
            }
        }
        links.extend(
            extra.iter().flat_map(|(kind, from, to)| boxed(kind, &[&shorts(&[*from, 1, *to])])),
        );
        let associations = boxed(b"ipma", &[&words(&[0, count.into()]), &associations]);
        let index = [
            boxed(b"hdlr", &[&[0; 8], b"pict", &[0; 13]]),
            boxed(b"pitm", &[&shorts(&[0, 0, 1])]),
            boxed(b"iloc", &[&shorts(&[0, 0, 0x4400, count]), &places]),
            boxed(b"iinf", &[&shorts(&[0, 0, count]), &kinds]),
            boxed(b"iref", &[&[0; 4], &links]),
            boxed(b"iprp", &[&boxed(b"ipco", &properties), &associations]),
        ];
        [boxed(b"ftyp", &[b"heic\0\0\0\0mif1heic"]), boxed(b"meta", &[&[0; 4], &index.concat()])]
            .concat()
    };
    let data: Vec<_> = items.iter().map(|item| &item.data[..]).collect();
    [head(head(0).len() as u32 + 8), boxed(b"mdat", &data)].concat()
}

/// Cards and their mirror images in three columns and two rows, cut to 280×120.
pub(crate) fn mosaic(properties: &[Vec<u8>]) -> Vec<Item> {
    let grid = properties.iter().cloned().fold(Item::grid(3, 2, (280, 120), 2), Item::with);
    let tiles = ["420", "420", "mirrored", "mirrored", "420", "420"];
    [grid].into_iter().chain(tiles.map(|name| Item::coded(&format!("{name}.heic")))).collect()
}

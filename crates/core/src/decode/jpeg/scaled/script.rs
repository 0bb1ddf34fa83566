//! A file's frame and scans, if they are all of the kinds that this decoder reads.

use super::codes::Definition;

/// libjpeg-turbo refuses more.
const LONGEST_SIDE: usize = 65_500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Sequential,
    FirstDc,
    RefiningDc,
    FirstAc,
    RefiningAc,
}

pub(super) struct Component {
    id: u8,
    /// Its blocks in an MCU, across and down.
    pub(super) factors: (usize, usize),
    quantiser_index: usize,
    /// In zigzag order, as it was at the component's first scan.
    pub(super) quantiser: [u16; 64],
    /// For each coefficient that has been sent, the number of its bits that are still to come.
    bits_to_come: [Option<u8>; 64],
}

/// A component's part in a scan.
pub(super) struct Member<'a> {
    pub(super) component: usize,
    pub(super) dc: Option<Definition<'a>>,
    pub(super) ac: Option<Definition<'a>>,
}

pub(super) struct ScanHeader<'a> {
    pub(super) pass: Pass,
    pub(super) members: Vec<Member<'a>>,
    /// The first and last coefficient.
    pub(super) band: (usize, usize),
    /// The lowest bit that is sent.
    pub(super) shift: u32,
    pub(super) restart_interval: usize,
    pub(super) data: &'a [u8],
}

#[derive(Default)]
pub(super) struct Script<'a> {
    pub(super) size: (usize, usize),
    pub(super) is_progressive: bool,
    pub(super) components: Vec<Component>,
    pub(super) scans: Vec<ScanHeader<'a>>,
    quantisers: [Option<[u16; 64]>; 4],
    /// For DC, then for AC.
    tables: [[Option<Definition<'a>>; 4]; 2],
    restart_interval: usize,
}

impl<'a> Script<'a> {
    /// Each segment starts with its marker, and a scan's ends with its data.
    pub(super) fn read(segments: impl IntoIterator<Item = &'a [u8]>) -> Option<Self> {
        let mut script = Self::default();
        for segment in segments {
            let ([_, marker, length @ ..], rest) = segment.split_first_chunk::<4>()?;
            let (payload, data) = rest.split_at_checked(number(*length).checked_sub(2)?)?;
            match marker {
                0xc0..=0xc2 if script.components.is_empty() => script.frame(*marker, payload)?,
                0xc4 => script.huffman_tables(payload)?,
                0xda => script.scan(payload, data)?,
                0xdb => script.quantisers(payload)?,
                0xdd => script.restart_interval = number(payload.try_into().ok()?),
                0xe0..=0xef => {}
                _ => return None,
            }
        }
        // libjpeg-turbo smooths a picture that lacks some bits.
        let is_whole = script.components.iter().all(|it| it.bits_to_come == [Some(0); 64]);
        (is_whole && !script.scans.is_empty()).then_some(script)
    }

    fn frame(&mut self, marker: u8, payload: &[u8]) -> Option<()> {
        let [8, h1, h0, w1, w0, count, components @ ..] = payload else { return None };
        (self.size, self.is_progressive) =
            ((number([*w1, *w0]), number([*h1, *h0])), marker == 0xc2);
        let (components, []) = components.as_chunks::<3>() else { return None };
        let is_usual = match components {
            [[_, factors, _]] => matches!((factors >> 4, factors & 15), (1..=4, 1..=4)),
            [[y, 0x11 | 0x12 | 0x21 | 0x22, _], [cb, 0x11, _], [cr, 0x11, _]] => {
                y != cb && y != cr && cb != cr
            }
            _ => false,
        };
        self.components.extend(components.iter().map(|&[id, factors, quantiser]| Component {
            id,
            // A component that is alone comes a block at a time, whatever it says.
            factors: if *count == 1 {
                (1, 1)
            } else {
                ((factors >> 4).into(), (factors & 15).into())
            },
            quantiser_index: quantiser.into(),
            quantiser: [0; 64],
            bits_to_come: [None; 64],
        }));
        let fits = [self.size.0, self.size.1].iter().all(|side| (1..=LONGEST_SIDE).contains(side));
        (is_usual && fits && components.len() == usize::from(*count)).then_some(())
    }

    fn huffman_tables(&mut self, mut payload: &'a [u8]) -> Option<()> {
        while let Some((name, rest)) = payload.split_first() {
            let (counts, rest) = rest.split_first_chunk::<16>()?;
            let count = counts.iter().copied().map(usize::from).sum();
            let (symbols, rest) = rest.split_at_checked(count).filter(|_| count <= 256)?;
            let class = self.tables.get_mut(usize::from(name >> 4))?;
            *class.get_mut(usize::from(name & 15))? = Some(Definition { counts, symbols });
            payload = rest;
        }
        Some(())
    }

    fn quantisers(&mut self, mut payload: &[u8]) -> Option<()> {
        while let Some((name, rest)) = payload.split_first() {
            let width = *[1, 2].get(usize::from(name >> 4))?;
            let (values, rest) = rest.split_at_checked(64 * width)?;
            let value = |place: usize| {
                values[place * width..][..width]
                    .iter()
                    .fold(0, |sum, byte| sum << 8 | u16::from(*byte))
            };
            *self.quantisers.get_mut(usize::from(name & 15))? = Some(std::array::from_fn(value));
            payload = rest;
        }
        Some(())
    }

    fn scan(&mut self, payload: &[u8], data: &'a [u8]) -> Option<()> {
        let [count @ 1..=3, selectors @ .., first, last, bits] = payload else { return None };
        let (earlier, shift) = if self.is_progressive { (bits >> 4, bits & 15) } else { (0, 0) };
        let (pass, band) = match (usize::from(*first), usize::from(*last)) {
            _ if !self.is_progressive => (Pass::Sequential, (0, 63)),
            _ if shift > 13 || (earlier > 0 && earlier != shift + 1) => return None,
            (0, 0) => (if earlier == 0 { Pass::FirstDc } else { Pass::RefiningDc }, (0, 0)),
            (first @ 1.., last @ ..64) if first <= last && *count == 1 => {
                (if earlier == 0 { Pass::FirstAc } else { Pass::RefiningAc }, (first, last))
            }
            _ => return None,
        };
        if selectors.len() != 2 * usize::from(*count) {
            return None;
        }
        let mut members = Vec::new();
        // One iterator for all, since the members must come in the frame's order.
        let mut components = self.components.iter_mut().enumerate();
        for [id, tables] in selectors.as_chunks::<2>().0 {
            let (index, component) = components.find(|(_, component)| component.id == *id)?;
            if component.bits_to_come[0].is_none() {
                let quantiser = self.quantisers.get(component.quantiser_index)?;
                component.quantiser = quantiser.filter(|_| band.0 == 0)?;
            }
            for to_come in &mut component.bits_to_come[band.0..=band.1] {
                if to_come.replace(shift) != (earlier > 0).then_some(earlier) {
                    return None;
                }
            }
            let table = |class: usize, index: u8| *self.tables[class].get(usize::from(index))?;
            members.push(Member {
                component: index,
                dc: table(0, tables >> 4),
                ac: table(1, tables & 15),
            });
        }
        let (shift, restart_interval) = (shift.into(), self.restart_interval);
        self.scans.push(ScanHeader { pass, members, band, shift, restart_interval, data });
        Some(())
    }
}

fn number(bytes: [u8; 2]) -> usize {
    u16::from_be_bytes(bytes).into()
}

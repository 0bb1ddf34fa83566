//! Writes random coefficients with any scan script, sampling, restart interval and code lengths,
//! which no encoder at hand will do.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::super::segments::{HUFFMAN_TABLES, RESTART_INTERVAL, START_OF_SCAN, join, segment};

/// In zigzag order.
type Block = [i16; 64];

pub(super) struct Component {
    pub(super) factors: (usize, usize),
    pub(super) quantiser: [u8; 64],
    /// By row, then by column.
    pub(super) blocks: Vec<Vec<Block>>,
}

pub(super) struct Picture {
    pub(super) size: (usize, usize),
    pub(super) components: Vec<Component>,
}

struct Scan {
    members: Vec<usize>,
    band: RangeInclusive<usize>,
    is_refining: bool,
    shift: u8,
}

impl Picture {
    /// Without `luma` factors it is grey.
    pub(super) fn random(
        random: &mut Rng,
        size: (usize, usize),
        luma: Option<(usize, usize)>,
    ) -> Self {
        let most = luma.unwrap_or((1, 1));
        let factors = [most, (1, 1), (1, 1)].into_iter().take(if luma.is_some() { 3 } else { 1 });
        let flat_in_100 = [0, 50, 98][random.usize(..3)];
        let component = |factors: (usize, usize)| {
            let quantiser = std::array::from_fn(|_| random.u8(1..=2));
            let mut block = || {
                let mut block = [0; 64];
                if random.u8(..100) >= flat_in_100 {
                    let (length, gap) = (random.usize(1..90), [1, 2, 6, 30][random.usize(..4)]);
                    for value in block.iter_mut().take(length) {
                        *value = if random.u8(..gap) == 0 {
                            random.i16(-9..=9) >> random.u8(..3)
                        } else {
                            0
                        };
                    }
                    block[random.usize(1..64)] = random.i16(-300..=300) >> random.u8(..6);
                }
                block[0] = random.i16(-400..=400);
                block
            };
            let across = size.0.div_ceil(8 * most.0) * factors.0;
            let rows = 0..size.1.div_ceil(8 * most.1) * factors.1;
            let blocks = rows.map(|_| (0..across).map(|_| block()).collect()).collect();
            Component { factors, quantiser, blocks }
        };
        Self { size, components: factors.map(component).collect() }
    }

    pub(super) fn write(&self, random: &mut Rng, is_progressive: bool) -> Vec<u8> {
        let mut segments = Vec::new();
        let sides = [self.size.1, self.size.0].map(|side| (side as u16).to_be_bytes());
        let mut frame = [&[8], sides.as_flattened(), &[self.components.len() as u8]].concat();
        for (index, Component { factors, quantiser, .. }) in (0..).zip(&self.components) {
            frame.extend([index + 1, (factors.0 << 4 | factors.1) as u8, index]);
            segments.push(segment(0xdb, &[&[index], &quantiser[..]].concat()));
        }
        segments.push(segment(if is_progressive { 0xc2 } else { 0xc1 }, &frame));
        for scan in self.script(random, is_progressive) {
            let interval = [0, 0, 0, 1, random.u16(2..40)][random.usize(..5)];
            segments.push(segment(RESTART_INTERVAL, &interval.to_be_bytes()));
            let (dc, ac) = (Codes::random(random, 11), Codes::random(random, 255));
            let slot = random.u8(..4);
            let tables = [&[slot], &dc.definition[..], &[0x10 | slot], &ac.definition].concat();
            segments.push(segment(HUFFMAN_TABLES, &tables));
            let mut header = vec![scan.members.len() as u8];
            header.extend(scan.members.iter().flat_map(|index| [*index as u8 + 1, slot * 0x11]));
            let earlier = if scan.is_refining { scan.shift + 1 } else { 0 };
            header.extend([
                *scan.band.start() as u8,
                *scan.band.end() as u8,
                earlier << 4 | scan.shift,
            ]);
            let mut coder =
                Coder { dc, ac, bits: Vec::new(), empty_blocks: 0, corrections: Vec::new() };
            let data = coder.scan(&scan, &self.units(&scan), interval.into());
            segments.push([segment(START_OF_SCAN, &header), data].concat());
        }
        join(&segments.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    fn script(&self, random: &mut Rng, is_progressive: bool) -> Vec<Scan> {
        let count = self.components.len();
        let series = |members: Vec<usize>, band: RangeInclusive<usize>, random: &mut Rng| {
            let top = if is_progressive { random.u8(..3) } else { 0 };
            let scan = |shift| Scan {
                members: members.clone(),
                band: band.clone(),
                is_refining: shift < top,
                shift,
            };
            (0..=top).rev().map(scan).collect::<Vec<_>>()
        };
        let groups = match random.u8(..4) {
            0 if count == 3 => vec![vec![2], vec![0], vec![1]],
            1 if count == 3 => vec![vec![0], vec![1, 2]],
            _ => vec![(0..count).collect()],
        };
        let first_band = if is_progressive { 0..=0 } else { 0..=63 };
        let mut queues: Vec<_> =
            groups.into_iter().map(|group| series(group, first_band.clone(), random)).collect();
        let mut script: Vec<_> = queues.iter_mut().map(|queue| queue.remove(0)).collect();
        for component in (0..count).filter(|_| is_progressive) {
            // The last bit may come in other bands than the rest, as libjpeg's own script has it.
            let has_joint_end = random.bool();
            let (mut first, mut queue) = (1, Vec::new());
            while first < 64 {
                let last = [63, (first + random.usize(..30)).min(63)][random.usize(..2)];
                queue.extend(series(vec![component], first..=last, random));
                first = last + 1;
            }
            if has_joint_end {
                queue.iter_mut().for_each(|scan| scan.shift += 1);
                queue.push(Scan {
                    members: vec![component],
                    band: 1..=63,
                    is_refining: true,
                    shift: 0,
                });
            }
            queues.push(queue);
        }
        loop {
            queues.retain(|queue| !queue.is_empty());
            let Some(index) = random.choice(0..queues.len()) else { return script };
            script.push(queues[index].remove(0));
        }
    }

    /// Each unit's blocks, with their components.
    fn units(&self, scan: &Scan) -> Vec<Vec<(usize, &Block)>> {
        let most = self.components[0].factors;
        let alone = (scan.members.len() == 1).then(|| self.components[scan.members[0]].factors);
        let own = alone.unwrap_or((1, 1));
        let across = (self.size.0 * own.0).div_ceil(8 * most.0);
        let unit = |unit: usize| {
            let blocks = |&index: &usize| {
                let Component { factors, blocks, .. } = &self.components[index];
                let (wide, high) = if alone.is_some() { (1, 1) } else { *factors };
                let (x, y) = (unit % across * wide, unit / across * high);
                (0..wide * high).map(move |at| (index, &blocks[y + at / wide][x + at % wide]))
            };
            scan.members.iter().flat_map(blocks).collect()
        };
        (0..across * (self.size.1 * own.1).div_ceil(8 * most.1)).map(unit).collect()
    }
}

struct Codes {
    definition: Vec<u8>,
    /// By symbol, its code and the code's length.
    codes: [(i32, u32); 256],
}

impl Codes {
    /// For every symbol up to `last`. The likely ones tend to be short, and the rest have 16 bits.
    fn random(random: &mut Rng, last: u8) -> Self {
        let mut symbols: Vec<u8> = (0..=last).filter(|symbol| symbol & 15 <= 11).collect();
        symbols.sort_by_cached_key(|symbol| (symbol >> 4) + (symbol & 15) + random.u8(..4));
        let (mut counts, mut codes) = ([0; 16], [(0, 0); 256]);
        let (mut used, mut length) = (0, random.u32(1..4));
        for symbol in &symbols {
            length = (length + u32::from(random.u8(..4) == 0)).min(16);
            while length < 16 && used + (1 << (16 - length)) > 0xff00 {
                length += 1;
            }
            codes[usize::from(*symbol)] = (used >> (16 - length), length);
            counts[length as usize - 1] += 1;
            used += 1 << (16 - length);
        }
        Self { definition: [&counts[..], &symbols].concat(), codes }
    }
}

struct Coder {
    dc: Codes,
    ac: Codes,
    bits: Vec<bool>,
    /// The blocks whose ends have yet to be written, and the bits that will follow that.
    empty_blocks: i32,
    corrections: Vec<bool>,
}

impl Coder {
    fn scan(&mut self, scan: &Scan, units: &[Vec<(usize, &Block)>], interval: usize) -> Vec<u8> {
        let mut data = Vec::new();
        for (index, units) in
            units.chunks(if interval == 0 { usize::MAX } else { interval }).enumerate()
        {
            if index > 0 {
                data.extend([0xff, 0xd0 + (index - 1) as u8 % 8]);
            }
            let mut predictions = [0; 3];
            for (component, block) in units.iter().flatten() {
                if scan.band.contains(&0) {
                    self.dc(scan, block[0], &mut predictions[*component]);
                }
                if *scan.band.end() > 0 {
                    self.ac(scan, block);
                }
            }
            self.end_blocks();
            self.bits.resize(self.bits.len().next_multiple_of(8), true);
            for bits in std::mem::take(&mut self.bits).chunks(8) {
                let byte = bits.iter().fold(0, |byte, bit| byte << 1 | u8::from(*bit));
                data.extend([byte].into_iter().chain((byte == 0xff).then_some(0)));
            }
        }
        data
    }

    fn dc(&mut self, scan: &Scan, value: i16, prediction: &mut i16) {
        let value = value >> scan.shift;
        if scan.is_refining {
            return self.bits.push(value & 1 == 1);
        }
        let (size, bits) = magnitude(value - std::mem::replace(prediction, value));
        self.put(self.dc.codes[size as usize]);
        self.put((bits, size));
    }

    fn ac(&mut self, scan: &Scan, block: &Block) {
        let values = &block[(*scan.band.start()).max(1)..=*scan.band.end()];
        let values: Vec<_> = values.iter().map(|value| value / (1 << scan.shift)).collect();
        let is_old = |value: &i16| scan.is_refining && value.abs() > 1;
        let end =
            values.iter().rposition(|value| *value != 0 && !is_old(value)).map_or(0, |at| at + 1);
        let (mut zeros, mut corrections) = (0, Vec::new());
        for value in &values[..end] {
            self.end_blocks();
            if is_old(value) {
                corrections.push(value & 1 == 1);
            } else if *value == 0 && zeros < 15 {
                zeros += 1;
            } else {
                let (size, bits) = magnitude(*value);
                self.put(self.ac.codes[std::mem::take(&mut zeros) << 4 | size as usize]);
                self.put((bits, size));
                self.bits.append(&mut corrections);
            }
        }
        if end < values.len() {
            self.empty_blocks += 1;
            self.corrections
                .extend(values[end..].iter().filter(|it| is_old(it)).map(|it| it & 1 == 1));
        }
        if scan.band.contains(&0) {
            self.end_blocks();
        }
    }

    fn end_blocks(&mut self) {
        let count = std::mem::take(&mut self.empty_blocks);
        if let Some(power) = count.checked_ilog2() {
            self.put(self.ac.codes[(power as usize) << 4]);
            self.put((count, power));
            self.bits.append(&mut self.corrections);
        }
    }

    fn put(&mut self, (bits, count): (i32, u32)) {
        self.bits.extend((0..count).rev().map(|bit| bits >> bit & 1 == 1));
    }
}

/// The number of bits that a value is written in, and those bits.
fn magnitude(value: i16) -> (u32, i32) {
    (16 - value.unsigned_abs().leading_zeros(), i32::from(value) - i32::from(value < 0))
}

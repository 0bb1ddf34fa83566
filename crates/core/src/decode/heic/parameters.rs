//! HEVC's parameter sets and slice headers (ITU-T H.265, 7.3), as far as they decide the layout,
//! the colour, and what the decoder allocates. It reserves memory for any count that they state.

use super::bits::Bits;
use crate::model::geometry::Size;

/// Code points of ITU-T H.273.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub(super) primaries: u8,
    pub(super) transfer: u8,
    pub(super) matrix: u8,
    pub(super) full_range: bool,
}

/// A sequence parameter set.
pub(super) struct Sequence {
    pub(super) coded: Size,
    pub(super) visible: Size,
    /// 0 is grey, then 4:2:0, 4:2:2 and 4:4:4.
    chroma_format: u32,
    pub(super) depth: u32,
    /// Whether the decoder reads such planes.
    pub(super) is_supported: bool,
    pub(super) signal: Option<Signal>,
    blocks: u32,
    order_bits: u32,
    reference_sets: u32,
    has_long_term_references: bool,
    has_temporal_vectors: bool,
    has_sample_offsets: bool,
}

impl Sequence {
    pub(super) fn read(unit: &[u8]) -> Option<Self> {
        let bits = &mut Bits::of(unit);
        let sub_layers = bits.number(8)? >> 1 & 7;
        skip_profile(bits, sub_layers)?;
        bits.code(15)?;
        let chroma_format = bits.code(3)?;
        let has_separate_planes = chroma_format == 3 && bits.flag()?;
        let coded = Size::new(bits.code(1 << 16)?, bits.code(1 << 16)?);
        let (mut visible, (across, down)) = (coded, chroma_step(chroma_format));
        if bits.flag()? {
            let mut margins = || Some(bits.code(1 << 16)? + bits.code(1 << 16)?);
            visible.width = coded.width.checked_sub(across * margins()?)?;
            visible.height = coded.height.checked_sub(down * margins()?)?;
        }
        let (depth, chroma_depth) = (bits.code(8)? + 8, bits.code(8)? + 8);
        let order_bits = bits.code(12)? + 4;
        let orderings = if bits.flag()? { sub_layers + 1 } else { 1 };
        bits.skip_codes(3 * orderings)?;
        let least_block = 8 << bits.code(3)?;
        let block = least_block << bits.code(3)?;
        bits.skip_codes(4)?;
        if bits.flag()? && bits.flag()? {
            skip_scaling_lists(bits)?;
        }
        bits.skip(1);
        let has_sample_offsets = bits.flag()?;
        if bits.flag()? {
            bits.skip(8);
            bits.skip_codes(2)?;
            bits.skip(1);
        }
        let reference_sets = bits.code(64)?;
        (0..reference_sets).try_fold(0, |previous, index| {
            let predicted_from = (index > 0 && bits.flag()?).then_some(previous);
            read_reference_set(bits, predicted_from)
        })?;
        let has_long_term_references = bits.flag()?;
        if has_long_term_references {
            let count = bits.code(32)?;
            bits.skip(count * (order_bits + 1));
        }
        let has_temporal_vectors = bits.flag()?;
        bits.skip(1);
        let signal = if bits.flag()? { read_signal(bits)? } else { None };
        let is_in_blocks =
            [coded.width, coded.height].iter().all(|side| side.is_multiple_of(least_block));
        (visible.area() > 0 && is_in_blocks).then_some(Self {
            coded,
            visible,
            chroma_format,
            depth,
            is_supported: matches!(depth, 8 | 10 | 12)
                && (chroma_format == 0 || chroma_depth == depth)
                && !has_separate_planes,
            signal,
            blocks: coded.width.div_ceil(block) * coded.height.div_ceil(block),
            order_bits,
            reference_sets,
            has_long_term_references,
            has_temporal_vectors,
            has_sample_offsets,
        })
    }

    pub(super) fn has_chroma(&self) -> bool {
        self.chroma_format > 0
    }

    pub(super) fn chroma_step(&self) -> (u32, u32) {
        chroma_step(self.chroma_format)
    }

    pub(super) fn is_laid_out_like(&self, other: &Self) -> bool {
        (self.coded, self.chroma_format, self.depth)
            == (other.coded, other.chroma_format, other.depth)
    }
}

fn chroma_step(format: u32) -> (u32, u32) {
    match format {
        1 => (2, 2),
        2 => (2, 1),
        _ => (1, 1),
    }
}

fn skip_profile(bits: &mut Bits, sub_layers: u32) -> Option<()> {
    bits.skip(96);
    let present = bits.number(if sub_layers > 0 { 16 } else { 0 })?;
    for flags in (0..sub_layers).map(|layer| present >> (14 - 2 * layer)) {
        bits.skip(88 * (flags >> 1 & 1) + 8 * (flags & 1));
    }
    Some(())
}

fn skip_scaling_lists(bits: &mut Bits) -> Option<()> {
    for (lists, codes) in [(6, 16), (6, 64), (6, 65), (2, 65)] {
        for _ in 0..lists {
            let codes = if bits.flag()? { codes } else { 1 };
            bits.skip_codes(codes)?;
        }
    }
    Some(())
}

/// Gives the number of pictures in the set. `predicted_from` is that of the set that it builds on.
fn read_reference_set(bits: &mut Bits, predicted_from: Option<u32>) -> Option<u32> {
    if let Some(previous) = predicted_from {
        bits.skip(1);
        bits.skip_codes(1)?;
        return (0..=previous).map(|_| Some(u32::from(bits.flag()? || bits.flag()?))).sum();
    }
    let count = bits.code(16)? + bits.code(16)?;
    for _ in 0..count {
        bits.skip_codes(1)?;
        bits.skip(1);
    }
    Some(count)
}

fn read_signal(bits: &mut Bits) -> Option<Option<Signal>> {
    const EXPLICIT_ASPECT: u32 = 255;
    if bits.flag()? && bits.number(8)? == EXPLICIT_ASPECT {
        bits.skip(32);
    }
    if bits.flag()? {
        bits.skip(1);
    }
    if !bits.flag()? {
        return Some(None);
    }
    bits.skip(3);
    let full_range = bits.flag()?;
    let [_, primaries, transfer, matrix] =
        if bits.flag()? { bits.number(24)?.to_be_bytes() } else { [2; 4] };
    Some(Some(Signal { primaries, transfer, matrix, full_range }))
}

/// A picture parameter set, as far as it shapes the header of an intra slice.
#[derive(Default)]
pub(super) struct PictureSet {
    pub(super) id: u32,
    has_dependent_slices: bool,
    has_output_flag: bool,
    extra_bits: u32,
    has_chroma_offsets: bool,
    has_entry_points: bool,
    filters_across_slices: bool,
    may_override_deblocking: bool,
    lacks_deblocking: bool,
    has_offset_lists: bool,
}

impl PictureSet {
    /// `None` also with the extensions for layers and for screen content.
    pub(super) fn read(unit: &[u8]) -> Option<Self> {
        let bits = &mut Bits::of(unit);
        let mut set = Self { id: bits.code(63)?, ..Self::default() };
        bits.code(15)?;
        (set.has_dependent_slices, set.has_output_flag) = (bits.flag()?, bits.flag()?);
        set.extra_bits = bits.number(3)?;
        bits.skip(2);
        bits.skip_codes(3)?;
        bits.skip(1);
        let skips_transforms = bits.flag()?;
        bits.skip_optional_codes(1)?;
        bits.skip_codes(2)?;
        set.has_chroma_offsets = bits.flag()?;
        bits.skip(3);
        let (has_tiles, has_wavefronts) = (bits.flag()?, bits.flag()?);
        set.has_entry_points = has_tiles || has_wavefronts;
        if has_tiles {
            let borders = bits.code(63)? + bits.code(63)?;
            let stated = if bits.flag()? { 0 } else { borders };
            bits.skip_codes(stated)?;
            bits.skip(1);
        }
        set.filters_across_slices = bits.flag()?;
        if bits.flag()? {
            (set.may_override_deblocking, set.lacks_deblocking) = (bits.flag()?, bits.flag()?);
            bits.skip_codes(if set.lacks_deblocking { 0 } else { 2 })?;
        }
        if bits.flag()? {
            skip_scaling_lists(bits)?;
        }
        bits.skip(1);
        bits.skip_codes(1)?;
        bits.skip(1);
        let extensions = if bits.flag()? { bits.number(8)? >> 4 } else { 0 };
        if extensions == 0b1000 {
            bits.skip_codes(skips_transforms.into())?;
            bits.skip(1);
            set.has_offset_lists = bits.flag()?;
        }
        (extensions & 0b0111 == 0).then_some(set)
    }
}

pub(super) fn unit_type(unit: &[u8]) -> u8 {
    unit[0] >> 1 & 63
}

/// Whether a slice starts a picture, and the picture parameter set that it names.
pub(super) fn slice_start(unit: &[u8], bits: &mut Bits) -> Option<(bool, u32)> {
    let is_first = bits.flag()?;
    bits.skip(matches!(unit_type(unit), 16..=23).into());
    Some((is_first, bits.code(63)?))
}

/// `None` unless this is an intra slice of `set`, with no more entry points than blocks.
pub(super) fn check_slice(unit: &[u8], sequence: &Sequence, set: &PictureSet) -> Option<()> {
    const INTRA: u32 = 2;
    let bits = &mut Bits::of(unit);
    let (is_first, _) = slice_start(unit, bits).filter(|(_, id)| *id == set.id)?;
    let index_bits = |count: u32| count.next_power_of_two().ilog2();
    let is_dependent = !is_first && set.has_dependent_slices && bits.flag()?;
    if !is_first {
        bits.number(index_bits(sequence.blocks)).filter(|address| *address < sequence.blocks)?;
    }
    if !is_dependent {
        bits.skip(set.extra_bits);
        bits.code(INTRA).filter(|kind| *kind == INTRA)?;
        bits.skip(set.has_output_flag.into());
        if !matches!(unit_type(unit), 19 | 20) {
            bits.skip(sequence.order_bits);
            if bits.flag()? {
                bits.skip(index_bits(sequence.reference_sets));
            } else if sequence.reference_sets > 0 && bits.flag()? {
                return None;
            } else {
                read_reference_set(bits, None)?;
            }
            (!sequence.has_long_term_references).then_some(())?;
            bits.skip(sequence.has_temporal_vectors.into());
        }
        let offset_flags =
            u32::from(sequence.has_sample_offsets) << u32::from(sequence.has_chroma());
        let has_offsets = bits.number(offset_flags)? != 0;
        bits.skip_codes(if set.has_chroma_offsets { 3 } else { 1 })?;
        bits.skip(set.has_offset_lists.into());
        let mut lacks_deblocking = set.lacks_deblocking;
        if set.may_override_deblocking && bits.flag()? {
            lacks_deblocking = bits.flag()?;
            bits.skip_codes(if lacks_deblocking { 0 } else { 2 })?;
        }
        bits.skip((set.filters_across_slices && (has_offsets || !lacks_deblocking)).into());
    }
    if set.has_entry_points && bits.code(sequence.blocks)? > 0 {
        bits.code(31)?;
    }
    Some(())
}

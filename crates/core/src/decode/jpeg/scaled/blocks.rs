//! The coefficients of one row of MCUs.

/// The blocks that lie side by side in a [`Group`].
pub(super) const LANES: usize = 16;

/// One number for each block of a group.
pub(super) type Lanes = [i16; LANES];

/// Neighbouring blocks, stored coefficient by coefficient. Arithmetic on all of them at once then
/// needs no shuffling, and any compiler turns it into the processor's vector instructions.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Group {
    /// In the file's zigzag order. Those that the scale does not need hold junk.
    pub(super) coefficients: [Lanes; 64],
    /// In a progressive file, a bit for each coefficient of each block that is not zero so far.
    pub(super) nonzero: [u64; LANES],
}

impl Group {
    pub(super) const EMPTY: Self = Self { coefficients: [[0; LANES]; 64], nonzero: [0; LANES] };
}

/// The place in the file's order of each frequency, down and across.
pub(super) const ZIGZAG: [[u8; 8]; 8] = {
    let (mut places, mut place, mut diagonal) = ([[0; 8]; 8], 0, 0);
    while diagonal < 15 {
        let mut step = 0;
        while step <= diagonal {
            let down = if diagonal % 2 == 1 { step } else { diagonal - step };
            if down < 8 && diagonal - down < 8 {
                places[down][diagonal - down] = place;
                place += 1;
            }
            step += 1;
        }
        diagonal += 1;
    }
    places
};

/// Where a component's blocks are among the groups, and what is made of them.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub(super) first_group: usize,
    pub(super) groups_across: usize,
    /// Its blocks in an MCU, across and down.
    pub(super) factors: (usize, usize),
    /// The samples that a block becomes, across and down.
    pub(super) block: (usize, usize),
}

impl Plane {
    /// The groups of one of its rows of blocks.
    pub(super) fn row(&self, row: usize) -> std::ops::Range<usize> {
        let first = self.first_group + row * self.groups_across;
        first..first + self.groups_across
    }

    /// The last coefficient that is needed, in the file's order.
    pub(super) fn last_kept(&self) -> usize {
        ZIGZAG[self.block.1 - 1][self.block.0 - 1].into()
    }
}

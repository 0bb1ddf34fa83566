//! The narrow end of the funnel: a network's opinion of one box.

use super::Candidate;
use super::model::{Layer, Network, Patch, WINDOW};
use crate::model::raster::Raster;

/// The gradient across and its size, where the one down is positive and where it is negative, and
/// the same with the two exchanged.
type Channels = [i32; 8];
type Window = [[i16; WINDOW]; WINDOW];

/// Keeps its memory from box to box.
pub(super) struct Judge {
    /// The sums of all above and to the left, with a row and a column of zeros first.
    sums: Box<[[Channels; WINDOW + 1]; WINDOW + 1]>,
    values: Vec<f32>,
    next: Vec<f32>,
}

impl Judge {
    pub(super) fn new() -> Self {
        Self {
            sums: Box::new([[[0; 8]; WINDOW + 1]; WINDOW + 1]),
            values: Vec::new(),
            next: Vec::new(),
        }
    }

    /// The box as the network corrects it, if it takes it for a face.
    pub(super) fn judge(
        &mut self,
        network: &Network,
        picture: &Raster,
        candidate: Candidate,
    ) -> Option<Candidate> {
        self.sum_gradients(&sample(picture, candidate));
        self.values.clear();
        network.patches.iter().for_each(|patch| self.describe(patch));
        for (index, layer) in network.layers.iter().enumerate() {
            if index > 0 {
                self.values.iter_mut().for_each(|value| *value = value.max(0.0));
            }
            layer.apply(&self.values, &mut self.next);
            std::mem::swap(&mut self.values, &mut self.next);
        }
        let [score, across, down, growth] =
            [0, 1, 2, 3].map(|i| 1.0 / (1.0 + (-self.values[i]).exp()));
        let side = 2.0 * growth * candidate.side;
        let moved = |start: f32, by: f32| {
            start + (2.0 * by - 1.0) * candidate.side + (candidate.side - side) / 2.0
        };
        (score > network.least && side >= 2.0).then(|| Candidate {
            x: moved(candidate.x, across),
            y: moved(candidate.y, down),
            side,
            score,
        })
    }

    fn sum_gradients(&mut self, window: &Window) {
        // At an edge there is one neighbour, at half the distance.
        let span = |at: usize| {
            (
                at.saturating_sub(1),
                (at + 1).min(WINDOW - 1),
                1 + i16::from(at.is_multiple_of(WINDOW - 1)),
            )
        };
        for y in 0..WINDOW {
            let ((above, below, factor), row) = (span(y), &window[y]);
            let [done, sums] = self.sums.get_disjoint_mut([y, y + 1]).expect("they are two rows");
            let across: [i16; WINDOW] = std::array::from_fn(|x| {
                let (left, right, factor) = span(x);
                (row[right] - row[left]) * factor
            });
            let down: [i16; WINDOW] =
                std::array::from_fn(|x| (window[below][x] - window[above][x]) * factor);
            // A row's sums fit 16 bits, and a pixel's channels one vector.
            let mut running = [0i16; 8];
            for x in 0..WINDOW {
                let split = |value: i16, by: i16| {
                    let pair = u64::from(value as u16) | u64::from(value.unsigned_abs()) << 16;
                    pair << (32 * u32::from(by < 0))
                };
                let channels: [i16; 8] =
                    bytemuck::cast([split(across[x], down[x]), split(down[x], across[x])]);
                running = std::array::from_fn(|i| running[i] + channels[i]);
                sums[x + 1] = std::array::from_fn(|i| i32::from(running[i]) + done[x + 1][i]);
            }
        }
    }

    /// Adds the sums of the patch's four cells, scaled to a length of one.
    fn describe(&mut self, &Patch { x, y, cell_width, cell_height }: &Patch) {
        let start = self.values.len();
        for (left, top) in
            [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| (x + i * cell_width, y + j * cell_height))
        {
            let (upper, lower, right) =
                (&self.sums[top], &self.sums[top + cell_height], left + cell_width);
            self.values.extend((0..8).map(|i| {
                (lower[right][i] + upper[left][i] - upper[right][i] - lower[left][i]) as f32
            }));
        }
        let cells = &mut self.values[start..];
        let length = dot(cells, cells).sqrt().max(1.0);
        cells.iter_mut().for_each(|value| *value /= length);
    }
}

impl Layer {
    fn apply(&self, inputs: &[f32], outputs: &mut Vec<f32>) {
        outputs.clear();
        let rows = self.weights.chunks_exact(inputs.len()).zip(&self.biases);
        outputs.extend(rows.map(|(weights, bias)| dot(weights, inputs) + bias));
    }
}

/// In lanes, so that it is vectorised and yet adds up in the same order on every machine.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The box at the window's size. What lies outside the picture is black, as it was in training.
fn sample(picture: &Raster, candidate: Candidate) -> Window {
    // For each of the window's pixels, the two that it lies between, with their weights in 256ths.
    let taps = |start: f32, bound: u32| -> [[(usize, u32); 2]; WINDOW] {
        std::array::from_fn(|index| {
            let place = ((start + index as f32 * candidate.side / WINDOW as f32) * 256.0) as i32;
            let (first, share) = (place >> 8, (place & 255) as u32);
            [(first, 256 - share), (first + 1, share)].map(|(at, weight)| {
                if (0..bound as i32).contains(&at) { (at as usize, weight) } else { (0, 0) }
            })
        })
    };
    let (columns, stride) = (taps(candidate.x, picture.size.width), picture.stride());
    taps(candidate.y, picture.size.height).map(|[(upper, upper_weight), (lower, lower_weight)]| {
        let [upper, lower] = [upper, lower].map(|row| &picture.data[row * stride..][..stride]);
        columns.map(|[(left, left_weight), (right, right_weight)]| {
            let mix = |row: &[u8]| {
                u32::from(row[left]) * left_weight + u32::from(row[right]) * right_weight
            };
            ((mix(upper) * upper_weight + mix(lower) * lower_weight) >> 16) as i16
        })
    })
}

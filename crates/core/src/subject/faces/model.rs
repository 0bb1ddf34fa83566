//! SeetaFace's frontal model, read from the file that the `rustface` package holds.
//!
//! It is a funnel. Three cascades of lookup tables, for three poses, pass a few of all the windows of
//! a picture. Three networks of growing size then judge those, and each corrects the box.

use std::sync::LazyLock;

/// The side of the window that the model looks at.
pub(super) const WINDOW: usize = 40;
/// A cascade may give up after each group of so many tables.
pub(super) const GROUP: usize = 10;

pub(super) static MODEL: LazyLock<Model> =
    LazyLock::new(|| Model::read(include_bytes!(concat!(env!("OUT_DIR"), "/faces.bin"))));

#[derive(Default)]
pub(super) struct Model {
    pub(super) cascades: Vec<Vec<Group>>,
    pub(super) networks: Vec<Network>,
}

pub(super) struct Group {
    /// Where in the window each table's pattern is read.
    pub(super) places: [(usize, usize); GROUP],
    pub(super) tables: [[f32; 256]; GROUP],
    /// What the sum of this group and those before it has to reach.
    pub(super) least: f32,
}

pub(super) struct Network {
    pub(super) patches: Vec<Patch>,
    pub(super) layers: Vec<Layer>,
    pub(super) least: f32,
}

/// A part of the window, in two by two cells.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub(super) x: usize,
    pub(super) y: usize,
    pub(super) cell_width: usize,
    pub(super) cell_height: usize,
}

pub(super) struct Layer {
    /// A row for each output.
    pub(super) weights: Vec<f32>,
    pub(super) biases: Vec<f32>,
}

/// The file is 32-bit words, and is part of the build, so a fault in it is a panic.
struct Words<'a>(std::slice::Iter<'a, [u8; 4]>);

impl Words<'_> {
    fn word(&mut self) -> [u8; 4] {
        *self.0.next().expect("the face model is whole")
    }

    /// A list that is absent has the length -1.
    fn count(&mut self) -> usize {
        i32::from_le_bytes(self.word()).max(0) as usize
    }

    fn float(&mut self) -> f32 {
        f32::from_le_bytes(self.word())
    }

    fn list<T>(&mut self, length: usize, mut read: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..length).map(|_| read(self)).collect()
    }

    fn cascade(&mut self) -> Vec<Group> {
        let (tables, _bins) = (self.count(), self.count());
        let places = self.list(tables, |words| (words.count(), words.count()));
        let least = self.list(tables, Self::float);
        let groups = places.as_chunks().0.iter().zip(least.as_chunks::<GROUP>().0);
        let group = |(places, least): (&_, &[f32; GROUP])| Group {
            places: *places,
            tables: std::array::from_fn(|_| std::array::from_fn(|_| self.float())),
            least: least[GROUP - 1],
        };
        groups.map(group).collect()
    }

    fn network(&mut self, all_patches: &[Patch]) -> Network {
        let (levels, patches) = (self.count(), self.count());
        let patches = self.list(patches, |words| all_patches[words.count() - 1]);
        let (least, mut inputs) = (self.float(), self.count());
        let layers = self.list(levels - 1, |words| {
            let outputs = words.count();
            let weights =
                words.list(std::mem::replace(&mut inputs, outputs) * outputs, Self::float);
            Layer { weights, biases: words.list(outputs, Self::float) }
        });
        Network { patches, layers, least }
    }
}

impl Model {
    fn read(bytes: &[u8]) -> Self {
        let (mut words, mut model, patches) =
            (Words(bytes.as_chunks().0.iter()), Self::default(), all_patches());
        for _level in 0..words.count() {
            for _branch in 0..words.count() {
                for _stage in 0..words.count() {
                    match words.count() {
                        0 => model.cascades.push(words.cascade()),
                        _ => model.networks.push(words.network(&patches)),
                    }
                }
                // Which branches feed this one. In this model, all do.
                let feeders = words.count();
                words.list(feeders, Words::count);
            }
        }
        model
    }
}

/// The file names a patch by its place in this order: by shape, by height, then on a grid.
fn all_patches() -> Vec<Patch> {
    const SMALLEST: usize = 16;
    let shapes = [(1, 1), (1, 2), (2, 1), (2, 3), (3, 2)].into_iter();
    let sizes = shapes.flat_map(|(across, down)| {
        let heights = (SMALLEST..=WINDOW).step_by(2).filter(move |height| height % down == 0);
        heights.map(move |height| (height / down * across, height))
    });
    let starts = |side: usize| (0..=WINDOW - side).step_by(SMALLEST);
    sizes
        .filter(|(width, _)| width % 2 == 0 && (SMALLEST..=WINDOW).contains(width))
        .flat_map(|(width, height)| {
            starts(height).flat_map(move |y| {
                starts(width).map(move |x| Patch {
                    x,
                    y,
                    cell_width: width / 2,
                    cell_height: height / 2,
                })
            })
        })
        .collect()
}

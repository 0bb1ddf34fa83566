//! A source's header in a few bytes, for a cache that outlives the process.

use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::orientation::Orientation;
use crate::model::source::Source;

/// Raise this when a field changes, or when the same file is to get another header.
const VERSION: u64 = 5;

impl Source {
    /// What [`Source::from_summary`] needs to plan for this source without its bytes.
    pub fn summary(&self) -> Vec<u8> {
        let Header {
            kind,
            size,
            coded_size,
            grain,
            orientation,
            alpha,
            frames,
            plays,
            fit_to_serve,
            gzipped,
            open_ended,
            multi_scan,
            chroma_step,
            decoder_bytes,
            drawing: Drawing { weight, letters, effects, layers, pixels },
        } = self.header;
        let Orientation { transpose, mirror_x, mirror_y } = orientation;
        let numbers = [size.width, size.height, grain, frames, plays, chroma_step].map(u64::from);
        let flags =
            [transpose, mirror_x, mirror_y, alpha, fit_to_serve, gzipped, open_ended, multi_scan];
        let numbers = [VERSION, self.byte_len() as u64, decoder_bytes].into_iter().chain(numbers);
        numbers
            .chain([coded_size.width, coded_size.height].map(u64::from))
            .chain([weight, letters, effects, layers, pixels])
            .flat_map(u64::to_le_bytes)
            .chain(flags.map(u8::from))
            .chain(kind.name().bytes())
            .collect()
    }

    /// `limits` must be those that the source was probed under. `None` for the summary of a release
    /// that reads files differently.
    pub fn from_summary(summary: &[u8], limits: &Limits) -> Option<Self> {
        let (numbers, rest) = summary.split_first_chunk::<88>()?;
        let (drawing, rest) = rest.split_first_chunk::<40>()?;
        let (flags, name) = rest.split_first_chunk::<8>()?;
        let [version, byte_len, decoder_bytes, numbers @ ..] = words::<11>(numbers);
        let [weight, letters, effects, layers, pixels] = words(drawing);
        let [width, height, grain, frames, plays, chroma_step, coded_width, coded_height] =
            numbers.map(|number| number as u32);
        let [transpose, mirror_x, mirror_y, alpha, fit_to_serve, gzipped, open_ended, multi_scan] =
            flags.map(|flag| flag != 0);
        let kind = *Kind::ALL.iter().find(|kind| kind.name().as_bytes() == name)?;
        let (size, orientation) =
            (Size::new(width, height), Orientation { transpose, mirror_x, mirror_y });
        let header = Header {
            kind,
            size,
            coded_size: Size::new(coded_width, coded_height),
            grain,
            orientation,
            alpha,
            frames,
            plays,
            fit_to_serve,
            gzipped,
            open_ended,
            multi_scan,
            chroma_step,
            decoder_bytes,
            drawing: Drawing { weight, letters, effects, layers, pixels },
        };
        (version == VERSION && ![width, height, grain, frames].contains(&0))
            .then(|| Self::new(header, *limits, byte_len as usize))
    }
}

fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
}

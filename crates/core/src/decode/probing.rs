//! What reading a header may take, known before it is read.

use std::time::Duration;

use super::recognise::recognise;
use super::svg;
use crate::model::kind::Kind;
use crate::model::source::Source;

const MIB: usize = 1 << 20;

impl Source {
    /// The time and the most memory that [`Source::probe`] may take. It looks only at the length,
    /// the signature and a gzip trailer, so it takes no time itself.
    pub fn probing_cost(bytes: &[u8]) -> (Duration, usize) {
        let length = bytes.len();
        let (nanos, memory) = match recognise(bytes) {
            Err(_) => (0, 0),
            Ok(Kind::Svg) => {
                let text = svg::most_text(bytes);
                (text.saturating_mul(100), text.saturating_mul(32))
            }
            Ok(_) => (length, length.saturating_mul(2)),
        };
        (Duration::from_nanos(nanos as u64) + Duration::from_millis(1), memory.saturating_add(MIB))
    }
}

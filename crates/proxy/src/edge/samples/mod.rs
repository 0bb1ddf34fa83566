//! Sample pictures, drawn as SVG and rendered by the edge's own pipeline.

mod scenes;
mod shapes;

use std::io;
use std::path::Path;

use focalis_core::AvifEncoder;

use crate::delivery::local::render_bytes;

/// The file's name, its scene and its sidecar.
type Sample = (&'static str, fn() -> String, &'static str);

/// Writes the samples and their sidecars into a directory.
pub fn write_samples(directory: &Path) -> io::Result<()> {
    let samples: [Sample; 4] = [
        (
            "balloon.jpg",
            scenes::balloon,
            r#"{"focal": {"x": 0.2, "y": 0.3}, "surrogateKeys": ["balloon", "samples"]}"#,
        ),
        ("lighthouse.jpg", scenes::lighthouse, r#"{"surrogateKeys": ["lighthouse", "samples"]}"#),
        ("tulip.jpg", scenes::tulip, r#"{"surrogateKeys": ["tulip", "samples"]}"#),
        ("logo.png", scenes::logo, r#"{"surrogateKeys": ["logo", "samples"]}"#),
    ];
    let write = |(name, draw, sidecar): Sample| {
        let extension = name.rsplit('.').next().unwrap_or_default();
        let picture =
            render_bytes(draw().into(), "quality=92", extension, &[], AvifEncoder::default());
        std::fs::write(directory.join(name), picture.map_err(io::Error::other)?)?;
        std::fs::write(directory.join(format!("{name}.json")), sidecar)
    };
    std::thread::scope(|scope| {
        let drawing = samples.map(|sample| scope.spawn(move || write(sample)));
        drawing
            .into_iter()
            .try_for_each(|thread| thread.join().map_err(|_| io::Error::other("drawing failed"))?)
    })?;
    std::fs::write(directory.join("logo.svg"), scenes::logo())
}

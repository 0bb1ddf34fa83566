//! `focalis render`.

use std::fs;

use anyhow::Context;
use focalis_proxy::{Config, Flags};

use crate::args::Render;

/// As on the edge's render threads: codecs and the SVG renderer recurse.
const STACK_BYTES: usize = 32 << 20;

pub(crate) fn run(arguments: &Render) -> anyhow::Result<()> {
    let Render { source, query, output, config, avif_encoder } = arguments;
    let bytes = fs::read(source).with_context(|| format!("cannot read {}", source.display()))?;
    let sidecar = fs::read(source.with_added_extension("json")).unwrap_or_default();
    let extension = output.extension().unwrap_or_default().to_string_lossy();
    let mut flags = Flags::default();
    flags.config.clone_from(config);
    let config = config.is_some().then(|| Config::load(&flags)).transpose()?;
    let encoder = avif_encoder.unwrap_or_default();
    let render = || match &config {
        Some(config) => config.render_bytes(bytes, query, &extension, &sidecar, encoder),
        None => focalis_proxy::render_bytes(bytes, query, &extension, &sidecar, encoder),
    };
    let rendered = std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, render)?;
        thread.join().map_err(|_| anyhow::anyhow!("rendering ended unexpectedly"))
    })??;
    fs::write(output, rendered).with_context(|| format!("cannot write {}", output.display()))
}

//! The Cloudflare options that change its answer and not ours.

use focalis_core::{Fit, Format, Transform};

use super::GREATEST_DPR;
use crate::url::value::{Parameters, Value};

pub(super) fn names(options: &Parameters<'_>, asked: &Transform) -> Vec<String> {
    let is_given = |option| options.names().any(|name| name.split('.').next() == Some(option));
    let is_not = |name, idle: &[f64]| {
        options.get(&[name]).and_then(Value::finite).is_some_and(|number| !idle.contains(&number))
    };
    let may_enlarge = matches!(asked.fit, Fit::Contain | Fit::Cover | Fit::Fill | Fit::ScaleUp);
    let slow_quality = options.get(&["slow-connection-quality", "quality.slow-connection"]);
    [
        ("dpr", asked.dpr > GREATEST_DPR && asked.width.or(asked.height).is_some()),
        ("upscale=generate", may_enlarge && options.has(&["upscale", "fit.upscale"], "generate")),
        // A factor of 0 counts as absent.
        ("gamma", is_not("gamma", &[0.0, 1.0])),
        ("metadata=keep", options.has(&["metadata"], "keep")),
        ("sharpen", options.has(&["sharpen.mode"], "gaussian") && asked.sharpen > 0.0),
        ("border", is_given("border")),
        ("draw", is_given("draw")),
        ("segment", options.has(&["segment"], "foreground")),
        ("format=json", asked.format == Format::Json),
        ("slow-connection-quality", slow_quality.is_some()),
        ("compression=fast", options.has(&["compression"], "fast")),
        ("onerror=redirect", options.has(&["onerror"], "redirect")),
    ]
    .into_iter()
    .filter(|(_, differs)| *differs)
    .map(|(name, _)| name.into())
    .collect()
}

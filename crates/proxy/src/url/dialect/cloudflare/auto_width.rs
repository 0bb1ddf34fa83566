//! Cloudflare's `width=auto`: a breakpoint for the viewport, or else a width for the kind of device.

use crate::url::dialect::hints::{Hints, step_up};
use crate::url::value::{Parameters, Value};

const BREAKPOINTS: [f64; 4] = [320.0, 768.0, 960.0, 1200.0];
const MOBILE: f64 = 768.0;
const DESKTOP: f64 = 1200.0;

pub(super) fn choose(options: &Parameters<'_>, hints: &mut Hints<'_>) -> f64 {
    let width = |value: Value<'_>| value.finite().filter(|width| *width >= 1.0);
    if let Some(wanted) = hints.viewport_width().or_else(|| hints.width()) {
        let listed =
            options.get(&["width.breakpoints", "wbreakpoints"]).into_iter().flat_map(|list| {
                let items = list.text.split(['(', ')', ',', ';']);
                items.filter_map(move |text| width(Value { text: text.trim(), ..list }))
            });
        let chosen = step_up(wanted, &listed.collect::<Vec<_>>());
        return chosen.or(step_up(wanted, &BREAKPOINTS)).unwrap_or(DESKTOP);
    }
    let agent = hints.user_agent();
    let (names, usual) = match agent.contains("iPhone") || agent.contains("Android") {
        true => (["width.mobile", "wmobile"], MOBILE),
        false => (["width.desktop", "wdesktop"], DESKTOP),
    };
    options.get(&names).and_then(width).unwrap_or(usual)
}

//! Client hints. Each one that is looked for goes into `Vary`, whether it was sent or not.

use http::HeaderMap;

/// Every width is a variant of its own, so a hint is rounded up to one of these.
const WIDTHS: [f64; 12] =
    [160.0, 320.0, 480.0, 640.0, 768.0, 960.0, 1280.0, 1600.0, 1920.0, 2560.0, 3200.0, 3840.0];
const RATIOS: [f64; 5] = [1.0, 1.5, 2.0, 3.0, 4.0];

pub(super) struct Hints<'a> {
    headers: &'a HeaderMap,
    names: Vec<&'static str>,
}

impl<'a> Hints<'a> {
    pub(super) fn new(headers: &'a HeaderMap) -> Self {
        Self { headers, names: Vec::new() }
    }

    pub(super) fn into_names(self) -> Vec<&'static str> {
        self.names
    }

    /// The picture's width on the page, in device pixels.
    pub(super) fn width(&mut self) -> Option<f64> {
        self.number(["Sec-CH-Width", "Width"])
    }

    pub(super) fn stepped_width(&mut self) -> Option<f64> {
        step_up(self.width()?, &WIDTHS)
    }

    /// In CSS pixels.
    pub(super) fn viewport_width(&mut self) -> Option<f64> {
        self.number(["Sec-CH-Viewport-Width", "Viewport-Width"])
    }

    pub(super) fn stepped_dpr(&mut self) -> Option<f64> {
        step_up(self.number(["Sec-CH-DPR", "DPR"])?, &RATIOS)
    }

    pub(super) fn saves_data(&mut self) -> bool {
        self.text("Save-Data").is_some_and(|text| text.eq_ignore_ascii_case("on"))
    }

    pub(super) fn user_agent(&mut self) -> &'a str {
        self.text("User-Agent").unwrap_or_default()
    }

    fn number(&mut self, names: [&'static str; 2]) -> Option<f64> {
        let read = |text: &str| text.parse().ok().filter(|it: &f64| it.is_finite() && *it > 0.0);
        names.into_iter().find_map(|name| read(self.text(name)?))
    }

    fn text(&mut self, name: &'static str) -> Option<&'a str> {
        if !self.names.contains(&name) {
            self.names.push(name);
        }
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }
}

/// The least step that is enough, or else the greatest.
pub(super) fn step_up(wanted: f64, steps: &[f64]) -> Option<f64> {
    let enough = steps.iter().copied().filter(|step| *step >= wanted).reduce(f64::min);
    enough.or_else(|| steps.iter().copied().reduce(f64::max))
}

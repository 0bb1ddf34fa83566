//! A parameter's field in the studio.

use serde::Serialize;

/// A field in the studio's Custom panel. Empty text leaves an attribute out.
#[derive(Serialize)]
pub(super) struct Control {
    label: &'static str,
    /// The least value, the greatest and the step.
    number: Option<[&'static str; 3]>,
    /// Each value with its label. The first is selected.
    choices: &'static [(&'static str, &'static str)],
    hint: &'static str,
    initial: &'static str,
}

impl Control {
    pub(super) const fn text(label: &'static str) -> Self {
        Self { label, number: None, choices: &[], hint: "", initial: "" }
    }

    pub(super) const fn number(
        label: &'static str,
        min: &'static str,
        max: &'static str,
        step: &'static str,
    ) -> Self {
        Self { number: Some([min, max, step]), ..Self::text(label) }
    }

    pub(super) const fn choice(
        label: &'static str,
        choices: &'static [(&'static str, &'static str)],
    ) -> Self {
        Self { choices, ..Self::text(label) }
    }

    pub(super) const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub(super) const fn initially(self, initial: &'static str) -> Self {
        Self { initial, ..self }
    }
}

//! A route's `source` and `keys`: text with `{variables}`.

use super::pattern::{Variables, is_name, lookup};

#[derive(Debug, Clone, Hash)]
enum Part {
    Text(String),
    Variable(String),
}

#[derive(Debug, Clone, Hash)]
pub(crate) struct Template(Vec<Part>);

impl Template {
    pub(crate) fn parse(mut text: &str) -> Result<Self, String> {
        let mut parts = Vec::new();
        while !text.is_empty() {
            if let Some(opened) = text.strip_prefix('{') {
                let closed = opened.split_once('}').filter(|(name, _)| is_name(name));
                let (name, rest) =
                    closed.ok_or("a { must enclose a variable's name, as in {sku}")?;
                parts.push(Part::Variable(name.into()));
                text = rest;
            } else {
                let (literal, rest) = text.split_at(text.find('{').unwrap_or(text.len()));
                parts.push(Part::Text(literal.into()));
                text = rest;
            }
        }
        Ok(Self(parts))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|part| match part {
            Part::Variable(name) => Some(name.as_str()),
            Part::Text(_) => None,
        })
    }

    pub(crate) fn expand(&self, variables: &[(String, String)]) -> String {
        let text_of = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Variable(name) => lookup(variables, name).unwrap_or_default().to_owned(),
        };
        self.0.iter().map(text_of).collect()
    }

    /// The variables that would expand to `text`. It never backtracks, so callers check the result.
    pub(crate) fn guess(&self, mut text: &str, rest_name: Option<&str>) -> Option<Variables> {
        let mut variables = Variables::new();
        for (index, part) in self.0.iter().enumerate() {
            match part {
                Part::Text(literal) => text = text.strip_prefix(literal)?,
                Part::Variable(name) => {
                    let end = match &self.0[index + 1..] {
                        [Part::Text(last)] => text.rfind(last)?,
                        [Part::Text(next), ..] if rest_name == Some(name) => text.rfind(next)?,
                        [Part::Text(next), ..] => text.find(next)?,
                        _ => text.len(),
                    };
                    variables.push((name.clone(), text[..end].into()));
                    text = &text[end..];
                }
            }
        }
        text.is_empty().then_some(variables)
    }

    /// The directory that every expansion is below.
    pub(crate) fn fixed_directory(&self) -> String {
        match self.0.first() {
            Some(Part::Text(text)) => text[..text.rfind('/').map_or(0, |slash| slash + 1)].into(),
            _ => "/".into(),
        }
    }
}

//! What in a purge is valid, and yet unlikely to do what its sender meant.

use super::conditions::{Conditions, Reader, prefix_readings, readings};
use crate::delivery::route::Route;
use crate::delivery::site::Site;

const MOST_WARNINGS: usize = 20;
const LONGEST_QUOTE: usize = 120;

#[derive(Default)]
pub(super) struct Warnings(Vec<String>);

impl Warnings {
    fn add(&mut self, subject: &str, text: &str, remark: &str) {
        let text: String = text.chars().take(LONGEST_QUOTE).collect();
        if self.0.len() < MOST_WARNINGS {
            self.0.push(format!("the {subject} {text:?} {remark}"));
        }
    }

    pub(super) fn null_conditions(&mut self, route: &str) {
        self.add("route", route, "is purged whole, since its entry has no conditions");
    }

    pub(super) fn examine(&mut self, conditions: &Conditions, site: &Site, route: Option<&str>) {
        let routes = || site.routes.iter().filter(|it| route.is_none_or(|id| id == it.config.id));
        let Conditions { surrogate_keys, variables, paths, prefixes, .. } = conditions;
        let values: Vec<_> = variables.iter().flatten().map(|it| it.value.clone()).collect();
        let texts = [
            ("key", surrogate_keys.as_deref()),
            ("path", paths.as_deref()),
            ("prefix", prefixes.as_deref()),
            ("value", Some(&values)),
        ];
        for (subject, texts) in texts {
            for text in texts.into_iter().flatten().filter(|text| text.contains('*')) {
                let advice = if subject == "path" { "; use prefixes for a folder" } else { "" };
                self.add(subject, text, &format!("holds a *, which is no wildcard{advice}"));
            }
        }
        let names = || variables.iter().flatten().map(|variable| variable.name.as_str());
        let is_known = |name: &&str| routes().any(|route| route.config.has_variable(name));
        for name in names().filter(|name| !is_known(name)) {
            self.add("variable", name, "is not one of any route that is purged");
        }
        let has_all = |route: &Route| names().all(|name| route.config.has_variable(name));
        if names().all(|name| is_known(&name)) && !routes().any(has_all) {
            self.add(
                "set of variables",
                &names().collect::<Vec<_>>().join(", "),
                "matches no route",
            );
        }
        let covers: fn(&Route, &str) -> bool = |route, path| {
            let fallback = route.config.fallback.as_ref();
            route.target(path, "").is_some() || fallback.is_some_and(|it| it.as_str() == path)
        };
        for (subject, texts, read, matches) in [
            ("path", paths, readings as Reader, covers),
            ("prefix", prefixes, prefix_readings, may_start_with),
        ] {
            for text in texts.iter().flatten() {
                let readings = read(site, text).unwrap_or_default();
                let is_marks = |path: &String| {
                    site.config.watermarks.values().any(|it| it.source.as_str().starts_with(path))
                };
                if !readings
                    .iter()
                    .any(|path| is_marks(path) || routes().any(|route| matches(route, path)))
                {
                    self.add(subject, text, "matches no route");
                }
            }
        }
    }

    pub(super) fn into_list(self) -> Vec<String> {
        self.0
    }
}

fn may_start_with(route: &Route, prefix: &str) -> bool {
    let fixed = format!("{}/", route.config.pattern.fixed_directory().trim_end_matches('/'));
    fixed.starts_with(prefix) || prefix.starts_with(&fixed)
}

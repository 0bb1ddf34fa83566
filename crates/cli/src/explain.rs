//! `focalis explain`.

use std::collections::HashMap;
use std::io::{self, BufRead, Write};

use focalis_proxy::{Config, Explainer, Explanation, Refusal};

use crate::args::Explain;

/// A hostile log could name new parameters without end.
const MOST_REASONS: usize = 1000;
const LISTED_REASONS: usize = 30;
/// In the JSON logs of this edge, nginx, Caddy and Cloudflare.
const METHOD_FIELDS: [&str; 4] =
    ["/method", "/request_method", "/request/method", "/ClientRequestMethod"];
const URL_FIELDS: [&str; 6] =
    ["/url", "/request_uri", "/uri", "/path", "/request/uri", "/ClientRequestURI"];

pub(crate) fn run(arguments: &Explain) -> anyhow::Result<()> {
    anyhow::ensure!(
        arguments.flags.config.is_some() || arguments.flags.origin.is_some(),
        "name the config with --config FILE"
    );
    let explainer = Explainer::new(Config::load(&arguments.flags)?)?;
    let mut out = io::stdout().lock();
    let written = arguments.urls.iter().enumerate().try_for_each(|(index, url)| {
        if index > 0 {
            writeln!(out)?;
        }
        match url.as_str() {
            "-" => Summary::of(io::stdin().lock(), &explainer)?.print(&mut out),
            url => print(&mut out, url, explainer.explain(url)),
        }
    });
    match written {
        // As when the output goes to `head`.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

fn print(out: &mut impl Write, url: &str, verdict: Result<Explanation, Refusal>) -> io::Result<()> {
    writeln!(out, "{}", printable(url))?;
    let mut line = |label, text: &str| writeln!(out, "  {label:<12} {}", printable(text));
    let explanation = match verdict {
        Ok(explanation) => explanation,
        Err(refusal) => return line("refused", &refusal.to_string()),
    };
    line("route", &explanation.route)?;
    line("source", &format!("{} on {}", explanation.source, explanation.origin))?;
    line("query", if explanation.query.is_empty() { "(none)" } else { &explanation.query })?;
    explanation.remarks.iter().try_for_each(|remark| line("also", remark))?;
    match explanation.unsupported.is_empty() {
        true => Ok(()),
        false => line("unsupported", &explanation.unsupported.join(", ")),
    }
}

/// A log holds what strangers wrote, which must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// How often each reason came up, and the first URL that had it.
#[derive(Default)]
struct Reasons(HashMap<String, (u64, String)>);

impl Reasons {
    fn count(&mut self, reason: String, url: &str) {
        let is_kept = self.0.len() < MOST_REASONS || self.0.contains_key(&reason);
        let reason = if is_kept { reason } else { "(others)".into() };
        self.0.entry(reason).or_insert_with(|| (0, url.into())).0 += 1;
    }

    fn print(&self, out: &mut impl Write, heading: &str) -> io::Result<()> {
        let mut reasons: Vec<_> = self.0.iter().collect();
        reasons.sort_by_key(|(reason, (count, _))| (std::cmp::Reverse(*count), *reason));
        if !reasons.is_empty() {
            writeln!(out, "\n{heading}")?;
        }
        for (reason, (count, url)) in reasons.iter().take(LISTED_REASONS) {
            writeln!(out, "{count:>8}  {}, as in {}", printable(reason), printable(url))?;
        }
        match reasons.len().saturating_sub(LISTED_REASONS) {
            0 => Ok(()),
            more => writeln!(out, "{:>8}  and {more} more", ""),
        }
    }
}

#[derive(Default)]
struct Summary {
    exact: u64,
    approximated: u64,
    refused: u64,
    /// Lines that are not a request for a picture.
    skipped: u64,
    parameters: Reasons,
    refusals: Reasons,
}

impl Summary {
    fn of(input: impl BufRead, explainer: &Explainer) -> io::Result<Self> {
        let mut summary = Self::default();
        for line in input.split(b'\n') {
            let line = line?;
            let line = String::from_utf8_lossy(&line);
            let line = line.trim_start_matches('\u{feff}').trim();
            match url_in(line) {
                Some(url) => summary.count(&url, explainer.explain(&url)),
                None => summary.skipped += u64::from(!line.is_empty()),
            }
        }
        Ok(summary)
    }

    fn count(&mut self, url: &str, verdict: Result<Explanation, Refusal>) {
        match verdict {
            Ok(Explanation { unsupported, .. }) if unsupported.is_empty() => self.exact += 1,
            Ok(Explanation { unsupported, .. }) => {
                self.approximated += 1;
                unsupported.into_iter().for_each(|name| self.parameters.count(name, url));
            }
            Err(refusal) => {
                self.refused += 1;
                self.refusals.count(refusal.to_string(), url);
            }
        }
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let total = self.exact + self.approximated + self.refused;
        writeln!(out, "{total:>8}  URL{}", if total == 1 { "" } else { "s" })?;
        let verdicts =
            [("exact", self.exact), ("approximated", self.approximated), ("refused", self.refused)];
        for (verdict, count) in verdicts {
            let percent = count as f64 * 100.0 / total.max(1) as f64;
            writeln!(out, "{count:>8}  {verdict} ({percent:.1}%)")?;
        }
        if self.skipped > 0 {
            writeln!(out, "{:>8}  other lines, skipped", self.skipped)?;
        }
        self.parameters.print(out, "Approximated, by parameter:")?;
        self.refusals.print(out, "Refused, by reason:")
    }
}

/// The URL that a line is, or that it logs a `GET` or a `HEAD` of.
fn url_in(line: &str) -> Option<String> {
    let is_url = |text: &str| ["/", "http://", "https://"].iter().any(|it| text.starts_with(it));
    let url = match serde_json::from_str::<serde_json::Map<_, _>>(line) {
        Ok(fields) => {
            let fields = serde_json::Value::Object(fields);
            let text = |names: &[&str]| names.iter().find_map(|it| fields.pointer(it)?.as_str());
            let method = text(&METHOD_FIELDS);
            method.is_none_or(|method| matches!(method, "GET" | "HEAD")).then_some(())?;
            match text(&URL_FIELDS) {
                Some(url) => url.to_owned(),
                None => url_in(text(&["/request"])?)?,
            }
        }
        Err(_) if is_url(line) => line.split_whitespace().next()?.to_owned(),
        Err(_) => {
            let words = line.split(|it: char| it.is_whitespace() || it == '"');
            let is_read =
                |word: &&str| matches!(word.trim_start_matches("method="), "GET" | "HEAD");
            let mut after = words.skip_while(|word| !is_read(word));
            after.find(|word| is_url(word))?.to_owned()
        }
    };
    (is_url(&url) && !url.starts_with("/_focalis/")).then_some(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_logs_give_the_urls_that_were_read() {
        for line in [
            r#"{"request":"GET /a.jpg?w=1 HTTP/1.1"}"#,
            r#"{"request":{"method":"GET","uri":"/a.jpg?w=1"}}"#,
            r#"{"ClientRequestMethod":"GET","ClientRequestURI":"/a.jpg?w=1"}"#,
        ] {
            assert_eq!(url_in(line).as_deref(), Some("/a.jpg?w=1"), "{line}");
            assert_eq!(url_in(&line.replace("GET", "POST")), None, "{line}");
        }
    }
}

//! A mutation fuzzer that runs as an ordinary test.
//!
//! By default a [`Target`] makes a short pass that is the same every time, and looks for panics.
//! With `FOCALIS_FUZZ_SECONDS` it runs for that much CPU time, from `FOCALIS_FUZZ_SEED`, and also
//! looks for slow inputs and runaway memory. Those are measured for the whole process, so give it
//! one target, or `--test-threads=1`. Failing inputs are saved in `FOCALIS_FUZZ_DIR`, by default
//! `focalis-fuzz` in the temporary directory.

mod findings;
mod mutate;
mod panics;
mod shape;
mod usage;
mod watch;

use std::collections::HashSet;
use std::time::Duration;

use fastrand::Rng;

use self::findings::Findings;
use self::mutate::Mutator;
pub use self::shape::Shape;
use self::watch::Watch;

const SECONDS: &str = "FOCALIS_FUZZ_SECONDS";
const SEED: &str = "FOCALIS_FUZZ_SEED";
const LARGEST_CORPUS: usize = 4000;

pub struct Target<'a> {
    pub name: &'static str,
    pub shape: Shape,
    /// Valid inputs to start from.
    pub seeds: Vec<Vec<u8>>,
    /// Words of the format, which chance would never spell.
    pub tokens: Vec<&'a [u8]>,
    /// How many inputs the short pass tries.
    pub rounds: u64,
    pub helper: Option<Helper>,
}

/// A thread that the code under test starts, whose panics count too.
#[derive(Debug, Clone, Copy)]
pub struct Helper {
    pub thread_name: &'static str,
    /// Parts of the paths of libraries that are known to panic there, and to be contained.
    pub excused: &'static [&'static str],
}

/// The tokens in a text, between its spaces.
pub fn words(text: &str) -> Vec<&[u8]> {
    text.split_whitespace().map(str::as_bytes).collect()
}

impl Target<'_> {
    /// `subject` asserts what must hold for any input, and names its outcome. An input with a new
    /// outcome, numbers apart, is mutated further.
    ///
    /// # Panics
    /// At the end, if anything was found.
    pub fn run(self, subject: impl Fn(&[u8]) -> String) {
        let findings = self.search(subject);
        assert!(findings.is_empty(), "{}", findings.join("\n"));
    }

    fn search(self, subject: impl Fn(&[u8]) -> String) -> Vec<String> {
        let seed = setting(SEED).unwrap_or(0);
        let mut mutator =
            Mutator { random: Rng::with_seed(seed), shape: self.shape, tokens: &self.tokens };
        let mut findings = Findings::new(self.name);
        let mut watch = setting(SECONDS)
            .map(|seconds| Watch::start(self.name, seed, Duration::from_secs(seconds)));
        let (mut corpus, mut outcomes) = (self.seeds.clone(), HashSet::new());
        let mut executions = 0;
        while watch.as_ref().map_or(executions < self.rounds, Watch::has_time) {
            let unchanged = self.seeds.get(executions as usize).cloned();
            let input = unchanged.unwrap_or_else(|| mutator.next(&self.seeds, &corpus));
            executions += 1;
            if let Some(watch) = &mut watch {
                watch.begin(&input);
            }
            let outcome = panics::noticing(self.helper, || subject(&input));
            match watch.as_mut().map_or(Ok(()), Watch::end).and(outcome) {
                Err(fault) => findings.add(fault, &input),
                Ok(outcome) => {
                    if corpus.len() < LARGEST_CORPUS && outcomes.insert(kind_of(&outcome)) {
                        corpus.push(input);
                    }
                }
            }
        }
        let findings = findings.into_lines();
        let (name, kinds, found) = (self.name, outcomes.len(), findings.len());
        println!(
            "{name}: {executions} executions, {kinds} outcomes, {found} findings, seed {seed}"
        );
        findings
    }
}

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// Without numbers and quotations, which would make every input look new.
fn kind_of(outcome: &str) -> String {
    let unquoted = outcome.split(['"', '\'', '`']).step_by(2).flat_map(str::chars);
    unquoted.filter(|c| !c.is_ascii_digit()).take(200).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_behind_two_steps_is_found_though_a_helper_thread_contains_it() {
        let target = Target {
            name: "self-test",
            shape: Shape::Text,
            seeds: vec![b"a=1&b=2".to_vec()],
            tokens: words("open sesame"),
            rounds: 3000,
            helper: Some(Helper { thread_name: "helper", excused: &[] }),
        };
        let findings = target.search(|input| {
            let found =
                ["open", "sesame"].map(|word| String::from_utf8_lossy(input).contains(word));
            if found == [true; 2] {
                let helper = std::thread::Builder::new().name("helper".into());
                drop(helper.spawn(|| panic!("the cave opens")).unwrap().join());
            }
            format!("{found:?}")
        });
        assert!(matches!(&findings[..], [only] if only.contains("the cave opens")), "{findings:?}");
    }
}

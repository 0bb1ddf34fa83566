//! The shape of the source tree: few top-level modules, which import one way only.

mod imports;

use std::fs;
use std::path::{Path, PathBuf};

const MOST_MODULES: usize = 10;
/// A module may import only from those before it.
const CORE: &[&str] = &["model", "plan", "ffi", "pixels", "decode", "subject", "encode", "render"];
const PROXY: &[&str] =
    &["observe", "wire", "url", "config", "store", "work", "delivery", "purge", "studio", "edge"];
const CACHE: &[&str] =
    &["schema", "freshness", "purge", "ledger", "entry", "archive", "index", "cache"];
const ORIGIN: &[&str] =
    &["error", "path", "text", "metadata", "sidecar", "intake", "origin", "web", "s3", "directory"];

#[test]
fn core_imports_one_way() {
    assert_none(faults(&sources("core"), CORE));
}

#[test]
fn proxy_imports_one_way() {
    assert_none(faults(&sources("proxy"), PROXY));
}

#[test]
fn cache_and_origin_import_one_way() {
    assert_none([faults(&sources("cache"), CACHE), faults(&sources("origin"), ORIGIN)].concat());
}

#[test]
fn no_crate_has_more_than_ten_top_level_modules() {
    let crowded = ["cache", "cli", "core", "origin", "proxy"].into_iter().filter_map(|name| {
        let sources = sources(name);
        let modules = top_level_modules(&sources);
        (modules.len() > MOST_MODULES).then(|| format!("{name} has {}: {modules:?}", modules.len()))
    });
    assert_none(crowded.collect());
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

/// A file's path under `src`, and its text.
type SourceFile = (String, String);

fn sources(name: &str) -> Vec<SourceFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src");
    let (mut files, mut pending) = (Vec::new(), Vec::<PathBuf>::from([root.clone()]));
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let relative = path.strip_prefix(&root).unwrap().to_str().unwrap();
            files.push((relative.to_owned(), fs::read_to_string(&path).unwrap()));
        }
    }
    files.sort();
    files
}

/// The names from the crate's root down to the file's module.
fn module_path(file: &str) -> Vec<&str> {
    match file.trim_end_matches(".rs") {
        "lib" | "main" => Vec::new(),
        path => path.trim_end_matches("/mod").split('/').collect(),
    }
}

fn top_level_modules(sources: &[SourceFile]) -> Vec<&str> {
    let mut modules: Vec<_> =
        sources.iter().filter_map(|(file, _)| module_path(file).first().copied()).collect();
    modules.sort_unstable();
    modules.dedup();
    modules
}

fn faults(sources: &[SourceFile], order: &[&str]) -> Vec<String> {
    let rank = |name: &str| order.iter().position(|module| *module == name);
    let modules = top_level_modules(sources);
    let unlisted = modules.iter().filter(|module| rank(module).is_none());
    let mut faults: Vec<_> = unlisted.map(|name| format!("{name} is not in the order")).collect();
    let absent = order.iter().filter(|module| !modules.contains(module));
    faults.extend(absent.map(|name| format!("{name} is in the order but does not exist")));
    for (file, text) in sources {
        let path = module_path(file);
        let Some(own) = path.first().and_then(|module| rank(module)) else { continue };
        for name in imports::from_crate_root(text, path.len()) {
            match rank(name) {
                Some(imported) if imported <= own => {}
                Some(_) => faults.push(format!("{file} imports {name}, which comes later")),
                // A re-export could hide an import from anywhere.
                None => faults.push(format!("{file} imports {name} through the crate's root")),
            }
        }
    }
    faults
}

/// The faults of a crate of two modules, `early` and `late`, that also has this file.
fn faults_with(file: &str, text: &str) -> Vec<String> {
    let files = [("early/mod.rs", ""), ("late.rs", "use crate::early::A;"), (file, text)];
    faults(&files.map(|(file, text)| (file.into(), text.into())), &["early", "late"])
}

#[test]
fn a_backwards_import_is_found_however_it_is_written() {
    for (file, text) in [
        ("early/a.rs", "use crate::late::B;"),
        ("early/a.rs", "fn f() { crate::late::g() }"),
        ("early/a.rs", "use crate::{\n early::{x, y},\n late::{self, B},\n};"),
        ("early/a.rs", "use super::super::late;"),
        ("early/a.rs", "use super::{x, super::late::B};"),
        ("early/mod.rs", "use super::{early, late};"),
        ("early/mod.rs", "mod tests { fn f() {} use super::super::late; }"),
        ("early/mod.rs", "mod tests { fn f() {} } use super::late;"),
        ("early/a.rs", r#"fn f<'a>() { g('"', '\'', "\"//"); crate::late::g() }"#),
    ] {
        let fault = format!("{file} imports late, which comes later");
        assert_eq!(faults_with(file, text), [fault], "{text}");
    }
}

#[test]
fn what_only_looks_like_a_backwards_import_is_let_be() {
    for (file, text) in [
        ("early/a.rs", "use super::late; use crate::early::{b, late};"),
        ("early/mod.rs", "pub(crate) mod tests { use super::*; pub(super) fn late() {} }"),
        ("early/a.rs", "/// [`B`](crate::late::B)\n/* crate::late */ fn f() {}"),
        ("early/a.rs", r##"const A: [&str; 2] = ["crate::late", r#"" crate::late"#];"##),
        ("lib.rs", "pub use crate::late::B;"),
    ] {
        assert_none(faults_with(file, text));
    }
}

#[test]
fn re_exports_and_unlisted_modules_are_faults() {
    let through_root = |name| [format!("early/a.rs imports {name} through the crate's root")];
    assert_eq!(faults_with("early/a.rs", "use crate::B;"), through_root("B"));
    assert_eq!(faults_with("early/a.rs", "use crate::*;"), through_root("*"));
    assert_eq!(faults_with("stray.rs", ""), ["stray is not in the order"]);
}

//! The manual names what the edge has, and nothing else.

use std::collections::BTreeSet;

use clap::Args;
use focalis_proxy::Flags;

use crate::support::Edge;

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// What is in backticks in the first column of the first table under a heading.
fn listed(page: &str, heading: &str) -> BTreeSet<String> {
    let section = page.split_once(&format!("\n## {heading}\n")).unwrap().1;
    let rows = section.lines().skip_while(|line| !line.starts_with('|'));
    let cells = rows.map_while(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(Into::into).collect()
}

/// The keys that a table takes, from the error for one that it does not.
fn keys(edge: &Edge, table: &str) -> BTreeSet<String> {
    let error = edge.reload(&format!("{table}\nno_such_key = 1")).unwrap_err().to_string();
    let expected = error.split_once("expected one of").unwrap().1;
    expected.split('`').skip(1).step_by(2).map(Into::into).collect()
}

#[tokio::test]
async fn the_url_reference_lists_every_parameter() {
    let edge = Edge::start("origin = 'pictures'\nstudio = true\neditor_key = 'k'").await;
    let site = edge.get_with("/_focalis/studio/api/site", &[("x-editor-key", "k")]).await.json();
    let rows = site["parameters"].as_array().unwrap();
    let names = rows.iter().flat_map(|row| row["names"].as_array().unwrap());
    let names: BTreeSet<String> = names.map(|name| name.as_str().unwrap().into()).collect();
    assert_eq!(listed(&page("urls.md"), "Parameters"), names);
}

#[tokio::test]
async fn the_configuration_page_lists_every_setting_and_limit() {
    let (edge, page) = (Edge::on_directory().await, page("configuration.md"));
    let mut settings = keys(&edge, "");
    let tables_and_aliases =
        ["limits", "origins", "routes", "presets", "hooks", "cdn", "watermarks", "sign_key"];
    settings.retain(|key| !tables_and_aliases.contains(&key.as_str()));
    assert_eq!(listed(&page, "Settings"), settings);
    assert_eq!(listed(&page, "Limits"), keys(&edge, "[limits]"));
}

#[test]
fn every_flag_has_the_variable_of_its_name() {
    for flag in Flags::augment_args(clap::Command::new("serve")).get_arguments() {
        let variable = flag.get_long().unwrap().to_uppercase().replace('-', "_");
        assert_eq!(flag.get_env(), Some(format!("FOCALIS_{variable}").as_ref()));
    }
}

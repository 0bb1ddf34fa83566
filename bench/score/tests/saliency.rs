//! Holds `focal=auto` to its goals on ECSSD and FDDB. Run with `--ignored`.

use std::process::Command;

fn assert_goals_are_met(set: &str) {
    let data = format!("{}/../../../shared/data/{set}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new(env!("CARGO_BIN_EXE_saliency")).arg(data).output().unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{report}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn automatic_crops_keep_the_subject() {
    assert_goals_are_met("saliency/ecssd");
}

#[test]
#[ignore = "needs ../shared/data"]
fn automatic_crops_keep_the_faces() {
    assert_goals_are_met("faces");
}

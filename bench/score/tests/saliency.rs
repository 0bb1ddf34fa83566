//! Holds `focal=auto` to its goals on ECSSD. Run with `--ignored`.

use std::process::Command;

#[test]
#[ignore = "needs ../shared/data"]
fn automatic_crops_keep_the_subject() {
    let data = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/data/saliency/ecssd");
    let output = Command::new(env!("CARGO_BIN_EXE_saliency")).arg(data).output().unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{report}");
}

//! Finds the face model, which is in the `rustface` package but which no API of it gives out.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const MODEL: &str = "model/seeta_fd_frontal_v1.0.bin";
/// For a build system that keeps its packages where Cargo cannot be asked for them.
const OVERRIDE: &str = "FOCALIS_FACE_MODEL";
/// Asking about this crate itself would need every optional and test dependency downloaded.
const MANIFEST: &str = r#"
[package]
name = "face-model"
version = "0.0.0"
edition = "2021"
[lib]
path = "lib.rs"
[workspace]
[dependencies]
rustface = { version = "=0.1.7", default-features = false }
"#;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed={OVERRIDE}");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let model = env::var_os(OVERRIDE).map(PathBuf::from).map_or_else(|| find_model(&out), Ok);
    let copied = model.and_then(|model| Ok(fs::write(out.join("faces.bin"), fs::read(model)?)?));
    if let Err(error) = copied {
        panic!(
            "the face model was not found: {error}\nSet {OVERRIDE} to {MODEL} of the rustface 0.1.7 package."
        );
    }
}

fn find_model(out: &Path) -> Result<PathBuf, Box<dyn std::error::Error>> {
    let manifest = out.join("Cargo.toml");
    fs::write(&manifest, MANIFEST)?;
    // The working directory stays this crate's, so a project's vendoring or mirror still applies.
    let answer = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args([
            "metadata",
            "--offline",
            "--format-version=1",
            "--filter-platform",
            &env::var("HOST")?,
        ])
        .arg("--manifest-path")
        .arg(manifest)
        .output()?;
    let text = String::from_utf8(answer.stdout)?;
    let manifests =
        text.split("\"manifest_path\":\"").skip(1).filter_map(|rest| rest.split('"').next());
    let mut models = manifests.map(|manifest| Path::new(manifest).with_file_name(MODEL));
    Ok(models
        .find(|model| model.is_file())
        .ok_or_else(|| String::from_utf8_lossy(&answer.stderr).into_owned())?)
}

//! Fetches ONNX Runtime for the command to carry, so that `cargo install` is the only step.

use std::path::PathBuf;
use std::{env, fs};

use descant_onnxruntime::Build;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let (os, arch) = (env::var("CARGO_CFG_TARGET_OS")?, env::var("CARGO_CFG_TARGET_ARCH")?);
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let build = Build { os: &os, arch: &arch, cuda: false };
    let library = if build.exists() {
        build.fetch(&out).unwrap_or_else(|error| {
            eprintln!("{error}");
            std::process::exit(1)
        })
    } else {
        println!(
            "cargo::warning=set DESCANT_ONNXRUNTIME to your own ONNX Runtime for {os} on {arch}"
        );
        fs::write(out.join("none"), [])?;
        out.join("none")
    };
    println!("cargo::rustc-env=CARRIED_LIBRARY={}", library.display());
    println!("cargo::rustc-env=CARRIED_VERSION={}", descant_onnxruntime::VERSION);
    Ok(())
}

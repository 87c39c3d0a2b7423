//! Plays a file through a CLAP, as an export that the host does not announce, on any system.

use std::path::Path;

use descant_host_tests::audio::Audio;
use descant_host_tests::clap::{Clap, Layout};

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [plugin, mode, input, output] = &arguments[..] else {
        eprintln!("Usage: render-clap PLUGIN live|studio INPUT OUTPUT.wav");
        std::process::exit(2)
    };
    let (mut clap, input) = (Clap::load_from(Path::new(plugin)), Audio::read(Path::new(input)));
    clap.set("Mode", if mode == "live" { "Live" } else { "Studio" });
    clap.activate(input.rate, 512, Layout::Stereo);
    clap.render(&input).write(Path::new(output));
}

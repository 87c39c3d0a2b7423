//! Times the built CLAP, paced in real time: `plugin-bench [--seconds 600]`.

#[cfg(target_os = "linux")]
mod paced;
#[cfg(target_os = "linux")]
mod report;

fn main() {
    #[cfg(target_os = "linux")]
    report::main();
    #[cfg(not(target_os = "linux"))]
    println!("The plugin's benchmark runs on Linux only.");
}

//! Runs all configurations at once, each in its own process, and prints a Markdown table.

use std::process::{Command, Stdio, exit};

use descant_host_tests::clap::Clap;
use descant_host_tests::process::{late_blocks, processor_time, worker};
use descant_host_tests::signal::{silence, song};

use crate::paced::{self, RATE};

/// The mode, how many blocks the host asks for at once, and their length.
const ROWS: [[&str; 3]; 5] = [
    ["Live", "1", "64"],
    ["Live", "1", "256"],
    ["Live", "8", "256"],
    ["Studio", "1", "64"],
    ["Studio", "1", "256"],
];

pub fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let number =
        |text: &str| text.parse().ok().filter(|&number| number > 0).unwrap_or_else(|| usage());
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => table(600),
        ["--seconds", seconds] => table(number(seconds)),
        ["--row", mode, burst, block, seconds] => {
            paced::print_row(mode, number(burst), number(block), number(seconds))
        }
        _ => usage(),
    }
}

fn usage() -> ! {
    eprintln!("Usage: plugin-bench [--seconds N]");
    exit(2)
}

fn table(seconds: usize) {
    let rows = ROWS.map(|row| {
        let mut command = Command::new(std::env::current_exe().expect("our own path"));
        command.arg("--row").args(row).arg(seconds.to_string()).env_remove("NICE_LOG");
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("a process starts")
    });
    let priority = if paced::may_be_real_time() { "real-time" } else { "ordinary" };
    println!(
        "The CLAP at 48 kHz in stereo, paced for {seconds} s at {priority} priority, all rows at once:\n"
    );
    println!(
        "| Mode | Blocks | Latency | Callback, median | Callback, 99.9th percentile \
         | The same of a callback that does nothing | The same without interruptions \
         | Worker's share of a core | Late blocks | Late blocks of a worker that does nothing |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for row in rows {
        let output = row.wait_with_output().expect("it ends");
        let [row, log] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(output.status.success(), "{log}");
        print!("{}", row.replace(paced::LATE, &late_blocks(&log).to_string()));
    }
    println!(
        "\nAfter an hour of silence, silence costs the worker {:.2} of what a song does.",
        silence_cost()
    );
}

fn silence_cost() -> f64 {
    let (mut clap, minute) = (Clap::start(RATE, 16_384, &[]), silence(RATE, 60.0));
    let worker = worker();
    let mut cost = |input| {
        let before = processor_time(worker);
        clap.play(input);
        (processor_time(worker) - before).as_secs_f64()
    };
    let song = song(RATE, 2, 10.0);
    let busy = 6.0 * cost(&song);
    (0..61).fold(0.0, |_, _| cost(&minute)) / busy
}

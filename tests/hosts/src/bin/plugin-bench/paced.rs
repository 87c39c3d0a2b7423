//! One configuration, paced as a sound card would pace it.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use descant_host_tests::clap::Clap;
use descant_host_tests::process::{processor_time, worker};
use descant_host_tests::signal::song;

pub const RATE: f64 = 48_000.0;
/// Stands in a row for the plugin's late blocks, which only its log tells.
pub const LATE: &str = "LATE";
const HOP: usize = 960;
/// Real-time priorities: a host's audio thread, and the plugin's worker.
const CALLBACK_PRIORITY: i32 = 70;
const WORKER_PRIORITY: i32 = 5;

fn ask_for(sched_priority: i32) -> bool {
    // SAFETY: the pointer is to a live value, and 0 is the calling thread.
    unsafe {
        libc::sched_setscheduler(0, libc::SCHED_FIFO, &libc::sched_param { sched_priority }) == 0
    }
}

pub fn may_be_real_time() -> bool {
    thread::spawn(|| ask_for(CALLBACK_PRIORITY)).join().unwrap_or(false)
}

/// A worker that does nothing, woken as often as the real one and with the same deadline. Its late
/// blocks are the machine's.
#[derive(Default)]
struct Control {
    given: AtomicUsize,
    done: AtomicUsize,
    late: AtomicUsize,
    stop: AtomicBool,
}

impl Control {
    fn work(&self) {
        ask_for(WORKER_PRIORITY);
        while !self.stop.load(SeqCst) {
            self.done.store(self.given.load(SeqCst) / HOP * HOP, SeqCst);
            thread::park();
        }
    }

    /// Like the plugin, it waits up to `timeout` for a worker that is behind.
    fn block(&self, length: usize, margin: usize, worker: &Thread, timeout: Duration) {
        let given = self.given.fetch_add(length, SeqCst) + length;
        if given % HOP < length {
            worker.unpark();
        }
        let is_behind = || self.done.load(SeqCst) < given.saturating_sub(margin) / HOP * HOP;
        let deadline = Instant::now() + timeout;
        while is_behind() && Instant::now() < deadline {
            thread::sleep(Duration::from_micros(20));
        }
        if is_behind() {
            self.late.fetch_add(1, SeqCst);
        }
    }
}

/// A callback that only watches the clock, for as long as the real one usually takes. What it takes
/// beyond that is the machine's.
struct Loiterer {
    usual: Duration,
    times: Vec<Duration>,
}

impl Loiterer {
    fn call(&mut self) {
        let start = Instant::now();
        while start.elapsed() < self.usual {}
        self.times.push(start.elapsed());
    }
}

fn quantile(mut times: Vec<Duration>, rank: f64) -> Duration {
    times.sort();
    times[(rank * times.len() as f64) as usize]
}

/// Each block's median over the repeats of a song of `blocks` blocks. That keeps what the plugin
/// does in it, and drops what happened to interrupt it.
fn typical(times: &[Duration], blocks: usize) -> Vec<Duration> {
    let repeats = |block| times[block..].iter().step_by(blocks).copied().collect();
    (0..blocks).map(|block| quantile(repeats(block), 0.5)).collect()
}

/// The host asks for `burst` blocks at once.
pub fn print_row(mode: &str, burst: usize, block: usize, seconds: usize) {
    // At least two repeats, of which the first tells how long the callback usually takes.
    let input = song(RATE, 2, 12.0f64.min(seconds as f64 / 2.0));
    // Whole bursts, as the host starts a new audio thread for each repeat.
    let input = input.cut(0..input.length() / (burst * block) * burst * block);
    let mut clap = Clap::start(RATE, block, &[("Mode", mode)]);
    clap.position = Some(0.0);
    // What is left of the latency after the built-in model's own.
    let margin = clap.latency() + 1 - HOP * if mode == "Live" { 2 } else { 11 };
    let period = Duration::from_secs_f64(block as f64 / RATE);
    let (control, worker) = (Control::default(), worker());
    clap.times = Some(Vec::with_capacity(seconds * RATE as usize / block));
    let times = Vec::with_capacity(seconds * RATE as usize / block);
    let mut loiterer = Loiterer { usual: Duration::ZERO, times };
    let before = processor_time(worker);
    thread::scope(|scope| {
        let idler = scope.spawn(|| control.work());
        let (mut due, mut blocks) = (Instant::now(), 0_usize);
        while clap.played < seconds * RATE as usize {
            clap.drive(&input, |done, call| {
                if done == 0 {
                    ask_for(CALLBACK_PRIORITY);
                }
                let is_first = blocks.is_multiple_of(burst);
                blocks += 1;
                if is_first {
                    // A host that has missed a period goes on from there, and does not catch up.
                    due = (due + period * burst as u32).max(Instant::now());
                    thread::sleep(due - Instant::now());
                }
                call(block);
                if !loiterer.usual.is_zero() {
                    loiterer.call();
                }
                let timeout = if is_first { Duration::ZERO } else { period * (burst as u32 - 1) };
                control.block(block, margin, idler.thread(), timeout);
            });
            clap.midi.clear();
            if loiterer.usual.is_zero() {
                loiterer.usual = quantile(clap.times.clone().unwrap_or_default(), 0.5);
            }
        }
        control.stop.store(true, SeqCst);
        idler.thread().unpark();
    });
    let share = (processor_time(worker) - before).as_secs_f64() / (clap.played as f64 / RATE);
    let times = clap.times.take().unwrap_or_default();
    let own = typical(&times, input.length().div_ceil(block));
    let ranks = [(times.clone(), 0.5), (times, 0.999), (loiterer.times, 0.999), (own, 0.999)];
    let [median, high, machine, own] = ranks.map(|(times, rank)| {
        let time = quantile(times, rank);
        format!(
            "{:.1} µs ({:.2} %)",
            1e6 * time.as_secs_f64(),
            100.0 * time.div_duration_f64(period)
        )
    });
    let (latency, idle_late) = (1e3 * clap.latency() as f64 / RATE, control.late.load(SeqCst));
    println!(
        "| {mode} | {burst} × {block} | {latency:.1} ms | {median} | {high} | {machine} | {own} | {:.1} % | {LATE} | {idle_late} |",
        100.0 * share
    );
}

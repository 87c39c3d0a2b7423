//! Watching this process's threads and memory.

use std::fs;
use std::process::Command;
use std::time::Duration;

/// Set in the process that [`alone`] starts.
const ALONE: &str = "DESCANT_TEST_ALONE";

/// The ids of this process's threads whose names begin with `prefix`.
pub fn threads(prefix: &str) -> Vec<i32> {
    let tasks = fs::read_dir("/proc/self/task").expect("/proc").flatten();
    let ids = tasks.filter_map(|task| task.file_name().to_str()?.parse().ok());
    ids.filter(|&id| about(id, "comm").starts_with(prefix)).collect()
}

/// The id of the only instance's worker.
pub fn worker() -> i32 {
    // A thread takes its name only once it runs.
    until("there is one worker", || threads("descant-worker").len() == 1);
    threads("descant-worker")[0]
}

fn about(thread: i32, file: &str) -> String {
    fs::read_to_string(format!("/proc/self/task/{thread}/{file}")).unwrap_or_default()
}

/// Whether a thread is asleep.
pub fn is_asleep(thread: i32) -> bool {
    about(thread, "stat").contains(") S ")
}

/// The processor time that a thread has had.
pub fn processor_time(thread: i32) -> Duration {
    let nanoseconds = about(thread, "schedstat").split(' ').next().and_then(|n| n.parse().ok());
    Duration::from_nanos(nanoseconds.expect("a kernel with scheduler statistics"))
}

/// How often the calling thread has gone to sleep, on a lock or otherwise.
pub fn sleeps() -> i64 {
    // SAFETY: zeros are a valid `rusage`, and the pointer is to ours.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
        usage.ru_nvcsw
    }
}

/// Bytes that have been allocated and not freed.
pub fn allocated() -> usize {
    // SAFETY: it only reads the allocator's counters.
    let counters = unsafe { libc::mallinfo2() };
    counters.uordblks + counters.hblkhd
}

/// Waits, for at most a minute, until `condition` holds.
#[track_caller]
pub fn until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed().as_secs() < 60, "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Runs `body`, a closure in a test, in a process of its own, which must exit cleanly. `prepare`
/// can change that process's environment, and `check` gets the plugin's log.
pub fn alone_with<R>(
    prepare: impl FnOnce(&mut Command) -> R,
    body: impl FnOnce(),
    check: impl FnOnce(&str),
) {
    if std::env::var_os(ALONE).is_some() {
        return body();
    }
    // A closure's type is called `crate::module::test::{{closure}}`.
    let path: Vec<_> = std::any::type_name_of_val(&body).split("::").collect();
    let mut command = Command::new(std::env::current_exe().expect("our own path"));
    command.args(["--exact", &path[1..path.len() - 1].join("::"), "--nocapture"]);
    command.env(ALONE, "1").env_remove("NICE_LOG").env_remove("DESCANT_ONNXRUNTIME");
    let _kept = prepare(&mut command);
    let output = command.output().expect("the test starts");
    let [report, log] =
        [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
    println!("{report}{log}");
    assert!(
        output.status.success() && report.contains("1 passed"),
        "it ended with {}",
        output.status
    );
    check(&log);
}

/// Like [`alone_with`], in the same environment.
pub fn alone(body: impl FnOnce(), check: impl FnOnce(&str)) {
    alone_with(|_| (), body, check);
}

/// The number of late blocks in a plugin's log, which tells them when it is deactivated.
pub fn late_blocks(log: &str) -> u64 {
    log.lines()
        .filter_map(|line| line.split_once("late blocks: ")?.1.trim().parse::<u64>().ok())
        .sum()
}

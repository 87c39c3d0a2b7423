//! What a process cost.

use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::Result;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub peak_megabytes: f64,
}

/// Runs `commands` side by side. CPU time is their sum, and memory the largest one's.
pub fn measure(commands: impl IntoIterator<Item = Command>) -> Result<Usage> {
    let (start, mut usage) = (Instant::now(), Usage::default());
    let spawn = |mut command: Command| command.stdout(Stdio::null()).spawn();
    for child in commands.into_iter().map(spawn).collect::<Vec<_>>() {
        wait(child?, &mut usage)?;
    }
    Ok(Usage { wall_seconds: start.elapsed().as_secs_f64(), ..usage })
}

#[cfg(unix)]
fn wait(child: Child, usage: &mut Usage) -> Result<()> {
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, for which zeros are valid.
    let mut used: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are valid, and nothing else waits for this child.
    let waited = unsafe { libc::wait4(child.id() as i32, &raw mut status, 0, &raw mut used) };
    anyhow::ensure!(waited > 0 && status == 0, "the measured command failed");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let bytes_per_unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    usage.cpu_seconds += seconds(used.ru_utime) + seconds(used.ru_stime);
    usage.peak_megabytes = usage.peak_megabytes.max(used.ru_maxrss as f64 * bytes_per_unit / 1e6);
    Ok(())
}

#[cfg(not(unix))]
fn wait(mut child: Child, _: &mut Usage) -> Result<()> {
    child.wait()?;
    anyhow::bail!("CPU time and memory can be measured only on Linux and macOS")
}

//! Raises the worker above ordinary threads. A refusal costs only safety margin, and is ignored.

/// A low FIFO priority, which stays below the host's audio threads.
#[cfg(target_os = "linux")]
pub fn ask_for_real_time(_hop: usize, _rate: f64) {
    use thread_priority::*;
    if let Ok(low) = 5u8.try_into() {
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        let priority = ThreadPriority::Crossplatform(low);
        let _ = set_thread_priority_and_policy(thread_native_id(), priority, policy);
    }
}

/// A time constraint of one hop on macOS, and the multimedia scheduler's audio class on Windows.
#[cfg(not(target_os = "linux"))]
pub fn ask_for_real_time(hop: usize, rate: f64) {
    // The promotion lasts until the thread ends, whatever becomes of the handle.
    let _ = audio_thread_priority::promote_current_thread_to_real_time(hop as u32, rate as u32);
}

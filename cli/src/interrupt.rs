//! Ctrl-C asks the work to stop, so that it can clear away what is half written.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};

/// The exit code that shells give a program stopped by Ctrl-C.
pub const EXIT_CODE: u8 = 130;

static ASKED: AtomicBool = AtomicBool::new(false);

pub fn listen() -> Result<()> {
    // Under `nohup`, a closed terminal must go on being ignored.
    #[cfg(unix)]
    let hang_up_ignored = ignore(libc::SIGHUP);
    ctrlc::set_handler(|| {
        if ASKED.swap(true, Ordering::Relaxed) {
            std::process::exit(EXIT_CODE.into());
        }
    })?;
    #[cfg(unix)]
    {
        // A limit on file sizes then fails a write, like a full disk, and does not kill us.
        ignore(libc::SIGXFSZ);
        if hang_up_ignored {
            ignore(libc::SIGHUP);
        }
    }
    Ok(())
}

/// Returns whether the signal was ignored before.
#[cfg(unix)]
fn ignore(signal: libc::c_int) -> bool {
    // SAFETY: ignoring a signal runs no code of ours.
    unsafe { libc::signal(signal, libc::SIG_IGN) == libc::SIG_IGN }
}

pub fn asked() -> bool {
    ASKED.load(Ordering::Relaxed)
}

pub fn check() -> Result<()> {
    ensure!(!asked(), "interrupted");
    Ok(())
}

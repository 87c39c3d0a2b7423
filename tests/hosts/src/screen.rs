//! An X server for editors to open on.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

/// A screen of our own, until this is dropped.
pub struct Xvfb(Child);

impl Xvfb {
    /// Starts one, for `client` to use.
    pub fn serve(client: &mut Command) -> Self {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]);
        let started = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut server = Self(started.expect("Xvfb is installed (Debian: xvfb)"));
        let mut number = String::new();
        BufReader::new(server.0.stdout.as_mut().expect("a pipe"))
            .read_line(&mut number)
            .expect("its number");
        client.env("DISPLAY", format!(":{}", number.trim()));
        server
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // SAFETY: it is our own child, which removes its socket on this signal.
        unsafe { libc::kill(self.0.id() as i32, libc::SIGTERM) };
        let _ = self.0.wait();
    }
}

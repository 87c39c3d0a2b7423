//! Has ffmpeg decode what we cannot, if it is on the path.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::pcm::{PACKET_SAMPLES, deinterleave};
use crate::Layout;
use crate::read::bytes::little_endian;
use crate::read::formats::pcm::Format;
use crate::read::formats::wave::Description;
use crate::read::source::{Event, Opened, Source};

/// Playlists are left out because they open other files, and formats without a signature because
/// they make noise of anything.
const DEMUXERS: &str = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,loas,\
    matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nut,ogg,oma,rm,shn,tak,truehd,tta,voc,w64,wav,wtv,wv";
/// ffmpeg is taken to hang if it gives nothing for this long.
const TIMEOUT: Duration = Duration::from_secs(120);
/// An output that takes the first picture, and discards it.
const ONE_PICTURE: [&str; 9] = ["-map", "0:V:0", "-c", "copy", "-frames:v", "1", "-f", "null", "-"];
const MAX_MESSAGE_BYTES: u64 = 4096;

pub enum Attempt {
    Opened(Opened),
    NotInstalled,
    Failed,
}

/// Ends the process when it is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Ffmpeg {
    process: Process,
    format: Format,
    /// The first packet, which was awaited to see that there is audio.
    first: Option<Vec<u8>>,
    packets: Receiver<(Format, Vec<u8>)>,
    messages: Option<JoinHandle<String>>,
    complaint: Option<String>,
}

/// The command up to its input.
fn reading(path: &Path) -> Result<Command> {
    // With this prefix, no name is taken for an option or a URL.
    let mut input = OsString::from("file:");
    input.push(std::path::absolute(path)?);
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-v", "error", "-max_alloc", "268435456", "-threads", "1"])
        .args(["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS])
        .args(["-guess_layout_max", "0", "-i"])
        .arg(input);
    Ok(command)
}

/// Whether the file has a moving picture. Cover art is none.
fn is_video(path: &Path) -> Result<bool> {
    let mut command = reading(path)?;
    command.args(ONE_PICTURE).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let Ok(mut process) = command.spawn().map(Process) else { return Ok(false) };
    let start = Instant::now();
    while start.elapsed() < TIMEOUT {
        match process.0.try_wait()? {
            Some(status) => return Ok(status.success()),
            None => thread::sleep(Duration::from_millis(5)),
        }
    }
    bail!("ffmpeg stopped answering while it opened the file")
}

/// What ffmpeg writes to standard output when it is given the file and these options.
#[cfg(feature = "write")]
pub fn output(path: &Path, options: &str) -> Option<Vec<u8>> {
    let mut command = reading(path).ok()?;
    command.args(options.split(' ')).arg("-").stdout(Stdio::piped()).stderr(Stdio::null());
    let (mut process, mut bytes) = (Process(command.spawn().ok()?), Vec::new());
    process.0.stdout.take()?.take(1 << 25).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

pub fn open(path: &Path) -> Result<Attempt> {
    let mut command = reading(path)?;
    // The filter fills holes with silence, and in a video also a late start. ffmpeg counts time
    // from the first of the streams in use, so the picture must be among them.
    if is_video(path)? {
        command.args(ONE_PICTURE).args(["-af", "aresample=async=1:first_pts=0"]);
    } else {
        command.args(["-af", "aresample=async=1"]);
    }
    command.args(["-vn", "-sn", "-dn", "-map_metadata", "-1"]);
    command.args(["-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
    let spawned =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let Ok(mut process) = spawned.map(Process) else { return Ok(Attempt::NotInstalled) };
    let (Some(output), Some(mut errors)) = (process.0.stdout.take(), process.0.stderr.take())
    else {
        return Ok(Attempt::Failed);
    };
    let messages = thread::Builder::new().spawn(move || {
        let mut text = Vec::new();
        let _ = errors.by_ref().take(MAX_MESSAGE_BYTES).read_to_end(&mut text);
        // A full pipe would stop ffmpeg.
        let _ = io::copy(&mut errors, &mut io::sink());
        String::from_utf8_lossy(&text).into_owned()
    })?;
    let (sender, packets) = sync_channel(16);
    thread::Builder::new().spawn(move || forward(output, &sender))?;
    let Ok((format, first)) = packets.recv_timeout(TIMEOUT) else { return Ok(Attempt::Failed) };
    let layout = Layout::checked(format.rate, format.channels, format.mask)?;
    let (first, messages) = (Some(first), Some(messages));
    let source = Ffmpeg { process, format, first, packets, messages, complaint: None };
    Ok(Attempt::Opened(Opened::new(source, layout)))
}

/// Reads a WAV stream, and sends its samples on until it ends or nobody listens.
fn forward(mut output: ChildStdout, sender: &SyncSender<(Format, Vec<u8>)>) -> Option<()> {
    let mut take = |count: u64| {
        let mut bytes = Vec::new();
        output.by_ref().take(count).read_to_end(&mut bytes).ok().map(|_| bytes)
    };
    take(12)?;
    let mut format = None;
    loop {
        let chunk = take(8)?;
        let (name, size) = (chunk.get(..4)?, little_endian(chunk.get(4..8)?).min(1 << 16));
        match name {
            b"data" => break,
            b"fmt " => format = Description::parse(&take(size)?)?.pcm(),
            _ => drop(take(size.next_multiple_of(2))?),
        }
    }
    let format = format.filter(Format::is_supported)?;
    loop {
        let bytes =
            take(PACKET_SAMPLES * format.frame_bytes()).filter(|bytes| !bytes.is_empty())?;
        sender.send((format, bytes)).ok()?;
    }
}

impl Source for Ffmpeg {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        _wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        let received = || self.packets.recv_timeout(TIMEOUT).map(|(_, bytes)| bytes);
        match self.first.take().map_or_else(received, Ok) {
            Ok(bytes) => {
                deinterleave(self.format, &bytes, planes);
                *position += planes[0].len() as u64;
                Ok(Event::Audio { rate: self.format.rate })
            }
            Err(RecvTimeoutError::Timeout) => {
                bail!("ffmpeg stopped answering while it read the file")
            }
            Err(RecvTimeoutError::Disconnected) => {
                let status = self.process.0.wait()?;
                if let Some(text) = self.messages.take().and_then(|thread| thread.join().ok()) {
                    // A line starts with the name and the address of the part that wrote it.
                    let cause = text.lines().next().and_then(|line| line.rsplit("] ").next());
                    self.complaint = cause.map(|cause| cause.replace(char::is_control, ""));
                }
                // Without a code it was killed, as by Ctrl-C, and the file is not to blame.
                if status.code().is_none_or(|code| code == 255) {
                    bail!("ffmpeg was stopped while it read the file");
                }
                Ok(Event::End { truncated: !status.success() })
            }
        }
    }

    fn damage(&self) -> Option<String> {
        self.complaint.as_ref().map(|cause| format!("it is damaged (ffmpeg says: {cause})"))
    }
}

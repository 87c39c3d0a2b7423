//! Writes FLAC. The encoder would check and rewrite a song's metadata blocks, and refuse some that
//! players take, so they are put into the file behind its back.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use anyhow::{Result, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};

use crate::Layout;

const MAX_CHANNELS: usize = 8;
/// The marker and the stream information, which come first in any file.
const HEAD_BYTES: u64 = 42;

pub type FlacWriter = FlacSampleWriter<WithBlocks>;

/// `blocks` are whole metadata blocks, none of which is marked as the last.
pub fn writer(file: File, layout: Layout, bits: u16, blocks: Vec<u8>) -> Result<FlacWriter> {
    let Layout { rate, channels, .. } = layout;
    ensure!(channels <= MAX_CHANNELS, "FLAC holds at most 8 channels, not {channels}");
    let file = WithBlocks { file: BufWriter::new(file), blocks, position: 0 };
    Ok(FlacSampleWriter::new(file, Options::default(), rate, bits.into(), channels as u8, None)?)
}

/// A file that has the blocks after its head. Positions do not count them.
pub struct WithBlocks {
    file: BufWriter<File>,
    blocks: Vec<u8>,
    position: u64,
}

impl Write for WithBlocks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = HEAD_BYTES.checked_sub(self.position).filter(|&room| room > 0);
        let count = self
            .file
            .write(&bytes[..room.map_or(bytes.len(), |it| bytes.len().min(it as usize))])?;
        self.position += count as u64;
        if room == Some(count as u64) {
            self.file.write_all(&self.blocks)?;
            // The encoder never flushes, so a failure to complete the head would go unseen.
            self.file.flush()?;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for WithBlocks {
    /// The encoder only asks where it is, and goes back to the start to complete the head.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match to {
            SeekFrom::Current(0) => {}
            SeekFrom::Start(0) => self.position = self.file.seek(to)?,
            _ => return Err(io::ErrorKind::Unsupported.into()),
        }
        Ok(self.position)
    }
}

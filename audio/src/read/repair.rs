//! Symphonia refuses a file whose audio chunk claims more bytes than are there. This patches the
//! sizes as the file is read, and leaves the file itself alone.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

use super::bytes::big_endian;

const MAX_CHUNKS: usize = 1 << 16;

/// The changes to apply while a file is read.
#[derive(Clone)]
pub struct Repair {
    /// Offsets, and the bytes to read there instead.
    pub patches: Vec<(u64, Vec<u8>)>,
    /// The length to report.
    pub end: u64,
    /// Whether audio that the file claims is missing.
    pub truncated: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Aiff,
    Caf,
    Mp4,
}

/// A chunk's size field, as offsets from the chunk's start.
struct Size {
    place: usize,
    width: usize,
    /// Where the bytes that it counts begin.
    counts_from: u64,
}

impl Container {
    fn size(self, chunk: &[u8; 16]) -> Size {
        let (place, width, counts_from) = match self {
            Self::Aiff => (4, 4, 8),
            Self::Caf => (4, 8, 12),
            Self::Mp4 if big_endian(&chunk[..4]) == 1 => (8, 8, 0),
            Self::Mp4 => (0, 4, 0),
        };
        Size { place, width, counts_from }
    }

    fn is_audio(self, chunk: &[u8; 16]) -> bool {
        match self {
            Self::Aiff => &chunk[..4] == b"SSND",
            Self::Caf => &chunk[..4] == b"data",
            Self::Mp4 => &chunk[4..8] == b"mdat",
        }
    }
}

impl Repair {
    pub fn none(length: u64) -> Self {
        Self { patches: Vec::new(), end: length, truncated: false }
    }

    /// For an AIFF, CAF or MP4 file that starts with `head`, if its audio runs past its `length`.
    pub fn find(file: &mut (impl Read + Seek), head: &[u8; 12], length: u64) -> Option<Self> {
        let (container, mut start) = match (&head[..4], &head[4..8]) {
            (b"FORM", _) => (Container::Aiff, 12),
            (b"caff", _) => (Container::Caf, 8),
            (_, b"ftyp") => (Container::Mp4, 0),
            _ => return None,
        };
        for _ in 0..MAX_CHUNKS {
            let mut chunk = [0; 16];
            file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut chunk)).ok()?;
            let Size { place, width, counts_from } = container.size(&chunk);
            let claimed = big_endian(&chunk[place..][..width]);
            let present = length.checked_sub(start + counts_from)?;
            if claimed > present {
                let field = |size: u64, width: usize| size.to_be_bytes()[8 - width..].to_vec();
                let mut patches = vec![(start + place as u64, field(present, width))];
                patches.extend((container == Container::Aiff).then(|| (4, field(length - 8, 4))));
                // A CAF file that was streamed gives -1 as its size.
                let repair = Self { patches, end: length, truncated: claimed != u64::MAX };
                return container.is_audio(&chunk).then_some(repair);
            }
            let padding = if container == Container::Aiff { claimed % 2 } else { 0 };
            start += counts_from + claimed + padding;
        }
        None
    }
}

/// A file with a [`Repair`] applied.
pub struct Repaired<F> {
    file: F,
    repair: Repair,
    position: u64,
}

impl<F> Repaired<F> {
    /// `file` must be at its start.
    pub fn new(file: F, repair: Repair) -> Self {
        Self { file, repair, position: 0 }
    }
}

impl<F: Read> Read for Repaired<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = self.repair.end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let count = self.file.read(&mut buffer[..room])?;
        let read = self.position..self.position + count as u64;
        let patched = self.repair.patches.iter().flat_map(|(start, bytes)| (*start..).zip(bytes));
        for (place, byte) in patched {
            if read.contains(&place) {
                buffer[(place - read.start) as usize] = *byte;
            }
        }
        self.position = read.end;
        Ok(count)
    }
}

impl<F: Seek> Seek for Repaired<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(match to {
            SeekFrom::End(offset) => SeekFrom::Start(self.repair.end.saturating_add_signed(offset)),
            other => other,
        })?;
        Ok(self.position)
    }
}

impl<F: Read + Seek + Send + Sync> MediaSource for Repaired<F> {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.repair.end)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    #[test]
    fn wherever_the_audio_is_cut_its_size_is_put_right() {
        let audio = [7; 100];
        let aiff = |size: u32| {
            let (form_size, audio_size) = ((size + 22).to_be_bytes(), size.to_be_bytes());
            [b"FORM", &form_size, &b"AIFFNAME\0\0\0\x01a\0SSND"[..], &audio_size].concat()
        };
        let caf = |size: u32| [&b"caff\0\x01\0\0data"[..], &u64::from(size).to_be_bytes()].concat();
        let mp4 =
            |size: u32| [&b"\0\0\0\x0cftypM4A "[..], &(size + 8).to_be_bytes(), b"mdat"].concat();
        for header in [&aiff as &dyn Fn(u32) -> Vec<u8>, &caf, &mp4] {
            for kept in 8..=100 {
                let [cut, whole] =
                    [100, kept].map(|size| [&header(size), &audio[..kept as usize]].concat());
                let (head, length) = (cut.first_chunk().unwrap(), cut.len() as u64);
                let repair = Repair::find(&mut Cursor::new(&cut), head, length);
                assert_eq!(repair.as_ref().is_some_and(|repair| repair.truncated), kept < 100);
                let (repair, mut shown) = (repair.unwrap_or(Repair::none(length)), Vec::new());
                Repaired::new(Cursor::new(&cut), repair).read_to_end(&mut shown).unwrap();
                assert_eq!(shown, whole);
            }
        }
    }
}

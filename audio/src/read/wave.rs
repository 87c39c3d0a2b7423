//! Symphonia refuses RF64, and WAV recordings whose sizes were never filled in. This patches their
//! headers into those of plain WAV files of unstated length.

use std::io::{Read, Seek, SeekFrom};

use super::repair::Repair;

const MAX_CHUNKS: usize = 1024;
const UNSTATED: [u8; 4] = [0xFF; 4];

/// What the chunks before the samples say.
#[derive(Debug, Default, PartialEq)]
pub struct Header {
    pub rate: u32,
    pub channels: u16,
    frame_bytes: u16,
    data_start: u64,
    data_bytes: Option<u64>,
}

fn array<const N: usize>(file: &mut impl Read) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).ok().map(|()| bytes)
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

impl Header {
    /// `None` if it is no WAV file, or too damaged for us to help.
    pub fn read(file: &mut (impl Read + Seek)) -> Option<Self> {
        file.rewind().ok()?;
        let riff: [u8; 12] = array(file)?;
        if !matches!((&riff[..4], &riff[8..]), (b"RIFF" | b"RF64" | b"BW64", b"WAVE")) {
            return None;
        }
        let (mut header, mut large_size, mut next) = (Self::default(), None, 12);
        for _ in 0..MAX_CHUNKS {
            file.seek(SeekFrom::Start(next)).ok()?;
            let chunk: [u8; 8] = array(file)?;
            let (start, size) = (next + 8, little_endian(&chunk[4..]));
            match &chunk[..4] {
                b"ds64" => large_size = Some(little_endian(&array::<16>(file)?[8..])),
                b"fmt " => {
                    let format: [u8; 16] = array(file)?;
                    header.channels = little_endian(&format[2..4]) as u16;
                    header.rate = little_endian(&format[4..8]) as u32;
                    header.frame_bytes = little_endian(&format[12..14]) as u16;
                }
                b"data" => {
                    let unfinished = size == 0 && little_endian(&riff[4..8]) + 8 <= start;
                    let large = large_size.filter(|&size| size > 0);
                    let data_bytes =
                        if chunk[4..] == UNSTATED || unfinished { large } else { Some(size) };
                    return Some(Self { data_start: start, data_bytes, ..header });
                }
                _ => {}
            }
            next = start + size.next_multiple_of(2);
        }
        None
    }

    /// How many samples it claims, for uncompressed formats.
    pub fn samples(&self) -> Option<u64> {
        self.data_bytes?.checked_div(self.frame_bytes.into())
    }

    /// How many samples a file of `length` bytes has room for. A program that wrote to a pipe may
    /// have claimed far more.
    pub fn samples_within(&self, length: u64) -> u64 {
        let room = length.checked_div(self.frame_bytes.into()).unwrap_or(0);
        self.samples().unwrap_or(room).min(room)
    }

    /// Leaves the sizes of a file of `length` bytes unstated, and ends it where its samples do.
    pub fn repair(&self, length: u64) -> Repair {
        let end = self.data_start.saturating_add(self.data_bytes.unwrap_or(u64::MAX));
        let patches = [(0, *b"RIFF"), (4, UNSTATED), (self.data_start - 4, UNSTATED)];
        let patches = patches.map(|(place, bytes)| (place, bytes.into())).into();
        let truncated = self.data_bytes.is_some() && end > length;
        Repair { patches, end: end.min(length), truncated }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::read::repair::Repaired;

    const RF64: &[u8] = b"RF64\xff\xff\xff\xffWAVEds64\x10\0\0\0--------\x06\0\0\0\0\0\0\0\
        fmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0----\x02\0\x10\0data\xff\xff\xff\xffaabbccLIST";

    fn shown(file: &[u8], header: &Header) -> Vec<u8> {
        let (repair, mut shown) = (header.repair(file.len() as u64), Vec::new());
        Repaired::new(Cursor::new(file), repair).read_to_end(&mut shown).unwrap();
        shown
    }

    #[test]
    fn rf64_is_shown_as_riff_without_what_follows_its_samples() {
        let header = Header::read(&mut Cursor::new(RF64)).unwrap();
        assert_eq!((header.rate, header.channels, header.samples()), (8000, 1, Some(3)));
        assert_eq!(shown(RF64, &header), [b"RIFF", &RF64[4..RF64.len() - 4]].concat());
    }

    #[test]
    fn whatever_the_damage_the_samples_shown_are_the_files_own() {
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..5000 {
            let mut bytes = RF64[..random.usize(RF64.len() - 20..=RF64.len())].to_vec();
            let place = random.usize(..bytes.len());
            bytes[place] = [0, 0xFF, random.u8(..)][random.usize(..3)];
            let Some(header) = Header::read(&mut Cursor::new(&bytes)) else { continue };
            let start = header.data_start as usize;
            assert!(bytes[start..].starts_with(&shown(&bytes, &header)[start..]));
            accepted += 1;
        }
        assert!(accepted > 1000);
    }
}

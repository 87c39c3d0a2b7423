//! Takes an ID3v2 tag apart into frames, and puts frames together.

use std::io::Read;

use flate2::read::ZlibDecoder;
use lofty::id3::v2::upgrade_v2;

use crate::read::bytes::big_endian;

const HEADER_BYTES: usize = 10;
/// A compressed frame is not unpacked beyond this.
const MAX_UNPACKED_BYTES: u64 = 1 << 25;
/// The frames of version 2.2 whose successors in 2.3 are not those in 2.4, which lofty knows.
const SUCCESSORS: [(&str, &str); 8] = [
    ("TYE", "TYER"),
    ("TDA", "TDAT"),
    ("TIM", "TIME"),
    ("TRD", "TRDA"),
    ("TOR", "TORY"),
    ("IPL", "IPLS"),
    ("RVA", "RVAD"),
    ("TSI", "TSIZ"),
];

/// A frame of version 2.3 or 2.4, unpacked and without flags.
#[derive(Clone)]
pub struct Frame {
    pub id: String,
    pub body: Vec<u8>,
    pub version: u8,
}

/// A frame, or the name of one that cannot be read.
pub type Parsed = Result<Frame, String>;

/// Sizes have seven bits a byte, so that no player takes them for the start of audio.
fn from_seven_bits(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |size, &byte| size << 7 | usize::from(byte & 0x7F))
}

fn to_seven_bits(size: usize) -> [u8; 4] {
    [21, 14, 7, 0].map(|shift| (size >> shift) as u8 & 0x7F)
}

/// Removes the zeros that were put after each 0xFF for the same reason.
fn resynchronised(bytes: &[u8]) -> Vec<u8> {
    let previous = std::iter::once(&0).chain(bytes);
    bytes.iter().zip(previous).filter(|pair| *pair != (&0, &0xFF)).map(|(&byte, _)| byte).collect()
}

/// The frames of the tag that `bytes` start with.
pub fn split(bytes: &[u8]) -> Vec<Parsed> {
    let Some((&[b'I', b'D', b'3', version @ 2..=4, _, flags, ref size @ ..], body)) =
        bytes.split_first_chunk::<HEADER_BYTES>()
    else {
        return vec![Err("ID3".into())];
    };
    let body = &body[..from_seven_bits(size).min(body.len())];
    let is_unsynchronised = flags & 0x80 != 0;
    let whole = (is_unsynchronised && version < 4).then(|| resynchronised(body));
    let body = whole.as_deref().unwrap_or(body);
    let list = List { bytes: body, version, is_unsynchronised: is_unsynchronised && version == 4 };
    // Some programs announce an extended header, and write none.
    let start = match body.get(..4).filter(|_| flags & 0x40 != 0 && list.id(0).is_none()) {
        Some(size) if version == 4 => from_seven_bits(size),
        Some(size) => 4 + big_endian(size) as usize,
        None => 0,
    };
    list.frames(start)
}

/// The frames inside a chapter's frame.
pub fn split_embedded(bytes: &[u8], version: u8) -> Vec<Parsed> {
    List { bytes, version, is_unsynchronised: false }.frames(0)
}

struct List<'a> {
    bytes: &'a [u8],
    version: u8,
    is_unsynchronised: bool,
}

impl List<'_> {
    /// The bytes in a frame's ID, which its size has as well, and in its whole header.
    fn widths(&self) -> (usize, usize) {
        if self.version == 2 { (3, 6) } else { (4, HEADER_BYTES) }
    }

    fn id(&self, place: usize) -> Option<&str> {
        let (width, header) = self.widths();
        // iTunes has written the IDs of version 2.2 into later tags.
        let id = str::from_utf8(&self.bytes.get(place..place + header)?[..width])
            .ok()?
            .trim_end_matches(['\0', ' ']);
        let is_valid =
            id.len() >= 3 && id.bytes().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit());
        is_valid.then_some(id)
    }

    fn is_padding(&self, place: usize) -> bool {
        self.bytes
            .get(place..)
            .is_some_and(|rest| rest.iter().take(HEADER_BYTES).all(|&byte| byte == 0))
    }

    /// Where the frame at `place` says that it ends. iTunes has written 2.3's sizes into 2.4.
    fn ends(&self, place: usize) -> [usize; 2] {
        let (width, header) = self.widths();
        let size = &self.bytes[place + width..][..width];
        let plain = big_endian(size) as usize;
        let proper =
            if self.version == 4 && size.is_ascii() { from_seven_bits(size) } else { plain };
        [proper, plain].map(|size| place + header + size)
    }

    /// The end of a frame at `place` that is followed by another, or by nothing.
    fn sound_end(&self, place: usize) -> Option<usize> {
        self.id(place)?;
        self.ends(place).into_iter().find(|&end| self.id(end).is_some() || self.is_padding(end))
    }

    fn frames(&self, mut place: usize) -> Vec<Parsed> {
        let (mut frames, header) = (Vec::new(), self.widths().1);
        while place + header <= self.bytes.len() && !self.is_padding(place) {
            let start = place;
            let is_known = |&place: &usize| {
                self.id(place).is_some_and(|id| id.len() == self.widths().0)
                    && self.sound_end(place).is_some()
            };
            // After a wrong size or a damaged header, the next sound frame is searched for.
            let search = || (start + 1..self.bytes.len()).find(is_known);
            place = self.sound_end(start).or_else(search).unwrap_or(self.bytes.len());
            let mut end = start;
            if let Some(id) = self.id(start) {
                end = self.sound_end(start).unwrap_or(self.ends(start)[0]);
                let frame = self.bytes.get(start..end).filter(|_| end <= place);
                frames
                    .push(frame.and_then(|frame| self.unpack(id, frame)).ok_or_else(|| id.into()));
            }
            // Junk after the last frame is no loss: old tags are often left in a new one's padding.
            if end < place && place < self.bytes.len() {
                frames.push(Err("a frame without a name".into()));
            }
        }
        frames
    }

    fn unpack(&self, id: &str, frame: &[u8]) -> Option<Frame> {
        let flag = |bit: u8| self.version > 2 && frame[9] & bit != 0;
        let (is_compressed, is_encrypted, is_grouped, has_length) = match self.version {
            4 => (flag(0x08), flag(0x04), flag(0x40), flag(0x01)),
            _ => (flag(0x80), flag(0x40), flag(0x20), flag(0x80)),
        };
        let body = frame.get(self.widths().1..).filter(|_| !is_encrypted)?;
        let is_unsynchronised = self.is_unsynchronised || self.version == 4 && flag(0x02);
        let mut body = if is_unsynchronised { resynchronised(body) } else { body.into() };
        body.drain(..body.len().min(usize::from(is_grouped) + 4 * usize::from(has_length)));
        if is_compressed {
            let packed = std::mem::take(&mut body);
            let mut unpacked = ZlibDecoder::new(&packed[..]).take(MAX_UNPACKED_BYTES);
            unpacked.read_to_end(&mut body).ok().filter(|_| unpacked.limit() > 0)?;
        }
        if id == "PIC" {
            // It has three letters, such as PNG, in place of a media type.
            let kind =
                String::from_utf8_lossy(body.get(1..4)?).to_lowercase().replace("jpg", "jpeg");
            body.splice(1..4, format!("image/{kind}\0").into_bytes());
        }
        let successor = SUCCESSORS.iter().find(|(old, _)| *old == id).map(|(_, new)| *new);
        let id = if id.len() == 3 { successor.or_else(|| upgrade_v2(id))? } else { id };
        Some(Frame { id: id.into(), body, version: self.version.max(3) })
    }
}

impl Frame {
    /// With its header, as a tag of `version` has it.
    pub fn bytes(&self, version: u8) -> Vec<u8> {
        let length = self.body.len();
        let size = if version == 4 { to_seven_bits(length) } else { (length as u32).to_be_bytes() };
        [self.id.as_bytes(), &size, &[0; 2], &self.body].concat()
    }
}

/// A whole tag. The frames must take less than 256 MB.
pub fn join(frames: &[Frame], version: u8) -> Vec<u8> {
    let body = Vec::from_iter(frames.iter().flat_map(|frame| frame.bytes(version)));
    [&b"ID3"[..], &[version, 0, 0], &to_seven_bits(body.len()), &body].concat()
}

//! Tells a file's kind, and songs and videos from the other files in a folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::bytes::Window;
use super::codecs::flac::Flac;
use super::formats::flac::{MAX_FRAME_BYTES, MAX_FRAME_HEADER_BYTES};
use super::formats::mpeg::{Frame, Header};
use super::formats::tags;

/// Enough for three packets of a transport stream.
pub const HEAD_BYTES: usize = 512;
/// A stream without a header is searched for in this many bytes at the start of a file.
const SEARCH_BYTES: u64 = 1 << 20;
/// This many MPEG frames in a row show that a file of no known kind is such a stream.
const CONVINCING_FRAMES: usize = 16;

/// Also those that we cannot decode, so that they are named and not silently left out. `ts` is
/// left to the content, since it is also the extension of source code.
const EXTENSIONS: &str = "3g2 3ga 3gp aa aa3 aac aax ac3 adts aif aifc aiff alac amr ape asf au avi \
    awb bwf caf dff divx dsf dts dv eac3 ec3 f4a f4v flac flv m2t m2ts m4a m4b m4p m4r m4v mka mkv \
    mlp mov mp1 mp2 mp3 mp4 mpa mpc mpeg mpg mpga mts mxf ofr oga ogg ogv oma opus qt ra rf64 rm \
    rmvb shn snd spx tak thd tta vob voc w64 wav wave weba webm wma wmv wtv wv";
/// The brands of MP4 that hold pictures.
const PICTURE_BRANDS: [&[u8]; 7] = [b"heic", b"heix", b"mif1", b"msf1", b"avif", b"avis", b"crx "];
/// How the formats start that only ffmpeg reads.
const FOREIGN: [(&[u8], &str); 23] = [
    (b"\x30\x26\xB2\x75\x8E\x66\xCF\x11", "Windows Media (WMA, WMV)"),
    (b"\x0B\x77", "AC-3"),
    (b"\x7F\xFE\x80\x01", "DTS"),
    (b"DTSHDHDR", "DTS"),
    (b"\0\0\x01\xBA", "MPEG video"),
    (b"FLV\x01", "Flash video"),
    (b"\x06\x0E\x2B\x34\x02\x05", "MXF"),
    (b".RMF", "RealMedia"),
    (b".ra\xFD", "RealMedia"),
    (b"#!AMR", "AMR"),
    (b"OFR ", "OptimFROG"),
    (b"wvpk", "WavPack"),
    (b"TTA1", "TTA"),
    (b"tBaK", "TAK"),
    (b"MPCK", "Musepack"),
    (b"MP+", "Musepack"),
    (b"ajkg", "Shorten"),
    (b"DSD \x1C", "DSD"),
    (b"FRM8", "DSD"),
    (b".snd\0", "Sun audio"),
    (b"riff\x2E\x91", "Wave64"),
    (b"RIFX", "big-endian WAV"),
    (b"Creative Voice File", "Creative Voice"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Wave,
    Aiff,
    Mp4,
    Flac,
    Ogg,
    /// MP3, AAC or FLAC without a header, or a tag that any kind may follow.
    Frames,
    Caf,
    Matroska,
    /// One that only ffmpeg reads, and its name.
    Foreign(&'static str),
}

/// Whether a file's name or its first bytes say that it is audio, or video that may have sound.
pub fn may_be_audio(path: &Path) -> bool {
    let (extension, mut head) = (path.extension().unwrap_or_default(), Vec::new());
    EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
        || path.is_file()
            && File::open(path)
                .and_then(|file| file.take(HEAD_BYTES as u64).read_to_end(&mut head))
                .is_ok()
            && kind(&head).is_some()
}

/// The kind of a file that starts with `head`.
pub fn kind(head: &[u8]) -> Option<Kind> {
    let repeats_sync = |first: usize, step: usize| {
        (0..3).all(|packet| head.get(first + packet * step) == Some(&0x47))
    };
    Some(match (head.get(..4)?, head.get(4..8)?, head.get(8..12)?) {
        (b"RIFF" | b"RF64" | b"BW64", _, b"WAVE") => Kind::Wave,
        (b"RIFF", _, b"AVI ") => Kind::Foreign("AVI"),
        (b"FORM", _, b"AIFF" | b"AIFC") => Kind::Aiff,
        (b"caff", ..) => Kind::Caf,
        (b"\x1A\x45\xDF\xA3", ..) => Kind::Matroska,
        (b"fLaC", ..) => Kind::Flac,
        (b"OggS", ..) => Kind::Ogg,
        ([b'I', b'D', b'3', 2..=4], ..) => Kind::Frames,
        // A text may start with these letters, but not with the version that follows them.
        (b"MAC " | b"MACF", [_, 0x0E..=0x10, ..], _) => Kind::Foreign("Monkey's Audio"),
        (_, b"ftyp", brand) if !PICTURE_BRANDS.contains(&brand) => Kind::Mp4,
        // QuickTime files from before there were brands.
        (_, b"moov" | b"mdat", _) | ([0, ..], b"wide" | b"free" | b"skip", _) => Kind::Mp4,
        // An MPEG frame, unless it is the byte-order mark of a UTF-16 text.
        (&[0xFF, 0xE0..0xFE, ..], ..) => Kind::Frames,
        _ if (repeats_sync(0, 188) || repeats_sync(4, 192)) && !head.is_ascii() => {
            Kind::Foreign("MPEG video")
        }
        _ => Kind::Foreign(FOREIGN.iter().find(|(start, _)| head.starts_with(start))?.1),
    })
}

/// The file's kind, and where it starts after any tags or junk. Only streams are searched for. The
/// header of another kind may be a copy, as lossless encoders keep one of the WAV file they read.
pub fn recognise(file: &mut Window<File>) -> Option<(Kind, u64)> {
    let start = tags::audio_start(file);
    let claimed = kind(file.at(start, HEAD_BYTES));
    if let Some(kind) = claimed.filter(|&kind| kind != Kind::Frames) {
        return Some((kind, start));
    }
    let end = file.end;
    let audio_end = tags::audio_end(file).max(start);
    file.end = audio_end;
    let is_tagged_or_framed = start > 0 || claimed.is_some();
    let found = (start..audio_end.min(start + SEARCH_BYTES)).find_map(|offset| {
        match file.array(offset)? {
            [b'f', b'L', b'a', b'C', 0, 0] => Some((Kind::Flac, offset)),
            [b'O', b'g', b'g', b'S', 0, 2] => Some((Kind::Ogg, offset)),
            [0xFF, ..] if is_flac_frame(file, offset) => Some((Kind::Flac, offset)),
            [0xFF, ..] if is_mpeg_stream(file, offset) => Some((Kind::Frames, start)),
            _ => None,
        }
    });
    file.end = end;
    found.or(is_tagged_or_framed.then_some((Kind::Frames, start)))
}

fn is_mpeg_stream(file: &mut Window<File>, offset: u64) -> bool {
    // Frames of a free bit rate are too easily found by chance.
    if Header::parse(file.at(offset, 8)).is_none_or(|header| header.bytes == 0) {
        return false;
    }
    let first = Frame::at(file, offset, None);
    let run = std::iter::successors(first, |frame| Frame::at(file, frame.end(), Some(frame)));
    let last = run.take(CONVINCING_FRAMES).enumerate().last();
    last.is_some_and(|(index, last)| {
        index + 1 == CONVINCING_FRAMES || index > 1 && last.end() == file.end
    })
}

fn is_flac_frame(file: &mut Window<File>, offset: u64) -> bool {
    let codec = Flac::default();
    codec.header(file.at(offset, MAX_FRAME_HEADER_BYTES)).is_some()
        && codec.decode(file.ahead(offset, MAX_FRAME_BYTES), &mut Vec::new()).is_some()
}

//! Tells songs and videos from the other files in a folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Enough for three packets of a transport stream.
pub const HEAD_BYTES: usize = 512;

/// Also those that we cannot decode, so that they are named and not silently left out. `ts` is
/// left to the content, since it is also the extension of source code.
const EXTENSIONS: &str = "3g2 3ga 3gp aa aa3 aac aax ac3 adts aif aifc aiff alac amr ape asf au avi \
    awb bwf caf dff divx dsf dts dv eac3 ec3 f4a f4v flac flv m2t m2ts m4a m4b m4p m4r m4v mka mkv \
    mlp mov mp1 mp2 mp3 mp4 mpa mpc mpeg mpg mpga mts mxf ofr oga ogg ogv oma opus qt ra rf64 rm \
    rmvb shn snd spx tak thd tta vob voc w64 wav wave weba webm wma wmv wtv wv";
/// The brands of MP4 that hold pictures.
const PICTURE_BRANDS: [&[u8]; 7] = [b"heic", b"heix", b"mif1", b"msf1", b"avif", b"avis", b"crx "];
/// How the formats start that only ffmpeg reads.
const FOREIGN: [(&[u8], &str); 24] = [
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
    (b"MAC \x96", "Monkey's Audio"),
    (b"MAC \x8C", "Monkey's Audio"),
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
    /// A run of frames or pages, which tags may surround: FLAC, Ogg, MP3 or AAC.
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
        (b"fLaC" | b"OggS" | [b'I', b'D', b'3', 2..=4], ..) => Kind::Frames,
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

//! What each kind of tag calls a field. Between formats a field goes by its Vorbis name, and one
//! that has none keeps its own.

use lofty::tag::{ItemKey, TagType};

pub const SOFTWARE: &str = "ENCODER";
/// The owner of the ID3 frame UFID that holds `MUSICBRAINZ_TRACKID`.
pub const MUSICBRAINZ: &str = "http://musicbrainz.org";

/// ID3 frames that lofty gives no Vorbis name, or another.
const ID3: [(&str, &str); 12] = [
    ("TBPM", "BPM"),
    ("TSSE", SOFTWARE),
    ("TYER", "DATE"),
    ("TRCK", "TRACKNUMBER"),
    ("TPOS", "DISCNUMBER"),
    ("TORY", "ORIGINALDATE"),
    ("TOPE", "ORIGINALARTIST"),
    ("TOAL", "ORIGINALALBUM"),
    ("TSOC", "COMPOSERSORT"),
    ("TEXT", "LYRICIST"),
    ("MVIN", "MOVEMENT"),
    ("WOAR", "WEBSITE"),
];

/// The names that APE, MP4, Matroska, WMA, CAF and ffmpeg have for a field.
const ALIASES: [(&str, &str); 8] = [
    ("TRACKNUMBER", "TRACK,PART_NUMBER,TRACK NUMBER"),
    ("TRACKTOTAL", "TOTAL_PARTS"),
    ("DISCNUMBER", "DISC"),
    ("ALBUMARTIST", "ALBUM_ARTIST"),
    ("DATE", "YEAR,DATE_RECORDED,DATE_RELEASED,RECORDED DATE"),
    ("BPM", "TMPO,TEMPO,BEATSPERMINUTE"),
    ("INITIALKEY", "INITIAL_KEY,KEY SIGNATURE"),
    ("COMMENT", "COMMENTS"),
];

/// These describe the song's own file, and would be wrong for a stem. A `*` stands for any ending.
const LEFT_OUT: [&str; 5] = [
    // Its loudness.
    "REPLAYGAIN_*,R128_*,MP3GAIN_*,ITUNNORM,RVA2,RVAD,RGAD,XRVA,EQUA,EQU2,PEAKVALUE,AVERAGELEVEL,\
     PRIV PeakValue,PRIV AverageLevel",
    // Its encoder, and the layout of its bytes.
    "ENCODER,ENCODING,ENCODER_OPTIONS,ENCODING PARAMS,ENCODINGTIME,ENCODING APPLICATION,TDEN,TFLT,TLEN,\
     TSIZ,MLLT,ASPI,SEEK,AENC,ITUNSMPB,ITUNPGAP,PGAP,STIK,WAVEFORMATEXTENSIBLE_CHANNEL_MASK,\
     WMFSDK*,ISVBR,DEVICECONFORMANCETEMPLATE,VBR PEAK,BUFFER AVERAGE,MAJOR_BRAND,MINOR_VERSION,\
     COMPATIBLE_BRANDS,HANDLER_NAME,VENDOR_ID,DURATION,BPS,NUMBER_OF_*,_STATISTICS_*",
    // Its fingerprint, and a DAW's ID and drawing of it.
    "ACOUSTID_FINGERPRINT,MD5,UMID,MINF,ELM1,ELMO,REGN,DGDA,OVWF,LGWV,RESU,LEVL,PEAK,AFAN,AFMD",
    // Who bought it.
    "APID,OWNR,PURD,AKID,FLVR",
    // Where a phone recorded it.
    "XYZ,LOCATION.*",
];

pub fn is_left_out(name: &str) -> bool {
    LEFT_OUT.iter().flat_map(|group| group.split(',')).any(|pattern| {
        match pattern.strip_suffix('*') {
            Some(start) => name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start)),
            None => name.trim_end().eq_ignore_ascii_case(pattern),
        }
    })
}

/// The Vorbis name of what a tag of this kind calls `key`.
pub fn of(kind: TagType, key: &str) -> Option<&'static str> {
    let own =
        ID3.iter().find(|(id, _)| kind == TagType::Id3v2 && *id == key).map(|(_, name)| *name);
    own.or_else(|| ItemKey::from_key(kind, key)?.map_key(TagType::VorbisComments))
}

/// What a tag of this kind calls the field `name`.
pub fn key(kind: TagType, name: &str) -> Option<&'static str> {
    let is_own =
        |(_, known): &&(&str, &str)| kind == TagType::Id3v2 && known.eq_ignore_ascii_case(name);
    let own = ID3.iter().find(is_own).map(|(id, _)| *id);
    own.or_else(|| ItemKey::from_key(TagType::VorbisComments, name)?.map_key(kind))
}

/// Whether `key` is the ID of a well-known ID3 frame, and not the description of a custom one.
pub fn is_id3_frame(key: &str) -> bool {
    let is_known =
        ID3.iter().any(|(id, _)| *id == key) || ItemKey::from_key(TagType::Id3v2, key).is_some();
    is_known && key.len() == 4 && key != "WORK" && key == key.to_uppercase()
}

/// The usual spelling of a well-known name. Any other stays as it is.
pub fn canonical(name: &str) -> String {
    let is_alias =
        |(_, aliases): &&(&str, &str)| aliases.split(',').any(|it| it.eq_ignore_ascii_case(name));
    let known = ALIASES.iter().find(is_alias).map(|(known, _)| *known);
    known.or_else(|| of(TagType::VorbisComments, name)).unwrap_or(name).into()
}

/// The field that counts the tracks or the discs that `name` numbers.
pub fn total_of(name: &str) -> Option<&'static str> {
    match name {
        "TRACKNUMBER" => Some("TRACKTOTAL"),
        "DISCNUMBER" => Some("DISCTOTAL"),
        _ => None,
    }
}

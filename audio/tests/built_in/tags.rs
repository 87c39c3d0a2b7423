//! Tags go over to stems: as they are within a format, converted between formats, or else named.

use std::fs::{self, File};

use descant_audio::{Encoding, Layout, Tags, Writer};

use crate::common::Folder;
use crate::{folder, position};

const WAV: Encoding = Encoding::Wav { bits: 16 };
const FLAC: Encoding = Encoding::Flac { bits: 16 };
const MP3: Encoding = Encoding::Mp3 { kilobits: 64 };
const SOFTWARE: &str = "Descant origin 1 0123 4567";

struct Stem {
    bytes: Vec<u8>,
    warnings: String,
    name: String,
}

impl Stem {
    /// Made from a song with these bytes.
    fn new(folder: &Folder, song: &[u8], encoding: Encoding) -> Self {
        fs::write(folder.path("tagged"), song).unwrap();
        let mut tags = Tags::read(&folder.path("tagged"));
        tags.software = SOFTWARE.into();
        let name = format!("stem.{}", encoding.extension());
        let (file, layout) = (
            File::create(folder.path(&name)).unwrap(),
            Layout { rate: 48_000, channels: 1, mask: 0 },
        );
        let mut writer = Writer::new(file, encoding, layout, &tags).unwrap();
        writer.write(&[0; 2400]).unwrap();
        writer.finish().unwrap();
        assert_eq!(Tags::software_of(&folder.path(&name), "Descant").as_deref(), Some(SOFTWARE));
        Self { bytes: folder.read(&name), warnings: tags.warnings(encoding).join("\n"), name }
    }

    /// A WAV stem's ID3 tag in front of an MP3, as ffmpeg ignores it beside an INFO list.
    fn id3_chunk(&self, folder: &Folder) -> Option<Self> {
        let start = self.name.ends_with("wav").then(|| position(&self.bytes, b"id3 ") + 8)?;
        let size = u32::from_le_bytes(self.bytes[start - 4..start].try_into().unwrap()) as usize;
        let (bytes, name) =
            ([&self.bytes[start..][..size], &bare_mp3(folder)].concat(), "chunk.mp3");
        fs::write(folder.path(name), &bytes).unwrap();
        Some(Self { bytes, warnings: String::new(), name: name.into() })
    }

    fn holds(&self, part: &[u8]) -> bool {
        self.bytes.windows(part.len()).any(|window| window == part)
    }

    /// Asserts that ffmpeg finds each of `lines` among its tags and chapters, ignoring case.
    #[track_caller]
    fn shows(&self, folder: &Folder, lines: &[&str]) -> String {
        folder.ffmpeg(&format!("-copyts -i {} -f ffmetadata tags.txt", self.name));
        let found = String::from_utf8_lossy(&folder.read("tags.txt")).to_lowercase();
        for line in lines {
            assert!(
                found.contains(&format!("{}\n", line.to_lowercase())),
                "{}: no {line} in {found}",
                self.name
            );
        }
        found
    }
}

/// The size reads the same in both versions, as long as the body is short.
fn frame(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_be_bytes(), &[0; 2], body].concat()
}

fn id3(version: u8, frames: &[Vec<u8>]) -> Vec<u8> {
    let body = frames.concat();
    let size = [21, 14, 7, 0].map(|shift| (body.len() >> shift) as u8 & 0x7F);
    [&b"ID3"[..], &[version, 0, 0], &size, &body].concat()
}

fn bare_mp3(folder: &Folder) -> Vec<u8> {
    folder.ffmpeg("-i song.wav -id3v2_version 0 bare.mp3");
    folder.read("bare.mp3")
}

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

#[test]
fn a_djs_frames_go_over_as_they_are_and_what_flac_cannot_hold_is_named() {
    let folder = folder(0.1);
    let chapter = [&b"c\0\0\0\0\x14\0\0\0\x28"[..], &[0xFF; 8], &frame("TIT2", b"\0Drop")].concat();
    let frames = [
        frame("TBPM", b"\x00128"),
        frame("TRCK", b"\0B2"),
        frame("TKEY", b"\0F#m"),
        frame("TCON", b"\0(35)"),
        frame("TXXX", b"\0ENERGY\0seven"),
        frame("COMM", b"\0\0\0\0\0No language"),
        frame("SYLT", b"\0eng\x02\x01\0One\0\0\0\x04\xD2\nTwo\0\0\x01\0\0"),
        frame("GEOB", b"\0text/plain\0\0Cues\0\x01\x02\x03"),
        frame("CHAP", &chapter),
    ];
    let gain = frame("TXXX", b"\0replaygain_track_gain\0-7 dB");
    let song = [id3(3, &[frames.concat(), gain]), bare_mp3(&folder)].concat();
    for encoding in [MP3, WAV] {
        let stem = Stem::new(&folder, &song, encoding);
        assert!(
            stem.holds(&frames.concat()) && !stem.holds(b"replaygain") && stem.warnings.is_empty()
        );
    }
    let stem = Stem::new(&folder, &song, FLAC);
    let lyrics = "lyrics=[00:01.23]One\\\n[01:05.53]Two";
    let fields = [
        "bpm=128",
        "track=B2",
        "initialkey=F\\#m",
        "genre=House",
        "energy=seven",
        "comment=No language",
        lyrics,
    ];
    stem.shows(&folder, &[&fields[..], &["start=20", "title=Drop"]].concat());
    assert_eq!(stem.warnings, "tags that have no place in FLAC are left out: GEOB Cues");
}

#[test]
fn a_bad_frame_costs_no_other() {
    let folder = folder(0.1);
    let (title, artist, audio) =
        (frame("TIT2", b"\0A title"), frame("TPE1", b"\0A band"), bare_mp3(&folder));
    for (bad, named) in [
        (frame("TALB", b"\x01\xFF\xFEA\0b\0\0"), ""),
        (frame("TALB", b"\x09Album"), "TALB"),
        (frame("COMM", b"\0e"), "COMM"),
        (frame("TDRC", b"\0some day"), ""),
        ([&b"TALB\x7F\0\0\0\0\0"[..], b"\0Album"].concat(), "TALB"),
        ([&b"TALB\0\0\0\x09\0\x80"[..], b"not zlib!"].concat(), "TALB"),
        (frame("t?lb", b"\0Album"), "without a name"),
    ] {
        let song = [id3(3, &[title.clone(), bad, artist.clone()]), audio.clone()].concat();
        for encoding in [MP3, FLAC] {
            let stem = Stem::new(&folder, &song, encoding);
            assert!(stem.holds(b"A title") && stem.holds(b"A band"), "{named}");
            assert_eq!(
                stem.warnings.contains("cannot be read") && stem.warnings.ends_with(named),
                !named.is_empty()
            );
        }
    }
}

#[test]
fn mp3_gets_version_2_3_unless_only_2_4_can_say_it() {
    let folder = folder(0.1);
    let audio = bare_mp3(&folder);
    let newer = [
        frame("TIT2", "\x03Пісня".as_bytes()),
        frame("TDRC", b"\x032001-02-03"),
        frame("COMM", "\x03swe\0Hallå".as_bytes()),
    ];
    let stem = Stem::new(&folder, &[id3(4, &newer), audio.clone()].concat(), MP3);
    stem.shows(&folder, &["title=Пісня", "date=2001-02-03", "comment=Hallå"]);
    assert!(stem.bytes.starts_with(b"ID3\x03") && stem.holds(b"\x01swe"));

    let duet = [newer.concat(), frame("TPE1", b"\x03One\0Two")];
    let song = [id3(4, &duet), audio.clone()].concat();
    let stem = Stem::new(&folder, &song, MP3);
    assert!(stem.bytes.starts_with(b"ID3\x04") && stem.holds(&duet.concat()));
    Stem::new(&folder, &song, FLAC).shows(&folder, &["artist=One\\;Two"]);

    let older = [b"TT2\0\0\x04\0Old".to_vec(), b"TYE\0\0\x05\x001999".to_vec()];
    let stem = Stem::new(&folder, &[id3(2, &older), audio].concat(), MP3);
    assert!(
        stem.bytes.starts_with(b"ID3\x03")
            && stem.holds(&frame("TYER", b"\x001999"))
            && stem.holds(&frame("TIT2", b"\0Old"))
    );
}

#[test]
fn tags_after_the_audio_add_to_the_one_before_it() {
    let folder = folder(0.1);
    let item = |key: &str, flags: u8, value: &[u8]| {
        [&[value.len() as u8, 0, 0, 0, flags, 0, 0, 0], key.as_bytes(), &[0], value].concat()
    };
    let items =
        [item("Title", 0, b"Other"), item("Mood", 0, b"Bl\xE5"), item("Cues", 2, b"\x01")].concat();
    let ape =
        [&items[..], b"APETAGEX\xD0\x07\0\0", &[items.len() as u8 + 32, 0, 0, 0, 3], &[0; 15]]
            .concat();
    let old = [&b"TAG"[..], &[0; 30], b"A band", &[0; 86], &[0, 7, 17]].concat();
    let song = [id3(3, &[frame("TIT2", b"\0A title")]), bare_mp3(&folder), ape, old].concat();
    let stem = Stem::new(&folder, &song, FLAC);
    stem.shows(&folder, &["title=A title", "mood=Blå", "artist=A band", "track=7", "genre=Rock"]);
    assert!(stem.warnings.ends_with(": Cues"));
}

#[test]
fn custom_fields_lyrics_and_chapters_go_from_every_format_to_every_other() {
    let folder = folder(0.1);
    let text = ";FFMETADATA1\ntitle=Pi=è\ntrack=3/12\nBPM=127.5\nEnergy=sju\nlyrics=One\\\nTwo\n\
        [CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=25\ntitle=Intro\n\
        [CHAPTER]\nTIMEBASE=1/1000\nSTART=25\nEND=50\ntitle=Refräng\n";
    fs::write(folder.path("in.txt"), text).unwrap();
    let names = ["a.mp3", "a.opus", "a.mka", "a.m4a"];
    let outputs = names.map(|name| format!("-map_metadata 1 -movflags use_metadata_tags {name}"));
    folder.ffmpeg(&format!("-i song.wav -i in.txt {}", outputs.join(" ")));
    for name in names {
        for encoding in [WAV, FLAC, MP3] {
            let stem = Stem::new(&folder, &folder.read(name), encoding);
            let id3 = stem.id3_chunk(&folder);
            id3.as_ref()
                .unwrap_or(&stem)
                .shows(&folder, &["title=Pi\\=è", "bpm=127.5", "energy=sju", "=One\\\nTwo"]);
            let found = stem.shows(&folder, &["title=Intro", "title=Refräng"]);
            assert!(
                found.contains("start=25\n") || found.contains("start=1200\n"),
                "{name}: {found}"
            );
            assert_eq!(stem.warnings, "", "{name}");
        }
    }
}

#[test]
fn flac_keeps_its_comments_and_blocks_as_they_are() {
    let folder = folder(0.1);
    folder.ffmpeg("-i song.wav a.flac");
    let comments =
        ["Artist=One", "Artist=Two", "TRACKNUMBER=B2/6", "my field=", "LYRICS=[00:01.00]La"];
    let sized = |text: &[u8]| [&(text.len() as u32).to_le_bytes(), text].concat();
    let kept = comments.map(|comment| sized(comment.as_bytes())).concat();
    let body = [&sized(b"")[..], &[7, 0, 0, 0], &kept, &sized(b"ALBUM=Bl\xE5")].concat();
    let block = |kind: u8, body: &[u8]| {
        [&[kind, 0, (body.len() >> 8) as u8, body.len() as u8], body].concat()
    };
    let track = |start: u64, number: u8, indexes: u8| {
        [&start.to_be_bytes()[..], &[number], &[0; 26], &[indexes]].concat()
    };
    let index = [&[0; 8][..], &[1, 0, 0, 0]].concat();
    let sheet = [
        vec![0; 395],
        vec![3],
        track(0, 1, 1),
        index.clone(),
        track(1200, 2, 1),
        index,
        track(4800, 255, 0),
    ]
    .concat();
    let flac = folder.read("a.flac");
    let blocks = [block(4, &body), block(2, b"Test1234"), block(5, &sheet)].concat();
    let song = [&flac[..42], &blocks, &flac[42..]].concat();
    let stem = Stem::new(&folder, &song, FLAC);
    assert!(
        [&kept[..], "ALBUM=Blå".as_bytes(), b"Test1234", &sheet]
            .iter()
            .all(|part| stem.holds(part))
    );
    assert_eq!(stem.warnings, "tags that cannot be read are left out: the last comments");
    let stem = Stem::new(&folder, &song, MP3);
    stem.shows(
        &folder,
        &["artist=One/Two", "track=B2/6", "=[00:01.00]La", "start=25", "title=Track 2"],
    );
    assert!(stem.warnings.ends_with("no place in MP3 are left out: APPLICATION Test"));
}

#[test]
fn wav_keeps_its_time_stamp_its_markers_and_its_other_chunks() {
    let folder = folder(0.1);
    let mut broadcast = vec![0; 602];
    broadcast[338..342].copy_from_slice(&172_800_000_u32.to_le_bytes());
    let point = [1, 9, 0, 0x6174_6164, 0, 0, 1200].map(u32::to_le_bytes).concat();
    let chunks = [
        chunk("bext", &broadcast),
        chunk("cue ", &point),
        chunk("LIST", &[&b"adtl"[..], &chunk("labl", b"\x09\0\0\0Verse\0")].concat()),
        chunk("acid", &[&[0; 20][..], &96.5_f32.to_le_bytes()].concat()),
        chunk("iXML", b"<BWFXML/>"),
    ];
    let engineer = chunk("IENG", b"Bl\xE5\0");
    let info = chunk("LIST", &[&b"INFO"[..], &engineer].concat());
    let song = [folder.read("song.wav"), chunks.concat(), info, chunk("PEAK", &[0; 16])].concat();
    let stem = Stem::new(&folder, &song, WAV);
    assert!(
        stem.holds(&chunks.concat())
            && stem.holds(&engineer)
            && !stem.holds(b"PEAK")
            && stem.warnings.is_empty()
    );
    for encoding in [FLAC, MP3] {
        let stem = Stem::new(&folder, &song, encoding);
        stem.shows(
            &folder,
            &["time_reference=172800000", "bpm=96.5", "ieng=Blå", "start=25", "title=Verse"],
        );
        assert!(stem.warnings.ends_with(": iXML"));
    }
}

#[test]
fn cover_art_and_titles_come_from_matroska_quicktime_aiff_and_caf() {
    let folder = folder(0.1);
    let title = "-metadata title=Heading";
    folder.ffmpeg("-f lavfi -i color=size=16x16 -frames 1 cover.png");
    folder.ffmpeg(&format!(
        "-i song.wav {title} -attach cover.png -metadata:s:t mimetype=image/png a.mka {title} a.mov {title} a.aiff {title} a.caf"
    ));
    for name in ["a.mka", "a.mov", "a.aiff", "a.caf"] {
        let stem = Stem::new(&folder, &folder.read(name), FLAC);
        assert!(
            stem.holds(b"TITLE=Heading") && stem.warnings.is_empty(),
            "{name}: {}",
            stem.warnings
        );
        assert_eq!(stem.holds(&folder.read("cover.png")), name == "a.mka");
    }
}

#[test]
fn a_picture_that_flac_cannot_hold_is_named() {
    let folder = folder(0.1);
    let picture = frame("APIC", &[&b"\0image/png\0\x03\0"[..], &vec![7; 1 << 24]].concat());
    let stem = Stem::new(&folder, &[id3(3, &[picture]), bare_mp3(&folder)].concat(), FLAC);
    assert!(stem.warnings.ends_with(": a picture") && stem.bytes.len() < 20_000);
}

#[test]
fn the_software_is_found_in_a_truncated_stem_and_in_one_of_an_earlier_release() {
    let folder = folder(0.1);
    let software_of = |bytes: &[u8]| {
        fs::write(folder.path("x"), bytes).unwrap();
        Tags::software_of(&folder.path("x"), "Descant")
    };
    let song = [id3(3, &[frame("TIT2", &[vec![0], vec![b'a'; 500]].concat())]), bare_mp3(&folder)]
        .concat();
    for encoding in [WAV, FLAC, MP3] {
        let bytes = Stem::new(&folder, &song, encoding).bytes;
        let end = position(&bytes, SOFTWARE.as_bytes()) + SOFTWARE.len() + 20;
        assert_eq!(
            software_of(&bytes[..end]).as_deref(),
            Some(SOFTWARE),
            "{}",
            encoding.extension()
        );
    }
    let wide = format!("\u{FEFF}{SOFTWARE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let earlier = id3(3, &[frame("TIT2", b"\0First"), frame("TSSE", &[vec![1], wide].concat())]);
    assert_eq!(software_of(&earlier).as_deref(), Some(SOFTWARE));
    assert_eq!(software_of(&folder.read("song.wav")), None);
}

#[test]
fn whatever_the_damage_to_its_tags_a_song_gets_its_stems() {
    let (folder, mut random) = (folder(0.02), fastrand::Rng::with_seed(1));
    fs::write(
        folder.path("in.txt"),
        ";FFMETADATA1\ntitle=é\ntrack=1/2\ncomment=c\n[CHAPTER]\nSTART=0\nEND=9\ntitle=t\n",
    )
    .unwrap();
    folder.ffmpeg("-f lavfi -i color=size=2x2 -frames 1 cover.png");
    let cover = "-map 0 -map 2 -c:v copy -disposition:v attached_pic";
    let outputs = [
        &format!("{cover} a.mp3"),
        &format!("{cover} a.flac"),
        &format!("{cover} a.m4a"),
        "-vn a.opus",
        "-vn a.mka",
        "-write_bext 1 a.wav",
        "-vn -write_id3v2 1 a.aiff",
    ];
    folder.ffmpeg(&format!(
        "-i song.wav -i in.txt -i cover.png -map_metadata 1 {}",
        outputs.join(" -map_metadata 1 ")
    ));
    for name in outputs.map(|output| output.rsplit(' ').next().unwrap()) {
        let good = folder.read(name);
        for round in 0..60 {
            let mut bytes = good.clone();
            for _ in 0..random.usize(1..8) {
                let reach = random.usize(..good.len().min(800));
                bytes[[reach, good.len() - 1 - reach][random.usize(..2)]] =
                    [0, 1, 0xFF, random.u8(..)][random.usize(..4)];
            }
            let stem = Stem::new(&folder, &bytes, [WAV, FLAC, MP3][round % 3]);
            assert_eq!(folder.decode(&stem.name).samples.len(), 2400, "{name} {round}");
        }
    }
}

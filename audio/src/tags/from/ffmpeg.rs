//! The tags of the kinds of file that only ffmpeg reads.

use std::path::Path;

use crate::read::ffmpeg_output;
use crate::tags::entry::{Content, Entry, Marker};

/// Pictures that are not moving ones are cover art.
const COVER: &str = "-map 0:v -map -0:V -c copy -frames:v 1 -f image2pipe";

pub fn read(path: &Path) -> Vec<Entry> {
    let text = ffmpeg_output(path, "-f ffmetadata").unwrap_or_default();
    let lines = lines(&String::from_utf8_lossy(&text));
    // A line without a value is the file's first, or starts a chapter.
    let mut sections = lines.split(|(_, value)| value.is_none()).skip(1);
    let field = |(name, value): &(String, Option<String>)| {
        Entry::field(name.trim_start_matches("WM/"), value.as_deref().unwrap_or_default())
    };
    let mut entries = Vec::from_iter(sections.next().unwrap_or_default().iter().map(field));
    entries.push(Entry::markers(sections.filter_map(chapter)));
    let cover = ffmpeg_output(path, COVER).and_then(|data| Content::cover(&data));
    entries.push(Entry::foreign("a picture", Some(Vec::from_iter(cover))));
    entries
}

/// Each line's name and value. A backslash takes the meaning from a line break or an equals sign.
fn lines(text: &str) -> Vec<(String, Option<String>)> {
    let (mut lines, mut line, mut characters) = (Vec::new(), (String::new(), None), text.chars());
    while let Some(character) = characters.next() {
        match (character, &mut line) {
            ('\n', line) => lines.push(std::mem::take(line)),
            ('=', (_, value @ None)) => *value = Some(String::new()),
            (_, (text, None) | (_, Some(text))) => {
                text.extend(if character == '\\' { characters.next() } else { Some(character) })
            }
        }
    }
    lines
}

fn chapter(lines: &[(String, Option<String>)]) -> Option<Marker> {
    let value = |wanted: &str| lines.iter().find(|(name, _)| name == wanted)?.1.as_deref();
    let (numerator, denominator) = value("TIMEBASE")?.split_once('/')?;
    let tick = numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?;
    let [start, end] = ["START", "END"].map(|name| Some(value(name)?.parse::<f64>().ok()? * tick));
    Some(Marker { start: start?, end, title: value("title").unwrap_or_default().into() })
}

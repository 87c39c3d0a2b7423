//! Remembers answers that take a whole file to find, until that file changes.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::Result;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

pub type Answer = [u64; 4];

/// A record is a key of 16 bytes, an answer, and a checksum of both.
const RECORD: usize = 56;
/// Records are appended to one of 256 files, which starts afresh when it holds this many.
const RECORDS_PER_FILE: u64 = 2048;
/// FAT and exFAT keep a file's time to 2 s, so a younger file may still change without a trace.
const SETTLED: Duration = Duration::from_secs(2);

/// A cache on disk that programs can share. If it cannot be written, answers are found each time.
#[derive(Clone)]
pub struct Memory(PathBuf);

/// A question about some files as they are now.
#[derive(PartialEq)]
struct Question {
    key: [u8; 16],
    changed: SystemTime,
}

/// Changes whenever the file does. On Unix, that holds even if its time is set back.
pub(crate) fn stamp(file: &Metadata) -> io::Result<String> {
    #[cfg(unix)]
    let status = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let status = file.created().ok();
    Ok(format!("{:?}", (file.len(), file.modified()?, status)))
}

impl Question {
    fn new(topic: &str, files: &[&Path]) -> io::Result<Self> {
        let (mut hash, mut changed) = (Xxh3::new(), UNIX_EPOCH);
        hash.update(topic.as_bytes());
        for path in files {
            let file = path.metadata()?;
            hash.update(path.canonicalize()?.as_os_str().as_encoded_bytes());
            hash.update(stamp(&file)?.as_bytes());
            changed = changed.max(file.modified()?);
        }
        Ok(Self { key: hash.digest128().to_le_bytes(), changed })
    }

    fn is_settled(&self) -> bool {
        self.changed.elapsed().unwrap_or_else(|ahead| ahead.duration()) > SETTLED
    }
}

impl Memory {
    /// In `$DESCANT_CACHE`, or else in `descant` in the user's cache folder.
    pub fn of_user() -> Self {
        let users = || dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("descant");
        Self::in_folder(&std::env::var_os("DESCANT_CACHE").map_or_else(users, PathBuf::from))
    }

    pub fn in_folder(cache: &Path) -> Self {
        // The 1 is the format's version.
        Self(cache.join("identities-1"))
    }

    /// The answer on `topic` for these files, from `find` unless it is remembered.
    pub fn recall(
        &self,
        topic: &str,
        files: &[&Path],
        find: impl FnOnce() -> Result<Answer>,
    ) -> Result<Answer> {
        let question = Question::new(topic, files)?;
        if let Some(answer) = self.read(&question) {
            return Ok(answer);
        }
        let (was_settled, answer) = (question.is_settled(), find()?);
        if was_settled && Question::new(topic, files)? == question {
            let _ = self.write(&question, answer);
        }
        Ok(answer)
    }

    /// Remembers an answer about a file that this program has just written.
    pub fn note(&self, topic: &str, file: &Path, answer: Answer) {
        let _ = Question::new(topic, &[file]).and_then(|question| self.write(&question, answer));
    }

    fn file(&self, question: &Question) -> PathBuf {
        self.0.join(format!("{:02x}", question.key[0]))
    }

    fn read(&self, question: &Question) -> Option<Answer> {
        let bytes = fs::read(self.file(question)).ok()?;
        let record = bytes.chunks_exact(RECORD).rfind(|it| it.starts_with(&question.key))?;
        let answer = std::array::from_fn(|it| u64::from_le_bytes(record.as_chunks().0[2 + it]));
        (record == encode(question, answer)).then_some(answer)
    }

    fn write(&self, question: &Question, answer: Answer) -> io::Result<()> {
        fs::create_dir_all(&self.0)?;
        let path = self.file(question);
        let length = path.metadata().map_or(0, |it| it.len());
        // A full disk can leave half a record, which would put all later ones out of step.
        if length >= RECORDS_PER_FILE * RECORD as u64 || !length.is_multiple_of(RECORD as u64) {
            fs::remove_file(&path)?;
        }
        File::options().append(true).create(true).open(path)?.write_all(&encode(question, answer))
    }
}

fn encode(question: &Question, answer: Answer) -> Vec<u8> {
    let mut record = [&question.key, answer.map(u64::to_le_bytes).as_flattened()].concat();
    record.extend(xxh3_64(&record).to_le_bytes());
    record
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_found_again_if_the_file_is_young_or_changed_or_the_record_is_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let (memory, path) = (Memory::in_folder(folder.path()), folder.path().join("song"));
        let ask = |new| memory.recall("test", &[&path], || Ok([new; 4])).unwrap()[0];
        let write = |text: &str, time| {
            fs::write(&path, text).unwrap();
            File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
        };
        write("young", SystemTime::now() + SETTLED / 2);
        assert_eq!([ask(1), ask(2)], [1, 2]);
        write("old", UNIX_EPOCH + 1000 * SETTLED);
        assert_eq!([ask(3), ask(4)], [3, 3]);
        write("new", UNIX_EPOCH + 2000 * SETTLED);
        assert_eq!([ask(5), ask(6)], [5, 5]);
        let records = memory.file(&Question::new("test", &[&path]).unwrap());
        let mut bytes = fs::read(&records).unwrap();
        *bytes.iter_mut().nth_back(20).unwrap() ^= 1;
        fs::write(&records, [&bytes[..], b"half"].concat()).unwrap();
        assert_eq!([ask(7), ask(8)], [7, 7]);
    }
}

//! Keeps the pitch that a teacher heard in each recording, so that a resumed run need not ask again.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use descant_corpus::{HOP, PitchEstimate};

/// Its files are named after the teacher and the audio, so a stale one is never read.
pub struct LabelStore {
    folder: PathBuf,
    teacher: DefaultHasher,
}

impl LabelStore {
    pub fn open(folder: &Path, teacher: &[u8]) -> Result<Self> {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot write to {}", folder.display()))?;
        let mut hasher = DefaultHasher::new();
        teacher.hash(&mut hasher);
        Ok(Self { folder: folder.into(), teacher: hasher })
    }

    /// What `hear` gave for this audio, one estimate a frame. A file cut short is made again.
    pub fn get(
        &self,
        audio: &[Vec<f32>; 2],
        hear: impl FnOnce() -> Result<Vec<PitchEstimate>>,
    ) -> Result<Vec<PitchEstimate>> {
        let mut hasher = self.teacher.clone();
        audio.iter().flatten().for_each(|sample| hasher.write_u32(sample.to_bits()));
        let path = self.folder.join(format!("{:016x}", hasher.finish()));
        let bytes = std::fs::read(&path).unwrap_or_default();
        let (pairs, _) = bytes.as_chunks().0.as_chunks::<2>();
        if pairs.len() == audio[0].len() / HOP {
            let parse = |pair: &[[u8; 4]; 2]| {
                let [pitch, confidence] = pair.map(f32::from_le_bytes);
                PitchEstimate { pitch, confidence }
            };
            return Ok(pairs.iter().map(parse).collect());
        }
        let estimates = hear()?;
        let values = estimates.iter().flat_map(|it| [it.pitch, it.confidence]);
        std::fs::write(&path, values.flat_map(f32::to_le_bytes).collect::<Vec<_>>())
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(estimates)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_reused_for_the_same_teacher_and_audio_only() {
        let folder = tempfile::tempdir().unwrap();
        let get = |teacher: &[u8], sample: f32, pitch: f32| {
            let audio = [vec![sample; 2 * HOP], vec![0.0; 2 * HOP]];
            let hear = || Ok(vec![PitchEstimate { pitch, confidence: 0.5 }; 2]);
            LabelStore::open(folder.path(), teacher).unwrap().get(&audio, hear).unwrap()[1].pitch
        };
        assert_eq!([get(b"a", 0.1, 60.0), get(b"a", 0.1, 61.0)], [60.0, 60.0]);
        assert_eq!([get(b"b", 0.1, 62.0), get(b"a", 0.2, 63.0)], [62.0, 63.0]);
        for file in std::fs::read_dir(folder.path()).unwrap() {
            std::fs::write(file.unwrap().path(), [0; 11]).unwrap();
        }
        assert_eq!(get(b"a", 0.1, 64.0), 64.0);
    }
}

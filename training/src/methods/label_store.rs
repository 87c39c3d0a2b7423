//! Caches a teacher's labels on disk, so that a resumed run need not compute them again.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use descant_corpus::{HOP, PitchEstimate};

/// The teacher's outputs for one recording.
pub struct Labels {
    /// One estimate for each frame.
    pub estimates: Vec<PitchEstimate>,
    /// Empty unless the recording needs stems.
    pub vocals: [Vec<f32>; 2],
}

/// Each file is named by a hash of the teacher and the audio, so a stale file is never read.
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

    /// The cached labels for this audio. If the file is missing or truncated, `infer` is called.
    pub fn get(
        &self,
        audio: &[Vec<f32>; 2],
        has_stems: bool,
        infer: impl FnOnce() -> Result<Labels>,
    ) -> Result<Labels> {
        let mut hasher = self.teacher.clone();
        audio.iter().flatten().for_each(|sample| hasher.write_u32(sample.to_bits()));
        let path = self.folder.join(format!("{:016x}", hasher.finish()));
        let bytes = std::fs::read(&path).unwrap_or_default();
        let values: Vec<f32> =
            bytes.as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)).collect();
        let (frames, samples) = (audio[0].len() / HOP, if has_stems { audio[0].len() } else { 0 });
        if values.len() == 2 * (frames + samples) {
            let (pairs, stems) = values.split_at(2 * frames);
            let parse = |&[pitch, confidence]: &[f32; 2]| PitchEstimate { pitch, confidence };
            return Ok(Labels {
                estimates: pairs.as_chunks().0.iter().map(parse).collect(),
                vocals: [&stems[..samples], &stems[samples..]].map(Vec::from),
            });
        }
        let labels = infer()?;
        let pairs = labels.estimates.iter().flat_map(|it| [it.pitch, it.confidence]);
        let values = pairs.chain(labels.vocals.iter().flatten().copied());
        std::fs::write(&path, values.flat_map(f32::to_le_bytes).collect::<Vec<_>>())
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(labels)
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
            let estimates = vec![PitchEstimate { pitch, confidence: 0.5 }; 2];
            let infer =
                || Ok(Labels { estimates, vocals: [0.0, pitch].map(|it| vec![it; 2 * HOP]) });
            let store = LabelStore::open(folder.path(), teacher).unwrap();
            let Labels { estimates, vocals } = store.get(&audio, true, infer).unwrap();
            assert_eq!(vocals, [0.0, estimates[1].pitch].map(|it| vec![it; 2 * HOP]));
            estimates[1].pitch
        };
        assert_eq!([get(b"a", 0.1, 60.0), get(b"a", 0.1, 61.0)], [60.0, 60.0]);
        assert_eq!([get(b"b", 0.1, 62.0), get(b"a", 0.2, 63.0)], [62.0, 63.0]);
        for file in std::fs::read_dir(folder.path()).unwrap() {
            std::fs::write(file.unwrap().path(), [0; 11]).unwrap();
        }
        assert_eq!(get(b"a", 0.1, 64.0), 64.0);
    }
}

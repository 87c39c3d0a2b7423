//! Cuts an encoder's delay and padding from the decoded stream.

/// No encoder pads by more than this many samples.
const MAX_PADDING: u64 = 8192;

/// The part of the decoded stream that is the song.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub skip: u64,
    /// If the file states it.
    pub length: Option<u64>,
    /// The length is ignored if far more follows than any padding, as in MP3 files that were joined.
    pub is_doubtful: bool,
}

pub struct Trim {
    pub span: Span,
    /// Samples of the song so far.
    pub samples: u64,
    skipped: u64,
    /// What lies past the stated length, until it is known to be padding.
    excess: Vec<Vec<f32>>,
}

impl Trim {
    pub fn new(span: Span, channels: usize) -> Self {
        Self { span, samples: 0, skipped: 0, excess: vec![Vec::new(); channels] }
    }

    /// Whether nothing more can belong to the song.
    pub fn is_done(&self) -> bool {
        !self.span.is_doubtful && self.span.length == Some(self.samples)
    }

    /// Appends to `block` the part of `decoded` that is the song.
    pub fn pass(&mut self, decoded: &[Vec<f32>], block: &mut [Vec<f32>]) {
        let available = decoded[0].len() as u64;
        let start = (self.span.skip - self.skipped).min(available);
        let remaining = self.span.length.map_or(u64::MAX, |length| length - self.samples);
        let count = remaining.min(available - start);
        (self.skipped, self.samples) = (self.skipped + start, self.samples + count);
        let (start, end) = (start as usize, (start + count) as usize);
        for ((decoded, block), excess) in decoded.iter().zip(&mut *block).zip(&mut self.excess) {
            block.extend_from_slice(&decoded[start..end]);
            excess.extend_from_slice(&decoded[end..]);
        }
        if self.span.is_doubtful && self.excess[0].len() as u64 > MAX_PADDING {
            self.samples += self.excess[0].len() as u64;
            self.span.length = None;
            block.iter_mut().zip(&mut self.excess).for_each(|(block, excess)| block.append(excess));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn however_the_stream_is_cut_the_same_samples_pass() {
        let stream: Vec<f32> = (0..20_000).map(|i| i as f32).collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (skip, length, is_doubtful) =
                (random.u64(..3000), random.u64(..25_000), random.bool());
            let span = Span { skip, length: Some(length), is_doubtful };
            let (mut trim, mut block) = (Trim::new(span, 1), [vec![]]);
            for part in stream.chunks(random.usize(1..5000)) {
                trim.pass(&[part.into()], &mut block);
            }
            let believed = !is_doubtful || skip + length + MAX_PADDING >= 20_000;
            let end = if believed { 20_000.min(skip + length) } else { 20_000 };
            assert_eq!(block[0], stream[skip as usize..end as usize]);
            assert_eq!(trim.samples, end - skip);
        }
    }
}

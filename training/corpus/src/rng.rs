//! A seeded random number generator, with the distributions that augmentation needs.

pub struct Rng(fastrand::Rng);

/// FNV-1a. Unlike the standard library's hash, it is the same in every Rust release.
pub fn stable_hash(text: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

impl Rng {
    pub fn new(seed: u64) -> Self {
        // One step of the generator decorrelates consecutive seeds.
        Self(fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..)))
    }

    pub fn named(name: &str) -> Self {
        Self::new(stable_hash(name))
    }

    pub fn chance(&mut self, probability: f32) -> bool {
        self.0.f32() < probability
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.0.f32()
    }

    /// Uniform between `-limit` and `limit`.
    pub fn within(&mut self, limit: f32) -> f32 {
        self.between(-limit, limit)
    }

    pub fn log_between(&mut self, low: f32, high: f32) -> f32 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// Approximately normal, and never more than three standard deviations from the mean.
    pub fn around(&mut self, mean: f32, deviation: f32) -> f32 {
        mean + deviation * (self.within(1.0) + self.within(1.0) + self.within(1.0))
    }

    pub fn sign(&mut self) -> f32 {
        if self.0.bool() { 1.0 } else { -1.0 }
    }

    /// Uniform in `0..count`; 0 if `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count.max(1) as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Picks an option in proportion to its weight; `None` if no weight is positive.
    pub fn weighted<T>(&mut self, options: impl Iterator<Item = (T, f32)> + Clone) -> Option<T> {
        let options = options.filter(|option| option.1 > 0.0);
        let mut left = self.0.f32() * options.clone().map(|option| option.1).sum::<f32>();
        let mut chosen = None;
        for (option, weight) in options {
            chosen = Some(option);
            left -= weight;
            if left < 0.0 {
                break;
            }
        }
        chosen
    }

    /// `count` values of smooth noise between -1 and 1, with a random knot every `period` values.
    pub fn drift(&mut self, count: usize, period: usize) -> Vec<f32> {
        let knots: Vec<f32> = (0..count / period + 2).map(|_| self.within(1.0)).collect();
        let value = |index: usize| {
            let (knot, part) = (index / period, (index % period) as f32 / period as f32);
            knots[knot] + (knots[knot + 1] - knots[knot]) * crate::dsp::smoothstep(part)
        };
        (0..count).map(value).collect()
    }
}

//! The losses. Each works on plain slices and returns its own gradients, which Burn backpropagates
//! through the network. The inverse STFT thus needs no tensor library and works with every device.

pub mod lead;
pub mod notes;
pub mod pitch;
pub mod separation;

/// A loss, and its gradient with respect to each of its input values.
pub struct Loss {
    pub value: f32,
    pub gradients: Vec<f32>,
}

impl Loss {
    pub fn zero(values: usize) -> Self {
        Self { value: 0.0, gradients: vec![0.0; values] }
    }

    pub fn scaled(mut self, factor: f32) -> Self {
        self.value *= factor;
        self.gradients.iter_mut().for_each(|gradient| *gradient *= factor);
        self
    }

    /// Scales each frame's gradients by its weight; empty `weights` change nothing. The value is
    /// not scaled, so that runs with and without frame weights report comparable losses.
    pub fn weighted_by_frame(mut self, weights: &[f32]) -> Self {
        let row = self.gradients.len() / weights.len().max(1);
        for (gradients, weight) in self.gradients.chunks_mut(row).zip(weights) {
            gradients.iter_mut().for_each(|gradient| *gradient *= weight);
        }
        self
    }

    /// Adds a loss on different inputs: the gradients are concatenated.
    pub fn append(&mut self, mut other: Self) {
        self.value += other.value;
        self.gradients.append(&mut other.gradients);
    }

    /// Adds a loss on the same inputs: the gradients are summed.
    pub fn plus(mut self, other: &Self) -> Self {
        self.value += other.value;
        for (gradient, more) in self.gradients.iter_mut().zip(&other.gradients) {
            *gradient += more;
        }
        self
    }

    /// Adds `weight` times the binary cross-entropy of the logit at `index`, in which the positive
    /// class counts `emphasis` times.
    fn add_binary(
        &mut self,
        logits: &[f32],
        index: usize,
        target: f32,
        emphasis: f32,
        weight: f32,
    ) {
        let logit = logits[index];
        let small = (-logit.abs()).exp();
        let probability = if logit >= 0.0 { 1.0 } else { small } / (1.0 + small);
        let [if_absent, if_present] = [logit, -logit].map(|x| x.max(0.0) + small.ln_1p());
        let (present, absent) = (emphasis * target, 1.0 - target);
        self.value += weight * (present * if_present + absent * if_absent);
        self.gradients[index] += weight * (absent * probability - present * (1.0 - probability));
    }
}

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

/// Splits `all` into `parts` equal slices, and returns the one at `index`.
pub fn part<T>(all: &[T], index: usize, parts: usize) -> &[T] {
    &all[index * all.len() / parts..][..all.len() / parts]
}

#[cfg(test)]
pub(crate) fn assert_gradients_of(point: &[f32], loss: impl Fn(&[f32]) -> Loss) {
    descant_kernels::testing::assert_gradients(point, &loss(point).gradients, |moved| {
        f64::from(loss(moved).value)
    });
}

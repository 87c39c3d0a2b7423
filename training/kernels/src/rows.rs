//! Layers that only move values: gathering rows, and stacking delayed frames.

use crate::{add_to, vectorised};

/// Picks rows of `width` values from each frame of `rows` rows.
#[derive(Clone, Copy)]
pub struct Gather<'a> {
    /// The rows to pick, in order; they may repeat.
    pub indices: &'a [usize],
    /// Rows in a frame of the input.
    pub rows: usize,
    /// Values in a row.
    pub width: usize,
}

impl Gather<'_> {
    /// The picked rows of every frame.
    pub fn forward(&self, input: &[f32]) -> Vec<f32> {
        // A constant width turns each copy into one instruction.
        match self.width {
            4 => Gather { width: 4, ..*self }.pick(input),
            _ => self.pick(input),
        }
    }

    /// The gradient at the input.
    pub fn backward(&self, gradient: &[f32]) -> Vec<f32> {
        match self.width {
            4 => Gather { width: 4, ..*self }.scatter(gradient),
            _ => self.scatter(gradient),
        }
    }

    #[inline(always)]
    fn pick(self, input: &[f32]) -> Vec<f32> {
        let mut output = Vec::with_capacity(input.len() / self.rows * self.indices.len());
        let mut picked = vec![0.0; self.indices.len() * self.width];
        for frame in input.chunks_exact(self.rows * self.width) {
            for (row, index) in picked.chunks_exact_mut(self.width).zip(self.indices) {
                row.copy_from_slice(&frame[index * self.width..][..self.width]);
            }
            output.extend_from_slice(&picked);
        }
        output
    }

    #[inline(always)]
    fn scatter(self, gradient: &[f32]) -> Vec<f32> {
        let mut at_input = vec![0.0; gradient.len() / self.indices.len() * self.rows];
        let frames = gradient.chunks_exact(self.indices.len() * self.width);
        for (frame, gradient) in at_input.chunks_exact_mut(self.rows * self.width).zip(frames) {
            for (row, index) in gradient.chunks_exact(self.width).zip(self.indices) {
                let sums = frame[index * self.width..][..self.width].iter_mut();
                sums.zip(row).for_each(|(sum, value)| *sum += value);
            }
        }
        at_input
    }
}

/// Lays delayed copies of each row side by side: from `[clips, past + frames, rows, width]` to
/// `[clips, frames, rows, delays × width]`, where `past` is the longest delay.
#[derive(Clone, Copy)]
pub struct Taps<'a> {
    /// The delay of each copy, in frames.
    pub delays: &'a [usize],
    /// The output's clips, frames and rows, and the input's width.
    pub shape: [usize; 4],
}

impl Taps<'_> {
    fn past(&self) -> usize {
        self.delays.iter().copied().max().unwrap_or(0)
    }

    /// Calls `visit` with the input offset of each run of `width` output values, in output order.
    #[inline(always)]
    fn each_source(&self, mut visit: impl FnMut(usize)) {
        let ([clips, frames, rows, width], past) = (self.shape, self.past());
        for clip in 0..clips {
            for frame in past..past + frames {
                for row in 0..rows {
                    for delay in self.delays {
                        visit(((clip * (past + frames) + frame - delay) * rows + row) * width);
                    }
                }
            }
        }
    }

    /// The stacked copies.
    pub fn forward(&self, input: &[f32]) -> Vec<f32> {
        let mut output =
            Vec::with_capacity(self.shape.iter().product::<usize>() * self.delays.len());
        self.each_source(|start| output.extend_from_slice(&input[start..][..self.shape[3]]));
        output
    }

    /// The gradient at the input.
    pub fn backward(&self, gradient: &[f32]) -> Vec<f32> {
        scatter_taps(self, gradient)
    }
}

vectorised! {
    fn scatter_taps(taps: &Taps<'_>, gradient: &[f32]) -> Vec<f32> {
        let [clips, frames, rows, width] = taps.shape;
        let mut at_input = vec![0.0; clips * (taps.past() + frames) * rows * width];
        let mut done = 0;
        taps.each_source(|start| {
            add_to(&mut at_input[start..][..width], &gradient[done..][..width]);
            done += width;
        });
        at_input
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_gradients, dot, noise};

    #[test]
    fn small_cases_worked_by_hand() {
        let input = [1.0, 2.0, 3.0, 4.0];
        let gather = Gather { indices: &[1, 1], rows: 2, width: 1 };
        assert_eq!(gather.forward(&input), [2.0, 2.0, 4.0, 4.0]);
        let taps = Taps { delays: &[2, 0], shape: [1, 2, 1, 1] };
        assert_eq!(taps.forward(&input), [1.0, 3.0, 2.0, 4.0]);
    }

    #[test]
    fn gradients_match_finite_differences() {
        let (input, gradient) = (noise(2 * 5 * 3 * 4, 1), noise(200, 2));
        let gather = Gather { indices: &[2, 0, 2, 1, 2], rows: 3, width: 4 };
        let loss = |x: &[f32]| dot(&gather.forward(x), &gradient);
        assert_gradients(&input, &gather.backward(&gradient), loss);
        let taps = Taps { delays: &[2, 1], shape: [2, 3, 3, 4] };
        let loss = |x: &[f32]| dot(&taps.forward(x), &gradient);
        assert_gradients(&input, &taps.backward(&gradient[..144]), loss);
    }
}

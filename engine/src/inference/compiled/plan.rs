//! A compiled model: steps that read and write buffers of fixed sizes.

use std::collections::HashMap;

/// Values that start on a cache line, so that no vector lies across two.
#[derive(Default)]
pub struct Aligned {
    store: Vec<f32>,
    start: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let mut store = vec![0.0; length + 16];
        let start = store.as_ptr().align_offset(64).min(16);
        store.truncate(start + length);
        Self { store, start }
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.store[self.start..]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.store[self.start..]
    }
}

/// Consecutive values in one buffer.
#[derive(Clone, Copy)]
pub struct Span {
    pub buffer: u32,
    pub start: u32,
    pub length: u32,
}

impl Span {
    #[inline(always)]
    pub fn of(self, buffers: &[Aligned]) -> &[f32] {
        &buffers[self.buffer as usize][self.start as usize..][..self.length as usize]
    }
}

/// What a step works with.
pub struct Operands<'a> {
    buffers: &'a [Aligned],
    spans: &'a [Span],
    /// Shared by all steps, and as long as any has asked for.
    pub scratch: &'a mut [f32],
}

impl<'a> Operands<'a> {
    #[inline]
    pub fn at(&self, index: usize) -> &'a [f32] {
        self.spans[index].of(self.buffers)
    }

    pub fn all(&self) -> impl Iterator<Item = &'a [f32]> + use<'a> {
        let buffers = self.buffers;
        self.spans.iter().map(move |span| span.of(buffers))
    }
}

/// Writes all of its output, which may hold anything before.
pub type Work = Box<dyn FnMut(Operands<'_>, &mut [f32]) + Send + Sync>;

pub struct Step {
    pub work: Work,
    pub inputs: Vec<Span>,
    /// From the start of its buffer.
    pub output: Span,
    /// An estimate of its time, in products of packed values.
    pub cost: usize,
}

impl Step {
    pub fn new(work: Work, inputs: Vec<Span>, output: Span) -> Self {
        Self { work, inputs, output, cost: VALUE_COST * output.length as usize }
    }
}

/// The cost of writing one value.
const VALUE_COST: usize = 3;

/// The values that one frame takes from a model's early stage to its late one.
#[derive(Default)]
pub struct Parcel(Vec<Aligned>);

/// Steps that one thread takes, with their buffers and their state.
#[derive(Default)]
pub struct Stage {
    pub(super) scratch: Aligned,
    pub(super) buffers: Vec<Aligned>,
    pub(super) steps: Vec<Step>,
    /// The buffers and shapes of the inputs other than the states.
    pub(super) inputs: HashMap<String, (u32, Vec<usize>)>,
    /// The names, places and shapes of the outputs other than the states.
    pub(super) outputs: Vec<(String, Span, Vec<usize>)>,
    /// Buffers of state. After a frame, each takes the values of the next one in its queue.
    pub(super) queues: Vec<Vec<u32>>,
    /// The buffers that the early stage fills for the late one.
    pub(super) crossing: Vec<u32>,
}

impl Stage {
    /// The names and shapes of the inputs other than the states.
    pub fn inputs(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.inputs.iter().map(|(name, (_, shape))| (&name[..], &shape[..]))
    }

    /// Where one frame of an input goes.
    pub fn input(&mut self, name: &str) -> Option<&mut [f32]> {
        Some(&mut self.buffers[self.inputs.get(name)?.0 as usize])
    }

    /// An output's values for the last frame.
    pub fn output(&self, name: &str) -> Option<&[f32]> {
        let (_, span, _) = self.outputs.iter().find(|(output, ..)| output == name)?;
        Some(span.of(&self.buffers))
    }

    /// The shape of an output, for one frame.
    pub fn output_shape(&self, name: &str) -> Option<&[usize]> {
        Some(&self.outputs.iter().find(|(output, ..)| output == name)?.2)
    }

    /// Computes one frame. It does not allocate.
    pub fn run(&mut self) {
        for Step { work, inputs, output, .. } in &mut self.steps {
            let mut buffer = std::mem::take(&mut self.buffers[output.buffer as usize]);
            let operands =
                Operands { buffers: &self.buffers, spans: inputs, scratch: &mut self.scratch };
            work(operands, &mut buffer[..output.length as usize]);
            self.buffers[output.buffer as usize] = buffer;
        }
        for pair in self.queues.iter().flat_map(|queue| queue.windows(2)) {
            self.buffers.swap(pair[0] as usize, pair[1] as usize);
        }
    }

    /// Swaps the crossing buffers with those of `parcel`: after the early stage has run, and before
    /// the late one does.
    pub fn exchange(&mut self, Parcel(parcel): &mut Parcel) {
        if parcel.is_empty() {
            parcel.extend(self.crossing.iter().map(|&it| self.buffers[it as usize].clone()));
        }
        for (&buffer, other) in self.crossing.iter().zip(parcel) {
            std::mem::swap(&mut self.buffers[buffer as usize], other);
        }
    }

    /// Sets the state to zeros.
    pub fn reset(&mut self) {
        for &buffer in self.queues.iter().flatten() {
            self.buffers[buffer as usize].fill(0.0);
        }
    }

    /// Makes steps write into buffers that are no longer read, which the cache still holds.
    pub(super) fn reuse_buffers(&mut self) {
        let mut last_read = vec![0; self.buffers.len()];
        for (index, step) in self.steps.iter().enumerate() {
            step.inputs.iter().for_each(|span| last_read[span.buffer as usize] = index);
        }
        let mut is_scratch = vec![false; self.buffers.len()];
        self.steps.iter().for_each(|step| is_scratch[step.output.buffer as usize] = true);
        let kept = self.outputs.iter().map(|(_, span, _)| span.buffer);
        for buffer in kept.chain(self.queues.iter().flatten().chain(&self.crossing).copied()) {
            is_scratch[buffer as usize] = false;
        }

        let mut homes: Vec<u32> = (0..self.buffers.len() as u32).collect();
        let mut free = Vec::new();
        for (index, Step { inputs, output, .. }) in self.steps.iter_mut().enumerate() {
            let own = output.buffer as usize;
            if is_scratch[own] {
                let fits =
                    |&home: &u32| self.buffers[home as usize].len() >= output.length as usize;
                if let Some(latest) = free.iter().rposition(fits) {
                    (homes[own], self.buffers[own]) = (free.remove(latest), Aligned::default());
                }
                output.buffer = homes[own];
            }
            for span in inputs {
                let read = span.buffer as usize;
                span.buffer = homes[read];
                if last_read[read] == index && std::mem::take(&mut is_scratch[read]) {
                    free.push(span.buffer);
                }
            }
        }
    }
}

//! Collects a plan's buffers and steps, and lays views out for the steps that read them.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::gather::{Gather, SHORT, join};
use super::plan::{Aligned, Operands, Span, Stage, Step, Work};
use super::view::{Cell, View, size};

/// How many values a plan may hold, its weights and the places of its views included.
const MAX_VALUES: usize = 1 << 24;
/// Of one state.
const MAX_ROWS: usize = 1024;

pub struct Builder {
    plan: Stage,
    constants: HashSet<u32>,
    /// The views that have been laid out already.
    flattened: HashMap<Rc<[Cell]>, Span>,
    allowance: usize,
}

/// The fewest spans that hold `cells` in their order.
fn spans(cells: &[Cell]) -> Vec<Span> {
    let runs = cells.chunk_by(|a, b| a.buffer == b.buffer && a.offset + 1 == b.offset);
    runs.map(|run| Span { buffer: run[0].buffer, start: run[0].offset, length: run.len() as u32 })
        .collect()
}

impl Builder {
    pub fn new() -> Self {
        let (plan, constants, flattened) = Default::default();
        Self { plan, constants, flattened, allowance: MAX_VALUES }
    }

    /// Counts memory against the limit.
    pub fn spend(&mut self, values: usize) -> Option<()> {
        self.allowance = self.allowance.checked_sub(values)?;
        Some(())
    }

    /// Makes [`Operands::scratch`] at least this long.
    pub fn reserve_scratch(&mut self, length: usize) -> Option<()> {
        if length > self.plan.scratch.len() {
            self.spend(length)?;
            self.plan.scratch = Aligned::zeros(length);
        }
        Some(())
    }

    fn buffer(&mut self, shape: Vec<usize>) -> Option<View> {
        let (buffer, length) = (self.plan.buffers.len() as u32, size(&shape)?);
        self.spend(length)?;
        self.plan.buffers.push(Aligned::zeros(length));
        View::from_fn(shape, |offset| Cell { buffer, offset: offset as u32 })
    }

    pub fn constant(&mut self, shape: Vec<usize>, values: &[f32]) -> Option<View> {
        let view = self.buffer(shape)?;
        self.plan.buffers.last_mut()?.copy_from_slice(values);
        self.constants.insert(view.cells[0].buffer);
        Some(view)
    }

    pub fn input(&mut self, name: &str, shape: Vec<usize>) -> Option<View> {
        let view = self.buffer(shape)?;
        self.plan.inputs.insert(name.into(), (view.cells[0].buffer, view.shape.clone()));
        Some(view)
    }

    /// A buffer for each row along the first axis, so that a history can move on without a copy.
    pub fn state(&mut self, shape: &[usize]) -> Option<View> {
        let (&rows, rest) = shape.split_first().filter(|(rows, _)| **rows <= MAX_ROWS)?;
        let rows = (0..rows).map(|_| self.buffer([&[1], rest].concat()));
        View::concat(&rows.collect::<Option<Vec<_>>>()?, 0)
    }

    /// Has `state` take the value `next`, of the same shape, after each frame.
    pub fn carry(&mut self, state: &View, next: &View) -> Option<()> {
        let length = state.cells.len() / state.shape[0];
        let mut queue = Vec::new();
        for (row, wanted) in next.cells.chunks(length).enumerate() {
            queue.push(state.cells[row * length].buffer);
            if state.cells.chunks(length).nth(row + 1) != Some(wanted) {
                queue.push(self.copy(wanted)?.buffer);
                self.plan.queues.push(std::mem::take(&mut queue));
            }
        }
        Some(())
    }

    /// An output is a copy, because it may be part of a state, which has moved on when it is read.
    pub fn output(&mut self, name: &str, view: &View) -> Option<()> {
        let span = self.copy(&view.cells)?;
        self.plan.outputs.push((name.into(), span, view.shape.clone()));
        Some(())
    }

    /// Adds a step that makes a tensor of `shape` from `inputs`, each of them in one piece.
    pub fn step(
        &mut self,
        inputs: &[&View],
        shape: Vec<usize>,
        work: impl FnMut(Operands<'_>, &mut [f32]) + Send + Sync + 'static,
    ) -> Option<View> {
        let inputs = inputs.iter().map(|view| self.flatten(view)).collect::<Option<_>>()?;
        let view = self.buffer(shape)?;
        self.plan.steps.push(Step::new(Box::new(work), inputs, spans(&view.cells)[0]));
        Some(view)
    }

    /// Adds to the cost of the latest step.
    pub fn charge(&mut self, cost: usize) {
        self.plan.steps.last_mut().into_iter().for_each(|step| step.cost += cost);
    }

    /// The same values in one piece, if they lie scattered. They are then gathered only once,
    /// however many concatenations they go into.
    pub fn gathered(&mut self, view: View) -> Option<View> {
        if view.width() < SHORT || view.cells.len() >= 2 * spans(&view.cells).len() {
            return Some(view);
        }
        let Span { buffer, start, .. } = self.flatten(&view)?;
        View::from_fn(view.shape, |offset| Cell { buffer, offset: start + offset as u32 })
    }

    fn flatten(&mut self, view: &View) -> Option<Span> {
        let parts = spans(&view.cells);
        if let [whole] = parts[..] {
            return Some(whole);
        }
        if let Some(span) = self.flattened.get(&view.cells) {
            return Some(*span);
        }
        let span = if parts.iter().all(|part| self.constants.contains(&part.buffer)) {
            let mut values = vec![0.0; view.cells.len()];
            join(parts.iter().map(|part| part.of(&self.plan.buffers)), &mut values);
            spans(&self.constant(view.shape.clone(), &values)?.cells)[0]
        } else {
            self.copy(&view.cells)?
        };
        self.flattened.insert(view.cells.clone(), span);
        Some(span)
    }

    fn copy(&mut self, cells: &[Cell]) -> Option<Span> {
        let output = spans(&self.buffer(vec![cells.len()])?.cells)[0];
        let parts = spans(cells);
        let (inputs, work): (_, Work) = match Gather::new(&parts) {
            Some(gather) => {
                self.reserve_scratch(gather.scratch())?;
                (gather.sources(), Box::new(move |sources, output| gather.run(sources, output)))
            }
            None => (parts, Box::new(|parts, output| join(parts.all(), output))),
        };
        self.plan.steps.push(Step::new(work, inputs, output));
        Some(output)
    }

    /// The whole model as one stage.
    pub fn finish(self) -> Stage {
        self.plan
    }
}

//! Cuts a model's steps into an early and a late stage of about the same cost.
//!
//! Nothing flows back from the late stage, so it can work on one frame while the early stage is on
//! the next.

use std::collections::{BTreeSet, HashSet};

use super::plan::{Aligned, Stage, Step};

/// The early stage's share of the cost. The late one's thread also decodes notes and writes stems.
const EARLY_SHARE: f64 = 0.55;

fn read_by<'a>(steps: impl IntoIterator<Item = &'a Step>) -> HashSet<u32> {
    steps.into_iter().flat_map(|step| &step.inputs).map(|span| span.buffer).collect()
}

/// Whether each step is early, with a cut before the step `at`; `None` if both stages would then
/// need one state. A step that renews an early state is early too, though it comes at the end.
fn early_steps(whole: &Stage, at: usize) -> Option<Vec<bool>> {
    let mut used = read_by(&whole.steps[..at]);
    used.extend(whole.steps[..at].iter().map(|step| step.output.buffer));
    whole.outputs.iter().all(|(_, span, _)| !used.contains(&span.buffer)).then_some(())?;
    let queues = whole.queues.iter().filter(|queue| queue.iter().any(|it| used.contains(it)));
    let states: HashSet<u32> = queues.flatten().copied().collect();
    let is_early = |index: usize| index < at || states.contains(&whole.steps[index].output.buffer);
    let (early, late): (Vec<_>, Vec<_>) = (0..whole.steps.len()).partition(|&it| is_early(it));
    let [early, late] =
        [early, late].map(|all| Vec::from_iter(all.iter().map(|&it| &whole.steps[it])));
    let late_states = whole.queues.iter().flatten().filter(|it| !states.contains(it));
    let of_late = late.iter().map(|step| &step.output.buffer).chain(late_states).copied().collect();
    let is_clean = read_by(early).is_disjoint(&of_late) && read_by(late).is_disjoint(&states);
    is_clean.then(|| (0..whole.steps.len()).map(is_early).collect())
}

pub fn cut(whole: Stage) -> [Stage; 2] {
    let mut left = EARLY_SHARE * whole.steps.iter().map(|step| step.cost as f64).sum::<f64>();
    let is_before = |step: &&Step| {
        left -= step.cost as f64;
        left > -0.5 * step.cost as f64
    };
    let ideal = whole.steps.iter().take_while(is_before).count();
    // A few steps on, the states of the layer at the cut are complete.
    let is_early = (ideal..whole.steps.len()).take(16).find_map(|at| early_steps(&whole, at));
    let mut is_early = is_early.unwrap_or_default().into_iter();
    let Stage { scratch, buffers, steps, inputs, outputs, queues, .. } = whole;
    let (early, late): (Vec<_>, Vec<_>) =
        steps.into_iter().partition(|_| is_early.next().unwrap_or(false));

    let written = early.iter().map(|step| step.output.buffer);
    let written: BTreeSet<u32> = written.chain(inputs.values().map(|input| input.0)).collect();
    let (early_queues, late_queues) =
        queues.into_iter().partition(|queue| queue.iter().any(|it| written.contains(it)));
    let read_late = read_by(&late);
    let crossing = Vec::from_iter(written.iter().copied().filter(|it| read_late.contains(it)));
    let stage = |steps: Vec<Step>, queues: Vec<Vec<u32>>, more: &[u32]| {
        let mut used = read_by(&steps);
        used.extend(steps.iter().map(|step| step.output.buffer));
        used.extend(queues.iter().flatten().chain(more));
        let own = |(index, buffer): (u32, &Aligned)| {
            if used.contains(&index) { buffer.clone() } else { Aligned::default() }
        };
        let (buffers, crossing) = ((0..).zip(&buffers).map(own).collect(), crossing.clone());
        Stage { scratch: scratch.clone(), buffers, steps, queues, crossing, ..Stage::default() }
    };
    let early = stage(early, early_queues, &Vec::from_iter(written));
    let mut stages =
        [Stage { inputs, ..early }, Stage { outputs, ..stage(late, late_queues, &[]) }];
    stages.iter_mut().for_each(Stage::reuse_buffers);
    stages
}

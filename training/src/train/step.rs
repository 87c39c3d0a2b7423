//! The forward pass, losses and gradients of one group of clips.

use burn::tensor::{Device, Tensor};

use crate::clip::Clip;
use crate::loss::separation::Masking;
use crate::loss::{Loss, part};
use crate::methods::hard_samples::{self, Guess};
use crate::methods::pareto;
use crate::networks::Network;
use crate::nn::execute::{Executor, Gradients, Kernels, Mode, State};
use crate::nn::graph::Value;
use crate::nn::matrix::{Batch, tensor_of, values_of};
use crate::recipe::{DynamicWeights, Recipe};
use crate::train::chunk::Chunk;
use crate::train::objective::Objective;
use crate::train::source::Source;

/// Clips that go through the network as one tensor, and their recurrent state.
#[derive(Default)]
pub struct Group {
    pub clips: Vec<Clip>,
    /// The state of the main pass, and of the extra pitch pass on the true voice.
    pub states: [State; 2],
}

pub struct Outcome {
    pub loss: f32,
    pub gradients: Gradients,
}

pub struct TrainingStep<'a> {
    pub recipe: &'a Recipe,
    pub network: &'a Network,
    pub source: &'a Source<'a>,
    pub weights: &'a [Tensor<2>],
    pub device: &'a Device,
    pub kernels: Kernels,
}

/// Outputs of the graph, each with a loss on it.
type OutputLosses = Vec<(Batch, Loss)>;

impl TrainingStep<'_> {
    fn executor(&self, mode: Mode) -> Executor<'_> {
        Executor::new(&self.network.graph, self.weights, self.device, self.kernels, mode)
    }

    fn objective(&self, task_weights: [f32; 3]) -> Objective<'_> {
        Objective { network: self.network, settings: &self.recipe.loss, task_weights }
    }

    /// The loss and gradients of the chunk at frame `first`. `solving` updates the Pareto solution.
    pub fn learn(&self, group: &mut Group, first: usize, solving: bool) -> Outcome {
        let (network, settings) = (self.network, &self.recipe.training);
        let (mut features, mut chunks) = ([Vec::new(), Vec::new()], Vec::new());
        for clip in &mut group.clips {
            chunks.push(Chunk::analyse(self.source, clip, first, &mut features));
        }
        let executor = self.executor(Mode::Training);
        let give = |(input, values)| executor.give(input, chunks.len(), values);
        let mut given: Vec<_> = network.inputs().zip(features).map(give).collect();
        if !self.recipe.network.joint {
            given.push(self.true_voice(&executor, &chunks));
        }
        let [states, true_voice_states] = &mut group.states;
        let solution = solving.then(|| self.solve_pareto(&given, states, &chunks)).flatten();

        let outputs = executor.run(&given, states, &network.outputs());
        let values: Vec<Vec<f32>> = outputs.iter().cloned().map(values_of).collect();
        let (frame_weights, mut output_losses) =
            self.weigh_frames(&executor, &given[0], true_voice_states, &chunks, &values);
        output_losses.extend(self.losses(&executor, &chunks, outputs, &values, &frame_weights));

        let share = chunks.len() as f32 / settings.batch as f32;
        let loss = share * output_losses.iter().map(|(_, loss)| loss.value).sum::<f32>();
        let mut gradients = executor.backward(
            output_losses.into_iter().map(|(output, loss)| (output, loss.scaled(share).gradients)),
        );
        if let Some((weigher, solution)) = network.task_weigher.as_ref().zip(solution) {
            gradients[network.graph.weight_index(weigher.solution)] =
                Some(tensor_of(solution.to_vec(), [1, 3], self.device));
        }
        Outcome { loss, gradients }
    }

    /// Each output's loss, averaged over the clips.
    fn losses(
        &self,
        executor: &Executor<'_>,
        chunks: &[Chunk<'_>],
        outputs: Vec<Batch>,
        values: &[Vec<f32>],
        frame_weights: &[[f32; 2]],
    ) -> OutputLosses {
        let weigher = self.network.task_weigher.as_ref();
        let modulated = weigher
            .map(|weigher| executor.run(&[], &mut State::new(), &[weigher.output]).remove(0));
        let shares = modulated.clone().map_or(vec![1.0 / 3.0; 3], values_of);
        // The factor of 3 makes equal shares give the same losses as training without `[pareto]`.
        let objective = self.objective([0, 1, 2].map(|task| 3.0 * shares[task]));
        let (mut losses, mut tasks): (Vec<_>, _) =
            (outputs.iter().map(|_| Loss::zero(0)).collect(), [0.0; 3]);
        let mean = 1.0 / chunks.len() as f32;
        for (member, chunk) in chunks.iter().enumerate() {
            let own: Vec<&[f32]> =
                values.iter().map(|all| part(all, member, chunks.len())).collect();
            let result = objective.losses(chunk, &own, part(frame_weights, member, chunks.len()));
            for (all, loss) in losses.iter_mut().zip(result.losses) {
                all.append(loss.scaled(mean));
            }
            tasks = [0, 1, 2].map(|task| tasks[task] + mean * result.tasks[task]);
        }
        let mut output_losses: OutputLosses = outputs.into_iter().zip(losses).collect();
        if let Some((modulated, settings)) = modulated.zip(self.recipe.pareto.as_ref()) {
            // The task losses are counted above, so only the regulariser adds to the value.
            let value = pareto::total(&shares, [0.0; 3], settings.lambda).value;
            let loss = Loss { value, ..pareto::total(&shares, tasks, settings.lambda) };
            output_losses.push((modulated, loss.scaled(3.0)));
        }
        output_losses
    }

    /// The gains that turn the mixture's magnitudes into the true voice's.
    fn true_voice(&self, executor: &Executor<'_>, chunks: &[Chunk<'_>]) -> (Value, Batch) {
        let gains = |chunk: &Chunk<'_>| {
            Masking::new(&chunk.spectra, &self.network.contract().slots).true_gains()
        };
        executor.give(self.network.gains, chunks.len(), chunks.iter().flat_map(gains).collect())
    }

    /// MAJL's weights for each frame (empty if disabled), and the weight module's loss, if any.
    fn weigh_frames(
        &self,
        executor: &Executor<'_>,
        features: &(Value, Batch),
        states: &mut State,
        chunks: &[Chunk<'_>],
        values: &[Vec<f32>],
    ) -> (Vec<[f32; 2]>, OutputLosses) {
        let (settings, head) = (&self.recipe.dynamic_weights, &self.network.heads[0]);
        if settings.kind == DynamicWeights::Off {
            return (Vec::new(), Vec::new());
        }
        let given = [features.clone(), self.true_voice(executor, chunks)];
        let curve: Vec<_> = head.pitch.into_iter().chain(head.voicing).collect();
        let again = self.executor(Mode::NoGradients).run(&given, states, &curve);
        let again: Vec<_> = again.into_iter().map(values_of).collect();
        let (separated, true_voice) =
            (Guess::all(head, &values[1], &values[2]), Guess::all(head, &again[0], &again[1]));
        let labels = chunks
            .iter()
            .flat_map(|chunk| chunk.clip.labels(chunk.first_for(head), chunk.spectra.frames));
        let frames: Vec<_> = separated.iter().zip(&true_voice).zip(labels).collect();
        let cases: Vec<_> =
            frames.iter().map(|&((a, b), label)| hard_samples::case(a, b, label)).collect();

        let Some(weigher) = &self.network.frame_weigher else {
            let weights = frames.iter().zip(cases).map(|(&((guess, _), label), case)| {
                hard_samples::fixed_weights(case, guess, label, settings)
            });
            return (weights.collect(), Vec::new());
        };
        let grid = head.contract.pitch_grid;
        let input = frames
            .iter()
            .flat_map(|&((a, b), label)| hard_samples::module_input(a, b, label, grid));
        let input = executor.give(weigher.input, chunks.len(), input.collect());
        let output = executor.run(&[input], &mut State::new(), &[weigher.output]).remove(0);
        let weights = values_of(output.clone());
        let loss = hard_samples::module_loss(&weights, &cases);
        let pairs = weights.as_chunks::<2>().0.iter().zip(cases);
        let frame_weights = pairs.map(|(&pair, case)| case.map_or([1.0; 2], |_| pair)).collect();
        (frame_weights, vec![(output, loss)])
    }

    /// Backpropagates each task separately, which costs three more forward and backward passes.
    fn solve_pareto(
        &self,
        given: &[(Value, Batch)],
        states: &State,
        chunks: &[Chunk<'_>],
    ) -> Option<[f32; 3]> {
        let (head, objective) = (self.network.best_head(), self.objective([1.0; 3]));
        let notes =
            head.notes.filter(|_| chunks.iter().any(|chunk| chunk.clip.example.notes.is_some()))?;
        let mut by_task = [0, 1, 2].map(|task| {
            let executor = self.executor(Mode::Training);
            let output = executor.run(given, &mut states.clone(), &[notes]).remove(0);
            let (logits, mut gradients) = (values_of(output.clone()), Vec::new());
            for (member, chunk) in chunks.iter().enumerate() {
                let mut losses =
                    objective.note_tasks(head, chunk, part(&logits, member, chunks.len()));
                gradients.append(&mut losses[task].gradients);
            }
            executor.backward([(output, gradients)])
        });
        let learned =
            self.network.graph.weights.iter().enumerate().filter(|(_, spec)| spec.is_learned());
        let tasks = |(index, _): (usize, _)| {
            by_task.each_mut().map(|all| all[index].take().map(values_of).unwrap_or_default())
        };
        pareto::solve(&learned.map(tasks).collect::<Vec<_>>())
    }
}

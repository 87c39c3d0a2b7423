//! A whole training run: resumes, trains, and periodically saves, exports and validates.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use cpu_time::ProcessTime;
use descant_corpus::{Corpus, Example, Set, Target};
use descant_engine::Model;

use crate::clip::HOP_MILLISECONDS;
use crate::eval::instruments;
use crate::eval::validate::validate;
use crate::methods::relabel::relabel;
use crate::networks::Network;
use crate::onnx;
use crate::recipe::{Recipe, SecondStage};
use crate::train::checkpoint::{Checkpoint, write_atomic};
use crate::train::devices::Devices;
use crate::train::grow::grow;
use crate::train::progress::Progress;
use crate::train::source::Source;
use crate::train::trainer::Trainer;

const CHECKPOINT: &str = "checkpoint.safetensors";
/// A checkpoint without Muon's momentum: a third smaller, and a warm-up rebuilds the momentum.
const COMPACT: &str = "compact.safetensors";
/// A compact checkpoint for each validation, since the last one is not always the best.
const VALIDATED: &str = "validated";
const LABELS: &str = "labels";
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

pub struct Run<'a> {
    pub recipe: &'a Recipe,
    pub corpus: &'a Path,
    pub out: &'a Path,
    /// The checkpoint whose weights a new run starts from.
    pub from: Option<&'a Path>,
    /// How long to train: until the next checkpoint after it, or with `fit_to_minutes` to the end.
    pub limit: Option<Duration>,
    /// Set it to stop at the next checkpoint.
    pub stop: &'a AtomicBool,
}

/// The teacher's ONNX bytes: the recipe's file until `again_at`, otherwise the run's own model.
fn teacher(network: &Network, trainer: &mut Trainer<'_>, stage: &SecondStage) -> Result<Vec<u8>> {
    let has_taken_over = stage.again_at.iter().any(|&step| step <= trainer.steps());
    let file = stage.teacher.as_ref().filter(|_| !has_taken_over);
    // With `from_scratch`, `Trainer::teacher` must be called, as it reinitialises the weights.
    let own = if file.is_none() || stage.from_scratch { trainer.teacher()? } else { None };
    match file {
        Some(path) => {
            Model::from_file(path)?;
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
        }
        None => {
            let weights = own.context("the second stage has no teacher")?;
            Ok(onnx::export(network, network.best_head(), weights))
        }
    }
}

impl Run<'_> {
    /// Trains until the schedule ends or the run is stopped, and returns the loss of each step.
    pub fn train(&self) -> Result<Vec<f32>> {
        let (settings, path) = (&self.recipe.training, self.out.join(CHECKPOINT));
        let _lock = self.lock_folder()?;
        let (network, devices) = (Network::new(self.recipe), Devices::open(settings)?);
        let saved =
            if path.exists() { Some(Checkpoint::load(&path)?) } else { self.grown(&network)? };
        if let Some(saved) = &saved {
            saved.check_against(&network.graph.weights).with_context(|| {
                format!("cannot resume from {}; choose another --out", path.display())
            })?;
        }
        let mut cpu_seconds = saved.as_ref().map_or(0.0, |saved| saved.cpu_seconds);
        let source = Source::new(self.recipe, &network)?;
        let mut trainer = Trainer::new(&source, &devices, saved)?;
        let mut corpus = Corpus::load(self.corpus, &self.recipe.data, &|line| eprintln!("{line}"))?;
        let validation = corpus.validation();
        let parameters = network.graph.parameters();
        eprintln!("{parameters} parameters; starting at step {}", trainer.steps());

        let deadline = self.limit.and_then(|limit| Instant::now().checked_add(limit));
        let audio =
            (settings.batch * settings.frames) as f64 * f64::from(HOP_MILLISECONDS) / 1000.0;
        let mut progress = Progress::new(&trainer, settings.steps(), audio, deadline);
        let (stop_at, end_at) =
            if settings.fit_to_minutes { (None, deadline) } else { (deadline, None) };
        let (mut losses, mut last_saved, mut last_validated) =
            (Vec::new(), Instant::now(), trainer.steps());
        let mut is_labelled = false;
        loop {
            let told_to_stop = self.stop.load(Ordering::Relaxed)
                || stop_at.is_some_and(|end| Instant::now() >= end);
            let done = trainer.schedule.is_over() || (told_to_stop && trainer.at_reset());
            let due = trainer.steps() / settings.validate_every
                > last_validated / settings.validate_every;
            if done || (trainer.at_reset() && (due || last_saved.elapsed() >= SAVE_INTERVAL)) {
                let checkpoint = trainer.checkpoint(cpu_seconds)?;
                checkpoint.save(&path)?;
                last_saved = Instant::now();
                if done || due {
                    self.publish(&source, checkpoint, &validation, &progress)?;
                    last_validated = trainer.steps();
                }
            }
            if done {
                return Ok(losses);
            }
            let step = trainer.steps();
            let stage = self.recipe.second_stage.as_ref().filter(|stage| step >= stage.at_step);
            if let Some(stage) = stage.filter(|it| !is_labelled || it.again_at.contains(&step)) {
                is_labelled = true;
                let teacher = teacher(&network, &mut trainer, stage)?;
                let cache = self.out.join(LABELS);
                relabel(&mut corpus, &teacher, stage, &cache, &|line| progress.say(line))?;
            }
            let began = (Instant::now(), ProcessTime::now());
            let time_left = end_at.map(|end| end.saturating_duration_since(began.0));
            let latest = trainer.learn(&corpus, time_left)?;
            let (wall, cpu) = (began.0.elapsed(), began.1.elapsed());
            cpu_seconds += cpu.as_secs_f64();
            progress.advance(&trainer, &latest, wall, cpu);
            losses.extend(latest);
        }
    }

    fn grown(&self, network: &Network) -> Result<Option<Checkpoint>> {
        let start = |path: &Path| {
            let stage = self.recipe.second_stage.as_ref();
            let is_discarded = stage.is_some_and(|it| it.from_scratch && it.at_step == 0);
            ensure!(!is_discarded, "second_stage.from_scratch would discard --from's weights");
            grow(&Checkpoint::load(path)?, network, self.recipe.seed)
                .with_context(|| format!("cannot start from {}", path.display()))
        };
        self.from.map(start).transpose()
    }

    /// Two runs in one folder would overwrite each other's checkpoints.
    fn lock_folder(&self) -> Result<File> {
        let open = || {
            std::fs::create_dir_all(self.out).and_then(|()| File::create(self.out.join(".lock")))
        };
        let lock = open().with_context(|| format!("cannot write to {}", self.out.display()))?;
        lock.try_lock().map_err(|_| anyhow!("another run is writing to {}", self.out.display()))?;
        Ok(lock)
    }

    /// Saves the compact checkpoint, exports each head, and logs its scores to `validation.jsonl`.
    fn publish(
        &self,
        Source { network, vocal_models, .. }: &Source<'_>,
        mut compact: Checkpoint,
        validation: &[(Set, Example)],
        progress: &Progress,
    ) -> Result<()> {
        let weights = compact.of_kind("average", &network.graph.weights)?;
        compact.matrices.retain(|name, _| !name.starts_with("velocity/"));
        // A resumed run makes its own weights the teacher, unless it would then start from scratch.
        if self.recipe.second_stage.as_ref().is_some_and(|stage| !stage.from_scratch) {
            compact.matrices.retain(|name, _| !name.starts_with("teacher/"));
        }
        compact.save(&self.out.join(COMPACT))?;
        let kept = self.out.join(VALIDATED);
        std::fs::create_dir_all(&kept)
            .with_context(|| format!("cannot make {}", kept.display()))?;
        compact.save(&kept.join(format!("{}.safetensors", compact.step)))?;
        let mut files = Vec::new();
        for head in &network.heads {
            files.push(self.out.join(format!("{}.onnx", head.file)));
            write_atomic(&files[files.len() - 1], &onnx::export(network, head, &weights))?;
        }
        let (step, harmony) = (compact.step, self.recipe.data.target == Target::PianoAndVoice);
        let mut scored = Vec::new();
        for (head, file) in network.heads.iter().zip(files) {
            let model = Model::from_file(&file)?;
            if head.bass.is_none() {
                scored.push((head.file.to_owned(), validate(&model, validation, harmony)?));
            } else if vocal_models.is_empty() {
                scored.push((head.file.into(), instruments::validate(&model, None, validation)?));
            }
            for (vocals, mode) in vocal_models.iter().zip(["live", "studio"]) {
                let figures = instruments::validate(&model, Some(vocals), validation)?;
                scored.push((format!("{} behind {mode}", head.file), figures));
            }
        }
        for (name, figures) in scored {
            for (set, figures) in &figures {
                let figures: Vec<_> =
                    figures.iter().map(|(name, value)| format!("{name} {value}")).collect();
                let figures = figures.join("  ");
                progress.say(&format!("step {step}  {name}  {set}: {figures}"));
            }
            let minutes = (compact.cpu_seconds / 6.0).round() / 10.0;
            let record = serde_json::json!({ "step": step, "skipped": compact.skipped, "cpu_minutes": minutes, "model": name, "sets": figures });
            let log = self.out.join("validation.jsonl");
            let append =
                || writeln!(OpenOptions::new().create(true).append(true).open(&log)?, "{record}");
            append().with_context(|| format!("cannot write {}", log.display()))?;
        }
        Ok(())
    }
}

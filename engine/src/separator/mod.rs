//! The streaming pipeline: STFT, features, the network, masking and the decoders.
//!
//! `analyser` is its first half and `renderer` its second, and a `batch` goes from one to the other.

mod analyser;
pub(crate) mod analysis;
mod batch;
mod instruments;
mod masking;
mod opening;
mod renderer;
mod shaping;
mod synthesis;
mod warm_up;

use std::sync::mpsc::channel;
use std::thread;

use crate::dsp::denormals::FlushDenormals;
use crate::model::contract::Contract;
use crate::model::timing::Timing;
use crate::separator::analyser::Analyser;
use crate::separator::analysis::{History, Spectra};
use crate::separator::batch::Batch;
use crate::separator::instruments::Instruments;
use crate::separator::opening::Opening;
use crate::separator::renderer::Renderer;
use crate::{Error, Model, Network, Output, Provider, Settings};

/// How much of a file [`Separator::read_ahead`] may use, also in a view that is transposed.
pub const READ_AHEAD_SECONDS: f64 = 2.6;
/// A long block is taken in parts of this many hops, which bounds the memory use.
const HOPS_AT_ONCE: usize = 128;
/// On two threads, the analyser may be this many batches ahead of the renderer.
const BATCHES_AHEAD: usize = 8;

/// Separates one mono or stereo stream. It allocates, so it belongs on a worker thread.
pub struct Separator {
    network: Network,
    timing: Timing,
    history: History,
    analyser: Analyser,
    /// One for a single thread, and several for two.
    batches: Vec<Batch>,
    renderer: Renderer,
}

impl Separator {
    /// Prepares for 1 or 2 `channels` at the sample rate `rate`. It runs on the calling thread.
    pub fn new(
        model: &Model,
        provider: Provider,
        rate: f64,
        channels: usize,
    ) -> Result<Self, Error> {
        Self::from_network(Network::new(model, provider)?, rate, channels)
    }

    /// Like [`Self::new`], with a network that exists already.
    pub fn from_network(network: Network, rate: f64, channels: usize) -> Result<Self, Error> {
        if !(1..=2).contains(&channels) {
            return Err(Error::Channels(channels));
        }
        let contract = network.contract();
        let timing = Timing::new(contract, rate)?;
        let mut separator = Self {
            history: History::new(channels),
            analyser: Analyser::new(&network, timing),
            batches: Vec::new(),
            renderer: Renderer::new(contract, timing, channels),
            timing,
            network,
        };
        separator.set_threads(1);
        separator.reset();
        Ok(separator)
    }

    /// Whether [`Self::add_instruments`] takes a model of this contract: one that streams without
    /// look-ahead, with the same hop and window length.
    pub fn fits_instruments(&self, contract: &Contract) -> bool {
        instruments::fits(self.contract(), contract)
    }

    /// Adds a second model, which parts the accompaniment into [`Output::instruments`] while
    /// [`Settings::instruments`] is on. It changes neither the latency nor any other result.
    pub fn add_instruments(&mut self, network: Network) -> Result<(), Error> {
        if !self.fits_instruments(network.contract()) {
            let cause = format!("its frames are not those of {}", self.contract().name);
            return Err(Error::model(&network.contract().name, cause));
        }
        let (stft, channels) = (&self.renderer.synthesis.spectra.stft, self.history.channels());
        self.renderer.instruments = Some(Instruments::new(network, stft, &self.timing, channels));
        Ok(())
    }

    /// Whether a second model has been added.
    pub fn has_instruments(&self) -> bool {
        self.renderer.instruments.is_some()
    }

    /// Takes the second model's network back, for reuse.
    pub fn take_instruments(&mut self) -> Option<Network> {
        self.renderer.instruments.take().map(|it| it.network)
    }

    /// Returns the network, for reuse on a stream of another sample rate or channel count.
    pub fn into_network(self) -> Network {
        self.network
    }

    /// The network that this separator runs.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The contract from the model's metadata.
    pub fn contract(&self) -> &Contract {
        self.network.contract()
    }

    /// The provider that is really in use: never `Auto`.
    pub fn provider(&self) -> Provider {
        self.network.provider()
    }

    /// Why `Auto` fell back to the CPU, if it tried CUDA.
    pub fn fallback_reason(&self) -> Option<&str> {
        self.network.fallback_reason()
    }

    /// The maximum delay from an input sample to its output, in samples. If the input is delayed by
    /// this much, its vocals are always ready in time.
    pub fn latency(&self) -> usize {
        self.timing.latency()
    }

    /// Samples from one frame to the next. Vocals come out a hop at a time.
    pub fn hop(&self) -> usize {
        self.timing.hop
    }

    /// Changes the settings. They are smoothed in a running stream, and immediate before it starts.
    pub fn set(&mut self, settings: Settings) {
        let sensitivity = if settings.sensitivity.is_nan() { 0.5 } else { settings.sensitivity };
        self.renderer.settings = Settings { sensitivity: sensitivity.clamp(0.0, 1.0), ..settings };
    }

    /// With two threads or more, a second one analyses each block while the caller's renders it.
    /// That pays for blocks of many hops. The results are the same.
    pub fn set_threads(&mut self, threads: usize) {
        let batch = || Batch::new(Spectra::new(self.renderer.synthesis.spectra.stft.clone()));
        self.batches.resize_with(if threads > 1 { BATCHES_AHEAD } else { 1 }, batch);
    }

    /// Discards buffered audio and unfinished notes, and starts a new stream at time 0.
    pub fn reset(&mut self) {
        self.network.reset();
        self.analyser.reset();
        self.history.restart(self.analyser.oldest_needed());
        self.batches.iter_mut().for_each(|batch| batch.spectra.forget());
        self.renderer.reset();
    }

    /// Shows the network the first [`READ_AHEAD_SECONDS`] of a file, before [`Self::process`] is given
    /// them. If it starts in mid-phrase, its first second is then separated better. Later samples
    /// stay the same.
    pub fn read_ahead(&mut self, start: &[&[f32]]) -> Result<(), Error> {
        let played = opening::with_lead_in([start[0], start[start.len() - 1]], &self.timing);
        // Only a streaming model with a memory has a warm-up to be spared.
        let has_warm_up = self.contract().trust_frames > 0 && self.timing.block == 1;
        let Some((lead_in, [left, right])) = played.filter(|_| has_warm_up) else { return Ok(()) };
        let (_flush, batch) = (FlushDenormals::new(), &mut self.batches[0]);
        let mut opening = Opening::default();
        let (mut early, mut late) = self.network.stages();
        self.history.push(&left, &right);
        while self.analyser.next(&self.history, &mut early, batch) && !batch.is_idle {
            let first_row = batch.first_row - lead_in as i64;
            if first_row <= self.timing.first_row() {
                opening = Opening { first_row, ..Opening::default() };
            }
            late.run(&mut batch.handover, &mut opening.heads)?;
            opening.hearings.extend(&batch.hearings);
        }
        self.reset();
        self.renderer.opening = Some(opening).filter(|it| it.is_sung(&self.timing));
        Ok(())
    }

    /// Takes a block of any length, one slice per channel, and appends the finished results to
    /// `output`. The results do not depend on the block sizes. After an error, call `reset`.
    ///
    /// # Panics
    /// If the number of channels is not the stream's, or they differ in length.
    pub fn process(&mut self, input: &[&[f32]], output: &mut Output) -> Result<(), Error> {
        assert_eq!(input.len(), self.history.channels());
        let (left, right) = (input[0], input[input.len() - 1]);
        assert_eq!(left.len(), right.len());
        self.feed(left, right, i64::MAX, output)
    }

    /// Ends the stream: flushes the output to the length of the input, ends every note, and resets.
    pub fn finish(&mut self, output: &mut Output) -> Result<(), Error> {
        let (end, silence) = (self.history.end(), vec![0.0; self.latency()]);
        self.feed(&silence, &silence, end, output)?;
        self.renderer.decoder.finish(end as u64, output);
        self.reset();
        Ok(())
    }

    /// Results at or after `end` are dropped.
    fn feed(
        &mut self,
        left: &[f32],
        right: &[f32],
        end: i64,
        output: &mut Output,
    ) -> Result<(), Error> {
        let _flush = FlushDenormals::new();
        output.prepare(self.contract().more_stems.len(), self.history.channels());
        if let Some(Instruments { network, .. }) = &self.renderer.instruments {
            let channels = vec![Vec::new(); self.history.channels()];
            output.instruments.resize(1 + network.contract().more_stems.len(), channels);
        }
        let step = HOPS_AT_ONCE * self.timing.hop;
        for (left, right) in left.chunks(step).zip(right.chunks(step)) {
            self.history.push(left, right);
            if self.batches.len() > 1 {
                self.run_on_two_threads(end, output)?;
            }
            // This finds nothing left to do, unless the system refused the second thread.
            let ((mut early, mut late), batch) = (self.network.stages(), &mut self.batches[0]);
            while self.analyser.next(&self.history, &mut early, batch) {
                self.renderer.render((&self.history, &mut late), batch, end, output)?;
            }
            self.history.forget_before(self.analyser.oldest_needed());
        }
        Ok(())
    }

    fn run_on_two_threads(&mut self, end: i64, output: &mut Output) -> Result<(), Error> {
        let Self { network, history, analyser, batches, renderer, .. } = self;
        let ((mut early, mut late), history) = (network.stages(), &*history);
        thread::scope(|scope| {
            // Each thread ends when the other has dropped its channels.
            let ((give_back, empty), (hand_over, full)) = (channel(), channel());
            batches.iter_mut().for_each(|batch| drop(give_back.send(batch)));
            let analyse = move || {
                let _flush = FlushDenormals::new();
                for batch in empty {
                    if !analyser.next(history, &mut early, batch) || hand_over.send(batch).is_err()
                    {
                        break;
                    }
                }
            };
            let _ = thread::Builder::new().spawn_scoped(scope, analyse);
            for batch in full {
                renderer.render((history, &mut late), batch, end, output)?;
                let _ = give_back.send(batch);
            }
            Ok(())
        })
    }
}

//! The streaming pipeline: STFT, features, the network, masking and the decoders.

pub(crate) mod analysis;
mod instruments;
mod masking;
mod shaping;
mod synthesis;
mod warm_up;

use crate::decode::Decoder;
use crate::dsp::denormals::FlushDenormals;
use crate::dsp::stereo::Centring;
use crate::dsp::two_tracks::Detector;
use crate::model::contract::{CURVE, Contract, MASK_FEATURES};
use crate::model::timing::Timing;
use crate::separator::analysis::{Analysis, Hearing, History};
use crate::separator::instruments::Instruments;
use crate::separator::shaping::Shaping;
use crate::separator::synthesis::Synthesis;
use crate::separator::warm_up::WarmUp;
use crate::{Error, Heads, Model, Network, Output, Provider, Settings};

/// Frames per ONNX Runtime call, unless the model fixes that. More would overflow the CPU's cache.
const FRAMES_PER_CALL: usize = 32;
/// After this much digital silence, the network is reset and skipped until the input sounds again.
const IDLE_SECONDS: f64 = 1.0;

/// Separates one mono or stereo stream. It allocates, so it belongs on a worker thread.
pub struct Separator {
    network: Network,
    timing: Timing,
    settings: Settings,
    history: History,
    /// One for each input that the model takes.
    analyses: Vec<Analysis>,
    centring: Centring,
    two_tracks: Detector,
    warm_up: WarmUp,
    shaping: Shaping,
    synthesis: Synthesis,
    instruments: Option<Instruments>,
    decoder: Decoder,
    next_row: i64,
    /// The number of consecutive rows whose input was digital silence.
    silent_rows: usize,
    /// For each of the network's inputs, the features that it has not processed yet.
    features: [Vec<f32>; 2],
    heads: Heads,
    /// One for each row of `heads`.
    hearings: Vec<Hearing>,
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
        let mut analyses = vec![Analysis::of_input(contract, &timing)];
        if network.takes(MASK_FEATURES) {
            analyses.push(Analysis::of_masked(contract, &timing));
        }
        let mut separator = Self {
            settings: Settings::default(),
            history: History::new(channels),
            analyses,
            centring: contract.centring(),
            two_tracks: Detector::default(),
            warm_up: WarmUp::new(contract, rate),
            shaping: Shaping::new(contract, &timing),
            synthesis: Synthesis::new(contract, &timing, channels),
            instruments: None,
            decoder: Decoder::new(contract, &timing),
            next_row: 0,
            silent_rows: 0,
            features: Default::default(),
            heads: Heads::default(),
            hearings: Vec::new(),
            timing,
            network,
        };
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
        let (stft, channels) = (&self.synthesis.spectra.stft, self.history.channels());
        self.instruments = Some(Instruments::new(network, stft, &self.timing, channels));
        Ok(())
    }

    /// Whether a second model has been added.
    pub fn has_instruments(&self) -> bool {
        self.instruments.is_some()
    }

    /// Takes the second model's network back, for reuse.
    pub fn take_instruments(&mut self) -> Option<Network> {
        self.instruments.take().map(|it| it.network)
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
        self.settings = Settings { sensitivity: sensitivity.clamp(0.0, 1.0), ..settings };
    }

    /// Discards buffered audio and unfinished notes, and starts a new stream at time 0.
    pub fn reset(&mut self) {
        self.next_row = self.timing.first_row();
        self.history.restart(self.oldest_needed());
        self.silent_rows = self.rows_before_idle();
        self.warm_up.restart(self.timing.time_of(self.next_row));
        self.features.iter_mut().for_each(Vec::clear);
        self.forget_input();
        self.shaping.reset();
        self.synthesis.reset();
        self.instruments.iter_mut().for_each(Instruments::reset);
        self.decoder.reset();
    }

    fn forget_input(&mut self) {
        self.network.reset();
        self.analyses.iter_mut().for_each(Analysis::reset);
        self.centring.reset();
        self.two_tracks = Detector::default();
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
        self.decoder.finish(end as u64, output);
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
        if let Some(Instruments { network, .. }) = &self.instruments {
            let channels = vec![Vec::new(); self.history.channels()];
            output.instruments.resize(1 + network.contract().more_stems.len(), channels);
        }
        let step = self.timing.hop * if self.network.is_compiled() { 1 } else { FRAMES_PER_CALL };
        for (left, right) in left.chunks(step).zip(right.chunks(step)) {
            self.history.push(left, right);
            let first = self.next_row;
            self.infer()?;
            self.render(first, end, output)?;
            self.history.forget_before(self.oldest_needed());
        }
        Ok(())
    }

    fn oldest_needed(&self) -> i64 {
        self.timing.time_of(self.next_row - self.timing.look_ahead as i64) - self.timing.size as i64
    }

    fn rows_before_idle(&self) -> usize {
        let Timing { hop, size, look_ahead, rate, .. } = self.timing;
        look_ahead + (2 * size + (IDLE_SECONDS * rate) as usize).div_ceil(hop)
    }

    /// Fills `heads` with all the rows that the input so far allows.
    fn infer(&mut self) -> Result<(), Error> {
        let Timing { hop, reach, block, .. } = self.timing;
        self.heads.named().into_iter().for_each(|(_, head)| head.clear());
        self.hearings.clear();
        let needs = |row: i64| row * hop as i64 + reach as i64;
        while needs(self.next_row + block as i64 - 1) <= self.history.end() {
            let rows = self.next_row..self.next_row + block as i64;
            self.next_row = rows.end;
            for row in rows.clone() {
                let silent = self.history.is_silent_before(needs(row), hop);
                self.silent_rows = if silent { self.silent_rows.saturating_add(1) } else { 0 };
            }
            if self.silent_rows >= self.rows_before_idle() + block {
                self.run_network()?;
                self.skip_rows(block);
                self.warm_up.restart(self.timing.time_of(self.next_row));
                continue;
            }
            rows.for_each(|row| self.append_features(row));
        }
        self.run_network()
    }

    /// The newest frame decides how all spectra of a row are heard, the masked one included.
    fn append_features(&mut self, row: i64) {
        let mut hearing = None;
        for (analysis, features) in self.analyses.iter_mut().zip(&mut self.features) {
            let [mid, side] = analysis.analyse(&self.history, self.timing.time_of(row));
            let follow = || {
                let centred = Hearing::Centred(self.centring.follow(mid, side));
                if self.two_tracks.follow(mid, side) { Hearing::Summed } else { centred }
            };
            let hearing = *hearing.get_or_insert_with(follow);
            analysis.append(hearing, features);
        }
        self.hearings.extend(hearing);
    }

    fn run_network(&mut self) -> Result<(), Error> {
        if self.features[0].is_empty() {
            return Ok(());
        }
        self.network.append([&self.features[0], &self.features[1]], &mut self.heads)?;
        self.features.iter_mut().for_each(Vec::clear);
        // Reset after a non-finite output, which would otherwise stay in the recurrent state.
        if self.heads.repair() {
            self.network.reset();
        }
        Ok(())
    }

    /// Resets the network, and appends rows of zeros in place of running it.
    fn skip_rows(&mut self, rows: usize) {
        self.forget_input();
        let is_given = |name: &str| self.network.has(name) || CURVE.contains(&name);
        self.heads.append_zeros(self.network.contract(), rows, is_given);
        self.hearings.extend(std::iter::repeat_n(Hearing::default(), rows));
    }

    fn render(&mut self, first_row: i64, end: i64, output: &mut Output) -> Result<(), Error> {
        for index in 0..self.heads.frames() {
            let mut row = self.heads.row(index);
            let time =
                self.timing.time_of(first_row + index as i64 - self.timing.look_ahead as i64);
            let depth = self.warm_up.depth(time);
            let mask = self.shaping.shape(&row, &self.settings, depth);
            let window = self.network.contract().mask_window();
            let known = self.analyses.iter_mut().rfind(|analysis| analysis.window == window);
            let (known, frame) = (known.map(|it| &mut it.spectra), (time, self.hearings[index]));
            let stems = if self.settings.more_stems { usize::MAX } else { 1 };
            let Timing { hop, mask_ahead, .. } = self.timing;
            let remainder = self.instruments.as_mut().and_then(|instruments| {
                let is_silent = self.history.is_silent_before(time + mask_ahead as i64, hop);
                instruments.begin(self.settings.instruments, is_silent)
            });
            let power = self.synthesis.add((&self.history, known), frame, (mask, stems), remainder);
            self.synthesis.masking.emit(time, end, output.stems_mut());
            if let Some(instruments) = &mut self.instruments {
                instruments.add(self.hearings[index].rotation())?;
                instruments.masking.emit(time, end, output.instruments.iter_mut());
            }
            if self.settings.pitch && (0..end).contains(&time) {
                // After a reset, a network with look-ahead outputs notes for frames it never saw.
                row.notes.take_if(|_| self.history.is_silent_before(time + hop as i64, 2 * hop));
                if depth > 0.0
                    && !self.warm_up.trusts(power / self.synthesis.input_power(), row.voicing)
                {
                    (row.voicing, row.notes) = (0.0, None);
                }
                let partials = &self.synthesis.partials;
                self.decoder.push(&row, power, partials, self.settings.harmony, output);
            }
        }
        Ok(())
    }
}

//! The pipeline's first half: from the input to features, and through the network's early stage.

use crate::Network;
use crate::dsp::stereo::Centring;
use crate::dsp::two_tracks::Detector;
use crate::inference::stages::Early;
use crate::model::contract::MASK_FEATURES;
use crate::model::timing::Timing;
use crate::separator::analysis::{Analysis, Hearing, History};
use crate::separator::batch::Batch;

/// Frames per ONNX Runtime call, unless the model fixes that. More would overflow the CPU's cache.
const FRAMES_PER_CALL: usize = 32;
/// After this much digital silence, the network is reset and skipped until the input sounds again.
const IDLE_SECONDS: f64 = 1.0;

pub(crate) struct Analyser {
    timing: Timing,
    /// One for each input that the model takes.
    analyses: Vec<Analysis>,
    /// Which of them has the window that is masked, if any.
    masked: Option<usize>,
    centring: Centring,
    two_tracks: Detector,
    rows_per_batch: usize,
    next_row: i64,
    /// The number of consecutive rows whose input was digital silence.
    silent_rows: usize,
}

impl Analyser {
    pub fn new(network: &Network, timing: Timing) -> Self {
        let contract = network.contract();
        let mut analyses = vec![Analysis::of_input(contract, &timing)];
        if network.takes(MASK_FEATURES) {
            analyses.push(Analysis::of_masked(contract, &timing));
        }
        Self {
            timing,
            masked: analyses.iter().rposition(|it| it.window == contract.mask_window()),
            analyses,
            centring: contract.centring(),
            two_tracks: Detector::default(),
            rows_per_batch: if network.is_compiled() { 1 } else { FRAMES_PER_CALL },
            next_row: 0,
            silent_rows: 0,
        }
    }

    pub fn reset(&mut self) {
        (self.next_row, self.silent_rows) = (self.timing.first_row(), self.rows_before_idle());
        self.forget_input();
    }

    fn forget_input(&mut self) {
        self.analyses.iter_mut().for_each(Analysis::reset);
        self.centring.reset();
        self.two_tracks = Detector::default();
    }

    /// The time of the oldest sample that a row still to come reads.
    pub fn oldest_needed(&self) -> i64 {
        self.timing.time_of(self.next_row - self.timing.look_ahead as i64) - self.timing.size as i64
    }

    fn rows_before_idle(&self) -> usize {
        let Timing { hop, size, look_ahead, rate, .. } = self.timing;
        look_ahead + (2 * size + (IDLE_SECONDS * rate) as usize).div_ceil(hop)
    }

    /// Fills `batch` with the next rows, and returns whether the input so far allows any.
    pub fn next(&mut self, history: &History, early: &mut Early<'_>, batch: &mut Batch) -> bool {
        let Timing { hop, reach, block, .. } = self.timing;
        let needs = |row: i64| row * hop as i64 + reach as i64;
        batch.first_row = self.next_row;
        batch.hearings.clear();
        batch.handover.features.iter_mut().for_each(Vec::clear);
        while batch.hearings.len() < self.rows_per_batch
            && needs(self.next_row + block as i64 - 1) <= history.end()
        {
            let rows = self.next_row..self.next_row + block as i64;
            let silent_rows = rows.clone().fold(self.silent_rows, |count, row| {
                if history.is_silent_before(needs(row), hop) { count.saturating_add(1) } else { 0 }
            });
            let is_idle = silent_rows >= self.rows_before_idle() + block;
            if is_idle != batch.is_idle && !batch.hearings.is_empty() {
                break;
            }
            (self.next_row, self.silent_rows, batch.is_idle) = (rows.end, silent_rows, is_idle);
            for row in rows {
                let features = (!is_idle).then_some(&mut batch.handover.features);
                let hearing = features.map(|features| self.append_features(history, row, features));
                batch.hearings.push(hearing.unwrap_or_default());
            }
        }
        if batch.hearings.is_empty() {
            return false;
        }
        if batch.is_idle {
            self.forget_input();
            early.reset();
        } else {
            early.run(&mut batch.handover);
        }
        if let Some(masked) = self.masked {
            self.analyses[masked].spectra.give_to(&mut batch.spectra);
        }
        true
    }

    /// The newest frame decides how all spectra of a row are heard, the masked one included.
    fn append_features(
        &mut self,
        history: &History,
        row: i64,
        features: &mut [Vec<f32>],
    ) -> Hearing {
        let mut hearing = None;
        for (analysis, features) in self.analyses.iter_mut().zip(features) {
            let [mid, side] = analysis.analyse(history, self.timing.time_of(row));
            let follow = || {
                let centred = Hearing::Centred(self.centring.follow(mid, side));
                if self.two_tracks.follow(mid, side) { Hearing::Summed } else { centred }
            };
            let hearing = *hearing.get_or_insert_with(follow);
            analysis.append(hearing, features);
        }
        hearing.unwrap_or_default()
    }
}

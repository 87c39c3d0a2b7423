//! The pipeline's second half: through the network's late stage to the stems, curve and notes.

use crate::decode::Decoder;
use crate::inference::stages::Late;
use crate::model::contract::Contract;
use crate::model::timing::Timing;
use crate::separator::analysis::History;
use crate::separator::batch::Batch;
use crate::separator::instruments::Instruments;
use crate::separator::opening::Opening;
use crate::separator::shaping::Shaping;
use crate::separator::synthesis::Synthesis;
use crate::separator::warm_up::WarmUp;
use crate::{Error, Heads, Output, Settings};

pub(crate) struct Renderer {
    timing: Timing,
    pub settings: Settings,
    /// Rows that take the place of the stream's first ones.
    pub opening: Option<Opening>,
    pub instruments: Option<Instruments>,
    pub synthesis: Synthesis,
    pub decoder: Decoder,
    warm_up: WarmUp,
    shaping: Shaping,
    heads: Heads,
}

impl Renderer {
    pub fn new(contract: &Contract, timing: Timing, channels: usize) -> Self {
        Self {
            timing,
            settings: Settings::default(),
            opening: None,
            instruments: None,
            synthesis: Synthesis::new(contract, &timing, channels),
            decoder: Decoder::new(contract, &timing),
            warm_up: WarmUp::new(contract, timing.rate),
            shaping: Shaping::new(contract, &timing),
            heads: Heads::default(),
        }
    }

    pub fn reset(&mut self) {
        self.opening = None;
        self.warm_up.restart(self.timing.time_of(self.timing.first_row()));
        self.shaping.reset();
        self.synthesis.reset();
        self.instruments.iter_mut().for_each(Instruments::reset);
        self.decoder.reset();
    }

    /// Appends the results of `batch` to `output`, but for those at or after the time `end`.
    pub fn render(
        &mut self,
        (history, late): (&History, &mut Late<'_>),
        batch: &mut Batch,
        end: i64,
        output: &mut Output,
    ) -> Result<(), Error> {
        let Timing { hop, mask_ahead, look_ahead, .. } = self.timing;
        self.heads.clear();
        if batch.is_idle {
            late.skip(batch.hearings.len(), &mut self.heads);
            let after = batch.first_row + batch.hearings.len() as i64;
            self.warm_up.restart(self.timing.time_of(after));
        } else {
            late.run(&mut batch.handover, &mut self.heads)?;
        }
        for (index, &hearing) in batch.hearings.iter().enumerate() {
            let number = batch.first_row + index as i64;
            let time = self.timing.time_of(number - look_ahead as i64);
            let (mut row, hearing, depth) =
                match self.opening.as_ref().and_then(|it| it.row(number)) {
                    Some((row, hearing)) => (row, hearing, 0.0),
                    None => (self.heads.row(index), hearing, self.warm_up.depth(time)),
                };
            let mask = self.shaping.shape(&row, &self.settings, depth);
            let stems = if self.settings.more_stems { usize::MAX } else { 1 };
            let remainder = self.instruments.as_mut().and_then(|instruments| {
                let is_silent = history.is_silent_before(time + mask_ahead as i64, hop);
                instruments.begin(self.settings.instruments, is_silent)
            });
            let input = (history, &mut batch.spectra);
            let power = self.synthesis.add(input, (time, hearing), (mask, stems), remainder);
            self.synthesis.masking.emit(time, end, output.stems_mut());
            if let Some(instruments) = &mut self.instruments {
                instruments.add(hearing.rotation())?;
                instruments.masking.emit(time, end, output.instruments.iter_mut());
            }
            if self.settings.pitch && (0..end).contains(&time) {
                // After a reset, a network with look-ahead outputs notes for frames it never saw.
                row.notes.take_if(|_| history.is_silent_before(time + hop as i64, 2 * hop));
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

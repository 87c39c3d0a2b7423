//! A network's work in two stages, which two threads can take on successive frames.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::inference::compiled::{Parcel, Stage};
use crate::inference::session::{Attempt, Session};
use crate::model::contract::{CURVE, INPUTS, PITCH};
use crate::{Error, Heads, Model};

/// What goes from the early stage to the late one.
#[derive(Default)]
pub(crate) struct Handover {
    /// Those of each input: one frame for a compiled network.
    pub features: [Vec<f32>; 2],
    parcel: Parcel,
}

/// ONNX Runtime cannot be divided, so with it this stage does nothing.
pub(crate) struct Early<'a> {
    pub(super) stage: Option<&'a mut Stage>,
    /// The late stage sets it to ask for a reset.
    pub(super) is_spoilt: &'a AtomicBool,
}

impl Early<'_> {
    pub fn run(&mut self, handover: &mut Handover) {
        if self.is_spoilt.swap(false, Relaxed) {
            self.reset();
        }
        let Some(stage) = &mut self.stage else { return };
        for (name, values) in INPUTS.into_iter().zip(&handover.features) {
            if let Some(input) = stage.input(name) {
                input.copy_from_slice(values);
            }
        }
        stage.run();
        stage.exchange(&mut handover.parcel);
    }

    pub fn reset(&mut self) {
        self.stage.iter_mut().for_each(|stage| stage.reset());
    }
}

pub(super) enum Rest<'a> {
    Compiled(&'a mut Stage),
    Runtime(&'a mut Session),
}

pub(crate) struct Late<'a> {
    pub(super) rest: Rest<'a>,
    pub(super) model: &'a Model,
    pub(super) is_spoilt: &'a AtomicBool,
}

impl Late<'_> {
    /// Appends a row to `heads` for each frame. An output that is not finite becomes zero, and the
    /// network is reset, or it would stay in the recurrent state.
    pub fn run(&mut self, handover: &mut Handover, heads: &mut Heads) -> Result<(), Error> {
        self.call(handover, heads).map_err(|cause| Error::model(self.model.name(), cause))?;
        if heads.repair() {
            self.reset();
            self.is_spoilt.store(true, Relaxed);
        }
        Ok(())
    }

    pub(super) fn call(&mut self, handover: &mut Handover, heads: &mut Heads) -> Attempt<()> {
        let (contract, [features, mask_features]) = (self.model.contract(), &handover.features);
        match &mut self.rest {
            Rest::Compiled(stage) => {
                stage.exchange(&mut handover.parcel);
                stage.run();
                for (name, head) in heads.named() {
                    head.extend_from_slice(stage.output(name).unwrap_or_default());
                }
            }
            Rest::Runtime(session) => {
                let block = contract.frames_per_call * contract.frame_width();
                let step = if block == 0 { features.len() } else { block };
                for start in (0..features.len()).step_by(step.max(1)) {
                    let part = [features, mask_features]
                        .map(|all| all.get(start..all.len().min(start + step)).unwrap_or_default());
                    session.call(contract, part, heads)?;
                }
            }
        }
        if !self.gives(PITCH) {
            let frames = features.len() / contract.frame_width();
            heads.append_zeros(contract, frames, |name| CURVE.contains(&name));
        }
        Ok(())
    }

    /// Resets this stage, and appends rows of zeros in place of running it.
    pub fn skip(&mut self, rows: usize, heads: &mut Heads) {
        self.reset();
        let is_given = |name: &str| self.gives(name) || CURVE.contains(&name);
        heads.append_zeros(self.model.contract(), rows, is_given);
    }

    fn gives(&self, name: &str) -> bool {
        match &self.rest {
            Rest::Compiled(stage) => stage.output(name).is_some(),
            Rest::Runtime(session) => session.gives(name),
        }
    }

    pub(super) fn reset(&mut self) {
        match &mut self.rest {
            Rest::Compiled(stage) => stage.reset(),
            Rest::Runtime(session) => session.reset(),
        }
    }
}

//! Decides what an excerpt can teach.

use anyhow::Result;
use descant_engine::{Best, Model, Network, Output, PitchPoint, Provider, Separator, Settings};

use crate::excerpt::Excerpt;

/// The level of the vocals against the excerpt, in dB, below which nobody sings and above which
/// somebody may.
const UNSUNG_DECIBELS: f64 = -38.0;
const SUNG_DECIBELS: f64 = -12.0;
/// A sung excerpt has a pitch of this confidence in this share of its frames.
const SURE_CONFIDENCE: f32 = 0.9;
const SURE_SHARE: f32 = 0.18;
const VOICE_SECONDS: usize = 15;

pub enum Label {
    /// The excerpt is music without a singer.
    Unsung,
    /// Its vocals. The accompaniment is not kept: it holds the singing that the model missed, and
    /// would teach it to miss more.
    Voice(Excerpt),
    Unsure,
}

pub struct Teacher {
    /// Sorts the excerpts.
    pub live: Model,
    /// Separates the sung ones, as Best does. Without it only unsung music is looked for.
    pub studio: Option<Model>,
}

fn energy(channels: &[Vec<f32>]) -> f64 {
    channels.iter().flatten().map(|&sample| f64::from(sample).powi(2)).sum()
}

impl Teacher {
    pub fn label(&self, excerpt: &Excerpt) -> Result<Label> {
        let ([left, right], second) = (&excerpt.channels, excerpt.rate as usize);
        let mut separator = Separator::new(&self.live, Provider::Cpu, excerpt.rate.into(), 2)?;
        let mut output = Output::default();
        let has_pitch = |output: &Output| output.pitch.iter().any(|point| point.frequency > 0.0);
        for (left, right) in left.chunks(second).zip(right.chunks(second)) {
            separator.process(&[left, right], &mut output)?;
            if self.studio.is_none() && has_pitch(&output) {
                return Ok(Label::Unsure);
            }
        }
        separator.finish(&mut output)?;
        // For silence the level is not a number, and passes neither test.
        let level = 10.0 * (energy(&output.vocals) / energy(&excerpt.channels)).log10();
        if level < UNSUNG_DECIBELS && !has_pitch(&output) {
            return Ok(Label::Unsung);
        }
        let is_sure = |it: &&PitchPoint| it.frequency > 0.0 && it.confidence > SURE_CONFIDENCE;
        let share = output.pitch.iter().filter(is_sure).count() as f32 / output.pitch.len() as f32;
        match self.studio.as_ref().filter(|_| level > SUNG_DECIBELS && share > SURE_SHARE) {
            Some(studio) => Ok(Label::Voice(vocals(studio, &excerpt.middle(VOICE_SECONDS))?)),
            None => Ok(Label::Unsure),
        }
    }
}

fn vocals(model: &Model, Excerpt { rate, channels: [left, right] }: &Excerpt) -> Result<Excerpt> {
    let mut best = Best::new(|| Network::new(model, Provider::Cpu), f64::from(*rate), 2, 1)?;
    let (mut settings, mut output) = (Settings::default(), Output::default());
    (settings.pitch, settings.more_stems) = (false, false);
    best.set(settings);
    best.process(&[left, right], &mut output)?;
    best.finish(&mut output)?;
    Ok(Excerpt { rate: *rate, channels: [0, 1].map(|it| std::mem::take(&mut output.vocals[it])) })
}

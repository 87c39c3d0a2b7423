//! Labels a voice that sings alone: periodicity candidates, joined by a Viterbi search.

use crate::dsp::filter::{Biquad, Fft, band_limit, copy_padded, equalise};
use crate::dsp::{Signal, decibels_of, dot, pitch_of, quantile};
use crate::example::{Frame, Note};
use crate::{FRAMES_PER_SECOND, HOP, RATE};

/// The search runs at half the rate.
const SEARCH_RATE: f32 = (RATE / 2) as f32;
const WINDOW: usize = 768;
const FFT_SIZE: usize = 1152;
/// From 1450 Hz down to 57 Hz.
const LAGS: std::ops::Range<usize> = 11..280;
const CANDIDATES: usize = 7;
/// The periodicity at which voiced and unvoiced cost the same.
const VOICING_THRESHOLD: f32 = 0.55;
/// Every multiple of a period is a period too, so lower candidates pay this much an octave.
const OCTAVE_COST: f32 = 0.04;
const JUMP_COST_PER_SEMITONE: f32 = 0.05;
const SWITCH_COST: f32 = 0.25;

/// A pitch of 0 stands for unvoiced.
#[derive(Clone, Copy, Default)]
struct Candidate {
    pitch: f32,
    periodicity: f32,
    cost: f32,
}

/// How alike the samples just before and just after the middle of `near` are, `lag` apart.
fn periodicity(near: &[f32], lag: usize, length: usize) -> f32 {
    let start = (near.len() - lag - length) / 2;
    let (early, late) = (&near[start..][..length], &near[start + lag..][..length]);
    2.0 * dot(early, late) / (dot(early, early) + dot(late, late) + 1e-12)
}

/// Climbs from `lag` to the nearest peak of periodicity, measured over a few periods only.
fn refine(near: &[f32], mut lag: usize) -> Candidate {
    let length = (2 * lag).clamp(288, 400) / lag * lag;
    let mut around = [lag - 1, lag, lag + 1].map(|lag| periodicity(near, lag, length));
    for _ in 0..4 {
        if around[0] > around[1].max(around[2]) {
            lag -= 1;
            around = [periodicity(near, lag - 1, length), around[0], around[1]];
        } else if around[2] > around[1] {
            lag += 1;
            around = [around[1], around[2], periodicity(near, lag + 1, length)];
        }
    }
    let [before, at, after] = around;
    let offset = (0.5 * (after - before) / (2.0 * at - before - after).max(1e-9)).clamp(-0.5, 0.5);
    let periodicity = (at + 0.25 * (after - before) * offset).min(1.0);
    Candidate { pitch: pitch_of(SEARCH_RATE / (lag as f32 + offset)), periodicity, cost: 0.0 }
}

struct Searcher {
    fft: Fft,
    window: Vec<f32>,
    /// One over the window's own autocorrelation.
    correction: Vec<f32>,
}

impl Searcher {
    fn new() -> Self {
        let hann = |i| (std::f32::consts::PI * (i as f32 + 0.5) / WINDOW as f32).sin().powi(2);
        let window: Vec<f32> = (0..WINDOW).map(hann).collect();
        let inverse = |lag: usize| 1.0 / dot(&window[lag..], &window[..WINDOW - lag]);
        Self { fft: Fft::new(FFT_SIZE), correction: (0..=LAGS.end).map(inverse).collect(), window }
    }

    fn candidates(&mut self, near: &[f32; WINDOW]) -> Vec<Candidate> {
        let mut block = [0.0; FFT_SIZE];
        block.iter_mut().zip(near).zip(&self.window).for_each(|((to, x), w)| *to = x * w);
        self.fft.forward(&mut block).iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
        self.fft.inverse(&mut block);
        block.iter_mut().zip(&self.correction).for_each(|(value, gain)| *value *= gain);
        let is_peak =
            |&lag: &usize| block[lag] > block[lag - 1].max(block[lag + 1]).max(0.2 * block[0]);
        let merit = |lag: usize| block[lag] / block[0] - 0.08 * (lag as f32).log2();
        let mut peaks: Vec<_> = LAGS.filter(is_peak).map(|lag| (lag, merit(lag))).collect();
        peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
        peaks.iter().take(CANDIDATES).map(|peak| refine(near, peak.0)).collect()
    }
}

fn cheapest_path(frames: &[Vec<Candidate>]) -> Vec<Candidate> {
    let step_cost = |from: f32, to: f32| match (from > 0.0, to > 0.0) {
        (true, true) => JUMP_COST_PER_SEMITONE * (from - to).abs(),
        (false, false) => 0.0,
        _ => SWITCH_COST,
    };
    let cheapest = |costs: &mut dyn Iterator<Item = f32>| {
        costs.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let (mut totals, mut sources) = (Vec::<(f32, f32)>::new(), Vec::<Vec<usize>>::new());
    for frame in frames {
        let arrive = |to: &Candidate| {
            let mut costs = totals.iter().map(|(pitch, total)| total + step_cost(*pitch, to.pitch));
            let (source, total) = cheapest(&mut costs);
            ((to.pitch, total + to.cost), source)
        };
        let (next, from) = frame.iter().map(arrive).unzip();
        totals = next;
        sources.push(from);
    }
    let mut index = cheapest(&mut totals.iter().map(|total| total.1)).0;
    let back = |(frame, from): (&Vec<Candidate>, &Vec<usize>)| {
        let chosen = frame[index];
        index = from[index];
        chosen
    };
    let mut path: Vec<_> = frames.iter().zip(&sources).rev().map(back).collect();
    path.reverse();
    path
}

/// Which frames rise above both the noise floor and a level far below the loud ones.
pub(crate) fn audible_frames(signal: &Signal) -> Vec<bool> {
    let mut signal = Signal::mono(signal.mid());
    equalise(&mut signal, &[Biquad::high_pass(120.0)]);
    let levels = signal.levels(HOP);
    let loud = quantile(&levels, 0.98);
    let threshold = (2.5 * quantile(&levels, 0.05)).clamp(0.008 * loud, 0.05 * loud);
    levels.iter().map(|&level| level > threshold).collect()
}

/// The pitch of the note that sounds at a frame, give or take `slack` seconds.
fn note_at(notes: &[Note], frame: usize, slack: f32) -> Option<f32> {
    let time = frame as f32 / FRAMES_PER_SECOND;
    let note = notes.iter().find(|note| (note.onset - slack..note.offset + slack).contains(&time));
    note.map(|note| note.pitch)
}

/// Labels every whole frame of a voice alone, at [`RATE`], with a trust of 0 where it is unsure.
/// `notes`, if there are any, guard against octave errors.
pub fn track_pitch(samples: &[f32], notes: &[Note]) -> Vec<Frame> {
    let mut signal = Signal::mono(samples.to_vec());
    let audible = audible_frames(&signal);
    equalise(&mut signal, &[Biquad::high_pass(65.0), Biquad::high_shelf(1200.0, -6.0)]);
    band_limit(&mut signal, 3800.0);
    let levels = signal.levels(HOP);
    let loud = quantile(&levels, 0.98);
    let levels: Vec<f32> = levels.iter().map(|level| decibels_of(level / (loud + 1e-9))).collect();
    let halved: Vec<f32> = signal.0[0].iter().step_by(2).copied().collect();
    let (mut searcher, mut near) = (Searcher::new(), [0.0; WINDOW]);
    let candidates = |frame: usize| {
        copy_padded(&mut near, &halved, (frame * HOP / 2) as isize - (WINDOW / 2) as isize);
        let mut found = if levels[frame] > -50.0 { searcher.candidates(&near) } else { Vec::new() };
        let good = found.iter().filter(|candidate| candidate.periodicity > VOICING_THRESHOLD);
        let highest = good.fold(0.0, |pitch: f32, candidate| pitch.max(candidate.pitch));
        let faintness = (-28.0 - levels[frame]).max(0.0) * 0.035;
        let note = note_at(notes, frame, 0.0);
        for candidate in &mut found {
            let lowness = (highest - candidate.pitch).max(0.0) / 12.0;
            let astray = note.is_some_and(|note| (note - candidate.pitch).abs() > 6.0);
            candidate.cost = 1.0 - candidate.periodicity + OCTAVE_COST * lowness + faintness;
            candidate.cost += if astray { 0.3 } else { 0.0 };
        }
        found.push(Candidate { cost: 1.0 - VOICING_THRESHOLD, ..Candidate::default() });
        found
    };
    let frames: Vec<_> = (0..samples.len() / HOP).map(candidates).collect();
    let path = cheapest_path(&frames);
    let label = |frame: usize| {
        let (pitch_trust, voicing_trust) = trust(&path, frame, &frames[frame], &levels, notes);
        let pitch = path[frame].pitch;
        Frame {
            pitch_trust,
            voicing_trust,
            active: audible[frame] || pitch > 0.0,
            ..Frame::exact(pitch)
        }
    };
    (0..path.len()).map(label).collect()
}

/// Trust in the pitch and in the voicing of one frame of the path.
fn trust(
    path: &[Candidate],
    frame: usize,
    rivals: &[Candidate],
    levels: &[f32],
    notes: &[Note],
) -> (f32, f32) {
    let (chosen, level) = (path[frame], levels[frame]);
    let around = |reach: usize| frame.saturating_sub(reach)..(frame + reach + 1).min(path.len());
    let at_an_edge = path[around(1)].iter().any(|near| (near.pitch > 0.0) != (chosen.pitch > 0.0));
    let edge_trust = if at_an_edge { 0.5 } else { 1.0 };
    if chosen.pitch == 0.0 {
        // A loud sound without a clear period may be a rough voice, or several at once.
        let periodic = rivals.iter().any(|rival| rival.periodicity > 0.7) && level > -34.0;
        let rough = levels[around(2)].iter().all(|&level| level > -14.0);
        let in_a_note = note_at(notes, frame, -0.06).is_some();
        let trust = if periodic || rough || in_a_note { 0.0 } else { edge_trust };
        return (trust, trust);
    }
    let leaps = |near: &Candidate| near.pitch > 0.0 && (near.pitch - chosen.pitch).abs() > 6.0;
    let astray = note_at(notes, frame, -0.04).is_some_and(|note| (note - chosen.pitch).abs() > 6.0);
    let brief = path[around(4)].iter().filter(|near| near.pitch > 0.0).count() < 4;
    // A voice that has fallen this far below its last peak may be a reverb tail.
    let peak = levels[frame.saturating_sub(40)..=frame].iter().fold(level, |a, &b| a.max(b));
    let faded = level < peak - 24.0;
    if brief || faded {
        return (0.0, 0.0);
    }
    let clarity = ((chosen.periodicity - 0.55) / 0.25).clamp(0.0, 1.0);
    let pitch_trust = if astray || path[around(3)].iter().any(leaps) { 0.0 } else { clarity };
    (pitch_trust, edge_trust * if level > -20.0 { 1.0 } else { clarity })
}

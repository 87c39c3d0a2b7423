//! A pitch tracker for isolated voices: autocorrelation candidates, joined by a Viterbi search.

mod candidates;
mod notes;

use self::candidates::{Candidate, Searcher, WINDOW};
pub(crate) use self::notes::track_with_notes;
use crate::dsp::filter::{Biquad, band_limit, copy_padded, equalise};
use crate::dsp::{Signal, decibels_of, quantile};
use crate::example::{Frame, Note};
use crate::{FRAMES_PER_SECOND, HOP};

/// The periodicity at which voiced and unvoiced cost the same.
const VOICING_THRESHOLD: f32 = 0.55;
/// The cost per octave below the highest good candidate: multiples of a period are periods too.
const OCTAVE_COST: f32 = 0.04;
/// Biases voicing by the level's slope, because MIR-1K's labels switch early in swells and decays.
const VOICING_PER_DECIBEL_OF_RISE: f32 = 0.015;
const JUMP_COST_PER_SEMITONE: f32 = 0.05;
const SWITCH_COST: f32 = 0.25;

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

/// For each frame, whether it rises above the noise floor (26 to 42 dB under the loud frames).
pub(crate) fn audible_frames(signal: &Signal) -> Vec<bool> {
    let mut signal = Signal::mono(signal.mid());
    equalise(&mut signal, &[Biquad::high_pass(120.0)]);
    let levels = signal.levels(HOP);
    let loud = quantile(&levels, 0.98);
    let threshold = (2.5 * quantile(&levels, 0.05)).clamp(0.008 * loud, 0.05 * loud);
    levels.iter().map(|&level| level > threshold).collect()
}

/// The pitch of the note at a frame, with every note extended by `slack` seconds at both ends.
fn note_at(notes: &[Note], frame: usize, slack: f32) -> Option<f32> {
    let time = frame as f32 / FRAMES_PER_SECOND;
    let note = notes.iter().find(|note| (note.onset - slack..note.offset + slack).contains(&time));
    note.map(|note| note.pitch)
}

/// Labels every whole frame of an isolated voice, sampled at [`crate::RATE`]. Unreliable frames get
/// a trust of 0. `notes`, if there are any, guard against octave errors.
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
        let quiet_cost = (-28.0 - levels[frame]).max(0.0) * 0.035;
        let note = note_at(notes, frame, 0.0);
        for candidate in &mut found {
            let lowness = (highest - candidate.pitch).max(0.0) / 12.0;
            let astray = note.is_some_and(|note| (note - candidate.pitch).abs() > 6.0);
            candidate.cost = 1.0 - candidate.periodicity + OCTAVE_COST * lowness + quiet_cost;
            candidate.cost += if astray { 0.3 } else { 0.0 };
        }
        let rise = levels[(frame + 1).min(levels.len() - 1)] - levels[frame.saturating_sub(1)];
        let bias = (VOICING_PER_DECIBEL_OF_RISE * rise).clamp(-0.25, 0.2);
        found.push(Candidate { cost: 1.0 - VOICING_THRESHOLD + bias, ..Candidate::default() });
        found
    };
    let frames: Vec<_> = (0..samples.len() / HOP).map(candidates).collect();
    let path = cheapest_path(&frames);
    let label = |frame: usize| {
        let (pitch_trust, voicing_trust) = trust(&path, frame, &frames[frame], &levels, notes);
        let pitch = path[frame].pitch;
        let active = audible[frame] || pitch > 0.0;
        Frame { pitch_trust, voicing_trust, active, ..Frame::exact(pitch) }
    };
    (0..path.len()).map(label).collect()
}

/// Trust in the pitch and in the voicing of one frame of the path.
fn trust(
    path: &[Candidate],
    frame: usize,
    options: &[Candidate],
    levels: &[f32],
    notes: &[Note],
) -> (f32, f32) {
    let (chosen, level) = (path[frame], levels[frame]);
    let around = |radius: usize| frame.saturating_sub(radius)..(frame + radius + 1).min(path.len());
    let at_an_edge = path[around(1)].iter().any(|near| (near.pitch > 0.0) != (chosen.pitch > 0.0));
    let edge_trust = if at_an_edge { 0.5 } else { 1.0 };
    if chosen.pitch == 0.0 {
        // A loud sound without a clear period may be a rough voice, or several at once.
        let periodic = options.iter().any(|option| option.periodicity > 0.7) && level > -34.0;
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
    let missing = path[around(3)].iter().filter(|it| it.pitch > 0.0 && !it.has_fundamental).count();
    let is_chord = missing >= 3 && note_at(notes, frame, 0.0).is_none();
    let pitch_trust =
        if astray || is_chord || path[around(3)].iter().any(leaps) { 0.0 } else { clarity };
    (pitch_trust, edge_trust * if level > -20.0 { 1.0 } else { clarity })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{hertz_of, sine};

    /// Tracks 50 frames in which harmonic tones at `pitches` sound from frame 10 to frame 40.
    fn track(pitches: &[f32]) -> Vec<Frame> {
        let mut signal = Signal::silence(50 * HOP);
        for (&pitch, harmonic) in pitches.iter().flat_map(|it| (1..7).map(move |n| (it, n as f32)))
        {
            let partial = Signal::mono(sine(harmonic * hertz_of(pitch), 30 * HOP));
            signal.add_at(10 * HOP, &partial, 0.1 / harmonic);
        }
        track_pitch(&signal.0[0], &[])
    }

    #[test]
    fn steady_tones_from_c2_to_c6_read_within_three_cents() {
        for pitch in (0..=40).map(|step| 36.0 + 1.2 * step as f32) {
            let frames = track(&[pitch]);
            for frame in &frames[13..38] {
                let is_close = (frame.pitch - pitch).abs() < 0.03;
                assert!(is_close && frame.pitch_trust == 1.0, "{pitch}: {frame:?}");
            }
            assert!(frames[..7].iter().chain(&frames[44..]).all(|frame| *frame == Frame::SILENT));
        }
    }

    #[test]
    fn the_common_period_of_a_chord_is_not_trusted() {
        assert!(track(&[60.0, 67.02])[13..38].iter().all(|frame| frame.pitch_trust == 0.0));
    }
}

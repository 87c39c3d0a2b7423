//! Separation, pitch and note metrics, following the papers and mir_eval where they define them.

use descant_corpus::{Example, Frame, HOP, Note};

fn power<'a>(samples: impl Iterator<Item = &'a f32>) -> f64 {
    samples.map(|&x| f64::from(x).powi(2)).sum::<f64>() + 1e-12
}

pub fn ratio_db(top: &[Vec<f32>], bottom: &[Vec<f32>]) -> f64 {
    10.0 * (power(top.iter().flatten()) / power(bottom.iter().flatten())).log10()
}

pub fn sdr(truth: &[Vec<f32>], estimate: &[Vec<f32>]) -> f64 {
    ratio_db(truth, &difference(truth, estimate))
}

/// The percentage of sung half-second segments whose estimate is more than 10 dB too quiet.
pub fn lost(truth: &[Vec<f32>], estimate: &[Vec<f32>]) -> Option<f64> {
    const STEP: usize = descant_corpus::RATE / 2;
    let powers = |sound: &[Vec<f32>]| -> Vec<f64> {
        let stretch = |index| power(sound.iter().flat_map(|it| &it[index * STEP..][..STEP]));
        (0..sound[0].len() / STEP).map(stretch).collect()
    };
    let (wanted, got) = (powers(truth), powers(estimate));
    let mut sorted = wanted.clone();
    sorted.sort_by(f64::total_cmp);
    let loud = *sorted.get((0.9 * (sorted.len() as f64 - 1.0)).round() as usize)?;
    let sung = wanted.iter().zip(got).filter(|(wanted, _)| **wanted > 0.1 * loud);
    percentage(sung.map(|(wanted, got)| got < 0.1 * wanted))
}

/// The estimate against the mixture in dB, over the whole seconds in which nobody sings.
pub fn leak_in_rests(clip: &Example, estimate: &[Vec<f32>]) -> Option<f64> {
    const FRAMES: usize = descant_corpus::RATE / HOP;
    let seconds = clip.frames.chunks_exact(FRAMES).enumerate();
    let rests = seconds.filter(|(_, frames)| frames.iter().all(|frame| !frame.active));
    let starts = Vec::from_iter(rests.map(|(second, _)| second * FRAMES * HOP));
    let in_rests = |sound: &[Vec<f32>]| {
        power(sound.iter().flat_map(|it| starts.iter().flat_map(|&at| &it[at..][..FRAMES * HOP])))
    };
    (!starts.is_empty()).then(|| 10.0 * (in_rests(estimate) / in_rests(&clip.mixture)).log10())
}

pub fn difference(a: &[Vec<f32>], b: &[Vec<f32>]) -> Vec<Vec<f32>> {
    a.iter().zip(b).map(|(a, b)| a.iter().zip(b).map(|(a, b)| a - b).collect()).collect()
}

fn percentage(answers: impl Iterator<Item = bool>) -> Option<f64> {
    let (right, all) =
        answers.fold((0, 0), |(right, all), answer| (right + usize::from(answer), all + 1));
    (all > 0).then(|| 100.0 * right as f64 / f64::from(all))
}

/// Whether a frame's labels are reliable enough to score an estimate against.
pub fn is_trusted(frame: &Frame) -> bool {
    frame.voicing_trust >= 0.5 && (frame.pitch == 0.0 || frame.pitch_trust >= 0.5)
}

/// Raw pitch accuracy and overall accuracy, in percent, over the frames whose labels are trusted.
pub fn pitch_accuracy(truth: &[Frame], estimate: &[Option<f32>]) -> [Option<f64>; 2] {
    let frames = truth.iter().zip(estimate).filter(|(frame, _)| is_trusted(frame));
    [within(truth, estimate, 0.5), percentage(frames.map(|pair| is_near(pair, 0.5)))]
}

fn is_near((frame, pitch): (&Frame, &Option<f32>), semitones: f32) -> bool {
    (pitch.unwrap_or(0.0) - frame.pitch).abs() <= semitones
}

/// The percentage of trusted voiced frames whose estimate is within `semitones` of the label.
pub fn within(truth: &[Frame], estimate: &[Option<f32>], semitones: f32) -> Option<f64> {
    let sung =
        truth.iter().zip(estimate).filter(|(frame, _)| is_trusted(frame) && frame.pitch > 0.0);
    percentage(sung.map(|pair| is_near(pair, semitones)))
}

/// The percentage of frames that have a pitch estimate.
pub fn voiced(estimate: &[Option<f32>]) -> Option<f64> {
    percentage(estimate.iter().map(Option::is_some))
}

/// F1 in percent of notes matched in pitch (50 cents), onset (50 ms) and, if asked, offset.
/// Matching is greedy, which differs from the best matching only for notes under 100 ms apart.
pub fn note_f1(truth: &[Note], estimate: &[Note], with_offsets: bool) -> f64 {
    let mut unmatched = estimate.to_vec();
    for note in truth {
        let slack =
            if with_offsets { (0.2 * (note.offset - note.onset)).max(0.05) } else { f32::INFINITY };
        let fits = |other: &Note| {
            (other.pitch - note.pitch).abs() <= 0.5
                && (other.onset - note.onset).abs() <= 0.05
                && (other.offset - note.offset).abs() <= slack
        };
        if let Some(index) = unmatched.iter().position(fits) {
            unmatched.remove(index);
        }
    }
    200.0 * (estimate.len() - unmatched.len()) as f64 / (truth.len() + estimate.len()).max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loss::pitch::tests::sung;

    #[test]
    fn small_cases_worked_by_hand() {
        assert!((sdr(&[vec![1.0, 0.0]], &[vec![1.0, 0.1]]) - 20.0).abs() < 1e-5);
        let halves =
            |levels: [f32; 5]| [levels.map(|it| vec![it; descant_corpus::RATE / 2]).concat()];
        let (sung_at, heard_at) = ([1.0, 1.0, 0.5, 0.1, 1.0], [0.4, 0.3, 0.5, 0.0, 1.0]);
        assert_eq!(lost(&halves(sung_at), &halves(heard_at)), Some(25.0));
        let mut clip = Example::default();
        clip.frames = [[Frame::SILENT; 50], [sung(60.0); 50]].concat();
        clip.mixture = [(); 2].map(|()| vec![1.0; 100 * HOP]);
        let heard = [(); 2].map(|()| [vec![0.01; 50 * HOP], vec![1.0; 50 * HOP]].concat());
        assert!((leak_in_rests(&clip, &heard).unwrap() + 40.0).abs() < 1e-3);
        let truth = [sung(60.0), sung(60.0), sung(0.0), sung(0.0), Frame::default()];
        let estimate = [Some(60.4), Some(72.0), None, None, Some(50.0)];
        assert_eq!(pitch_accuracy(&truth, &estimate), [Some(50.0), Some(75.0)]);
        assert_eq!(within(&truth, &estimate, 0.05), Some(0.0));
        let note = |onset, offset| Note { onset, offset, pitch: 60.0 };
        let (truth, estimate) =
            ([note(0.0, 1.0), note(2.0, 3.0)], [note(0.04, 1.1), note(2.0, 2.5), note(2.5, 3.0)]);
        assert_eq!([false, true].map(|offsets| note_f1(&truth, &estimate, offsets)), [80.0, 40.0]);
    }
}

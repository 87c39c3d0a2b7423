//! Shifts a band into a singer's key, so that their partials overlap as they do in a real song.

use super::passage::Passage;
use crate::dsp::filter::Fft;
use crate::dsp::pitch_of;
use crate::example::Frame;
use crate::{HOP, SAMPLES_PER_SECOND};

const STEPS_PER_SEMITONE: usize = 4;
const CLASSES: usize = 12 * STEPS_PER_SEMITONE;
/// In semitones.
pub const MAX_SHIFT: f32 = 3.0;

/// A histogram of pitch classes.
type Chroma = [f32; CLASSES];

fn count(chroma: &mut Chroma, pitch: f32, weight: f32) {
    let position = pitch * STEPS_PER_SEMITONE as f32;
    chroma[position as usize % CLASSES] += weight * (1.0 - position.fract());
    chroma[(position as usize + 1) % CLASSES] += weight * position.fract();
}

/// The chroma of the passage's backing, from spectral peaks between 150 and 2000 Hz.
fn backing_chroma(passage: &Passage) -> Chroma {
    const FRAMES: usize = 8;
    const SIZE: usize = FRAMES * HOP;
    const BIN_HERTZ: f32 = SAMPLES_PER_SECOND / SIZE as f32;
    let (mut fft, mut chroma) = (Fft::new(SIZE), [0.0; CLASSES]);
    for cut in &passage.cuts {
        let Some(sound) = &cut.item.backing else { continue };
        for frame in (0..cut.frames).step_by(40) {
            let mut block = sound.read(cut.from + frame, FRAMES, 1.0).mid();
            for (index, sample) in block.iter_mut().enumerate() {
                let x = index as i32 as f32 / SIZE as f32;
                *sample *= (x * (1.0 - x)).powi(2);
            }
            let bins = &fft.forward(&mut block)[..(2000.0 / BIN_HERTZ) as usize];
            let heights: Vec<f32> = bins.iter().map(|bin| bin.norm_sqr().sqrt().sqrt()).collect();
            let neighbours = heights.array_windows().enumerate();
            for (below, &[before, peak, after]) in neighbours.skip((150.0 / BIN_HERTZ) as usize) {
                if peak > before.max(after) {
                    let bin =
                        below as f32 + 1.0 + 0.5 * (after - before) / (2.0 * peak - before - after);
                    count(&mut chroma, pitch_of(bin * BIN_HERTZ), peak * peak);
                }
            }
        }
    }
    chroma
}

/// The shift of the backing, in semitones, whose chroma best matches the sung pitches.
pub fn best_shift(passage: &Passage, sung: &[Frame]) -> f32 {
    let (band, mut voice) = (backing_chroma(passage), [0.0; CLASSES]);
    sung.iter().filter(|it| it.is_voiced()).for_each(|it| count(&mut voice, it.pitch, 1.0));
    let fit = |steps: isize| -> f32 {
        let source = |class: usize| (class as isize - steps).rem_euclid(CLASSES as isize) as usize;
        (0..CLASSES).map(|class| voice[class] * band[source(class)]).sum()
    };
    let limit = MAX_SHIFT as isize * STEPS_PER_SEMITONE as isize;
    let best =
        (-limit..=limit).max_by(|&a, &b| fit(a).total_cmp(&fit(b)).then(b.abs().cmp(&a.abs())));
    best.unwrap_or(0) as f32 / STEPS_PER_SEMITONE as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RATE;
    use crate::dsp::{Signal, hertz_of, sine};
    use crate::item::{Item, Kind};
    use crate::sound::Sound;

    #[test]
    fn a_chord_is_moved_under_the_sung_notes() {
        let mut chord = Signal::silence(100 * HOP);
        for pitch in [60.0, 64.0, 67.0] {
            chord.add(&Signal::mono(sine(hertz_of(pitch), 100 * HOP)), 0.2);
        }
        let item = Item::new("", "", Kind::Band, None, Some(Sound::new(chord, RATE)));
        for shift in [-2.5, 0.0, 1.25] {
            let sung = [48.0, 52.0, 55.0].map(|pitch| Frame::exact(pitch + shift));
            assert_eq!(best_shift(&Passage::plain(&item, 0..100), &sung), shift);
        }
    }
}

//! The streaming pitch module: one small network, the same for every candidate pitch, reads that
//! pitch's harmonics; then the candidates of each piano key become a token.

use descant_engine::contract::PitchGrid;
use descant_engine::pitch_to_hertz as hertz;

use super::blocks::dual_path;
use super::spectrum::{Spectrum, compress};
use crate::nn::graph::{Graph, Value};
use crate::nn::matrix::Matrix;

const BINS_PER_KEY: usize = 4;
/// Those between the whole numbers tell a pitch from the octave above it.
const HARMONICS: [f32; 12] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0];

/// A stretch of the piano.
#[derive(Clone, Copy)]
pub struct Keys {
    pub lowest: usize,
    pub count: usize,
}

impl Keys {
    /// Four bins a key, centred on it.
    pub fn grid(self) -> PitchGrid {
        PitchGrid {
            lowest: self.lowest as f32 - 0.375,
            cents: 25.0,
            bins: self.count * BINS_PER_KEY,
        }
    }
}

/// What the module made of a frame.
#[derive(Clone, Copy)]
pub struct Heard {
    /// `[keys, width]`, not yet normalised.
    pub tokens: Value,
    /// `[keys, 4]`: each candidate's logit, as its own harmonics suggest.
    pub salience: Value,
    /// `[slots, 1]`: the loudness of the voice that it listened to.
    pub voice: Value,
}

/// Hears the mixture through `gains`. Given `context`, one token about the whole mix, it is also
/// shown the mixture itself, so that it can find a voice that the gains have lost.
pub fn listen(
    graph: &mut Graph,
    spectrum: &Spectrum,
    gains: Value,
    context: Option<Value>,
    keys: Keys,
    width: usize,
) -> Heard {
    let voice = spectrum.voice(graph, gains);
    let voice = compress(graph, voice);
    let [detune, change] = [spectrum.detune, spectrum.change].map(|x| graph.multiply(x, gains));
    let slots = graph.join(&[
        voice,
        if context.is_some() { spectrum.loudness } else { voice },
        detune,
        change,
    ]);
    let grid = keys.grid();
    let octave = 12 * BINS_PER_KEY;
    let shifts =
        HARMONICS.map(|harmonic| ((2.0 * harmonic).log2() * octave as f32).round() as usize);
    let steps = 0..grid.bins + shifts[shifts.len() - 1];
    let positions = spectrum.positions(steps.map(|step| hertz(grid.pitch_at(step as f32) - 12.0)));
    let logarithmic = graph.interpolate(slots, &positions);
    let harmonics = (0..grid.bins).flat_map(|bin| shifts.map(|shift| bin + shift));
    let harmonics = graph.gather(logarithmic, harmonics.collect());
    let harmonics = graph.regroup(harmonics, grid.bins);
    let candidates = graph.rectified("pitch.harmonics", harmonics, width);
    let candidates = graph.regroup(candidates, keys.count);
    let mut tokens = graph.linear("pitch.keys", candidates, width);
    let salience = graph.linear("pitch.salience", candidates, BINS_PER_KEY);
    if let Some(context) = context {
        let register = graph.linear("pitch.register", context, 2 * keys.count);
        let register = graph.regroup(register, keys.count);
        let register = graph.linear("pitch.register.out", register, width);
        tokens = graph.add(tokens, register);
    }
    let tokens = graph.identify("pitch.identity", tokens);
    Heard { tokens: dual_path(graph, "pitch", tokens), salience, voice }
}

/// The answers read from the key tokens.
pub struct Reading {
    /// `[keys, 4]`, and the same as `[1, bins]`.
    pub logits: Value,
    pub pitch: Value,
    /// `[1, bins]`.
    pub probabilities: Value,
    /// `[1, width]`: the tokens, weighted by how likely their key is.
    pub winner: Value,
    /// `[keys, 3]`.
    pub notes: Value,
}

/// As in JEPOO, what the onset and offset heads say is fused into the heads for pitch.
pub fn read(graph: &mut Graph, name: &str, heard: Heard) -> Reading {
    let tokens = graph.norm(heard.tokens);
    let hidden = graph.rectified(&format!("{name}.hidden"), tokens, tokens.channels);
    let edges = graph.readout(&format!("{name}.edges"), hidden, vec![-6.0; 2]);
    let chances = graph.sigmoid(edges);
    let own = graph.readout(&format!("{name}.own"), hidden, vec![0.0, 0.0, 0.0, 0.0, -4.0]);
    let fused = graph.linear(&format!("{name}.fused"), chances, BINS_PER_KEY + 1);
    let both = graph.add(own, fused);
    let change = graph.channels(both, 0..BINS_PER_KEY);
    let sounding = graph.channels(both, BINS_PER_KEY..BINS_PER_KEY + 1);
    let logits = graph.add(heard.salience, change);
    let pitch = graph.regroup(logits, 1);
    let probabilities = graph.softmax(pitch);
    let by_key = graph.regroup(probabilities, tokens.tokens);
    let shares =
        graph.project(by_key, Matrix::from_fn([BINS_PER_KEY, tokens.channels], |_, _| 1.0));
    let weighted = graph.multiply(tokens, shares);
    let winner = graph.sum_tokens(weighted);
    Reading { logits, pitch, probabilities, winner, notes: graph.join(&[edges, sounding]) }
}

/// How much of each slot lies under a harmonic of the likely pitches, `[1, slots]`, around zero.
pub fn comb(
    graph: &mut Graph,
    spectrum: &Spectrum,
    grid: PitchGrid,
    probabilities: Value,
) -> Value {
    graph.project(probabilities, teeth(spectrum, grid, 0.008))
}

/// The same for the keys that sound, in any voice, from [`Reading::notes`].
pub fn chord_comb(graph: &mut Graph, spectrum: &Spectrum, keys: Keys, notes: Value) -> Value {
    let sounding = graph.channels(notes, 2..3);
    let sounding = graph.regroup(sounding, 1);
    let sounding = graph.sigmoid(sounding);
    let grid = PitchGrid { lowest: keys.lowest as f32, cents: 100.0, bins: keys.count };
    graph.project(sounding, teeth(spectrum, grid, 0.016))
}

/// For each pitch, its harmonics over the slots, each as wide as this share of its frequency.
fn teeth(spectrum: &Spectrum, grid: PitchGrid, spread: f32) -> Matrix {
    let spans: Vec<_> = spectrum.slots.spans().collect();
    Matrix::from_fn([grid.bins, spans.len()], |bin, slot| {
        let fundamental = hertz(grid.pitch_at(bin as f32));
        let tooth = |bin: usize| {
            let frequency = bin as f32 * spectrum.bin_hertz;
            let nearest = (frequency / fundamental).round().max(1.0) * fundamental;
            (-0.5 * ((frequency - nearest) / (14.0 + spread * frequency)).powi(2)).exp()
        };
        spans[slot].clone().map(tooth).sum::<f32>() / spans[slot].len() as f32 - 0.3
    })
}

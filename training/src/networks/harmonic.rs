//! The streaming pitch module. One small network, shared by all candidate pitches, reads each
//! candidate's harmonics; the candidates of each piano key are then merged into one token.

use descant_engine::contract::PitchGrid;
use descant_engine::pitch_to_hertz as hertz;

use super::blocks::dual_path;
use super::spectrum::{Spectrum, compress};
use crate::nn::graph::{Graph, Value};
use crate::nn::matrix::Matrix;

const BINS_PER_KEY: usize = 4;
/// Multiples of the fundamental. The fractional ones tell a pitch from the octave below it.
const HARMONICS: [f32; 12] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0];

/// A range of piano keys; `lowest` is a MIDI pitch.
#[derive(Clone, Copy)]
pub struct Keys {
    pub lowest: usize,
    pub count: usize,
}

impl Keys {
    /// Four pitch bins for each key, centred on the key.
    pub fn grid(self) -> PitchGrid {
        let lowest = self.lowest as f32 - 0.375;
        PitchGrid { lowest, cents: 25.0, bins: self.count * BINS_PER_KEY }
    }
}

/// The pitch encoder's outputs for each frame.
#[derive(Clone, Copy)]
pub struct Encoded {
    /// `[keys, width]`, not yet normalised.
    pub tokens: Value,
    /// `[keys, 4]`: each candidate's logit, from the harmonics of its key's candidates alone.
    pub salience: Value,
    /// `[slots, 1]`: the loudness of the separated voice that was the encoder's input.
    pub voice: Value,
}

/// Encodes the mixture masked by `gains`. With `context`, a one-token summary of the mixture, the
/// encoder also gets the unmasked loudness, so that it can find a voice that the gains suppress.
pub fn encode(
    graph: &mut Graph,
    spectrum: &Spectrum,
    gains: Value,
    context: Option<Value>,
    keys: Keys,
    width: usize,
) -> Encoded {
    let voice = spectrum.voice(graph, gains);
    let voice = compress(graph, voice);
    let [detune, change] = [spectrum.detune, spectrum.change].map(|x| graph.multiply(x, gains));
    let loudness = if context.is_some() { spectrum.loudness } else { voice };
    let slots = graph.join(&[voice, loudness, detune, change]);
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
    let tokens = graph.add_embedding("pitch.identity", tokens);
    Encoded { tokens: dual_path(graph, "pitch", tokens), salience, voice }
}

/// The pitch and note outputs, decoded from the key tokens.
pub struct Decoded {
    /// `[keys, 4]`. `pitch` holds the same logits as `[1, bins]`.
    pub logits: Value,
    pub pitch: Value,
    /// `[1, bins]`.
    pub probabilities: Value,
    /// `[1, width]`: the sum of the key tokens, each weighted by its key's probability.
    pub pooled: Value,
    /// `[keys, 3]`.
    pub notes: Value,
}

/// As in JEPOO, the onset and offset probabilities are fused into the pitch and sounding logits.
pub fn decode(graph: &mut Graph, name: &str, encoded: Encoded) -> Decoded {
    let tokens = graph.norm(encoded.tokens);
    let hidden = graph.rectified(&format!("{name}.hidden"), tokens, tokens.channels);
    let edges = graph.readout(&format!("{name}.edges"), hidden, vec![-6.0; 2]);
    let edge_probabilities = graph.sigmoid(edges);
    let own = graph.readout(&format!("{name}.own"), hidden, vec![0.0, 0.0, 0.0, 0.0, -4.0]);
    let fused = graph.linear(&format!("{name}.fused"), edge_probabilities, BINS_PER_KEY + 1);
    let both = graph.add(own, fused);
    let change = graph.channels(both, 0..BINS_PER_KEY);
    let sounding = graph.channels(both, BINS_PER_KEY..BINS_PER_KEY + 1);
    let logits = graph.add(encoded.salience, change);
    let pitch = graph.regroup(logits, 1);
    let probabilities = graph.softmax(pitch);
    let by_key = graph.regroup(probabilities, tokens.tokens);
    let shares =
        graph.project(by_key, Matrix::from_fn([BINS_PER_KEY, tokens.channels], |_, _| 1.0));
    let weighted = graph.multiply(tokens, shares);
    let pooled = graph.sum_tokens(weighted);
    Decoded { logits, pitch, probabilities, pooled, notes: graph.join(&[edges, sounding]) }
}

/// `[1, slots]`: how close each slot is to a harmonic of the likely pitches, from -0.3 to 0.7.
pub fn comb(
    graph: &mut Graph,
    spectrum: &Spectrum,
    grid: PitchGrid,
    probabilities: Value,
) -> Value {
    graph.project(probabilities, comb_matrix(spectrum, grid, 0.008))
}

/// Like [`comb`], but summed over all sounding keys in `notes`, whichever voice sings them.
pub fn chord_comb(graph: &mut Graph, spectrum: &Spectrum, keys: Keys, notes: Value) -> Value {
    let sounding = graph.channels(notes, 2..3);
    let sounding = graph.regroup(sounding, 1);
    let sounding = graph.sigmoid(sounding);
    let grid = PitchGrid { lowest: keys.lowest as f32, cents: 100.0, bins: keys.count };
    graph.project(sounding, comb_matrix(spectrum, grid, 0.016))
}

/// `[pitches, slots]`: a Gaussian at each harmonic, with σ = 14 Hz + `spread` × frequency.
fn comb_matrix(spectrum: &Spectrum, grid: PitchGrid, spread: f32) -> Matrix {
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

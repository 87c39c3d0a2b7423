//! The two residual U-Nets of DJCM (Wei et al., 2024).

use descant_engine::contract::PitchGrid;
use descant_engine::slots::Slots;
use descant_engine::stft::{Shape, Window};

use crate::nn::graph::{Graph, Value};

/// 2048 samples at the paper's 16 kHz.
pub const WINDOW: Window = Window { milliseconds: 128, shape: Shape::Centred };
/// CREPE's 360 bins, from 31.7 Hz.
pub const GRID: PitchGrid = PitchGrid { lowest: 23.4606, cents: 20.0, bins: 360 };
/// Channels of the six levels, in units of the width, which is 32 in the paper.
const LEVELS: [usize; 6] = [1, 2, 4, 8, 12, 12];

/// One slot for each bin, up to 8 kHz.
pub fn slots() -> Slots {
    Slots::new(&[(1024, 1)])
}

/// The paper's residual convolutional block.
fn residual(graph: &mut Graph, name: &str, x: Value, outputs: usize) -> Value {
    let change = (0..2).fold(x, |y, layer| {
        let y = graph.batch_norm(&format!("{name}.{layer}.norm"), y);
        let y = graph.prelu(&format!("{name}.{layer}"), y);
        graph.convolution(&format!("{name}.{layer}"), y, outputs)
    });
    let shortcut = if x.channels == outputs {
        x
    } else {
        graph.linear(&format!("{name}.shortcut"), x, outputs)
    };
    graph.add(shortcut, change)
}

/// From `[slots, 1]` to `[slots, 1]`.
fn u_net(graph: &mut Graph, name: &str, mut x: Value, width: usize) -> Value {
    let mut skips = Vec::new();
    for (level, units) in LEVELS.into_iter().enumerate() {
        let skip = residual(graph, &format!("{name}.down.{level}"), x, units * width);
        x = graph.pool(skip);
        skips.push(skip);
    }
    x = residual(graph, &format!("{name}.bottom"), x, x.channels);
    for (level, skip) in skips.into_iter().enumerate().rev() {
        let name = format!("{name}.up.{level}");
        x = graph.batch_norm(&format!("{name}.norm"), x);
        x = graph.relu(x);
        x = graph.unpool(&format!("{name}.unpool"), x, skip.channels);
        x = graph.join(&[x, skip]);
        x = residual(graph, &name, x, skip.channels);
    }
    x = residual(graph, &format!("{name}.last"), x, width);
    graph.linear(&format!("{name}.out"), x, 1)
}

/// The logits of each slot's gain.
pub fn separate(graph: &mut Graph, magnitude: Value, width: usize) -> Value {
    u_net(graph, "separation", magnitude, width)
}

/// The logits of the 360 pitch bins.
pub fn predict(graph: &mut Graph, voice: Value, width: usize) -> Value {
    let x = u_net(graph, "pitch", voice, width);
    let x = graph.regroup(x, 1);
    let x = graph.gru("pitch.gru", x, x.channels);
    graph.readout("pitch.bins", x, vec![-4.0; GRID.bins])
}

//! The residual blocks of the streaming network.

use crate::nn::graph::{Graph, Route, Value};

/// A pre-norm residual LSTM along `route`.
pub fn recurrent(graph: &mut Graph, name: &str, x: Value, route: Route) -> Value {
    let normal = graph.norm(x);
    let hidden = graph.lstm(name, normal, route, x.channels);
    graph.add_linear(&format!("{name}.out"), x, hidden)
}

/// A pre-norm residual MLP on each token, with `width` hidden units. A width of 0 omits it.
pub fn feed_forward(graph: &mut Graph, name: &str, x: Value, width: usize) -> Value {
    if width == 0 {
        return x;
    }
    let normal = graph.norm(x);
    let hidden = graph.rectified(&format!("{name}.dense"), normal, width);
    graph.add_linear(&format!("{name}.dense.out"), x, hidden)
}

/// A residual LSTM of `width` units that sees all tokens at once. Unlike the per-token layers, it
/// can remember a timbre across the whole spectrum.
pub fn full_band(graph: &mut Graph, name: &str, x: Value, width: usize) -> Value {
    const PER_TOKEN: usize = 16;
    let normal = graph.norm(x);
    let few = graph.linear(&format!("{name}.in"), normal, PER_TOKEN);
    let all = graph.regroup(few, 1);
    let all = graph.linear(&format!("{name}.join"), all, width);
    let all = recurrent(graph, &format!("{name}.time"), all, Route::Time);
    let all = graph.norm(all);
    let few = graph.rectified(&format!("{name}.spread"), all, x.tokens * PER_TOKEN);
    let few = graph.regroup(few, x.tokens);
    graph.add_linear(&format!("{name}.out"), x, few)
}

/// An LSTM along time for each token, then a bidirectional one across the tokens of each frame.
pub fn dual_path(graph: &mut Graph, name: &str, x: Value) -> Value {
    let x = recurrent(graph, &format!("{name}.time"), x, Route::Time);
    recurrent(graph, &format!("{name}.across"), x, Route::Tokens)
}

/// The delays that put taps 0, 1, 2, 4 and `look_ahead` frames ahead of the delayed frame.
pub fn tap_delays(look_ahead: usize) -> Vec<usize> {
    let near = [0, 1, 2, 4].into_iter().filter(|&ahead| ahead < look_ahead);
    near.chain([look_ahead]).map(|ahead| look_ahead - ahead).collect()
}

/// `x` delayed by `look_ahead` frames, plus a dense layer on that frame and some later ones.
pub fn look_ahead_mix(graph: &mut Graph, name: &str, x: Value, look_ahead: usize) -> Value {
    let frames = graph.taps(x, &tap_delays(look_ahead));
    let then = graph.taps(x, &[look_ahead]);
    let since = graph.linear(name, frames, x.channels);
    graph.add(then, since)
}

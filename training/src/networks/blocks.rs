//! Residual recurrent layers whose weights all tokens share.

use crate::nn::graph::{Graph, Route, Value};

/// Adds what an LSTM makes of `x` along one route.
pub fn recurrent(graph: &mut Graph, name: &str, x: Value, route: Route) -> Value {
    let normal = graph.norm(x);
    let hidden = graph.lstm(name, normal, route, x.channels);
    graph.add_linear(&format!("{name}.out"), x, hidden)
}

/// Adds what two dense layers make of each token, with `width` units between them.
pub fn feed_forward(graph: &mut Graph, name: &str, x: Value, width: usize) -> Value {
    if width == 0 {
        return x;
    }
    let normal = graph.norm(x);
    let hidden = graph.rectified(&format!("{name}.dense"), normal, width);
    graph.add_linear(&format!("{name}.dense.out"), x, hidden)
}

/// Adds what one LSTM of `width` makes of all tokens at once. Unlike the shared layers, it can
/// remember a timbre as a whole.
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

/// Along time within each token, then up and down the tokens of each frame.
pub fn dual_path(graph: &mut Graph, name: &str, x: Value) -> Value {
    let x = recurrent(graph, &format!("{name}.time"), x, Route::Time);
    recurrent(graph, &format!("{name}.across"), x, Route::Tokens)
}

/// Frames ahead at which a delayed layer is shown the future: densely nearby, sparsely further on.
pub fn glimpses(look_ahead: usize) -> Vec<usize> {
    let near = [0, 1, 2, 4].into_iter().filter(|&ahead| ahead < look_ahead);
    near.chain([look_ahead]).map(|ahead| look_ahead - ahead).collect()
}

/// `x` as it was `look_ahead` frames ago, plus what the frames since then add.
pub fn with_hindsight(graph: &mut Graph, name: &str, x: Value, look_ahead: usize) -> Value {
    let frames = graph.taps(x, &glimpses(look_ahead));
    let then = graph.taps(x, &[look_ahead]);
    let since = graph.linear(name, frames, x.channels);
    graph.add(then, since)
}

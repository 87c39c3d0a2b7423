//! Residual recurrent layers whose weights all tokens share.

use crate::graph::{Graph, Route, Value};

/// Adds what an LSTM makes of `x` along one route.
pub fn recurrent(graph: &mut Graph, name: &str, x: Value, route: Route) -> Value {
    let normal = graph.norm(x);
    let hidden = graph.lstm(name, normal, route, x.channels);
    let change = graph.linear(&format!("{name}.out"), hidden, x.channels);
    graph.add(x, change)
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

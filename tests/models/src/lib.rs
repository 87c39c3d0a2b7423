//! Small ONNX models with known behaviour, for tests.
//!
//! Every one hears a voice, and is active, where a partial stands well out from the rest, and reads
//! the pitch of the loudest partial.

mod onnx;

use onnx::Graph;

const SLOTS: usize = 384;
const PITCH_BINS: usize = 224;
const LOWEST_PITCH: f32 = 32.625;

/// What a model lets through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mask {
    /// This share of everything: 1 gives the input back.
    Constant(f32),
    /// What is loud, by a measure that drifts with all that came before, so that a state which is
    /// lost, or a mask on the wrong frame, shows.
    Loud,
}

/// A model to generate. The default is like Live, and gives its input back.
#[derive(Clone, Debug)]
pub struct TestModel {
    /// What it lets through.
    pub mask: Mask,
    /// Its outputs really lag by this many frames.
    pub look_ahead: usize,
    /// If not 0, it really takes no other number of frames.
    pub frames_per_call: usize,
    /// It listens to `mask_features`, which lag by themselves, and not to `features`.
    pub takes_mask_features: bool,
    /// If given, it keeps contract 2, and this share of its vocals is the stem `lead`.
    pub lead: Option<f32>,
    /// Its mask has its planes on the last axis, against the contract.
    pub is_transposed: bool,
    /// It has no outputs for pitch, voicing or activity.
    pub has_only_masks: bool,
    /// Metadata, without the prefix `descant.`, that replaces the usual entries.
    pub metadata: Vec<(&'static str, String)>,
}

impl Default for TestModel {
    fn default() -> Self {
        Self {
            mask: Mask::Constant(1.0),
            look_ahead: 0,
            frames_per_call: 0,
            takes_mask_features: false,
            lead: None,
            is_transposed: false,
            has_only_masks: false,
            metadata: Vec::new(),
        }
    }
}

impl TestModel {
    /// Like Studio: look-ahead, and a centred window for the mask.
    pub fn studio() -> Self {
        Self { look_ahead: 8, ..Self::default() }.with("mask_shape", "centred")
    }

    /// Like DJCM: a long centred window, and 16 frames a call.
    pub fn block_wise() -> Self {
        let model = Self { frames_per_call: 16, ..Self::default() }.with("window_ms", 128);
        model.with("window_shape", "centred").with("mask_shape", "centred")
    }

    /// Sets one entry of the metadata.
    pub fn with(mut self, key: &'static str, value: impl ToString) -> Self {
        self.metadata.push((key, value.to_string()));
        self
    }

    /// Makes it a model of contract 2, with `share` of its vocals as the stem `lead`.
    pub fn with_lead(self, share: f32) -> Self {
        Self { lead: Some(share), ..self }.with("contract", 2)
    }

    /// Sets the mask.
    pub fn masking(self, mask: Mask) -> Self {
        Self { mask, ..self }
    }

    /// The ONNX file.
    pub fn bytes(&self) -> Vec<u8> {
        self.graph().into_model(&self.entries())
    }

    /// A valid ONNX file without our metadata.
    pub fn foreign() -> Vec<u8> {
        Self::default().graph().into_model(&[])
    }

    fn entries(&self) -> Vec<(String, String)> {
        let usual = format!(
            "contract=1 name=Test target=vocals hop_ms=20 window_ms=80 window_shape=low-delay \
             mask_shape=low-delay slots=256x1,96x4,32x20 look_ahead={} frames_per_call={} \
             pitch_lowest={LOWEST_PITCH} pitch_cents=25 pitch_bins={PITCH_BINS} gate_frames=0 \
             trust_frames=0 \
             stems=vocals,vocals/lead",
            self.look_ahead, self.frames_per_call
        );
        let entry = |(key, usual): (&str, &str)| {
            let given = self.metadata.iter().rfind(|(name, _)| *name == key);
            (format!("descant.{key}"), given.map_or(usual, |(_, value)| value).to_owned())
        };
        usual.split(' ').filter_map(|pair| pair.split_once('=')).map(entry).collect()
    }

    fn graph(&self) -> Graph {
        let (mut graph, frames) = (Graph::default(), self.frames_per_call);
        graph.input("features", &[frames, SLOTS, self.feature_channels()]);
        graph.integer("axis_0", &[], 0);
        for (name, value) in [("0", 0), ("1", 1), ("-1", -1), ("end", i64::MAX)] {
            graph.integer(name, &[1], value);
        }
        self.add_loudness(&mut graph);
        self.add_mask(&mut graph);
        add_pitch(&mut graph);
        match (self.lead, self.is_transposed) {
            (None, false) => graph.output("mask", &[frames, 3, SLOTS]),
            (None, true) => graph.output("mask", &[frames, SLOTS, 3]),
            (Some(_), _) => graph.output("mask", &[frames, 2, 6, SLOTS]),
        }
        if !self.has_only_masks {
            graph.output("pitch", &[frames, PITCH_BINS]);
            graph.output("voicing", &[frames, 1]);
            graph.output("activity", &[frames, 1]);
        }
        graph
    }

    fn feature_channels(&self) -> usize {
        if self.lead.is_some() { 10 } else { 6 }
    }

    fn add_loudness(&self, graph: &mut Graph) {
        if self.takes_mask_features {
            graph.input("mask_features", &[self.frames_per_call, SLOTS, self.feature_channels()]);
            return graph.node("loudness = Gather mask_features axis_0 axis=2");
        }
        graph.node("newest = Gather features axis_0 axis=2");
        if self.look_ahead == 0 {
            return graph.node("loudness = Identity newest");
        }
        graph.input("state_delay", &[self.look_ahead, SLOTS]);
        graph.output("next_state_delay", &[self.look_ahead, SLOTS]);
        graph.integer("-lag", &[1], -(self.look_ahead as i64));
        graph.node("all = Concat state_delay newest axis=0");
        graph.node("loudness = Slice all 0 -lag 0");
        graph.node("next_state_delay = Slice all -lag end 0");
    }

    fn add_mask(&self, graph: &mut Graph) {
        graph.input("state_sum", &[1, SLOTS]);
        graph.output("next_state_sum", &[1, SLOTS]);
        graph.floats("drift", &[], &[0.002]);
        graph.node("steps = Mul loudness drift");
        graph.node("so_far = CumSum steps axis_0");
        graph.node("sums = Add so_far state_sum");
        graph.node("next_state_sum = Slice sums -1 end 0");
        graph.node("measure = Add loudness sums");
        graph.node("loud = Sigmoid measure");
        graph.node("plane = Unsqueeze loud 1");
        let (scale, offset) = match self.mask {
            Mask::Constant(gain) => ([0.0; 3], [gain, 0.0, gain]),
            Mask::Loud => ([1.0, 0.1, 0.5], [0.0; 3]),
        };
        if let Some(share) = self.lead {
            graph.floats("scale", &[2, 6, 1], &[&scale[..], &[0.0; 9]].concat());
            let offset = [offset, [0.0; 3], [share, 0.0, share], [0.0; 3]];
            graph.floats("offset", &[2, 6, 1], offset.as_flattened());
            graph.node("rows = Unsqueeze plane 1");
        } else {
            let shape = if self.is_transposed { [1, 3] } else { [3, 1] };
            graph.floats("scale", &shape, &scale);
            graph.floats("offset", &shape, &offset);
            let axis = if self.is_transposed { -1 } else { 1 };
            graph.node(&format!("rows = Unsqueeze loud {axis}"));
        }
        graph.node("planes = Mul rows scale");
        graph.node("mask = Add planes offset");
    }
}

fn add_pitch(graph: &mut Graph) {
    let weight = |index: usize| {
        let (slot, bin) = (index / PITCH_BINS, index % PITCH_BINS);
        let hertz = 440.0 * ((LOWEST_PITCH + bin as f32 / 4.0 - 69.0) / 12.0).exp2();
        20.0 * (-0.5 * (slot as f32 - hertz / 12.5).powi(2)).exp()
    };
    let weights: Vec<f32> = (0..SLOTS * PITCH_BINS).map(weight).collect();
    graph.floats("weights", &[SLOTS, PITCH_BINS], &weights);
    graph.node("salience = MatMul loudness weights");
    graph.node("pitch = Softmax salience");
    graph.node("slots = Unsqueeze loudness 1");
    graph.node("pooled = GlobalMaxPool slots");
    graph.node("peak = Squeeze pooled 1");
    graph.floats("threshold", &[], &[1.7]);
    graph.floats("steepness", &[], &[20.0]);
    graph.node("excess = Sub peak threshold");
    graph.node("odds = Mul excess steepness");
    graph.node("voicing = Sigmoid odds");
    graph.node("activity = Identity voicing");
}

/// An ONNX file of one LSTM node with an input of `shape`. If it is `carried`, its states go in
/// and come out. `attributes` are added to the node, as in ` input_forget=1`.
pub fn lone_lstm(
    shape: [usize; 3],
    hidden: usize,
    directions: usize,
    carried: bool,
    attributes: &str,
) -> Vec<u8> {
    let (mut graph, [steps, batch, inputs]) = (Graph::default(), shape);
    graph.input("x", &shape);
    graph.output("y", &[steps, directions, batch, hidden]);
    let gates = 4 * hidden;
    for (name, shape) in [
        ("w", &[directions, gates, inputs][..]),
        ("r", &[directions, gates, hidden]),
        ("b", &[directions, 2 * gates]),
    ] {
        let weight = |index: usize| 0.2 * ((index * index % 1009 + shape.len()) as f32).sin();
        graph.floats(name, shape, &(0..shape.iter().product()).map(weight).collect::<Vec<_>>());
    }
    for (first, last) in [("h", "last_h"), ("c", "last_c")].into_iter().filter(|_| carried) {
        graph.input(first, &[directions, batch, hidden]);
        graph.output(last, &[directions, batch, hidden]);
    }
    let node = if carried { "y,last_h,last_c = LSTM x w r b _ h c" } else { "y = LSTM x w r b" };
    let direction = if directions == 2 { "bidirectional" } else { "forward" };
    graph.node(&format!("{node} hidden_size={hidden} direction={direction}{attributes}"));
    graph.into_model(&[])
}

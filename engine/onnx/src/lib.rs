//! The messages of the ONNX file format that Descant reads and writes. Start at [`Model`].
#![allow(missing_docs, reason = "`onnx.proto` documents each field under its tag")]

pub use prost::Message;

pub const FLOAT: i32 = 1;
pub const INT64: i32 = 7;
/// The operator set that we write and compile. Operators mean other things in other versions.
pub const OPSET: i64 = 17;

#[derive(Clone, PartialEq, Message)]
pub struct Model {
    #[prost(int64, tag = "1")]
    pub ir_version: i64,
    #[prost(string, tag = "2")]
    pub producer: String,
    #[prost(message, optional, tag = "7")]
    pub graph: Option<Graph>,
    #[prost(message, repeated, tag = "8")]
    pub opsets: Vec<Opset>,
    #[prost(message, repeated, tag = "14")]
    pub metadata: Vec<Entry>,
}

impl Model {
    pub fn new(producer: &str, graph: Graph, metadata: Vec<(String, String)>) -> Self {
        let entry = |(key, value): (String, String)| Entry { key: key.into(), value: value.into() };
        Self {
            ir_version: 8,
            producer: producer.into(),
            graph: Some(Graph { name: "descant".into(), ..graph }),
            opsets: vec![Opset { domain: String::new(), version: OPSET }],
            metadata: metadata.into_iter().map(entry).collect(),
        }
    }
}

/// A [`Model`] with only its metadata. With `()` for `E`, the entries are counted but not stored.
#[derive(Clone, PartialEq, Message)]
pub struct Outline<E: Message + Default + std::fmt::Debug> {
    #[prost(message, optional, tag = "7")]
    pub graph: Option<()>,
    #[prost(message, repeated, tag = "14")]
    pub metadata: Vec<E>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Opset {
    #[prost(string, tag = "1")]
    pub domain: String,
    #[prost(int64, tag = "2")]
    pub version: i64,
}

/// Bytes, so that another tool's entry in another encoding does not make a file unreadable.
#[derive(Clone, PartialEq, Message)]
pub struct Entry {
    #[prost(bytes = "vec", tag = "1")]
    pub key: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    pub value: Vec<u8>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Graph {
    #[prost(message, repeated, tag = "1")]
    pub nodes: Vec<Node>,
    #[prost(string, tag = "2")]
    pub name: String,
    #[prost(message, repeated, tag = "5")]
    pub initializers: Vec<Tensor>,
    #[prost(message, repeated, tag = "11")]
    pub inputs: Vec<Port>,
    #[prost(message, repeated, tag = "12")]
    pub outputs: Vec<Port>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Node {
    #[prost(string, repeated, tag = "1")]
    pub inputs: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    pub outputs: Vec<String>,
    #[prost(string, tag = "3")]
    pub name: String,
    #[prost(string, tag = "4")]
    pub op: String,
    #[prost(message, repeated, tag = "5")]
    pub attributes: Vec<Attribute>,
    #[prost(string, tag = "7")]
    pub domain: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct Attribute {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(float, optional, tag = "2")]
    pub float_value: Option<f32>,
    #[prost(int64, optional, tag = "3")]
    pub int_value: Option<i64>,
    #[prost(string, optional, tag = "4")]
    pub text_value: Option<String>,
    #[prost(int64, repeated, tag = "8")]
    pub ints: Vec<i64>,
    #[prost(int32, tag = "20")]
    pub kind: i32,
}

impl Attribute {
    pub fn float(name: &str, value: f32) -> Self {
        Self { name: name.into(), float_value: Some(value), kind: 1, ..Self::default() }
    }

    pub fn int(name: &str, value: usize) -> Self {
        Self { name: name.into(), int_value: Some(value as i64), kind: 2, ..Self::default() }
    }

    pub fn text(name: &str, value: &str) -> Self {
        Self { name: name.into(), text_value: Some(value.into()), kind: 3, ..Self::default() }
    }

    pub fn ints(name: &str, values: &[i64]) -> Self {
        Self { name: name.into(), ints: values.to_vec(), kind: 7, ..Self::default() }
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Tensor {
    #[prost(int64, repeated, tag = "1")]
    pub shape: Vec<i64>,
    #[prost(int32, tag = "2")]
    pub element: i32,
    #[prost(string, tag = "8")]
    pub name: String,
    #[prost(bytes = "vec", tag = "9")]
    pub bytes: Vec<u8>,
}

impl Tensor {
    pub fn floats(name: &str, shape: &[usize], values: &[f32]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let shape = shape.iter().map(|&size| size as i64).collect();
        Self { shape, element: FLOAT, name: name.into(), bytes }
    }

    pub fn ints(name: &str, shape: &[usize], values: &[i64]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        Self { element: INT64, bytes, ..Self::floats(name, shape, &[]) }
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Port {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, optional, tag = "2")]
    pub kind: Option<Type>,
}

impl Port {
    /// A tensor of floats; an axis of `None` is the number of frames.
    pub fn new(name: &str, shape: &[Option<usize>]) -> Self {
        let axis = |size: &Option<usize>| Dimension {
            size: size.map(|size| size as i64),
            symbol: size.is_none().then(|| "frames".into()),
        };
        let shape = Some(Shape { axes: shape.iter().map(axis).collect() });
        let tensor = Some(TensorType { element: FLOAT, shape });
        Self { name: name.into(), kind: Some(Type { tensor }) }
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Type {
    #[prost(message, optional, tag = "1")]
    pub tensor: Option<TensorType>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TensorType {
    #[prost(int32, tag = "1")]
    pub element: i32,
    #[prost(message, optional, tag = "2")]
    pub shape: Option<Shape>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Shape {
    #[prost(message, repeated, tag = "1")]
    pub axes: Vec<Dimension>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Dimension {
    #[prost(int64, optional, tag = "1")]
    pub size: Option<i64>,
    #[prost(string, optional, tag = "2")]
    pub symbol: Option<String>,
}

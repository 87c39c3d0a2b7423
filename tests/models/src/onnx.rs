//! Just enough of ONNX's protobuf encoding.

/// A protobuf message under construction.
#[derive(Clone, Default)]
pub struct Message(pub Vec<u8>);

impl Message {
    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    pub fn number(self, field: u64, value: i64) -> Self {
        self.varint(field << 3).varint(value as u64)
    }

    pub fn bytes(self, field: u64, bytes: impl AsRef<[u8]>) -> Self {
        let mut message = self.varint(field << 3 | 2).varint(bytes.as_ref().len() as u64);
        message.0.extend(bytes.as_ref());
        message
    }
}

impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

fn message() -> Message {
    Message::default()
}

/// A `GraphProto` under construction.
#[derive(Default)]
pub struct Graph(Message);

impl Graph {
    fn add(&mut self, field: u64, part: Message) {
        self.0 = std::mem::take(&mut self.0).bytes(field, part);
    }

    /// A float input or output. A dimension of 0 stands for the number of frames.
    fn port(&mut self, field: u64, name: &str, shape: &[usize]) {
        let dimension = |size: usize| match size {
            0 => message().bytes(2, "frames"),
            size => message().number(1, size as i64),
        };
        let shape = shape.iter().fold(message(), |shape, &size| shape.bytes(1, dimension(size)));
        let tensor = message().number(1, 1).bytes(2, shape);
        self.add(field, message().bytes(1, name).bytes(2, message().bytes(1, tensor)));
    }

    pub fn input(&mut self, name: &str, shape: &[usize]) {
        self.port(11, name, shape);
    }

    pub fn output(&mut self, name: &str, shape: &[usize]) {
        self.port(12, name, shape);
    }

    fn constant(&mut self, name: &str, shape: &[usize], kind: i64, bytes: Vec<u8>) {
        let tensor = shape.iter().fold(message(), |tensor, &size| tensor.number(1, size as i64));
        self.add(5, tensor.number(2, kind).bytes(8, name).bytes(9, bytes));
    }

    pub fn floats(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        self.constant(name, shape, 1, values.iter().flat_map(|x| x.to_le_bytes()).collect());
    }

    pub fn integer(&mut self, name: &str, shape: &[usize], value: i64) {
        self.constant(name, shape, 7, value.to_le_bytes().into());
    }

    /// A node, written as `output,output = Operator input input axis=0`. An input `_` is omitted.
    pub fn node(&mut self, text: &str) {
        let words: Vec<_> = text.split(' ').collect();
        let outputs = words[0].split(',').fold(message(), |node, name| node.bytes(2, name));
        let mut node = outputs.bytes(4, words[2]);
        for word in &words[3..] {
            node = match word.split_once('=') {
                Some((name, value)) => {
                    let attribute = match value.parse() {
                        Ok(number) => message().number(3, number).number(20, 2),
                        Err(_) => message().bytes(4, value).number(20, 3),
                    };
                    node.bytes(5, attribute.bytes(1, name))
                }
                None => node.bytes(1, word.trim_matches('_')),
            };
        }
        self.add(1, node);
    }

    /// The whole file: IR version 8, opset 17.
    pub fn into_model(self, metadata: &[(String, String)]) -> Vec<u8> {
        let model = message().number(1, 8).bytes(8, message().number(2, 17));
        let model = model.bytes(7, self.0.bytes(2, "test"));
        let entry = |(key, value): &(String, String)| message().bytes(1, key).bytes(2, value);
        metadata.iter().map(entry).fold(model, |model, entry| model.bytes(14, entry)).0
    }
}

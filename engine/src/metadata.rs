//! Reads an ONNX file's metadata without ONNX Runtime, so that a foreign file is refused at once
//! and a model's latency is known before a session exists.

use std::collections::HashMap;

/// Field numbers in ONNX's `ModelProto`.
const GRAPH: u64 = 7;
const METADATA: u64 = 14;
const MOST_ENTRIES: usize = 1024;
const MOST_BYTES: usize = 1 << 20;

const DAMAGED: &str = "it is not an ONNX file, or it is damaged";

/// The fields of a protobuf message.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, length: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(length).ok()?)
    }

    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// A field's number and its bytes, which are empty for a varint.
    fn field(&mut self) -> Option<(u64, &'a [u8])> {
        let tag = self.varint()?;
        let length = match tag & 7 {
            0 => self.varint().map(|_| 0)?,
            1 => 8,
            2 => self.varint()?,
            5 => 4,
            _ => return None,
        };
        Some((tag >> 3, self.take(length)?)).filter(|(number, _)| *number > 0)
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Result<(u64, &'a [u8]), &'static str>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.0.is_empty()).then(|| self.field().ok_or(DAMAGED))
    }
}

/// The keys and values of a model's metadata, or why there are none.
pub(crate) fn read(model: &[u8]) -> Result<HashMap<String, String>, &'static str> {
    let (mut entries, mut count, mut bytes, mut has_graph) = (HashMap::new(), 0, 0, false);
    for field in Fields(model) {
        let (number, entry) = field?;
        has_graph |= number == GRAPH;
        if number == METADATA {
            (count, bytes) = (count + 1, bytes + entry.len());
            if count > MOST_ENTRIES || bytes > MOST_BYTES {
                return Err("its metadata is over the limit of 1024 entries or 1 MB");
            }
            let (mut key, mut value) = Default::default();
            for field in Fields(entry) {
                match field? {
                    (1, text) => key = String::from_utf8_lossy(text),
                    (2, text) => value = String::from_utf8_lossy(text),
                    _ => {}
                }
            }
            entries.insert(key.into_owned(), value.into_owned());
        }
    }
    if has_graph { Ok(entries) } else { Err(DAMAGED) }
}

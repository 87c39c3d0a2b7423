//! Reads an ONNX file's metadata without ONNX Runtime, so that a foreign file is refused at once
//! and a model's latency is known before a session exists.

use std::collections::HashMap;

use crate::model::protobuf::{self, Field, GRAPH};

/// Its field's number in ONNX's `ModelProto`.
const METADATA: u64 = 14;
const MOST_ENTRIES: usize = 1024;
const MOST_BYTES: usize = 1 << 20;

const DAMAGED: &str = "it is not an ONNX file, or it is damaged";

/// The keys and values of a model's metadata, or why there are none.
pub(crate) fn read(model: &[u8]) -> Result<HashMap<String, String>, &'static str> {
    let (mut entries, mut count, mut bytes, mut has_graph) = (HashMap::new(), 0, 0, false);
    for field in protobuf::fields(model) {
        let Field { number, body: entry, .. } = field.ok_or(DAMAGED)?;
        has_graph |= number == GRAPH;
        if number == METADATA {
            (count, bytes) = (count + 1, bytes + entry.len());
            if count > MOST_ENTRIES || bytes > MOST_BYTES {
                return Err("its metadata is over the limit of 1024 entries or 1 MB");
            }
            let (mut key, mut value) = Default::default();
            for field in protobuf::fields(entry) {
                match field.ok_or(DAMAGED)? {
                    Field { number: 1, body, .. } => key = String::from_utf8_lossy(body),
                    Field { number: 2, body, .. } => value = String::from_utf8_lossy(body),
                    _ => {}
                }
            }
            entries.insert(key.into_owned(), value.into_owned());
        }
    }
    if has_graph { Ok(entries) } else { Err(DAMAGED) }
}

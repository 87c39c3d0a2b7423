//! Reads an ONNX file's metadata without ONNX Runtime, so that a foreign file is refused at once
//! and a model's latency is known before a session exists.

use std::collections::HashMap;

use descant_onnx::{Entry, Message, Outline};

const MAX_ENTRIES: usize = 1024;
const MAX_BYTES: usize = 1 << 20;
const DAMAGED: &str = "it is not an ONNX file, or it is damaged";
const TOO_LARGE: &str = "its metadata is over the limit of 1024 entries or 1 MB";

/// The keys and values of a model's metadata, or why there are none.
pub(crate) fn read(model: &[u8]) -> Result<HashMap<String, String>, &'static str> {
    // Counted first, because millions of empty entries would take far more memory than the file.
    let counted = Outline::<()>::decode(model).ok().filter(|it| it.graph.is_some());
    if counted.ok_or(DAMAGED)?.metadata.len() > MAX_ENTRIES {
        return Err(TOO_LARGE);
    }
    let entries = Outline::<Entry>::decode(model).map_err(|_| DAMAGED)?.metadata;
    if entries.iter().map(Message::encoded_len).sum::<usize>() > MAX_BYTES {
        return Err(TOO_LARGE);
    }
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ok(entries.iter().map(|entry| (text(&entry.key), text(&entry.value))).collect())
}

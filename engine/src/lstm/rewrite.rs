//! Hands a model's plain LSTM nodes to our operator, in a copy of its bytes.

use super::{DOMAIN, NAME};
use crate::protobuf::{Field, GRAPH, fields};

// Field numbers in ONNX's `ModelProto`, `GraphProto` and `NodeProto`.
const OPSET: u64 = 8;
const NODE: u64 = 1;
const INPUT: u64 = 1;
const OUTPUT: u64 = 2;
const OPERATOR: u64 = 4;
const ATTRIBUTE: u64 = 5;
const NODE_DOMAIN: u64 = 7;

fn encode(number: u64, body: &[u8]) -> Vec<u8> {
    let (mut bytes, mut length) = (vec![(number << 3) as u8 | 2], body.len());
    while length >= 0x80 {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    bytes.push(length as u8);
    bytes.extend_from_slice(body);
    bytes
}

/// `message` with the fields `number` changed, or `None` if `change` takes none of them.
fn edit(message: &[u8], number: u64, change: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    let changed = |field: Field| {
        Some(encode(number, &change(Some(field.body).filter(|_| field.number == number)?)?))
    };
    let parts: Vec<_> = fields(message)
        .map(|field| Some((field?.whole, changed(field?))))
        .collect::<Option<_>>()?;
    let any = parts.iter().any(|(_, new)| new.is_some());
    any.then(|| {
        parts.iter().map(|(old, new)| new.as_deref().unwrap_or(old)).collect::<Vec<_>>().concat()
    })
}

/// Our node, if `node` is an LSTM with a bias and nothing unusual: no peepholes, lengths,
/// clipping, other activations or other layout.
fn ours(node: &[u8]) -> Option<Vec<u8>> {
    let parts: Vec<_> = fields(node).collect::<Option<_>>()?;
    let all = |number| parts.iter().filter(move |part| part.number == number).map(|part| part.body);
    let named = |number| all(number).map(|name| !name.is_empty()).collect::<Vec<_>>();
    let is_usual = |attribute| {
        let name = fields(attribute).flatten().find(|field| field.number == 1);
        name.is_some_and(|name| matches!(name.body, b"hidden_size" | b"direction"))
    };
    let plain = all(OPERATOR).eq([NAME.as_bytes()])
        && all(NODE_DOMAIN).all(<[u8]>::is_empty)
        && all(ATTRIBUTE).all(is_usual)
        && matches!(
            named(INPUT)[..],
            [true, true, true, true] | [true, true, true, true, false, true, true]
        )
        && matches!(named(OUTPUT)[..], [true] | [true, true, true]);
    let kept = parts.iter().filter(|part| part.number != INPUT || !part.body.is_empty());
    plain.then(|| {
        kept.flat_map(|part| part.whole)
            .copied()
            .chain(encode(NODE_DOMAIN, DOMAIN.as_bytes()))
            .collect()
    })
}

/// The changed model, or `None` if it has no such node.
pub fn rewrite(model: &[u8]) -> Option<Vec<u8>> {
    let mut model = edit(model, GRAPH, |graph| edit(graph, NODE, ours))?;
    let version_one = [2 << 3, 1];
    model.extend(encode(OPSET, &[&encode(1, DOMAIN.as_bytes())[..], &version_one].concat()));
    Some(model)
}

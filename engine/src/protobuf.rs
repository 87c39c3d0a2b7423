//! Walks the fields of a protobuf message without copying or understanding them.

/// The graph's field in ONNX's `ModelProto`.
pub(crate) const GRAPH: u64 = 7;

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub number: u64,
    /// Its content; empty for a varint.
    pub body: &'a [u8],
    /// All of it, as it is encoded.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub whole: &'a [u8],
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

fn field<'a>(bytes: &mut &'a [u8]) -> Option<Field<'a>> {
    let (start, tag) = (*bytes, varint(bytes)?);
    let length = match tag & 7 {
        0 => varint(bytes).map(|_| 0)?,
        1 => 8,
        2 => varint(bytes)?,
        5 => 4,
        _ => return None,
    };
    let body = bytes.split_off(..usize::try_from(length).ok()?)?;
    (tag >= 8).then(|| Field { number: tag >> 3, body, whole: &start[..start.len() - bytes.len()] })
}

/// A message's fields. A damaged one is `None`, and is the last.
pub(crate) fn fields(mut bytes: &[u8]) -> impl Iterator<Item = Option<Field<'_>>> {
    std::iter::from_fn(move || {
        let next = (!bytes.is_empty()).then(|| field(&mut bytes))?;
        if next.is_none() {
            bytes = &[];
        }
        Some(next)
    })
}

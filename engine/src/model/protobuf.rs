//! Walks the fields of a protobuf message without copying or understanding them.

/// The graph's field in ONNX's `ModelProto`.
pub(crate) const GRAPH: u64 = 7;

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub number: u64,
    /// Its content, as it is encoded.
    pub body: &'a [u8],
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
    let tag = varint(bytes)?;
    let length = match tag & 7 {
        0 => 1 + bytes.iter().take(10).position(|&byte| byte < 0x80)? as u64,
        1 => 8,
        2 => varint(bytes)?,
        5 => 4,
        _ => return None,
    };
    let body = bytes.split_off(..usize::try_from(length).ok()?)?;
    (tag >= 8).then_some(Field { number: tag >> 3, body })
}

/// What `read` finds, until the bytes end. A damaged item is `None`, and is the last.
fn items<'a, T>(
    mut bytes: &'a [u8],
    read: fn(&mut &'a [u8]) -> Option<T>,
) -> impl Iterator<Item = Option<T>> {
    std::iter::from_fn(move || {
        let next = (!bytes.is_empty()).then(|| read(&mut bytes))?;
        if next.is_none() {
            bytes = &[];
        }
        Some(next)
    })
}

/// A message's fields.
pub(crate) fn fields(message: &[u8]) -> impl Iterator<Item = Option<Field<'_>>> {
    items(message, field)
}

/// The integers in a field's body, which may pack any number of them.
pub(crate) fn integers(body: &[u8]) -> impl Iterator<Item = Option<i64>> {
    items(body, |bytes| varint(bytes).map(|value| value as i64))
}

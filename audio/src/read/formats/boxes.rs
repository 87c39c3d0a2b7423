//! Walks the boxes of MP4 and QuickTime files.

pub fn big_endian(bytes: &[u8], start: usize, length: usize) -> Option<u64> {
    bytes.get(start..start + length).map(crate::read::bytes::big_endian)
}

/// The lengths of the header and of the whole of the box at the start of `bytes`.
pub fn lengths(bytes: &[u8]) -> Option<(usize, u64)> {
    let (header, whole) = match big_endian(bytes, 0, 4)? {
        0 => (8, u64::MAX),
        1 => (16, big_endian(bytes, 8, 8)?),
        whole => (8, whole),
    };
    (whole >= header as u64).then_some((header, whole))
}

/// The name and the body of each box in `bytes`.
pub fn all(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (header, whole) = lengths(bytes)?;
        let this = bytes.split_off(..whole.min(bytes.len() as u64) as usize)?;
        Some((this.get(4..8)?, this.get(header..)?))
    })
}

/// The bodies of the boxes called `name` in `bytes`.
pub fn boxes<'a>(bytes: &'a [u8], name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    all(bytes).filter(move |(id, _)| *id == name.as_bytes()).map(|(_, body)| body)
}

pub fn find<'a>(bytes: &'a [u8], path: &'a str) -> Option<&'a [u8]> {
    path.split('/').try_fold(bytes, |bytes, name| boxes(bytes, name).next())
}

/// The bytes in a time, which depend on a box's version.
pub fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The two fields after the dates in `mvhd`, `mdhd` or `tkhd`: the scale or id, and the duration.
pub fn after_dates(body: &[u8]) -> Option<(u64, u64)> {
    let wide = time_bytes(body);
    Some((big_endian(body, 4 + 2 * wide, 4)?, big_endian(body, 8 + 2 * wide, wide)?))
}

//! Text in tags whose encoding cannot be relied on.

/// Programs write UTF-8 where Latin-1 is meant, and the reverse. Zeros at the end are dropped.
pub fn lenient_text(bytes: &[u8]) -> String {
    let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let latin_1 = |_| bytes.iter().map(|&byte| char::from(byte)).collect();
    str::from_utf8(bytes).map_or_else(latin_1, String::from)
}

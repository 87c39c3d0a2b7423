//! The names of the stems that a model outputs, their hierarchy, and how they add up.

/// The name of the voice that the pitch curve follows, with its effects: a part of `vocals`.
pub const LEAD: &str = "lead";

const MAX_STEMS: usize = 16;

/// A stem that a model outputs in addition to its target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stem {
    /// Such as `lead` or `bass`: lower-case letters, digits and hyphens.
    pub name: String,
    /// Its parent: an earlier stem, whose spectrum its mask applies to. If `None`, the input.
    pub part_of: Option<String>,
}

impl Stem {
    /// Creates a stem from its fields.
    pub fn new(name: &str, part_of: Option<&str>) -> Self {
        Self { name: name.into(), part_of: part_of.map(String::from) }
    }
}

/// One sample of a mix, given the gains of lead, backing, drums, bass and other. Backing and other
/// are remainders. In this form equal gains give the input bit for bit, whatever the stems are.
#[inline]
pub fn mix(gains: [f32; 5], [input, vocals, lead, drums, bass]: [f32; 5]) -> f32 {
    let [of_lead, of_backing, of_drums, of_bass, of_other] = gains;
    let of_voices = (of_backing - of_other) * vocals + (of_lead - of_backing) * lead;
    of_other * input + of_voices + (of_drums - of_other) * drums + (of_bass - of_other) * bass
}

/// Parses a list such as `vocals,vocals/lead` into the target and the further stems.
pub(crate) fn parse(text: &str) -> Option<(String, Vec<Stem>)> {
    let mut stems: Vec<Stem> = Vec::new();
    for entry in text.split(',') {
        let (parent, name) = entry.split_once('/').map_or((None, entry), |(a, b)| (Some(a), b));
        let is_known = |name: &str| stems.iter().any(|stem| stem.name == name);
        // The names may become file names.
        let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        let fits = is_plain && !name.is_empty() && !is_known(name) && parent.is_none_or(is_known);
        (fits && stems.len() < MAX_STEMS).then_some(())?;
        stems.push(Stem::new(name, parent));
    }
    Some((stems.remove(0).name, stems))
}

/// Formats the list that [`parse`] reads.
pub(crate) fn format(target: &str, more: &[Stem]) -> String {
    more.iter().fold(target.to_owned(), |list, Stem { name, part_of }| match part_of {
        Some(parent) => format!("{list},{parent}/{name}"),
        None => format!("{list},{name}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_back_and_nonsense_is_refused() {
        let (target, more) = parse("vocals,vocals/lead,bass").unwrap();
        assert_eq!(more, [Stem::new("lead", Some("vocals")), Stem::new("bass", None)]);
        assert_eq!(format(&target, &more), "vocals,vocals/lead,bass");
        for text in ["", "a,", "a,a", "b/a", "a,c/b", "a,a/b/c", "../x", "a,a/..", "Lead"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}

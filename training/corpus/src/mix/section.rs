//! Makes a section of horns or strings from one player.

use super::layers;
use super::stack::Lead;
use super::take::Take;
use crate::rng::Rng;

/// The other players' intervals from the melody, in scale degrees.
const VOICINGS: [&[i32]; 8] =
    [&[0], &[-7], &[-2], &[0, -7], &[-2, -4], &[-2, -7], &[-3, -5, -7], &[-2, -4, -7]];

/// Two to four players of about the same level. The first is the recording itself.
pub fn harmonised(mut first: Take, rng: &mut Rng) -> Take {
    first.signal.make_mono();
    first.normalise();
    let (lead, name) = (Lead::new(&first), format!("a section of {}", first.name));
    let mut players = vec![first];
    for &degrees in rng.pick(&VOICINGS) {
        // A lower part is played on a larger instrument.
        let formants = 0.4 * degrees as f32 + rng.within(1.5);
        players.push(lead.harmony_with(degrees, rng.log_between(0.5, 1.5), formants, rng));
    }
    Take { name, ..layers::spread(&players, rng) }
}

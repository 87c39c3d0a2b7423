//! Voicing with hindsight.

use descant_engine::{PitchPoint, hertz_to_pitch};

/// The least confidence of a point that is added.
const CONFIDENCE: f32 = 0.2;
/// The most points to add at each end of a voiced stretch.
const POINTS: usize = 5;
/// A guess further than this many semitones from its neighbour belongs to another sound.
const WIDEST_STEP: f32 = 2.0;

/// In a stream a voice starts only once the network is sure of it. With the whole song at hand, the
/// doubtful points that join on to it get their pitch too.
pub fn extend_voicing(points: &mut [PitchPoint]) {
    extend(points.iter_mut());
    extend(points.iter_mut().rev());
}

fn extend<'a>(points: impl Iterator<Item = &'a mut PitchPoint>) {
    let (mut previous, mut added) = (None::<f32>, 0);
    for point in points {
        let joins = |previous: f32| (hertz_to_pitch(point.guess) - previous).abs() < WIDEST_STEP;
        if point.frequency > 0.0 {
            added = 0;
        } else if added < POINTS && point.confidence > CONFIDENCE && previous.is_some_and(joins) {
            (point.frequency, added) = (point.guess, added + 1);
        }
        previous = point.pitch();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubtful_point_is_voiced_only_if_it_joins_a_sure_one() {
        let guesses =
            [(220.0, 0.4), (220.0, 0.1), (210.0, 0.3), (215.0, 0.5), (220.0, 0.9), (440.0, 0.4)];
        let mut points = guesses.map(|(hertz, confidence)| {
            let mut point =
                PitchPoint::new(0, if confidence > 0.8 { hertz } else { 0.0 }, confidence);
            point.guess = hertz;
            point
        });
        extend_voicing(&mut points);
        assert_eq!(points.map(|point| point.frequency), [0.0, 0.0, 210.0, 215.0, 220.0, 0.0]);
    }
}

//! Turns the moments at which the host was seen into a MIDI file's tempo and signatures.

use descant_engine::export::Conductor;

use crate::meter::{Meter, TOLERANCE, TempoMap};

/// Every beat that was played lands on the host's beat, also if the song was played only in parts.
pub(crate) fn of(map: &TempoMap) -> Conductor {
    let mut conductor = Conductor::default();
    // A file starts at 0, so of the meters in a count-in only the last matters.
    let first = map.0.partition_point(|meter| meter.seconds <= 0.0).saturating_sub(1);
    let Some(meter) = map.0.get(first) else { return conductor };
    let mut known = *meter;
    (known.seconds, known.quarters, known.bar_start) = (0.0, 0.0, 0.0);
    conductor.tempos.push((0.0, known.tempo));
    conductor.signatures.push((0.0, known.signature));
    for meter in &map.0[first..] {
        for (seconds, tempo) in tempos_between(&known, meter) {
            conductor.tempos.pop_if(|last| last.0 >= seconds);
            if conductor.tempos.last().is_none_or(|last| last.1 != tempo) {
                conductor.tempos.push((seconds, tempo));
            }
        }
        if meter.signature != known.signature {
            conductor.signatures.push((meter.bar_start.max(known.quarters), meter.signature));
        }
        known = *meter;
    }
    conductor
}

/// The changes of tempo that lead from one position to the next.
fn tempos_between(from: &Meter, to: &Meter) -> Vec<(f64, f64)> {
    let lead = to.quarters - from.quarters_at(to.seconds);
    // A change is seen only after it happened. It was where the two tempos' positions meet.
    let met = to.seconds - 60.0 * lead / (to.tempo - from.tempo);
    let (quarters, seconds) = (to.quarters - from.quarters, to.seconds - from.seconds);
    if (from.seconds..=to.seconds).contains(&met) {
        vec![(met.max(0.0), to.tempo)]
    } else if lead.abs() > 0.1 * TOLERANCE && quarters > 0.0 && seconds > 0.0 {
        vec![(from.seconds.max(0.0), 60.0 * quarters / seconds), (to.seconds, to.tempo)]
    } else {
        vec![(to.seconds.max(0.0), to.tempo)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tempos(seen: &[(f64, f64, f64)]) -> Vec<(f64, f64)> {
        let mut map = TempoMap::default();
        for &(seconds, tempo, quarters) in seen {
            map.observe(Meter::new(seconds, tempo, (4, 4), quarters, (0.0, 0)).unwrap());
        }
        of(&map).tempos
    }

    #[test]
    fn a_change_is_put_where_it_happened_and_an_unplayed_stretch_gets_its_mean_tempo() {
        assert_eq!(tempos(&[(30.0, 160.0, 80.0)]), [(0.0, 160.0)]);
        assert_eq!(tempos(&[(1.0, 120.0, 2.0), (2.5, 60.0, 4.5)]), [(0.0, 120.0), (2.0, 60.0)]);
        assert_eq!(tempos(&[(10.0, 120.0, 15.0)]), [(0.0, 90.0), (10.0, 120.0)]);
        assert_eq!(tempos(&[(-2.0, 90.0, -3.0)]), [(0.0, 90.0)]);
        assert_eq!(tempos(&[]), []);
    }
}

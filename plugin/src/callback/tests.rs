//! The callback with a real worker, and the history that they fill.

use descant_editor::history::Axis;

use super::*;
use crate::instance::Loader;
use crate::params::Parameters;
use crate::types::Setup;

#[test]
fn without_latency_the_curve_keeps_its_place_and_the_playhead_is_at_the_input() {
    let [usual, direct] = [false, true].map(|no_latency| {
        let (loader, setup) =
            (Loader::new(1).0, Setup { rate: 48e3, channels: 1, longest_block: 480 });
        let mut controls = Parameters::new(loader.clone()).controls();
        controls.route.no_latency = no_latency;
        let link = loader.link_for(setup, None);
        let mut callback = Callback::new(loader.audio_handle(), link, controls.route);
        for index in 0..=100 {
            let position = Some(5.0 + f64::from(index) / 100.0);
            let timeline = Timeline { playing: true, position, meter: None };
            let (main, midi) = (&mut [&mut [0.1; 480][..]], &mut |_| true);
            let rendering = Rendering::Export;
            callback.process(
                &mut Block { main, stems: Default::default(), timeline, rendering, midi },
                &controls,
            );
        }
        let history = loader.shared.history();
        let points: Vec<_> = history.track(Axis::Song).points(0.0..5.81).copied().collect();
        (
            points,
            history.playhead(Axis::Song) + callback.latency() as f64 / 48e3,
            callback.latency(),
        )
    });
    assert!(usual.0.len() == 41 && usual.0 == direct.0 && usual.0[0].seconds == 5.0);
    assert!((usual.1 - 6.0).abs() < 1e-9 && (direct.1, direct.2) == (6.0, 0));
}

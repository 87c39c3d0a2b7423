//! The compiled path and ONNX Runtime.

use descant_demo_song::{RATE, Song};
use descant_engine::{Model, Network, Options, Provider, Runtime, Separator};
use descant_test_models::TestModel;

use crate::run;
use crate::stereo::SHIPPED;

#[test]
fn a_network_says_what_runs_it_and_why_it_was_not_compiled() {
    let open = |bytes: Vec<u8>, runtime| {
        let model = Model::from_bytes("model", bytes).unwrap();
        let network = Network::open(&model, Options::new(Provider::Cpu, runtime)).unwrap();
        (network.is_compiled(), network.why_not_compiled().map(String::from))
    };
    assert_eq!(open(SHIPPED[0].into(), Runtime::Auto), (true, None));
    assert_eq!(open(SHIPPED[0].into(), Runtime::OnnxRuntime), (false, None));
    for (model, why) in [
        (TestModel::default(), "its `Gather` node cannot be compiled"),
        (TestModel::block_wise(), "it works block by block"),
    ] {
        assert_eq!(open(model.bytes(), Runtime::Auto), (false, Some(why.into())));
    }
}

#[test]
fn both_give_the_same_stems_for_a_minute_of_music_loud_and_quiet() {
    let song = Song::render();
    // The middle third is 50 dB down, so the models also go through two jumps in level.
    let sample = |side: usize, index: usize| {
        let (at, seconds) = (index % song.band.len(), index / RATE as usize);
        (song.vocals[at][side] + song.band[at][side]) * if seconds / 20 == 1 { 0.003 } else { 1.0 }
    };
    let mix = [0, 1].map(|side| (0..60 * RATE as usize).map(|index| sample(side, index)).collect());
    for (mode, bytes) in ["Live", "Studio"].into_iter().zip(SHIPPED) {
        let model = Model::from_bytes(mode, bytes).unwrap();
        let [mut compiled, mut reference] = [Runtime::Auto, Runtime::OnnxRuntime].map(|runtime| {
            let network = Network::open(&model, Options::new(Provider::Cpu, runtime)).unwrap();
            run(&mut Separator::from_network(network, RATE.into(), 2).unwrap(), &mix)
        });
        for (ours, theirs) in compiled.stems_mut().flatten().zip(reference.stems_mut().flatten()) {
            let thirds = ours.chunks(20 * RATE as usize).zip(theirs.chunks(20 * RATE as usize));
            for (third, (ours, theirs)) in thirds.enumerate() {
                let error: f64 =
                    ours.iter().zip(theirs).map(|(a, b)| f64::from(a - b).powi(2)).sum();
                let power: f64 = theirs.iter().map(|&sample| f64::from(sample).powi(2)).sum();
                let decibels = 10.0 * (error / power).log10();
                assert!(decibels < -60.0, "{mode}, third {third}: {decibels} dB");
            }
        }
    }
}

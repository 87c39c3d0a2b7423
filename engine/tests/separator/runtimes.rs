//! The compiled path and ONNX Runtime.

use descant_demo_song::{RATE, Song};
use descant_engine::{Model, Network, Options, Provider, Runtime, Separator};
use descant_test_models::TestModel;

use crate::stereo::SHIPPED;
use crate::{run, sdr};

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
fn both_separate_as_well_for_a_minute_of_music_loud_and_quiet() {
    let song = Song::render();
    // The middle third is 50 dB down, so the models also go through two jumps in level.
    let looped = |stems: &[&[[f32; 2]]]| {
        let sample = |side: usize, index: usize| {
            let sum: f32 = stems.iter().map(|stem| stem[index % stem.len()][side]).sum();
            sum * if index / RATE as usize / 20 == 1 { 0.003 } else { 1.0 }
        };
        [0, 1].map(|side| Vec::from_iter((0..60 * RATE as usize).map(|index| sample(side, index))))
    };
    let (mix, vocals) = (looped(&[&song.vocals, &song.band]), looped(&[&song.vocals]));
    for (mode, bytes) in ["Live", "Studio"].into_iter().zip(SHIPPED) {
        let model = Model::from_bytes(mode, bytes).unwrap();
        let [mut compiled, mut reference] = [Runtime::Auto, Runtime::OnnxRuntime].map(|runtime| {
            let network = Network::open(&model, Options::new(Provider::Cpu, runtime)).unwrap();
            run(&mut Separator::from_network(network, RATE.into(), 2).unwrap(), &mix)
        });
        let thirds = |stem: &[f32]| Vec::from_iter(stem.chunks(20 * RATE as usize).map(Vec::from));
        // A frame at a jump spreads the loud part's error over the quiet one.
        let inner =
            |third: &[f32]| third[RATE as usize / 5..third.len() - RATE as usize / 5].to_vec();
        let [ours, theirs] = [&compiled, &reference].map(|output| {
            let [truths, estimates] =
                [&vocals[..], &output.vocals].map(|it| it.iter().flat_map(|it| thirds(it)));
            let sdrs = truths.zip(estimates).map(|(a, b)| sdr(&inner(&a), &inner(&b)));
            sdrs.sum::<f64>() / 6.0
        });
        assert!((ours - theirs).abs() < 0.03, "{mode}: {ours} dB for {theirs}");
        for (ours, theirs) in compiled.stems_mut().flatten().zip(reference.stems_mut().flatten()) {
            for (ours, theirs) in thirds(ours).iter().zip(thirds(theirs)) {
                assert!(sdr(&theirs, ours) > 30.0, "{mode}: {} dB", sdr(&theirs, ours));
            }
        }
    }
}

#[test]
fn two_threads_give_the_bits_that_one_gives() {
    let song = Song::render();
    let mix = |side: usize| {
        let sound = song.vocals.iter().zip(&song.band).map(|(a, b)| a[side] + b[side]);
        let sound = Vec::from_iter(sound.skip(RATE as usize).take(2 * RATE as usize));
        // The pause is long enough for the network to be skipped.
        [&sound[..], &vec![0.0; 2 * RATE as usize], &sound[..]].concat()
    };
    let mix = [0, 1].map(mix);
    for bytes in [SHIPPED[0].into(), SHIPPED[1].into(), TestModel::block_wise().bytes()] {
        let model = Model::from_bytes("model", bytes).unwrap();
        let mut separator = Separator::new(&model, Provider::Cpu, RATE.into(), 2).unwrap();
        let alone = run(&mut separator, &mix);
        separator.set_threads(2);
        assert!(alone.vocals[0].iter().any(|&sample| sample > 0.01));
        assert!(run(&mut separator, &mix) == alone);
    }
}

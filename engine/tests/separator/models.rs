//! Model files, good and bad, and the session that runs them.

use descant_engine::{Error, Model, Network, Provider, Separator};
use descant_test_models::{Mask, TestModel};

use crate::{distance, load, noise};

const FRAME: usize = 384 * 6;

fn refusal(bytes: Vec<u8>) -> String {
    let model = Model::from_bytes("bad.onnx", bytes);
    let error = model.and_then(|model| Network::new(&model, Provider::Auto)).err().unwrap();
    assert!(matches!(&error, Error::Model { name, .. } if name == "bad.onnx"), "{error}");
    error.to_string()
}

#[test]
fn frame_by_frame_equals_many_frames_at_once() {
    let model = load(&TestModel::studio().masking(Mask::Loud));
    let mut network = Network::new(&model, Provider::Cpu).unwrap();
    let features = noise(1, 20 * FRAME);
    let whole = network.run(&features, &[]).unwrap();
    network.reset();
    let singly = features.chunks(FRAME).flat_map(|frame| network.run(frame, &[]).unwrap().mask);
    assert!(distance(&whole.mask, &singly.collect::<Vec<_>>()) < 1e-6);
    assert_eq!((whole.frames(), whole.activity.len(), whole.notes.len()), (20, 20, 0));
}

#[test]
fn each_kind_of_bad_model_is_named_with_its_cause() {
    let good = TestModel::default();
    for (bytes, cause) in [
        (Vec::new(), "not an ONNX file"),
        (b"<html>Not found</html>".to_vec(), "not an ONNX file"),
        (good.bytes()[..5000].to_vec(), "damaged"),
        (TestModel::foreign(), "not a Descant model"),
        (good.clone().with("contract", 3).bytes(), "update Descant"),
        (good.clone().with("name", "x".repeat(2 << 20)).bytes(), "over the limit"),
        (good.clone().with("hop_ms", 0).bytes(), "descant.hop_ms"),
        (good.clone().with("pitch_bins", 100).bytes(), "`pitch` has the wrong shape"),
        (TestModel { is_transposed: true, ..good.clone() }.bytes(), "`mask` has the wrong shape"),
        (good.clone().with_lead(0.5).with("stems", "vocals").bytes(), "`mask` has the wrong shape"),
        (good.clone().with_lead(0.5).with("stems", "a,../b").bytes(), "descant.stems"),
        (good.clone().with("slots", "10x1").bytes(), "features"),
        (TestModel::block_wise().with("frames_per_call", 0).bytes(), "features"),
    ] {
        let message = refusal(bytes);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn no_damage_to_a_model_file_makes_its_reader_panic() {
    let (good, mut random) = (TestModel::default().bytes(), fastrand::Rng::with_seed(1));
    let mut refused = 0;
    for _ in 0..500 {
        let mut bytes = good.clone();
        for _ in 0..random.usize(1..4) {
            // The protobuf fields that the reader parses lie at the two ends of the file.
            let place = (good.len() - 500 + random.usize(..520)) % good.len();
            bytes[place] = random.u8(..);
        }
        refused += usize::from(Model::from_bytes("x", bytes).is_err());
    }
    assert!(refused > 250, "{refused}");
}

#[test]
fn auto_says_which_provider_it_took_and_cuda_agrees_with_it() {
    let model = load(&TestModel::default());
    let auto = Network::new(&model, Provider::Auto).unwrap();
    match Network::new(&model, Provider::Cuda) {
        Ok(_) => assert_eq!((auto.provider(), auto.fallback_reason()), (Provider::Cuda, None)),
        Err(error) => {
            assert_eq!(auto.provider(), Provider::Cpu);
            assert_eq!(error, Error::Cuda(auto.fallback_reason().unwrap().into()));
        }
    }
}

#[test]
fn impossible_streams_are_refused() {
    let model = load(&TestModel::default());
    let error = |rate, channels| Separator::new(&model, Provider::Cpu, rate, channels).err();
    assert_eq!(error(48_000.0, 3), Some(Error::Channels(3)));
    for rate in [0.0, -1.0, 1e9, f64::NAN] {
        assert!(matches!(error(rate, 1), Some(Error::Rate(_))));
    }
}

//! A plan gives what ONNX Runtime gives, on every kind of vector that this CPU has.

use std::collections::HashMap;

use descant_demo_song::Song;
use descant_test_models::{TestModel, lone_lstm};
use ort::session::{Session, SessionInputValue};
use ort::value::Tensor;

use super::*;
use crate::Model;
use crate::model::timing::Timing;
use crate::separator::analysis::{Analysis, History};

const SHIPPED: [&[u8]; 2] = [
    include_bytes!("../../../../models/live.onnx"),
    include_bytes!("../../../../models/studio.onnx"),
];

fn plans(model: &[u8], bits: Bits) -> Vec<Plan> {
    let mut plans = vec![compile_for(Plain, bits, model)];
    #[cfg(target_arch = "x86_64")]
    {
        plans.extend(simd::x86::Avx2::detect().map(|simd| compile_for(simd, bits, model)));
        plans.extend(simd::x86::Avx512::detect().map(|simd| compile_for(simd, bits, model)));
        plans.extend(simd::x86::Avx512Vnni::detect().map(|simd| compile_for(simd, bits, model)));
    }
    #[cfg(target_arch = "aarch64")]
    {
        plans.extend(simd::arm::Neon::detect().map(|simd| compile_for(simd, bits, model)));
        plans.extend(simd::arm::NeonDot::detect().map(|simd| compile_for(simd, bits, model)));
    }
    plans.into_iter().map(|plan| plan.expect("it compiles")).collect()
}

fn session(model: &[u8]) -> Session {
    let environment = crate::inference::runtime::environment().unwrap();
    Session::builder(&environment).unwrap().commit_from_memory(model).unwrap()
}

/// Plays two calls of `frames` frames, and compares every output. Each input but the states gets
/// the next stretch of `values`.
fn assert_equals_onnx_runtime(model: &[u8], frames: usize, values: &[f32]) {
    // The most that the error's power may be of the output's.
    let bounded =
        |(bits, most): (Bits, f32)| plans(model, bits).into_iter().map(move |it| (it, most));
    let mut plans =
        Vec::from_iter([(Bits::Sixteen, 1e-6), (Bits::Eight, 1e-2)].into_iter().flat_map(bounded));
    let mut session = session(model);
    let mut last = HashMap::<String, Vec<f32>>::new();
    for call in 0..2 {
        let (mut given, mut inputs) = (Vec::new(), Vec::<SessionInputValue>::new());
        for input in session.inputs() {
            let (name, shape) = (input.name().to_owned(), input.dtype().tensor_shape().unwrap());
            let shape: Vec<_> =
                shape.iter().map(|&size| size.try_into().unwrap_or(frames)).collect();
            let size = shape.iter().product();
            let values = match name.starts_with(STATE) {
                true => last.remove(&format!("next_{name}")).unwrap_or(vec![0.0; size]),
                false => values[call * size..][..size].to_vec(),
            };
            inputs.push(Tensor::from_array((shape, values.clone())).unwrap().into());
            given.push((name, values));
        }
        let outputs = session.run(&inputs[..]).unwrap();
        let values = |value: ort::value::ValueRef| value.try_extract_tensor().unwrap().1.to_vec();
        last = outputs.iter().map(|(name, value)| (name.into(), values(value))).collect();
        for (plan, most) in &mut plans {
            for (name, ours) in play(plan, &given, frames) {
                assert_eq!(ours.len(), last[&name].len());
                let squares =
                    |(ours, theirs): (&f32, &f32)| [(ours - theirs).powi(2), theirs * theirs];
                let add = |[a, b]: [f32; 2], [c, d]: [f32; 2]| [a + c, b + d];
                let [error, power] = ours.iter().zip(&last[&name]).map(squares).fold([0.0; 2], add);
                assert!(error < *most * power, "{name}: {} dB", 10.0 * (error / power).log10());
            }
        }
    }
}

/// Every output, for `frames` frames of each input. The early stage takes all of them before the
/// late one starts, as no two threads could drift further apart.
fn play(
    [early, late]: &mut Plan,
    given: &[(String, Vec<f32>)],
    frames: usize,
) -> HashMap<String, Vec<f32>> {
    let (mut all, mut parcels) = (HashMap::<_, Vec<_>>::new(), Vec::new());
    for frame in 0..frames {
        for (name, values) in given {
            if let Some(input) = early.input(name) {
                input.copy_from_slice(&values[frame * input.len()..][..input.len()]);
            }
        }
        early.run();
        parcels.push(Parcel::default());
        early.exchange(&mut parcels[frame]);
    }
    for parcel in &mut parcels {
        late.exchange(parcel);
        late.run();
        for (name, span, _) in &late.outputs {
            all.entry(name.clone()).or_default().extend(span.of(&late.buffers));
        }
    }
    assert!(!all.is_empty());
    all
}

#[test]
fn the_shipped_models_compile_and_play_as_in_onnx_runtime() {
    // In noise they hear no voice, and their masks are all but zero.
    let song = Song::render();
    let model = Model::from_bytes("live", SHIPPED[0]).unwrap();
    let timing = Timing::new(model.contract(), descant_demo_song::RATE.into()).unwrap();
    let mix = |side: usize| {
        Vec::from_iter(song.vocals.iter().zip(&song.band).map(|(a, b)| a[side] + b[side]))
    };
    let mut history = History::new(2);
    let mut analysis = Analysis::of_input(model.contract(), &timing);
    history.push(&mix(0), &mix(1));
    let first = (song.notes[0].onset / timing.hop_seconds() as f32) as i64 + 4;
    let mut features = Vec::new();
    for row in first..first + 60 {
        analysis.analyse(&history, timing.time_of(row));
        analysis.append(Default::default(), &mut features);
    }
    for model in SHIPPED {
        assert_equals_onnx_runtime(model, 30, &features);
    }
}

#[test]
fn so_does_an_lstm_of_any_shape_with_saturated_gates() {
    let mut random = fastrand::Rng::with_seed(1);
    let value = |index| (random.f32() - 0.5) * if index % 97 == 96 { 100.0 } else { 4.0 };
    let values: Vec<f32> = (0..4000).map(value).collect();
    for (shape, hidden, directions, carried) in [
        ([1, 24, 64], 64, 1, true),
        ([50, 1, 32], 16, 2, false),
        ([7, 9, 5], 48, 2, true),
        ([3, 31, 1], 32, 1, false),
    ] {
        assert_equals_onnx_runtime(&lone_lstm(shape, hidden, directions, carried, ""), 1, &values);
    }
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_gives_the_same_bits_as_the_portable_kernels() {
    let mut random = fastrand::Rng::with_seed(1);
    for (model, bits) in SHIPPED.into_iter().zip([Bits::Sixteen, Bits::Eight]) {
        let mut plans = plans(model, bits);
        let noise = |(name, shape): (&str, &[usize])| {
            let values = (0..5 * shape.iter().product::<usize>()).map(|_| random.f32() - 0.5);
            (name.to_owned(), values.collect())
        };
        let given: Vec<_> = plans[0][0].inputs().map(noise).collect();
        let outputs = Vec::from_iter(plans.iter_mut().map(|plan| play(plan, &given, 5)));
        assert!(outputs.len() > 1 && outputs.iter().all(|it| *it == outputs[0]));
    }
}

#[test]
fn the_shipped_models_are_cut_near_the_middle() {
    for model in SHIPPED {
        let cost = |stage: Stage| stage.steps.iter().map(|step| step.cost as f64).sum::<f64>();
        let [early, late] = compile(model).unwrap().map(cost);
        assert!((0.45..0.65).contains(&(early / (early + late))), "{early}, {late}");
    }
}

#[test]
fn anything_unusual_is_left_to_onnx_runtime() {
    let lstm = |hidden, attribute| lone_lstm([2, 3, 4], hidden, 1, true, attribute);
    assert!(compile(&lstm(16, "")).is_ok());
    for model in [lstm(20, ""), lstm(16, " input_forget=1"), TestModel::default().bytes()] {
        assert!(compile(&model).is_err());
        assert!(!session(&model).inputs().is_empty());
    }
}

#[test]
fn a_damaged_model_is_refused_or_runs() {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    let lstm = lone_lstm([2, 3, 1], 16, 1, true, "");
    // The nodes come first in a file, and the ports and shapes last.
    for (model, rounds, ends) in [(&lstm[..], 2000, 250), (SHIPPED[0], 100, 12_000)] {
        for _ in 0..rounds {
            let (mut damaged, at) = (model.to_vec(), random.usize(..ends));
            let at = if random.bool() { at } else { model.len() - 1 - at };
            damaged[at] = damaged[at].wrapping_add(*random.choice(&[1, 2, 64, 255]).unwrap());
            compile(&damaged)
                .map_or_else(|_| refused += 1, |mut plan| plan.iter_mut().for_each(Stage::run));
        }
    }
    assert!((1..2100).contains(&refused));
}

//! Uses the public API as a program written for the first release would. It must keep compiling and
//! keep its results, so only ever add to it.
#![cfg(test)]

use descant_engine::contract::{self, Contract, ContractError, PitchGrid};
use descant_engine::features::{self, Features};
use descant_engine::slots::Slots;
use descant_engine::stft::{Bin, Shape, Stft, Window};
use descant_engine::{
    Error, Heads, Model, Network, Note, NoteEvent, Output, PitchPoint, Provider, RATES, Separator,
    Settings, hertz_to_pitch, mask, pitch_to_hertz, runtime, sanitize, transcribe,
};

const LIVE: &[u8] = include_bytes!("../../tests/released/live.onnx");

#[test]
fn a_stream_is_separated() -> Result<(), Error> {
    let song = descant_demo_song::Song::render();
    let rate = f64::from(descant_demo_song::RATE);
    let mix = song.vocals.iter().zip(&song.band).take(3 * rate as usize);
    let mix: Vec<f32> = mix.map(|(voice, band)| sanitize(voice[0] + band[0])).collect();

    let model = Model::from_bytes("live.onnx", LIVE)?;
    let network = Network::with_threads(&model, Provider::Cpu, 1)?;
    let (mut separator, mut settings) =
        (Separator::from_network(network, rate, 1)?, Settings::default());
    (settings.sensitivity, settings.gate, settings.harmony) = (0.5, false, false);
    separator.set(settings);
    assert_eq!((model.latency(rate)?, model.hop(rate)?), (separator.latency(), separator.hop()));
    assert_eq!((separator.provider(), separator.fallback_reason()), (Provider::Cpu, None));
    assert_eq!((model.name(), &separator.contract().target[..]), ("live.onnx", "vocals"));

    let mut output = Output::default();
    separator.process(&[&mix], &mut output)?;
    separator.finish(&mut output)?;
    assert_eq!(output.vocals[0].len(), mix.len());
    assert!((output.notes[0].pitch - song.notes[0].pitch).abs() < 0.5);
    assert!(matches!(output.events[0], NoteEvent::On { lead: true, .. }));
    // The first release gives 22. The voicing is marginal here, so a change to the features shows.
    let sung = output.pitch.iter().filter_map(PitchPoint::pitch).count();
    assert!((20..=24).contains(&sung), "{sung}");
    assert!(separator.into_network().has(contract::NOTES));
    Ok(())
}

#[test]
fn the_pipeline_is_built_from_its_parts() -> Result<(), Error> {
    let window = Window { milliseconds: 80, shape: Shape::LowDelay };
    let slots = Slots::new(&[(256, 1), (96, 4), (32, 20)]);
    let mut stft = Stft::new(window, 20, 32_000.0);
    let [mut mid, mut side] = [(); 2].map(|()| vec![Bin::default(); stft.bins()]);
    let tone: Vec<f32> = (0..stft.size()).map(|index| (0.1 * index as f32).sin()).collect();
    stft.analyse(&tone, &mut mid);
    let mut values = vec![0.0; slots.count() * features::CHANNELS];
    assert!(Features::new(&slots, &stft).extract(&mid, &side, &mut values) > 0.0);

    let model = Model::from_bytes("live.onnx", LIVE)?;
    let heads: Heads = Network::new(&model, Provider::Auto)?.run(&values, &[])?;
    assert_eq!((heads.frames(), heads.mask.len()), (1, mask::PLANES * slots.count()));
    mask::apply_to_mid(&slots, &heads.mask, &mut mid);
    mask::apply_to_side(&slots, &heads.mask, &mut side);
    assert_eq!(transcribe(model.contract(), &heads, 32_000.0, false)?.pitch.len(), 1);

    let own =
        Contract::new(20, window, slots, PitchGrid { lowest: 32.625, cents: 25.0, bins: 224 });
    let entries = own.to_metadata();
    let lookup =
        |key: &str| entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone());
    assert_eq!(
        (lookup("descant.contract").as_deref(), Contract::from_metadata(lookup)),
        (Some("1"), Ok(own))
    );
    assert_eq!(Contract::from_metadata(|_| None), Err(ContractError::NotOurs));
    assert_eq!(Note::new(0, 1, hertz_to_pitch(pitch_to_hertz(69.0)), 1).pitch, 69.0);
    assert!(RATES.contains(&48_000.0) && runtime::VARIABLE == "DESCANT_ONNXRUNTIME");
    Ok(())
}

#[cfg(all(feature = "built-in", feature = "export"))]
#[test]
fn the_built_in_models_and_the_writers_are_there() -> std::io::Result<()> {
    use descant_engine::{Mode, export};

    assert_eq!(
        [Mode::Live, Mode::Studio].map(|it| Model::built_in(it).contract().look_ahead),
        [0, 8]
    );
    let (notes, points) = ([Note::new(0, 100, 69.0, 64)], [PitchPoint::new(0, 440.0, 1.0)]);
    let [mut curve, mut table, mut midi] = [(); 3].map(|()| Vec::new());
    export::pitch_csv(&mut curve, &points, 100.0)?;
    export::notes_csv(&mut table, &notes, 100.0)?;
    export::midi(&mut midi, &notes, &points, 100.0, export::Tuning::new(2, 440.0))?;
    assert!(curve.starts_with(b"time,frequency,confidence") && midi.starts_with(b"MThd"));
    assert!(table.starts_with(b"onset,offset,pitch,velocity"));
    Ok(())
}

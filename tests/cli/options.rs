//! The output files, and the options that shape them.

use descant_test_models::{Mask, TestModel};
use midly::{MidiMessage, Smf, TrackEventKind};

use crate::sandbox::{DESCANT, RESULTS, Run, Sandbox, closeness, tones};

fn plot_size(sandbox: &Sandbox, song: &str) -> (u32, u32) {
    let file = std::io::Cursor::new(sandbox.read(&format!("out/{song}/pitch.png")));
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    let of_the_curve = pixels.chunks(3).filter(|pixel| pixel[0] > 180 && pixel[2] < 60).count();
    assert!(of_the_curve > 500, "{of_the_curve}");
    (frame.width, frame.height)
}

#[test]
fn a_tone_gives_its_curve_its_note_and_a_summary() {
    let sandbox = Sandbox::with(&TestModel::studio());
    let song = [vec![0.0; 8000], tones(16_000, 1, 16_000), vec![0.0; 8000]].concat();
    sandbox.write_wav("a.wav", 16_000, 1, &song);
    let summary =
        sandbox.split(&["a.wav", "--json", "--provider=cpu"]).succeeds_quietly().json().remove(0);
    assert_eq!(sandbox.list("out/a"), RESULTS);
    let counts = [("sample_rate", 16_000), ("channels", 1), ("samples", 32_000), ("notes", 1)];
    for (key, value) in counts {
        assert_eq!(summary[key], value, "{key}");
    }
    assert!(summary["ok"] == true && summary["provider"] == "cpu" && summary["seconds"] == 2.0);

    let curve = sandbox.curve("a");
    assert_eq!((curve.len(), curve[50][0], curve[10][1], curve[90][1]), (100, 1.0, 0.0, 0.0));
    assert!((curve[50][1] - 330.0).abs() < 5.0 && curve[50][2] > 0.9, "{:?}", curve[50]);
    let note = sandbox.table("out/a/notes.csv", "onset,offset,pitch,velocity").remove(0);
    let near = |index: usize, value: f64, by: f64| (note[index] - value).abs() < by;
    assert!(near(0, 0.5, 0.06) && near(1, 1.5, 0.08), "{note:?}");
    assert!(near(2, 64.0, 0.3) && near(3, 110.0, 17.0), "{note:?}");

    let bytes = sandbox.read("out/a/notes.mid");
    let struck = |kind| matches!(kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } if key == 64);
    let midi = Smf::parse(&bytes).unwrap();
    assert_eq!(midi.tracks[0].iter().filter(|event| struck(event.kind)).count(), 1);
}

#[test]
fn a_long_song_is_plotted_in_rows_and_does_not_drift() {
    let sandbox = Sandbox::new();
    // At 11025 Hz a hop is no whole number of samples.
    for (name, seconds) in [("short", 40), ("long", 240)] {
        let bar = [vec![0.0; 8 * 11_025], tones(11_025, 1, 2 * 11_025)].concat();
        sandbox.write_wav(&format!("{name}.wav"), 11_025, 1, &bar.repeat(seconds / 10));
    }
    sandbox.split(&["short.wav", "long.wav"]).succeeds_quietly();
    let (short, long) = (plot_size(&sandbox, "short"), plot_size(&sandbox, "long"));
    assert!(long.0 == short.0 && long.1 > 5 * short.1, "{short:?} {long:?}");
    let notes = sandbox.table("out/long/notes.csv", "onset,offset,pitch,velocity");
    assert!(notes.len() == 24 && (notes[23][0] - notes[0][0] - 230.0).abs() < 0.021, "{notes:?}");
}

#[test]
fn smaller_stems_sum_exactly_to_a_source_of_their_depth() {
    for length in [1, 9001] {
        let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Loud));
        sandbox.write_wav("float.wav", 8000, 1, &tones(8000, 1, length));
        sandbox.ffmpeg("-i float.wav -y cd.wav");
        for (options, extension, codec) in [
            (&["--bits=16"][..], "wav", "pcm_s16le"),
            (&["--bits=24"], "wav", "pcm_s24le"),
            (&["--format=flac"], "flac", "flac"),
            (&["--format=flac", "--bits=16"], "flac", "flac"),
        ] {
            sandbox.split(&[&["cd.wav", "--force"], options].concat()).succeeds_quietly();
            assert!(sandbox.describe(&format!("out/cd/vocals.{extension}")).starts_with(codec));
            assert_eq!(sandbox.sum("cd", extension), sandbox.samples("cd.wav"), "{options:?}");
        }
    }
}

#[test]
fn a_block_wise_model_and_any_number_of_threads_give_the_same_stems() {
    let sandbox = Sandbox::with(&TestModel::block_wise().masking(Mask::Loud));
    sandbox.write_wav("in/a.wav", 16_000, 2, &tones(16_000, 2, 30_000));
    sandbox.write_song("in/b.wav");
    let [one, two, four] = ["1", "2", "4"].map(|threads| {
        sandbox.split(&["in", "--force", "--threads", threads]).succeeds_quietly();
        ["a", "b"].map(|song| sandbox.samples(&format!("out/{song}/vocals.wav"))).concat()
    });
    assert!(closeness(&one, &two) > 100.0 && closeness(&one, &four) > 100.0);
}

#[test]
fn the_provider_in_use_is_said_and_a_missing_one_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    let auto = sandbox.split(&["song.wav", "--json"]).succeeds_quietly();
    assert_eq!(auto.json()[0]["not_compiled"], "its `Gather` node cannot be compiled");
    if auto.json()[0]["provider"] == "cpu" {
        auto.says(&["in ONNX Runtime, on CPU", "not compiled", "no CUDA"]);
        let cuda = sandbox.split(&["song.wav", "--force", "--provider=cuda"]);
        cuda.fails().says(&["CUDA cannot be used"]);
    } else {
        auto.says(&["on CUDA"]);
    }
}

#[test]
fn the_command_alone_needs_nothing_else_and_names_a_library_that_is_not_there() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    let split = |library: &str, runtime: &str| -> Run {
        let mut command = sandbox.command(DESCANT);
        command.env("HOME", sandbox.path("home")).env("DESCANT_ONNXRUNTIME", library);
        command.args(["split", "song.wav", "--out=out", "--force", "--json", "--runtime", runtime]);
        command.output().unwrap().into()
    };
    split("gone.so", "onnxruntime").fails().says(&["ONNX Runtime is missing", "gone.so"]);
    split("song.wav", "onnxruntime").fails().says(&["ONNX Runtime does not start", "song.wav"]);
    // A model that compiles needs no library, so a broken one does not stop it.
    let cases = [("song.wav", "auto", "compiled"), ("", "onnxruntime", "onnxruntime")];
    for (library, runtime, used) in cases {
        let summary = split(library, runtime).succeeds_quietly().json().remove(0);
        assert!(summary["runtime"] == used && summary["not_compiled"].is_null(), "{summary}");
    }
    assert_eq!(sandbox.list("out/song"), RESULTS);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let sandbox = Sandbox::new();
    for arguments in [&["--help"][..], &["split", "--help"]] {
        let help = sandbox.descant(arguments).succeeds().stdout;
        assert!(help.contains("descant split song.mp3 --out"));
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(sandbox.descant(&["completions", shell]).succeeds().stdout.contains("harmony"));
    }
    assert_eq!(sandbox.split(&["song.wav", "--threads=0"]).code, Some(2));
}

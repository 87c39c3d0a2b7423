//! Files that are empty, damaged, unsupported, truncated or beyond the limits.

use descant_test_models::TestModel;

use crate::sandbox::{RESULTS, Sandbox, closeness, tones};

const LENGTH: usize = 441_000;

fn with_ten_seconds() -> (Sandbox, Vec<f32>) {
    let (sandbox, song) = (Sandbox::new(), tones(44_100, 1, LENGTH));
    sandbox.write_wav("song.wav", 44_100, 1, &song);
    (sandbox, song)
}

#[test]
fn each_bad_file_is_named_with_its_cause_and_the_others_are_done() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    sandbox.write_song("good.wav");
    sandbox.write("empty.wav", []);
    sandbox.write("page.mp3", "<html>404</html>");
    sandbox.write("noise.flac", (0..100_000).map(|_| random.u8(..)).collect::<Vec<_>>());
    sandbox.write("stump.wav", &sandbox.read("good.wav")[..30]);
    sandbox.write_wav("hollow.wav", 8000, 1, &[]);
    sandbox.ffmpeg("-i good.wav -c:a aac whole.m4a");
    sandbox.write("cut.m4a", &sandbox.read("whole.m4a")[..1000]);
    let causes = [
        ("empty.wav", "is empty"),
        ("page.mp3", "not audio"),
        ("noise.flac", "not audio"),
        ("stump.wav", "truncated"),
        ("hollow.wav", "no audio"),
        ("cut.m4a", "truncated"),
        ("missing.wav", "os error 2"),
    ];
    let run = sandbox.split(&[&causes.map(|(name, _)| name)[..], &["good.wav", "--json"]].concat());
    let run =
        causes.iter().fold(run.fails(), |run, (name, cause)| run.says(&["error", name, cause]));
    assert_eq!(run.json().iter().filter(|line| line["ok"] == false).count(), causes.len());
    assert_eq!(sandbox.list("out"), ["good"]);
    assert_eq!(sandbox.list("out/good"), RESULTS);
}

#[test]
fn a_truncated_file_gives_what_it_holds_with_a_warning() {
    let (sandbox, song) = with_ten_seconds();
    for options in [
        "-f wav",
        "-f wav -rf64 always",
        "-f aiff",
        "-f caf",
        "-f flac",
        "-f mp3 -b:a 192k",
        "-f ogg -c:a libvorbis -q:a 8",
        "-f mp4 -c:a aac -movflags faststart",
    ] {
        sandbox.ffmpeg(&format!("-i song.wav {options} -y whole"));
        let whole = sandbox.read("whole");
        sandbox.write("cut", &whole[..whole.len() * 7 / 10]);
        println!("{options}");
        sandbox.split(&["cut", "--force"]).succeeds().says(&["warning", "cut", "truncated"]);
        let held = sandbox.samples("out/cut/vocals.wav");
        assert!((LENGTH / 2..LENGTH * 8 / 10).contains(&held.len()), "{}", held.len());
        assert!(closeness(&song[..held.len()], &held) > 25.0);
    }
}

#[test]
fn a_recording_whose_sizes_were_never_written_is_read_whole() {
    let (sandbox, song) = with_ten_seconds();
    let mut bytes = sandbox.read("song.wav");
    bytes[4..8].fill(0);
    bytes[40..44].fill(0);
    sandbox.write("crashed.wav", &bytes);
    bytes[40..44].copy_from_slice(&0xFFFF_0000_u32.to_le_bytes());
    bytes[24..28].copy_from_slice(&8000_u32.to_le_bytes());
    sandbox.write("piped.wav", bytes);
    sandbox.split(&["crashed.wav", "piped.wav"]).succeeds();
    for name in ["crashed", "piped"] {
        assert!(closeness(&song, &sandbox.sum(name, "wav")) > 100.0);
    }
}

#[test]
fn a_little_damage_becomes_silence_in_step_and_much_is_refused() {
    let (sandbox, song) = with_ten_seconds();
    sandbox.ffmpeg("-i song.wav whole.flac");
    let mut bytes = sandbox.read("whole.flac");
    let middle = bytes.len() / 2;
    bytes[middle..][..20].fill(0x55);
    sandbox.write("scratched.flac", &bytes);
    sandbox.split(&["scratched.flac"]).succeeds().says(&["warning", "scratched.flac", "silence"]);
    let sum = sandbox.sum("scratched", "wav");
    assert!(closeness(&song[LENGTH * 3 / 4..], &sum[LENGTH * 3 / 4..]) > 80.0);

    bytes[middle / 2..middle].fill(0x55);
    sandbox.write("broken.flac", bytes);
    sandbox.split(&["broken.flac"]).fails().says(&["error", "broken.flac", "damaged"]);
    assert_eq!(sandbox.list("out"), ["scratched"]);
}

#[test]
fn samples_that_are_no_numbers_become_silence_with_a_warning() {
    let (sandbox, mut song) = (Sandbox::new(), tones(8000, 1, 4000));
    song[100..103].copy_from_slice(&[f32::NAN, f32::NEG_INFINITY, 1e30]);
    sandbox.write_wav("nan.wav", 8000, 1, &song);
    sandbox.split(&["nan.wav"]).succeeds().says(&["warning", "nan.wav", "3 samples"]);
    song[100..103].fill(0.0);
    assert!(closeness(&song, &sandbox.sum("nan", "wav")) > 100.0);
}

#[test]
#[cfg(target_os = "linux")]
fn what_is_beyond_the_limits_is_refused_under_a_cap_on_memory_and_time() {
    let sandbox = Sandbox::new();
    sandbox.write_wav("wide.wav", 8000, 1000, &[0.0; 1000]);
    sandbox.write_wav("fast.wav", 2_000_000_000, 1, &[0.0; 8]);
    sandbox.write_wav("slow.wav", 1, 1, &[0.0; 100_000]);
    sandbox.write_song("song.wav");
    sandbox.write_hours("endless.wav", 25);
    let arguments = ["wide.wav", "fast.wav", "slow.wav", "endless.wav", "song.wav", "--threads=1"];
    let run = sandbox.split_limited("-v 1000000", &arguments).fails();
    let run = run.says(&["wide.wav", "1000 channels", "limit"]).says(&["endless.wav", "24 hours"]);
    run.says(&["fast.wav", "limit"]).says(&["slow.wav", "limit"]);
    assert_eq!(sandbox.list("out"), ["song"]);

    std::fs::File::create(sandbox.path("model.onnx")).unwrap().set_len(3 << 30).unwrap();
    sandbox.split_limited("-v 1000000", &["song.wav"]).fails().says(&["model.onnx", "limit"]);
}

#[test]
fn a_bad_model_is_named_before_anything_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    for (bytes, cause) in [
        (TestModel::foreign(), "not a Descant model"),
        (sandbox.read("song.wav"), "not an ONNX file"),
        (TestModel::default().with("pitch_bins", 9).bytes(), "wrong shape"),
    ] {
        sandbox.write("model.onnx", bytes);
        sandbox.split(&["song.wav"]).fails().says(&["model.onnx", cause]);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn whatever_the_damage_every_file_ends_whole_or_named() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    sandbox.write_song("a.wav");
    sandbox.ffmpeg(
        "-i a.wav a.aiff a.caf a.flac a.mp3 a.ogg a.m4a -c:a alac b.m4a -rf64 always b.wav",
    );
    let names = ["a.wav", "a.aiff", "a.caf", "a.flac", "a.mp3", "a.ogg", "a.m4a", "b.m4a", "b.wav"];
    for (index, name) in names.iter().cycle().take(180).enumerate() {
        let mut bytes = sandbox.read(name);
        for _ in 0..random.usize(1..5) {
            // Headers and indexes lie at the two ends.
            let place = (bytes.len() - 600 + random.usize(..700)) % bytes.len();
            let place = if random.bool() { place } else { random.usize(..100) };
            bytes[place] = [0, 0x7F, 0xFF, random.u8(..)][random.usize(..4)];
        }
        sandbox.write(&format!("in/{index}-{name}"), bytes);
    }
    let lines =
        sandbox.split_limited("-v 2000000", &["in", "--json", "--threads=1"]).fails().json();
    let done = lines.iter().filter(|line| line["ok"] == true).count();
    assert_eq!((lines.len(), sandbox.list("out").len()), (180, done));
    assert!(sandbox.list("out").iter().all(|song| sandbox.list(&format!("out/{song}")) == RESULTS));
}

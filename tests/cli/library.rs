//! A whole library: names from a template, runs that go on where others ended, and levels.

use descant_test_models::{Mask, TestModel};

use crate::sandbox::{Sandbox, closeness, tones};

const KARAOKE: [&str; 5] = [
    "in",
    "--stems=accompaniment",
    "--no-pitch",
    "--name={folder}/{song} ({stem})",
    "--skip-existing",
];

pub fn done(sandbox: &Sandbox, options: &[&str]) -> Vec<String> {
    let lines = sandbox.split(&[options, &["--json"]].concat()).succeeds().json();
    let new = lines.iter().filter(|line| line["skipped"] == false);
    new.map(|line| line["input"].as_str().unwrap().replace('\\', "/")).collect()
}

#[test]
fn a_template_keeps_the_tree_and_a_second_run_does_only_what_is_new() {
    for format in ["wav", "flac", "mp3"] {
        let (sandbox, format_flag) = (Sandbox::new(), format!("--format={format}"));
        let options = [&KARAOKE[..], &[&format_flag]].concat();
        sandbox.write_song("in/top.wav");
        sandbox.write_song("in/a/b/Mr. {stem} v1.2.wav");
        assert_eq!(done(&sandbox, &options).len(), 2);
        assert_eq!(sandbox.list("out"), ["a".into(), format!("top (accompaniment).{format}")]);
        assert_eq!(
            sandbox.list("out/a/b"),
            [format!("Mr. {{stem}} v1.2 (accompaniment).{format}")]
        );
        sandbox.write_song("in/a/new.wav");
        assert_eq!(done(&sandbox, &options), ["in/a/new.wav"]);
        assert!(done(&sandbox, &options).is_empty());

        // Another song of the same name and length must not pass for finished.
        sandbox.write_wav("in/top.wav", 8000, 1, &[0.1; 4000]);
        sandbox.split(&options).fails().says(&["top.wav", "not made from this file", "--force"]);
    }
}

#[test]
fn a_new_song_of_the_same_name_never_gets_anothers_folder() {
    let sandbox = Sandbox::new();
    sandbox.write_wav("in/b/song.wav", 8000, 1, &tones(8000, 1, 5000));
    done(&sandbox, &["in"]);
    sandbox.write_song("in/a/song.wav");
    assert_eq!(done(&sandbox, &["in", "--skip-existing"]), ["in/a/song.wav"]);
    sandbox.write_wav("alone/song.wav", 8000, 1, &tones(8000, 1, 3000));
    done(&sandbox, &["alone", "--skip-existing"]);
    std::fs::rename(sandbox.path("in"), sandbox.path("moved")).unwrap();
    assert!(done(&sandbox, &["moved", "alone", "--skip-existing"]).is_empty());
    done(&sandbox, &["moved", "--force"]);
    let length = |name| sandbox.samples(&format!("out/{name}/vocals.wav")).len();
    assert_eq!(["song", "song-2", "song-3"].map(length), [5000, 4000, 3000]);
}

#[test]
fn shared_outputs_are_found_before_any_work_and_no_input_is_replaced() {
    let sandbox = Sandbox::new();
    ["in/a.wav", "in/song.wav", "in/Song.aif"].iter().for_each(|name| sandbox.write_song(name));
    sandbox.split(&KARAOKE).fails().says(&["song.wav", "Song.aif", "both"]);
    assert!(sandbox.list("out").is_empty());

    sandbox.write_song("out/a.wav");
    let flat = ["--stems=vocals", "--no-pitch", "--force", "--name={song}"];
    sandbox.split(&[&["out"], &flat[..]].concat()).fails().says(&["would replace it"]);
    // With the results beside the songs, a second run does not take them for songs.
    for count in [1, 0] {
        assert_eq!(done(&sandbox, &[&["out"], &KARAOKE[1..]].concat()).len(), count);
    }
}

#[test]
fn a_mix_has_the_stems_at_their_levels_and_the_plugins_settings_are_flags() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Constant(0.5)).with_lead(0.5));
    sandbox.write_song("song.wav");
    let gain = |options: &[&str], stem: &str, gain: f32| {
        sandbox
            .split(&[&["song.wav", "--force", "--no-pitch"], options].concat())
            .succeeds_quietly();
        let wanted = Vec::from_iter(sandbox.samples("song.wav").iter().map(|it| gain * it));
        assert!(
            closeness(&wanted, &sandbox.samples(&format!("out/song/{stem}.wav"))) > 60.0,
            "{options:?}"
        );
    };
    gain(&["--mix", "vocals=-12"], "mix", 0.5 + 0.5 * 0.251_19);
    assert_eq!(sandbox.list("out/song"), ["mix.wav"]);
    gain(&["--mix=lead=off,accompaniment=-6.0206dB", "--bits=24"], "mix", 0.5);
    gain(&["--sensitivity=100"], "vocals", 6.0 / 7.0);

    let mut random = fastrand::Rng::with_seed(1);
    sandbox.write_wav("hiss.wav", 8000, 1, &Vec::from_iter((0..8000).map(|_| random.f32() - 0.5)));
    sandbox.split(&["hiss.wav", "--gate"]).succeeds_quietly();
    assert!(sandbox.samples("out/hiss/vocals.wav")[6000..7000].iter().all(|it| it.abs() < 0.03));
}

#[test]
fn options_that_do_not_go_together_are_exit_2() {
    let sandbox = Sandbox::new();
    for (options, words) in [
        ("--format=flac --bits=32", "--bits 24"),
        ("--format=mp3 --bits=16", "--bitrate"),
        ("--bitrate=128", "--format mp3"),
        ("--format=mp3 --bitrate=100", "320"),
        ("--force --skip-existing", "--force"),
        ("--harmony --no-pitch", "--harmony"),
        ("--name={song}", "{stem}"),
        ("--name=../{song}/{stem}", "inside"),
        ("--mix=piano=3", "piano"),
        ("--mix=vocals=nan", "12 dB"),
        ("--sensitivity=101", "100"),
    ] {
        let run = sandbox.split(&Vec::from_iter(options.split(' ').chain(["song.wav"])));
        assert_eq!(run.says(&[words]).code, Some(2), "{options}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_to_standard_output_is_exit_1() {
    let sandbox = Sandbox::new();
    sandbox.write_song("song.wav");
    let mut command = sandbox.command(crate::sandbox::DESCANT);
    command.args(["split", "song.wav", "--out=out", "--json"]);
    let output = command.stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    crate::sandbox::Run::from(output).fails().says(&["standard output"]);
    assert_eq!(sandbox.list("out/song"), crate::sandbox::RESULTS);
}

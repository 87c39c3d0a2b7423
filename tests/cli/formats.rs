//! Files as people bring them.

use descant_test_models::{Mask, TestModel};

use crate::sandbox::{Sandbox, closeness, tones};

const LENGTH: usize = 50_021;

/// Encodes a stereo song once for each case, under a name that gives nothing away, and checks
/// that the stems sum to the original, sample for sample, as closely as the codec allows.
fn check(cases: &[(&str, f64)]) {
    let (sandbox, song) = (Sandbox::new(), tones(44_100, 2, LENGTH));
    sandbox.write_wav("song.wav", 44_100, 2, &song);
    sandbox.ffmpeg("-f lavfi -i testsrc=size=300x300 -frames 1 cover.jpg");
    for (index, (options, least)) in cases.iter().enumerate() {
        let name = format!("{index}.txt");
        sandbox.ffmpeg(&format!("-i song.wav {options} -metadata title=Tïtle {name}"));
        sandbox.split(&[&name]).succeeds_quietly();
        let vocals = sandbox.samples(&format!("out/{index}/vocals.wav"));
        assert_eq!(vocals.len(), song.len(), "{options}");
        assert!(closeness(&song, &vocals) > *least, "{options}: {}", closeness(&song, &vocals));
    }
}

#[test]
fn lossless_files_are_told_by_content_and_read_exactly() {
    check(&[
        ("-f wav -c:a pcm_u8", 30.0),
        ("-f wav -c:a pcm_s16le", 80.0),
        ("-f wav -c:a pcm_s24le", 100.0),
        ("-f wav -c:a pcm_s32le", 100.0),
        ("-f wav -c:a pcm_f64le", 100.0),
        ("-f wav -c:a pcm_s24le -rf64 always -write_bext 1", 100.0),
        ("-f wav -c:a pcm_s16le -seekable 0", 80.0),
        ("-f aiff -c:a pcm_s24be -write_id3v2 1", 100.0),
        ("-f aiff -c:a pcm_f32be", 100.0),
        ("-f caf -c:a pcm_s16le", 80.0),
        ("-f caf -c:a pcm_f32be -seekable 0", 100.0),
        ("-f caf -c:a alac", 100.0),
        ("-f ipod -c:a alac", 100.0),
        ("-i cover.jpg -f flac -c:v copy -disposition:v attached_pic", 100.0),
    ]);
}

/// One sample early or late would leave these tones 26 dB from the original.
#[test]
fn lossy_files_lose_their_encoder_delay_and_padding() {
    check(&[
        ("-f mp3 -b:a 320k", 29.0),
        ("-i cover.jpg -map 0 -map 1 -c:v copy -f mp3 -q:a 0 -write_id3v1 1", 29.0),
        ("-f ogg -c:a libvorbis -q:a 8", 29.0),
        ("-i cover.jpg -c:v copy -disposition:v attached_pic -f ipod -c:a aac -b:a 256k", 29.0),
        (
            "-f lavfi -i testsrc=size=64x64:duration=1 -c:v mpeg4 -f mp4 -c:a aac -b:a 256k -movflags faststart",
            29.0,
        ),
    ]);
}

#[test]
fn an_mp3_that_does_not_state_its_length_is_read_to_its_end() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(1);
    // The noisy start has a high bit rate, from which a guess at the length falls short.
    let song: Vec<f32> =
        (0..30_000).map(|_| random.f32() - 0.5).chain(tones(44_100, 1, 90_000)).collect();
    sandbox.write_wav("song.wav", 44_100, 1, &song);
    sandbox.ffmpeg("-i song.wav -q:a 2 -write_xing 0 bare.mp3");
    sandbox.split(&["bare.mp3"]).succeeds_quietly();
    assert!(closeness(&sandbox.samples("bare.mp3"), &sandbox.sum("bare", "wav")) > 80.0);
}

#[test]
fn any_rate_and_length_comes_out_as_it_went_in() {
    let sandbox = Sandbox::with(&TestModel::studio());
    let cases = [(8000, 1, 1), (11_025, 2, 2), (22_050, 1, 30_001), (192_000, 2, 70_003)];
    for (rate, channels, length) in cases {
        let song = tones(rate, channels, length);
        sandbox.write_wav("song.wav", rate, channels, &song);
        sandbox.split(&["song.wav", "--force"]).succeeds_quietly();
        let format = sandbox.describe("out/song/vocals.wav");
        assert!(format.starts_with(&format!("pcm_f32le,{rate},{channels}")));
        assert!(closeness(&song, &sandbox.samples("out/song/vocals.wav")) > 100.0);
    }
}

#[test]
fn a_clipped_masters_stems_still_sum_to_it() {
    let sandbox = Sandbox::with(&TestModel::default().masking(Mask::Constant(1.2)));
    let song: Vec<f32> =
        tones(8000, 2, 9000).iter().map(|sample| (9.0 * sample).clamp(-1.0, 1.0)).collect();
    sandbox.write_wav("loud.wav", 8000, 2, &song);
    sandbox.split(&["loud.wav"]).succeeds_quietly();
    assert!(sandbox.samples("out/loud/vocals.wav").iter().any(|sample| sample.abs() > 1.0));
    assert!(closeness(&song, &sandbox.sum("loud", "wav")) > 130.0);

    sandbox.ffmpeg("-i loud.wav cd.wav");
    sandbox.split(&["cd.wav", "--bits", "16"]).succeeds().says(&["warning", "cd.wav", "clip"]);
    assert_eq!(sandbox.sum("cd", "wav"), sandbox.samples("cd.wav"));
}

#[test]
fn surround_keeps_its_layout_and_gives_vocals_from_all_but_the_lfe() {
    for (layout, channels, lfe) in
        [("5.1(side)", 6, Some(3)), ("quad", 4, None), ("7.1", 8, Some(3))]
    {
        let (sandbox, song) = (Sandbox::new(), tones(8000, channels, 5000));
        let raw: Vec<_> = song.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        sandbox.write("raw", raw);
        let input = format!("-f f32le -ar 8000 -ch_layout {layout} -i raw");
        sandbox.ffmpeg(&format!("{input} -c:a pcm_s24le -y film.wav"));
        let voice = |index: usize| if Some(index % channels) == lfe { 0.0 } else { song[index] };
        let voices = Vec::from_iter((0..song.len()).map(voice));
        for format in ["wav", "flac"] {
            sandbox.split(&["film.wav", "--force", "--format", format]).succeeds_quietly();
            let vocals = format!("out/film/vocals.{format}");
            assert!(sandbox.describe(&vocals).ends_with(layout), "{}", sandbox.describe(&vocals));
            assert!(closeness(&voices, &sandbox.samples(&vocals)) > 100.0);
            assert!(closeness(&song, &sandbox.sum("film", format)) > 100.0);
        }
    }
}

#[test]
fn a_voice_in_the_centre_alone_has_its_curve() {
    let sandbox = Sandbox::new();
    let song: Vec<_> =
        tones(8000, 1, 8000).iter().flat_map(|&voice| [0.0, 0.0, voice, 0.0, 0.0, 0.0]).collect();
    sandbox.write_wav("unnamed.wav", 8000, 6, &song);
    sandbox.ffmpeg("-i unnamed.wav -af channelmap=channel_layout=5.1 -c:a pcm_f32le film.wav");
    sandbox.split(&["film.wav"]).succeeds_quietly();
    assert!((sandbox.curve("film")[25][1] - 330.0).abs() < 5.0);
}

//! The VST3's second output, switched on and off as hosts do it.

use ::vst3::Steinberg::Vst::SpeakerArr::{k51, kEmpty, kMono, kStereo};
use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::split;
use descant_host_tests::process::alone;
use descant_host_tests::signal::song;
use descant_host_tests::vst3::{BLOCK, Second, Vst3};

use crate::RATE;

#[test]
fn the_stems_outputs_are_stereo_and_off_by_default() {
    let vst3 = Vst3::load();
    for (asked, is_agreed, main) in [
        (&[kMono, kStereo][..], true, kMono),
        (&[kStereo, kEmpty], true, kStereo),
        (&[kMono], true, kMono),
        (&[kStereo, k51], false, kStereo),
        (&[kMono, kMono], false, kMono),
        (&[k51, kStereo], false, kMono),
        (&[kStereo; 7], false, kMono),
        (&[kStereo; 6], true, kStereo),
    ] {
        assert_eq!(vst3.arrange(asked), is_agreed, "{asked:?}");
        let stems = ["Accompaniment", "Vocals", "Drums", "Bass", "Other"];
        let mut expected = stems.map(|name| (name.to_owned(), kStereo, false)).to_vec();
        expected.insert(0, ("Output".into(), main, true));
        assert_eq!(vst3.outputs(), expected, "{asked:?}");
    }
}

#[test]
fn the_second_output_has_the_accompaniment_and_the_first_does_not_depend_on_it() {
    let (vst3, mut random) = (Vst3::load(), fastrand::Rng::with_seed(3));
    for (speakers, channels) in [(kStereo, 2), (kMono, 1)] {
        assert!(vst3.arrange(&[speakers, kStereo]));
        let input = song(RATE, channels, 1.0);
        let [vocals, mut accompaniment] = split(&input, &["--mode", "live"]);
        accompaniment.channels.resize(2, accompaniment.channels[0].clone());
        for second in
            [Second::On, Second::Uncounted, Second::NoList, Second::NullBuffers, Second::OneBuffer]
        {
            let mut main = vst3.render(&input, second, |call| call(random.usize(0..=BLOCK)));
            let rest = Audio { rate: RATE, channels: main.channels.split_off(channels) };
            main.assert_like(&vocals, format!("{channels} channels, {second:?}"));
            match second {
                Second::On => rest.assert_like(&accompaniment, format!("{channels} channels")),
                Second::OneBuffer => assert!(rest.channels[0].iter().all(|it| it.is_finite())),
                _ => assert!(rest.channels.iter().flatten().all(|it| it.is_nan()), "{second:?}"),
            }
        }
    }
}

#[test]
fn ardour_which_switches_every_output_on_is_offered_one() {
    alone(|| assert_eq!(Vst3::load_as("Ardour").outputs().len(), 1), |_| ());
}

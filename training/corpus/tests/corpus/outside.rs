//! Music from folders outside the corpus.

use descant_corpus::{Set, write_generated_corpus};

use crate::fixture::{Fixture, examples, only};

/// A corpus, and the `[data]` lines that add two folders of music from outside it.
fn with_outside_music() -> (Fixture, String) {
    let fixture = Fixture::generated();
    let line = |(setting, seed)| {
        let folder = fixture.cache().with_file_name(setting);
        write_generated_corpus(&folder, seed).expect("a generated corpus");
        format!("{setting} = ['{}']\n", folder.join("instrumental").display())
    };
    let lines = [("more_music", 2), ("validation_music", 3)].map(line).concat();
    (fixture, lines)
}

#[test]
fn more_music_is_trained_on_and_validation_music_never_is() {
    let (fixture, lines) = with_outside_music();
    let corpus = fixture.load(&(only("instrumentals") + &lines + "hold_out = false"));
    let mixed: String = examples(&corpus, 60).map(|example| example.name).collect();
    let labelled: String = corpus.unlabelled().into_iter().map(|it| it.name).collect();
    for names in [mixed, labelled] {
        assert!(names.contains("more_music") && !names.contains("validation_music"), "{names}");
    }
}

#[test]
fn validation_gains_a_set_and_keeps_the_others() {
    let (fixture, lines) = with_outside_music();
    let (unheard, others): (Vec<_>, Vec<_>) =
        fixture.load(&lines).validation().into_iter().partition(|(set, _)| *set == Set::Unheard);
    assert!(others == fixture.load("").validation());
    assert_eq!(unheard.len(), 3);
    for (_, clip) in unheard {
        assert!(clip.name.contains("validation_music"), "{}", clip.name);
        assert!(clip.target.iter().flatten().all(|&sample| sample == 0.0));
    }
}

#[test]
fn a_missing_empty_or_twice_listed_folder_is_an_error_that_names_it() {
    let fixture = Fixture::generated();
    let [missing, empty, music] = ["missing", "mir1k/PitchLabel", "instrumental"]
        .map(|name| fixture.path(name).display().to_string());
    for (table, folder, cause) in [
        (format!("more_music = ['{missing}']"), &missing, "in data.more_music"),
        (format!("validation_music = ['{empty}']"), &empty, "it holds no WAV"),
        (format!("more_music = ['{music}']\nvalidation_music = ['{music}']"), &music, "already"),
    ] {
        let error = fixture.error(&table);
        assert!(error.contains(folder) && error.contains(cause), "{error}");
    }
}

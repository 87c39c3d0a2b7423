//! The roll in a project's state.

use descant_editor::archive::Archive;
use descant_editor::history::{ALWAYS, Axis};

use super::fixture::{Fixture, sing};

#[test]
fn both_takes_and_the_choice_to_compare_them_come_back() {
    let (mut first, mut second) = (Fixture::singing(), Fixture::empty());
    sing(first.other.as_ref().unwrap(), 10.3, 0.12, true);
    sing(&first.shared, 3.0, 0.0, false);
    first.click("Compare");
    first.click("Descant 2");
    let archive = first.shared.archive();
    second.shared.restore_archive(&archive);
    second.other.as_ref().unwrap().restore_archive(&first.other.as_ref().unwrap().archive());
    assert_eq!(second.shared.archive(), archive);
    for axis in [Axis::Song, Axis::Free] {
        let [before, after] = [&first, &second]
            .map(|it| Vec::from_iter(it.shared.history().track(axis).points(ALWAYS).copied()));
        assert!(before.len() == after.len() && after.len() > 100);
        for (before, after) in before.iter().zip(after) {
            let error = before.pitch.unwrap_or(0.0) - after.pitch.unwrap_or(0.0);
            assert!((before.seconds - after.seconds).abs() < 1e-4 && error.abs() < 0.003);
        }
    }
    second.click("Fit");
    second.editor.run_steps(40);
    second.editor.hover_at(second.at(2.1, 64.0));
    second.editor.run_steps(3);
    assert!(
        second.shows("bar 2, beat 1") && second.shows("Descant 2 against it: +12 cents, +0 ms")
    );
}

#[test]
fn a_long_performance_is_saved_from_its_start() {
    let fixture = Fixture::empty();
    sing(&fixture.shared, 1300.5, 0.0, true);
    let archive = fixture.shared.archive();
    fixture.shared.restore_archive(&archive);
    assert_eq!(fixture.shared.history().track(Axis::Song).extent(), Some(0.0..1301.0));
    assert!(archive.data.len() < 300_000, "{}", archive.data.len());
}

#[test]
fn whatever_is_saved_makes_the_project_dirty_and_looking_does_not() {
    let mut fixture = Fixture::empty();
    assert!(!fixture.is_dirty());
    fixture.sing();
    assert!(fixture.is_dirty(), "the curve");
    for (label, is_saved) in [
        ("Fit", false),
        ("Next", false),
        ("Worst first", true),
        ("Edit notes", false),
        ("Delete", true),
        ("Undo", true),
        ("Studio", true),
        ("Compare", false),
        ("Descant 2", true),
        ("Clear", false),
        ("Clear the roll", true),
    ] {
        fixture.click(label);
        assert_eq!(fixture.is_dirty(), is_saved, "{label}");
    }
    fixture.shared.set_tonality("Eb".parse().unwrap());
    assert!(fixture.is_dirty(), "the key");
    fixture.loader.choose(|choice| choice.model = Some("mine.onnx".into()));
    assert!(fixture.is_dirty(), "the model");
}

#[test]
fn a_damaged_or_newer_roll_is_empty_and_says_why() {
    let mut fixture = Fixture::singing();
    let whole = fixture.shared.archive();
    let cut = Archive { data: whole.data[..400].into(), ..whole };
    for (archive, why) in
        [(cut, "are damaged"), (Archive { version: 2, ..whole }, "from a newer Descant")]
    {
        fixture.shared.restore_archive(&archive);
        fixture.editor.run_steps(2);
        assert!(fixture.shows(why) && fixture.shows("Play a song"));
    }
}

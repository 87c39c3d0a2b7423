//! Judging, finding and editing notes.

use egui::{Key, Modifiers, Role, vec2};
use egui_kittest::kittest::Queryable;

use super::fixture::{Fixture, sing};

/// The notes that start in the first 2.7 seconds, as they are sung.
const SUNG: &str = "57 0.00-0.46, 60 0.48-0.94, 62 0.96-1.38, 64 1.40-2.62";

fn editing() -> Fixture {
    let mut fixture = Fixture::singing();
    ["Fit", "Edit notes"].into_iter().for_each(|name| fixture.click(name));
    fixture.editor.run_steps(40);
    fixture
}

#[test]
fn next_reaches_the_worst_notes_first_and_the_tolerance_decides_which_are_out() {
    let mut fixture = Fixture::singing();
    assert!(fixture.shows("Notes out of tune: 2 of 15"));
    for (words, seconds) in
        [("1 of 2: D4 -40 cents at 0:03.96 · bar 2, beat 4", 4.23), ("2 of 2: F4 +30 cents", 3.25)]
    {
        fixture.click("Next");
        let times = fixture.editor.state().workspace.view.times();
        assert!(
            fixture.shows(words) && (times.start.midpoint(times.end) - seconds).abs() < 0.01,
            "{words}"
        );
    }
    fixture.click("Worst first");
    assert!(fixture.shows("1 of 2: F4"));
    fixture.click("Previous");
    assert!(fixture.shows("2 of 2: D4"));
    fixture.type_into("Tolerance", "45");
    assert!(fixture.shows("Notes out of tune: 0 of 15"));
}

#[test]
fn the_found_key_and_tuning_are_taken_with_a_click() {
    let mut fixture = Fixture::empty();
    sing(&fixture.shared, 60.0, 1.68, true);
    fixture.settle();
    assert!(fixture.shows("Found: B minor, A4 = 432."));
    fixture.click("Use");
    assert_eq!(fixture.shared.saved.lock().tonality.to_string(), "B minor");
    assert!((fixture.parameters.a4.value() - 432.0).abs() < 1.0);
    assert!(fixture.notes(4.0..5.5).starts_with("62 "), "{}", fixture.notes(4.0..5.5));
}

#[test]
fn the_overview_goes_anywhere_and_fit_shows_all() {
    let mut fixture = Fixture::empty();
    sing(&fixture.shared, 199.5, 0.0, true);
    fixture.settle();
    let strip = fixture.editor.get_by_label("Overview").rect();
    fixture.click_at(strip.lerp_inside(vec2(0.25, 0.5)));
    assert!((fixture.editor.state().workspace.view.times().start - 45.0).abs() < 0.1);
    fixture.click("Fit");
    let times = fixture.editor.state().workspace.view.times();
    assert!(times.start.abs() < 0.01 && (times.end - 200.0).abs() < 0.01);
}

#[test]
fn notes_are_moved_resized_split_joined_and_deleted_and_each_step_is_undone() {
    let mut fixture = editing();
    let mut steps = vec![SUNG.to_owned()];
    let mut expect = |fixture: &Fixture, notes: &str| {
        assert_eq!(fixture.notes(0.0..2.7), notes);
        steps.push(notes.into());
    };
    fixture.drag(fixture.at(0.7, 60.0), fixture.at(0.72, 59.0) - fixture.at(0.7, 60.0));
    expect(&fixture, "57 0.00-0.46, 59 0.48-0.94, 62 0.96-1.38, 64 1.40-2.62");
    fixture.drag(fixture.at(2.6, 64.0), fixture.at(2.3, 64.0) - fixture.at(2.6, 64.0));
    expect(&fixture, "57 0.00-0.46, 59 0.48-0.94, 62 0.96-1.38, 64 1.40-2.32");
    fixture.click_at(fixture.at(2.0, 64.0));
    fixture.click("Split");
    expect(&fixture, "57 0.00-0.46, 59 0.48-0.94, 62 0.96-1.38, 64 1.40-2.00, 64 2.00-2.32");
    fixture.click_at(fixture.at(1.2, 62.0));
    fixture.click("Join");
    expect(&fixture, "57 0.00-0.46, 59 0.48-0.94, 64 0.96-2.00, 64 2.00-2.32");
    fixture.drag(fixture.at(0.2, 61.0), fixture.at(0.6, 56.0) - fixture.at(0.2, 61.0));
    fixture.click("Delete");
    expect(&fixture, "64 0.96-2.00, 64 2.00-2.32");
    fixture.click("Revert all");
    assert_eq!(fixture.notes(0.0..2.7), SUNG);
    for notes in steps.iter().rev() {
        fixture.click("Undo");
        assert_eq!(fixture.notes(0.0..2.7), *notes);
    }
    fixture.click("Redo");
    assert_eq!(fixture.notes(0.0..2.7), steps[1]);
}

#[test]
fn playing_again_and_reopening_keep_the_edits() {
    let mut fixture = editing();
    fixture.drag(fixture.at(0.7, 60.0), fixture.at(0.7, 59.0) - fixture.at(0.7, 60.0));
    fixture.click_at(fixture.at(1.2, 62.0));
    fixture.click("Delete");
    sing(&fixture.shared, 10.3, 0.04, true);
    let reopened = Fixture::empty();
    reopened.shared.restore_archive(&fixture.shared.archive());
    for fixture in [fixture, reopened] {
        assert_eq!(fixture.notes(0.0..2.7), "57 0.00-0.46, 59 0.48-0.94, 64 1.40-2.62");
    }
}

#[test]
fn a_note_that_is_dragged_onto_its_neighbour_stays_whole_and_the_neighbour_comes_back() {
    let mut fixture = editing();
    let drag = |fixture: &mut Fixture, from: f64, to: f64| {
        fixture.drag(fixture.at(from, 60.0), fixture.at(to, 60.0) - fixture.at(from, 60.0));
    };
    drag(&mut fixture, 0.7, 1.6);
    assert_eq!(fixture.notes(0.0..2.7), "57 0.00-0.46, 62 0.96-1.38, 60 1.38-1.84, 64 1.84-2.62");
    drag(&mut fixture, 1.6, 0.7);
    assert_eq!(fixture.notes(0.0..2.7), SUNG);
    drag(&mut fixture, 0.7, 0.02);
    assert_eq!(fixture.notes(0.0..1.0), "60 0.00-0.46, 62 0.96-1.38", "it stops at the start");
}

#[test]
fn keys_edit_the_selected_notes_and_are_left_alone_without_a_selection() {
    let mut fixture = editing();
    let press = |fixture: &mut Fixture, modifiers, key| {
        fixture.editor.key_press_modifiers(modifiers, key);
        fixture.editor.run_steps(2);
        fixture.notes(0.0..1.0)
    };
    let (plain, shift, command) = (Modifiers::NONE, Modifiers::SHIFT, Modifiers::COMMAND);
    fixture.click_at(fixture.at(0.7, 60.0));
    // A button does not take the keys from the selection.
    fixture.click("Tuning");
    for (modifiers, key, notes) in [
        (plain, Key::ArrowUp, "57 0.00-0.46, 61 0.48-0.94, 62 0.96-1.38"),
        (shift, Key::ArrowDown, "57 0.00-0.46, 49 0.48-0.94, 62 0.96-1.38"),
        (Modifiers::ALT, Key::ArrowLeft, "57 0.00-0.46, 49 0.47-0.93, 62 0.96-1.38"),
        (plain, Key::Delete, "57 0.00-0.46, 62 0.96-1.38"),
        (plain, Key::Delete, "57 0.00-0.46, 62 0.96-1.38"),
        (command, Key::Z, "57 0.00-0.46, 49 0.47-0.93, 62 0.96-1.38"),
        (command | shift, Key::Z, "57 0.00-0.46, 62 0.96-1.38"),
        (plain, Key::ArrowRight, "57 0.00-0.46, 62 0.96-1.38"),
        (shift, Key::ArrowLeft, "57 0.00-0.46, 62 0.96-1.38"),
        (plain, Key::Space, "57 0.00-0.46, 62 0.96-1.38"),
        (plain, Key::ArrowDown, "56 0.00-0.46, 61 0.96-1.38"),
    ] {
        assert_eq!(press(&mut fixture, modifiers, key), notes, "{key:?}");
        assert!(fixture.editor.state().workspace.has_keyboard(), "{key:?}");
    }
    fixture.editor.get_by_role_and_label(Role::SpinButton, "A4").click();
    fixture.editor.run_steps(2);
    for key in [Key::End, Key::Delete, Key::Escape, Key::Escape, Key::Delete, Key::ArrowUp] {
        assert_eq!(press(&mut fixture, plain, key), "56 0.00-0.46, 61 0.96-1.38", "{key:?}");
    }
    assert_eq!(press(&mut fixture, command, Key::Z), "56 0.00-0.46, 61 0.96-1.38");
    assert!(!fixture.editor.state().workspace.has_keyboard());
}

//! Every state of the editor, as a picture.

use descant_notes::{Scale, Tonality};
use egui::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::fixture::{Fixture, sing};
use crate::saved::WINDOW_SIZES;

#[test]
fn empty() {
    let mut fixture = Fixture::empty();
    fixture.shared.health.status.lock().models.clear();
    fixture.settle();
    fixture.editor.snapshot("empty");
}

/// A real window has no accessibility tree, so its tests look a label's position up in this file.
#[test]
fn positions_of_the_fields() {
    // The harness has a margin of 8 points, which a window does not.
    let fixture = Fixture::with(Harness::builder().with_size([996.0, 696.0]));
    let line = |(role, label)| {
        let centre = fixture.editor.get_by_role_and_label(role, label).rect().center();
        format!("{label}: {:.0} {:.0}\n", centre.x - 8.0, centre.y - 8.0)
    };
    let widgets = [(Role::SpinButton, "A4"), (Role::SpinButton, "Vocals"), (Role::Button, "Next")];
    let (path, positions) = ("tests/snapshots/fields.txt", widgets.map(line).concat());
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(path, &positions).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), positions);
}

#[test]
fn singing() {
    Fixture::singing().editor.snapshot("singing");
}

#[test]
fn compared_in_a_key_under_the_pointer() {
    let mut fixture = Fixture::singing();
    fixture.shared.saved.lock().tonality = Tonality { key: 9, scale: Scale::Minor };
    sing(fixture.other.as_ref().unwrap(), 10.3, -0.22, true);
    fixture.click("Compare");
    fixture.click("Descant 2");
    fixture.click("Freeze");
    fixture
        .editor
        .hover_at(fixture.editor.state().workspace.view.plot(fixture.roll()).at(4.2, 60.0));
    fixture.settle();
    fixture.editor.snapshot("compared");
}

#[test]
fn edited_and_asked_to_clear() {
    let mut fixture = Fixture::singing();
    fixture.click("Edit notes");
    fixture.drag(fixture.at(5.0, 60.0), fixture.at(5.0, 62.0) - fixture.at(5.0, 60.0));
    fixture.click("Clear");
    fixture.settle();
    fixture.editor.snapshot("clearing");
}

#[test]
fn minutes_of_singing_with_the_host_stopped() {
    let mut fixture = Fixture::empty();
    sing(&fixture.shared, 130.0, 12.0, false);
    (0..6).for_each(|_| fixture.click("−"));
    fixture.settle();
    fixture.editor.snapshot("stopped");
}

#[test]
fn in_trouble() {
    let mut fixture = Fixture::with(Harness::builder().with_size(WINDOW_SIZES.min.to_vec2()));
    fixture.shared.health.status.lock().models.clear();
    fixture.shared.health.fail("ONNX Runtime is missing: there is no /plugins/libonnxruntime.so");
    fixture.shared.health.notify("The saved settings were damaged.".into());
    fixture.settle();
    fixture.editor.snapshot("trouble");
}

#[test]
fn smallest_and_magnified() {
    let mut results = egui_kittest::SnapshotResults::new();
    for percent in [150u8, 200] {
        let builder = Harness::builder().with_size(WINDOW_SIZES.min.to_vec2());
        let mut fixture = Fixture::with(builder.with_pixels_per_point(f32::from(percent) / 100.0));
        fixture.sing();
        results.add(fixture.editor.try_snapshot(format!("smallest-{percent}")));
    }
}

//! Every state of the editor, as a picture.

use egui_kittest::Harness;

use super::stage::{Stage, sing};
use crate::editor::{Scale, Tonality, WINDOW_SIZES};

#[test]
fn empty() {
    let mut stage = Stage::empty();
    stage.shared.health.status.lock().models.clear();
    stage.settle();
    stage.editor.snapshot("empty");
}

#[test]
fn singing() {
    Stage::singing().editor.snapshot("singing");
}

#[test]
fn compared_in_a_key_under_the_pointer() {
    let mut stage = Stage::singing();
    stage.shared.saved.lock().tonality = Tonality { key: 9, scale: Scale::Minor };
    sing(stage.other.as_ref().unwrap(), 10.3, -5.0, true);
    stage.click("Compare");
    stage.click("Descant 2");
    stage.click("Freeze");
    stage.editor.hover_at(stage.editor.state().view.plot(stage.roll()).at(4.2, 60.0));
    stage.settle();
    stage.editor.snapshot("compared");
}

#[test]
fn minutes_of_singing_with_the_host_stopped() {
    let mut stage = Stage::empty();
    sing(&stage.shared, 130.0, 12.0, false);
    (0..6).for_each(|_| stage.click("−"));
    stage.settle();
    stage.editor.snapshot("stopped");
}

#[test]
fn in_trouble() {
    let mut stage = Stage::with(Harness::builder().with_size(WINDOW_SIZES.min.to_vec2()));
    stage.shared.health.status.lock().models.clear();
    stage.shared.health.fail("ONNX Runtime is missing: there is no /plugins/libonnxruntime.so");
    stage.shared.health.notify("The saved settings were damaged.".into());
    stage.settle();
    stage.editor.snapshot("trouble");
}

#[test]
fn smallest_and_magnified() {
    let mut results = egui_kittest::SnapshotResults::new();
    for percent in [150u8, 200] {
        let builder = Harness::builder().with_size(WINDOW_SIZES.min.to_vec2());
        let mut stage = Stage::with(builder.with_pixels_per_point(f32::from(percent) / 100.0));
        stage.sing();
        results.add(stage.editor.try_snapshot(format!("smallest-{percent}")));
    }
}

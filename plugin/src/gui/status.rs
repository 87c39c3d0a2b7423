//! The status line.

use std::sync::atomic::Ordering::Relaxed;

use descant_editor::theme;
use egui::{Label, RichText, Ui};

use crate::health::Health;
use crate::types::Mode;

pub fn show(ui: &mut Ui, health: &Health, mode: Mode) {
    let status = health.status.lock().clone();
    let warning = |text: &str| Label::new(RichText::new(text).color(theme::WARNING)).wrap();
    if let Some(failure) = &status.failure {
        ui.add(warning(failure));
    }
    if let Some(notice) = &status.notice {
        ui.horizontal(|ui| {
            if ui.button("Dismiss").clicked() {
                health.status.lock().notice = None;
            }
            ui.add(if notice.is_warning {
                warning(&notice.text)
            } else {
                Label::new(&notice.text).wrap()
            });
        });
    }
    let Some(model) = status.models.get(mode as usize).or(status.models.first()) else {
        if status.failure.is_none() {
            ui.weak("Waiting for the host to start its audio.");
        }
        return;
    };
    let why = format!("What runs the model, and where.{}", model.reasons);
    let (latency, load) =
        (health.counters.latency_seconds.load(Relaxed), health.load.load(Relaxed));
    let facts = [
        (
            format!("Model: {}", model.name.chars().take(40).collect::<String>()),
            "The model in use.",
        ),
        (model.runs_on.clone(), &why),
        (
            format!("Latency {:.1} ms", 1e3 * latency),
            "The delay that the host is told to make up for.",
        ),
        (format!("Load {:.1} %", 1e2 * load), "The model's share of one processor core."),
        (
            format!("Late blocks: {}", health.counters.late_blocks.load(Relaxed)),
            "Blocks whose stems were not ready in time, and were turned down. \
             If they grow, raise the host's buffer size.",
        ),
    ];
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 22.0;
        for (text, tip) in facts {
            ui.weak(text).on_hover_text(tip);
        }
    });
}

//! Colours and style. Meaning runs from blue to orange, which all common kinds of colour
//! blindness tell apart, and is never carried by hue alone.

use egui::{Color32, Context, FontId, Stroke, TextStyle, Theme, Visuals, vec2};

pub const PANEL: Color32 = Color32::from_rgb(30, 33, 40);
pub const WELL: Color32 = Color32::from_rgb(17, 19, 24);
pub const LIGHT_ROW: Color32 = Color32::from_rgb(31, 35, 44);
pub const DARK_ROW: Color32 = Color32::from_rgb(22, 25, 32);
pub const LINE: Color32 = Color32::from_rgb(43, 48, 59);
pub const STRONG_LINE: Color32 = Color32::from_rgb(72, 79, 95);
pub const TEXT: Color32 = Color32::from_rgb(232, 235, 241);
pub const FAINT_TEXT: Color32 = Color32::from_rgb(165, 172, 186);
pub const ACCENT: Color32 = Color32::from_rgb(36, 104, 160);
pub const UNJUDGED: Color32 = Color32::from_rgb(128, 136, 152);
pub const CURVE: Color32 = Color32::from_rgb(244, 241, 228);
pub const IN_TUNE: Color32 = Color32::from_rgb(96, 200, 255);
pub const OUT_OF_TUNE: Color32 = Color32::from_rgb(255, 122, 32);
pub const WARNING: Color32 = Color32::from_rgb(255, 190, 110);

const BETWEEN: Color32 = Color32::from_rgb(245, 238, 205);
const INSTANCES: [Color32; 5] = [
    Color32::from_rgb(170, 220, 110),
    Color32::from_rgb(226, 135, 200),
    Color32::from_rgb(40, 190, 140),
    Color32::from_rgb(240, 228, 66),
    Color32::from_rgb(140, 130, 255),
];

/// For a pitch this many semitones from its note.
pub fn tuning(semitones: f32) -> Color32 {
    let share = ((semitones.abs() - 0.1) / 0.35).clamp(0.0, 1.0);
    if share < 0.5 {
        IN_TUNE.lerp_to_gamma(BETWEEN, 2.0 * share)
    } else {
        BETWEEN.lerp_to_gamma(OUT_OF_TUNE, 2.0 * share - 1.0)
    }
}

/// An instance's colour, and the length of its dashes, in other instances' editors.
pub fn instance(number: usize) -> (Color32, f32) {
    let index = number.saturating_sub(1);
    (INSTANCES[index % INSTANCES.len()], [9.0, 6.0, 3.0][index % 3])
}

pub fn small() -> FontId {
    FontId::proportional(11.5)
}

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.style_mut_of(Theme::Dark, |style| {
        let mut visuals = Visuals::dark();
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (PANEL, PANEL, WELL);
        visuals.selection.bg_fill = ACCENT;
        visuals.selection.stroke = Stroke::new(1.0, Color32::WHITE);
        visuals.weak_text_color = Some(FAINT_TEXT);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = TEXT;
        widgets.noninteractive.bg_stroke.color = LINE;
        widgets.inactive.fg_stroke.color = TEXT;
        let button = Color32::from_rgb(52, 57, 69);
        (widgets.inactive.bg_fill, widgets.inactive.weak_bg_fill) = (button, button);
        (widgets.hovered.bg_fill, widgets.hovered.weak_bg_fill) = (STRONG_LINE, STRONG_LINE);
        style.visuals = visuals;
        style.spacing.button_padding = vec2(8.0, 3.0);
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.interact_size.y = 21.0;
        style.spacing.tooltip_width = 340.0;
        style.interaction.selectable_labels = false;
        style.text_styles.insert(TextStyle::Small, small());
    });
}

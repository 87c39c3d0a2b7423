//! Controls that are bound to parameters.

use descant_editor::tools::letter_button;
use egui::{Align, DragValue, Layout, Response, Slider, Ui};
use nice_plug::prelude::{BoolParam, Param, ParamFlags, ParamSetter};

/// One whole gesture, as the host's automation and undo want it.
pub fn set<P: Param>(setter: &ParamSetter, parameter: &P, value: P::Plain) {
    setter.begin_set_parameter(parameter);
    let normalized = parameter.preview_normalized(value);
    setter.set_parameter_normalized(parameter, normalized);
    setter.end_set_parameter(parameter);
    if parameter.flags().contains(ParamFlags::NON_AUTOMATABLE) {
        // Ardour does not hand the edit of a parameter back unless it can be automated.
        // SAFETY: the parameter is alive, and its value is atomic.
        unsafe { parameter.as_ptr()._internal_set_normalized_value(normalized) };
    }
}

/// A drag is one gesture from its first change to its end, and anything else is a whole one.
fn pass_on<P: Param>(setter: &ParamSetter, parameter: &P, response: &Response, normalized: f32) {
    let was_open = response.ctx.data(|data| data.get_temp(response.id)).unwrap_or(false);
    if response.changed() {
        if !was_open {
            setter.begin_set_parameter(parameter);
        }
        setter.set_parameter_normalized(parameter, normalized);
    }
    let (open, held) = (was_open || response.changed(), response.is_pointer_button_down_on());
    if open && !held {
        setter.end_set_parameter(parameter);
    }
    response.ctx.data_mut(|data| data.insert_temp(response.id, open && held));
}

/// The name and the value, which can be dragged or typed. Returns the name's label.
pub fn field<P: Param>(ui: &mut Ui, setter: &ParamSetter, parameter: &P, tip: &str) -> Response {
    field_with(ui, setter, parameter, tip, |_| {})
}

/// A [`field`] with `more` widgets before its value, from right to left.
pub fn field_with<P: Param>(
    ui: &mut Ui,
    setter: &ParamSetter,
    parameter: &P,
    tip: &str,
    more: impl FnOnce(&mut Ui),
) -> Response {
    let row = ui.horizontal(|ui| {
        let label = ui.label(parameter.name()).on_hover_text(tip);
        let mut value = parameter.unmodulated_normalized_value();
        let field = DragValue::new(&mut value)
            .range(0.0..=1.0)
            .speed(0.002)
            .update_while_editing(false)
            .min_size(egui::vec2(70.0, 0.0))
            .custom_formatter(|value, _| parameter.normalized_value_to_string(value as f32, true))
            .custom_parser(|text| parameter.string_to_normalized_value(text).map(f64::from));
        let field = ui
            .with_layout(Layout::right_to_left(Align::Center), |ui| (ui.add(field), more(ui)).0)
            .inner;
        let field = field.labelled_by(label.id).on_hover_text("Drag, or click to type a value.");
        pass_on(setter, parameter, &field, value);
        label
    });
    row.inner
}

/// A [`field`] with a slider under it.
pub fn fader<P: Param>(ui: &mut Ui, setter: &ParamSetter, parameter: &P, tip: &str) {
    let label = field(ui, setter, parameter, tip);
    ui.spacing_mut().slider_width = ui.available_width();
    let mut value = parameter.unmodulated_normalized_value();
    let slider = Slider::new(&mut value, 0.0..=1.0).show_value(false).smart_aim(false);
    let slider = ui.add(slider.trailing_fill(true)).labelled_by(label.id);
    pass_on(setter, parameter, &slider, value);
    let twice = ui.input(|input| input.pointer.button_double_clicked(egui::PointerButton::Primary));
    if twice && slider.hovered() {
        set(setter, parameter, parameter.default_plain_value());
    }
    slider.on_hover_text(format!("{tip} Double-click to reset."));
}

pub fn checkbox(ui: &mut Ui, setter: &ParamSetter, parameter: &BoolParam, tip: &str) {
    let mut value = parameter.value();
    if ui.checkbox(&mut value, parameter.name()).on_hover_text(tip).changed() {
        set(setter, parameter, value);
    }
}

/// A small button that shows only the first letter of the parameter's name.
pub fn letter(ui: &mut Ui, setter: &ParamSetter, parameter: &BoolParam) {
    let (name, is_on) = (parameter.name(), parameter.value());
    if letter_button(ui, is_on, name) {
        set(setter, parameter, !is_on);
    }
}

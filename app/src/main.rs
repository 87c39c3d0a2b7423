//! `descant-app`: opens a song, takes it apart, and lets you sing along.
//!
//! Start reading at [`ui`], which lays out the window. [`song`] splits in the background, and
//! [`sound`] plays and listens.
#![windows_subsystem = "windows"]

// A module uses only those above it.
mod mixer;
mod practice;
mod store;

mod song;

mod save;
mod sound;

mod project;

mod ui;

#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use egui::ViewportBuilder;

use sound::System;
use store::Folders;
use ui::App;

/// Opens a song, takes it apart, and lets you sing along.
#[derive(Parser)]
#[command(name = "descant-app", version)]
struct Arguments {
    /// An audio or video file
    song: Option<PathBuf>,
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut app = App::new(Folders::of_user(), Arc::new(System::new()), Box::new(ui::ask));
    arguments.song.into_iter().for_each(|song| app.open(song));
    let icon = eframe::icon_data::from_png_bytes(include_bytes!("../icon.png"));
    let viewport = ViewportBuilder::default()
        .with_title("Descant")
        .with_app_id("descant-app")
        .with_icon(icon.unwrap_or_default())
        .with_inner_size(app.window_size())
        .with_min_inner_size(ui::SMALLEST_WINDOW);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let create: eframe::AppCreator = Box::new(|creation| {
        descant_editor::theme::apply(&creation.egui_ctx);
        Ok(Box::new(app))
    });
    let Err(error) = eframe::run_native("descant-app", options, create) else {
        return ExitCode::SUCCESS;
    };
    let message = format!("Descant cannot open its window: {error}");
    eprintln!("{message}");
    // There the app has no console.
    if cfg!(not(target_os = "linux")) {
        rfd::MessageDialog::new().set_title("Descant").set_description(message).show();
    }
    ExitCode::FAILURE
}

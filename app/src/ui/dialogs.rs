//! The system's file dialogs. They are polled, so that the window goes on while one is open.

use std::path::{Path, PathBuf};
use std::pin::Pin;

use rfd::AsyncFileDialog;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Question {
    Song,
    Folder,
}

pub type Answer = Pin<Box<dyn Future<Output = Option<PathBuf>>>>;
/// Asks a question, starting in a folder.
pub type Dialogs = Box<dyn Fn(Question, Option<&Path>) -> Answer>;

/// Files are recognised by their content, so none is filtered out by its name.
pub fn ask_natively(question: Question, start: Option<&Path>) -> Answer {
    let mut dialog = AsyncFileDialog::new();
    if let Some(start) = start.filter(|it| it.is_dir()) {
        dialog = dialog.set_directory(start);
    }
    Box::pin(async move {
        let picked = match question {
            Question::Song => dialog.set_title("Open a song").pick_file().await,
            Question::Folder => dialog.set_title("Save in this folder").pick_folder().await,
        };
        picked.map(PathBuf::from)
    })
}

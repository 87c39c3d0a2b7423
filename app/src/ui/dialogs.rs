//! File dialogs. They are polled, so that the window goes on while one is open.

use std::path::{Path, PathBuf};
use std::task::{self, Poll, Waker};

use egui::{Align2, Context};
use egui_file::{FileDialog, State};
use rfd::AsyncFileDialog;

/// Windows and macOS have a file dialog. A Linux system may have none, so there the app draws its own.
pub const IS_IN_WINDOW: bool = cfg!(not(any(windows, target_os = "macos")));

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Question {
    Song,
    Folder,
}

/// It is called in every frame until it is ready, with `None` if the user has cancelled.
pub type Answer = Box<dyn FnMut(&Context) -> Poll<Option<PathBuf>>>;
/// Asks a question, starting in a folder.
pub type Dialogs = Box<dyn Fn(Question, &Path) -> Answer>;

impl Question {
    fn title(self) -> &'static str {
        match self {
            Self::Song => "Open a song",
            Self::Folder => "Save in this folder",
        }
    }
}

/// Starts in the nearest folder to `start` that exists. Files are recognised by their content, so
/// none is filtered out by its name.
pub fn ask(question: Question, start: &Path) -> Answer {
    let start = start.ancestors().find(|folder| folder.is_dir()).unwrap_or(start);
    if IS_IN_WINDOW { ask_in_window(question, start) } else { ask_natively(question, start) }
}

fn ask_natively(question: Question, start: &Path) -> Answer {
    let dialog = AsyncFileDialog::new().set_directory(start).set_title(question.title());
    let mut picking = Box::pin(async move {
        match question {
            Question::Song => dialog.pick_file().await,
            Question::Folder => dialog.pick_folder().await,
        }
    });
    Box::new(move |_| {
        let picked = picking.as_mut().poll(&mut task::Context::from_waker(Waker::noop()));
        picked.map(|file| file.map(PathBuf::from))
    })
}

fn ask_in_window(question: Question, start: &Path) -> Answer {
    let dialog = match question {
        Question::Song => FileDialog::open_file().show_new_folder(false),
        Question::Folder => FileDialog::select_folder()
            .open_button_text("Choose".into())
            .file_label_text("New folder's name:".into())
            .show_files_filter(Box::new(|_| false)),
    };
    let mut dialog = dialog
        .initial_path(start)
        .title(question.title())
        .show_rename(false)
        .anchor(Align2::CENTER_CENTER, [0.0, 0.0])
        .default_size([620.0, 420.0]);
    dialog.open();
    Box::new(move |context| match dialog.show(context).state() {
        State::Open => Poll::Pending,
        State::Selected => Poll::Ready(dialog.path().map(PathBuf::from)),
        State::Closed | State::Cancelled => Poll::Ready(None),
    })
}

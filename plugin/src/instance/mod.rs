//! What the threads of one instance share, and the loading of models.

mod background;
mod loader;
mod models;
mod shared;

pub use background::BackgroundThread;
pub use loader::{AudioHandle, Loader};
pub use shared::Shared;

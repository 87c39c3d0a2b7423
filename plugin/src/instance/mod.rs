//! What the threads of one instance share, and the loading of models.

mod background;
mod loader;
mod models;
mod scale;
mod shared;

pub use background::BackgroundThread;
pub use loader::{AudioHandle, Loader};
pub use scale::AtomicTonality;
pub use shared::Shared;

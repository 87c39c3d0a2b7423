//! What the threads of one instance share, and the loading of models.

mod background;
mod changes;
mod loader;
mod models;
mod project;
mod scale;
mod shared;

pub use background::BackgroundThread;
pub use loader::{AudioHandle, Loader};
pub use project::Call;
pub use scale::AtomicTonality;
pub use shared::Shared;

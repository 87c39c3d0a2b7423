//! Tests of the trainer as a whole.

mod bench;
mod export;
mod pytorch;
mod recipes;
mod runs;

use crate::recipe::Recipe;

/// Parses a recipe made of a minimal header and these TOML tables.
fn recipe(tables: &str) -> Recipe {
    Recipe::parse(&format!("version = 1\nname = \"Test\"\n{tables}")).unwrap()
}

//! Tests of the trainer as a whole.

mod export;
mod recipes;
mod runs;

use crate::recipe::Recipe;

/// A recipe with these tables.
fn recipe(tables: &str) -> Recipe {
    Recipe::parse(&format!("version = 1\nname = \"Test\"\n{tables}")).unwrap()
}

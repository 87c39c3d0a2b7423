//! The width and the colours that the title and the rows share.

use super::canvas::Colour;

pub const WIDTH: u32 = 1600;

pub const INK: Colour = [40, 44, 52];
pub const CURVE: Colour = [196, 64, 0];
pub const LEAD: Colour = [140, 190, 232];
pub const HARMONY: Colour = [188, 204, 150];

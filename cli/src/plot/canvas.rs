//! Rectangles, lines and text on a strip of the picture.

use ab_glyph::{Font, FontRef, ScaleFont, point};
use tiny_skia::{Color, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

pub type Colour = [u8; 3];

pub struct Canvas {
    pixels: Pixmap,
    font: FontRef<'static>,
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

impl Canvas {
    pub fn new(width: u32, height: u32) -> Self {
        let mut pixels = Pixmap::new(width, height).expect("a strip is never empty");
        pixels.fill(Color::WHITE);
        let font = FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR);
        Self { pixels, font: font.expect("the built-in font is valid") }
    }

    /// Fills whole pixels, so that edges are sharp.
    pub fn fill(&mut self, [left, right]: [f32; 2], [top, bottom]: [f32; 2], colour: Colour) {
        let rect = Rect::from_ltrb(left.round(), top.round(), right.round(), bottom.round());
        if let Some(rect) = rect {
            let paint = Paint { anti_alias: false, ..paint(colour) };
            self.pixels.fill_rect(rect, &paint, Transform::identity(), None);
        }
    }

    pub fn line(&mut self, points: &[[f32; 2]], width: f32, colour: Colour) {
        let Some(&[x, y]) = points.first() else { return };
        let mut path = PathBuilder::new();
        path.move_to(x - 0.1, y);
        points.iter().for_each(|&[x, y]| path.line_to(x, y));
        let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
        let stroke = Stroke { width, line_cap, line_join, ..Stroke::default() };
        if let Some(path) = path.finish() {
            self.pixels.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }

    pub fn can_write(&self, text: &str) -> bool {
        text.chars().all(|c| !c.is_control() && self.font.glyph_id(c).0 != 0)
    }

    /// Writes from `x`, with the capitals centred on `y`. Returns where the text ends.
    pub fn text(&mut self, text: &str, [mut x, y]: [f32; 2], size: f32, colour: Colour) -> f32 {
        let (font, width) = (self.font.as_scaled(size), self.pixels.width() as usize);
        for character in text.chars() {
            let mut glyph = font.scaled_glyph(character);
            glyph.position = point(x.round(), (y + 0.31 * size).round());
            x += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, cover| {
                let (column, row) =
                    (corner.x as i64 + i64::from(right), corner.y as i64 + i64::from(down));
                let inside = row >= 0 && (0..width as i64).contains(&column);
                let pixel = inside.then(|| row as usize * width + column as usize);
                let pixel =
                    pixel.and_then(|pixel| self.pixels.data_mut().chunks_exact_mut(4).nth(pixel));
                for (old, new) in pixel.into_iter().flatten().zip(colour) {
                    let (from, to) = (f32::from(*old), f32::from(new));
                    *old = (from + (to - from) * cover.min(1.0)) as u8;
                }
            });
        }
        x
    }

    /// Red, green and blue, row after row.
    pub fn into_rgb(self) -> Vec<u8> {
        let pixels = self.pixels.data().chunks_exact(4);
        pixels.map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect::<Vec<_>>().into_flattened()
    }
}

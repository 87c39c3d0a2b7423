//! Draws egui's triangles without a GPU, blending as its OpenGL painter does.

use std::collections::HashMap;

use egui::epaint::{Primitive, Vertex};
use egui::{
    ColorImage, Context, FullOutput, ImageData, Pos2, Rect, TextureId, TexturesDelta, pos2,
};
use egui_kittest::TestRenderer;
use image::{Rgba, RgbaImage};

#[derive(Default)]
pub struct Rasteriser {
    textures: HashMap<TextureId, ColorImage>,
}

impl TestRenderer for Rasteriser {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        for (id, changes) in delta.set.drain() {
            for change in changes {
                let ImageData::Color(patch) = change.image;
                let Some([left, top]) = change.pos else {
                    self.textures.insert(id, (*patch).clone());
                    continue;
                };
                let texture = self.textures.get_mut(&id).unwrap();
                for (index, &pixel) in patch.pixels.iter().enumerate() {
                    texture[(left + index % patch.width(), top + index / patch.width())] = pixel;
                }
            }
        }
        delta.free.clear();
    }

    fn render(&mut self, context: &Context, output: &FullOutput) -> Result<RgbaImage, String> {
        let scale = context.pixels_per_point();
        let screen = context.content_rect() * scale;
        let (width, height) = (screen.width().round() as u32, screen.height().round() as u32);
        let mut image = RgbaImage::from_pixel(width, height, Rgba([0, 0, 0, 255]));
        for clipped in context.tessellate(output.shapes.clone(), scale) {
            let Primitive::Mesh(mesh) = clipped.primitive else { continue };
            let clip = (clipped.clip_rect * scale).intersect(screen);
            for indices in mesh.indices.chunks(3) {
                let corners = [0, 1, 2].map(|corner| mesh.vertices[indices[corner] as usize]);
                let corners = corners.map(|corner| Vertex { pos: corner.pos * scale, ..corner });
                fill(&mut image, clip, corners, &self.textures[&mesh.texture_id]);
            }
        }
        Ok(image)
    }
}

fn area(a: Pos2, b: Pos2, [x, y]: [f64; 2]) -> f64 {
    let [ax, ay, bx, by] = [a.x, a.y, b.x, b.y].map(f64::from);
    (bx - ax) * (y - ay) - (by - ay) * (x - ax)
}

fn fill(image: &mut RgbaImage, clip: Rect, corners: [Vertex; 3], texture: &ColorImage) {
    let [a, b, c] = corners.map(|corner| corner.pos);
    let whole = area(a, b, [c.x.into(), c.y.into()]);
    let bounds = Rect::from_points(&[a, b, c]).expand(0.5).intersect(clip);
    for y in bounds.top().round() as u32..bounds.bottom().round() as u32 {
        for x in bounds.left().round() as u32..bounds.right().round() as u32 {
            // A hair off the pixel's centre, so that it never lies on the edge of two triangles.
            let centre = [f64::from(x) + 0.500_013, f64::from(y) + 0.500_007];
            let weights =
                [(b, c), (c, a), (a, b)].map(|(p, q)| (area(p, q, centre) / whole) as f32);
            if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
                continue;
            }
            let mix = |value: &dyn Fn(&Vertex) -> f32| -> f32 {
                corners.iter().zip(weights).map(|(corner, weight)| weight * value(corner)).sum()
            };
            let texel =
                sample(texture, pos2(mix(&|corner| corner.uv.x), mix(&|corner| corner.uv.y)));
            let colour = [0, 1, 2, 3].map(|i| mix(&|corner| corner.color[i].into()) * texel[i]);
            for (below, above) in image[(x, y)].0.iter_mut().zip(colour).take(3) {
                *below = (above + f32::from(*below) * (1.0 - colour[3] / 255.0)).round() as u8;
            }
        }
    }
}

/// Bilinear, from 0 to 1.
fn sample(texture: &ColorImage, place: Pos2) -> [f32; 4] {
    let [(x, right), (y, down)] = [0, 1].map(|axis| {
        let at = (place[axis] * texture.size[axis] as f32 - 0.5).max(0.0);
        (at as usize, at.fract())
    });
    let texel =
        |x: usize, y: usize| texture[(x.min(texture.width() - 1), y.min(texture.height() - 1))];
    [0, 1, 2, 3].map(|channel| {
        let row =
            |y| egui::lerp(texel(x, y)[channel].into()..=texel(x + 1, y)[channel].into(), right);
        egui::lerp::<f32, f32>(row(y)..=row(y + 1), down) / 255.0
    })
}

//! A drawing as PNG.

use std::collections::HashMap;

use zeno::{Command, Fill, Join, Mask, PathBuilder, Placement, Stroke, Style, Transform};

use super::drawing::{Colour, Drawing, INK, Marker, OUTLINE_WIDTH, Point, Shape};
use super::font::{self, Placed};

/// A solid line is drawn so many pieces at a time, since the rectangle around all of it is mostly empty.
const PIECES: usize = 6;
/// As many pixels as one comparison tests.
const STRETCH: usize = 16;

/// How much of each pixel of a rectangle a shape covers.
type Coverage = (Vec<u8>, Placement);

struct Canvas {
    /// Pixels for each CSS pixel.
    scale: f32,
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
    /// Glyphs already drawn, by character, size, slant and direction.
    glyphs: HashMap<(char, u32, bool, bool), Coverage>,
}

impl Drawing {
    pub fn png(&self, scale: f32, dots_per_inch: f32) -> Result<Vec<u8>, png::EncodingError> {
        let (width, height) =
            ((self.size.0 * scale).round() as usize, (self.size.1 * scale).round() as usize);
        let pixels = vec![[0xff; 3]; width * height];
        let mut canvas = Canvas { scale, width, height, pixels, glyphs: HashMap::new() };
        self.shapes.iter().for_each(|shape| canvas.draw(shape));

        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::FdeflateUltraFast);
        encoder.set_filter(png::Filter::Up);
        let per_metre = (dots_per_inch / 0.0254).round() as u32;
        let (xppu, yppu, unit) = (per_metre, per_metre, png::Unit::Meter);
        encoder.set_pixel_dims(Some(png::PixelDimensions { xppu, yppu, unit }));
        let mut writer = encoder.write_header()?;
        writer.write_image_data(canvas.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}

fn path(points: impl IntoIterator<Item = Point>, scale: f32) -> Vec<Command> {
    let step = |(index, (x, y)): (usize, Point)| {
        let point = [x * scale, y * scale].into();
        if index == 0 { Command::MoveTo(point) } else { Command::LineTo(point) }
    };
    points.into_iter().enumerate().map(step).collect()
}

fn cover<'a>(path: &[Command], style: impl Into<Style<'a>>) -> Coverage {
    Mask::new(path).style(style).render()
}

fn pen<'a>(width: f32) -> Stroke<'a> {
    *Stroke::new(width).join(Join::Bevel)
}

fn marker_coverage(marker: Marker, scale: f32) -> Coverage {
    let mut outline = path(marker.outline((0.0, 0.0)), scale);
    if marker.corners.is_empty() {
        outline.add_circle([0.0, 0.0], marker.radius * scale);
    } else {
        outline.close();
    }
    if marker.is_open {
        cover(&outline, pen(OUTLINE_WIDTH * scale))
    } else {
        cover(&outline, Fill::NonZero)
    }
}

impl Canvas {
    fn draw(&mut self, shape: &Shape) {
        let scale = self.scale;
        match shape {
            Shape::Lines { lines, colour, width, dashes } => {
                let dashes = Vec::from_iter(dashes.iter().map(|length| length * scale));
                let pen = *pen(width * scale).dash(&dashes, 0.0);
                for line in lines {
                    let pieces = if dashes.is_empty() { PIECES } else { line.len().max(1) };
                    for first in (0..line.len().saturating_sub(1)).step_by(pieces) {
                        // One more piece covers the corner.
                        let part = line[first..].iter().copied().take(pieces + 2);
                        self.paint(&cover(&path(part, scale), pen), (0.0, 0.0), *colour, 1.0);
                    }
                }
            }
            Shape::Area { outline, colour, opacity } if outline.len() > 2 => {
                let coverage = cover(&path(outline.iter().copied(), scale), Fill::NonZero);
                self.paint(&coverage, (0.0, 0.0), *colour, *opacity);
            }
            Shape::Area { .. } => {}
            Shape::Markers { centres, marker } => {
                let coverage = marker_coverage(*marker, scale);
                centres
                    .iter()
                    .for_each(|&centre| self.paint(&coverage, centre, marker.colour, 1.0));
            }
            Shape::Text { at: (x, y), text, size, anchor, is_vertical } => {
                let mut glyphs = std::mem::take(&mut self.glyphs);
                let start = -anchor * font::width(text, *size);
                for one in font::placed(text, *size) {
                    let glyph = glyphs
                        .entry((one.character, one.size.to_bits(), one.is_italic, *is_vertical))
                        .or_insert_with(|| glyph_coverage(&one, scale, *is_vertical));
                    let along = start + one.along;
                    let origin = if *is_vertical {
                        (x + one.down, y - along)
                    } else {
                        (x + along, y + one.down)
                    };
                    self.paint(glyph, origin, INK, 1.0);
                }
                self.glyphs = glyphs;
            }
        }
    }

    fn paint(&mut self, (mask, place): &Coverage, (x, y): Point, colour: Colour, opacity: f32) {
        let left = place.left + (x * self.scale).round() as i32;
        let top = place.top + (y * self.scale).round() as i32;
        let opacity = (opacity * 255.0) as u32;
        for (y, row) in (top..).zip(mask.chunks(place.width.max(1) as usize)) {
            let Some(y) = usize::try_from(y).ok().filter(|&y| y < self.height) else { continue };
            let line = self.pixels[y * self.width..][..self.width].get_mut(left.max(0) as usize..);
            let row = row.get((-left).max(0) as usize..).unwrap_or_default();
            // Most of the rectangle around a curve is empty, and is passed over a stretch at a time.
            let stretches = line.unwrap_or_default().chunks_mut(STRETCH).zip(row.chunks(STRETCH));
            let touched = stretches.filter(|(_, row)| **row != [0; STRETCH]);
            let pixels = touched.flat_map(|(line, row)| line.iter_mut().zip(row));
            for (pixel, &covered) in pixels.filter(|(_, covered)| **covered > 0) {
                let share = u32::from(covered) * opacity / 255;
                for (old, new) in pixel.iter_mut().zip(colour) {
                    *old = ((u32::from(*old) * (255 - share) + u32::from(new) * share) / 255) as u8;
                }
            }
        }
    }
}

fn glyph_coverage(one: &Placed, scale: f32, is_vertical: bool) -> Coverage {
    let mut outline = Outline(Vec::new());
    if font::FACE.outline_glyph(font::glyph(one.character), &mut outline).is_none() {
        return Coverage::default();
    }
    // In a font, y grows upward.
    let unit = font::unit(one.size) * scale;
    let lean = if one.is_italic { font::SLANT * unit } else { 0.0 };
    let transform = if is_vertical {
        Transform::new(0.0, -unit, -unit, -lean, 0.0, 0.0)
    } else {
        Transform::new(unit, 0.0, lean, -unit, 0.0, 0.0)
    };
    Mask::new(&outline.0).transform(Some(transform)).render()
}

struct Outline(Vec<Command>);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to([x, y]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to([x, y]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to([x1, y1], [x, y]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.curve_to([x1, y1], [x2, y2], [x, y]);
    }

    fn close(&mut self) {
        self.0.close();
    }
}

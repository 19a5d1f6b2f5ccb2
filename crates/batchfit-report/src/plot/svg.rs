//! A drawing as SVG, with its text as text.

use std::fmt;

use super::drawing::{Colour, Drawing, INK, Marker, OUTLINE_WIDTH, Point, Shape};
use super::font::SUBSCRIPT;
use crate::rich::{self, Style};
use crate::text::escape_markup;

/// Text was measured in the first of these; the second is as wide.
const FONTS: &str = "DejaVu Sans,Verdana,sans-serif";

/// A length to a tenth of a pixel.
struct Length(f32);

impl fmt::Display for Length {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.0.max(0.0) * 10.0).round() as u32 {
            tenths if tenths % 10 == 0 => write!(out, "{}", tenths / 10),
            tenths => write!(out, "{}.{}", tenths / 10, tenths % 10),
        }
    }
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn path(points: impl IntoIterator<Item = Point>) -> String {
    let mut data = String::new();
    for (x, y) in points {
        data += &format!("{}{} {}", if data.is_empty() { 'M' } else { ' ' }, Length(x), Length(y));
    }
    data
}

fn stroke(data: &str, colour: Colour, width: f32, more: &str) -> String {
    let (colour, width) = (hex(colour), Length(width));
    format!("<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{more}/>")
}

fn markers(centres: &[Point], marker: Marker) -> String {
    if marker.corners.is_empty() && marker.is_open {
        let (radius, across) = (Length(marker.radius), Length(2.0 * marker.radius));
        let arc = format!("a{radius} {radius} 0 0 0");
        let ring = |&(x, y): &Point| {
            format!("{}{arc} {across} 0{arc} -{across} 0z", path([(x - marker.radius, y)]))
        };
        return stroke(
            &String::from_iter(centres.iter().map(ring)),
            marker.colour,
            OUTLINE_WIDTH,
            "",
        );
    } else if marker.corners.is_empty() {
        // A line of almost no length with round ends is the shortest way to write a disc.
        let data: String = centres.iter().map(|&centre| path([centre]) + "h.01").collect();
        return stroke(&data, marker.colour, 2.0 * marker.radius, " stroke-linecap=\"round\"");
    }
    let data: String = centres.iter().map(|&centre| path(marker.outline(centre)) + "z").collect();
    if marker.is_open {
        stroke(&data, marker.colour, OUTLINE_WIDTH, "")
    } else {
        format!("<path d=\"{data}\" fill=\"{}\"/>", hex(marker.colour))
    }
}

/// A subscript is moved down and the next text up again, since Word and Firefox ignore `baseline-shift`.
fn spans(text: &str, size: f32) -> String {
    let mut lowered = 0.0;
    let span = |(text, style)| {
        let down = if style == Style::Subscript { SUBSCRIPT.1 * size } else { 0.0 };
        let by = down - std::mem::replace(&mut lowered, down);
        let moved = if by == 0.0 { String::new() } else { format!(" dy=\"{by:.1}\"") };
        let (text, attributes) = (
            escape_markup(text),
            match style {
                Style::Plain => moved,
                Style::Italic => moved + " font-style=\"italic\"",
                Style::Subscript => format!("{moved} font-size=\"{}\"", Length(SUBSCRIPT.0 * size)),
            },
        );
        if attributes.is_empty() { text } else { format!("<tspan{attributes}>{text}</tspan>") }
    };
    rich::runs(text).map(span).collect()
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Lines { lines, colour, width, dashes } => {
            let data: String = lines.iter().map(|line| path(line.iter().copied())).collect();
            let lengths = Vec::from_iter(dashes.iter().map(f32::to_string)).join(" ");
            let pattern = format!(" stroke-dasharray=\"{lengths}\"");
            stroke(&data, *colour, *width, if dashes.is_empty() { "" } else { &pattern })
        }
        Shape::Area { outline, colour, opacity } => {
            let data = path(outline.iter().copied());
            format!("<path d=\"{data}\" fill=\"{}\" fill-opacity=\"{opacity}\"/>", hex(*colour))
        }
        Shape::Markers { centres, marker } => markers(centres, *marker),
        Shape::Text { at, text, size, anchor, is_vertical } => {
            let (x, y) = (Length(at.0), Length(at.1));
            let anchor = match anchor {
                ..0.25 => "",
                ..0.75 => " text-anchor=\"middle\"",
                _ => " text-anchor=\"end\"",
            };
            let turn = is_vertical.then(|| format!(" transform=\"rotate(-90 {x} {y})\""));
            format!(
                "<text x=\"{x}\" y=\"{y}\" font-size=\"{}\"{anchor}{}>{}</text>",
                Length(*size),
                turn.unwrap_or_default(),
                spans(text, *size)
            )
        }
    }
}

impl Drawing {
    pub fn svg(&self) -> String {
        self.sized_svg(false)
    }

    /// `is_for_print` gives its size in millimetres, since drawing programs disagree on the size of a pixel.
    pub fn sized_svg(&self, is_for_print: bool) -> String {
        let (width, height) = (Length(self.size.0), Length(self.size.1));
        let [across, down] = [self.size.0, self.size.1].map(|length| match is_for_print {
            true => format!("{}mm", Length(length / super::PER_MILLIMETRE)),
            false => Length(length).to_string(),
        });
        let elements: String = self.shapes.iter().map(|shape| element(shape) + "\n").collect();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{across}\" height=\"{down}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" \
             font-family=\"{FONTS}\" fill=\"{}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{elements}</svg>\n",
            escape_markup(&rich::plain(&self.description)),
            hex(INK),
        )
    }
}

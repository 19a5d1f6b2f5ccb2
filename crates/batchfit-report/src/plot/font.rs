//! The one font of the plots, for measuring text and for drawing it in PNG.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use crate::text;

pub static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is valid"));

pub fn glyph(character: char) -> GlyphId {
    FACE.glyph_index(character).unwrap_or_default()
}

/// The length of one font unit at this size.
pub fn unit(size: f32) -> f32 {
    size / f32::from(FACE.units_per_em())
}

/// How far a character moves the pen.
pub fn advance(character: char, size: f32) -> f32 {
    match FACE.glyph_index(character).and_then(|glyph| FACE.glyph_hor_advance(glyph)) {
        Some(units) => f32::from(units) * unit(size),
        // A browser will find it in another font, most likely as a square.
        None => size,
    }
}

pub fn width(text: &str, size: f32) -> f32 {
    text.chars().map(|character| advance(character, size)).sum()
}

/// Text that fits `room`: smaller if that is enough, else without its middle, since names
/// often differ only at their ends.
pub fn fitted(text: &str, size: f32, room: f32) -> (String, f32) {
    let text = text::one_line(text);
    let size = (size * room / width(&text, size)).clamp(0.8 * size, size);
    if width(&text, size) <= room + 0.5 {
        return (text, size);
    }
    let half = |characters: &mut dyn Iterator<Item = char>| -> Vec<char> {
        let mut left = (room - advance('…', size)) / 2.0;
        let fits = |&character: &char| {
            left -= advance(character, size);
            left >= 0.0
        };
        characters.take_while(fits).collect()
    };
    let (start, end) = (half(&mut text.chars()), half(&mut text.chars().rev()));
    (start.into_iter().chain(['…']).chain(end.into_iter().rev()).collect(), size)
}

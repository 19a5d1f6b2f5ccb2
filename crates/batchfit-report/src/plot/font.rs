//! The one font of the plots, for measuring text and for drawing it in PNG and PDF.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use crate::rich::{self, Style};
use crate::text;

/// A subscript's size, and how far it stands below the line, as shares of the text's size.
pub const SUBSCRIPT: (f32, f32) = (0.75, 0.2);
/// How far italics lean, for each unit of height.
pub const SLANT: f32 = 0.2;

/// A character in a line of text.
pub struct Placed {
    pub character: char,
    /// From the beginning of the line, and down from it.
    pub along: f32,
    pub down: f32,
    pub size: f32,
    pub is_italic: bool,
}

pub fn placed(text: &str, size: f32) -> impl Iterator<Item = Placed> {
    let characters = rich::runs(text)
        .flat_map(|(run, style)| run.chars().map(move |character| (character, style)));
    characters.scan(0.0, move |pen, (character, style)| {
        let (share, down) = if style == Style::Subscript { SUBSCRIPT } else { (1.0, 0.0) };
        let along = std::mem::replace(pen, *pen + advance(character, share * size));
        Some(Placed {
            character,
            along,
            down: down * size,
            size: share * size,
            is_italic: style == Style::Italic,
        })
    })
}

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
    placed(text, size).map(|one| advance(one.character, one.size)).sum()
}

/// Text that fits `room`: smaller if that is enough, else without its middle, since names
/// often differ only at their ends.
pub fn fitted(text: &str, size: f32, room: f32) -> (String, f32) {
    let text = text::one_line(text);
    let size = (size * room / width(&text, size)).clamp(0.8 * size, size);
    if width(&text, size) <= room + 0.5 {
        return (text, size);
    }
    let text = rich::plain(&text);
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

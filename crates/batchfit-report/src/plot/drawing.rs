//! The few shapes that every plot is made of. Lengths are CSS pixels, and y grows downward.

use super::style::Look;
use crate::result::Mark;

pub type Point = (f32, f32);
pub type Colour = [u8; 3];

pub const INK: Colour = [0x22; 3];
pub const GREY: Colour = [0xa6; 3];
/// The palette of Okabe and Ito, which colour-blind readers can tell apart, without its yellow.
pub const PALETTE: [Colour; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x44, 0x44, 0x44],
];
pub const WHITE: Colour = [0xff; 3];
/// The lengths of dashes and gaps in turn. The first is a solid line, and the second the usual dashed one.
pub const DASHES: [&[f32]; 6] = [
    &[],
    &[5.0, 4.0],
    &[1.5, 2.5],
    &[8.0, 2.5, 1.5, 2.5],
    &[11.0, 4.0],
    &[6.0, 2.0, 1.5, 2.0, 1.5, 2.0],
];
pub const OUTLINE_WIDTH: f32 = 1.3;

#[derive(Debug, Clone)]
pub struct Drawing {
    pub size: Point,
    /// What a screen reader says.
    pub description: String,
    pub shapes: Vec<Shape>,
}

#[derive(Debug, Clone)]
pub enum Shape {
    /// Separate lines in one style.
    Lines {
        lines: Vec<Vec<Point>>,
        colour: Colour,
        width: f32,
        dashes: &'static [f32],
    },
    Area {
        outline: Vec<Point>,
        colour: Colour,
        opacity: f32,
    },
    Markers {
        centres: Vec<Point>,
        marker: Marker,
    },
    /// `anchor` is the share of the text's length that lies before `at`. The text may have [styles](crate::rich).
    Text {
        at: Point,
        text: String,
        size: f32,
        anchor: f32,
        is_vertical: bool,
    },
}

impl Shape {
    pub fn lines(lines: Vec<Vec<Point>>, colour: Colour, width: f32) -> Self {
        Self::Lines { lines, colour, width, dashes: &[] }
    }

    pub fn markers(centres: Vec<Point>, marker: Marker) -> Vec<Self> {
        let layers = marker.behind().into_iter().chain([marker]);
        layers.map(|marker| Self::Markers { centres: centres.clone(), marker }).collect()
    }

    pub fn text(at: Point, text: String, size: f32, anchor: f32) -> Self {
        Self::Text { at, text, size, anchor, is_vertical: false }
    }

    pub fn moved(mut self, (dx, dy): Point) -> Self {
        let shift = |point: &mut Point| *point = (point.0 + dx, point.1 + dy);
        match &mut self {
            Self::Lines { lines, .. } => lines.iter_mut().flatten().for_each(shift),
            Self::Area { outline: points, .. } | Self::Markers { centres: points, .. } => {
                points.iter_mut().for_each(shift);
            }
            Self::Text { at, .. } => shift(at),
        }
        self
    }
}

const SQUARE: &[Point] = &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)];
const DIAMOND: &[Point] = &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)];
const UP: &[Point] = &[(0.0, -1.35), (1.2, 0.8), (-1.2, 0.8)];
const DOWN: &[Point] = &[(0.0, 1.35), (-1.2, -0.8), (1.2, -0.8)];
const CROSS: &[Point] =
    &[(-1.3, -1.3), (1.3, 1.3), (0.0, 0.0), (1.3, -1.3), (-1.3, 1.3), (0.0, 0.0)];

#[derive(Debug, Clone, Copy)]
pub struct Marker {
    /// Its corners, in radii; none for a disc.
    pub corners: &'static [Point],
    pub radius: f32,
    pub colour: Colour,
    /// The colour within an outline, which hides what lies behind.
    pub filling: Option<Colour>,
    pub is_open: bool,
}

/// Groups differ in shape as well as colour, so that they survive a grey printer.
const GROUP_SHAPES: [&[Point]; 4] = [&[], SQUARE, UP, DIAMOND];

pub fn colour(group: usize, look: Look) -> Colour {
    if look == Look::BlackAndWhite { INK } else { PALETTE[group % PALETTE.len()] }
}

/// Markers smaller than this are a cloud, in which neither shapes nor outlines can be told.
const CLOUD: f32 = 1.8;

impl Marker {
    /// The marker for a kind of points; `None` for a line.
    pub fn new(mark: Mark, group: usize, radius: f32, look: Look) -> Option<Self> {
        let (shapes, own) = (GROUP_SHAPES.len(), colour(group, look));
        let (shape, filling) = match look {
            Look::Screen => (group, None),
            Look::Paper => (group, (group >= PALETTE.len()).then_some(WHITE)),
            Look::BlackAndWhite if group >= 2 * shapes => (group, Some(GREY)),
            Look::BlackAndWhite => (group / 2, (group % 2 == 1).then_some(WHITE)),
        };
        let filling = filling.filter(|_| mark == Mark::Points && radius >= CLOUD);
        let (corners, colour, is_open) = match mark {
            // A black line must show on it.
            Mark::Points if radius < CLOUD && look == Look::BlackAndWhite => (&[][..], GREY, false),
            Mark::Points => (GROUP_SHAPES[shape % shapes], own, filling.is_some()),
            Mark::Unused => (&[][..], GREY, false),
            Mark::Flagged => (CROSS, INK, true),
            Mark::Below => (DOWN, own, true),
            Mark::Above => (UP, own, true),
            Mark::Line | Mark::Dashed => return None,
        };
        let radius = match filling {
            Some(_) => radius - 0.3 * OUTLINE_WIDTH,
            None if is_open => radius.max(3.0),
            None => radius,
        };
        Some(Self { corners, radius, colour, filling, is_open })
    }

    /// What is drawn first, if it has a filling.
    fn behind(self) -> Option<Self> {
        Some(Self { colour: self.filling?, filling: None, is_open: false, ..self })
    }

    pub fn outline(self, (x, y): Point) -> impl Iterator<Item = Point> {
        self.corners.iter().map(move |(dx, dy)| (x + dx * self.radius, y + dy * self.radius))
    }
}

/// Without colour, lines that have a name of their own differ in their dashes.
pub fn dashes(mark: Mark, group: usize, is_named: bool, look: Look) -> &'static [f32] {
    match mark {
        Mark::Dashed => DASHES[1],
        _ if is_named && look == Look::BlackAndWhite => DASHES[group % DASHES.len()],
        _ => &[],
    }
}

//! The few shapes that every plot is made of. Lengths are CSS pixels, and y grows downward.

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
/// The lengths of a dash and a gap.
pub const DASHES: [f32; 2] = [5.0, 4.0];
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
        is_dashed: bool,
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
    /// `anchor` is the share of the text's length that lies before `at`.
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
        Self::Lines { lines, colour, width, is_dashed: false }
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
    pub is_open: bool,
}

/// Groups differ in shape as well as colour, so that they survive a grey printer.
const GROUP_SHAPES: [&[Point]; 4] = [&[], SQUARE, UP, DIAMOND];

pub fn colour(group: usize) -> Colour {
    PALETTE[group % PALETTE.len()]
}

impl Marker {
    /// The marker for a kind of points; `None` for a line.
    pub fn new(mark: Mark, group: usize, radius: f32) -> Option<Self> {
        let own_shape = GROUP_SHAPES[group % GROUP_SHAPES.len()];
        let (corners, colour, is_open) = match mark {
            Mark::Points => (own_shape, colour(group), false),
            Mark::Unused => (&[][..], GREY, false),
            Mark::Flagged => (CROSS, INK, true),
            Mark::Below => (DOWN, colour(group), true),
            Mark::Above => (UP, colour(group), true),
            Mark::Line | Mark::Dashed => return None,
        };
        Some(Self {
            corners,
            radius: if is_open { radius.max(3.0) } else { radius },
            colour,
            is_open,
        })
    }

    pub fn outline(self, (x, y): Point) -> impl Iterator<Item = Point> {
        self.corners.iter().map(move |(dx, dy)| (x + dx * self.radius, y + dy * self.radius))
    }
}

//! One pair of axes with its series.

use super::drawing::{Colour, Drawing, INK, Marker, PALETTE, Point, Shape, colour, dashes};
use super::scale::Scale;
use super::style::Look;
use super::{font, legend, thin};
use crate::result::{Axis, Mark, Panel, Series};
use crate::text;

/// How many groups have a colour of their own. The last is dark grey, and suits guide lines.
pub const GROUPS: usize = PALETTE.len();
pub const LINE_WIDTH: f32 = 1.6;
const TITLE_SIZE: f32 = 12.5;
const LABEL_SIZE: f32 = 12.0;
const TICK_SIZE: f32 = 10.5;
const TICK_LENGTH: f32 = 4.0;
/// Half the width of the end of an error bar.
const CAP: f32 = 2.5;
const GRID: Colour = [0xeb; 3];
const BAND_OPACITY: f32 = 0.16;

/// The plotting area, and the scales that fill it.
struct Frame {
    left: f32,
    right: f32,
    top: f32,
    bottom: f32,
    x: Scale,
    y: Scale,
    look: Look,
}

pub fn draw(panel: &Panel, size: Point, has_own_legend: bool, look: Look) -> Drawing {
    let all = |part: fn(&Series) -> &[f64]| panel.series.iter().flat_map(part).copied();
    let limits = |of_points: bool| {
        let series = panel.series.iter().filter(move |series| is_line(series) != of_points);
        series.flat_map(|series| series.lower.iter().chain(&series.upper)).copied()
    };
    let x = Scale::new(&panel.x, all(|series| &series.x), std::iter::empty());
    let y = Scale::new(&panel.y, all(|series| &series.y).chain(limits(true)), limits(false));

    let y_ticks = y.ticks(&panel.y, (size.1 / 36.0) as usize);
    let left = 30.0 + widest(&y_ticks).max(20.0);
    let top = if panel.title.is_empty() { 10.0 } else { 26.0 };
    let mut frame = Frame { left, right: size.0 - 14.0, top, bottom: size.1 - 42.0, x, y, look };

    let (title, title_size) = font::fitted(&panel.title, TITLE_SIZE, size.0 - left - 4.0);
    let mut shapes = Vec::from_iter(
        (!title.is_empty()).then(|| Shape::text((left, 18.0), title, title_size, 0.0)),
    );
    let keys = if has_own_legend { legend::keys(std::slice::from_ref(panel)) } else { Vec::new() };
    let legend =
        legend::draw(&keys, size.0 - left, look).filter(|legend| legend.size.1 < size.1 / 3.0);
    if let Some(legend) = legend {
        shapes.extend(legend.shapes.into_iter().map(|shape| shape.moved((left, top - 3.0))));
        frame.top += legend.size.1;
    }
    shapes.extend(frame.axes(&frame.x_ticks(&panel.x), &y_ticks));
    shapes.extend(frame.labels(panel, size));
    shapes.extend(panel.series.iter().filter_map(|series| frame.spread(series)));
    let radius = marker_radius(panel, size, look);
    shapes.extend(panel.series.iter().flat_map(|series| frame.series(series, radius)));

    let description = format!("{} {} against {}", panel.title, panel.y.label, panel.x.label);
    Drawing { size, description: description.trim().to_owned(), shapes }
}

fn is_line(series: &Series) -> bool {
    matches!(series.mark, Mark::Line | Mark::Dashed)
}

fn widest(ticks: &[(f32, String)]) -> f32 {
    ticks.iter().map(|(_, label)| font::width(label, TICK_SIZE)).fold(0.0, f32::max)
}

/// Markers shrink as they crowd.
fn marker_radius(panel: &Panel, size: Point, look: Look) -> f32 {
    let count: usize = panel.series.iter().filter(|s| !is_line(s)).map(|s| s.x.len()).sum();
    // On paper their shapes tell the series apart.
    let crowding = if look == Look::Screen { 18.0 } else { 9.0 };
    (size.0 / (count as f32).sqrt() / crowding)
        .clamp(1.0, if look == Look::Screen { 3.2 } else { 2.9 })
}

impl Frame {
    fn across(&self, fraction: f32) -> f32 {
        self.left + fraction * (self.right - self.left)
    }

    fn up(&self, fraction: f32) -> f32 {
        self.bottom - fraction * (self.bottom - self.top)
    }

    fn place(&self, (&x, &y): (&f64, &f64)) -> Option<Point> {
        Some((self.across(self.x.fraction(x)?), self.up(self.y.fraction(y)?)))
    }

    /// Like `place`, but a limit at or below zero runs off the foot of a logarithmic axis.
    fn place_limit(&self, (&x, &y): (&f64, &f64)) -> Option<Point> {
        Some((self.across(self.x.fraction(x)?), self.up(self.y.fraction(y).unwrap_or(0.0))))
    }

    /// As many ticks as leave room between their labels.
    fn x_ticks(&self, axis: &Axis) -> Vec<(f32, String)> {
        let length = self.right - self.left;
        let mut ticks = Vec::new();
        for most in (2..=(length / 36.0) as usize).rev() {
            ticks = self.x.ticks(axis, most.min(10));
            ticks.iter_mut().for_each(|tick| tick.1 = font::fitted(&tick.1, TICK_SIZE, 90.0).0);
            let needed = widest(&ticks) + 8.0;
            if ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length >= needed) {
                break;
            }
        }
        ticks
    }

    fn axes(&self, x_ticks: &[(f32, String)], y_ticks: &[(f32, String)]) -> Vec<Shape> {
        let Self { left, right, top, bottom, .. } = *self;
        let mut grid = Vec::new();
        let mut rules =
            vec![vec![(left, top), (left, bottom + 0.5)], vec![(left, bottom), (right, bottom)]];
        let mut shapes = Vec::new();
        for (fraction, label) in x_ticks {
            let x = self.across(*fraction);
            grid.push(vec![(x, top), (x, bottom)]);
            rules.push(vec![(x, bottom), (x, bottom + TICK_LENGTH)]);
            let centre = x.min(right + 13.0 - font::width(label, TICK_SIZE) / 2.0);
            shapes.push(Shape::text((centre, bottom + 16.0), label.clone(), TICK_SIZE, 0.5));
        }
        for (fraction, label) in y_ticks {
            let y = self.up(*fraction);
            grid.push(vec![(left, y), (right, y)]);
            rules.push(vec![(left - TICK_LENGTH, y), (left, y)]);
            shapes.push(Shape::text((left - 7.0, y + 3.7), label.clone(), TICK_SIZE, 1.0));
        }
        shapes.extend((self.look == Look::Screen).then(|| Shape::lines(grid, GRID, 1.0)));
        shapes.push(Shape::lines(rules, INK, 1.0));
        shapes
    }

    fn labels(&self, panel: &Panel, (width, height): Point) -> [Shape; 2] {
        let label = |axis: &Axis, at: Point, room: f32, is_vertical| {
            let label = text::with_unit(&axis.label, &axis.unit);
            let (text, size) = font::fitted(&label, LABEL_SIZE, 2.0 * room - 4.0);
            Shape::Text { at, text, size, anchor: 0.5, is_vertical }
        };
        let (centre, middle) = (self.across(0.5), self.up(0.5));
        [
            label(&panel.x, (centre, self.bottom + 33.0), width - centre, false),
            label(&panel.y, (15.0, middle), middle.min(height - middle), true),
        ]
    }

    /// A line's band, or the error bars of points.
    fn spread(&self, series: &Series) -> Option<Shape> {
        if series.lower.is_empty() || series.upper.is_empty() {
            return None;
        }
        let edge = |limits: &[f64]| -> Vec<Point> {
            series.x.iter().zip(limits).filter_map(|point| self.place_limit(point)).collect()
        };
        let (lower, upper, colour) =
            (edge(&series.lower), edge(&series.upper), colour(series.group, self.look));
        Some(if is_line(series) {
            let outline = thin::line(lower).into_iter().chain(thin::line(upper).into_iter().rev());
            Shape::Area { outline: outline.collect(), colour, opacity: BAND_OPACITY }
        } else {
            let bars = lower.iter().zip(&upper).step_by(lower.len() / 1000 + 1);
            let cap = |(x, y): Point| vec![(x - CAP, y), (x + CAP, y)];
            let bars = bars.filter(|(from, to)| from != to);
            Shape::lines(
                bars.flat_map(|(&from, &to)| [vec![from, to], cap(from), cap(to)]).collect(),
                colour,
                0.9,
            )
        })
    }

    fn series(&self, series: &Series, radius: f32) -> Vec<Shape> {
        let (&Series { mark, group, .. }, look) = (series, self.look);
        let points = series.x.iter().zip(&series.y).filter_map(|point| self.place(point)).collect();
        match Marker::new(mark, group, radius, look) {
            Some(marker) => Shape::markers(thin::markers(points), marker),
            None => {
                let is_thin = mark == Mark::Dashed || look != Look::Screen;
                let width = if is_thin { 0.75 * LINE_WIDTH } else { LINE_WIDTH };
                let (lines, dashes) =
                    (vec![thin::line(points)], dashes(mark, group, !series.label.is_empty(), look));
                vec![Shape::Lines { lines, colour: colour(group, look), width, dashes }]
            }
        }
    }
}

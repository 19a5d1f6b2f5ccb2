//! The key to a figure's series.

use super::drawing::{Drawing, Marker, Shape, colour, dashes};
use super::font;
use super::panel::{GROUPS, LINE_WIDTH};
use super::style::Look;
use crate::result::{Mark, Panel};

const TEXT_SIZE: f32 = 11.0;
const ROW_HEIGHT: f32 = 16.0;
const GAP: f32 = 14.0;
/// The width of the sample of a marker, of a line, and of a line that only its dashes tell from others.
const SAMPLE_WIDTHS: [f32; 3] = [10.0, 14.0, 28.0];
/// Beyond this many, styles repeat and a legend would mislead.
const MOST_KEYS: usize = 28;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Key<'a> {
    label: &'a str,
    mark: Mark,
    group: usize,
}

/// The named series of these panels, each once.
pub fn keys(panels: &[Panel]) -> Vec<Key<'_>> {
    let mut keys = Vec::new();
    let series = panels.iter().flat_map(|panel| &panel.series);
    for series in series.filter(|series| !series.label.is_empty() && !series.x.is_empty()) {
        let group = if is_remark(series.mark) { GROUPS - 1 } else { series.group };
        let key = Key { label: &series.label, mark: series.mark, group };
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys.sort_by_key(|key| is_remark(key.mark));
    keys
}

/// Whether a mark says something about a reading, whatever its group.
fn is_remark(mark: Mark) -> bool {
    matches!(mark, Mark::Unused | Mark::Flagged | Mark::Below | Mark::Above)
}

/// One legend for all panels, unless the same style means different things in different panels.
pub fn shared_keys(panels: &[Panel]) -> Option<Vec<Key<'_>>> {
    let keys = keys(panels);
    let is_ambiguous =
        |a: &Key| keys.iter().any(|b| (a.mark, a.group) == (b.mark, b.group) && a != b);
    (panels.len() == 1 || !keys.iter().any(is_ambiguous)).then_some(keys)
}

/// The keys in rows of at most this width.
pub fn draw(keys: &[Key], width: f32, look: Look) -> Option<Drawing> {
    if keys.is_empty() || keys.len() > MOST_KEYS {
        return None;
    }
    let mut shapes = Vec::new();
    let (mut left, mut middle) = (0.0, ROW_HEIGHT / 2.0);
    let sample = match keys.iter().any(|key| matches!(key.mark, Mark::Line | Mark::Dashed)) {
        true => SAMPLE_WIDTHS[1 + usize::from(look == Look::BlackAndWhite)],
        false => SAMPLE_WIDTHS[0],
    };
    let labels = Vec::from_iter(
        keys.iter().map(|key| font::fitted(key.label, TEXT_SIZE, width - 2.0 * sample)),
    );
    let length = |(label, size): &(String, f32)| sample + 4.0 + font::width(label, *size);
    // Keys that take several rows stand in columns, as wide as a usual one.
    let mut lengths = Vec::from_iter(labels.iter().map(length));
    lengths.sort_by(f32::total_cmp);
    let is_one_row = lengths.iter().map(|length| length + GAP).sum::<f32>() <= width + GAP;
    let pitch = lengths[(lengths.len() - 1) * 2 / 3] + GAP;
    for (key, fitted) in keys.iter().zip(labels) {
        let (length, (label, size)) = (length(&fitted), fitted);
        if left > 0.0 && left + length > width {
            (left, middle) = (0.0, middle + ROW_HEIGHT);
        }
        match Marker::new(key.mark, key.group, 3.2, look) {
            Some(marker) => {
                shapes.extend(Shape::markers(vec![(left + sample / 2.0, middle)], marker))
            }
            None => shapes.push(Shape::Lines {
                lines: vec![vec![(left, middle), (left + sample, middle)]],
                colour: colour(key.group, look),
                width: LINE_WIDTH,
                dashes: dashes(key.mark, key.group, true, look),
            }),
        }
        shapes.push(Shape::text((left + sample + 4.0, middle + 4.0), label, size, 0.0));
        left +=
            if is_one_row { length + GAP } else { ((length + GAP / 2.0) / pitch).ceil() * pitch };
    }
    Some(Drawing {
        size: (width, middle + ROW_HEIGHT / 2.0),
        description: "Legend".to_owned(),
        shapes,
    })
}

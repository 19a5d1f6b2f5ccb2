//! The key to a figure's series.

use super::drawing::{DASHES, Drawing, Marker, Shape, colour};
use super::font;
use super::panel::{GROUPS, LINE_WIDTH};
use crate::result::{Mark, Panel};

const TEXT_SIZE: f32 = 11.0;
const ROW_HEIGHT: f32 = 17.0;
const SAMPLE_WIDTH: f32 = 2.0 * DASHES[0] + DASHES[1];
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
pub fn draw(keys: &[Key], width: f32) -> Option<Drawing> {
    if keys.is_empty() || keys.len() > MOST_KEYS {
        return None;
    }
    let mut shapes = Vec::new();
    let (mut left, mut middle) = (0.0, ROW_HEIGHT / 2.0);
    for key in keys {
        let (label, size) = font::fitted(key.label, TEXT_SIZE, width - 2.0 * SAMPLE_WIDTH);
        let length = SAMPLE_WIDTH + 4.0 + font::width(&label, size);
        if left > 0.0 && left + length > width {
            (left, middle) = (0.0, middle + ROW_HEIGHT);
        }
        shapes.push(match Marker::new(key.mark, key.group, 3.2) {
            Some(marker) => {
                Shape::Markers { centres: vec![(left + SAMPLE_WIDTH / 2.0, middle)], marker }
            }
            None => Shape::Lines {
                lines: vec![vec![(left, middle), (left + SAMPLE_WIDTH, middle)]],
                colour: colour(key.group),
                width: LINE_WIDTH,
                is_dashed: key.mark == Mark::Dashed,
            },
        });
        shapes.push(Shape::text((left + SAMPLE_WIDTH + 4.0, middle + 4.0), label, size, 0.0));
        left += length + 14.0;
    }
    Some(Drawing {
        size: (width, middle + ROW_HEIGHT / 2.0),
        description: "Legend".to_owned(),
        shapes,
    })
}

//! Leaves out what would be drawn on top of something else, so that a million readings plot as
//! quickly as a thousand. Extremes and strays always stay.

use std::collections::HashSet;

use super::drawing::Point;

/// A series with no more points than this is drawn as it is.
const FEW: usize = 300;
pub const MOST_MARKERS: usize = 2500;

/// One point from each cell of a grid that is as fine as the limit on markers allows.
pub fn markers(mut points: Vec<Point>) -> Vec<Point> {
    if points.len() > FEW {
        scramble(&mut points);
    }
    let mut cell = 1.0;
    let mut most = FEW;
    while points.len() > most {
        let mut taken = HashSet::new();
        points.retain(|(x, y)| taken.insert(((x / cell) as i32, (y / cell) as i32)));
        cell *= 1.5;
        most = MOST_MARKERS;
    }
    points
}

/// In the order of time, each cell would keep its leftmost point, and a cloud would look striped.
fn scramble(points: &mut [Point]) {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    for index in 1..points.len() {
        let drawn = (index as u64).pow(2).wrapping_mul(GOLDEN_RATIO) >> 32;
        points.swap(index, drawn as usize % (index + 1));
    }
}

/// The first, highest, lowest and last point of each stretch within one column of pixels.
pub fn line(points: Vec<Point>) -> Vec<Point> {
    if points.len() <= FEW {
        return points;
    }
    let mut kept = Vec::new();
    for stretch in points.chunk_by(|a, b| a.0 as i32 == b.0 as i32) {
        let height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let extremes = [(0..stretch.len()).min_by(height), (0..stretch.len()).max_by(height)];
        let mut chosen: Vec<_> =
            extremes.into_iter().flatten().chain([0, stretch.len() - 1]).collect();
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|index| stretch[index]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_stray_among_a_million_readings_survives() {
        let wave = |i: i32| (i as f32 * 3e-4, 100.0 + 20.0 * (i as f32 * 0.7).sin());
        let mut points: Vec<Point> = (0..1_000_000).map(wave).collect();
        points[654_321].1 = 5.0;
        for thinned in [markers(points.clone()), line(points.clone())] {
            assert!(thinned.len() <= MOST_MARKERS);
            assert!(thinned.contains(&points[654_321]));
        }
    }
}

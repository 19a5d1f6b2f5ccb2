//! The readings as points that can be picked.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

use crate::present::legend;
use crate::study::LoadedStudy;
use crate::wording::{quantity, titled};

/// Of a signal with more readings, an even choice of so many is shown.
const MOST_POINTS: usize = 4000;

#[derive(Serialize)]
struct Point<'a> {
    x: f64,
    y: f64,
    is_below: bool,
    words: String,
    /// What names it in an exclusion: its time, and its file and row if that is not enough.
    time: Option<String>,
    row: Option<(&'a str, u32)>,
    /// The exclusion that leaves it out.
    entry: Option<usize>,
}

pub fn of(loaded: &LoadedStudy) -> Vec<Value> {
    let (LoadedStudy { dataset, units, model, .. }, across) = (loaded, loaded.horizontal_axis());
    let (names, sets) = (legend::quantities(loaded), legend::replicates(loaded, &[]));
    let set_of = HashMap::<_, _>::from_iter(
        sets.iter()
            .enumerate()
            .flat_map(|(index, set)| set.runs.iter().map(move |run| (run, index))),
    );
    let axis = |name: &str| titled(names.get(name).map_or(name, String::as_str), units.label(name));
    let plot = |name: &String| {
        let x_of = |time: f64, inputs: Option<&Vec<f64>>| {
            inputs.and_then(|all| all.first().copied()).unwrap_or(time)
        };
        let stride = loaded.readings(name).count().div_ceil(MOST_POINTS).max(1);
        let fitted = loaded.readings(name).step_by(stride).map(|one| {
            let inputs = one.condition.map(|row| &dataset.conditions[row as usize].values);
            (
                &dataset.runs[one.run as usize],
                x_of(one.time, inputs),
                one.value,
                one.below_limit,
                one.origin,
                None,
            )
        });
        let excluded = dataset.excluded_readings.iter().filter(|one| one.signal == *name);
        let excluded = excluded.clone().step_by(excluded.count().div_ceil(MOST_POINTS).max(1));
        let excluded = excluded.map(|one| {
            (
                &one.run,
                x_of(one.time, Some(&one.inputs)),
                one.value,
                one.below_limit,
                one.origin,
                Some(one.entry),
            )
        });
        let mut runs = IndexMap::<&String, Vec<Point>>::new();
        for (run, x, y, is_below, origin, entry) in fitted.chain(excluded) {
            let row = origin.row;
            let (sign, value) =
                (if is_below { "below " } else { "" }, quantity(y, units.label(name)));
            let words =
                format!("{sign}{value} at {}, row {row}", quantity(x, across.unit.as_ref()));
            let time = Some(
                format!("{x} {}", across.unit.as_deref().unwrap_or_default()).trim_end().to_owned(),
            );
            let (time, row) =
                (time.filter(|_| model.is_timed()), Some((loaded.file_name(origin), row)));
            runs.entry(run).or_default().push(Point { x, y, is_below, words, time, row, entry });
        }
        for points in runs.values_mut() {
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            // A time still names its reading after rows have been added above it.
            for alike in points
                .chunk_by_mut(|a, b| a.x == b.x)
                .filter(|alike| alike.len() == 1 && model.is_timed())
            {
                alike[0].row = None;
            }
        }
        let run = |(run, points): (&&String, &Vec<Point>)| json!({ "run": run, "set": set_of.get(run), "points": points });
        json!({
            "signal": name,
            "name": names.get(name).unwrap_or(name),
            "x": axis(&across.label),
            "y": axis(name),
            "is_thinned": stride > 1,
            "sets": Value::from_iter(sets.iter().map(|set| [&*set.group, &set.label].join(", ").trim_matches([',', ' ']).to_owned())),
            "runs": Value::from_iter(runs.iter().map(run)),
        })
    };
    dataset.signals.iter().map(|signal| plot(&signal.name)).collect()
}

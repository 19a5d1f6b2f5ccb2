//! R² and RMSE of each signal, which reviewers ask for.

use indexmap::IndexMap;

use crate::grid::{Column, Entry, Grid};
use crate::naming::capitalised;
use crate::number::Number;
use crate::result::{Analysis, Curve};

const NOTE: &str = "Each run is set against its own fitted curve; readings below a detection limit are not counted. \
    R² does not prove a model: it is near 1 for any curve that follows the rise or fall, even where the constants are \
    wrong or not determined. The residuals and the intervals tell more.";

/// A name and a unit.
type Signal<'a> = (&'a String, &'a Option<String>);

pub fn table(analysis: &Analysis) -> Grid {
    let mut signals = IndexMap::<_, Vec<(f64, f64)>>::new();
    for Curve { y, readings, .. } in analysis.curves.iter().filter(|curve| !curve.held_out) {
        let each = readings
            .measured
            .iter()
            .zip(&readings.predicted)
            .zip(readings.mask(&readings.below_limit));
        let measured =
            each.filter(|one| !one.1).map(|((&measured, &predicted), _)| (measured, predicted));
        signals.entry((&y.label, &y.unit)).or_default().extend(measured);
    }
    signals.retain(|_, pairs| !pairs.is_empty());
    let row = |(&(signal, unit), pairs): (&Signal, &Vec<(f64, f64)>)| {
        let count = pairs.len() as f64;
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / count;
        let missed: f64 =
            pairs.iter().map(|(measured, predicted)| (measured - predicted).powi(2)).sum();
        let total: f64 = pairs.iter().map(|pair| (pair.0 - mean).powi(2)).sum();
        let (share, error) = (1.0 - missed / total, (missed / count).sqrt());
        vec![
            Entry::text(signal),
            Entry::text(
                analysis.quantities.get(signal).map(|words| capitalised(words)).unwrap_or_default(),
            ),
            Entry::plain(Some(count)),
            if share.is_finite() { Entry::Number(Number::at(share, -4)) } else { Entry::Empty },
            if error.is_finite() {
                Entry::Number(Number::significant(error, 3))
            } else {
                Entry::Empty
            },
            Entry::text(crate::text::unit(unit).unwrap_or_default()),
        ]
    };
    let columns = ["Signal", "Quantity", "Readings", "R²", "RMSE", "Unit"].map(Column::new).into();
    Grid::new("goodness-of-fit", "Goodness of fit", columns, signals.iter().map(row).collect())
        .compact()
        .with_note(NOTE)
}

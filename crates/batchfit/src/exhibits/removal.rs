//! Removal efficiency and rate, for a model of the effluent from the feed and the retention time.

use batchfit_report::result::{Analysis, Axis, Cell, Figure, Heading, Mark, Panel, Series};

use super::Subject;
use super::steady::{Row, table};
use crate::failure::Failure;

/// Where a row holds the feed, the retention time and the model's effluent.
pub struct Removal {
    feed: usize,
    retention: usize,
    effluent: usize,
    /// The effluent in the unit of the feed, for 1 in its own.
    to_feed: f64,
}

impl Removal {
    pub fn of(subject: &Subject<'_>, outputs: &[&str]) -> Option<Self> {
        let loaded = subject.experiment.loaded;
        let input = |name: &str| loaded.model.file().inputs.iter().position(|input| input == name);
        Some(Self {
            feed: input("S_feed")?,
            retention: input("HRT")?,
            effluent: outputs.iter().position(|&name| name == "S")?,
            to_feed: loaded.units.role("S").factor / loaded.units.role("S_feed").factor,
        })
    }

    /// The efficiency in percent and the rate, (S_feed − S)/HRT, for an effluent S.
    fn performance(&self, row: &Row<'_>, effluent: f64) -> [f64; 2] {
        let feed = row.condition.values[self.feed];
        let removed = feed - effluent * self.to_feed;
        [100.0 * removed / feed, removed / row.condition.values[self.retention]]
    }

    pub fn add(
        &self,
        subject: &Subject<'_>,
        rows: &[Row<'_>],
        analysis: &mut Analysis,
    ) -> Result<(), Failure> {
        let rate_unit = subject.experiment.conversion(Some("S_feed/HRT"))?.label();
        let predicted = |row: &Row<'_>| row.outputs[self.effluent];
        let measured = |row: &Row<'_>| row.effluent.unwrap_or(f64::NAN);
        let mut columns = vec![subject.heading("Feed", "S_feed"), subject.heading("HRT", "HRT")];
        let kinds = if subject.is_fit { &["", " fitted"][..] } else { &[""] };
        let units = [subject.experiment.axis("S").unit, Some("%".to_owned()), rate_unit.clone()];
        for (what, unit) in ["S", "Removed", "Rate"].into_iter().zip(units) {
            columns.extend(
                kinds.iter().map(|kind| Heading::new(format!("{what}{kind}"), unit.clone())),
            );
        }
        let cells = |row: &Row<'_>| {
            let effluents = &[measured(row), predicted(row)][2 - kinds.len()..];
            let of = |which: usize| effluents.iter().map(move |&s| self.performance(row, s)[which]);
            let inputs = [self.feed, self.retention].map(|input| row.condition.values[input]);
            inputs
                .iter()
                .chain(effluents)
                .copied()
                .chain(of(0))
                .chain(of(1))
                .map(Cell::from)
                .collect()
        };
        analysis.tables.push(table(
            subject,
            ("removal", "Removal efficiency and rate"),
            columns,
            rows,
            cells,
        ));

        let loading = |row: &Row<'_>| self.performance(row, 0.0)[1];
        let rates = |label, group, effluent: &dyn Fn(&Row<'_>) -> f64| {
            let points =
                rows.iter().map(|row| (loading(row), self.performance(row, effluent(row))[1]));
            Series::grouped(label, Mark::Points, group, points)
        };
        let highest = rows.iter().map(loading).fold(0.0, f64::max);
        let mut drawn = vec![Series::grouped(
            "complete removal",
            Mark::Dashed,
            2,
            [(0.0, 0.0), (highest, highest)],
        )];
        drawn.push(rates("model", 1, &predicted));
        drawn.extend(subject.is_fit.then(|| rates("measured", 0, &measured)));
        let (x, y) =
            (Axis::new("loading", rate_unit.clone()), Axis::new("removal rate", rate_unit));
        let panel = Panel { title: String::new(), x, y, series: drawn };
        let caption = "Both axes contain the feed, so this plot flatters any model. Judge a fit by its effluent.";
        analysis.figures.push(Figure::new(
            "removal-against-loading",
            "Removal against loading",
            caption,
            vec![panel],
        ));

        // With several retention times, the figure of the fit is this one already.
        if subject.is_fit && analysis.curves.iter().any(|curve| !curve.model.x.is_empty()) {
            add_parity(subject, analysis);
        }
        Ok(())
    }
}

fn add_parity(subject: &Subject<'_>, analysis: &mut Analysis) {
    let curves = || analysis.curves.iter().filter(|curve| curve.y.label == "S");
    let all =
        curves().flat_map(|curve| curve.readings.measured.iter().chain(&curve.readings.predicted));
    let (low, high) = all.fold((0.0, 0.0), |(low, high), &value| (value.min(low), value.max(high)));
    let mut drawn = vec![Series::grouped("perfect", Mark::Dashed, 0, [(low, low), (high, high)])];
    drawn.extend(curves().enumerate().map(|(group, curve)| {
        let points =
            curve.readings.measured.iter().copied().zip(curve.readings.predicted.iter().copied());
        Series::grouped(&curve.run, Mark::Points, group, points)
    }));
    let axis = |label| Axis::new(label, subject.experiment.axis("S").unit);
    let panel = Panel {
        title: String::new(),
        x: axis("measured S"),
        y: axis("predicted S"),
        series: drawn,
    };
    let caption = "A perfect model would put every point on the line.";
    analysis.figures.push(Figure::new(
        "predicted-against-measured",
        "Predicted against measured",
        caption,
        vec![panel],
    ));
}

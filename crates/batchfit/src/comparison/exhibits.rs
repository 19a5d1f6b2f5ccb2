//! The tables and the figure of a comparison.

use batchfit_report::result::{
    Analysis, Cell, Comparison, Curve, Figure, Mark, Panel, Ranked, Series,
};

use crate::exhibits::plain_table;

fn rounded(value: Option<f64>, decimals: i32) -> Cell {
    value.map_or(Cell::Empty, |value| Cell::Rounded {
        value,
        uncertainty: 30.0 * 0.1_f64.powi(decimals),
    })
}

/// `results` are the fits, in the order of the ranking.
pub fn add(comparison: &Comparison, results: &[&Analysis], analysis: &mut Analysis) {
    let best = comparison.models[0].aicc;
    let ranked = |model: &Ranked| {
        let behind = model.aicc.zip(best).map(|(own, best)| own - best);
        vec![
            model.model.as_str().into(),
            (model.parameter_count as f64).into(),
            rounded(model.aicc, 1),
            rounded(behind, 1),
            rounded(model.weight, 3),
        ]
    };
    let note = "Lower AICc is better. A model less than 6 behind is still in the running; the weight is its share of the evidence among these models.";
    analysis.tables.push(plain_table(
        "ranking",
        "Ranking",
        &["Model", "Parameters, with noise", "AICc", "Behind the best", "Weight"],
        comparison.models.iter().map(ranked).collect(),
        note,
    ));

    let tested = comparison.tests.iter().map(|test| {
        let outcome =
            if test.p_value < 0.05 { "the larger fits better" } else { "the smaller is enough" };
        let p_value =
            if test.p_value < 1e-4 { "< 0.0001".into() } else { rounded(Some(test.p_value), 4) };
        vec![
            test.smaller.as_str().into(),
            test.larger.as_str().into(),
            rounded(Some(test.drop), 1),
            p_value,
            outcome.into(),
        ]
    });
    let labels = ["Smaller model", "Larger model", "Gain in −2 ln L", "p", "Outcome"];
    analysis.tables.extend(
        (!comparison.tests.is_empty()).then(|| {
            plain_table("nested", "Tests of nested models", &labels, tested.collect(), "")
        }),
    );

    let constants = comparison.models.iter().flat_map(|model| {
        model.parameters.iter().map(|one| {
            vec![
                model.model.as_str().into(),
                one.name.as_str().into(),
                one.into(),
                one.unit.clone().unwrap_or_default().into(),
            ]
        })
    });
    analysis.tables.push(plain_table(
        "constants-by-model",
        "Constants of each model",
        &["Model", "Constant", "Estimate (95 % interval)", "Unit"],
        constants.collect(),
        "",
    ));

    let panel = |curve: &Curve| {
        let readings = Series::new(
            "readings",
            Mark::Unused,
            curve.readings.x.iter().copied().zip(curve.readings.measured.iter().copied()),
        );
        let lines = results.iter().zip(&comparison.models).enumerate().filter_map(
            |(group, (result, ranked))| {
                let own = result
                    .curves
                    .iter()
                    .find(|own| own.run == curve.run && own.y.label == curve.y.label)?;
                let (x, y) = if own.model.x.is_empty() {
                    (&own.readings.x, &own.readings.predicted)
                } else {
                    (&own.model.x, &own.model.y)
                };
                let mark = if own.model.x.is_empty() {
                    Mark::Points
                } else if group == 0 {
                    Mark::Line
                } else {
                    Mark::Dashed
                };
                Some(Series {
                    group,
                    ..Series::new(&ranked.model, mark, x.iter().copied().zip(y.iter().copied()))
                })
            },
        );
        Panel {
            title: curve.run.clone(),
            x: curve.x.clone(),
            y: curve.y.clone(),
            series: std::iter::once(readings).chain(lines).collect(),
        }
    };
    analysis.figures.push(Figure {
        id: "models".to_owned(),
        title: "The models beside the readings".to_owned(),
        caption: "The solid line is the best model.".to_owned(),
        panels: results[0].curves.iter().map(panel).collect(),
    });
}

//! A comparison of models as a result.

use batchfit_report::result::{
    Analysis, Comparison, Figure, Mark, NestedTest, Provenance, Series, Table,
};

use super::{headings, of_dataset, pairs, panel, row, table, to_decimals};
use crate::fit::{FitResult, SignalCurve};
use crate::study::LoadedStudy;
use crate::warning::{doubts, entries};
use crate::wording::list;

/// A model this far behind the best in AICc is twenty times less likely, and counts as beaten.
const BEATEN_BY: f64 = 6.0;
/// The usual level of a test.
const LEVEL: f64 = 0.05;

/// `loaded` are the studies in the order given, and `fits` are in the order of the ranking.
pub fn analysis(
    loaded: &[LoadedStudy],
    comparison: Comparison,
    fits: &[FitResult<'_>],
) -> Analysis {
    let (LoadedStudy { study, dataset, units, inputs, .. }, best) = (&loaded[0], &fits[0]);
    let of_units =
        best.fitted.loaded.units.warnings.iter().filter(|one| !units.warnings.contains(one));
    let preface = format!("Even for {}:", comparison.models[0].model);
    let doubts = doubts(of_units.chain(&best.warnings), &preface);
    let own = Analysis {
        verdict: verdict(&comparison),
        points: Some(best.fitted.fit.points()),
        warnings: entries(units.warnings.iter().chain(&doubts)),
        notes: units.notes.clone(),
        tables: tables(&comparison),
        figures: vec![figure(fits)],
        comparison: Some(comparison),
        methods: vec![
            "Each model was fitted to the same readings by maximum likelihood and ranked by AICc, counting the parameters of the noise.".to_owned(),
            "Nested models were compared by a likelihood-ratio test, against a mixture of χ² distributions where the smaller model lies on a boundary of the larger.".to_owned(),
        ],
        provenance: Provenance { inputs: loaded.iter().flat_map(|one| one.inputs.clone()).collect(), ..best.fitted.options.provenance() },
        ..Analysis::default()
    };
    of_dataset("compare", study, dataset, inputs, own)
}

fn verdict(Comparison { models, tests }: &Comparison) -> String {
    let (name, Some(least)) = (models[0].model.as_str(), models[0].aicc) else {
        return "The data cannot choose: there are too few readings for any of these models."
            .into();
    };
    let close =
        models[1..].iter().filter(|one| one.aicc.is_none_or(|aicc| aicc - least < BEATEN_BY));
    let p_value = |smaller: &str, larger: &str| {
        Some(tests.iter().find(|test| test.smaller == smaller && test.larger == larger)?.p_value)
    };
    // A model that only adds something to the best, to no effect, is no rival to it.
    let extends_best = |other: &&str| p_value(name, other).is_some_and(|p| p > LEVEL);
    let (extensions, rivals): (Vec<&str>, Vec<&str>) =
        close.map(|one| &*one.model).partition(extends_best);
    let is_rejected = |rival: &&str| p_value(rival, name).is_some_and(|p| p < LEVEL);
    let choice = match (&rivals[..], &extensions[..]) {
        ([], []) => format!("The data prefer {name}."),
        ([], _) => format!("{name} is enough."),
        _ if rivals.iter().all(is_rejected) => format!(
            "The data lean towards {name}: it passes the test against {}, but leads by too little to settle the choice.",
            list(&rivals)
        ),
        _ => format!("The data cannot choose between {}.", list([name].iter().chain(&rivals))),
    };
    match list(extensions) {
        none if none.is_empty() => choice,
        more => format!(
            "{choice} The data show no sign of what {more} would add to {name}, though they cannot rule it out."
        ),
    }
}

fn tables(Comparison { models, tests }: &Comparison) -> Vec<Table> {
    let ranked = models.iter().map(|one| {
        let behind = to_decimals(one.aicc.zip(models[0].aicc).map(|(own, best)| own - best), 1);
        let (aicc, weight) = (to_decimals(one.aicc, 1), to_decimals(one.weight, 3));
        row![&*one.model, one.parameter_count as f64, aicc, behind, weight]
    });
    let note = "Lower AICc is better. A model less than 6 behind is still in the running; the weight is its share of the evidence among these models.";
    let columns =
        headings(&["Model", "Parameters, with noise", "AICc", "Behind the best", "Weight"]);
    let mut tables = vec![table("ranking", "Ranking", columns, ranked, note)];

    let tested =
        tests.iter().map(|&NestedTest { ref smaller, ref larger, drop, p_value, .. }| {
            let outcome =
                if p_value < LEVEL { "the larger fits better" } else { "the smaller is enough" };
            let shown =
                if p_value < 1e-4 { "< 0.0001".into() } else { to_decimals(Some(p_value), 4) };
            row![&**smaller, &**larger, to_decimals(Some(drop), 1), shown, outcome]
        });
    let columns = headings(&["Smaller model", "Larger model", "Gain in −2 ln L", "p", "Outcome"]);
    tables.extend(
        (!tests.is_empty()).then(|| table("nested", "Tests of nested models", columns, tested, "")),
    );

    let constants = models.iter().flat_map(|model| {
        let all = model.parameters.iter();
        all.map(|one| row![&*model.model, &*one.name, one, one.unit.clone().unwrap_or_default()])
    });
    let columns = headings(&["Model", "Constant", "Estimate (95 % interval)", "Unit"]);
    tables.push(table("constants-by-model", "Constants of each model", columns, constants, ""));
    tables
}

fn figure(fits: &[FitResult<'_>]) -> Figure {
    let plot = |SignalCurve { signal, curve }: &SignalCurve| {
        let readings = pairs(&curve.readings.x, &curve.readings.measured);
        let mut series = vec![Series::new("readings", Mark::Unused, readings)];
        for (group, fit) in fits.iter().enumerate() {
            let own =
                fit.curves.iter().find(|own| own.curve.run == curve.run && own.signal == *signal);
            let Some(SignalCurve { curve: own, .. }) = own else { continue };
            let (mark, points) = match group {
                _ if own.model.x.is_empty() => {
                    (Mark::Points, pairs(&own.readings.x, &own.readings.predicted))
                }
                0 => (Mark::Line, pairs(&own.model.x, &own.model.y)),
                _ => (Mark::Dashed, pairs(&own.model.x, &own.model.y)),
            };
            let model = fit.fitted.loaded.study.model_label();
            series.push(Series::grouped(model, mark, group, points));
        }
        panel(&curve.run, curve.x.clone(), curve.y.clone(), series)
    };
    let (title, caption) = ("The models beside the readings", "The solid line is the best model.");
    Figure::new("models", title, caption, fits[0].curves.iter().map(plot).collect())
}

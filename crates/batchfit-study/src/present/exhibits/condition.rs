//! The top rate against a condition such as the temperature, with each run's own.

use batchfit_ode::Role;
use batchfit_report::result::{Axis, Figure, Mark, Series};

use crate::error::Result;
use crate::fit::Fitted;
use crate::present::{pairs, panel};

/// The curve has so many pieces, and goes this share of the range beyond the runs.
const PIECES: usize = 80;
const BEYOND: f64 = 0.15;

pub fn figures(fitted: &Fitted<'_>) -> Result<Vec<Figure>> {
    let Fitted { loaded, experiment, .. } = fitted;
    let (model, mut figures) = (&loaded.model, Vec::new());
    let conditions =
        model.parameters().iter().enumerate().filter(|one| one.1.spec.condition.is_some());
    for (parameter, condition) in conditions {
        let (name, mut panels) = (&condition.name, Vec::new());
        let Some((factor, [low, high])) =
            model.file().factor_for(name).zip(experiment.range_tried(name))
        else {
            continue;
        };
        let x = Vec::from_iter((0..=PIECES).map(|step| {
            low + (high - low) * ((1.0 + 2.0 * BEYOND) * step as f64 / PIECES as f64 - BEYOND)
        }));
        for top in model.file().names(Role::TopRate).iter().filter(|_| high > low) {
            let unit = loaded.units.of_name(model, top);
            let evaluator =
                experiment.evaluator(&[(&format!("{top} * {factor}"), unit.factor)], &[name])?;
            let (used, mut series) =
                (Vec::from_iter(evaluator.used().filter(|&one| one != parameter)), Vec::new());
            for (colour, (first, group)) in
                experiment.first_of_each_group(&used).into_iter().enumerate()
            {
                let (runs, label) = (experiment.fitted_runs(), group.clone().unwrap_or_default());
                let own = (0..runs.len()).filter(|&run| {
                    label.is_empty() || experiment.groups_in(runs, run, &used) == group
                });
                let points = own.filter_map(|run| {
                    let at = runs[run].value(parameter, &[])?;
                    let solution = evaluator
                        .solve_own(&runs[run], fitted.values_in(run), &[0.0], &[vec![at]])
                        .ok()?;
                    Some((at, solution.values(0)[0]))
                });
                let curve = fitted.relation(&evaluator, first, x.clone()).unwrap_or_default();
                let line = Series::grouped(&label, Mark::Line, colour, pairs(&curve.x, &curve.y));
                let lower = curve.lower.iter().map(|lower| lower.max(0.0)).collect();
                series.extend([
                    Series { lower, upper: curve.upper, ..line },
                    Series::grouped("", Mark::Points, colour, points),
                ]);
            }
            let about = condition.spec.about.as_ref().unwrap_or(name);
            panels.push(panel(
                "",
                Axis::new(about, loaded.units.parameters[parameter].label()),
                Axis::new(top, unit.label()),
                series,
            ));
        }
        let title = format!("Top rate against {}", condition.spec.about.as_ref().unwrap_or(name));
        let caption = "The band is the 95 % interval of the curve. Points are the runs' own values in the same fit.";
        figures.extend((!panels.is_empty()).then(|| {
            Figure::new(&format!("rate-against-{}", name.to_lowercase()), &title, caption, panels)
        }));
    }
    Ok(figures)
}

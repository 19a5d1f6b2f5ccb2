//! A simulated model's own relations, such as the rate against concentration. A fit has them already.

use batchfit_report::result::{Analysis, Axis, RateCurve};

use super::Subject;
use crate::failure::Failure;
use crate::fitting::band;

const POINTS: u32 = 100;

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) -> Result<(), Failure> {
    let experiment = subject.experiment;
    let (model, runs) = (&experiment.loaded.model, experiment.fitted_runs());
    for (name, spec) in model.file().curves.iter().filter(|_| !subject.is_fit) {
        let initial = model.parameter_index(&format!("{}_0", spec.against));
        let Some(axis) = model.parameter_index(&spec.against).or(initial) else { continue };
        let simulated = analysis.curves.iter().filter(|curve| curve.y.label == spec.against);
        let highest = (runs.iter().filter_map(|run| subject.value(run, axis)))
            .chain(simulated.flat_map(|curve| curve.model.y.iter().copied()))
            .fold(0.0, f64::max);
        let conversion = experiment.conversion(spec.unit.as_deref())?;
        let evaluator =
            experiment.evaluator(&[(&spec.value, conversion.factor)], &[&spec.against])?;
        let Some(run) =
            runs.first().filter(|run| highest.is_normal() && evaluator.can_evaluate(run))
        else {
            continue;
        };
        let x = [(1..=POINTS)
            .map(|step| highest * (f64::from(step) / f64::from(POINTS)).powi(2))
            .collect::<Vec<_>>()];
        let Ok(solution) = evaluator.solve(run, &[], &[], &[0.0; POINTS as usize], &x) else {
            continue;
        };
        let mut title =
            spec.about.clone().unwrap_or_else(|| format!("{name} against {}", spec.against));
        if runs.iter().any(|other| evaluator.used().any(|p| other.sources[p] != run.sources[p])) {
            title += &format!(", run {}", run.name);
        }
        analysis.rate_curves.push(RateCurve {
            title,
            x: Axis::new(&spec.against, experiment.loaded.units.parameters[axis].label()),
            y: Axis::new(name, conversion.label()),
            model: band(&x[0], &solution, 0),
            classical: Vec::new(),
        });
    }
    Ok(())
}

//! The tables of parameters and of conditions.

use super::readings::Observable;
use super::{Exporter, Rows, exact, heading, titled};
use crate::problem::{Source, is_uniform};
use crate::wording::{label, list};

/// PEtab needs finite bounds, so a value of either sign gets this many times its typical size.
const REACH: f64 = 1e6;

/// An estimated parameter.
pub struct Estimated {
    pub id: String,
    pub name: String,
    pub value: f64,
    pub logarithmic: bool,
    pub bounds: [f64; 2],
    /// Where other tools should draw their starts.
    pub typical: [f64; 2],
}

impl Estimated {
    fn row(&self) -> Vec<String> {
        // PEtab's linter takes a logarithm of exactly zero for the logarithm of zero, so such an end moves inwards.
        let logarithm = |end: f64, inwards: f64| if end == 1.0 { inwards } else { end.log10() };
        let [low, high] = self.typical;
        let scaled = if self.logarithmic {
            [logarithm(low, 1e-9), logarithm(high, -1e-9)]
        } else {
            self.typical
        }
        .map(exact);
        let scale = if self.logarithmic { "log10" } else { "lin" };
        let [lower, upper, value] = [self.bounds[0], self.bounds[1], self.value].map(exact);
        let (prior, ends) = ("parameterScaleUniform", scaled.join(";"));
        [&self.id, &self.name, scale, &lower, &upper, &value, "1", prior, &ends]
            .map(str::to_owned)
            .into()
    }
}

impl Exporter<'_> {
    /// A parameter's value in a run, as the equations had it. For a stated 0 or `inf` that is a number
    /// which gives the same curves without a division by zero.
    pub(super) fn value(&self, run: usize, parameter: usize) -> f64 {
        let (run, values) = (&self.fitted.experiment.runs[run], self.fitted.fit.values());
        let mut arguments = Vec::new();
        self.fitted.problem.predictor.evaluator.arguments(run, (values, &[], &[]), &mut arguments);
        run.value(parameter, values)
            .filter(|value| value.is_normal())
            .unwrap_or(arguments[parameter])
    }

    /// Says which stated values were replaced by such numbers.
    pub(super) fn stand_ins(&self) -> Option<String> {
        let experiment = self.fitted.experiment;
        let replaced = |(parameter, symbol): (usize, &super::symbols::Symbol)| {
            experiment.fitted_runs().iter().enumerate().find_map(|(run, setup)| {
                let Source::Fixed(stated) = setup.sources[parameter] else { return None };
                let written = self.value(run, parameter);
                (written != stated)
                    .then(|| format!("{} = {stated} as {}", symbol.id, exact(written)))
            })
        };
        let all = Vec::from_iter(self.symbols.parameters().into_iter().filter_map(replaced));
        (!all.is_empty())
            .then(|| format!("So that no formula divides by zero, the files give {}.", list(&all)))
    }

    pub(super) fn parameters(&self, observables: &[Observable]) -> Rows {
        let (problem, experiment) = (self.fitted.problem, self.fitted.experiment);
        let mut rows = vec![heading(
            "parameterId parameterName parameterScale lowerBound upperBound nominalValue estimate initializationPriorType initializationPriorParameters",
        )];
        for (index, (free, search)) in
            experiment.fitted_free().iter().zip(&problem.to_fit.parameters).enumerate()
        {
            let described = experiment.describe(free.parameter, free.run);
            let (value, [low, high]) = (self.fitted.fit.values()[index], search.typical);
            let reach = REACH * low.abs().max(high.abs()).max(value.abs());
            let name = titled(&label(&described.name, described.run.as_deref()), described.unit);
            let bounds =
                search.range.map(|end| if end.is_finite() { end } else { reach.copysign(end) });
            let (id, logarithmic, typical) =
                (self.free[index].clone(), search.positive, search.typical);
            rows.push(Estimated { id, name, value, logarithmic, bounds, typical }.row());
        }
        rows.extend(observables.iter().flat_map(|one| &one.noise).map(Estimated::row));
        for (parameter, symbol) in self.symbols.parameters() {
            if is_uniform(experiment.fitted_runs(), parameter)
                && matches!(experiment.runs[0].sources[parameter], Source::Fixed(_))
            {
                let name =
                    titled(&self.fitted.loaded.parameter(parameter).name, symbol.unit.as_ref());
                let value = exact(self.value(0, parameter));
                let row = [&symbol.id, &name, "lin", "", "", &value, "0", "", ""];
                rows.push(row.map(str::to_owned).into());
            }
        }
        rows
    }

    /// The table, and for each run the identifier of its condition. A model without time has one for
    /// each set of inputs.
    pub(super) fn conditions(&mut self) -> (Rows, Vec<Vec<String>>) {
        let (problem, experiment) = (self.fitted.problem, self.fitted.experiment);
        let model = &experiment.loaded.model;
        let mut varying = self.symbols.parameters();
        varying.retain(|entry| !is_uniform(experiment.fitted_runs(), entry.0));
        let inputs = model.file().inputs.iter().enumerate();
        let inputs = Vec::from_iter(
            inputs.filter_map(|(column, name)| Some((column, self.symbols.0.get(name)?))),
        );
        let mut rows = vec![heading("conditionId conditionName")];
        let ids = varying.iter().chain(&inputs).map(|entry| entry.1.id.clone());
        rows[0].extend(ids.chain(self.run_number.clone()));
        let mut all_ids = Vec::new();
        for (index, (run, grid)) in
            experiment.fitted_runs().iter().zip(problem.predictor.grids.iter()).enumerate()
        {
            let cells = Vec::from_iter(varying.iter().map(|&(parameter, _)| {
                match run.sources[parameter] {
                    Source::Free(free) => self.free[free].clone(),
                    _ => exact(self.value(index, parameter)),
                }
            }));
            let mut ids = Vec::new();
            for sample in 0..if model.is_timed() { 1 } else { grid.times.len() } {
                let place =
                    if model.is_timed() { String::new() } else { format!("_{}", sample + 1) };
                ids.push(self.ids.claim(&format!("run_{}{place}", run.name)));
                let mut row =
                    [&[ids[sample].clone(), format!("run {}", run.name)], &cells[..]].concat();
                row.extend(inputs.iter().map(|&(column, _)| exact(grid.inputs[column][sample])));
                row.extend(self.run_number.iter().map(|_| (index + 1).to_string()));
                rows.push(row);
            }
            all_ids.push(ids);
        }
        (rows, all_ids)
    }
}

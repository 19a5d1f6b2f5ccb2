//! The tables of observables, measurements and simulations.

use batchfit_estimate::{FittedNoise, NoiseKind};
use batchfit_ingest::Column;

use super::parameters::Estimated;
use super::{Exporter, Rows, exact, heading, titled};

/// A standard deviation may be this many times smaller or larger than it was found to be.
const NOISE_REACH: f64 = 1e4;

/// A signal with its noise.
pub struct Observable {
    id: String,
    row: Vec<String>,
    /// What stands for the placeholders of its noise formula.
    pub noise: Vec<Estimated>,
}

pub fn table(observables: &[Observable]) -> Rows {
    let head = "observableId observableName observableFormula observableTransformation noiseFormula noiseDistribution";
    std::iter::once(heading(head)).chain(observables.iter().map(|one| one.row.clone())).collect()
}

impl Exporter<'_> {
    pub(super) fn observables(&mut self) -> Vec<Observable> {
        let signals = &self.fitted.loaded.dataset.signals;
        let observable = |(Column { name, .. }, fitted): (&Column, FittedNoise)| {
            let symbol = &self.symbols.0[name];
            let (id, mut noise) = (self.ids.claim(&format!("observed_{name}")), Vec::new());
            let mut placeholder = |estimated: Estimated| {
                noise.push(Estimated { id: self.ids.claim(&estimated.id), ..estimated });
                format!("noiseParameter{}_{id}", noise.len())
            };
            let mut formula = match fitted.kind {
                NoiseKind::Constant | NoiseKind::Combined => placeholder(Estimated {
                    id: format!("sd_{name}"),
                    name: titled(&format!("constant noise of {name}"), symbol.unit.as_ref()),
                    value: fitted.floor,
                    logarithmic: true,
                    bounds: [fitted.floor / NOISE_REACH, fitted.floor * NOISE_REACH],
                    typical: [fitted.floor / 10.0, fitted.floor * 10.0],
                }),
                _ => exact(fitted.floor),
            };
            if matches!(fitted.kind, NoiseKind::Proportional | NoiseKind::Combined) {
                let fraction = placeholder(Estimated {
                    id: format!("cv_{name}"),
                    name: format!("proportional noise of {name}"),
                    value: fitted.fraction,
                    logarithmic: false,
                    bounds: [0.0, 100.0],
                    typical: [0.001, 0.3],
                });
                formula = format!("sqrt({formula}^2 + ({fraction} * {})^2)", symbol.id);
            }
            let is_logarithmic = fitted.kind == NoiseKind::LogNormal;
            if is_logarithmic {
                formula = placeholder(Estimated {
                    id: format!("sd_log_{name}"),
                    name: format!("noise of the logarithm of {name}"),
                    value: fitted.fraction,
                    logarithmic: true,
                    bounds: [fitted.fraction / NOISE_REACH, fitted.fraction * NOISE_REACH],
                    typical: [0.001, 0.3],
                });
            }
            let scale = if is_logarithmic { "log" } else { "lin" };
            let title = titled(name, symbol.unit.as_ref());
            let row =
                [&id, &title, &symbol.id, scale, &formula, "normal"].map(str::to_owned).into();
            Observable { id, row, noise }
        };
        signals.iter().zip(self.fitted.fit.noise()).map(observable).collect()
    }

    /// The readings, and the same rows with the predictions in their place.
    pub(super) fn measurements(
        &self,
        conditions: &[Vec<String>],
        observables: &[Observable],
    ) -> [Rows; 2] {
        let problem = self.fitted.problem;
        let head =
            |value| format!("observableId simulationConditionId {value} time noiseParameters");
        let mut tables = ["measurement", "simulation"].map(|value| vec![heading(&head(value))]);
        for (run, (data, conditions)) in problem.to_fit.runs.iter().zip(conditions).enumerate() {
            for (index, series) in data.series.iter().enumerate() {
                let observable = &observables[series.signal];
                let noise =
                    Vec::from_iter(observable.noise.iter().map(|one| one.id.as_str())).join(";");
                let readings = series.samples.iter().zip(&series.values);
                for ((&sample, &value), residual) in
                    readings.zip(self.fitted.fit.residuals(run, index))
                {
                    let condition = conditions.get(sample as usize).unwrap_or(&conditions[0]);
                    let time = exact(problem.predictor.grids[run].times[sample as usize]);
                    for (rows, value) in tables.iter_mut().zip([value, residual.predicted]) {
                        let row = [&observable.id, condition, &exact(value), &time, &noise];
                        rows.push(row.map(String::clone).into());
                    }
                }
            }
        }
        tables
    }
}

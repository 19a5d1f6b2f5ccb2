//! What an analyst looks for in a calibration: bad standards, curvature and a flat response.

use super::{Calibration, Curve, Standard};
use crate::dataset::Dataset;
use crate::spec::Shape;
use crate::wording::{short, some_of};
use batchfit_estimate::Regression;
use batchfit_estimate::statistics::student_quantile;

/// A standard this close to the curve is never suspect, however precise the others are.
const TOLERATED: f64 = 0.02;
/// Linearity is lost where readings are this far from the line through the lowest standards.
const LINEAR_WITHIN: f64 = 0.05;
/// The standard error of that line's slope must be a small part of this.
const SLOPE_WITHIN: f64 = LINEAR_WITHIN / 4.0;
/// How many lengths of that line are tried, at most.
const MOST_TRIES: usize = 100;
/// Above this condition number, a mixture's compounds magnify reading errors too much.
const WELL_SEPARATED: f64 = 20.0;

impl Calibration {
    /// Warns of what is doubtful, and refuses what cannot be inverted.
    pub(super) fn check(&mut self, log: &mut Dataset) -> Result<(), &'static str> {
        let name = self.name.clone();
        if self.compounds.len() > 1 {
            let mut slopes = self.sensitivities();
            slopes
                .column_iter_mut()
                .for_each(|mut column| column /= column.norm().max(f64::MIN_POSITIVE));
            let sizes = slopes.singular_values();
            let condition = sizes.max() / sizes.min();
            if condition.is_nan() || condition > 1e6 {
                return Err(
                    "these responses cannot tell the compounds apart. Choose wavelengths at which they differ",
                );
            }
            if condition > WELL_SEPARATED {
                let factor = short(condition.round());
                log.warn("similar-spectra", format!("Calibration `{name}`: the compounds respond so alike that reading errors grow about {factor}-fold. Choose wavelengths at which they differ more."));
            }
        } else {
            let curve = &self.curves[0];
            let (low, high) = curve.range(0);
            let level = curve
                .standards
                .iter()
                .all(|standard| standard.reading == curve.standards[0].reading);
            if level || curve.slope_at(0, low) * curve.slope_at(0, high) <= 0.0 {
                return Err(
                    "the curve is flat or turns within the standards, so a reading has no single concentration. Check the columns, or leave out the highest standards with `skip_rows`",
                );
            }
            self.bends_above = curve.bend();
            if let Some(reading) = self.bends_above {
                let reading = short(reading);
                log.warn("nonlinear-standards", format!("Calibration `{name}`: the standards leave the straight line above a reading of about {reading}. Leave out the higher ones and dilute such samples, or use fit = \"quadratic\"."));
            }
        }
        for curve in &mut self.curves {
            let suspects = if self.bends_above.is_some() { Vec::new() } else { curve.suspects() };
            suspects.iter().for_each(|&(index, _)| curve.standards[index].suspect = true);
            let describe = |&(index, expected): &(usize, f64)| {
                let Standard { label, reading, .. } = &curve.standards[index];
                let (reading, expected) = (short(*reading), short(expected));
                format!("{label} reads {reading} where the others give {expected}")
            };
            if !suspects.is_empty() {
                let list = some_of(suspects.iter().map(describe), 5);
                log.warn("suspect-standard", format!("Calibration `{name}`: {list}. It is still used: check it, and leave it out with `skip_rows` or from `levels` if it is wrong."));
            } else if curve.r_squared < 0.98 && self.bends_above.is_none() {
                let (response, r_squared) = (&curve.response, short(curve.r_squared));
                log.warn("poor-calibration", format!("Calibration `{name}`: R² is only {r_squared} for {response}. Check the standards before trusting its concentrations."));
            }
        }
        Ok(())
    }
}

impl Curve {
    fn refit(&self, kept: &[usize], shape: Shape) -> Option<Curve> {
        let standards = kept.iter().map(|&index| self.standards[index].clone()).collect();
        Curve::fit(String::new(), standards, shape, self.weights).ok()
    }

    /// Outliers by their externally studentised residual at 5 % with Bonferroni's correction, the
    /// worst first, each with the reading that the other standards predict.
    fn suspects(&self) -> Vec<(usize, f64)> {
        let mut kept: Vec<usize> = (0..self.standards.len()).collect();
        let mut found = Vec::new();
        while found.len() < (self.standards.len() / 4).min(10) {
            let Some(all) = self.refit(&kept, self.shape).filter(|all| all.regression.freedom > 1)
            else {
                break;
            };
            let standardised = |at: &usize| {
                let known = &all.standards[*at].known;
                let leverage =
                    all.regression.leverage(&all.terms_at(known)) / all.variance_at(known[0]);
                all.regression.residuals[*at].abs() / (1.0 - leverage).max(1e-12).sqrt()
            };
            let Some(worst) =
                (0..kept.len()).max_by(|a, b| standardised(a).total_cmp(&standardised(b)))
            else {
                break;
            };
            let critical = student_quantile(
                1.0 - 0.025 / kept.len() as f64,
                all.regression.freedom as f64 - 1.0,
            );
            let index = kept.remove(worst);
            let Some(others) = self.refit(&kept, self.shape) else { break };
            let expected = others.reading_at(&self.standards[index].known);
            let largest =
                self.standards.iter().map(|standard| standard.reading.abs()).fold(0.0, f64::max);
            let slight = (self.standards[index].reading - expected).abs()
                <= TOLERATED * expected.abs().max(0.01 * largest);
            if slight || standardised(&worst) <= critical * others.residual_sd {
                break;
            }
            found.push((index, expected));
        }
        found
    }

    /// The reading at which a straight line stops serving, if a parabola fits significantly better
    /// (Mandel's test at 1 %), and not through one bad standard alone.
    fn bend(&self) -> Option<f64> {
        let mut order: Vec<usize> = (0..self.standards.len()).collect();
        order.sort_by(|&a, &b| self.standards[a].known[0].total_cmp(&self.standards[b].known[0]));
        let parabola =
            self.refit(&order, Shape::Quadratic).filter(|_| self.shape != Shape::Quadratic)?;
        let curvature = &parabola.coefficients[2];
        if curvature.value.abs()
            <= student_quantile(0.995, parabola.regression.freedom as f64) * curvature.std_error
        {
            return None;
        }
        let (x, y): (Vec<f64>, Vec<f64>) =
            order.iter().map(|&i| (self.standards[i].known[0], self.standards[i].reading)).unzip();
        // The lowest standards alone may span so little that noise sets their slope. So the line goes
        // through as many as it takes to know the slope well.
        let line_through = |count: usize| Regression::polynomial(&x[..count], &y[..count], 2);
        let is_known =
            |line: &Regression| line.std_error(1) <= SLOPE_WITHIN * line.coefficients[1].abs();
        let fewest = (x.len() / 3).max(3);
        let counts = (fewest..x.len()).step_by(x.len().div_ceil(MOST_TRIES));
        let lowest = { counts }
            .find(|&count| line_through(count).is_some_and(|line| is_known(&line)))
            .unwrap_or(fewest);
        let line = line_through(lowest)?.coefficients;
        let off = |i: usize| ((y[i] - line[0]) / (line[1] * x[i]) - 1.0).abs();
        let first = (lowest..x.len()).rev().take_while(|&i| off(i) > LINEAR_WITHIN).last()?;
        let share =
            ((LINEAR_WITHIN - off(first - 1)) / (off(first) - off(first - 1))).clamp(0.0, 1.0);
        let alone = first + 1 == x.len() && !self.suspects().is_empty();
        Some(y[first - 1] + share * (y[first] - y[first - 1]))
            .filter(|reading| !alone && reading.is_finite())
    }
}

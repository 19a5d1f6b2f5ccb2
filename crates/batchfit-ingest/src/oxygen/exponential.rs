//! A re-aeration curve as a model to fit: DO = DO_0 + s·(1 − e^(−kt))/k, over times from 0 to 1.
//!
//! Written with its first slope s, and not with C_E = DO_0 + s/k, the curve passes smoothly into a
//! straight line as k goes to zero, so that a rise which does not bend ends at the least k.

use std::ops::Range;

use batchfit_estimate::{Effort, Memory, Model, Parameter, Prediction};

/// The range of kLa × duration, from a straight line to a step.
const SEARCHED: [f64; 2] = [1e-3, 400.0];
/// Most logs last from a third of a time constant to thirty.
const TYPICAL: [f64; 2] = [0.3, 30.0];
/// The relative step of a central difference, which is then good to ten digits.
const STEP: f64 = 1e-5;

/// Its parameters are k and DO_0; then s unless C_E is given; then the amplitude of a probe's lag.
pub(super) struct Curve {
    pub times: Vec<f64>,
    pub saturation: Option<f64>,
    pub lag_rate: Option<f64>,
}

impl Curve {
    /// What each parameter after the rate is multiplied by.
    fn terms(&self, rate: f64, t: f64) -> impl Iterator<Item = f64> {
        // (e^(−kt) − e^(−t/τ))/(1/τ − k) spans the same curves as e^(−t/τ), and stays distinct at k = 1/τ.
        let lagging = self.lag_rate.map(|lag| {
            let gap = (lag - rate).abs().max(1e-9);
            -(-rate.min(lag) * t).exp() * (-gap * t).exp_m1() / gap
        });
        let start = self.saturation.map_or(1.0, |_| (-rate * t).exp());
        let rising = self.saturation.is_none().then(|| -(-rate * t).exp_m1() / rate);
        [Some(start), rising, lagging].into_iter().flatten()
    }

    pub fn at(&self, rate: f64, linear: &[f64], t: f64) -> f64 {
        let given = -self.saturation.unwrap_or(0.0) * (-rate * t).exp_m1();
        given + self.terms(rate, t).zip(linear).map(|(term, factor)| term * factor).sum::<f64>()
    }

    /// The parameters to fit to these readings.
    pub fn parameters(&self, oxygen: &[f64]) -> Vec<Parameter> {
        let mut rate = Parameter::positive(TYPICAL[0], TYPICAL[1]);
        rate.range = SEARCHED;
        let size = oxygen.iter().fold(0.0, |size, value| value.abs().max(size));
        let linear = self.terms(1.0, 0.0).map(|_| Parameter::signed(0.0, size));
        [rate].into_iter().chain(linear).collect()
    }
}

/// C_E and its slopes, if it is not given.
pub(super) fn saturation(values: &[f64], scales: &[f64]) -> Option<(f64, Vec<f64>)> {
    let [rate, start, slope, ..] = *values else { return None };
    let slopes = [-slope / (rate * rate), 1.0, 1.0 / rate, 0.0];
    Some((start + slope / rate, slopes.iter().zip(scales).map(|(a, b)| a * b).collect()))
}

impl Model for Curve {
    fn predict(
        &self,
        _: Range<usize>,
        values: &[f64],
        scales: &[f64],
        _: Effort,
        _: &mut Memory,
        receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
    ) {
        let (rate, mut columns) = (values[0], vec![Vec::new(); 1 + values.len()]);
        for &t in &self.times {
            let at = |change: f64| self.at(rate * (1.0 + change), &values[1..], t);
            let by_rate = (at(STEP) - at(-STEP)) / (2.0 * STEP * rate);
            let slopes = [by_rate].into_iter().chain(self.terms(rate, t)).zip(scales);
            let row = [at(0.0)].into_iter().chain(slopes.map(|(slope, scale)| slope * scale));
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        }
        receive(0, Some(&vec![columns]));
    }

    fn is_exact(&self) -> bool {
        true
    }
}

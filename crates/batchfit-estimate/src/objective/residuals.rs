//! The fit, reading by reading.

use rayon::prelude::*;

use super::likelihood::{Contribution, Row, Term};
use super::rows::Compared;
use super::{Loss, Objective, PerReading, Point};
use crate::covariance::Covariance;
use crate::{Effort, Memory, Prediction};

/// How one reading compares with the model.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Residual {
    /// The model's value.
    pub predicted: f64,
    /// The standard deviation of the noise there.
    pub sd: f64,
    /// (reading − predicted)/sd after any serial correlation is taken out. A reading below its limit
    /// has 0 unless the prediction is above that limit.
    pub standardised: f64,
    /// The share of the reading's noise that the fit absorbs, from 0 to 1.
    pub leverage: f64,
}

impl Objective<'_> {
    /// `None` if the model cannot be evaluated.
    pub fn residuals(
        &self,
        position: &[f64],
        effort: Effort,
        covariance: &Covariance,
    ) -> Option<PerReading<Residual>> {
        let point = self.point(position);
        let groups: Vec<_> = self.groups().collect();
        let of_group = |scratch: &mut Memory, runs| {
            let mut found = Vec::new();
            let mut receive = |run: usize, prediction: Option<&dyn Prediction>| {
                let of_series = |(index, series)| {
                    let compared = Compared { series, prediction: prediction? };
                    Some(self.of_series(run, index, compared, &point, covariance))
                };
                let all = self.runs[run].series.iter().enumerate().map(of_series).collect();
                found.push(prediction.and(all));
            };
            self.predict(runs, &point, effort, scratch, &mut receive);
            found
        };
        let groups: Vec<Vec<_>> =
            groups.into_par_iter().map_init(Memory::default, of_group).collect();
        groups.into_iter().flatten().collect()
    }

    fn of_series(
        &self,
        run: usize,
        index: usize,
        compared: Compared<'_>,
        point: &Point,
        covariance: &Covariance,
    ) -> Vec<Residual> {
        let (series, block, predicted) =
            (compared.series, &self.layout.blocks[run], compared.column(0));
        let slopes: Vec<_> =
            block.directions.iter().map(|d| d.map(|d| compared.column(1 + d))).collect();
        let mut row = vec![0.0; slopes.len()];
        let of_reading = |i: usize| {
            let (sample, previous) =
                (series.samples[i] as usize, series.samples[i.saturating_sub(1)] as usize);
            let (part, sd) = match &self.loss {
                Loss::Squares { weights } => {
                    let weight = weights[run][index][i];
                    let residual = (series.values[i] - predicted[sample]) * weight;
                    let innovation =
                        if series.below_limit[i] { residual.min(0.0) } else { residual };
                    let mean = Row { by_prediction: weight, ..Row::default() };
                    (Contribution { mean, innovation, ..Contribution::default() }, 1.0 / weight)
                }
                Loss::Likelihood { noise, .. } => {
                    let terms = &noise[series.signal];
                    let (noise, correlated) =
                        (terms.at(&point.values), terms.terms[2] != Term::Fixed(1.0));
                    let sd =
                        (series.relative_variance(i) * noise.variance(predicted[sample])).sqrt();
                    (compared.contribution(predicted, i, &noise, correlated, 0.0), sd)
                }
            };
            for (cell, slopes) in row.iter_mut().zip(&slopes) {
                *cell = slopes.map_or(0.0, |s| {
                    part.mean.by_prediction * s[sample] + part.mean.by_previous * s[previous]
                });
            }
            self.effects.iter().for_each(|effects| effects.complete(run, point, &mut row));
            let absorbed = (!series.below_limit[i]).then(|| covariance.quadratic(run, &row));
            let leverage = absorbed.map_or(0.0, |share| share.clamp(0.0, 1.0));
            Residual { predicted: predicted[sample], sd, standardised: part.innovation, leverage }
        };
        (0..series.values.len()).map(of_reading).collect()
    }
}

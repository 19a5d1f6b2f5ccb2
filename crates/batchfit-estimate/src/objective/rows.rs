//! Builds one run's block of the normal equations, a few hundred rows at a time.

use super::layout::Block;
use super::likelihood::{Contribution, NoiseTerms, NoiseValues, Term};
use crate::{Prediction, Series};

const CAPACITY: usize = 256;
/// Columns are this far apart; a power of two would make them compete for the same cache lines.
const STRIDE: usize = CAPACITY + 8;

/// Weighted rows that wait to be multiplied out, by columns.
#[derive(Debug, Default)]
pub struct Rows {
    columns: Vec<f64>,
    count: usize,
    contributions: Vec<Contribution>,
}

/// A series with the model's prediction for its run.
#[derive(Clone, Copy)]
pub struct Compared<'a> {
    pub series: &'a Series,
    pub prediction: &'a dyn Prediction,
}

impl<'a> Compared<'a> {
    pub fn column(&self, column: usize) -> &'a [f64] {
        self.prediction.column(self.series.signal, column)
    }

    /// The contribution of one reading; `predicted` is column 0.
    #[inline(always)]
    pub fn contribution(
        &self,
        predicted: &[f64],
        index: usize,
        noise: &NoiseValues,
        correlated: bool,
        leverage: f64,
    ) -> Contribution {
        let series = self.series;
        let at = |index: usize| predicted[series.samples[index] as usize];
        let follows = correlated && index > 0 && !series.below_limit[index - 1];
        let gap = || series.times[index] - series.times[index - 1];
        let previous = follows.then(|| (gap(), series.values[index - 1] - at(index - 1)));
        let plain =
            |noise: &NoiseValues, value: f64, prediction: f64| match series.below_limit[index] {
                true => noise.censored(value, prediction),
                false => noise.measured(value, prediction, previous, leverage),
            };
        let (value, prediction) = (series.values[index], at(index));
        match series.relative_variances.get(index) {
            _ if noise.logarithmic => noise.in_logarithms(value, prediction, plain),
            Some(&times) => noise.scaled(times, |noise| plain(noise, value, prediction)),
            None if series.below_limit[index] => noise.censored(value, prediction),
            None => noise.measured(value, prediction, previous, leverage),
        }
    }
}

impl Rows {
    pub fn begin(&mut self, block: &Block, products: &mut [f64]) {
        self.columns.resize(block.width() * STRIDE, 0.0);
        self.count = 0;
        products.fill(0.0);
    }

    /// Adds rows (reading − prediction)·weight. A reading below its limit counts only while the
    /// prediction is above it.
    pub fn add_weighted(
        &mut self,
        block: &Block,
        compared: Compared<'_>,
        weights: &[f64],
        products: &mut [f64],
    ) {
        let series = compared.series;
        let mut first = 0;
        while first < series.values.len() {
            let span = first..series.values.len().min(first + CAPACITY - self.count);
            weigh(block, compared, weights, span.clone(), &mut self.columns[self.count..]);
            self.count += span.len();
            first = span.end;
            if self.count == CAPACITY {
                self.flush(block, products);
            }
        }
    }

    /// Adds the rows of the likelihood, and returns its cost and the sum of squared innovations.
    pub fn add_likelihood(
        &mut self,
        block: &Block,
        compared: Compared<'_>,
        terms: &NoiseTerms,
        [values, scales, leverages]: [&[f64]; 3],
        products: &mut [f64],
    ) -> (f64, f64) {
        let (series, noise, predicted) = (compared.series, terms.at(values), compared.column(0));
        let correlated = terms.terms[2] != Term::Fixed(1.0);
        let (mut cost, mut squares) = (0.0, 0.0);
        let mut logarithm = (1.0, 0.0);
        for first in (0..series.values.len()).step_by(CAPACITY / 2) {
            let span = first..series.values.len().min(first + CAPACITY / 2);
            if self.count + 2 * span.len() > CAPACITY {
                self.flush(block, products);
            }
            self.contributions.clear();
            for index in span.clone() {
                let part =
                    compared.contribution(predicted, index, &noise, correlated, leverages[index]);
                if part.variance != logarithm.0 {
                    logarithm = (part.variance, part.variance.ln());
                }
                cost += part.misfit + (1.0 - leverages[index]) * logarithm.1;
                squares += part.innovation * part.innovation;
                self.contributions.push(part);
            }
            for (column, cells) in self.columns.chunks_exact_mut(STRIDE).enumerate() {
                let (means, spreads) =
                    cells[self.count..][..2 * span.len()].split_at_mut(span.len());
                let cells = means.iter_mut().zip(spreads).zip(&self.contributions);
                let parameter = block.parameters.get(column).copied();
                let term =
                    terms.terms.iter().position(|&term| Some(term) == parameter.map(Term::Free));
                match (block.directions.get(column), parameter.zip(term)) {
                    (None, _) => cells.for_each(|((m, s), part)| {
                        (*m, *s) = (part.mean.residual, part.spread.residual)
                    }),
                    (Some(None), None) => cells.for_each(|((m, s), _)| (*m, *s) = (0.0, 0.0)),
                    (Some(None), Some((parameter, term))) => cells.for_each(|((m, s), part)| {
                        (*m, *s) = (
                            part.mean.by_noise[term] * scales[parameter],
                            part.spread.by_noise[term] * scales[parameter],
                        );
                    }),
                    (Some(Some(direction)), _) => {
                        let slopes = compared.column(1 + direction);
                        let mut before = slopes[series.samples[first.saturating_sub(1)] as usize];
                        for (((m, s), part), &sample) in cells.zip(&series.samples[span.clone()]) {
                            let slope = slopes[sample as usize];
                            *m = part.mean.by_prediction * slope + part.mean.by_previous * before;
                            *s = part.spread.by_prediction * slope;
                            before = slope;
                        }
                    }
                }
            }
            self.count += 2 * span.len();
        }
        (cost, squares)
    }

    /// Adds the products of the waiting rows to the block.
    pub fn flush(&mut self, block: &Block, products: &mut [f64]) {
        let padded = self.count.next_multiple_of(8);
        self.columns
            .chunks_exact_mut(STRIDE)
            .for_each(|column| column[self.count..padded].fill(0.0));
        add_products(&self.columns, block.width(), padded, products);
        self.count = 0;
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn weigh(
    block: &Block,
    compared: Compared,
    weights: &[f64],
    span: std::ops::Range<usize>,
    columns: &mut [f64],
) {
    let series = compared.series;
    let (samples, count) = (&series.samples[span.clone()], span.len());
    // A logger gives one reading for each sample, and then no look-up is needed.
    let consecutive =
        samples.windows(2).fold(true, |all, pair| all & (pair[1] == pair[0].wrapping_add(1)));
    let mut gathered = [0.0; CAPACITY];
    let mut effective = [0.0; CAPACITY];
    let (gathered, effective) = (&mut gathered[..count], &mut effective[..count]);
    for column in (0..block.width()).rev() {
        let direction = block.directions.get(column).copied().flatten();
        let source = compared.column(direction.map_or(0, |direction| 1 + direction));
        let source = if consecutive {
            &source[samples[0] as usize..][..count]
        } else {
            gathered
                .iter_mut()
                .zip(samples)
                .for_each(|(value, &sample)| *value = source[sample as usize]);
            &*gathered
        };
        let cells = &mut columns[column * STRIDE..][..count];
        if direction.is_some() {
            cells
                .iter_mut()
                .zip(source)
                .zip(&*effective)
                .for_each(|((cell, slope), weight)| *cell = slope * weight);
            continue;
        }
        let (values, weights) = (&series.values[span.clone()], &weights[span.clone()]);
        let below = &series.below_limit[span.clone()];
        for i in 0..count {
            let residual = values[i] - source[i];
            effective[i] = if below[i] & (residual > 0.0) { 0.0 } else { weights[i] };
            cells[i] = residual * effective[i];
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn add_products(columns: &[f64], width: usize, rows: usize, products: &mut [f64]) {
    let column = |index: usize| columns[index * STRIDE..][..rows].as_chunks::<8>().0;
    for i in 0..width {
        for j in 0..=i {
            let mut sums = [0.0; 8];
            for (a, b) in column(i).iter().zip(column(j)) {
                for lane in 0..8 {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
            products[i * width + j] += halves.iter().sum::<f64>();
            products[j * width + i] = products[i * width + j];
        }
    }
}

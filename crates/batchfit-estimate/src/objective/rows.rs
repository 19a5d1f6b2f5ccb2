//! Builds one run's block of the normal equations, a few hundred rows at a time.

use std::ops::Range;

use super::layout::Block;
use super::likelihood::{Contribution, NoiseTerms, NoiseValues, Term};
use crate::{Prediction, Series};

const CAPACITY: usize = 256;
/// Columns are this far apart; a power of two would make them compete for the same cache lines.
const STRIDE: usize = CAPACITY + 8;
const SPARE: usize = 4;

/// Weighted rows that wait to be multiplied out, by columns.
#[derive(Debug, Default)]
pub struct Rows {
    columns: Vec<f64>,
    count: usize,
    /// Room for [`SPARE`] more columns: factors on the slopes, and slopes in the order of the readings.
    spare: Vec<f64>,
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

    /// A column at some readings. A logger gives one reading for each sample, and then no look-up is needed.
    #[inline(always)]
    fn at<'b>(
        &self,
        column: usize,
        (samples, is_consecutive): (&[u32], bool),
        room: &'b mut [f64],
    ) -> &'b [f64]
    where
        'a: 'b,
    {
        let (source, room) = (self.column(column), &mut room[..samples.len()]);
        if is_consecutive {
            return &source[samples[0] as usize..][..samples.len()];
        }
        room.iter_mut().zip(samples).for_each(|(value, &sample)| *value = source[sample as usize]);
        room
    }

    #[inline(always)]
    fn samples(&self, span: Range<usize>) -> (&'a [u32], bool) {
        let samples = &self.series.samples[span];
        (
            samples,
            samples.windows(2).fold(true, |all, pair| all & (pair[1] == pair[0].wrapping_add(1))),
        )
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
        self.spare.resize(SPARE * STRIDE, 0.0);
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
            weigh(self, block, compared, weights, span.clone());
            self.count += span.len();
            first = span.end;
            if self.count == CAPACITY {
                self.flush(block, products);
            }
        }
    }

    /// Adds the rows of the likelihood, and returns its cost and the sum of squared innovations. It is given the
    /// values and scales of the parameters, and the leverages of the readings.
    pub fn add_likelihood(
        &mut self,
        block: &Block,
        compared: Compared<'_>,
        terms: &NoiseTerms,
        given: [&[f64]; 3],
        products: &mut [f64],
    ) -> (f64, f64) {
        let (count, mut sums) = (compared.series.values.len(), (0.0, 0.0));
        for first in (0..count).step_by(CAPACITY / 2) {
            let span = first..count.min(first + CAPACITY / 2);
            if self.count + 2 * span.len() > CAPACITY {
                self.flush(block, products);
            }
            score(self, block, compared, terms, given, span.clone(), &mut sums);
            self.count += 2 * span.len();
        }
        sums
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
fn weigh(rows: &mut Rows, block: &Block, compared: Compared, weights: &[f64], span: Range<usize>) {
    let (series, samples, count) = (compared.series, compared.samples(span.clone()), span.len());
    let (effective, room) = rows.spare.split_at_mut(count);
    for column in (0..block.width()).rev() {
        let direction = block.directions.get(column).copied().flatten();
        let source = compared.at(direction.map_or(0, |direction| 1 + direction), samples, room);
        let cells = &mut rows.columns[column * STRIDE + rows.count..][..count];
        if direction.is_some() {
            cells
                .iter_mut()
                .zip(source)
                .zip(&*effective)
                .for_each(|((cell, slope), weight)| *cell = slope * weight);
            continue;
        }
        let (values, weights) = (&series.values[span.clone()], &weights[span.clone()]);
        let (below, source) = (&series.below_limit[span.clone()], &source[..count]);
        for i in 0..count {
            let residual = values[i] - source[i];
            effective[i] = if below[i] & (residual > 0.0) { 0.0 } else { weights[i] };
            cells[i] = residual * effective[i];
        }
    }
}

/// Writes the rows of some readings' means, and then those of their spreads.
#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn score(
    rows: &mut Rows,
    block: &Block,
    compared: Compared,
    terms: &NoiseTerms,
    given: [&[f64]; 3],
    span: Range<usize>,
    sums: &mut (f64, f64),
) {
    let ([values, scales, leverages], count) = (given, span.len());
    let (noise, predicted) = (terms.at(values), compared.column(0));
    let correlated = terms.terms[2] != Term::Fixed(1.0);
    let ([by_prediction, by_previous, of_spread, room], _) = rows.spare.as_chunks_mut::<STRIDE>()
    else {
        unreachable!("`begin` has made room for {SPARE} columns")
    };
    let columns = &mut rows.columns[rows.count..];
    for column in (0..block.parameters.len()).filter(|&column| block.directions[column].is_none()) {
        columns[column * STRIDE..][..2 * count].fill(0.0);
    }
    let free = terms.terms.map(|term| match term {
        Term::Free(parameter) => Some((block.column_of(parameter)? * STRIDE, scales[parameter])),
        Term::Fixed(_) => None,
    });
    let (residuals, mut logarithm) = (block.parameters.len() * STRIDE, (1.0, 0.0));
    for (row, index) in span.clone().enumerate() {
        let Contribution { mean, spread, misfit, variance, innovation } =
            compared.contribution(predicted, index, &noise, correlated, leverages[index]);
        if variance != logarithm.0 {
            logarithm = (variance, variance.ln());
        }
        sums.0 += misfit + (1.0 - leverages[index]) * logarithm.1;
        sums.1 += innovation * innovation;
        (columns[residuals + row], columns[residuals + count + row]) =
            (mean.residual, spread.residual);
        for (term, free) in free.iter().enumerate() {
            if let &Some((column, scale)) = free {
                columns[column + row] = mean.by_noise[term] * scale;
                columns[column + count + row] = spread.by_noise[term] * scale;
            }
        }
        (by_prediction[row], by_previous[row], of_spread[row]) =
            (mean.by_prediction, mean.by_previous, spread.by_prediction);
    }
    // With the reading before the first, if there is one.
    let earlier = span.start.min(1);
    let samples = compared.samples(span.start - earlier..span.end);
    for (column, direction) in block.directions.iter().enumerate() {
        let Some(direction) = direction else { continue };
        let all = compared.at(1 + direction, samples, room);
        let (means, spreads) = columns[column * STRIDE..][..2 * count].split_at_mut(count);
        for (cells, factors) in [(&mut *means, &*by_prediction), (spreads, &*of_spread)] {
            let each = cells.iter_mut().zip(factors).zip(&all[earlier..]);
            each.for_each(|((cell, factor), slope)| *cell = factor * slope);
        }
        if correlated {
            let each = means[1 - earlier..].iter_mut().zip(&by_previous[1 - earlier..]).zip(all);
            each.for_each(|((cell, factor), before)| *cell += factor * before);
        }
    }
}

/// Four columns at a time share the loads of a fifth, and their sums do not wait for each other.
#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512dq+avx512vl+avx512bw",
    "x86_64+avx+avx2"
))]
fn add_products(columns: &[f64], width: usize, rows: usize, products: &mut [f64]) {
    let column = |index: usize| columns[index * STRIDE..][..rows].as_chunks::<8>().0;
    for i in 0..width {
        for first in (0..=i).step_by(4) {
            let others = [0, 1, 2, 3].map(|next| column((first + next).min(i)));
            let mut sums = [[0.0; 8]; 4];
            for (chunk, a) in column(i).iter().enumerate() {
                for (sum, b) in sums.iter_mut().zip(others) {
                    *sum = std::array::from_fn(|lane| sum[lane] + a[lane] * b[chunk][lane]);
                }
            }
            // Without this the compiler spreads each sum over four registers, to suit the additions below.
            for (j, sum) in (first..=i).zip(std::hint::black_box(&sums)) {
                let halves: [f64; 4] = std::array::from_fn(|lane| sum[lane] + sum[lane + 4]);
                products[i * width + j] += (halves[0] + halves[2]) + (halves[1] + halves[3]);
                products[j * width + i] = products[i * width + j];
            }
        }
    }
}

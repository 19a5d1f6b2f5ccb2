//! Readings that are means, and the weights that their own scatter and counts give them.

use batchfit_estimate::{Mean, NoiseKind, Problem, relative_variances};
use batchfit_ingest::Dataset;

/// A sheet that gives an SD and no count most likely has triplicates.
const USUAL_COUNT: u32 = 3;

/// The reading on a row of the dataset, if it is a mean with its scatter.
pub fn mean_at(dataset: &Dataset, row: u32) -> Option<Mean> {
    let (reading, spread) =
        (dataset.observations[row as usize], (*dataset.spreads.get(row as usize)?)?);
    let count = f64::from(spread.count.unwrap_or(USUAL_COUNT));
    let sd = spread.sd.or(spread.std_error.map(|error| error * count.sqrt()))?;
    (!reading.below_limit).then(|| Mean::new(reading.value, sd, count))
}

/// Weighs the means of each signal whose noise the study leaves open. `origins` has the row of each reading.
pub(super) fn weigh(dataset: &Dataset, origins: &[Vec<Vec<u32>>], problem: &mut Problem) {
    let is_open = |&signal: &usize| {
        problem.noise[signal].kind == NoiseKind::Automatic && !dataset.spreads.is_empty()
    };
    for signal in Vec::from_iter((0..problem.noise.len()).filter(is_open)) {
        let all = problem
            .runs
            .iter_mut()
            .zip(origins)
            .flat_map(|(run, rows)| run.series.iter_mut().zip(rows));
        let own = Vec::from_iter(all.filter(|pair| pair.0.signal == signal));
        let means = Vec::from_iter(
            own.iter().flat_map(|pair| pair.1).filter_map(|&row| mean_at(dataset, row)),
        );
        let mut variances = relative_variances(&means).into_iter();
        for (series, rows) in own.into_iter().filter(|_| !means.is_empty()) {
            let of_row =
                |&row: &u32| mean_at(dataset, row).and_then(|_| variances.next()).unwrap_or(1.0);
            series.relative_variances = rows.iter().map(of_row).collect();
        }
    }
}

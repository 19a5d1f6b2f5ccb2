//! Checks on a fit. Each is strict enough to raise a false alarm in well under one fit in a hundred.

use nalgebra::{DMatrix, DVector};

use crate::solver::step::{add_shared, eliminate_own};
use crate::statistics::{chi_square_tail, f_tail, normal_quantile};
use crate::{Correlation, Fit, FittedNoise, NoiseKind};

const ALARM: f64 = 0.001;
/// The same for a run beyond the spread of the others, where few runs leave a test little power.
const OUTLYING_RUN: f64 = 0.01;

/// A smooth curve that is drawn towards one reading is drawn towards the next too, by at least this share. That
/// makes the residuals of a good fit alternate, and would hide as much of a pattern.
const SHARED_WITH_NEXT: f64 = 0.3;
/// Misses whose χ² is less move no constant by a tenth of its standard error, whatever their pattern.
const NEGLIGIBLE: f64 = 0.01;
/// A memory this near its greatest value has been stopped there.
const AT_LONGEST: f64 = 0.98;
/// However precise the other readings, one within this share of the curve is no slip that anyone could find.
const NEAR_THE_CURVE: f64 = 0.02;

/// Something that speaks against a fit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// The residuals are larger than the stated noise allows.
    BeyondKnownNoise {
        /// The signal.
        signal: usize,
        /// Their root mean square as a multiple of the stated noise.
        ratio: f64,
    },
    /// The replicates agree with each other better than with the curve.
    BeyondReplicates {
        /// The signal.
        signal: usize,
        /// The misfit as a multiple of their scatter.
        ratio: f64,
    },
    /// Successive residuals are alike, and the noise model does not allow for it.
    Serial {
        /// The signal.
        signal: usize,
        /// The correlation between successive residuals.
        correlation: f64,
        /// Whether the signal is densely logged; if not, the curve has the wrong shape.
        dense: bool,
    },
    /// The residuals run in waves that are too long for the noise of an instrument.
    Waves {
        /// The signal.
        signal: usize,
        /// Their size as a multiple of the scatter between successive readings.
        ratio: f64,
    },
    /// A reading lies far from the curve.
    Outlier {
        /// Its run.
        run: usize,
        /// Its series in that run.
        series: usize,
        /// Its place in that series.
        index: usize,
        /// Its distance in standard deviations.
        distance: f64,
    },
    /// One run calls for other shared constants than the rest.
    DiscordantRun {
        /// The run.
        run: usize,
        /// The estimates without it.
        without: Vec<f64>,
    },
}

/// A ratio or product of two parameters that is known better than either.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Combination {
    /// Whether it is the first over the second, not their product.
    pub is_ratio: bool,
    /// Its value.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
}

impl Fit<'_> {
    /// Runs every check.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (signal, noise) in self.noise().iter().enumerate() {
            findings.extend(self.beyond_known_noise(signal, noise));
            findings.extend(self.beyond_replicates(signal, noise));
            let (correlation, pairs) = self.signal(signal).serial_correlation();
            findings.extend(self.waves(signal, noise));
            let absorbed =
                self.signal(signal).measured().count() as f64 / noise.spare.max(1.0) - 1.0;
            let is_exact = matches!(self.problem.noise[signal].kind, NoiseKind::Known(_))
                && self.signal(signal).squares() < NEGLIGIBLE;
            if noise.correlation.is_none()
                && !is_exact
                && (correlation + SHARED_WITH_NEXT * absorbed.min(1.0)) * (pairs as f64).sqrt()
                    > normal_quantile(1.0 - ALARM)
            {
                findings.push(Finding::Serial {
                    signal,
                    correlation,
                    dense: self.signal(signal).is_dense(),
                });
            }
        }
        findings.extend(self.outliers());
        findings.extend(self.discordant_run());
        findings
    }

    /// What the data say of two positive parameters together, if that is much more than of each alone.
    pub fn combination(&self, a: usize, b: usize) -> Option<Combination> {
        let values = self.values();
        let variance = |terms: &[(usize, f64)]| {
            let in_logarithms: Vec<_> = terms
                .iter()
                .map(|&(parameter, power)| (parameter, power / values[parameter]))
                .collect();
            // Far out on a ridge even the known combination leans a little on it, so this skips the test for that.
            self.slopes_of_sum(&in_logarithms).map_or(f64::INFINITY, |(run, slopes)| {
                self.optimum.covariance.quadratic(run, &slopes).abs()
            })
        };
        let alone = variance(&[(a, 1.0)]).min(variance(&[(b, 1.0)]));
        let (power, together) = [-1.0, 1.0]
            .map(|power| (power, variance(&[(a, 1.0), (b, power)])))
            .into_iter()
            .min_by(|x, y| x.1.total_cmp(&y.1))?;
        let both_positive =
            self.problem.parameters[a].positive && self.problem.parameters[b].positive;
        (both_positive && together < 0.25 && 10.0 * together < alone).then(|| {
            let value = values[a] * values[b].powf(power);
            Combination { is_ratio: power < 0.0, value, std_error: value * together.sqrt() }
        })
    }

    fn beyond_known_noise(&self, signal: usize, noise: &FittedNoise) -> Option<Finding> {
        let stated = &self.problem.noise[signal];
        let squares = self.signal(signal).squares();
        let testable =
            matches!(stated.kind, NoiseKind::Known(_)) && !stated.robust && noise.spare >= 0.99;
        (testable && chi_square_tail(squares, noise.spare) < ALARM)
            .then(|| Finding::BeyondKnownNoise { signal, ratio: (squares / noise.spare).sqrt() })
    }

    fn waves(&self, signal: usize, noise: &FittedNoise) -> Option<Finding> {
        let (own, is_found) =
            (self.signal(signal), self.problem.noise[signal].correlation == Correlation::Automatic);
        let misses =
            Vec::from_iter(own.measured().map(|(value, residual)| value - residual.predicted));
        let steps: f64 = misses.windows(2).map(|pair| 0.5 * (pair[1] - pair[0]).powi(2)).sum();
        let ratio = (misses.iter().map(|miss| miss * miss).sum::<f64>() / steps).sqrt();
        (1.0 / (1.0 - noise.correlation?) > AT_LONGEST * own.longest_memory(is_found))
            .then_some(Finding::Waves { signal, ratio })
    }

    /// The F test of lack of fit against pure error.
    fn beyond_replicates(&self, signal: usize, noise: &FittedNoise) -> Option<Finding> {
        let (mut total, mut pure, mut pure_degrees, mut spare) = (0.0, 0.0, 0.0, 0.0);
        for (series, residuals) in self.signal(signal).series {
            let telling = series.are_telling(residuals);
            let measured = Vec::from_iter((0..residuals.len()).filter(|&i| telling[i]));
            spare += measured.iter().map(|&i| 1.0 - residuals[i].leverage).sum::<f64>();
            for replicates in measured.chunk_by(|&i, &j| series.samples[i] == series.samples[j]) {
                let each = || replicates.iter().map(|&i| residuals[i].standardised);
                let mean = each().sum::<f64>() / replicates.len() as f64;
                total += each().map(|z| z * z).sum::<f64>();
                pure += each().map(|z| (z - mean).powi(2)).sum::<f64>();
                pure_degrees += (replicates.len() - 1) as f64;
            }
        }
        let misfit_degrees = spare - pure_degrees;
        let f = ((total - pure) / misfit_degrees) / (pure / pure_degrees);
        let testable = noise.correlation.is_none()
            && pure > 0.0
            && pure_degrees >= 2.0
            && misfit_degrees >= 0.99;
        (testable && f_tail(f, misfit_degrees, pure_degrees) < ALARM)
            .then(|| Finding::BeyondReplicates { signal, ratio: f.sqrt() })
    }

    /// Each residual is measured against the scatter of the others, so that it cannot hide itself.
    fn outliers(&self) -> Vec<Finding> {
        let share = 1.0 - 0.005 / self.points() as f64;
        let scatter = |signal: usize| {
            let signal = self.signal(signal);
            let squares: f64 =
                signal.measured().map(|(_, residual)| residual.standardised.powi(2)).sum();
            let quantile = crate::statistics::student_quantile(share, signal.spare() - 1.0);
            (squares, signal.spare(), quantile)
        };
        let scatters: Vec<_> = (0..self.problem.noise.len()).map(scatter).collect();
        let mut outliers = Vec::new();
        for (run, (data, residuals)) in
            self.problem.runs.iter().zip(&self.optimum.residuals).enumerate()
        {
            for (series, (readings, residuals)) in data.series.iter().zip(residuals).enumerate() {
                let (squares, spare, limit) = scatters[readings.signal];
                let noise = &self.problem.noise[readings.signal];
                // Stated noise is never taken to be smaller than stated; neither is noise at its floor.
                let least = if matches!(noise.kind, NoiseKind::Known(_)) { 1.0 } else { 0.01 };
                for (index, residual) in
                    residuals.iter().enumerate().filter(|entry| entry.1.leverage < 0.99)
                {
                    let z = residual.standardised / (1.0 - residual.leverage).sqrt();
                    let others = if noise.robust { 1.5 } else { (squares - z * z) / (spare - 1.0) };
                    let distance = z / others.max(least).sqrt();
                    let is_near = least < 1.0
                        && (readings.values[index] - residual.predicted).abs()
                            < NEAR_THE_CURVE * residual.predicted.abs();
                    if spare >= 3.0 && distance.abs() > limit && !is_near {
                        outliers.push(Finding::Outlier { run, series, index, distance });
                    }
                }
            }
        }
        outliers
    }

    /// Leaves each run out in the linearised problem, and the worst one in the real one.
    ///
    /// With the shared parameters scaled so that all runs together give unit information, a run that
    /// holds the share λ of it in some direction pulls with a gradient of variance λ(1 − λ).
    fn discordant_run(&self) -> Option<Finding> {
        let (layout, minimum) = (&self.optimum.objective.layout, &self.optimum.minimum);
        let is_free = |parameter: usize| {
            parameter < self.values().len()
                && self.optimum.objective.bound_at(parameter, &minimum.position).is_none()
        };
        let free: Vec<usize> =
            (0..layout.shared.len()).filter(|&place| is_free(layout.shared[place])).collect();
        if layout.blocks.len() < 3 || free.is_empty() {
            return None;
        }
        let diagonal = &minimum.normal.diagonal;
        let pull = |block: &crate::objective::layout::Block| {
            let (mut cells, size) =
                (block.of(&minimum.normal.blocks).to_vec(), layout.shared.len());
            let (mut information, mut gradient) =
                (DMatrix::zeros(size, size), DVector::zeros(size));
            eliminate_own(block, &mut cells, |parameter| {
                1e-10 * diagonal[parameter] + f64::MIN_POSITIVE
            });
            add_shared(block, &cells, &mut information, &mut gradient);
            information.fill_upper_triangle_with_lower_triangle();
            (information.select_rows(&free).select_columns(&free), gradient.select_rows(&free))
        };
        let pulls: Vec<(DMatrix<f64>, DVector<f64>)> = layout.blocks.iter().map(pull).collect();
        let ridge = DVector::from_iterator(
            free.len(),
            free.iter().map(|&place| 1e-8 * diagonal[layout.shared[place]] + 1e-200),
        );
        let total = pulls.iter().fold(DMatrix::from_diagonal(&ridge), |sum, pull| sum + &pull.0);
        let whitening = total.cholesky()?.l().try_inverse()?;
        // Misfit that every run shares is not one run's fault.
        let excess = (minimum.normal.squares
            / self.points().saturating_sub(self.values().len()).max(1) as f64)
            .max(1.0);
        let chance = |(information, gradient): &(DMatrix<f64>, DVector<f64>)| {
            let eigen = (&whitening * information * whitening.transpose())
                .try_symmetric_eigen(1e-12, 1000)?;
            let pulls = eigen.eigenvectors.transpose() * &whitening * gradient;
            let directions = eigen.eigenvalues.iter().zip(&pulls);
            let tested = directions.filter(|(share, _)| (1e-3..0.999).contains(*share));
            let parts: Vec<f64> = tested
                .map(|(share, pull)| pull * pull / (share * (1.0 - share) * excess))
                .collect();
            let statistic: f64 = parts.iter().sum();
            Some((chi_square_tail(statistic, parts.len() as f64), -statistic))
        };
        let chances = pulls.iter().enumerate().filter_map(|(run, pull)| Some((run, chance(pull)?)));
        let (run, (least, _)) =
            chances.min_by(|a, b| a.1.0.total_cmp(&b.1.0).then(a.1.1.total_cmp(&b.1.1)))?;
        // A run that departs far widens the spread, and so hides its pull. It is an outlier among the runs.
        let furthest = self.furthest_run().filter(|suspect| suspect.1 < OUTLYING_RUN);
        let run = Some(run)
            .filter(|_| least * (pulls.len() as f64) < ALARM)
            .or(furthest.map(|one| one.0))?;
        let mut runs = self.problem.runs.clone();
        runs[run].series.clear();
        Some(Finding::DiscordantRun {
            run,
            without: self.refit(self.optimum.objective.model, &runs)?,
        })
    }
}

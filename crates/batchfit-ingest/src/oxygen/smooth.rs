//! Noise, moving means, and a derivative that keeps sharp changes.

/// The standard deviation of the noise on a smooth signal, from second differences.
///
/// The largest tenth are dropped, since they hold the signal's corners. Probes filter their
/// output, so differences over a few readings are tried too, where the log is dense enough.
pub(super) fn noise(values: &[f64]) -> f64 {
    /// The root mean square of a standard normal variable without its largest tenth.
    const TRIMMED: f64 = 0.7893;
    let at_lag = |lag: usize| {
        let mut squares: Vec<f64> = values
            .windows(2 * lag + 1)
            .map(|w| (w[0] - 2.0 * w[lag] + w[2 * lag]).powi(2))
            .collect();
        let kept = squares.len() * 9 / 10;
        if kept == 0 {
            return 0.0;
        }
        squares.select_nth_unstable_by(kept, f64::total_cmp);
        (squares[..kept].iter().sum::<f64>() / kept as f64 / 6.0).sqrt() / TRIMMED
    };
    at_lag(1).max(at_lag((values.len() / 150).clamp(1, 16)))
}

/// The mean of each value with up to `reach` neighbours on each side, equally many on both.
pub(super) fn moving_mean(values: &[f64], reach: usize) -> Vec<f64> {
    let sums: Vec<f64> = [0.0]
        .into_iter()
        .chain(values.iter().scan(0.0, |sum, x| {
            *sum += x;
            Some(*sum)
        }))
        .collect();
    let mean = |i: usize| {
        let reach = reach.min(i).min(values.len() - 1 - i);
        (sums[i + reach + 1] - sums[i - reach]) / (2 * reach + 1) as f64
    };
    (0..values.len()).map(mean).collect()
}

/// The running integral by the trapezoidal rule.
pub(super) fn integral(times: &[f64], values: &[f64]) -> Vec<f64> {
    let steps =
        times.windows(2).zip(values.windows(2)).map(|(t, y)| (t[1] - t[0]) * (y[0] + y[1]) / 2.0);
    [0.0]
        .into_iter()
        .chain(steps.scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        }))
        .collect()
}

/// The derivative at each time, by straight lines over windows that suit the signal there.
///
/// Windows grow for as long as the slope's interval still meets those of all narrower windows
/// (the intersection of confidence intervals). They are wide on a plateau, where that averages
/// the noise away, and narrow at a corner, where a wide one would smear it.
pub(super) fn derivative(times: &[f64], values: &[f64], noise: f64) -> Vec<f64> {
    /// The half-width of the intervals, in standard errors.
    const CONFIDENCE: f64 = 3.0;
    let count = times.len();
    let reaches = || std::iter::successors(Some(1usize), |reach| Some(reach + reach.div_ceil(2)));
    let tried = reaches().take_while(|reach| *reach <= (count / 30).max(1)).count();
    let mut ranges = vec![(f64::NEG_INFINITY, f64::INFINITY); count];
    let mut passed = vec![0u8; count];
    let scatter = local_noise(times, values);
    for (level, reach) in (0..).zip(reaches().take(tried)) {
        local_slopes(times, values, reach, |i, slope, spread| {
            let margin = CONFIDENCE * noise.max(scatter[i]) / spread.sqrt();
            ranges[i] = (ranges[i].0.max(slope - margin), ranges[i].1.min(slope + margin));
            if ranges[i].0 <= ranges[i].1 {
                passed[i] = level;
            }
        });
    }
    // A median over neighbours undoes stops by chance. The last window to pass before a true stop
    // already reaches round the corner, so the one before it is used.
    let choose = |i: usize| {
        let mut near: [u8; 7] =
            std::array::from_fn(|k| passed[(i + k).saturating_sub(3).min(count - 1)]);
        near.sort_unstable();
        if usize::from(near[3]) + 1 == tried { near[3] } else { near[3].saturating_sub(1) }
    };
    let chosen: Vec<u8> = (0..count).map(choose).collect();
    let mut slopes = vec![f64::NAN; count];
    for (level, reach) in (0..).zip(reaches().take_while(|reach| *reach < 2 * count)) {
        // Where times repeat, the chosen window may span no time at all; the next one is used.
        let due = |slope: f64, i: usize| slope.is_nan() && chosen[i] <= level;
        if (0..count).any(|i| due(slopes[i], i)) {
            local_slopes(times, values, reach, |i, slope, _| {
                if due(slopes[i], i) {
                    slopes[i] = slope;
                }
            });
        }
    }
    slopes
}

/// The scatter of each reading's neighbourhood. A probe is noisier at some times than at others,
/// as when bubbles pass, and such a burst must not be taken for a corner.
fn local_noise(times: &[f64], values: &[f64]) -> Vec<f64> {
    // In a sparse log, these neighbours are too far apart to be joined by a straight line.
    let lag = (times.len() / 150).clamp(1, 3);
    let off_the_line = |i: usize| {
        let (before, after) =
            (i.checked_sub(lag)?, Some(i + lag).filter(|after| *after < times.len())?);
        let share = Some((times[i] - times[before]) / (times[after] - times[before]))
            .filter(|share| share.is_finite())?;
        Some((values[i] - values[before] - share * (values[after] - values[before])).powi(2) / 1.5)
    };
    let squares: Vec<f64> = (0..times.len()).map(|i| off_the_line(i).unwrap_or(0.0)).collect();
    moving_mean(&squares, 10).into_iter().map(|variance| variance.max(0.0).sqrt()).collect()
}

/// Calls `found` with each index, the slope over `reach` readings either side, and Σ(t − t̄)².
fn local_slopes(
    times: &[f64],
    values: &[f64],
    reach: usize,
    mut found: impl FnMut(usize, f64, f64),
) {
    let count = times.len();
    let mut sums: Vec<[f64; 4]> = Vec::new();
    // Running sums start afresh every few windows, so that their differences keep their digits.
    let stride = 4 * reach + 64;
    for start in (0..count).step_by(stride) {
        let (first, end) = (start.saturating_sub(reach), count.min(start + stride + reach));
        sums.clear();
        sums.push([0.0; 4]);
        for i in first..end {
            let ([st, sy, stt, sty], t, y) =
                (sums[i - first], times[i] - times[start], values[i] - values[start]);
            sums.push([st + t, sy + y, stt + t * t, sty + t * y]);
        }
        for i in start..count.min(start + stride) {
            let (from, to) = (i.saturating_sub(reach), count.min(i + reach + 1));
            let [st, sy, stt, sty]: [f64; 4] =
                std::array::from_fn(|k| sums[to - first][k] - sums[from - first][k]);
            let points = (to - from) as f64;
            let spread = stt - st * st / points;
            if times[to - 1] > times[from] && spread > 0.0 {
                found(i, (sty - st * sy / points) / spread, spread);
            }
        }
    }
}

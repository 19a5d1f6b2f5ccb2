//! What the scatter of each reading's own replicates says of its weight.

/// A reading that is the mean of several.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// Its value.
    pub value: f64,
    /// The standard deviation of its replicates.
    pub sd: f64,
    /// How many they are.
    pub count: f64,
}

impl Mean {
    /// A count below two is taken for two, since there is a standard deviation.
    pub fn new(value: f64, sd: f64, count: f64) -> Self {
        Self { value, sd, count: count.max(2.0) }
    }
}

/// The variance of each mean, as a multiple of what is usual for a reading of its size.
///
/// An SD of three replicates is often wrong by half, so weighting by it alone would let chance pick the readings
/// that count. Each is drawn towards the trend of all, floor² + (fraction·value)², by as much as the SDs scatter
/// about that no more than chance explains (after Smyth 2004).
pub fn relative_variances(means: &[Mean]) -> Vec<f64> {
    let average = |of: &dyn Fn(&Mean) -> f64| crate::statistics::mean(means.iter().map(of));
    let pooled = average(&|one| one.sd.powi(2));
    let (mut floor, mut fraction) = (pooled, 0.0);
    for _ in 0..8 {
        let weight = |one: &Mean| (floor + fraction * one.value.powi(2)).powi(-2);
        let [n, x, xx] = [0, 2, 4].map(|power| average(&|one| weight(one) * one.value.powi(power)));
        let [y, xy] = [0, 2]
            .map(|power| average(&|one| weight(one) * one.sd.powi(2) * one.value.powi(power)));
        fraction = ((n * xy - x * y) / (n * xx - x * x)).max(0.0);
        floor = ((y - fraction * x) / n).max(0.1 * floor).max(1e-4 * pooled);
    }
    let ratio = |one: &Mean| one.sd.powi(2) / (floor + fraction * one.value.powi(2));
    // By chance alone a squared ratio averages 1 + 2/ν. What is left is the variance of the true ratios.
    let usual = average(&ratio);
    let true_variance =
        average(&|one| (ratio(one) / usual).powi(2) / (1.0 + 2.0 / (one.count - 1.0))) - 1.0;
    let (prior, usual_count) = (4.0 + 2.0 / true_variance, average(&|one| one.count));
    let smoothed = |one: &Mean| match one.count - 1.0 {
        own if true_variance > 0.0 => (prior + own * ratio(one) / usual) / (prior + own),
        _ => 1.0,
    };
    means.iter().map(|one| smoothed(one) * usual_count / one.count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_sd_counts_for_more_the_more_replicates_it_has() {
        let of = |count: f64| {
            let sd = |index: usize| if index == 0 { 6.0 } else { 1.0 };
            let found = relative_variances(&Vec::from_iter(
                (0..20).map(|index| Mean::new(10.0, sd(index), count)),
            ));
            found[0] / found[1]
        };
        assert!(1.5 < of(3.0) && of(3.0) < 10.0, "{}", of(3.0));
        assert!((of(1e4) / 36.0 - 1.0).abs() < 0.01);
    }

    #[test]
    fn sds_on_their_trend_leave_only_the_counts() {
        let means = [(10.0, 2.0), (20.0, 4.0), (40.0, 4.0), (80.0, 6.0)];
        let found =
            relative_variances(&means.map(|(value, count)| Mean::new(value, 0.05 * value, count)));
        assert_eq!(found, [2.0, 1.0, 1.0, 4.0 / 6.0]);
        assert_eq!(relative_variances(&[Mean::new(1.0, 0.0, 3.0); 2]), [1.0; 2]);
    }
}

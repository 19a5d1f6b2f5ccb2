//! Numbers that are easy to work to at the bench.

use crate::wording::rounded;

/// The greatest of 1, 2 and 5 times a power of ten that does not exceed a positive value.
pub fn step_below(value: f64) -> f64 {
    let decade = 10_f64.powf((value.log10() + 1e-9).floor());
    let multiple =
        [5.0, 2.0].into_iter().find(|multiple| multiple * decade <= value * (1.0 + 1e-9));
    rounded(multiple.unwrap_or(1.0) * decade, 1)
}

/// The multiple of a round step, no greater than `gap`, that is nearest to a value.
pub fn snapped(value: f64, gap: f64) -> f64 {
    let step = step_below(gap);
    rounded((value / step).round() * step, 9)
}

/// The ends of a range and round values between them, at most `count` and zero. They rise by a
/// constant ratio unless the range reaches below zero.
pub fn levels([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let shares = (0..count).map(|index| index as f64 / (count - 1) as f64);
    let mut levels: Vec<f64> = if low == high {
        Vec::new()
    } else if low < 0.0 {
        shares
            .map(|share| snapped(low + share * (high - low), (high - low) / count as f64))
            .collect()
    } else {
        let least = if low > 0.0 { low } else { high / 300.0 };
        let gap = ((high / least).powf(1.0 / count as f64) - 1.0).clamp(1.0 / count as f64, 0.5);
        let level = |value: f64| snapped(value, 1.5 * gap * value);
        shares
            .take(count - 1)
            .skip(usize::from(low > 0.0))
            .map(|share| level(least * (high / least).powf(share)))
            .collect()
    };
    let margin = |end: f64| 0.3 * end.abs().min(high - low) / count as f64;
    levels.retain(|level| (low + margin(low)..high - margin(high)).contains(level));
    levels.extend([low, high]);
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_round_and_stay_within_their_range() {
        for range in [[6.8, 2000.0], [0.0, 1e-3], [-5.0, 7.0], [3.0, 3.0], [99.0, 100.0]] {
            let levels = levels(range, 20);
            assert_eq!([levels[0], levels[levels.len() - 1]], range);
            assert!(levels.len() <= 21 && levels.is_sorted());
            assert!(levels.iter().all(|&level| rounded(level, 2) == level), "{levels:?}");
        }
    }
}

//! An axis: its range and its ticks.

use crate::number::Number;
use crate::result::Axis;

/// The share of the range that is left free at each end.
const PADDING: f64 = 0.05;
/// A band may widen the range by this share; beyond that it is cut, or it would hide the data.
const BAND_ROOM: f64 = 0.35;

/// Maps values to fractions of an axis.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    is_log: bool,
    /// The ends, as powers of ten if the axis is logarithmic.
    low: f64,
    high: f64,
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let values = values.filter(|value| value.abs() < 1e300);
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Scale {
    /// A scale that shows all `values`, and as much of `bands` as does not crowd them.
    pub fn new(
        axis: &Axis,
        values: impl Iterator<Item = f64>,
        bands: impl Iterator<Item = f64>,
    ) -> Self {
        if !axis.categories.is_empty() {
            return Self { is_log: false, low: 0.5, high: axis.categories.len() as f64 + 0.5 };
        }
        let along = |value: f64| if axis.log { value.log10() } else { value };
        let (mut low, mut high) = extent(values.map(along)).unwrap_or((0.0, 1.0));
        if high - low <= (1e-9 * high.abs()).max(1e-290) {
            let margin = if axis.log || high.abs() < 1e-280 { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (low - margin, high + margin);
        }
        let room = BAND_ROOM * (high - low);
        if let Some((lowest, highest)) = extent(bands.map(along)) {
            (low, high) = (lowest.clamp(low - room, low), highest.clamp(high, high + room));
        }
        if !axis.log && (0.0..0.25 * high).contains(&low) {
            low = 0.0;
        }
        let padding = PADDING * (high - low);
        Self { is_log: axis.log, low: low - padding, high: high + padding }
    }

    /// Where a value lies, from 0 to 1; `None` if it has no place on this axis.
    pub fn fraction(self, value: f64) -> Option<f32> {
        let value = if self.is_log { value.log10() } else { value };
        value
            .is_finite()
            .then(|| ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0) as f32)
    }

    /// At most about `most` ticks, as fractions with their labels.
    pub fn ticks(self, axis: &Axis, most: usize) -> Vec<(f32, String)> {
        let ticks: Vec<(f64, String)> = if !axis.categories.is_empty() {
            let names = (1..).zip(&axis.categories).step_by(axis.categories.len().div_ceil(most));
            names.map(|(position, name)| (f64::from(position), name.clone())).collect()
        } else if !self.is_log {
            even_ticks(self.low, self.high, most)
        } else if self.high - self.low < 1.0 {
            even_ticks(10f64.powf(self.low), 10f64.powf(self.high), most.max(4) - 1)
        } else {
            log_ticks(self.low, self.high, most)
        };
        ticks
            .into_iter()
            .filter_map(|(value, label)| Some((self.fraction(value)?, label)))
            .collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / most as f64;
    let power = least_step.log10().floor() as i32;
    let mut steps = [(1.0, power), (2.0, power), (5.0, power)].into_iter();
    let (digit, place) = steps
        .find(|&(digit, _)| digit * 10f64.powi(power) >= least_step)
        .unwrap_or((1.0, power + 1));
    let step = digit * 10f64.powi(place);
    let values = (0..=most).map(|count| ((low / step).ceil() + count as f64) * step);
    let label = |value: f64| {
        if value == 0.0 { "0".to_owned() } else { Number::at(value, place).to_string() }
    };
    values.take_while(|&value| value <= high).map(|value| (value, label(value))).collect()
}

/// Powers of ten, with values between them where there is room.
fn log_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let per_decade = most as f64 / (high - low);
    let digits: &[f64] = match per_decade {
        3.0.. => &[1.0, 2.0, 5.0],
        2.0.. => &[1.0, 3.0],
        _ => &[1.0],
    };
    let stride = per_decade.recip().ceil() as i32;
    let powers = (low.floor() as i32..=high.floor() as i32).filter(|power| power % stride == 0);
    let values = powers.flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
    let label = |value: f64| match value {
        0.00099..99_999.0 => Number::plain(value).to_string(),
        _ => format!("{value:.0e}"),
    };
    values.filter(|value| (low..=high).contains(&value.log10())).map(|v| (v, label(v))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_gets_distinct_ticks_that_stand_where_they_say() {
        for log in [false, true] {
            let axis = Axis { log, ..Axis::default() };
            for (low, ratio) in [1e-12, 3e-4, 1.0, 255.0, 7e15]
                .into_iter()
                .flat_map(|low| [1.0, 1.0001, 1.7, 9.0, 40.0, 1e9].map(|ratio| (low, ratio)))
            {
                let scale = Scale::new(&axis, [low, low * ratio].into_iter(), [].into_iter());
                let ticks = scale.ticks(&axis, 6);
                assert!((2..=8).contains(&ticks.len()), "{low} × {ratio}: {ticks:?}");
                assert!(ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{ticks:?}");
                for (fraction, label) in ticks {
                    let stated = scale.fraction(label.parse().unwrap()).unwrap();
                    assert!((stated - fraction).abs() < 1e-4, "{label} at {fraction}");
                }
            }
        }
    }
}

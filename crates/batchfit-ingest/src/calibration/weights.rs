//! How the scatter of a standard's reading depends on its concentration.

use batchfit_estimate::statistics::sum_of_squares;

use super::Standard;
use crate::spec::Weights;
use crate::wording::short;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Variances {
    /// In proportion to a power of the concentration, and constant below the lowest above zero.
    Power { power: i32, lowest: f64 },
    /// The concentration and standard deviation of each level, from the lowest up.
    Measured(Vec<(f64, f64)>),
}

impl Variances {
    pub fn of(weights: Option<Weights>, standards: &[Standard]) -> Result<Self, String> {
        let power = match weights {
            None => 0,
            Some(Weights::Inverse) => 1,
            Some(Weights::InverseSquare) => 2,
            Some(Weights::Replicates) => return Self::measured(standards),
        };
        let above_zero = standards.iter().map(|one| one.known[0]).filter(|&x| x > 0.0);
        Ok(Self::Power { power, lowest: above_zero.fold(f64::INFINITY, f64::min) })
    }

    fn measured(standards: &[Standard]) -> Result<Self, String> {
        let mut sorted = Vec::from_iter(standards.iter().map(|one| (one.known[0], one.reading)));
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let level = |own: &[(f64, f64)]| {
            let readings = Vec::from_iter(own.iter().map(|one| one.1));
            if readings.iter().all(|&reading| reading == readings[0]) {
                let level = short(own[0].0);
                return Err(format!(
                    "weights of 1/s² need two different readings of each standard, and {level} has one. Add replicates, or use weights = \"1/x2\""
                ));
            }
            Ok((own[0].0, (sum_of_squares(&readings) / (own.len() - 1) as f64).sqrt()))
        };
        sorted.chunk_by(|a, b| a.0 == b.0).map(level).collect::<Result<_, _>>().map(Self::Measured)
    }

    /// Between two levels the standard deviation is interpolated, and beyond them it is the nearest's.
    pub fn at(&self, x: f64) -> f64 {
        match self {
            Self::Power { power, lowest } => x.max(*lowest).powi(*power),
            Self::Measured(levels) => {
                let above = levels.partition_point(|level| level.0 < x);
                let [low, high] =
                    [above.saturating_sub(1), above.min(levels.len() - 1)].map(|i| levels[i]);
                let share = if high.0 > low.0 { (x - low.0) / (high.0 - low.0) } else { 0.0 };
                (low.1 + share * (high.1 - low.1)).powi(2)
            }
        }
    }
}

//! The removal models as straight lines (Yusoff et al. 2018, Eqs. 3, 7 and 10).

use batchfit_estimate::classical::Line;

/// A constant is a ratio of two combinations of (intercept, slope, 1).
type Combination = [f64; 3];

const INTERCEPT: Combination = [1.0, 0.0, 0.0];
const SLOPE: Combination = [0.0, 1.0, 0.0];
const ONE: Combination = [0.0, 0.0, 1.0];

/// One steady state, with the effluent in the unit of the feed.
#[derive(Debug, Clone, Copy)]
pub struct State {
    pub feed: f64,
    pub retention: f64,
    pub effluent: f64,
}

/// How a model becomes a straight line.
pub struct Form {
    pub model: &'static str,
    pub equation: &'static str,
    /// The label and unit of each axis.
    pub axes: [(&'static str, &'static str); 2],
    pub point: fn(State) -> (f64, f64),
    pub constants: &'static [Constant],
    /// What must differ between rows for there to be a line, and what happens if it does not.
    pub if_one_x: &'static str,
}

pub struct Constant {
    pub name: &'static str,
    numerator: Combination,
    denominator: Combination,
}

pub static FORMS: [Form; 3] = [
    Form {
        model: "first-order-removal",
        equation: "(S_feed - S) / HRT = k1 * S",
        axes: [("S", "S_feed"), ("(S_feed − S)/HRT", "S_feed/HRT")],
        point: |s| (s.effluent, (s.feed - s.effluent) / s.retention),
        constants: &[Constant { name: "k1", numerator: SLOPE, denominator: ONE }],
        if_one_x: "every row has the same effluent, so there is no line. Add rows at other feeds.",
    },
    Form {
        model: "stover-kincannon",
        equation: "HRT / (S_feed - S) = K_B / U_max * HRT / S_feed + 1 / U_max",
        axes: [("HRT/S_feed", "HRT/S_feed"), ("HRT/(S_feed − S)", "HRT/S_feed")],
        point: |s| (s.retention / s.feed, s.retention / (s.feed - s.effluent)),
        constants: &[
            Constant { name: "U_max", numerator: ONE, denominator: INTERCEPT },
            Constant { name: "K_B", numerator: SLOPE, denominator: INTERCEPT },
        ],
        if_one_x: "every row has the same loading, which cannot separate U_max from K_B. Add rows at other loadings.",
    },
    Form {
        model: "grau",
        equation: "S_feed * HRT / (S_feed - S) = a + b * HRT",
        axes: [("HRT", "HRT"), ("S_feed·HRT/(S_feed − S)", "HRT")],
        point: |s| (s.retention, s.feed * s.retention / (s.feed - s.effluent)),
        constants: &[
            Constant { name: "a", numerator: INTERCEPT, denominator: ONE },
            Constant { name: "b", numerator: SLOPE, denominator: ONE },
        ],
        if_one_x: "a single HRT cannot separate a from b; it gives only the sum a + b·HRT. Add rows at other retention times.",
    },
];

impl Constant {
    fn parts(&self, line: &Line) -> [f64; 2] {
        [self.numerator, self.denominator].map(|c| c[0] * line.intercept + c[1] * line.slope + c[2])
    }

    /// Its value, and the slopes of that by the intercept and by the slope.
    pub fn value(&self, line: &Line) -> (f64, [f64; 2]) {
        let [above, below] = self.parts(line);
        let value = above / below;
        (value, [0, 1].map(|i| (self.numerator[i] - value * self.denominator[i]) / below))
    }

    /// Fieller's 95 % limits for a ratio N/D: the roots r of (N − rD)² = t²·var(N − rD). There are
    /// none if D may be zero.
    pub fn limits(&self, line: &Line) -> Option<[f64; 2]> {
        let (c, t) = (line.covariance?, line.quantile());
        let spread = |u: Combination, v: Combination| {
            t * t
                * (u[0] * v[0] * c[0][0]
                    + (u[0] * v[1] + u[1] * v[0]) * c[0][1]
                    + u[1] * v[1] * c[1][1])
        };
        let ([n, d], above, below) = (self.parts(line), self.numerator, self.denominator);
        let square = d * d - spread(below, below);
        let (middle, last) = (n * d - spread(above, below), n * n - spread(above, above));
        let reach = (middle * middle - square * last).max(0.0).sqrt();
        (square > 0.0).then(|| [(middle - reach) / square, (middle + reach) / square])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limits_of_a_reciprocal_are_the_reciprocals_of_the_limits() {
        let line = Line::through(&[(1.0, 5.1), (2.0, 5.9), (3.0, 7.2), (4.0, 7.9)]).unwrap();
        let reach = line.quantile() * line.std_error([1.0, 0.0]).unwrap();
        let [lower, upper] = FORMS[1].constants[0].limits(&line).unwrap();
        assert!((lower * (line.intercept + reach) - 1.0).abs() < 1e-12);
        assert!((upper * (line.intercept - reach) - 1.0).abs() < 1e-12);

        let near_zero = Line::through(&[(1.0, 1.1), (2.0, 1.9), (3.0, 3.2), (4.0, 3.9)]).unwrap();
        assert_eq!(FORMS[1].constants[0].limits(&near_zero), None);
    }
}

//! How exactly each kind of local fit is made. Gains are in units of χ², where 3.84 is a 95 % limit.

use crate::Effort;
use crate::objective::Penalty;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub effort: Effort,
    /// The gain that is not worth a step.
    pub threshold: f64,
    pub max_iterations: u64,
    /// The first λ: large far from the optimum, small near it.
    pub damping: f64,
    /// Whether threads are free to share one evaluation.
    pub parallel: bool,
    /// A parameter that stays where it starts.
    pub held: Option<usize>,
    pub penalty: Option<&'a Penalty<'a>>,
    /// Whether the start has about the right noise, which then stays until the rest has caught up.
    pub noise_waits: bool,
    /// The cost that the result is set against. Far from it, a rough result tells as much as a fine one.
    pub verdict_at: Option<f64>,
}

/// The first λ of a start that is a guess, of one in the right valley, and of one beside its optimum.
pub const FAR: f64 = 1e-2;
pub const NEAR: f64 = 1e-6;
const BESIDE: f64 = 1e-9;

const fn accurate(tolerance: f64) -> Effort {
    Effort { tolerance, exploring: false }
}

const fn exploring(tolerance: f64) -> Effort {
    Effort { tolerance, exploring: true }
}

impl Settings<'_> {
    /// A refit to simulated readings. The gain that is left moves a value by 3 % of its standard error.
    pub const REFIT: Self = Self {
        effort: accurate(1e-6),
        threshold: 1e-3,
        max_iterations: 200,
        damping: BESIDE,
        parallel: false,
        held: None,
        penalty: None,
        noise_waits: false,
        verdict_at: None,
    };
    /// A start of the search, which must tell optima apart that differ by one unit.
    pub const START: Self = Self { effort: exploring(1e-6), damping: FAR, ..Self::REFIT };
    /// Far from the optimum a rough solution shows the way as well as a fine one, in half the steps.
    pub const ROUGH_START: Self = Self { effort: exploring(1e-4), threshold: 0.3, ..Self::START };
    /// From the optimum of a thinned log to that of all readings is only a few steps.
    pub const UNTHINNED: Self = Self { threshold: 0.1, max_iterations: 4, ..Self::REFIT };
    /// Another optimum, whose cost is set against the best and so needs a finer solution.
    pub const RIVAL: Self = Self { effort: accurate(1e-7), max_iterations: 100, ..Self::REFIT };
    /// Most of the way to that.
    pub const ROUGH_RIVAL: Self = Self {
        effort: accurate(1e-5),
        threshold: 0.1,
        damping: NEAR,
        max_iterations: 60,
        noise_waits: true,
        ..Self::REFIT
    };
    /// A point of a profile; likewise, but it may lie where the model is costly to solve.
    pub const PROFILE: Self = Self { effort: exploring(1e-7), noise_waits: true, ..Self::REFIT };
    /// A fresh start at a profile's limit, which need only show whether a good fit exists there.
    pub const CHALLENGE: Self =
        Self { threshold: 1e-2, max_iterations: 60, noise_waits: true, ..Self::START };
    /// A trial of another model, whose gain counts from about one unit.
    pub const TRIAL: Self =
        Self { threshold: 0.05, max_iterations: 25, damping: NEAR, ..Self::START };
    /// The fit that such trials are set against.
    pub const ROUGH_FINAL: Self =
        Self { threshold: 0.02, max_iterations: 40, parallel: true, ..Self::REFIT };
    /// A step between two final fits, which need only end in the right valley.
    pub const BRIDGE: Self = Self { threshold: 0.3, damping: NEAR, ..Self::ROUGH_FINAL };
    /// A value to plan with need only lie among those that the data allow.
    pub const DRAW: Self =
        Self { effort: accurate(1e-5), threshold: 0.1, max_iterations: 25, ..Self::REFIT };
    /// The fit that is reported, to a thousandth of a standard error.
    pub const FINAL: Self = Self { threshold: 1e-6, max_iterations: 1000, ..Self::DEVIANCE };
    /// The same for a model without integration error, which is cheap to follow down to round-off.
    pub const FINAL_EXACT: Self = Self { threshold: 1e-16, max_iterations: 20_000, ..Self::FINAL };
    /// A deviance, which is shown to one decimal.
    pub const DEVIANCE: Self =
        Self { effort: accurate(1e-8), threshold: 1e-4, parallel: true, ..Self::REFIT };
}

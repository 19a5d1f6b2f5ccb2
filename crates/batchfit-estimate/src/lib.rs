//! Parameter estimation: the search for the best fit, noise models, intervals and diagnosis.
//!
//! Describe the data as a [`Problem`], implement [`Model`], and call [`fit`]. The crate knows
//! nothing of files, units or chemistry. Results are the same on any number of threads.
//!
//! ```
//! use batchfit_estimate::{
//!     Effort, Memory, Method, Model, Noise, Options, Parameter, Prediction, Problem, RunData, Series, Target, fit,
//! };
//!
//! /// y = slope·x at x = 1, 2, 3.
//! struct Line;
//!
//! impl Model for Line {
//!     fn predict(
//!         &self,
//!         _runs: std::ops::Range<usize>,
//!         values: &[f64],
//!         scales: &[f64],
//!         _effort: Effort,
//!         _memory: &mut Memory,
//!         receive: &mut dyn FnMut(usize, Option<&dyn Prediction>),
//!     ) {
//!         let times = |factor: f64| vec![factor, 2.0 * factor, 3.0 * factor];
//!         receive(0, Some(&vec![vec![times(values[0]), times(scales[0])]]));
//!     }
//! }
//!
//! let series = Series::new(0, vec![0, 1, 2], vec![2.1, 3.9, 6.0]);
//! let problem = Problem {
//!     parameters: vec![Parameter::positive(0.1, 10.0)],
//!     runs: vec![RunData { directions: vec![Some(0)], series: vec![series] }],
//!     noise: vec![Noise::known(0.1)],
//! };
//! let mut fit = fit(&Line, &problem, &Options::default(), &())?;
//! let slope = &fit.intervals(&[(Target::Parameter(0), Method::Profile)], &())[0];
//! assert!((slope.estimate.unwrap() - 27.9 / 14.0).abs() < 1e-6);
//! assert!((slope.upper.unwrap() - 27.9 / 14.0 - 0.196 / 14.0_f64.sqrt()).abs() < 1e-3);
//! # Ok::<(), batchfit_estimate::EstimateError>(())
//! ```

mod alone;
pub mod classical;
mod covariance;
pub mod design;
mod diagnosis;
mod fit;
mod intervals;
mod noise;
mod objective;
mod precision;
mod problem;
pub mod propagation;
mod random;
mod refine;
mod regression;
mod search;
mod solver;
pub mod statistics;
mod thinned;
mod trial;
mod variation;

pub use diagnosis::{Combination, Finding};
pub use fit::{EstimateError, Fit, Options, fit};
pub use intervals::{Function, Interval, Method, Side, Target};
pub use noise::{Correlation, FittedNoise, Mean, Noise, NoiseKind, relative_variances};
pub use objective::Residual;
pub use problem::{
    Effort, Memory, Model, Observer, OwnValue, OwnValues, Parameter, Prediction, Problem, RunData,
    Series, Varying,
};
pub use random::Random;
pub use regression::Regression;
pub use search::Search;
pub use solver::Stop;
pub use trial::{Rival, Trial};
pub use variation::{Contrast, Spread};

//! The model language, the built-in models, and integrators with exact sensitivities.
//!
//! A [`Model`] is read from a model file. [`Model::compile`] turns it into a [`System`] for the
//! outputs and sensitivities that a [`Plan`] names, and [`System::solve`] evaluates that for any
//! number of runs. The crate knows nothing of data or fitting, and does not convert units.
//!
//! ```
//! use batchfit_ode::{Accuracy, Model, Plan, Run};
//!
//! let model = Model::parse("decay.toml", r#"
//!     format = 1
//!     parameters.k = { unit = "1/time" }
//!     states.S = { rate = "-k * S" }
//! "#)?;
//! let mut plan = Plan::new(["S"]);
//! plan.varied = vec![0];
//! let system = model.compile(&plan)?;
//!
//! // The parameters are k, then S_0.
//! let run = Run::new(&[0.5, 100.0], &[1.0], &[0.0, 2.0]);
//! let solution = system.solve_one(&run, Accuracy::new(1e-9))?;
//! let exact = 100.0 * (-1.0_f64).exp();
//! assert!((solution.values(0)[1] - exact).abs() < 1e-6);
//! assert!((solution.sensitivities(0, 0)[1] + 2.0 * exact).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compile;
mod error;
mod language;
mod solve;

pub use compile::{Plan, System};
pub use error::{ModelError, SolveError};
pub use language::builtin::{Builtin, builtin_additions, builtin_models};
pub use language::file::{
    CheckSpec, CurveSpec, LimitSpec, ModelFile, ParameterSpec, Scale, SphereSpec, Value,
    VariableSpec, Yardstick,
};
pub use language::formula::{Formula, Function, Operator};
pub use language::model::{Model, Parameter};
pub use language::roles::{Classical, Exhibit, LineSpec, Role};
pub use language::toml_error::describe_toml_error;
pub use solve::{Accuracy, Change, Event, Run, Solution, Workspace};

//! From a model to tapes: straight-line programs for its rates, outputs and their derivatives.

mod collocation;
mod derivative;
mod exp;
mod graph;
mod landmarks;
mod lower;
pub(crate) mod machine;
mod native;
mod sign;
pub(crate) mod step;
mod switches;
mod system;
pub(crate) mod tape;

pub(crate) use landmarks::Marks;
pub(crate) use system::{Dynamics, Hazards};
pub use system::{Plan, System};

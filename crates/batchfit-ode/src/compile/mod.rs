//! From a model to tapes: straight-line programs for its rates, outputs and their derivatives.

mod collocation;
mod derivative;
mod exp;
mod graph;
mod lower;
pub(crate) mod machine;
mod sign;
mod system;
pub(crate) mod tape;

pub(crate) use system::Dynamics;
pub use system::{Plan, System};

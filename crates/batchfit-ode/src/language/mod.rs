//! Model files: their syntax, their checks, and the built-in ones.

mod additions;
mod behaviour;
pub mod builtin;
mod check;
mod dose_clock;
mod edit;
pub mod file;
mod fill;
pub mod formula;
mod misfits;
pub mod model;
mod rate_law;
pub(crate) mod roles;
pub mod toml_error;
mod write;

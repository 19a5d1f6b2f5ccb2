//! Model files: their syntax, their checks, and the built-in ones.

mod additions;
pub mod builtin;
mod check;
mod edit;
pub mod file;
mod fill;
pub mod formula;
pub mod model;
pub mod toml_error;
mod write;

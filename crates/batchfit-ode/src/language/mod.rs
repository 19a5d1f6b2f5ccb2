//! Model files: their syntax, their checks, and the built-in ones.

pub mod builtin;
mod check;
pub mod file;
mod fill;
pub mod formula;
pub mod model;
pub mod toml_error;
mod write;

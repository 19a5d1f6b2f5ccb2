//! End-to-end tests: the binary, run as a user would.

mod faults;
mod first_steps;
mod oxygen;
mod readings;
mod routine;
mod support;

//! End-to-end tests: the binary, run as a user would.

mod conditions;
mod cultures;
mod days;
mod design;
mod export;
mod faults;
mod first_steps;
mod fit;
mod flasks;
mod formats;
mod groups;
mod intervals;
mod manual;
mod oxygen;
mod papers;
mod reactors;
mod readings;
mod recovery;
mod refusals;
mod routine;
mod sheets;
mod simulate;
mod support;
mod switches;
mod variation;
mod verdicts;

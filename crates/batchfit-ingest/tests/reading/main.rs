//! The reader against small files, one quirk at a time.

mod any_layout;
mod calibrations;
mod drawing;
mod experiments;
mod layouts;
mod oxygen;
mod properties;
mod refusals;
mod signals;
mod slips;
mod support;
mod times;
mod workbooks;

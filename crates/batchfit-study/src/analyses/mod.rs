//! What can be found out beyond one fit. Each analysis gives a result of its own type.

pub mod changes;
pub mod choice;
pub mod classic;
pub mod compare;
pub mod design;
pub mod literature;
pub mod oxygen;
pub mod per_run;
pub mod readings;
pub mod simulate;
pub mod stalled;

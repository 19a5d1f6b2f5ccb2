//! One result in; tables, plots, HTML and workbooks out.

pub mod result;

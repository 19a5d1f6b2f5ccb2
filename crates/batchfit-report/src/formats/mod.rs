//! One module for each way of writing a report down.

pub mod csv;
pub mod html;
pub mod latex;
pub mod markdown;
pub mod page;
pub mod terminal;
mod terminal_table;
pub mod word;
pub mod workbook;

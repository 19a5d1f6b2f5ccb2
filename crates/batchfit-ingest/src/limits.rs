//! Limits on input, far above what a lab brings, so that a wrong file is refused quickly.

use crate::error::{IngestError, Result};

#[derive(Clone, Copy)]
pub(crate) struct Limit(pub usize, &'static str);

pub(crate) const MEGABYTE: usize = 1 << 20;
pub(crate) const FILE_MEGABYTES: Limit = Limit(256, "MB");
pub(crate) const UNPACKED_MEGABYTES: Limit = Limit(256, "MB for an unpacked workbook");
pub(crate) const ROWS: Limit = Limit(5_000_000, "rows");
pub(crate) const COLUMNS: Limit = Limit(4_096, "columns");
pub(crate) const CELLS: Limit = Limit(50_000_000, "cells");
pub(crate) const WORKBOOK_CELLS: Limit = Limit(10_000_000, "cells in a workbook");
pub(crate) const TABLES: Limit = Limit(5_000, "tables");
pub(crate) const HEADERS: Limit = Limit(200_000, "columns in all its tables");
pub(crate) const READINGS: Limit = Limit(10_000_000, "readings");

impl Limit {
    pub fn check(self, count: usize, file: &str) -> Result<()> {
        if count > self.0 {
            return Err(IngestError::Limit { file: file.to_owned(), limit: self.0, what: self.1 });
        }
        Ok(())
    }
}

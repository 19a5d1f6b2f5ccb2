//! The run of each row.

use indexmap::IndexSet;

use crate::error::Result;
use crate::spec::DataSpec;
use crate::table::Table;

pub(super) struct Labels<'a> {
    table: &'a Table<'a>,
    columns: &'a [usize],
    /// The name that the study, the sheet or the block gives to every row.
    common: Option<&'a str>,
    /// What the run columns hold.
    names: IndexSet<String>,
    /// For each row, an index into `names`.
    pub of_row: Vec<u32>,
}

impl<'a> Labels<'a> {
    pub fn new(
        table: &'a Table<'a>,
        spec: &'a DataSpec,
        columns: &'a [usize],
        rows: &[usize],
    ) -> Self {
        let (mut names, mut name) = (IndexSet::new(), String::new());
        let label = |&row: &usize| {
            name.clear();
            for text in columns
                .iter()
                .map(|&column| table.cell(row, column).text)
                .filter(|text| !text.is_empty())
            {
                name.push_str(if name.is_empty() { "" } else { " " });
                name.push_str(text);
            }
            names.get_index_of(&name).unwrap_or_else(|| names.insert_full(name.clone()).0) as u32
        };
        let of_row = rows.iter().map(label).collect();
        let common =
            spec.run_name.as_deref().or(table.part.as_deref().filter(|_| columns.is_empty()));
        Self { table, columns, common, names, of_row }
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The run of a label's rows, in the columns of the run `beside` if runs stand side by side.
    pub fn run(&self, label: usize, beside: Option<&str>) -> String {
        let parts = [self.common, Some(&self.names[label]), beside].into_iter().flatten();
        let parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
        if parts.is_empty() { self.table.document.stem() } else { parts.join(" ") }
    }

    /// The same for a row with readings, which must name its run if the table names any.
    pub fn required_run(&self, row: usize, label: usize, beside: Option<&str>) -> Result<String> {
        match self.columns.first() {
            Some(&column) if self.names[label].is_empty() => Err(self.table.bad_cell(
                row,
                column,
                "names no run for the row's readings. Fill it in",
            )),
            _ => Ok(self.run(label, beside)),
        }
    }
}

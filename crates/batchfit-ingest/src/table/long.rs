//! Long tables, where one column says what each row measures and another holds the value.

use indexmap::IndexSet;

use super::vocabulary::{UNIT, VALUE, VARIABLE, Words};
use super::{Header, Table};
use crate::error::{IngestError, Result};
use crate::layout::Measure;
use crate::limits::COLUMNS;
use crate::spec::DataSpec;

impl Table<'_> {
    pub fn is_long(&self) -> bool {
        self.columns.last().is_some_and(|column| !column.only.is_empty())
    }

    /// Whether a column holds the values of a long table's variables.
    pub fn is_long_value(&self, column: usize) -> bool {
        self.is_long() && self.columns.last().is_some_and(|last| last.position == column)
    }

    /// The column whose cells name several things that were measured.
    fn column_of_quantities(&self) -> Option<usize> {
        (0..self.columns.len()).filter(|&column| !self.holds_numbers(column)).find(|&column| {
            let labels = IndexSet::<&str>::from_iter(
                self.block.data.clone().take(1000).map(|row| self.cell(row, column).text),
            );
            let measures = labels
                .iter()
                .take(20)
                .filter_map(|text| Measure::of(text))
                .filter(|one| one.is_reading());
            IndexSet::<_>::from_iter(measures).len() > 1
        })
    }

    /// Adds a column for each variable of a long table, which is empty on the rows of the others.
    /// A table that is not long stays as it is.
    pub fn spread(&mut self, spec: &DataSpec) -> Result<()> {
        let given = spec.variable.is_some() || spec.value.is_some();
        let pick = |word: Option<&str>, usual| match word {
            Some(word) => self.find(word).map(Some),
            None => Ok(self
                .named(usual)
                .into_iter()
                .min_by_key(|&at| self.holds_numbers(at) != (usual.0 == VALUE.0))),
        };
        let value = pick(spec.value.as_deref(), VALUE)?;
        let area = self
            .named(Words("area peakarea"))
            .first()
            .copied()
            .filter(|_| value.is_none() && !given);
        let columns = pick(spec.variable.as_deref(), VARIABLE)?;
        let columns =
            columns.or_else(|| value.and_then(|_| self.column_of_quantities())).zip(value.or(area));
        let Some((variable, value)) = columns else {
            let problem = "a long table needs both `variable` and `value`";
            return if given { Err(IngestError::setting(&spec.file, problem)) } else { Ok(()) };
        };
        if self.is_long() {
            return Ok(());
        }
        self.fill_down(variable);
        let unit = self.named(UNIT).first().copied();
        let mut kinds = IndexSet::new();
        for row in self.block.data.clone() {
            kinds.insert((
                self.cell(row, variable).text,
                unit.map(|unit| self.cell(row, unit).text),
            ));
            if kinds.len() > COLUMNS.0 {
                return if given {
                    COLUMNS.check(kinds.len(), &self.document.name)
                } else {
                    Ok(())
                };
            }
        }
        for (name, unit_text) in kinds.into_iter().filter(|(name, _)| !name.is_empty()) {
            let mut header =
                Header::new(&area.map_or(name.to_owned(), |_| format!("{name} area")), value);
            let stated = unit_text.filter(|text| !text.is_empty()).map(str::to_owned);
            header.unit = stated.or(header.unit).or_else(|| self.columns[value].unit.clone());
            header.only.push((variable, name.to_owned()));
            header.only.extend(unit.zip(unit_text.map(str::to_owned)));
            self.columns.push(header);
        }
        Ok(())
    }
}

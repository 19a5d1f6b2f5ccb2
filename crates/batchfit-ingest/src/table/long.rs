//! Long tables, where one column says what each row measures and another holds the value.

use indexmap::IndexSet;

use super::vocabulary::{UNIT, VALUE, VARIABLE};
use super::{Header, Table};
use crate::error::{IngestError, Result};
use crate::limits::COLUMNS;
use crate::spec::DataSpec;

impl Table<'_> {
    /// Adds a column for each variable of a long table, which is empty on the rows of the others.
    /// A table that is not long stays as it is.
    pub fn spread(&mut self, spec: &DataSpec) -> Result<()> {
        let given = spec.variable.is_some() || spec.value.is_some();
        let pick = |word: Option<&str>, usual| match word {
            Some(word) => self.find(word).map(Some),
            None => Ok(self.named(usual).first().copied()),
        };
        let columns =
            pick(spec.variable.as_deref(), VARIABLE)?.zip(pick(spec.value.as_deref(), VALUE)?);
        let Some((variable, value)) = columns else {
            let problem = "a long table needs both `variable` and `value`";
            return if given { Err(IngestError::setting(&spec.file, problem)) } else { Ok(()) };
        };
        if self.columns.iter().any(|column| !column.only.is_empty()) {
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
            let mut header = Header::new(name, value);
            let stated = unit_text.filter(|text| !text.is_empty()).map(str::to_owned);
            header.unit = stated.or(header.unit).or_else(|| self.columns[value].unit.clone());
            header.only.push((variable, name.to_owned()));
            header.only.extend(unit.zip(unit_text.map(str::to_owned)));
            self.columns.push(header);
        }
        Ok(())
    }
}

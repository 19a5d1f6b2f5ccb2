//! The numbers in a table's cells, where `1,234` is settled by the cells around it or not at all.

use std::cell::{Cell, OnceCell};

use batchfit_units::Unit;

use super::Table;
use crate::cell::moment::{self, Moment};
use crate::cell::number::{self, LARGEST, Number};
use crate::cell::{Gap, after_less_than, digits, split_spread};
use crate::dataset::Dataset;
use crate::error::{Answer, IngestError, Result};
use crate::file::UNSAVED;
use crate::spec::DecimalMark;
use crate::wording::quoted;

const NO_VALUE: &str =
    "has no saved value. Open the workbook in a spreadsheet program, and save it again";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Entry {
    Value(f64),
    /// Below this limit.
    Below(f64),
    Gap(Gap),
}

/// What the cells of a column show about its decimal mark.
#[derive(Clone, Copy, Default)]
struct Evidence {
    point: bool,
    comma: bool,
    /// A cell such as `1,068.4` shows that thousands are set apart.
    grouped: bool,
    whole: bool,
}

impl Evidence {
    fn mark(self) -> Option<DecimalMark> {
        (self.point != self.comma).then_some(if self.point {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        })
    }
}

pub(super) struct Marks {
    given: Option<DecimalMark>,
    columns: Vec<OnceCell<Evidence>>,
    whole_table: OnceCell<Evidence>,
    read_comma: Cell<bool>,
    read_thousands: Cell<bool>,
    /// A cell that was read with a decimal point on no evidence.
    presumed: Cell<Option<(usize, usize)>>,
}

impl Marks {
    pub fn new(given: Option<DecimalMark>, width: usize) -> Self {
        let (read_comma, read_thousands, presumed) = Default::default();
        Self {
            given,
            columns: vec![OnceCell::new(); width],
            whole_table: OnceCell::new(),
            read_comma,
            read_thousands,
            presumed,
        }
    }

    pub fn summary(&self) -> String {
        let found = [
            (&self.read_comma, ", decimal comma"),
            (&self.read_thousands, ", thousands separators"),
        ];
        found.iter().filter(|(seen, _)| seen.get()).map(|(_, words)| *words).collect()
    }
}

impl Table<'_> {
    pub fn entry(&self, row: usize, column: usize) -> Result<Entry> {
        let cell = self.cell(row, column);
        let limit = after_less_than(cell.text);
        let text = digits(cell.text);
        if cell.text.ends_with('%')
            && self.columns[column].unit.as_deref().is_none_or(|unit| !unit.contains('%'))
        {
            return Err(self.not_a_number(row, column));
        }
        let value = if cell.typed {
            text.parse::<f64>().ok().filter(|value| !value.is_nan())
        } else if let Some((text, number)) = self.number_in(text, column) {
            Some(self.settle(text, number, row, column)?)
        } else {
            None
        };
        match value {
            Some(value) if value.abs() > LARGEST => {
                Err(self.bad_cell(row, column, "is too large: the limit is 1e100"))
            }
            Some(value) => {
                Ok(if limit.is_some() { Entry::Below(value) } else { Entry::Value(value) })
            }
            None => {
                Gap::of(cell.text).map(Entry::Gap).ok_or_else(|| self.not_a_number(row, column))
            }
        }
    }

    /// The SD of a cell such as `12.5 ± 0.3`.
    pub fn spread_in(&self, row: usize, column: usize) -> Result<Option<f64>> {
        let text = split_spread(self.cell(row, column).text).map(|(_, spread)| spread);
        let number = text.and_then(|text| Some((text, number::parse(text)?)));
        number.map(|(text, number)| self.settle(text, number, row, column)).transpose()
    }

    /// A number that must be exact if it is there at all.
    pub fn value(&self, row: usize, column: usize) -> Result<Option<f64>> {
        match self.entry(row, column)? {
            Entry::Value(value) => Ok(Some(value)),
            Entry::Gap(_) => Ok(None),
            Entry::Below(_) => {
                Err(self.bad_cell(row, column, "is a limit, but this column needs a number"))
            }
        }
    }

    /// The number in a cell, which may be followed by the unit of its column.
    fn number_in<'t>(&self, text: &'t str, column: usize) -> Option<(&'t str, Number)> {
        number::parse(text).map(|number| (text, number)).or_else(|| {
            let (digits, unit) = split_quantity(text)?;
            (self.columns[column].parsed_unit()? == unit)
                .then_some((digits, number::parse(digits)?))
        })
    }

    fn not_a_number(&self, row: usize, column: usize) -> IngestError {
        let text = self.cell(row, column).text;
        let problem = if split_quantity(text).is_some()
            && !matches!(moment::parse(text), Some(Moment::Clock(_)))
        {
            "has a unit that its header does not. Put the unit in the header, and only numbers below it"
        } else if text == UNSAVED {
            NO_VALUE
        } else if text.starts_with('>') {
            "is above a limit, which cannot be fitted. Measure a dilution, or write n.a."
        } else if self.cell(row, column).typed {
            "is a date or time, not a number. Format the cell as a number and type it again"
        } else {
            let same = self.block.data.clone().filter(|&other| {
                other > row && self.sheet.grid.filled(other).any(|cell| cell.1 == text)
            });
            let same =
                Some(self.rows_in_words(same.clone())).filter(|_| same.clone().next().is_some());
            let also = same.map(|rows| format!(", here and in {rows}")).unwrap_or_default();
            &format!(
                "is not a number{also}. Correct it, or write n.a. if there is no reading. Or pass over the whole row with skip_rows = \"{}\", beside the file's name in the study",
                self.source_row(row) + 1
            )
        };
        self.bad_cell(row, column, problem)
    }

    fn settle(&self, text: &str, number: Number, row: usize, column: usize) -> Result<f64> {
        let mark = match (self.marks.given, number.certain()) {
            (Some(given), _) => given,
            (None, Some(_)) => number.proves().unwrap_or(DecimalMark::Point),
            (None, None) => self.infer_mark(text, row, column)?,
        };
        let (own, other) = if mark == DecimalMark::Comma { (',', '.') } else { ('.', ',') };
        self.marks.read_comma.update(|seen| seen || own == ',' && text.contains(own));
        self.marks.read_thousands.update(|seen| seen || text.contains(other));
        number.with(mark).ok_or_else(|| {
            self.bad_cell(row, column, &format!("is not a number with decimal = \"{own}\""))
        })
    }

    fn infer_mark(&self, text: &str, row: usize, column: usize) -> Result<DecimalMark> {
        let own = self.evidence(self.columns[column].position);
        let shown = if text.contains(',') { DecimalMark::Comma } else { DecimalMark::Point };
        let mark = if own.point || own.comma {
            // One `1,234` among numbers like 68.9 may as well be a slip of the finger.
            own.mark().filter(|mark| *mark == shown || own.grouped)
        } else if shown == DecimalMark::Point
            && self.document.separator == Some(b',')
            && !self.table_evidence().comma
        {
            Some(DecimalMark::Point)
        } else {
            let all = self.table_evidence();
            let presumable = shown == DecimalMark::Point && !all.comma && !all.point && !own.whole;
            if presumable && self.document.separator != Some(b';') {
                self.marks.presumed.update(|first| first.or(Some((row, column))));
                return Ok(DecimalMark::Point);
            }
            all.mark()
        };
        mark.ok_or_else(|| IngestError::Ambiguous {
            place: self.place(Some(row), Some(column)),
            doubt: format!(
                "{} could be {} or {}",
                quoted(text),
                text.replace(',', "."),
                text.replace([',', '.'], "")
            ),
            fix: "Say which mark is the decimal one in the study, with decimal = \",\" or decimal = \".\""
                .to_owned(),
        }.answered_by([
            Answer::new("The comma is the decimal mark", &["decimal"], &[","]),
            Answer::new("The point is the decimal mark", &["decimal"], &["."]),
        ]))
    }

    fn evidence(&self, position: usize) -> Evidence {
        *self.marks.columns[position].get_or_init(|| {
            let mut seen = Evidence::default();
            let cells = self.block.data.clone().map(|row| self.sheet.grid.cell(row, position));
            for text in cells.filter(|cell| !cell.typed).map(|cell| digits(cell.text)) {
                let Some(number) = number::parse(text) else { continue };
                let marks = text.matches(['.', ',']).count();
                seen.point |= number.proves() == Some(DecimalMark::Point);
                seen.comma |= number.proves() == Some(DecimalMark::Comma);
                seen.grouped |= marks > 1;
                seen.whole |= marks == 0;
            }
            seen
        })
    }

    fn table_evidence(&self) -> Evidence {
        *self.marks.whole_table.get_or_init(|| {
            let columns: Vec<_> =
                (0..self.marks.columns.len()).map(|position| self.evidence(position)).collect();
            Evidence {
                point: columns.iter().any(|c| c.point),
                comma: columns.iter().any(|c| c.comma),
                ..Evidence::default()
            }
        })
    }

    /// Tells what was detected, once the numbers in `rows` have been read.
    pub fn report(&self, rows: &[usize], log: &mut Dataset) {
        log.note(self.summary(rows));
        if let Some((row, column)) = self.marks.presumed.get() {
            let (place, text) =
                (self.place(Some(row), Some(column)), quoted(self.cell(row, column).text));
            log.warn("decimal-mark", format!(
                "{place}: {text} was read with a decimal point, though no number in the table rules out a thousands \
                 separator. Confirm with decimal = \".\", or correct it with decimal = \",\"."
            ));
        }
    }
}

fn split_quantity(text: &str) -> Option<(&str, Unit)> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| c.is_alphabetic() || c == '%' || c == '°')?);
    number::parse(digits.trim_end())?;
    Some((digits.trim_end(), Unit::known(unit)?))
}

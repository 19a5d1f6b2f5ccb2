//! A table whose numbers have been rounded, ready for any format.

mod entry;

pub use entry::Entry;

use crate::result::{Estimate, Table, Warning};
use crate::text;

#[derive(Debug, Clone, Default)]
pub struct Grid {
    pub id: String,
    pub title: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Entry>>,
    /// How many of the last rows sum up the others.
    pub summary_rows: usize,
    /// How many rows were left out before the summary.
    pub omitted: usize,
    pub note: Option<String>,
    /// Whether the numbers are correlations, to be shaded by their size.
    pub is_shaded: bool,
    /// Whether it is from a result that is not reliable.
    pub is_doubted: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Column {
    pub label: String,
    pub unit: Option<String>,
    /// Whether the label is a name from the model, which is set as its symbol.
    pub is_symbol: bool,
}

impl Column {
    pub fn new(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    /// The column of a parameter's values.
    pub fn of(estimate: &Estimate) -> Self {
        Self { label: estimate.name.clone(), unit: estimate.unit.clone(), is_symbol: true }
    }

    pub fn heading(&self) -> String {
        text::with_unit(&self.label, &self.unit)
    }
}

impl Grid {
    /// Rows are filled up to the number of columns, and columns up to the longest row.
    pub fn new(id: &str, title: &str, mut columns: Vec<Column>, mut rows: Vec<Vec<Entry>>) -> Self {
        let width = rows.iter().map(Vec::len).fold(columns.len(), usize::max);
        columns.resize(width, Column::default());
        rows.iter_mut().for_each(|row| row.resize(width, Entry::Empty));
        Self { id: id.to_owned(), title: title.to_owned(), columns, rows, ..Self::default() }
    }

    pub fn with_note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()).filter(|note| !note.is_empty()), ..self }
    }

    /// Its title without `Table 2.`, for a format that numbers captions itself.
    pub fn unnumbered_title(&self) -> &str {
        let numbered = self.title.strip_prefix("Table ").and_then(|rest| rest.split_once(". "));
        numbered.map_or(&self.title, |(_, title)| title)
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = &Entry> {
        self.rows.iter().map(move |row| &row[index])
    }

    pub fn is_numeric(&self, index: usize) -> bool {
        self.column(index).any(|entry| !matches!(entry, Entry::Empty | Entry::Text(_)))
    }

    /// Whether it has too many columns for intervals to stand beside their values on a page.
    pub fn is_wide(&self) -> bool {
        self.columns.len() > 5
    }

    /// The position of the first row of the summary.
    pub fn summary_start(&self) -> usize {
        self.rows.len() - self.summary_rows
    }

    /// Without the columns that hold nothing.
    pub fn compact(self) -> Self {
        let filled: Vec<_> = (0..self.columns.len())
            .map(|index| self.column(index).any(|entry| *entry != Entry::Empty))
            .collect();
        self.keeping(&filled)
    }

    /// Marks it, so that it says so wherever it is pasted.
    pub fn doubt(&mut self, cause: Option<&Warning>) {
        let cause = cause.map(|one| format!(" ({})", one.code)).unwrap_or_default();
        self.title += &format!(": not reliable{cause}");
        self.is_doubted = true;
    }

    /// Without the column that has this label.
    pub fn without(self, label: &str) -> Self {
        let kept: Vec<_> = self.columns.iter().map(|column| column.label != label).collect();
        self.keeping(&kept)
    }

    fn keeping(mut self, kept: &[bool]) -> Self {
        fn keep<T>(items: &mut Vec<T>, kept: &[bool]) {
            let mut kept = kept.iter();
            items.retain(|_| kept.next() == Some(&true));
        }
        keep(&mut self.columns, kept);
        self.rows.iter_mut().for_each(|row| keep(row, kept));
        self
    }

    /// With each value's interval left out.
    pub fn without_limits(mut self) -> Self {
        self.rows.iter_mut().flatten().for_each(|entry| *entry = entry.without_limits());
        self
    }

    /// With at most `most` rows before the summary.
    pub fn shortened(mut self, most: usize) -> Self {
        let end = self.summary_start();
        self.omitted += self.rows.drain(most.min(end)..end).count();
        self
    }

    /// With limits in columns of their own, so that every cell holds one number. The limits that
    /// stood in brackets go to the right, and leave the values side by side.
    pub fn flattened(&self) -> Self {
        type Part = (usize, &'static str, fn(&Entry) -> Entry);
        let limits = |index| -> [Part; 2] {
            [
                (index, " lower", |e| e.limits().map_or(Entry::Empty, |l| Entry::Number(l.0))),
                (index, " upper", |e| e.limits().map_or(Entry::Empty, |l| Entry::Number(l.1))),
            ]
        };
        let (mut parts, mut last): (Vec<Part>, Vec<Part>) = Default::default();
        for index in 0..self.columns.len() {
            if self.column(index).any(|entry| matches!(entry, Entry::Mean(..))) {
                let sd: fn(&Entry) -> Entry =
                    |e| if let Entry::Mean(_, sd) = e { Entry::Number(*sd) } else { Entry::Empty };
                let mean: fn(&Entry) -> Entry = |e| {
                    if let Entry::Mean(mean, _) = e {
                        Entry::Number(*mean)
                    } else {
                        e.without_limits()
                    }
                };
                parts.extend([(index, "", mean), (index, " SD", sd)]);
                continue;
            }
            match self.column(index).find(|entry| entry.limits().is_some()) {
                Some(Entry::Interval(..)) => parts.extend(limits(index)),
                bracketed => {
                    parts.push((index, "", Entry::without_limits));
                    last.extend(bracketed.into_iter().flat_map(|_| limits(index)));
                }
            }
        }
        parts.extend(last);
        let column = |&(index, suffix, _): &Part| {
            let column = self.columns[index].clone();
            Column { label: column.label + suffix, ..column }
        };
        let row =
            |row: &Vec<Entry>| parts.iter().map(|(index, _, part)| part(&row[*index])).collect();
        Self {
            id: self.id.clone(),
            title: self.title.clone(),
            note: self.explaining("Lower and upper are the limits of the 95 % interval."),
            columns: parts.iter().map(column).collect(),
            rows: self.rows.iter().map(row).collect(),
            ..*self
        }
    }

    /// The note, after `limits` if there are limits that the note does not explain.
    fn explaining(&self, limits: &str) -> Option<String> {
        let has_limits = self.rows.iter().flatten().any(|e| matches!(e, Entry::Estimate(..)));
        let is_explained = self.note.as_ref().is_some_and(|note| note.contains("95 %"));
        let limits = (has_limits && !is_explained).then(|| limits.to_owned());
        limits.into_iter().chain(self.note.clone()).reduce(|a, b| format!("{a} {b}"))
    }

    /// The note, with what the brackets mean.
    pub fn remark(&self) -> Option<String> {
        self.explaining("95 % intervals are in brackets.")
    }

    /// The remark, and where to find any rows that were left out.
    pub fn footnote(&self) -> Option<String> {
        let more = (self.omitted > 0)
            .then(|| format!("{} more rows are in tables/{}.csv.", self.omitted, self.id));
        more.into_iter().chain(self.remark()).reduce(|more, remark| format!("{more} {remark}"))
    }
}

impl From<&Table> for Grid {
    fn from(table: &Table) -> Self {
        let columns = table.columns.iter();
        let columns = columns.map(|c| Column { unit: c.unit.clone(), ..Column::new(&c.label) });
        let rows = table.rows.iter().map(|row| row.iter().map(Entry::from).collect());
        Self::new(&table.id, &table.title, columns.collect(), rows.collect())
            .with_note(table.note.clone().unwrap_or_default())
    }
}

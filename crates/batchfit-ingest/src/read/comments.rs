//! The comments beside a log of oxygen, which tell what was done when.

use super::Reader;
use super::locate::Plan;
use crate::cell::is_value;
use crate::dataset::{Comment, Origin};
use crate::table::{Table, key};

/// The header of such a column begins with one of these.
const HEADERS: [&str; 12] = [
    "comment",
    "note",
    "remark",
    "event",
    "annotation",
    "marker",
    "action",
    "kommentar",
    "bemerkung",
    "notiz",
    "observa",
    "comentario",
];

impl Reader<'_> {
    /// The columns of comments, if the table is a log of oxygen.
    pub(super) fn comment_columns(&self, table: &Table, plan: &Plan) -> Vec<usize> {
        let is_log = plan.sources.iter().any(|source| self.wanted[source.slot].means("DO"));
        let is_named = |&column: &usize| {
            HEADERS.iter().any(|word| key(&table.columns[column].name).starts_with(word))
        };
        (0..table.columns.len()).filter(|_| is_log).filter(is_named).collect()
    }

    pub(super) fn keep_comments(&mut self, table: &Table, plan: &Plan, rows: &[usize], file: u32) {
        for column in self.comment_columns(table, plan) {
            let written = rows
                .iter()
                .map(|&row| (row, table.cell(row, column).text))
                .filter(|one| !one.1.is_empty() && !is_value(one.1));
            // Some loggers repeat a comment until the next.
            let mut own = Vec::from_iter(written);
            let mut last = (usize::MAX, "");
            own.retain(|&(row, text)| std::mem::replace(&mut last, (row + 1, text)) != (row, text));
            self.out.comments.extend(own.into_iter().map(|(row, text)| Comment {
                origin: Origin { file, row: table.source_row(row) as u32 + 1 },
                text: text.to_owned(),
            }));
        }
    }
}

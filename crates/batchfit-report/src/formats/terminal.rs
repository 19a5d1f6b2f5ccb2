//! The short view of a result for a terminal.

use batchfit_units::words::list;
use indexmap::IndexSet;

use super::terminal_table;
use crate::grid::Grid;
use crate::outline;
use crate::result::Analysis;
use crate::tables::{self, MEANING, STANDARD_ERROR, Tables};
use crate::text;

/// A longer table is cut to `CUT_ROWS`.
const MOST_ROWS: usize = 24;
const CUT_ROWS: usize = 10;
const MOST_WARNINGS: usize = 4;
const MOST_NOTES: usize = 12;
/// With fewer columns left than this, what the constants mean is left out.
const NARROWEST_MEANING: usize = 22;

const BOLD: &str = "1";
const YELLOW: &str = "1;33";

/// The terminal that text is meant for. The default is 100 columns without colour.
#[derive(Debug, Clone, Copy)]
pub struct Screen {
    width: usize,
    colour: bool,
}

impl Default for Screen {
    fn default() -> Self {
        Self { width: 100, colour: false }
    }
}

impl Screen {
    /// With or without ANSI colours.
    #[must_use]
    pub fn with_colour(self, colour: bool) -> Self {
        Self { colour, ..self }
    }

    /// With this many columns.
    #[must_use]
    pub fn with_width(self, width: usize) -> Self {
        Self { width: width.clamp(40, 120), ..self }
    }

    fn paint(self, style: &str, text: &str) -> String {
        if self.colour { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_owned() }
    }

    /// Wrapped text whose first line starts with `lead`, and the others with `indent`.
    fn hanging(self, lead: &str, indent: &str, text: &str) -> String {
        let lines = text::wrap(text, self.width - indent.len());
        format!("{lead}{}\n", lines.join(&format!("\n{indent}")))
    }

    fn paragraph(self, text: &str) -> String {
        self.hanging("", "", text)
    }

    fn heading(self, text: &str) -> String {
        self.paint(BOLD, self.paragraph(text).trim_end()) + "\n"
    }

    /// Sheds what matters least until the table fits.
    fn table(self, grid: Grid) -> String {
        let is_long = grid.summary_start() > MOST_ROWS;
        let mut grid = if is_long { grid.shortened(CUT_ROWS) } else { grid };
        let room_for_meaning = self.width.saturating_sub(NARROWEST_MEANING);
        if !terminal_table::fits(&grid.clone().without(MEANING), room_for_meaning) {
            grid = grid.without(MEANING);
        }
        if !terminal_table::fits(&grid.clone().without(MEANING), self.width) {
            grid = grid.without_limits();
        }
        let note = grid.remark().map(|note| self.hanging("  ", "  ", &note));
        self.heading(&grid.title)
            + &terminal_table::render(&grid, self.width)
            + &note.unwrap_or_default()
    }
}

pub fn render(analysis: &Analysis, screen: Screen) -> String {
    let Tables {
        constants,
        differences,
        variation,
        by_run,
        literature,
        mut per_run,
        per_run_is_result,
        further,
        excluded,
        ..
    } = Tables::new(analysis);
    let table = |grid| screen.table(grid);
    let mut parts =
        vec![screen.heading(&outline::title(analysis)) + &screen.paragraph(&analysis.verdict)];
    parts.extend(model(analysis, screen));
    parts.extend(differences.map(table));
    parts.extend(constants.map(|grid| grid.without(STANDARD_ERROR).without_limits()).map(table));
    parts.extend(variation.map(table));
    parts.extend(per_run.take_if(|_| per_run_is_result).into_iter().chain(by_run).map(table));
    let values =
        [outline::extent(analysis), tables::given_values(analysis), initial_values(analysis)];
    parts.push(values.iter().flatten().map(|line| screen.paragraph(line)).collect());
    parts.push(warnings(analysis, screen));
    parts.extend([literature, per_run].into_iter().flatten().map(Grid::without_limits).map(table));
    parts.extend(further.into_iter().chain(excluded).map(table));
    parts.extend(tables::observations(analysis).map(|all| table(all.first(MOST_ROWS + 1))));
    parts.push(notes(&analysis.notes, screen));
    parts.retain(|part| !part.trim().is_empty());
    parts.join("\n")
}

fn model(analysis: &Analysis, screen: Screen) -> Option<String> {
    let equations = analysis.model.as_ref()?.equations.iter();
    let equations: String = equations.map(|line| screen.hanging("  ", "      ", line)).collect();
    Some(screen.heading(&outline::model_name(analysis)?) + &equations)
}

/// One line in place of a table of initial values.
fn initial_values(analysis: &Analysis) -> Option<String> {
    let initial = || analysis.parameters.iter().filter(|estimate| estimate.initial);
    let names = Vec::from_iter(initial().map(|e| &e.name).collect::<IndexSet<_>>());
    let open = match initial().filter(|estimate| !estimate.determined).count() {
        0 => String::new(),
        count => format!(", {count} of them not determined"),
    };
    (!names.is_empty()).then(|| {
        format!("Initial values fitted: {} ({} in all{open}).", list(&names), initial().count())
    })
}

fn warnings(analysis: &Analysis, screen: Screen) -> String {
    let line = |warning: &crate::result::Warning| {
        let text =
            screen.hanging("", "  ", &format!("Warning ({}): {}", warning.code, warning.message));
        text.replacen("Warning", &screen.paint(YELLOW, "Warning"), 1)
    };
    // A result with a verdict has its warnings in order of weight, and the verdict has the first doubt.
    let (told, most) = analysis
        .reliable
        .map_or((0, usize::MAX), |is_reliable| (usize::from(!is_reliable), MOST_WARNINGS));
    let others = analysis.warnings.iter().skip(told);
    let codes = IndexSet::<_>::from_iter(others.clone().skip(most).map(|one| &one.code));
    let more = (!codes.is_empty()).then(|| {
        screen.paragraph(&format!("Further warnings are in the report: {}.", list(codes)))
    });
    others.take(most).map(line).chain(more).collect()
}

fn notes(notes: &[String], screen: Screen) -> String {
    let shown = notes.iter().take(MOST_NOTES).map(|note| screen.hanging("  - ", "    ", note));
    let more = notes.len().checked_sub(MOST_NOTES).filter(|&more| more > 0);
    let lines: String = shown.chain(more.map(|more| format!("  … and {more} more\n"))).collect();
    if notes.is_empty() { lines } else { screen.heading("Notes") + &lines }
}

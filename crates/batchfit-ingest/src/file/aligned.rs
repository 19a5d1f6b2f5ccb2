//! Text whose columns are aligned with spaces, as in printed reports.

use super::Grid;
use crate::cell::is_value;
use crate::error::Result;
use crate::limits::{CELLS, COLUMNS, ROWS};

pub(super) fn split(text: &str, file: &str) -> Result<Grid> {
    ROWS.check(text.matches('\n').take(ROWS.0 + 1).count(), file)?;
    let lines: Vec<&str> = text.lines().collect();
    let mut grid = Grid::default();
    let mut cuts: Option<Vec<usize>> = None;
    for (index, line) in lines.iter().enumerate() {
        // A ruler such as `----|-----|` gives the columns of the two lines above it, and of all
        // lines down to the next blank one.
        let below = || lines[index..].iter().take(3).take_while(|line| !line.trim().is_empty());
        cuts = below().find_map(|line| ruler(line)).or(cuts.filter(|_| !line.trim().is_empty()));
        let cells = match &cuts {
            Some(_) if ruler(line).is_some() => Vec::new(),
            Some(cuts) => cut(line, cuts).unwrap_or_else(|| vec![line.to_string()]),
            None if line.split_whitespace().any(is_value) => words(line),
            None => header(
                line,
                lines[index..].iter().take(4).find(|l| l.split_whitespace().any(is_value)),
            ),
        };
        COLUMNS.check(cells.len(), file)?;
        cells.iter().for_each(|cell| grid.push(cell));
        grid.end_row();
        CELLS.check(grid.cell_count(), file)?;
    }
    Ok(grid)
}

fn ruler(line: &str) -> Option<Vec<usize>> {
    (line.starts_with("--") && line.contains('|') && line.chars().all(|c| "-| ".contains(c)))
        .then(|| line.match_indices('|').map(|(position, _)| position).collect())
}

/// The pieces between cuts; `None` for a line of prose, which has a cut within a word.
fn cut(line: &str, cuts: &[usize]) -> Option<Vec<String>> {
    let letters: Vec<char> = line.chars().collect();
    let inked = |at: usize| letters.get(at).is_some_and(|c| !c.is_whitespace());
    if cuts.iter().any(|&at| inked(at - 1) && inked(at) && inked(at + 1)) {
        return None;
    }
    let ends = cuts.iter().map(|&at| letters.len().min(at + 1)).chain([letters.len()]);
    let pieces = ends
        .scan(0, |start, end| Some(letters[std::mem::replace(start, end)..end].iter().collect()));
    Some(pieces.collect())
}

/// Words, with a bracketed unit kept beside its name and `<` beside its number.
fn words(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let mut open = false;
    for word in line.split_whitespace().take(4 * COLUMNS.0) {
        match cells.last_mut() {
            Some(last) if open || word.starts_with(['(', '[']) || last == "<" => {
                *last += &format!(" {word}")
            }
            _ => cells.push(word.to_owned()),
        }
        open = (open || word.contains(['(', '['])) && !word.contains([')', ']']);
    }
    cells
}

/// Headers may hold single spaces, if wider gaps then give as many cells as the data have.
fn header(line: &str, data: Option<&&str>) -> Vec<String> {
    let gaps = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty());
    let wide: Vec<String> = gaps.take(COLUMNS.0 + 1).map(str::to_owned).collect();
    let narrow = words(line);
    let fits = data.is_some_and(|data| words(data).len() == narrow.len());
    if fits { narrow } else { wide }
}

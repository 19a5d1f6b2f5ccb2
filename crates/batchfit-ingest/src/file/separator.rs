//! Which character separates the cells of a text file.

use crate::cell::is_value;

/// The separator that sets the most numbers and times apart; a space for aligned columns.
pub(super) fn detect(text: &str) -> u8 {
    let first = text.lines().next().unwrap_or_default().trim_matches('"');
    if let Some(&[declared @ (b'\t' | b';' | b',' | b'|')]) =
        first.strip_prefix("sep=").map(str::as_bytes)
    {
        return declared;
    }
    let mut budget = 1 << 15;
    let sample = &text[..text.floor_char_boundary(1 << 18)];
    let affordable = |line: &&str| {
        let left = budget > 0;
        budget -= line.len() as i64;
        left
    };
    let numeric = sample.lines().filter(|l| l.contains(|c: char| c.is_ascii_digit()));
    let lines: Vec<_> = numeric.take(400).take_while(affordable).collect();
    let values = |separator: char| -> usize {
        let cells = lines.iter().filter(|line| line.contains(separator)).flat_map(|line| {
            let mut quoted = false;
            line.split(move |c| {
                quoted ^= c == '"';
                c == separator && !quoted
            })
        });
        cells.filter(|cell| is_value(cell.trim().trim_matches('"'))).count()
    };
    // The last of equals wins: a comma is the likeliest to be part of a cell.
    let (best, count) = [',', '|', ';', '\t']
        .map(|separator| (separator, values(separator)))
        .into_iter()
        .max_by_key(|&(separator, count)| (count, count == 0 && sample.contains(separator)))
        .unwrap_or((',', 0));
    // Spaces also occur within dates and labels, so they must do far better, and not leave the
    // other separator in the header.
    let in_header = first.contains(best) && lines.iter().all(|line| line.contains(best));
    if !in_header && values(' ') >= (2 * count).max(1) { b' ' } else { best as u8 }
}

pub(super) fn plural(separator: u8) -> &'static str {
    match separator {
        b',' => "commas",
        b';' => "semicolons",
        b'\t' => "tabs",
        b'|' => "bars",
        b':' => "colons",
        _ => "aligned columns",
    }
}

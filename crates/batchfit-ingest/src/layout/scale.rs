//! A blank, a dilution, a factor or a conversion that a header, a title or a note states.

use batchfit_units::{Quantity, Unit};

use super::measure::{BLANK, Measure, is_blank, is_concentration, speaks_of};
use super::phrase::Phrase;
use crate::cell::{number, rough_value};
use crate::experiment::Factor;
use crate::file::Document;
use crate::table::Header;
use crate::table::vocabulary::Words;

/// Words that limit a dilution to some of the samples.
const SOME: &str = "above over if when where needed necessary some after until from marked";
const DONE: &str = "corrected included applied multiplied accounted";

/// A dilution that a header or a title states, as `diluted 1:200` does, unless it says that the readings
/// allow for it. With the words that state it.
pub(crate) fn stated_dilution(text: &str) -> Option<(f64, String)> {
    let is_void = speaks_of(text, DONE) || speaks_of(text, SOME);
    let pieces = Vec::from_iter(
        text.split([' ', ',', ';', '(', ')', '[', ']', '='])
            .map(|piece| piece.trim_matches(['.', ':']))
            .filter(|piece| !piece.is_empty()),
    );
    let near = pieces
        .iter()
        .position(|piece| Words("diluted dilution dil df verdunnt verdunnung").include(piece));
    let is_ratio =
        |piece: &str| piece.starts_with("1:") && Measure::of(text).is_some_and(Measure::is_raw);
    let is_factor = |at: usize| match near {
        Some(near) => {
            at.abs_diff(near) <= 1 && rough_value(pieces[at]).is_none()
                || (near + 1..=near + 2).contains(&at)
                || pieces[at].starts_with("1:")
        }
        None => is_ratio(pieces[at]),
    };
    let found = (0..pieces.len()).filter(|&at| !is_void && is_factor(at)).find_map(|at| {
        let spelled = |count: usize| {
            let words = pieces.get(at..at + count)?.join(" ");
            Some((number::dilution(&words)?, words))
        };
        spelled(3).or_else(|| spelled(1))
    });
    found.filter(|(factor, _)| *factor > 1.0)
}

/// Whether a text gives a dilution in some words or other, and does not say that the readings allow for it.
pub(crate) fn speaks_of_dilution(text: &str) -> bool {
    speaks_of(text, "diluted dilution verdunnt")
        && text.contains(char::is_numeric)
        && !speaks_of(text, DONE)
}

/// The reading of a blank in a line such as `Medium blank OD600 0.042`, unless it says that the readings allow
/// for it.
pub(crate) fn stated_blank(text: &str) -> Option<f64> {
    let is_done = (speaks_of(text, DONE) || speaks_of(text, "subtracted zeroed against"))
        && !speaks_of(text, "not be");
    let pieces =
        text.split([' ', ';', '(', ')', '=', ':']).map(|piece| piece.trim_end_matches(['.', ',']));
    let mut readings = pieces.filter_map(rough_value).filter(|value| value.fract() != 0.0);
    let value = (speaks_of(text, BLANK) && !is_done).then(|| readings.next())??;
    (value > 0.0 && value < 1.0 && readings.next().is_none()).then_some(value)
}

/// The same, unless the line names other readings than these.
pub(crate) fn blank_for(text: &str, readings: Option<Measure>) -> Option<f64> {
    let blank = stated_blank(text)?;
    let rest = Vec::from_iter(text.split(' ').filter(|word| !is_blank(word))).join(" ");
    let named = Measure::of(&rest).filter(|one| one.is_raw() && *one != Measure::Absorbance(None));
    named.is_none_or(|one| one.is_like(readings)).then_some(blank)
}

/// A factor in a header, as in `(x100)` or `×10^3`, with the words that state it.
pub(crate) fn stated_factor(text: &str) -> Option<(f64, String)> {
    let marks = text
        .match_indices(['x', '×', '*'])
        .filter(|(at, _)| !text[..*at].ends_with(char::is_alphanumeric));
    let factor = |(at, mark): (usize, &str)| {
        let rest = text[at + mark.len()..].trim_start();
        let length =
            rest.find(|c: char| !c.is_numeric() && !"^-⁻eE".contains(c)).unwrap_or(rest.len());
        let power = |digits: &str| {
            digits
                .chars()
                .map(|c| {
                    "⁰¹²³⁴⁵⁶⁷⁸⁹"
                        .chars()
                        .position(|raised| raised == c)
                        .map_or(if c == '⁻' { '-' } else { c }, |digit| {
                            char::from(b'0' + digit as u8)
                        })
                })
                .collect::<String>()
        };
        let written = &rest[..length];
        let raised = written
            .strip_prefix("10")
            .filter(|rest| rest.starts_with(|c: char| !c.is_ascii_digit()));
        let value = raised
            .map_or(written.to_owned(), |rest| format!("1e{}", power(rest.trim_start_matches('^'))))
            .parse()
            .ok();
        Some((
            value.filter(|value: &f64| value.is_normal() && *value != 1.0)?,
            text[at..text.len() - rest.len() + length].to_owned(),
        ))
    };
    let mut words = text.split([' ', '(', ')', '[', ']', ',']);
    let after = || {
        words.find_map(|word| {
            Some((
                word.strip_suffix(['x', '×'])?.parse().ok().filter(|value: &f64| *value > 1.0)?,
                word.to_owned(),
            ))
        })
    };
    { marks }.find_map(factor).or_else(after).filter(|_| stated_dilution(text).is_none())
}

/// The biomass at an optical density of 1, if the cells of a file state exactly one.
pub(crate) fn stated_conversion(document: &Document) -> Option<Quantity> {
    const MOST_ROWS: usize = 200;
    let rows =
        document.sheets.iter().flat_map(|sheet| (0..MOST_ROWS).map(|row| sheet.grid.filled(row)));
    let mut found = rows.flatten().flat_map(|cell| cell.1.split(';')).filter_map(conversion_in);
    let first = found.next()?;
    found.all(|other| other == first).then_some(first)
}

/// Reads `1 OD600 = 420 mg/L` or `DCW (g/L) = 0.42 × (OD600 − blank) × dilution`.
pub(super) fn conversion_in(text: &str) -> Option<Quantity> {
    let (left, right) = text.split_once(['=', '≈'])?;
    let left = left.rsplit([':', ',']).next()?.trim();
    let is_density = |text: &str| Measure::of(text) == Some(Measure::OpticalDensity);
    if is_density(left) {
        let is_one = left.split(' ').filter_map(rough_value).filter(|&x| x < 190.0).eq([1.0]);
        let words = right.split(' ').filter(|word| !Words("dcw cdw dw vss tss").include(word));
        let amount =
            Phrase::new(&Vec::from_iter(words).join(" ").replace("DCW/", "/").replace("CDW/", "/"));
        return Quantity::parse(amount.get(Factor::Dose).filter(|_| is_one)?).ok();
    }
    // The blank and the dilution are applied to the readings in any case.
    let right = right.replace(" x ", "×").replace('−', "-");
    let factors =
        right.split(['×', '*', '·']).filter(|one| Measure::of(one) != Some(Measure::Dilution));
    let factors = factors.map(|one| {
        one.split_once('-').filter(|parts| is_blank(parts.1)).map_or(one, |parts| parts.0)
    });
    let [a, b] = Vec::from_iter(factors.map(|one| one.trim_matches([' ', '(', ')'])))[..] else {
        return None;
    };
    let (factor, density) = if is_density(a) { (b, a) } else { (a, b) };
    let unit: Unit = Header::new(left, 0).parsed_unit().filter(is_concentration)?;
    let value = rough_value(factor.trim())
        .filter(|_| is_density(density) && !density.contains(['+', '-']))?;
    Quantity::parse(&format!("{value} {unit}")).ok()
}

/// The slope and the intercept of a standard curve as a spreadsheet's chart prints it, `y = 0.13x + 0.006`,
/// with the unit of x if the line gives one.
pub(crate) fn stated_curve(text: &str) -> Option<([f64; 2], Option<Unit>)> {
    let unit =
        text.split_once("x in ").and_then(|parts| parts.1.split([' ', ')', ',', ';']).next());
    let unit = unit.and_then(Unit::known).filter(is_concentration);
    let compact = text.replace(' ', "").replace('−', "-");
    let (slope, rest) = compact.split_once("y=")?.1.split_once('x')?;
    let end = rest.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c)).unwrap_or(rest.len());
    let intercept = if end == 0 { 0.0 } else { rest[..end].trim_end_matches('.').parse().ok()? };
    let is_line = !rest[end..].starts_with(['x', '²', '^']);
    Some(([slope.parse().ok().filter(|&slope: &f64| slope > 0.0 && is_line)?, intercept], unit))
}

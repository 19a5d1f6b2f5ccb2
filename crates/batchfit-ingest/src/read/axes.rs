//! The columns, or header rows, that give each reading its run and time.

use std::collections::HashSet;

use super::locate::Plan;
use crate::cell::moment::{self, DAY, Moment};
use crate::cell::rough_value;
use crate::error::Result;
use crate::layout::{Measure, speaks_of};
use crate::spec::DataSpec;
use crate::table::vocabulary::{DATE, RUN, SUMMARY, TIME, TIME_UNIT};
use crate::table::{Table, key};

/// A spreadsheet's numbers for the days from 1954 to 2119.
const SERIAL_DATES: std::ops::Range<f64> = 20_000.0..80_000.0;

/// The run of a lone column, if it stands under the name of a run that another signal has shown.
pub(super) fn run_above(table: &Table, column: usize, plan: &Plan) -> Option<String> {
    let known =
        |label: &&String| plan.sources.iter().any(|source| source.run.as_ref() == Some(label));
    table.columns[column].labels.iter().find(known).cloned()
}

/// The run of each column, if another header row tells columns of one signal apart.
pub(super) fn side_by_side(table: &Table, columns: &[usize]) -> Option<Vec<String>> {
    let headers = || columns.iter().map(|&column| &table.columns[column]);
    let distinct = |names: &Vec<String>| {
        names.iter().collect::<HashSet<_>>().len() == names.len()
            && !names.iter().any(|name| SUMMARY.include(name))
    };
    if headers().all(|header| header.name == table.columns[columns[0]].name) {
        // `HPLC` and `UV` over two columns `Phenol` are no runs, unless all columns repeat.
        let repeats = table
            .columns
            .iter()
            .filter(|c| table.columns.iter().filter(|other| other.name == c.name).count() > 1)
            .count()
            > columns.len();
        return Some(headers().map(|header| header.labels.join(" ")).collect())
            .filter(|names| distinct(names) && (repeats || is_series(names)));
    }
    let shared = headers().all(|header| {
        !header.labels.is_empty() && header.labels == table.columns[columns[0]].labels
    });
    Some(headers().map(|header| header.name.clone()).collect())
        .filter(|names| shared && distinct(names) && is_series(names))
}

/// Whether names differ only in a number or a last letter, as F1, F2 and `Flask A`, `Flask B` do.
fn is_series(names: &[String]) -> bool {
    let stem = |name: &String| {
        let mut letters: Vec<char> = name.chars().filter(|c| c.is_alphabetic()).collect();
        if !name.contains(char::is_numeric) {
            letters.pop();
        }
        letters
    };
    names.iter().all(|name| !name.is_empty() && stem(name) == stem(&names[0]))
}

pub(crate) fn run_columns(table: &Table, spec: &DataSpec) -> Result<Vec<usize>> {
    if !spec.run.is_empty() || spec.run_name.is_some() {
        return table.find_all(&spec.run);
    }
    // `Flask (g)` is a weight.
    let labels = |&column: &usize| {
        table.columns[column].parsed_unit().is_none_or(|unit| unit.is_one())
            && table.columns[column].only.is_empty()
    };
    let mut found: Vec<_> = table.named(RUN).into_iter().filter(labels).collect();
    found.retain(|&column| {
        table.block.data.clone().any(|row| !table.cell(row, column).text.is_empty())
    });
    let names: HashSet<_> = found.iter().map(|&column| key(&table.columns[column].name)).collect();
    if names.len() < found.len() {
        return Err(table.several("the run", &found, "Read each table side by side with a [[data]] entry of its own, naming its columns by position"));
    }
    Ok(found)
}

pub(crate) fn time_columns(table: &Table, spec: &DataSpec) -> Result<Vec<Vec<usize>>> {
    let alike = |found: &[usize]| {
        found
            .iter()
            .all(|&column| key(&table.columns[column].text) == key(&table.columns[found[0]].text))
    };
    let apart = |found: Vec<usize>| found.into_iter().map(|column| vec![column]).collect();
    match &spec.time[..] {
        [] => {}
        [word] if table.matches(word).len() > 1 && alike(&table.matches(word)) => {
            return Ok(apart(table.matches(word)));
        }
        words => return Ok(vec![table.find_all(words)?]),
    }
    let all = || (0..table.columns.len()).filter(|&column| table.columns[column].only.is_empty());
    let mut named: Vec<usize> = all()
        .filter(|&column| table.columns[column].is_time() && !table.first_cell(column).is_empty())
        .collect();
    let is_usual = |&column: &usize| {
        !table.columns[column].speaks_of_time() && moment::parse(table.first_cell(column)).is_none()
    };
    if named.iter().any(is_usual) {
        named.retain(|&column| !table.columns[column].speaks_of_time());
    }
    let holding = |test: &dyn Fn(usize, Option<Moment>) -> bool| -> Vec<usize> {
        let passes = |&column: &usize| test(column, moment::parse(table.first_cell(column)));
        named.iter().copied().filter(passes).collect()
    };
    let has_unit =
        |column: usize| table.columns[column].parsed_unit().is_some_and(|unit| unit.is_time());
    let is_date = |column: usize| {
        let (first, header) = (table.first_cell(column), &table.columns[column]);
        matches!(moment::parse(first), Some(Moment::Date(..)))
            || header.is_one_of(DATE)
                && rough_value(first).is_some_and(|day| {
                    SERIAL_DATES.contains(&day) || moment::packed_date(day).is_some()
                })
    };
    let is_clock = |column: usize| {
        matches!(moment::parse(table.first_cell(column)), Some(Moment::Clock(_)))
            && Measure::of(&table.columns[column].text).is_none()
            && !speaks_of(&table.columns[column].text, "rt retention ret")
    };
    let (mut dates, mut clocks) =
        (holding(&|column, _| is_date(column)), holding(&|column, _| is_clock(column)));
    // A date and a clock time go together under any header. A date that never changes is that of the start.
    let changes = |column: usize| {
        table
            .block
            .data
            .clone()
            .any(|row| !["", table.first_cell(column)].contains(&table.cell(row, column).text))
    };
    let has_clock = |column: usize| {
        table.block.data.clone().take(1000).any(|row| matches!(moment::parse(table.cell(row, column).text), Some(Moment::Date(_, seconds)) if seconds != 0.0))
    };
    if dates.is_empty() {
        dates.extend(all().filter(|&column| is_date(column) && changes(column)));
    }
    if clocks.is_empty() && dates.iter().all(|&column| !has_clock(column)) {
        clocks.extend(all().filter(|&column| is_clock(column)));
    }
    let with_unit = holding(&|column, first| first.is_none() && has_unit(column));
    let by_unit =
        holding(&|column, first| first.is_none() && table.columns[column].is_one_of(TIME_UNIT));
    let fix = "Say which in the study, as time = \"…\"; or as time = [\"…\", \"…\"] for a day and a clock time";
    let several = |columns: &[usize], together: Option<&str>| {
        table.several("time", columns, fix).answered_by(table.answers(&["time"], columns, together))
    };
    if let (true, [day], [clock]) = (with_unit.is_empty(), &by_unit[..], &clocks[..])
        && key(&table.columns[*day].name).starts_with(['d', 't'])
    {
        return Err(several(&[*day, *clock], Some("Both, as a day and a time of day")));
    }
    // Beside a date, `Hour` may be the hour of the day.
    if let (true, [date], [hour]) = (with_unit.is_empty(), &dates[..], &by_unit[..])
        && ["hour", "hr", "h"].contains(&&*key(&table.columns[*hour].name))
    {
        return Err(several(&[*date, *hour], Some("Both, as a date and a time of day")));
    }
    if let (true, [date], [clock]) =
        (with_unit.is_empty() && by_unit.is_empty(), &dates[..], &clocks[..])
    {
        // A time since the start needs no date.
        let is_elapsed = |row: usize| matches!(moment::parse(table.cell(row, *clock).text), Some(Moment::Clock(one)) if one.seconds >= DAY);
        return Ok(vec![if table.block.data.clone().any(is_elapsed) {
            vec![*clock]
        } else {
            vec![*date, *clock]
        }]);
    }
    if with_unit.is_empty()
        && by_unit.is_empty()
        && !dates.is_empty()
        && !clocks.is_empty()
        && !(alike(&dates) && alike(&clocks) && dates.len() > 1)
    {
        return Err(several(&[dates, clocks].concat(), None));
    }
    let plain = holding(&|column, _| {
        table.columns[column].is_one_of(TIME) && table.columns[column].name != "T"
    });
    let ranks = [with_unit, by_unit, plain, named.clone(), dates];
    match ranks.into_iter().find(|found| !found.is_empty()) {
        Some(found) if alike(&found) => Ok(apart(found)),
        Some(found) => Err(several(&found, None)),
        None => {
            let fix = "Call it `time (h)`, or name it in the study: time = \"…\"";
            Err(table.missing("time".to_owned(), format!("{} {fix}", table.listing())))
        }
    }
}

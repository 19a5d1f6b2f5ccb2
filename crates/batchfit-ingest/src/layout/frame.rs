//! The grouping, joining and filtering of a table's cells, by polars. Cells go by their numbers, since
//! their text and where they came from stay in the grid.

use polars::prelude::*;

const SOUND: &str = "columns of whole numbers that have one length";

fn frame(columns: &[(&str, &[u32])]) -> DataFrame {
    let columns = columns.iter().map(|&(name, values)| Column::new(name.into(), values));
    DataFrame::new_infer_height(columns.collect()).expect(SOUND)
}

fn numbers(frame: &DataFrame, name: &str) -> Vec<u32> {
    frame.column(name).and_then(Column::u32).expect(SOUND).into_no_null_iter().collect()
}

/// The rows of a table, in groups that agree in two keys.
pub(crate) struct Groups {
    /// The group of each row; groups are numbered as they first appear.
    pub of_row: Vec<u32>,
    /// The first row of each group, and how many rows it has.
    pub members: Vec<(usize, usize)>,
}

pub(crate) fn group(first: &[u32], second: &[u32]) -> Groups {
    let frame = frame(&[("first", first), ("second", second)]);
    let grouped = frame.group_by_stable(["first", "second"]).expect(SOUND);
    let mut groups = Groups { of_row: vec![0; first.len()], members: Vec::new() };
    for (number, rows) in (0..).zip(grouped.get_groups().iter().filter(|rows| !rows.is_empty())) {
        groups.members.push((rows.first() as usize, rows.len()));
        match rows {
            GroupsIndicator::Idx((_, rows)) => {
                rows.iter().for_each(|&row| groups.of_row[row as usize] = number)
            }
            GroupsIndicator::Slice([start, length]) => {
                groups.of_row[start as usize..][..length as usize].fill(number)
            }
        }
    }
    groups
}

/// From wide to long. `cells` are the rows and columns of the filled cells, and `readings` the columns
/// that hold readings with the series that each belongs to. Gives each (series, row) that has a reading,
/// in that order.
pub(crate) fn samples(
    cells: [&[u32]; 2],
    readings: [&[u32]; 2],
    is_sample: impl Fn(usize) -> bool,
) -> Vec<(usize, usize)> {
    let cells = frame(&[("row", cells[0]), ("column", cells[1])]);
    let wanted = BooleanChunked::from_iter_values(
        "".into(),
        numbers(&cells, "row").into_iter().map(|row| is_sample(row as usize)),
    );
    let readings = frame(&[("column", readings[0]), ("series", readings[1])]);
    let long =
        cells.filter(&wanted).and_then(|cells| cells.inner_join(&readings, ["column"], ["column"]));
    let long = long
        .and_then(|long| long.sort(["series", "row"], SortMultipleOptions::default()))
        .expect(SOUND);
    let [series, rows] = ["series", "row"].map(|name| numbers(&long, name));
    group(&series, &rows)
        .members
        .iter()
        .map(|&(first, _)| (series[first] as usize, rows[first] as usize))
        .collect()
}

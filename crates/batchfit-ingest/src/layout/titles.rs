//! What titles and the names of sheets say: the quantity below them, and its conditions.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::measure::{Measure, factor_of, is_concentration, speaks_of, speaks_of_dose};
use super::phrase::Phrase;
use super::scale::conversion_in;
use super::series::{self, Series, Stated};
use super::shape::{self, Shape};
use super::tokens::Tokens;
use crate::cell::{is_value, rough_value};
use crate::experiment::Factor;
use crate::table::{Header, Table};

/// The most rows of settings above an instrument's table.
const LONGEST_PREAMBLE: usize = 80;

/// A short title with one of these words names a treatment. Others, such as `Raw` or `Corrected`, may head the same flasks.
const CULTURES: &str = "free suspended planktonic immobilised immobilized entrapped encapsulated beads alginate biofilm \
    granules granular flocs acclimated unacclimated acclimatised adapted unadapted induced uninduced aerobic anaerobic \
    anoxic shaken static";
const LONGEST_LABEL: usize = 50;

/// The concentration or percentage that a text gives as a unit.
pub(super) fn unit_in(text: &str) -> Option<String> {
    let mut pieces = text.split([' ', '(', ')', '[', ']']).filter(|piece| !piece.is_empty());
    let is_unit = |text: &&str| {
        batchfit_units::Unit::known(text).is_some_and(|unit| is_concentration(&unit))
            || *text == "%"
    };
    Header::new(text, 0)
        .unit
        .filter(|unit| is_unit(&&**unit))
        .or_else(|| pieces.find(is_unit).map(str::to_owned))
}

/// The comma in `2,4-DCP` parts nothing.
fn between_commas(line: &str) -> impl Iterator<Item = &str> {
    let is_inside = |at: usize| {
        line[..at].ends_with(char::is_numeric) && line[at + 1..].starts_with(char::is_numeric)
    };
    let ends = line.match_indices(',').map(|one| one.0).filter(move |&at| !is_inside(at));
    ends.chain([line.len()]).scan(0, |from, end| Some(&line[std::mem::replace(from, end + 1)..end]))
}

/// The unit in a line such as `All values in mg/L`.
pub(crate) fn unit_of_all(line: &str) -> Option<batchfit_units::Unit> {
    let rest = Phrase::new(line).rest.replace([',', ';', '.'], " ");
    let unit = speaks_of(line, "values concentrations results units").then(|| unit_in(&rest))??;
    batchfit_units::Unit::known(&unit).filter(is_concentration)
}

fn clauses_of(line: &str) -> impl Iterator<Item = &str> {
    const JOINTS: [&str; 10] =
        [" - ", " at ", " for ", " vs", " with ", " by ", " during ", ". ", " are ", " is "];
    let parts = Vec::from_iter(between_commas(line).flat_map(|part| part.split([';', ':'])));
    // The wavelength in `OD at 600 nm` belongs to the quantity.
    let parts = JOINTS
        .iter()
        .filter(|&&joint| joint != " at " || !line.contains("nm"))
        .fold(parts, |parts, joint| parts.into_iter().flat_map(|part| part.split(joint)).collect());
    parts.into_iter().map(str::trim)
}

/// In `Effect of initial pH on residual phenol`, only what follows `on` was measured.
fn without_cause(title: &str) -> &str {
    let parts = title.split_once(" on ");
    parts
        .filter(|parts| speaks_of(parts.0, "effect effects influence impact"))
        .map_or(title, |parts| parts.1)
}

/// The quantity in a file's name, if that has a unit or a raw reading, as `Phenol mg_L.csv` and `OD600.csv` do.
pub(super) fn quantity_of_file(table: &Table) -> Option<String> {
    let name = Path::new(&*table.document.name).file_stem()?.to_str()?.replace(['_', '-'], " ");
    let name = name.replace("g L", "g/L").replace("mgL", "mg/L");
    let quantity = quantity_in(&[name])?;
    (unit_in(&quantity).is_some() || Measure::of(&quantity)?.is_raw()).then_some(quantity)
}

/// The header that a title gives to the readings below it, such as `OD600` or `Phenol (mg/L)`.
pub(super) fn quantity_in(captions: &[String]) -> Option<String> {
    // The biomass that a title states is not what its table holds.
    let rest = |text: &String| {
        let Phrase { rest, biomass, .. } = Phrase::new(&with_unit_last(without_cause(text)));
        let clauses = between_commas(&rest)
            .filter(|clause| biomass.is_none() || Measure::of(clause) != Some(Measure::Biomass));
        let rest = Vec::from_iter(clauses).join(",");
        // Nor is the dose in `Residual phenol (initial 500 mg/L)`.
        let aside = rest.rsplit_once('(').filter(|parts| {
            !parts.1.contains('/') && parts.1.split(')').next().is_some_and(speaks_of_dose)
        });
        aside.map_or(rest.clone(), |parts| parts.0.trim_end().to_owned())
    };
    let rests =
        Vec::from_iter(captions.iter().filter(|text| conversion_in(text).is_none()).map(rest));
    let clauses = || rests.iter().flat_map(|rest| clauses_of(rest));
    let is_reading = |text: &&str| {
        factor_of(&Header::new(text, 0)).is_none()
            && Measure::of(text).is_some_and(Measure::is_reading)
    };
    // A title such as `Phenol degradation` names the experiment, so a unit or a raw reading counts first.
    let is_definite = |text: &&str| {
        unit_in(text).is_some()
            || Measure::of(text)
                .is_some_and(|one| one.is_raw() || [Measure::Share, Measure::Rate].contains(&one))
    };
    let mut beside_unit =
        rests.iter().filter(|line| unit_in(line).is_some()).flat_map(|line| clauses_of(line));
    let is_substrate = |text: &&str| Measure::of(text) == Some(Measure::Substrate);
    // A clause with a value of its own, such as `Inoculum 30 mg/L dry cells`, is more likely a note.
    let has_value = |text: &&str| {
        let tokens = Tokens::new(text);
        (0..tokens.spans.len())
            .filter_map(|index| tokens.quantity(index))
            .any(|found| is_concentration(&found.1))
    };
    let best = (clauses().filter(is_reading).filter(is_definite).min_by_key(has_value))
        .or_else(|| {
            beside_unit
                .find(|text| is_reading(text) && Measure::of(text) != Some(Measure::Concentration))
        })
        .or_else(|| {
            clauses()
                .filter(is_reading)
                .filter(is_substrate)
                .find(|text| speaks_of(text, "residual remaining concentration"))
        })
        .or_else(|| clauses().filter(is_reading).last())?;
    if Measure::of(best) == Some(Measure::Rate) {
        return Some(format!("Rate ({})", Header::new(best, 0).unit?));
    }
    let name = best.split(['(', '[']).next().unwrap_or(best).trim();
    let is_raw = Measure::of(best).is_some_and(Measure::is_raw);
    let unit = unit_in(best)
        .or_else(|| {
            clauses().filter(|text| factor_of(&Header::new(text, 0)).is_none()).find_map(unit_in)
        })
        .filter(|_| !is_raw);
    Some(match unit {
        Some(unit) if Header::new(name, 0).unit.is_none() => format!("{name} ({unit})"),
        _ if Measure::of(name) == Measure::of(best) => name.to_owned(),
        _ => best.to_owned(),
    })
}

/// What a photometer read, by the settings that it prints above its table, or the wavelength that heads it.
pub(super) fn photometry(table: &Table) -> Option<String> {
    let (grid, top) = (&table.sheet.grid, table.block.header.start);
    let lines =
        Vec::from_iter((top.saturating_sub(LONGEST_PREAMBLE)..top).rev().map(|row| grid.line(row)));
    let is_setting =
        |line: &&String| speaks_of(line, "wavelength wavelengths") || rough_value(line).is_some();
    let words = lines.iter().filter(is_setting).flat_map(|line| line.split([' ', ':']));
    let nm = words
        .filter_map(|word| word.trim_end_matches("nm").parse::<u16>().ok())
        .find(|nm| (190..=900).contains(nm))?;
    let is_plate_reader =
        table.columns.iter().any(|header| header.text.ends_with(&format!("T° {nm}")));
    (is_plate_reader || lines.iter().any(|line| speaks_of(line, "absorbance")))
        .then(|| format!("Absorbance {nm}"))
}

/// What bare numbers in a row of headers are: a header to their left, above them or a title may say.
pub(super) fn meaning_of_numbers(
    table: &Table,
    layer: usize,
    first: usize,
    captions: &[String],
) -> Option<Header> {
    let row = table.block.header.start + layer;
    let left = table
        .sheet
        .grid
        .filled(row)
        .take_while(|cell| cell.0 < table.columns[first].position)
        .last();
    let above = table.columns[first].layers[..layer].iter().rev().map(|one| one.0.as_str());
    let parts = left
        .into_iter()
        .map(|cell| cell.1)
        .chain(above)
        .flat_map(|text| text.rsplit(['\\', '|']).flat_map(|part| part.rsplit(" / ")));
    let clauses = captions.iter().flat_map(|text| text.split([',', ';', ':']));
    let is_down = |header: &Header| {
        left.is_some_and(|(at, _)| {
            header.is_time()
                && table
                    .block
                    .data
                    .clone()
                    .take(3)
                    .all(|row| is_value(table.sheet.grid.cell(row, at).text))
                && !table.block.is_across
        })
    };
    let says = |header: &Header| {
        !is_down(header)
            && (header.is_time() && table.block.is_across || factor_of(header).is_some())
    };
    let mut headers = parts.chain(clauses).map(|text| Header::new(text, 0)).filter(says);
    let time = headers.clone().find(Header::is_time);
    time.or_else(|| headers.next())
}

/// The conditions in some of a table's titles; the nearest of each kind counts.
fn context<'a>(titles: impl Iterator<Item = &'a String>) -> Vec<Stated> {
    let mut all: Vec<Stated> = Vec::new();
    for text in titles {
        let mut own = shape::stated(Phrase::new(&with_unit_last(text)));
        let bare = rough_value(text).map(|dose| (Factor::Dose, dose.to_string()));
        let bare = bare
            .or((own.is_empty() && series::is_flask(text)).then(|| (Factor::Flask, text.clone())));
        own.extend(bare.map(|(factor, text)| Stated { factor, text, cell: None }));
        own.retain(|one| all.iter().all(|known| known.factor != one.factor));
        all.extend(own);
    }
    all
}

/// `Dose (mg/L): 100` as `Dose = 100 mg/L`.
pub(crate) fn with_unit_last(text: &str) -> String {
    let parts = text.rsplit_once(' ').filter(|(_, number)| rough_value(number).is_some());
    let Some((header, number)) = parts
        .map(|(rest, number)| (Header::new(rest.trim_end_matches([':', '=', ' ']), 0), number))
    else {
        return text.to_owned();
    };
    // In `Phenol (mg/L) at pH 7` the number has nothing to do with the unit.
    let is_last = |unit: &String| {
        header.text.trim_end_matches([')', ']']).ends_with(unit)
            || header.text.ends_with([')', ']'])
    };
    header
        .unit
        .clone()
        .filter(is_last)
        .map_or(text.to_owned(), |unit| format!("{} = {number} {unit}", header.name))
}

/// Gives the tables of each quantity the conditions in which they differ, if that sets them all apart.
pub(super) fn tell_apart(shapes: &mut [Shape]) {
    let titles = Vec::from_iter(shapes.iter().map(|shape| shape.table.condition_captions()));
    let mut by_quantity = indexmap::IndexMap::<String, Vec<usize>>::new();
    for (index, shape) in shapes.iter().enumerate() {
        shape
            .quantities()
            .into_iter()
            .for_each(|name| by_quantity.entry(name).or_default().push(index));
    }
    for alike in by_quantity.into_values() {
        let is_common = |text: &&String| alike.iter().all(|&index| titles[index].contains(text));
        let common = Vec::from_iter(titles[alike[0]].iter().filter(is_common));
        let own = |index: usize| {
            let mut own = titles[index].iter().filter(|text| !common.contains(text));
            let found = context(own.clone());
            let culture =
                own.next().filter(|text| text.len() < LONGEST_LABEL && speaks_of(text, CULTURES));
            let named = |text: &String| {
                vec![Stated { factor: Factor::Treatment, text: text.clone(), cell: None }]
            };
            culture.filter(|_| found.is_empty()).map_or(found, named)
        };
        let mut contexts = Vec::from_iter(alike.iter().map(|&index| (index, own(index))));
        contexts.retain(|one| !one.1.is_empty());
        let mut counts = HashMap::<(Factor, String), usize>::new();
        for one in contexts.iter().flat_map(|one| &one.1) {
            *counts.entry((one.factor, one.text.clone())).or_default() += 1;
        }
        let tables = contexts.len();
        for (_, context) in &mut contexts {
            context.retain(|one| counts[&(one.factor, one.text.clone())] < tables);
        }
        // The first table stands under the title of the sheet, whose conditions are those of all.
        if let [(top, first), others @ ..] = &mut contexts[..]
            && first.len() > 1
            && !others.is_empty()
            && others
                .iter()
                .all(|other| std::ptr::eq(shapes[other.0].table.sheet, shapes[*top].table.sheet))
        {
            let all = first.clone();
            first.retain(|one| {
                one.factor >= Factor::Control
                    || others
                        .iter()
                        .flat_map(|other| &other.1)
                        .any(|other| other.factor == one.factor)
            });
            if first.is_empty() {
                *first = all;
            }
        }
        let setting = |own: &(usize, Vec<Stated>)| {
            BTreeSet::from_iter(own.1.iter().map(|one| (one.factor, one.text.clone())))
        };
        // Two series, such as of temperature and of pH, may cross at one setting. A copy of a sheet has all twice.
        let mut sheets = HashMap::<_, Vec<&Option<String>>>::new();
        contexts.iter().for_each(|own| {
            sheets.entry(setting(own)).or_default().push(&shapes[own.0].table.sheet.name)
        });
        let crossings = sheets.values().filter(|names| names.len() > 1).count();
        for own in contexts.iter_mut().filter(|_| 3 * crossings < sheets.len()) {
            let name =
                shapes[own.0].table.sheet.name.as_ref().filter(|_| sheets[&setting(own)].len() > 1);
            own.1.extend(name.map(|name| on_sheet(name)));
        }
        if HashSet::<_>::from_iter(contexts.iter().map(setting)).len() == tables {
            for (index, mut context) in contexts {
                let known = &mut shapes[index].context;
                context.retain(|one| known.iter().all(|other| other.factor != one.factor));
                known.extend(context);
            }
        }
    }
}

/// Where tables that were told apart still share a setting of their columns, those are different flasks.
pub(super) fn part_crossings(shapes: &mut [Shape]) {
    let setting = |shape: &Shape, one: &Series| {
        let all =
            shape.context.iter().chain(&one.conditions).map(|own| (own.factor, own.text.clone()));
        (one.quantity.clone(), BTreeSet::from_iter(all))
    };
    let mut tables = HashMap::<_, Vec<(Option<String>, usize)>>::new();
    let place = |shape: &Shape| (shape.table.sheet.name.clone(), shape.table.block.header.start);
    for shape in shapes.iter().filter(|shape| !shape.context.is_empty()) {
        for one in shape.series.iter().filter(|one| !one.conditions.is_empty()) {
            tables.entry(setting(shape, one)).or_default().push(place(shape));
        }
    }
    for shape in shapes {
        let (sheet, row) = place(shape);
        let name = |one: &Series| {
            let mut others = tables
                .get(&setting(shape, one))?
                .iter()
                .filter(|other| **other != (sheet.clone(), row));
            let is_on_this_sheet = others.next()?.0 == sheet;
            let text = format!("from row {}", row + 1);
            let by_row =
                is_on_this_sheet.then_some(Stated { factor: Factor::Flask, text, cell: None });
            by_row.or(sheet.as_deref().map(on_sheet)).filter(|_| one.get(Factor::Flask).is_none())
        };
        let names = Vec::from_iter(shape.series.iter().map(name));
        shape.series.iter_mut().zip(names).for_each(|(one, name)| one.conditions.extend(name));
    }
}

fn on_sheet(name: &str) -> Stated {
    Stated { factor: Factor::Flask, text: format!("on {name}"), cell: None }
}

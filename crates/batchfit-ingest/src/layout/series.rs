//! What each column of a wide table measures, and in which flask.
//!
//! Every text above a column is split into conditions and a rest. The rest is the quantity if it speaks
//! of one, and else a further condition. Where no header names the quantity, a title or the sheet does.

use std::collections::{HashMap, HashSet};

use super::header_row::read_layer;
use super::measure::{Measure, speaks_of};
use super::phrase::Statistic;
use super::statistics;
use super::titles::{photometry, quantity_in, quantity_of_file, unit_in};
use crate::cell::rough_value;
use crate::experiment::Factor;
use crate::table::{Header, Table};

/// The header of readings that nothing names.
pub(super) const UNNAMED: &str = "Value";

/// A condition, with the cell that states it.
#[derive(Debug, Clone)]
pub(super) struct Stated {
    pub factor: Factor,
    pub text: String,
    pub cell: Option<(usize, usize)>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Series {
    pub column: usize,
    /// The header that it has in the tidy table.
    pub quantity: String,
    pub conditions: Vec<Stated>,
    /// Its time, where times run across the columns, and the cell that states it.
    pub time: Option<(String, (usize, usize))>,
    pub statistic: Option<Statistic>,
    /// Whether a word above it is a condition only for want of another meaning.
    pub is_doubtful: bool,
    pub unit: Option<String>,
    /// The compound beside its dose, as in `Phenol 100 mg/L`, which need not be what was measured.
    pub dosed: Option<String>,
    /// The header that calls it a blank, and where that stands.
    pub blank: Option<(String, (usize, usize))>,
}

impl Series {
    pub fn plain(column: usize, quantity: String) -> Self {
        Self { column, quantity, ..Self::default() }
    }

    /// What tells it from the other series, apart from its replicate and its time.
    pub fn setting(&self) -> Vec<(Factor, &str)> {
        let others = self.conditions.iter().filter(|one| one.factor != Factor::Replicate);
        let mut setting = Vec::from_iter(others.map(|one| (one.factor, one.text.as_str())));
        setting.sort();
        setting
    }

    /// All its conditions as one text.
    pub fn flask(&self) -> String {
        format!("{:?} {:?}", self.setting(), self.get(Factor::Replicate).map(|one| &one.text))
    }

    pub fn get(&self, factor: Factor) -> Option<&Stated> {
        self.conditions.iter().find(|one| one.factor == factor)
    }

    pub fn add(&mut self, factor: Factor, text: String, cell: (usize, usize)) {
        match self.conditions.iter_mut().find(|known| known.factor == factor) {
            Some(known) if known.text != text => known.text = format!("{} {text}", known.text),
            Some(_) => {}
            None => self.conditions.push(Stated { factor, text, cell: Some(cell) }),
        }
    }
}

/// One series for each of these columns; `None` if their headers cannot all be understood.
pub(super) fn of_columns(
    table: &Table,
    columns: &[usize],
    captions: &[String],
) -> Option<Vec<Series>> {
    // Cells that are shown as percentages give their column its unit.
    let percent = |column: usize| table.first_cell(column).ends_with('%').then(|| "%".to_owned());
    let mut all = Vec::from_iter(columns.iter().map(|&column| Series {
        column,
        unit: percent(column),
        ..Series::default()
    }));
    for layer in 0..table.block.header.len() {
        read_layer(table, layer, captions, &mut all);
    }
    let title = quantity_in(captions);
    // A substrate without a unit names the experiment, or stands in a map of the plate.
    let is_vague = title.as_ref().is_none_or(|text| match Measure::of(text) {
        Some(Measure::Substrate) => unit_in(text).is_none(),
        other => other == Some(Measure::Absorbance(None)),
    });
    let title =
        is_vague.then(|| photometry(table)).flatten().or(title).or_else(|| quantity_of_file(table));
    // What stands under doses or times is a reading, even if nothing says of what.
    let is_series = table.block.is_across
        || all.iter().filter(|one| one.get(Factor::Dose).is_some()).count() > 1;
    let is_own = |text: &&String| {
        Measure::of(text) != Some(Measure::Substrate) || Header::new(text, 0).unit.is_some()
    };
    for own in all.iter_mut().filter(|own| own.quantity.is_empty()) {
        let dosed = own.dosed.take().filter(|_| title.as_ref().filter(is_own).is_none());
        own.quantity = dosed.unwrap_or_default();
    }
    // With the unit from the row below it, `Filter wt` turns out to be a quantity.
    for own in all.iter_mut().filter(|own| own.quantity.is_empty()) {
        if let ([label], Some(unit)) = (&own.conditions[..], &own.unit)
            && label.factor == Factor::Treatment
            && unit_in(unit).is_none()
            && Header::new(&format!("x ({unit})"), 0).parsed_unit().is_some_and(|unit| {
                !unit.is_one()
                    && title.as_ref().is_none_or(|title| Measure::of(title) != Some(Measure::Rate))
            })
        {
            own.quantity = own.conditions.remove(0).text;
        }
    }
    settle_blanks(&mut all, title.as_ref());
    settle_strains(&mut all, captions);
    // Beside `Flask 1 phenol (mg/L)` and `Flask 2 phenol (mg/L)`, `Abiotic control (mg/L)` is phenol too.
    let named =
        HashSet::<_>::from_iter(all.iter().map(|one| &one.quantity).filter(|own| !own.is_empty()));
    let of_flasks = all
        .iter()
        .find(|one| named.len() == 1 && !one.quantity.is_empty() && !one.conditions.is_empty());
    let of_flasks = of_flasks.map(|one| one.quantity.clone());
    for index in 0..all.len() {
        if index > 0 && table.first_cell(all[index].column - 1) == "±" {
            let (column, statistic) = (all[index].column, Some(Statistic::Sd));
            all[index] = Series { column, statistic, ..all[index - 1].clone() };
            continue;
        }
        let left = index
            .checked_sub(1)
            .map(|left| all[left].clone())
            .filter(|left| left.column + 1 == all[index].column);
        let own = &mut all[index];
        let is_bare = own.conditions.is_empty() && own.time.is_none();
        let adds_nothing = |left: &Series| {
            let [above, own] =
                [left.column, own.column].map(|column| &table.columns[column].layers);
            own.last().is_some_and(|last| last.0.is_empty())
                && own.iter().zip(above).all(|(own, left)| own.0.is_empty() || own == left)
        };
        match left {
            // A column without a header of its own goes with the one before it.
            Some(left)
                if own.quantity.is_empty() && is_bare && own.statistic.is_some()
                    || adds_nothing(&left) && table.resembles(left.column, own.column) =>
            {
                (own.quantity, own.conditions, own.time) =
                    (left.quantity, left.conditions, left.time);
                own.conditions.retain(|one| one.factor != Factor::Replicate);
            }
            Some(left)
                if own.quantity.is_empty()
                    && own.statistic.is_some()
                    && left.setting() == own.setting() =>
            {
                own.quantity = left.quantity
            }
            _ if own.quantity.is_empty() && (!is_bare || own.statistic.is_some()) => {
                own.quantity = title
                    .clone()
                    .or(of_flasks.clone().filter(|_| own.get(Factor::Control).is_some()))
                    .or(is_series.then(|| UNNAMED.to_owned()))?
            }
            _ => {}
        }
        if let Some(unit) = own
            .unit
            .take()
            .filter(|_| !own.quantity.is_empty() && Header::new(&own.quantity, 0).unit.is_none())
        {
            own.quantity = format!("{} ({unit})", own.quantity);
        }
    }
    all.retain(|one| !one.quantity.is_empty());
    statistics::find_by_value(table, &mut all);
    number_replicates(table, &mut all)?;
    Some(all)
}

/// Unknown labels are strains if those beside them are, or if a title speaks of several.
fn settle_strains(all: &mut [Series], captions: &[String]) {
    let has = |one: &Series, factor| one.get(factor).is_some();
    let are_strains = all.iter().any(|one| has(one, Factor::Strain))
        || captions.iter().any(|text| speaks_of(text, "strains isolates"));
    if are_strains && !all.iter().any(|one| has(one, Factor::Strain) && has(one, Factor::Treatment))
    {
        let labels = all
            .iter_mut()
            .flat_map(|one| &mut one.conditions)
            .filter(|one| one.factor == Factor::Treatment);
        labels
            .filter(|one| !one.text.contains([' ', '+']) || speaks_of(&one.text, "strain isolate"))
            .for_each(|one| one.factor = Factor::Strain);
    }
}

/// Beside raw readings, a blank is subtracted. Among flasks with concentrations, it is a control.
fn settle_blanks(all: &mut [Series], title: Option<&String>) {
    let others = Vec::from_iter(all.iter().filter(|one| one.blank.is_none()));
    let measure =
        |one: &Series| Measure::of(Some(&one.quantity).filter(|own| !own.is_empty()).or(title)?);
    let quantities = HashSet::<_>::from_iter(others.iter().map(|one| &one.quantity));
    let is_control = others.iter().all(|one| !one.conditions.is_empty())
        && others.iter().all(|one| measure(one).is_some_and(|one| !one.is_raw()));
    let only = others.first().filter(|_| quantities.len() == 1).map(|one| one.quantity.clone());
    for own in all {
        let Some((text, place)) = own.blank.take() else { continue };
        match Some(own.quantity.clone()).filter(|own| !own.is_empty()).or(only.clone()) {
            Some(quantity) if is_control => {
                own.add(Factor::Control, text, place);
                own.quantity = quantity;
            }
            _ => own.quantity = text,
        }
    }
}

/// `F1`, the well `B12`, `300A` or `300a`. `S1` is a signal.
pub(super) fn is_flask(text: &str) -> bool {
    let digits =
        text.trim_matches(|c: char| c.is_ascii_uppercase()).trim_end_matches(['a', 'b', 'c']);
    text.len() == digits.len() + 1
        && !text.starts_with(['S', 'X'])
        && digits.parse::<u16>().is_ok()
        && (digits.len() < 3 || text.starts_with(digits))
}

/// Columns of one quantity under the same conditions are replicates. `None` if they may be something else.
fn number_replicates(table: &Table, all: &mut [Series]) -> Option<()> {
    let mut alike: HashMap<_, Vec<usize>> = HashMap::new();
    for (index, one) in all.iter().enumerate().filter(|one| one.1.statistic.is_none()) {
        let conditions = Vec::from_iter(one.conditions.iter().map(|stated| stated.text.clone()));
        alike
            .entry((one.quantity.clone(), conditions, one.time.clone().map(|time| time.0)))
            .or_default()
            .push(index);
    }
    if all.iter().any(|one| one.is_doubtful) {
        return None;
    }
    let is_reading =
        |own: &&Vec<usize>| Measure::of(&all[own[0]].quantity).is_none_or(Measure::is_reading);
    for own in Vec::from_iter(alike.values().filter(|own| own.len() > 1).filter(is_reading)) {
        let [first, second] = [0, 1].map(|index| all[own[index]].column);
        // Twins with no word to tell them apart must at least stand together and look alike.
        let is_merged = table.columns[first].layers == table.columns[second].layers;
        let is_alike = |&index: &usize| {
            table.sums(first, all[index].column)[2] > table.sums(first, first)[1] / 3.0
        };
        if is_merged && !own.iter().all(is_alike)
            || !is_merged
                && all[own[0]].conditions.is_empty()
                && (second != first + 1 || !table.resembles(first, second))
        {
            return None;
        }
        for (number, &index) in (1..).zip(own) {
            all[index].conditions.push(Stated {
                factor: Factor::Replicate,
                text: format!("R{number}"),
                cell: None,
            });
        }
    }
    Some(())
}

impl Table<'_> {
    /// Σ|a − b|, Σ|a| and Σ|b| over the rows on which two columns have a number.
    fn sums(&self, a: usize, b: usize) -> [f64; 3] {
        let pairs = self.block.data.clone().take(1000).filter_map(|row| {
            rough_value(self.cell(row, a).text).zip(rough_value(self.cell(row, b).text))
        });
        pairs.fold([0.0; 3], |[gap, left, right], (a, b)| {
            [gap + (a - b).abs(), left + a.abs(), right + b.abs()]
        })
    }

    /// Whether two columns differ by under a third of their size, as replicates do.
    pub(crate) fn resembles(&self, a: usize, b: usize) -> bool {
        let [gap, left, right] = self.sums(a, b);
        gap < left.max(right) / 3.0
    }
}

//! What each column of a wide table measures, and in which flask.
//!
//! Every text above a column is split into conditions and a rest. The rest is the quantity if it speaks
//! of one, and else a further condition. Where no header names the quantity, a title or the sheet does.

use std::collections::{HashMap, HashSet};

use super::measure::{Measure, factor_of, is_transform, speaks_of};
use super::phrase::{MOST_REPLICATES, Phrase, Statistic, replicate_name, split_label};
use super::statistics;
use super::titles::{meaning_of_numbers, photometry, quantity_in, unit_in};
use crate::cell::{is_value, rough_value};
use crate::experiment::Factor;
use crate::table::vocabulary::Words;
use crate::table::{Header, Table, is_unit_cell, key, unbracketed};
use crate::wording::short;

/// The header of readings that nothing names.
pub(super) const UNNAMED: &str = "Value";
/// No flask is followed by more.
const MOST_QUANTITIES: usize = 12;
/// Two ways to measure one thing are no two flasks.
const METHODS: &str = "hplc uv gc aap raw corrected measured calculated calc model fit fitted predicted diluted undiluted net";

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
    is_doubtful: bool,
    unit: Option<String>,
    /// The compound beside its dose, as in `Phenol 100 mg/L`, which need not be what was measured.
    dosed: Option<String>,
    /// The header that calls it a blank, and where that stands.
    blank: Option<(String, (usize, usize))>,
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

    fn add(&mut self, factor: Factor, text: String, cell: (usize, usize)) {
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
    let is_vague =
        title.as_ref().is_none_or(|text| Measure::of(text) == Some(Measure::Absorbance(None)));
    let title = is_vague.then(|| photometry(table)).flatten().or(title);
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
                own.quantity = title.clone().or(is_series.then(|| UNNAMED.to_owned()))?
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

fn read_layer(table: &Table, layer: usize, captions: &[String], all: &mut [Series]) {
    let cell = |one: &Series| &table.columns[one.column].layers[layer];
    let phrases = Vec::from_iter(all.iter().map(|one| Phrase::new(&cell(one).0)));
    let labelled = Vec::from_iter(phrases.iter().map(|phrase| split_label(&phrase.rest)));
    let (mut stems, mut rests) =
        (HashMap::<_, HashSet<&String>>::new(), HashMap::<_, usize>::new());
    labelled
        .iter()
        .flatten()
        .for_each(|(stem, label)| _ = stems.entry(key(stem)).or_default().insert(label));
    let stems =
        HashMap::<_, _>::from_iter(stems.into_iter().map(|(stem, labels)| (stem, labels.len())));
    phrases.iter().for_each(|phrase| *rests.entry(phrase.rest.clone()).or_default() += 1);
    let numbers =
        Vec::from_iter(all.iter().filter_map(|one| Some((one.column, rough_value(&cell(one).0)?))));
    let meaning =
        numbers.first().and_then(|&(first, _)| meaning_of_numbers(table, layer, first, captions));
    let are_counts =
        numbers.iter().all(|&(_, x)| x.fract() == 0.0 && (1.0..=MOST_REPLICATES).contains(&x))
            && numbers.first().is_some_and(|first| first.1 == 1.0);
    let texts = Vec::from_iter(all.iter().map(|one| cell(one).clone()));
    // Labels over the same quantity are conditions, whatever they speak of: `Free cells`, `Phenol + glucose`.
    let kinds = HashSet::<_>::from_iter(phrases.iter().filter_map(|one| Measure::of(&one.rest)));
    let units = all
        .iter()
        .filter_map(|one| table.columns[one.column].layers.get(layer + 1))
        .filter(|below| is_unit_cell(&below.0));
    let names_quantities = HashSet::<_>::from_iter(units.map(|below| &below.0)).len() > 1
        || kinds.contains(&Measure::Substrate) && kinds.contains(&Measure::Biomass)
        || phrases.iter().any(|one| {
            !one.rest.contains(' ') && Measure::of(&one.rest) == Some(Measure::Substrate)
        });
    let mut above = HashMap::<&str, HashSet<&str>>::new();
    for (one, phrase) in all.iter().zip(&phrases).filter(|pair| !pair.1.rest.is_empty()) {
        let below = table.columns[one.column].layers[layer + 1..].iter().map(|own| &*own.0);
        below
            .filter(|text| is_definite(text) && Phrase::new(text).conditions.is_empty())
            .filter(|text| !is_unit_cell(text) || layer == 0 && !names_quantities)
            .for_each(|text| _ = above.entry(text).or_default().insert(&phrase.rest));
    }
    let are_conditions = above.values().any(|labels| labels.len() > 1);
    let title = quantity_in(captions).filter(|text| is_definite(text));
    let has_quantities = phrases.iter().any(|one| {
        one.conditions.is_empty()
            && rests[&one.rest] > 1
            && is_definite(&one.rest)
            && Measure::of(&one.rest).is_some_and(Measure::is_reading)
    });
    let recurring = phrases
        .iter()
        .filter(|one| !one.conditions.is_empty() && rests[&one.rest] > 1 && is_definite(&one.rest));
    let recurring = Vec::from_iter(
        indexmap::IndexSet::<_>::from_iter(recurring.map(|one| one.rest.clone()))
            .into_iter()
            .take(MOST_QUANTITIES),
    );
    for (((own, mut phrase), labelled), (text, at)) in
        all.iter_mut().zip(phrases).zip(labelled).zip(texts)
    {
        let place = (table.block.header.start + layer, at);
        let with_unit = |value: f64, header: &Header| {
            let unit = header.unit.clone().or(header
                .is_one_of(crate::table::vocabulary::TIME_UNIT)
                .then(|| header.name.clone()));
            unit.map_or(short(value), |unit| format!("{value} {unit}"))
        };
        match (rough_value(&text), &meaning) {
            (Some(value), Some(header)) if header.is_time() => {
                own.time = Some((with_unit(value, header), place))
            }
            (Some(value), Some(header))
                if !are_counts || factor_of(header) != Some(Factor::Dose) =>
            {
                match factor_of(header) {
                    Some(Factor::Replicate) | None => {
                        own.add(Factor::Replicate, replicate_name(&text), place)
                    }
                    Some(factor) => own.add(factor, with_unit(value, header), place),
                }
            }
            (Some(_), _) if are_counts => own.add(Factor::Replicate, replicate_name(&text), place),
            (Some(value), _) => own.add(Factor::Dose, value.to_string(), place),
            (None, _) if table.block.is_across && is_value(&text) && phrase.time.is_none() => {
                own.time = Some((text, place))
            }
            (None, _) => {
                phrase
                    .conditions
                    .iter()
                    .for_each(|(factor, text)| own.add(*factor, text.clone(), place));
                // In `Phenol + 1 g/L glucose`, what is added says all.
                if phrase.rest.ends_with('+') && phrase.get(Factor::Treatment).is_some() {
                    phrase.rest.clear();
                }
                own.time = phrase.time.map(|time| (time, place)).or(own.time.take());
                own.statistic = phrase.statistic.or(own.statistic);
                let is_bare = phrase.conditions.is_empty() && phrase.statistic.is_none();
                let has_dose = phrase.conditions.iter().any(|one| one.0 == Factor::Dose);
                let words = phrase.conditions.iter().flat_map(|one| one.1.split(' '));
                let added = { words }.find(|word| Measure::of(word) == Some(Measure::Substrate));
                own.dosed = added.map(str::to_owned).or(own.dosed.take());
                let mut rest = phrase.rest;
                if let Some((stem, label)) = labelled.filter(|(stem, _)| {
                    stems[&key(stem)] > 1 && !speaks_of(stem, "ch channel sensor probe")
                }) {
                    // `Culture A` and `Medium A` are names, and `Phenol A` is a replicate.
                    if stem.is_empty() || Measure::of(&stem).is_some() || stems.len() > 1 {
                        own.add(Factor::Replicate, label, place);
                        rest = stem;
                    }
                }
                // Beside `Flask 1 OD600` and `Flask 2 OD600`, `Spare OD600` is a further flask.
                let further = recurring
                    .iter()
                    .find_map(|quantity| Some((rest.strip_suffix(&**quantity)?.trim(), quantity)));
                let is_flask = |(label, quantity): &(&str, &String)| {
                    own.conditions.is_empty()
                        && !label.is_empty()
                        && own.statistic.is_none()
                        && Measure::of(&rest) == Measure::of(quantity)
                        && !speaks_of(label, METHODS)
                        && !speaks_of(label, "final initial total ln log delta")
                };
                if let Some((label, quantity)) = further.filter(is_flask) {
                    own.add(Factor::Flask, label.to_owned(), place);
                    rest = quantity.clone();
                }
                let is_everywhere = rests.len() == 1;
                let as_share = format!("{rest} (%)");
                let is_named = title.is_some() || is_definite(&own.quantity);
                let is_prose = rest.contains(' ') && !is_definite(&rest) && !is_everywhere;
                match Measure::of(&rest) {
                    Some(Measure::Biomass | Measure::Substrate)
                        if are_conditions
                            || is_named
                                && is_prose
                                && !speaks_of(&rest, "conc concentration residual dry") =>
                    {
                        own.add(Factor::Treatment, std::mem::take(&mut rest), place)
                    }
                    Some(Measure::Blank) => own.blank = Some((std::mem::take(&mut rest), place)),
                    Some(Measure::Substrate) if has_dose && rest.split(' ').count() == 1 => {
                        own.dosed = Some(std::mem::take(&mut rest))
                    }
                    None if own.unit.is_some()
                        && Measure::of(&as_share) == Some(Measure::Share) =>
                    {
                        rest = as_share
                    }
                    _ => {}
                }
                // Under each flask's `OD600`, the labels beside it are quantities too.
                if has_quantities
                    && layer > 0
                    && rests.get(&rest).is_some_and(|&count| count > 1)
                    && is_bare
                    && Measure::of(&rest).is_none()
                    && !key(&rest).is_empty()
                    && !is_unit_cell(&rest)
                    && factor_of(&Header::new(&rest, 0)).is_none()
                    && !Header::new(&rest, 0).is_time()
                {
                    own.quantity = std::mem::take(&mut rest);
                }
                read_rest(own, rest, place, is_everywhere);
            }
        }
    }
}

/// Whether a text leaves no doubt that it names a quantity.
pub(super) fn is_definite(text: &str) -> bool {
    Header::new(text, 0).parsed_unit().is_some()
        || Measure::of(text)
            .is_some_and(|one| one.is_raw() || one == Measure::Share || !one.is_reading())
}

/// What is left of a header is a unit, a quantity, a heading over conditions, or a condition.
fn read_rest(own: &mut Series, rest: String, place: (usize, usize), is_everywhere: bool) {
    let header = Header::new(&rest, 0);
    let is_heading = header.is_time()
        || factor_of(&header).is_some_and(|factor| {
            !matches!(factor, Factor::Ph | Factor::Temperature) || is_everywhere
        });
    if is_unit_cell(&rest) && Measure::of(&rest).is_none_or(|one| !one.is_raw()) && !is_flask(&rest)
    {
        own.unit = Some(unbracketed(&rest).to_owned());
    } else if key(&rest).is_empty() || is_heading {
    } else if is_transform(&rest) {
        own.quantity = rest;
    } else if Measure::of(&rest).is_some() || header.parsed_unit().is_some() {
        // Below `Biomass`, `OD600` is the quantity; below `Biomass (mg/L)`, `Phenol` is not.
        if own.quantity.is_empty() || is_definite(&rest) || !is_definite(&own.quantity) {
            own.quantity = rest;
        }
    } else if rough_value(&rest).is_some_and(|dose| dose > MOST_REPLICATES)
        && own.get(Factor::Control).is_some()
    {
        own.add(Factor::Dose, rest, place);
    } else if is_flask(&rest) {
        own.add(Factor::Flask, rest, place);
    } else if !is_everywhere || !own.quantity.is_empty() {
        own.is_doubtful |= speaks_of(&rest, METHODS)
            || Words("notes note comment comments remarks").include(&rest);
        own.add(Factor::Treatment, rest, place);
    }
}

/// `F1`, the well `B12` or `300A`. `S1` is a signal.
pub(super) fn is_flask(text: &str) -> bool {
    let digits = text.trim_matches(|c: char| c.is_ascii_uppercase());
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

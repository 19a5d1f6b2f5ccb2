//! What one row of a wide table's header says of each column below it.

use std::collections::{HashMap, HashSet};

use super::measure::{Measure, factor_of, is_transform, speaks_of};
use super::phrase::{MOST_REPLICATES, Phrase, Statistic, replicate_name, split_label};
use super::series::{Series, is_flask};
use super::titles::{meaning_of_numbers, quantity_in};
use crate::cell::{is_value, rough_value};
use crate::experiment::Factor;
use crate::table::vocabulary::Words;
use crate::table::{Header, Table, is_unit_cell, key, unbracketed};
use crate::wording::short;

/// No flask is followed by more.
const MOST_QUANTITIES: usize = 12;
/// Two ways to measure one thing are no two flasks.
const METHODS: &str = "hplc uv gc aap raw corrected measured calculated calc model fit fitted predicted diluted undiluted net";
/// Nor are two stages of one calculation.
const STAGES: &str =
    "final initial total ln log delta actual true real read reading max maximum observed";

pub(super) fn read_layer(table: &Table, layer: usize, captions: &[String], all: &mut [Series]) {
    let cell = |one: &Series| &table.columns[one.column].layers[layer];
    let mut phrases = Vec::from_iter(all.iter().map(|one| Phrase::new(&cell(one).0)));
    // Without a first replicate, `R2` says how well a line fitted.
    if phrases.iter().all(|one| one.get(Factor::Replicate) != Some("R1")) {
        for (phrase, _) in phrases.iter_mut().zip(&*all).filter(|pair| key(&cell(pair.1).0) == "r2")
        {
            *phrase = Phrase { statistic: Some(Statistic::Other), ..Phrase::default() };
        }
    }
    take_bare_doses(&mut phrases);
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
    let cultures = labels_of_cultures(table, &phrases);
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
                let mut cuts = rest.rmatch_indices(' ').map(|(at, _)| rest.split_at(at));
                if let Some((label, quantity)) = cuts.find(|parts| cultures.contains(parts.0)) {
                    own.add(Factor::Treatment, label.to_owned(), place);
                    rest = quantity.trim().to_owned();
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
                        && !speaks_of(label, STAGES)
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

/// The numbers in `Phenol 100` and `Phenol 300` are doses, and so is the same number in `OD 300`.
fn take_bare_doses(phrases: &mut [Phrase]) {
    let split = |phrase: &Phrase| {
        let (stem, number) =
            phrase.rest.rsplit_once(' ').filter(|_| phrase.get(Factor::Dose).is_none())?;
        let kind = Measure::of(stem).filter(|kind| kind.is_reading())?;
        rough_value(number)
            .filter(|&dose| dose > MOST_REPLICATES)
            .map(|_| (kind, stem.to_owned(), number.to_owned()))
    };
    let of_substrate = phrases.iter().filter_map(split).filter(|one| one.0 == Measure::Substrate);
    let doses = HashSet::<_>::from_iter(of_substrate.map(|one| one.2));
    for phrase in phrases.iter_mut().filter(|_| doses.len() > 1) {
        if let Some((_, stem, dose)) = split(phrase).filter(|one| doses.contains(&one.2)) {
            phrase.conditions.push((Factor::Dose, dose));
            phrase.rest = stem;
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

/// The labels that stand before one quantity of cells in several headers, as in `Free cells µ (1/h)` and
/// `Beads µ (1/h)`.
fn labels_of_cultures(table: &Table, phrases: &[Phrase]) -> HashSet<String> {
    let label = |phrase: &Phrase| {
        let kind = Measure::of(&phrase.rest).filter(|_| phrase.conditions.is_empty())?;
        let is_of_cells = |text: &str| {
            Measure::of(text) == Some(kind)
                && (kind == Measure::OpticalDensity
                    || kind == Measure::Rate && speaks_of(text, "mu µ growth"))
        };
        let mut cuts = phrase.rest.rmatch_indices(' ').map(|(at, _)| phrase.rest.split_at(at));
        let (label, quantity) = cuts.find(|parts| is_of_cells(parts.1.trim()))?;
        (!speaks_of(label, METHODS) && !speaks_of(label, STAGES))
            .then(|| (quantity.to_owned(), label.to_owned()))
    };
    let mut by_quantity = HashMap::<String, HashSet<String>>::new();
    for (quantity, label) in phrases.iter().filter_map(label) {
        by_quantity.entry(quantity).or_default().insert(label);
    }
    // Beside a dilution or a blank, one column may have been worked out from the other.
    let corrects = |header: &Header| {
        matches!(Measure::of(&header.text), Some(Measure::Dilution | Measure::Blank))
    };
    let several = by_quantity.into_values().filter(|labels| labels.len() > 1);
    several.flatten().filter(|_| !table.columns.iter().any(corrects)).collect()
}

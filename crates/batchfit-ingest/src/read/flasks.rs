//! The conditions of each run, and the checks that no two runs became one, nor one run two.

use std::collections::{HashMap, HashSet};

use batchfit_units::Quantity;

use super::Reader;
use crate::cell::rough_value;
use crate::experiment::{Factor, Flask, Setting};
use crate::layout::{
    Factors, Measure, Phrase, is_additive, is_blank, lacks_cells, replicate_name, speaks_of,
    speaks_of_dose, with_unit_last,
};
use crate::spec::DataSpec;
use crate::table::Table;
use crate::wording::{quoted, some_of};

/// The conditions that the name of a run may state.
const NAMED: [Factor; 5] =
    [Factor::Strain, Factor::Temperature, Factor::Ph, Factor::Dose, Factor::Control];

/// A cell of a condition as it stands in the name of a run.
pub(super) fn in_words(table: &Table, row: usize, (column, factor): (usize, Factor)) -> String {
    let (text, header) = (table.cell(row, column).text, &table.columns[column]);
    match (factor, rough_value(text), header.parsed_unit()) {
        (Factor::Replicate, ..) => replicate_name(text),
        (Factor::Ph, Some(value), _) => format!("pH {value}"),
        (Factor::Temperature, Some(value), _)
            if let Some(celsius) = in_celsius(value, &header.text) =>
        {
            format!("{} °C", (100.0 * celsius).round() / 100.0)
        }
        (Factor::Flask, ..) | (_, None, _) => text.to_owned(),
        (Factor::Treatment, Some(value), None) if !header.text.starts_with('#') => {
            format!("{} {value}", header.name)
        }
        (_, Some(value), Some(unit)) => format!("{value} {unit}"),
        (_, Some(value), None) => value.to_string(),
    }
}

/// A temperature under a header in °F or K.
fn in_celsius(value: f64, header: &str) -> Option<f64> {
    speaks_of(header, "f degf fahrenheit")
        .then_some((value - 32.0) / 1.8)
        .or(speaks_of(header, "k kelvin").then_some(value - 273.15))
}

impl Flask {
    fn add(&mut self, factor: Factor, name: &str, text: String) {
        if text.is_empty() || self.conditions.iter().any(|known| known.name == name) {
            return;
        }
        let phrase = Phrase::new(&text);
        let text =
            phrase.get(Factor::Ph).filter(|_| factor == Factor::Ph).map_or(text, str::to_owned);
        let value = Quantity::parse(&text)
            .ok()
            .filter(|one| one.value.is_finite() && factor < Factor::Control);
        let dose = value
            .clone()
            .filter(|_| factor == Factor::Dose)
            .or_else(|| Quantity::parse(phrase.get(Factor::Dose)?).ok());
        self.dose = self.dose.take().or(dose);
        // The biomass that a flask starts with is a fact about it, and sets no group apart.
        let is_biomass = factor == Factor::Treatment && Measure::of(name) == Some(Measure::Biomass);
        let biomass = phrase.biomass.as_deref().or(is_biomass.then_some(&text));
        if let Some(biomass) =
            biomass.and_then(|text| Quantity::parse(text).ok()).filter(|one| one.unit.is_some())
        {
            self.biomass = Some(biomass);
            if phrase.conditions.is_empty() && !is_biomass {
                return;
            }
        }
        self.is_control |= phrase.get(Factor::Control).is_some()
            || factor == Factor::Control
            || is_blank(&text)
            || lacks_cells(name, &text);
        self.conditions.push(Setting { factor, name: name.to_owned(), text, value });
    }

    /// Adds the kinds of condition that it has none of yet from a title or a name.
    fn complete(&mut self, text: &str, kinds: &[Factor]) {
        for (factor, text) in Phrase::new(&with_unit_last(text)).conditions {
            let is_known = self.conditions.iter().any(|known| known.factor == factor)
                || factor == Factor::Dose && self.dose.is_some()
                || factor == Factor::Control && self.is_control;
            // A title that lists several doses or temperatures gives none.
            let is_several = matches!(factor, Factor::Dose | Factor::Temperature | Factor::Ph)
                && Quantity::parse(&text).is_err();
            if kinds.contains(&factor) && !is_known && !is_several {
                self.add(factor, factor.name(), text);
            }
        }
    }
}

/// The file's notes and the table's footnotes that name no flask, and give each of their conditions its only value.
fn stated_for_all(table: &Table) -> impl Iterator<Item = String> {
    let footnotes = table.footnotes();
    let lines = table.document.notes.iter().map(|note| &note.text).chain(&footnotes);
    let lines = Vec::from_iter(lines.map(|text| {
        let mut conditions = Phrase::new(&with_unit_last(text)).conditions;
        conditions.retain(|one| one.0 != Factor::Dose || speaks_of_dose(text));
        (text.clone(), conditions)
    }));
    let all = Vec::from_iter(lines.iter().flat_map(|line| line.1.clone()));
    let is_only = move |own: &(Factor, String)| {
        own.0 < Factor::Control && all.iter().all(|other| other.0 != own.0 || other == own)
    };
    lines.into_iter().filter(move |line| line.1.iter().all(&is_only)).map(|line| line.0)
}

impl Reader<'_> {
    /// The number of a run, whose conditions are completed from a row that belongs to it, and from the
    /// headers `above` its column if runs stand side by side.
    pub(super) fn run_at(
        &mut self,
        name: String,
        table: &Table,
        row: usize,
        factors: &Factors,
        above: &[(String, usize)],
    ) -> u32 {
        let (run, _) = self.runs.insert_full(name);
        self.note_part(run, table.part.as_ref());
        self.out.flasks.resize_with(self.runs.len(), Flask::default);
        let uniform = |&column: &usize| {
            (
                run,
                table.columns[column].name.clone(),
                in_words(table, row, (column, Factor::Treatment)),
            )
        };
        self.uniform.extend(factors.uniform.iter().map(uniform));
        let flask = &mut self.out.flasks[run];
        let mut columns = [&factors.naming[..], &factors.describing].concat();
        columns.sort_by_key(|&(column, factor)| {
            factor == Factor::Dose && is_additive(&table.columns[column].text)
        });
        for (column, factor) in columns {
            let name = Some(&*table.columns[column].name).filter(|name| !name.starts_with("T°"));
            flask.add(
                factor,
                name.unwrap_or(factor.name()),
                in_words(table, row, (column, factor)),
            );
        }
        above.iter().for_each(|(text, _)| {
            flask.complete(text, &[&NAMED[..], &[Factor::Replicate]].concat())
        });
        // The name of a strain is no phrase.
        let strains = Vec::from_iter(
            flask
                .conditions
                .iter()
                .filter(|one| one.factor == Factor::Strain)
                .map(|one| one.text.clone()),
        );
        flask.complete(
            &strains.iter().fold(self.runs[run].clone(), |name, strain| name.replace(strain, "")),
            &NAMED,
        );
        // A title's dose may be that of a stock, unless it says so or the flasks differ in something else.
        let kinds = || factors.naming.iter().map(|one| one.1);
        let has_one_dose = kinds().all(|kind| matches!(kind, Factor::Replicate | Factor::Control))
            || kinds().any(|kind| kind < Factor::Dose);
        let mut titles = table.condition_captions();
        titles.sort_by_key(|text| !speaks_of_dose(text));
        let titles = titles.into_iter().map(|text| (text, has_one_dose));
        for (text, is_dose) in titles.chain(stated_for_all(table).map(|text| (text, false))) {
            let biomass = || Quantity::parse(&Phrase::new(&with_unit_last(&text)).biomass?).ok();
            flask.biomass = flask.biomass.take().or_else(biomass);
            flask.complete(&text, &[Factor::Temperature, Factor::Ph]);
            if kinds().all(|kind| kind != Factor::Dose) && (is_dose || speaks_of_dose(&text)) {
                flask.complete(&text, &[Factor::Dose]);
            }
        }
        run as u32
    }

    /// A bench sheet has one medium throughout, and the study's other tables have several.
    pub(super) fn take_uniform_conditions(&mut self) {
        let all = self.out.flasks.iter().flat_map(|flask| &flask.conditions);
        let known = HashSet::<_>::from_iter(all.map(|one| one.name.clone()));
        for (run, name, text) in self.uniform.drain(..).filter(|one| known.contains(&one.1)) {
            self.out.flasks[run].add(Factor::Treatment, &name, text);
        }
    }

    /// Says what replicates were taken for, and warns of a column that tells apart what is read as one run.
    pub(super) fn report_factors(&mut self, table: &Table, factors: &Factors, spec: &DataSpec) {
        let place = table.place(None, None);
        if spec.replicates.is_none()
            && factors.naming.iter().any(|one| one.1 == Factor::Replicate)
            && spec.run.is_empty()
        {
            self.out.note(format!("{}: replicates are read as separate flasks. If they are repeated readings of one, give replicates = \"readings\".", place.file));
        } else if spec.replicates.is_none()
            && factors.repeats.iter().any(|&column| table.repeats_a_value(column))
        {
            self.out.note(format!("{}: replicates are read as repeated readings of one flask. If each is a flask, give replicates = \"flasks\".", place.file));
        }
        if let Some(&column) = factors.overruled.first() {
            let header = &table.columns[column].text;
            self.out.warn("unused-labels", format!(
                "{place}: rows at the same time are taken as replicates, although {} tells them apart. If it names runs, give it in `run`, as run = \"{header}\".",
                quoted(header)
            ));
        }
    }

    /// Two tables that both give a run's signal at one time, with different values, are seldom one flask.
    /// `ends` are the numbers of observations after each table, with its place.
    pub(super) fn check_overlap(&mut self, first: usize, ends: &[(usize, String)]) {
        let (mut seen, mut from) = (HashMap::new(), first);
        for (index, (end, place)) in ends.iter().enumerate().filter(|_| ends.len() > 1) {
            let mut clashes = self.out.observations[from..*end].iter().filter_map(|one| {
                let (table, value) = *seen
                    .entry((one.run, one.signal, one.time.to_bits()))
                    .or_insert((index, one.value));
                (table != index && value != one.value && one.condition.is_none())
                    .then_some((table, one.run))
            });
            // Where one table takes over from another, they may share a single time.
            if let Some((table, run)) = clashes.nth(1) {
                let (run, other) = (quoted(&self.runs[run as usize]), &ends[table].1);
                return self.out.warn("merged-runs", format!("{place}: run {run} has other readings at the same times in {other}, and they are taken as replicates. If they are different flasks, name them differently."));
            }
            from = *end;
        }
    }

    /// The number in `200a` or `400_B` is a dose if one signal begins there in every run that is so named.
    pub(super) fn take_doses_from_names(&mut self) {
        const NEAR: f64 = 0.2;
        const LEAST: f64 = 20.0;
        let number_in = |name: &String| {
            let numbers = name.split(|c: char| !c.is_ascii_digit()).filter_map(rough_value);
            let [only] = Vec::from_iter(numbers.filter(|&number| number >= LEAST))[..] else {
                return None;
            };
            Some(only)
        };
        let flasks = self.runs.iter().zip(&self.out.flasks);
        let named = Vec::from_iter(
            flasks.map(|(name, flask)| number_in(name).filter(|_| flask.dose.is_none())),
        );
        if named
            .iter()
            .flatten()
            .all(|&number| Some(number) == named.iter().flatten().next().copied())
        {
            return;
        }
        let mut agrees = vec![None; self.slots.len()];
        for one in self.out.observations.iter().filter(|one| one.time == 0.0) {
            if let Some(dose) = named[one.run as usize] {
                *agrees[one.signal as usize].get_or_insert(true) &=
                    (one.value / dose - 1.0).abs() < NEAR;
            }
        }
        let Some(signal) = agrees.iter().position(|&all| all == Some(true)) else { return };
        let unit = self.slots[signal]
            .column
            .unit
            .as_ref()
            .map(|unit| format!(" {unit}"))
            .unwrap_or_default();
        for (flask, dose) in
            self.out.flasks.iter_mut().zip(named).filter_map(|(flask, dose)| Some((flask, dose?)))
        {
            flask.add(Factor::Dose, Factor::Dose.name(), format!("{dose}{unit}"));
        }
    }

    /// Sheets of different signals are joined by the names of their runs, which may be spelled differently.
    pub(super) fn check_matched_runs(&mut self) {
        let mut signals = vec![Vec::new(); self.runs.len()];
        for one in &self.out.observations {
            let own = &mut signals[one.run as usize];
            let is_new = (one.signal as usize) < self.first_log && !own.contains(&one.signal);
            own.extend(is_new.then_some(one.signal));
        }
        let only = |signal: u32| {
            Vec::from_iter(
                self.runs
                    .iter()
                    .zip(&signals)
                    .filter(|run| {
                        *run.1 == [signal] && Phrase::new(run.0).get(Factor::Control).is_none()
                    })
                    .map(|run| quoted(run.0)),
            )
        };
        let lone = (0..)
            .zip(&self.wanted[..self.first_log])
            .map(|(signal, wanted)| (&wanted.name, only(signal)))
            .filter(|one| !one.1.is_empty());
        if let [(first, these), (second, those), ..] = &Vec::from_iter(lone)[..] {
            let (these, those) = (some_of(these, 3), some_of(those, 3));
            self.out.warn("unmatched-runs", format!("{these} have only {first}, and {those} only {second}. If these are the same flasks, name them alike wherever they stand."));
        }
    }
}

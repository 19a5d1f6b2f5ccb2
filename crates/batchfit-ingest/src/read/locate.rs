//! Which columns of a table give each signal.

use batchfit_units::Compound;

use super::axes::{run_above, run_columns, side_by_side, time_columns};
use crate::calibration::Calibration;
use crate::cell::is_value;
use crate::dataset::{Dataset, Request, Wanted};
use crate::error::{IngestError, Result};
use crate::file::{Document, Sheet};
use crate::layout::{self, Measure};
use crate::spec::{DataSpec, RunColumns, SignalSpec, Source};
use crate::table::{Found, Table, candidates, choose, key};
use crate::wording::some_of;

pub(super) struct Plan {
    pub runs: Vec<usize>,
    /// The columns of each time axis; several where runs side by side each have their own.
    pub times: Vec<Vec<usize>>,
    pub sources: Vec<Located>,
    /// A column of dissolved oxygen that is passed over because the uptake rate is mapped.
    pub passed_over: Option<usize>,
    /// Each signal that the study maps and the table lacks, with what to say if every table does.
    lacking: Vec<(usize, IngestError)>,
}

/// One stream of readings.
pub(super) struct Located {
    pub slot: usize,
    /// One column, or one for each wavelength of a mixture.
    pub columns: Vec<usize>,
    /// Its run, where runs stand side by side.
    pub run: Option<String>,
}

pub(super) struct Search<'a> {
    pub request: &'a Request<'a>,
    pub wanted: Vec<&'a Wanted>,
    pub calibrations: &'a [Calibration],
    pub spec: &'a DataSpec,
}

impl Search<'_> {
    /// The file rewritten with a row for each sample, unless it is to be read as it is written.
    pub fn tidied(&self, document: &Document) -> Result<Option<Document>> {
        if self.spec.is_literal() {
            return Ok(None);
        }
        let Some(tidy) = layout::tidied(document, self.spec)? else { return Ok(None) };
        // Of tables without times, only those of rates against the dose are rewritten.
        let has_rates = |sheet: &Sheet| sheet.tidy.as_ref().is_some_and(|own| own.has_rates());
        if !self.request.timed && !tidy.sheets.iter().any(has_rates) {
            return Ok(layout::side_by_side(document));
        }
        let lists_runs = self.spec.signals.values().any(|signal| signal.runs.is_some());
        // Runs side by side keep the names that they have there, if nothing else tells the flasks apart.
        let stands = |mut table: Table| {
            let Ok(plan) = self.plan(&mut table) else { return false };
            let rewritten = tidy.sheets.iter().filter(|sheet| sheet.name == table.sheet.name);
            let own = rewritten
                .flat_map(|sheet| &sheet.tidy)
                .filter(|own| own.header == table.block.header);
            let runs = plan
                .sources
                .iter()
                .map(|source| (table.columns[source.columns[0]].position, source.run.as_ref()));
            plan.sources.iter().any(|source| source.run.is_some())
                && plan.lacking.is_empty()
                && (lists_runs || layout::has_only_runs(&Vec::from_iter(own), runs))
        };
        Ok((!candidates(document, self.spec)?.into_iter().any(stands)).then_some(tidy))
    }

    /// The tables to read, each with its plan. Between them they have every signal that the study maps.
    pub fn tables<'d>(
        &self,
        document: &'d Document,
        log: &mut Dataset,
    ) -> Result<Vec<(Table<'d>, Plan)>> {
        let locate = |table: &mut Table| {
            let plan = self.plan(table)?;
            let signals = plan.sources.iter().map(|source| source.slot).collect();
            Ok(Found {
                signals,
                is_partial: !plan.lacking.is_empty(),
                times: plan.times.concat(),
                runs: plan.runs,
            })
        };
        let planned = |mut table: Table<'d>| self.plan(&mut table).map(|plan| (table, plan));
        let mut tables = choose(document, self.spec, log, locate)?
            .into_iter()
            .map(planned)
            .collect::<Result<Vec<_>>>()?;
        let lacking = std::mem::take(&mut tables[0].1.lacking);
        let is_found = |slot: usize| {
            tables.iter().flat_map(|one| &one.1.sources).any(|source| source.slot == slot)
        };
        match lacking.into_iter().find(|one| !is_found(one.0)) {
            Some((_, error)) => Err(error),
            None => Ok(tables),
        }
    }

    fn plan(&self, table: &mut Table) -> Result<Plan> {
        table.spread(self.spec)?;
        let mut plan = Plan {
            runs: run_columns(table, self.spec)?,
            times: Vec::new(),
            sources: Vec::new(),
            passed_over: None,
            lacking: Vec::new(),
        };
        for (slot, wanted) in self.wanted.iter().enumerate() {
            if let Some(signal) = self.spec.signals.get(&wanted.name) {
                let mapped = match self.mapped(table, signal) {
                    Err(error @ IngestError::MissingColumn { .. })
                        if slot < self.request.signals.len() =>
                    {
                        plan.lacking.push((slot, error));
                        continue;
                    }
                    mapped => mapped?.into_iter(),
                };
                plan.sources.extend(mapped.map(|(run, columns)| Located { slot, columns, run }));
            }
        }
        for by_alias in [false, true] {
            for slot in 0..self.wanted.len() {
                self.by_header(table, slot, by_alias, &mut plan)?;
            }
        }
        let found = |slot: usize| plan.sources.iter().any(|source| source.slot == slot);
        let signals = self.request.signals.len();
        let needed = |slot: &usize| {
            let mapped = self.spec.signals.get(&self.wanted[*slot].name);
            *slot >= signals
                || mapped.is_some_and(|signal| !signal.skip)
                    && plan.lacking.iter().all(|one| one.0 != *slot)
        };
        if !(0..signals).any(found) && !plan.lacking.is_empty() {
            return Err(plan.lacking.swap_remove(0).1);
        }
        let mut absent: Vec<_> =
            (0..self.wanted.len()).filter(needed).filter(|&slot| !found(slot)).take(1).collect();
        if absent.is_empty() && !(0..signals).any(found) {
            absent.extend(0..signals);
        }
        if let Some(&first) = absent.first() {
            let names = some_of(absent.iter().map(|&slot| &self.wanted[slot].name), 8)
                .replace(", ", " or ");
            let name = &self.wanted[first].name;
            // Renaming a column of raw readings would have them fitted as concentrations.
            let advice = if first < signals
                && self.spec.signals.is_empty()
                && !self.wanted[first].aliases.is_empty()
            {
                "Say in the header or in a title what was measured, as `Phenol (mg/L)` or `OD600`. Or map it in the study that `batchfit init` writes"
            } else {
                "Map it in the study"
            };
            let mut fix =
                format!("{} {advice}: signals.{name} = {{ column = \"…\" }}", table.listing());
            if first < signals && self.request.data.len() > 1 && self.request.timed {
                fix += ". If this file logs a condition, let a constant follow it under [parameters]: T = { column = \"…\", between = \"linear\" }";
            }
            return Err(table.missing(names, fix));
        }
        plan.sources.sort_by_key(|source| source.slot);
        // A model may have an input called `batch`.
        plan.runs
            .retain(|column| !plan.sources.iter().any(|source| source.columns.contains(column)));
        if self.request.timed && self.spec.at.is_none() {
            plan.times = time_columns(table, self.spec)?;
        }
        Ok(plan)
    }

    /// The columns that the study names for a signal, each set with its run.
    fn mapped(
        &self,
        table: &Table,
        signal: &SignalSpec,
    ) -> Result<Vec<(Option<String>, Vec<usize>)>> {
        let each = |run: Option<&String>, words: &[_]| -> Result<Vec<_>> {
            let mut columns = Vec::new();
            for word in words as &[crate::spec::Label] {
                let found = table.matches(word);
                columns.extend(if is_one_variable(table, &found) {
                    found
                } else {
                    vec![table.find(word)?]
                });
            }
            Ok(columns.into_iter().map(|column| (run.cloned(), vec![column])).collect())
        };
        if let Some(calibration) =
            self.calibration(signal).filter(|calibration| calibration.compounds.len() > 1)
        {
            let responses = calibration.curves.iter().map(|curve| table.find(&curve.response));
            let columns = match signal.column.len() == calibration.curves.len() {
                true => table.find_all(&signal.column)?,
                false => responses.collect::<Result<_>>()?,
            };
            return Ok(vec![(None, columns)]);
        }
        match (&signal.runs, &signal.dry) {
            _ if signal.skip => Ok(Vec::new()),
            (Some(RunColumns::Headers(words)), _) => {
                let named =
                    |column: usize| (Some(table.columns[column].name.clone()), vec![column]);
                Ok(table.find_all(words)?.into_iter().map(named).collect())
            }
            (Some(RunColumns::Named(runs)), _) => Ok(runs
                .iter()
                .map(|(run, words)| each(Some(run), words))
                .collect::<Result<Vec<_>>>()?
                .concat()),
            (_, Some(Source::Text(word))) => Ok(vec![(None, vec![table.find(word)?])]),
            (_, Some(_)) => {
                Err(IngestError::setting("dry", "it must name one column of the table in `file`"))
            }
            _ if signal.peak.is_some() => Ok(vec![(
                None,
                vec![table.find(signal.injection.as_deref().unwrap_or("injection"))?],
            )]),
            _ if signal.oxygen.is_some() => each(None, signal.oxygen.as_slice()),
            _ => each(None, &signal.column),
        }
    }

    fn calibration(&self, signal: &SignalSpec) -> Option<&Calibration> {
        self.calibrations
            .iter()
            .find(|calibration| signal.calibration.as_ref() == Some(&calibration.name))
    }

    /// Looks for a signal that is not mapped among the columns that are still free.
    fn by_header(&self, table: &Table, slot: usize, by_alias: bool, plan: &mut Plan) -> Result<()> {
        let wanted = self.wanted[slot];
        let signal = self.spec.signals.get(&wanted.name);
        if signal.is_some_and(|signal| signal.skip)
            || plan.sources.iter().any(|source| source.slot == slot)
            || plan.lacking.iter().any(|one| one.0 == slot)
        {
            return Ok(());
        }
        let calibration = signal.and_then(|signal| self.calibration(signal));
        let responses = calibration.into_iter().flat_map(|c| &c.curves).map(|c| &c.response);
        let words: Vec<&String> = if by_alias {
            wanted.aliases.iter().chain(responses).collect()
        } else {
            vec![&wanted.name]
        };
        // `conc` is no series of readings if the study names the runs by it.
        let names_runs = by_alias && self.request.timed && !self.spec.run.is_empty();
        let free = |column: &usize| {
            !(names_runs && plan.runs.contains(column)
                || plan.sources.iter().any(|source| source.columns.contains(column)))
        };
        // A column `Substrate` that says `phenol` on every row describes the run.
        let readable = |&column: &usize| {
            let mut rows = table.block.data.clone().take(1000);
            !by_alias || rows.any(|row| is_value(table.cell(row, column).text))
        };
        let matches = words.iter().flat_map(|word| table.matches(word));
        let mut found: Vec<_> = matches.filter(free).filter(readable).collect();
        if by_alias && wanted.means("DO") && found.is_empty() && plan.sources.is_empty() {
            found = logged_oxygen(table);
        }
        found.sort_unstable();
        found.dedup();
        let is_mapped_rate = |other: &&Wanted| {
            other.means("OUR") && self.spec.signals.get(&other.name).is_some_and(|our| !our.skip)
        };
        if wanted.means("DO") && signal.is_none() && self.wanted.iter().any(is_mapped_rate) {
            plan.passed_over = plan.passed_over.or(found.first().copied());
            return Ok(());
        }
        let runs: Vec<Option<String>> = if found.len() < 2 || is_one_variable(table, &found) {
            found.iter().map(|&column| run_above(table, column, plan)).collect()
        } else {
            let fix = format!(
                "Say which in the study: signals.{0} = {{ column = \"#{1}\" }}; or list replicates as column = [ ], or runs as runs = [ ]",
                wanted.name,
                table.columns[found[0]].position + 1
            );
            let labels = side_by_side(table, &found).filter(|_| plan.runs.is_empty());
            labels
                .ok_or_else(|| {
                    let answers = table.answers(
                        &["signals", &wanted.name, "column"],
                        &found,
                        Some("All, as repeated readings"),
                    );
                    table.several(&wanted.name, &found, &fix).answered_by(answers)
                })?
                .into_iter()
                .map(Some)
                .collect()
        };
        plan.sources.extend(found.into_iter().zip(runs).map(|(column, run)| Located {
            slot,
            columns: vec![column],
            run,
        }));
        Ok(())
    }
}

/// The columns that a logger's own headers call oxygen. Of a concentration and a saturation, the first needs no
/// temperature.
fn logged_oxygen(table: &Table) -> Vec<usize> {
    let is_oxygen = |&column: &usize| {
        let header = &table.columns[column];
        let is_named = Measure::of(&header.name) == Some(Measure::Oxygen)
            || ["odo", "ldo", "rdo"].contains(&&*key(&header.name));
        is_named && header.unit.is_some()
    };
    let is_concentration = |column: &&usize| {
        let unit = table.columns[**column].parsed_unit();
        unit.is_some_and(|unit| {
            unit.factor_to(&super::unit("mg O2/L"), Compound::known("O2").as_ref()).is_ok()
        })
    };
    let all = Vec::from_iter((0..table.columns.len()).filter(is_oxygen));
    Some(Vec::from_iter(all.iter().filter(is_concentration).copied()))
        .filter(|own| !own.is_empty())
        .unwrap_or(all)
}

/// Whether the columns are one variable of a long table, under several spellings or units.
fn is_one_variable(table: &Table, columns: &[usize]) -> bool {
    let same = |&column: &usize| {
        !table.columns[column].only.is_empty()
            && key(&table.columns[column].name) == key(&table.columns[columns[0]].name)
    };
    !columns.is_empty() && columns.iter().all(same)
}

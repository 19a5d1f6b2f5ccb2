//! From tables to observations.

mod axes;
mod blanks;
mod channel;
mod checks;
mod comments;
mod convert;
mod doubts;
mod exclude;
mod finish;
mod flasks;
mod locate;
mod operand;
mod parts;
mod reading;
mod rows;
mod runs;
mod scaling;
mod slips;
mod times;
mod unused;

use std::collections::HashMap;

pub(crate) use axes::{run_columns, time_columns};
use batchfit_units::Unit;
use indexmap::IndexSet;

use crate::account::{self, Purpose};
use crate::dataset::{Column, Dataset, Request, Wanted};
use crate::error::{IngestError, Result};
use crate::file::{Document, Sheet};
use crate::peaks::Injections;
use crate::spec::{DataSpec, SignalSpec};
use crate::wording::{choices, quoted, some_of};

/// Reads every table of a request into calibrated observations in common units.
pub fn read(request: &Request) -> Result<Dataset, IngestError> {
    read_with_logs(request, &[])
}

/// The same, and also the columns in `logs`. They come out as signals, but may be of no flask, as an incubator's
/// temperature is.
pub fn read_with_logs(request: &Request, logs: &[Wanted]) -> Result<Dataset, IngestError> {
    let request = &Request { signals: [&request.signals, logs].concat(), ..request.clone() };
    if request.data.is_empty() {
        return Err(IngestError::setting(
            "[[data]]",
            "the study lists no table; add one with file = \"…\"",
        ));
    }
    let wanted: Vec<_> = request.signals.iter().chain(&request.inputs).collect();
    let mut reader = Reader {
        request,
        first_log: request.signals.len() - logs.len(),
        out: Dataset { time_unit: request.time_unit.clone(), ..Dataset::default() },
        slots: wanted.iter().map(|wanted| Slot::new(wanted)).collect(),
        wanted,
        runs: IndexSet::new(),
        parts: parts::Parts::new(),
        uniform: Vec::new(),
        marks: Vec::new(),
        origins: HashMap::new(),
        shifts: Vec::new(),
        unitless_times: Vec::new(),
        unfilled: None,
    };
    for spec in request.data {
        reader.read_entry(spec)?;
    }
    match reader.unfilled.take().filter(|_| reader.out.observations.is_empty()) {
        Some(error) => Err(error),
        None => reader.finish(),
    }
}

/// The state of one call of [`read`].
struct Reader<'a> {
    request: &'a Request<'a>,
    /// The signals, then the inputs. An index into these is called a slot.
    wanted: Vec<&'a Wanted>,
    /// The signals from this one on are logs.
    first_log: usize,
    slots: Vec<Slot>,
    out: Dataset,
    runs: IndexSet<String>,
    parts: parts::Parts,
    /// The run, header and text of each column that is the same throughout its table.
    uniform: Vec<(usize, String, String)>,
    /// One for each observation.
    marks: Vec<Mark>,
    /// The earliest date or clock time of each run, in seconds.
    origins: HashMap<(String, times::Anchor), f64>,
    /// For each calibration in use and each of its errors, how far it moves each observation.
    shifts: Vec<Vec<Vec<f64>>>,
    /// The places of time columns that state no unit.
    unitless_times: Vec<String>,
    /// What to say of a sheet that is not filled in yet, if no other has readings.
    unfilled: Option<IngestError>,
}

/// What is known so far of a signal or input.
struct Slot {
    column: Column,
    /// Whether its readings are dissolved oxygen that is to become an uptake rate, once found.
    from_oxygen: Option<bool>,
    /// The places of its columns that state no unit.
    unitless: Vec<String>,
}

impl Slot {
    fn new(wanted: &Wanted) -> Self {
        let column =
            Column { name: wanted.name.clone(), unit: wanted.unit.clone(), compound: None };
        Self { column, from_oxygen: None, unitless: Vec::new() }
    }
}

/// What must be remembered of an observation until every file has been read.
#[derive(Clone, Copy)]
struct Mark {
    /// If set, its time is still in seconds from an arbitrary origin.
    anchor: Option<times::Anchor>,
    doubt: Option<doubts::Doubt>,
    /// Whether it lies far outside the standards of its calibration.
    is_far: bool,
}

fn unit(text: &str) -> Unit {
    Unit::parse(text).expect("a built-in unit")
}

impl Reader<'_> {
    fn read_entry(&mut self, spec: &DataSpec) -> Result<()> {
        self.check_entry(spec)?;
        let Some(pattern) = &spec.names else {
            let document = Document::open(self.request.folder, spec);
            let chooses =
                !(spec.sheet.is_empty() && spec.block.is_empty() && spec.header_row.is_empty());
            let unread = |sheet: &Sheet| match chooses
                || spec.ignores(sheet.name.as_ref().unwrap_or(&spec.file))
            {
                true => Purpose::LeftOut,
                false => Purpose::Outside,
            };
            document
                .iter()
                .for_each(|document| account::open(&mut self.out.accounts, document, unread));
            self.load_calibrations(spec)?;
            let document = document?;
            let file = self.out.register(&document.name, &document.path);
            let hidden = document
                .others
                .iter()
                .filter(|sheet| sheet.is_hidden && sheet.grid.cell_count() > 0);
            let hidden = some_of(hidden.flat_map(|sheet| &sheet.name).map(|name| quoted(name)), 12);
            if !hidden.is_empty() && !chooses {
                self.out
                    .note(format!("{}: hidden sheets were passed over: {hidden}.", document.name));
            }
            return self.read_document(&document, spec, file);
        };
        self.load_calibrations(spec)?;
        let picked = spec
            .signals
            .values()
            .find_map(|signal| Some((signal.peak.as_ref()?, signal.detector.as_deref())));
        let (peak, detector) = picked.ok_or_else(|| {
            IngestError::setting("names", "it is for peak tables, and needs a signal with `peak`")
        })?;
        let injections =
            Injections::read(self.request.folder, &spec.file, peak, detector, &mut self.out)?;
        let list = injections.sample_list(pattern, &spec.file, &mut self.out)?;
        let mut spec = spec.clone();
        for signal in spec.signals.values_mut().filter(|signal| signal.peak.is_some()) {
            (signal.folder, signal.injection) = (Some(spec.file.clone()), Some("injection".into()));
        }
        self.read_document(&list, &spec, injections.all[0].origin.file)
    }

    fn read_document(&mut self, document: &Document, spec: &DataSpec, file: u32) -> Result<()> {
        let calibrations = self.out.calibrations.clone();
        let search = locate::Search {
            request: self.request,
            wanted: self.wanted.clone(),
            calibrations: &calibrations,
            spec,
        };
        let before = self.out.observations.len() + self.out.conditions.len();
        let notes = self.out.notes.len();
        let tidy = search.tidied(document)?;
        let tables = match tidy.as_ref().map(|tidy| search.tables(tidy, &mut self.out)) {
            // The study may name the columns as they are written.
            Some(Err(lacking @ IngestError::MissingColumn { .. })) => {
                self.out.notes.truncate(notes);
                search.tables(document, &mut self.out).map_err(|_| lacking)?
            }
            Some(tables) => tables?,
            None => search.tables(document, &mut self.out)?,
        };
        let (first, mut ends) = (self.out.observations.len(), Vec::new());
        for (mut table, plan) in tables {
            self.read_table(&mut table, spec, &plan, file)?;
            let place = table.place(Some(table.block.header.start), None).to_string();
            ends.push((self.out.observations.len(), place));
        }
        self.check_overlap(first, &ends);
        if self.out.observations.len() + self.out.conditions.len() == before {
            let refuse = |reason| IngestError::no_table(&document.name, reason);
            let selects =
                [&spec.rows, &spec.skip_rows, &spec.start].iter().any(|key| key.is_some());
            if selects || !spec.filter.is_empty() {
                return Err(refuse("its columns hold no reading on the rows that are selected"));
            }
            self.unfilled.get_or_insert(refuse("its columns hold no reading yet"));
            self.out.notes.truncate(notes);
            let note = format!("{} holds no reading yet, and is passed over.", document.name);
            self.out.notes.insert(0, note);
        }
        Ok(())
    }

    fn check_entry(&self, spec: &DataSpec) -> Result<()> {
        for (name, signal) in &spec.signals {
            let key = format!("signals.{name}");
            if !self.wanted.iter().any(|wanted| wanted.name == *name) {
                let hint =
                    choices(name, "signals", self.wanted.iter().map(|wanted| wanted.name.as_str()));
                return Err(IngestError::setting(
                    key,
                    format!("the model has no signal {}. {hint}", quoted(name)),
                ));
            }
            if let Some(problem) = SignalSpec::contradiction(signal) {
                return Err(IngestError::setting(key, problem));
            }
        }
        let both = |a: &str, b: &str| {
            Err(IngestError::setting(&spec.file, format!("give either `{a}` or `{b}`, not both")))
        };
        match spec {
            _ if !spec.run.is_empty() && spec.run_name.is_some() => both("run", "run_name"),
            _ if !spec.time.is_empty() && spec.at.is_some() => both("time", "at"),
            _ if spec.time.len() > 2 => {
                Err(IngestError::setting("time", "give one column, or a date and a clock time"))
            }
            _ => Ok(()),
        }
    }

    fn load_calibrations(&mut self, spec: &DataSpec) -> Result<()> {
        for (signal, name) in spec
            .signals
            .iter()
            .filter_map(|(signal, spec)| Some((signal, spec.calibration.as_ref()?)))
        {
            if self.out.calibrations.iter().any(|known| known.name == *name) {
                continue;
            }
            let all = self.request.calibrations;
            let spec = all.get(name).ok_or_else(|| {
                let hint = match all.is_empty() {
                    true => String::new(),
                    false => choices(name, "calibrations", all.keys().map(String::as_str)) + " ",
                };
                IngestError::setting(
                    format!("signals.{signal}"),
                    format!(
                        "[calibrations] has no {}. {hint}If `batchfit init` wrote the study, see its TO DO there. Add one of these lines:\n  \
                         {name} = {{ standards = \"standards.csv\" }}\n  \
                         {name} = {{ slope = ..., intercept = 0, unit = \"mg/L\" }}  # concentration = intercept + slope × reading",
                        quoted(name)
                    ),
                )
            })?;
            let calibration =
                crate::Calibration::new(self.request.folder, name, spec, &mut self.out)?;
            self.out.calibrations.push(calibration);
            self.shifts.push(Vec::new());
        }
        Ok(())
    }
}

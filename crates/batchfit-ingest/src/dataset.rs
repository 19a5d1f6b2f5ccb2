//! What the caller asks for, and the tidy observations that come back.

use std::path::{Path, PathBuf};

use batchfit_units::{Compound, Quantity, Unit};
use indexmap::IndexMap;

use crate::{Account, Calibration, CalibrationSpec, DataSpec, Exclusion, Flask, Spread};

/// A signal or input that the caller can use.
#[derive(Debug, Clone, Default)]
pub struct Wanted {
    /// Its name, such as `S`. A column with this header needs no mapping.
    pub name: String,
    /// Other headers that mean the same, such as `phenol` or `substrate`.
    pub aliases: Vec<String>,
    /// The unit to deliver it in; `None` for the first unit that the data give.
    pub unit: Option<Unit>,
    /// The substance, for conversions between mass, moles and COD.
    pub compound: Option<Compound>,
}

impl Wanted {
    /// Whether this is its name or one of its aliases.
    pub(crate) fn means(&self, word: &str) -> bool {
        self.name == word || self.aliases.iter().any(|alias| alias == word)
    }
}

/// A constant that the study states, such as `kLa`.
#[derive(Debug, Clone)]
pub struct Constant {
    /// Its name.
    pub name: String,
    /// The run that it holds for; `None` for every run without a value of its own.
    pub run: Option<String>,
    /// Its value as written.
    pub value: Quantity,
    /// Its standard deviation as a fraction of the value, if it was measured.
    pub relative_sd: Option<f64>,
}

/// Everything needed to turn files into observations.
#[derive(Debug, Clone)]
pub struct Request<'a> {
    /// The folder that relative paths start from.
    pub folder: &'a Path,
    /// The tables to read.
    pub data: &'a [DataSpec],
    /// Calibrations by name.
    pub calibrations: &'a IndexMap<String, CalibrationSpec>,
    /// Points and runs to leave out.
    pub exclude: &'a [Exclusion],
    /// Signals to look for. At least one must be found, unless the list is empty.
    pub signals: Vec<Wanted>,
    /// Columns that every row must give, for a model without time.
    pub inputs: Vec<Wanted>,
    /// Whether rows have a time.
    pub timed: bool,
    /// The unit to deliver times in; `None` for the first that the data give.
    pub time_unit: Option<Unit>,
    /// Constants for signals that are computed, such as OUR from DO.
    pub constants: Vec<Constant>,
}

/// A signal or input that was found.
#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    /// The name that was asked for.
    pub name: String,
    /// The unit of its values, if the data or the request gave one.
    pub unit: Option<Unit>,
    /// The substance, if the header named a known one.
    pub compound: Option<Compound>,
}

/// Where a value was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Origin {
    /// Index into [`Dataset::files`].
    pub file: u32,
    /// The row as a spreadsheet numbers it, from 1.
    pub row: u32,
}

/// One calibrated reading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    /// Index into [`Dataset::runs`].
    pub run: u32,
    /// Index into [`Dataset::signals`].
    pub signal: u32,
    /// Time since the start of the run; zero without time.
    pub time: f64,
    /// The reading, or the limit that it lies below.
    pub value: f64,
    /// Whether the reading was below the limit in `value`.
    pub below_limit: bool,
    /// Index into [`Dataset::conditions`], if inputs were asked for.
    pub condition: Option<u32>,
    /// Where it was read.
    pub origin: Origin,
}

/// The inputs on one row of a table without time.
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    /// Index into [`Dataset::runs`].
    pub run: u32,
    /// One value for each of [`Dataset::inputs`].
    pub values: Vec<f64>,
    /// Where they were read.
    pub origin: Origin,
}

/// A file that was read.
#[derive(Debug, Clone, PartialEq)]
pub struct SourceFile {
    /// Its path as the study writes it, with forward slashes.
    pub name: String,
    /// Its path on this machine.
    pub path: PathBuf,
}

/// What a logger's comment column says on one row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comment {
    /// Where it stands.
    pub origin: Origin,
    /// Its words.
    pub text: String,
}

/// Readings that the study leaves out.
#[derive(Debug, Clone, PartialEq)]
pub struct Excluded {
    /// What was left out, in words.
    pub what: String,
    /// The study's reason.
    pub reason: String,
    /// How many readings that is.
    pub count: usize,
}

/// One of the readings that the study leaves out. Its run or its signal may have no other.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ExcludedReading {
    /// Index into [`Dataset::excluded`].
    pub entry: usize,
    /// Its run.
    pub run: String,
    /// Its signal.
    pub signal: String,
    /// Time since the start of the run.
    pub time: f64,
    /// The inputs on its row, in a table without time.
    pub inputs: Vec<f64>,
    /// The reading, or the limit that it lies below.
    pub value: f64,
    /// Whether it was below that limit.
    pub below_limit: bool,
    /// Where it was read.
    pub origin: Origin,
}

/// An error that many readings share, such as that of a calibration slope.
///
/// Shared errors are independent of each other; a line with a slope and an intercept gives two.
#[derive(Debug, Clone, PartialEq)]
pub struct SharedError {
    /// Its cause in words, such as `calibration hplc`.
    pub source: String,
    /// How far one standard deviation of it moves each of [`Dataset::observations`].
    pub shifts: Vec<f64>,
}

/// Something about the data that deserves a look.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    /// A stable name for scripts, such as `outside-standards`.
    pub code: &'static str,
    /// What was seen and what to do about it.
    pub message: String,
}

/// The observations of a study, and how they were obtained.
#[derive(Debug, Clone, Default)]
pub struct Dataset {
    /// Run names in order of first appearance. A table without runs is one run.
    pub runs: Vec<String>,
    /// The conditions of each of these runs.
    pub flasks: Vec<Flask>,
    /// The unit of every time, if known.
    pub time_unit: Option<Unit>,
    /// The signals that were found, in the order asked for.
    pub signals: Vec<Column>,
    /// The inputs, in the order asked for.
    pub inputs: Vec<Column>,
    /// The readings, in file order, without the excluded ones.
    pub observations: Vec<Observation>,
    /// For each reading that is a mean, the scatter of its replicates; empty if none is.
    pub spreads: Vec<Option<Spread>>,
    /// What became of each number in each sheet of the tables and the standards.
    pub accounts: Vec<Account>,
    /// The inputs of each row, whether or not it has a reading.
    pub conditions: Vec<Condition>,
    /// Every file that was read, standards and peak tables included.
    pub files: Vec<SourceFile>,
    /// The calibrations that were used.
    pub calibrations: Vec<Calibration>,
    /// Errors shared between readings.
    pub shared_errors: Vec<SharedError>,
    /// What the study leaves out.
    pub excluded: Vec<Excluded>,
    /// Those readings one by one, but for dissolved oxygen that stands for its uptake rate.
    pub excluded_readings: Vec<ExcludedReading>,
    /// The comments beside readings of dissolved oxygen.
    pub comments: Vec<Comment>,
    /// What was detected or counted, in sentences for the user.
    pub notes: Vec<String>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    /// Fields will be added, so build this with `..Default::default()`.
    #[doc(hidden)]
    pub more: (),
}

impl Dataset {
    /// The times and values of one signal in one run, in order of time.
    pub fn series(&self, run: usize, signal: usize) -> (Vec<f64>, Vec<f64>) {
        let own = |o: &&Observation| o.run as usize == run && o.signal as usize == signal;
        let mut points: Vec<_> =
            self.observations.iter().filter(own).map(|o| (o.time, o.value)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.into_iter().unzip()
    }

    pub(crate) fn note(&mut self, note: String) {
        if !self.notes.iter().rev().take(50).any(|known| *known == note) {
            self.notes.push(note);
        }
    }

    pub(crate) fn warn(&mut self, code: &'static str, message: String) {
        if !self.warnings.iter().rev().take(50).any(|known| known.message == message) {
            self.warnings.push(Warning { code, message });
        }
    }

    /// Lists a file among those read, and returns its index.
    pub(crate) fn register(&mut self, name: &str, path: &Path) -> u32 {
        let known = self.files.iter().position(|file| file.path == path);
        known.unwrap_or_else(|| {
            self.files.push(SourceFile { name: name.to_owned(), path: path.to_owned() });
            self.files.len() - 1
        }) as u32
    }
}

impl Constant {
    /// The constant called `name` for a run: its own, or else the one for every run.
    pub fn find<'a>(constants: &'a [Constant], name: &str, run: &str) -> Option<&'a Constant> {
        let held_by = |run| constants.iter().find(|c| c.name == name && c.run.as_deref() == run);
        held_by(Some(run)).or_else(|| held_by(None))
    }
}

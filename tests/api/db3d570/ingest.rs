//! The public items of `batchfit-ingest`. Frozen: never edit this file.

use std::fmt::{Debug, Display};
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};

use batchfit_ingest::oxygen::{
    Aeration, Interval, Reaeration, ReaerationOptions, Respirogram, Slope,
};
use batchfit_ingest::spec::{
    DateOrder, DecimalMark, Label, Lookup, OneOrMany, Peak, RunColumns, Shape, SignalSpec, Source,
    TimeFormat, Weights,
};
use batchfit_ingest::{
    Calibration, CalibrationSpec, Coefficient, Column, ColumnDescription, Condition, Constant,
    Curve, DataSpec, Dataset, Description, Excluded, Exclusion, IngestError, Limits, Observation,
    Origin, Place, Prediction, Request, Role, SharedError, SourceFile, Standard, Wanted, Warning,
    calibrate, describe, oxygen, read,
};
use batchfit_units::{Compound, Quantity, Unit, UnitError};
use indexmap::IndexMap;

use crate::{Auto, Plain, Readable};

fn types<'a>() {
    open_struct! { Calibration: [Plain]
        name: String, compounds: Vec<Column>, curves: Vec<Curve>, bends_above: Option<f64>,
    }
    open_struct! { CalibrationSpec: [Plain + Readable + Default]
        slope: Option<f64>, intercept: Option<f64>, unit: Option<String>, linear_to: Option<f64>,
        standards: Option<String>, known: OneOrMany<Label>, response: OneOrMany<Label>,
        levels: IndexMap<String, f64>, label: Option<Label>, blank: Option<f64>, fit: Option<Shape>,
        weights: Option<Weights>, peak: Option<Peak>, detector: Option<String>,
        sheet: OneOrMany<Label>, block: OneOrMany<Label>, header_row: OneOrMany<usize>,
        decimal: Option<DecimalMark>, rows: Option<Label>, skip_rows: Option<Label>,
        filter: IndexMap<String, OneOrMany<Label>>,
    }
    open_struct! { Coefficient: [Plain]
        name: &'static str, compound: Option<usize>, value: f64, std_error: f64, margin: f64,
    }
    closed_struct! { Column: [Plain] name: String, unit: Option<Unit>, compound: Option<Compound> }
    open_struct! { ColumnDescription: [Plain]
        header: String, name: String, unit: Option<Unit>, has_unknown_unit: bool, role: Role,
        example: String,
    }
    closed_struct! { Condition: [Plain] run: u32, values: Vec<f64>, origin: Origin }
    closed_struct! { Constant: [Auto + Clone + Debug]
        name: String, run: Option<String>, value: Quantity, relative_sd: Option<f64>,
    }
    open_struct! { Curve: [Plain]
        response: String, standards: Vec<Standard>, coefficients: Vec<Coefficient>, r_squared: f64,
        residual_sd: f64,
    }
    open_struct! { DataSpec: [Plain + Readable + Default]
        file: String, sheet: OneOrMany<Label>, block: OneOrMany<Label>,
        header_row: OneOrMany<usize>, encoding: Option<String>, separator: Option<char>,
        decimal: Option<DecimalMark>, rows: Option<Label>, skip_rows: Option<Label>,
        filter: IndexMap<String, OneOrMany<Label>>, fill_down: OneOrMany<Label>,
        run: OneOrMany<Label>, run_name: Option<Label>, time: OneOrMany<Label>,
        time_unit: Option<String>, time_format: Option<TimeFormat>, date_order: Option<DateOrder>,
        start: Option<Label>, at: Option<Label>, variable: Option<Label>, value: Option<Label>,
        names: Option<String>, signals: IndexMap<String, SignalSpec>,
    }
    growing_struct! { Dataset: [Auto + Clone + Debug + Default]
        runs: Vec<String>, time_unit: Option<Unit>, signals: Vec<Column>, inputs: Vec<Column>,
        observations: Vec<Observation>, conditions: Vec<Condition>, files: Vec<SourceFile>,
        calibrations: Vec<Calibration>, shared_errors: Vec<SharedError>, excluded: Vec<Excluded>,
        notes: Vec<String>, warnings: Vec<Warning>,
    }
    open_struct! { Description: [Plain]
        sheet: Option<String>, other_sheets: Vec<String>, columns: Vec<ColumnDescription>,
        summary: String,
    }
    closed_struct! { Excluded: [Plain] what: String, reason: String, count: usize }
    open_struct! { Exclusion: [Plain + Readable + Default]
        run: OneOrMany<Label>, signal: Option<String>, time: OneOrMany<Label>, from: Option<Label>,
        to: Option<Label>, file: Option<String>, row: OneOrMany<u32>, reason: String,
    }
    open_enum! { IngestError: [Auto + Debug + Display + std::error::Error]
        Io { file: String, reason: String },
        Limit { file: String, limit: usize, what: &'static str },
        NoTable { place: Box<Place>, reason: String },
        MissingColumn { place: Box<Place>, wanted: String, fix: String },
        Cell { place: Box<Place>, problem: String },
        Ambiguous { place: Box<Place>, doubt: String, fix: String },
        Unit { place: Box<Place>, cause: Box<UnitError>, fix: String },
        Setting { key: String, problem: String }, Calibration { name: String, problem: String },
        Oxygen { problem: String },
    }
    open_struct! { Limits: [Plain + Copy]
        decision: f64, detection: f64, quantification: Option<f64>,
    }
    closed_struct! { Observation: [Plain + Copy]
        run: u32, signal: u32, time: f64, value: f64, below_limit: bool, condition: Option<u32>,
        origin: Origin,
    }
    closed_struct! { Origin: [Plain + Copy + Eq] file: u32, row: u32 }
    open_struct! { Place: [Plain + Default + Display]
        file: String, sheet: Option<String>, row: Option<usize>, column: Option<String>,
    }
    open_struct! { Prediction: [Plain + Copy] value: f64, std_error: f64, margin: f64 }
    closed_struct! { Request<'a>: [Auto + Clone + Debug]
        folder: &'a Path, data: &'a [DataSpec], calibrations: &'a IndexMap<String, CalibrationSpec>,
        exclude: &'a [Exclusion], signals: Vec<Wanted>, inputs: Vec<Wanted>, timed: bool,
        time_unit: Option<Unit>, constants: Vec<Constant>,
    }
    open_enum! { Role: [Plain + Copy + Eq] Run, Time, Numbers, Text }
    closed_struct! { SharedError: [Plain] source: String, shifts: Vec<f64> }
    closed_struct! { SourceFile: [Plain] name: String, path: PathBuf }
    open_struct! { Standard: [Plain] label: String, known: Vec<f64>, reading: f64, suspect: bool }
    closed_struct! { Wanted: [Auto + Clone + Debug + Default]
        name: String, aliases: Vec<String>, unit: Option<Unit>, compound: Option<Compound>,
    }
    closed_struct! { Warning: [Plain] code: &'static str, message: String }
    open_struct! { Aeration: [Plain + Copy]
        kla: f64, kla_sd: f64, saturation: f64, saturation_sd: f64,
    }
    open_struct! { Interval: [Plain + Copy]
        value: f64, std_error: f64, lower: Option<f64>, upper: Option<f64>,
    }
    open_struct! { Reaeration: [Plain]
        used: Range<usize>, fitted: Vec<f64>, kla: Interval, saturation: Option<Interval>,
        log_linear: Option<f64>, correlation: f64, widening: f64,
    }
    open_struct! { ReaerationOptions: [Plain + Copy + Default]
        saturation: Option<f64>, lag: Option<f64>, between: Option<(f64, f64)>,
    }
    open_struct! { Respirogram: [Plain]
        rates: Vec<f64>, consumed: Vec<f64>, total: Interval, peak: f64, last: f64,
        depletion: Option<f64>, initial: Option<(f64, f64)>,
    }
    open_struct! { Slope: [Plain + Copy] uptake: Interval, start: f64, r_squared: f64 }
    closed_enum! { DateOrder: [Plain + Readable + Copy + Eq] Dmy, Mdy, Ymd }
    closed_enum! { DecimalMark: [Plain + Readable + Copy + Eq] Point, Comma }
    closed_struct! { Label:
        [Plain + Readable + Default + Deref<Target = str> + Eq + for<'b> From<&'b str>]
        0: String,
    }
    open_struct! { Lookup: [Plain + Readable] file: String, column: Label, key: Option<Label> }
    open_enum! { Peak: [Plain + Readable] Name(String), Window([f64; 2]) }
    open_enum! { RunColumns: [Plain + Readable]
        Headers(Vec<Label>), Named(IndexMap<String, OneOrMany<Label>>),
    }
    open_enum! { Shape: [Plain + Readable + Copy + Eq] Linear, Origin, Quadratic }
    open_struct! { SignalSpec: [Plain + Readable + Default]
        column: OneOrMany<Label>, runs: Option<RunColumns>, skip: bool, unit: Option<String>,
        blank: Option<Source>, dilution: Option<Source>, calibration: Option<String>,
        compound: Option<String>, molar_mass: Option<f64>, cod: Option<f64>, limit: Option<Label>,
        tare: Option<Source>, dry: Option<Source>, ash: Option<Source>, volume: Option<Source>,
        peak: Option<Peak>, detector: Option<String>, folder: Option<String>,
        injection: Option<Label>, oxygen: Option<Label>, temperature: Option<Source>,
        pressure: Option<f64>, salinity: Option<f64>,
    }
    open_enum! { Source: [Plain + Readable]
        Number(f64), Text(String), Mean(Vec<Label>), Lookup(Lookup),
    }
    open_enum! { TimeFormat: [Plain + Readable + Copy + Eq]
        Clock, Elapsed, MinutesSeconds, DayFraction,
    }
    open_enum! { Weights: [Plain + Readable + Copy + Eq] Inverse, InverseSquare }
    same!(batchfit_ingest::spec::CalibrationSpec, CalibrationSpec);
    same!(batchfit_ingest::spec::DataSpec, DataSpec);
    same!(batchfit_ingest::spec::Exclusion, Exclusion);
    let _: fn(String) -> Label = Label;
}

fn one_or_many<T: Plain + Readable + Default, Item>() {
    implements!(OneOrMany<T>: Plain + Readable + Default);
    let OneOrMany::<Item>(items) = OneOrMany(Vec::<Item>::new());
    let _: Vec<Item> = items;
    same!(<OneOrMany<Item> as Deref>::Target, [Item]);
}

fn labels_from(texts: impl IntoIterator<Item = impl AsRef<str>>) -> OneOrMany<Label> {
    OneOrMany::from_iter(texts)
}

fn functions<'a>() {
    signatures! {
        Calibration::predict: fn(&Calibration, &[f64], f64) -> Option<Prediction>;
        Calibration::limits: fn(&Calibration, f64) -> Option<Limits>;
        Calibration::equation: fn(&Calibration) -> String;
        Calibration::method: fn(&Calibration) -> String;
        ColumnDescription::is_called: fn(&ColumnDescription, &str) -> bool;
        Constant::find: fn(&'a [Constant], &str, &str) -> Option<&'a Constant>;
        Curve::reading_at: fn(&Curve, &[f64]) -> f64;
        Curve::margin_at: fn(&Curve, &[f64]) -> f64;
        Curve::range: fn(&Curve, usize) -> (f64, f64);
        Dataset::series: fn(&Dataset, usize, usize) -> (Vec<f64>, Vec<f64>);
        calibrate: fn(&Path, &str, &CalibrationSpec) -> Result<Dataset, IngestError>;
        describe: fn(&Path, &DataSpec) -> Result<Description, IngestError>;
        read: fn(&Request<'_>) -> Result<Dataset, IngestError>;
        Aeration::from_constants:
            fn(&[Constant], &str, &Unit, &Unit) -> Result<Aeration, IngestError>;
        Reaeration::fit: fn(&[f64], &[f64], &ReaerationOptions) -> Result<Reaeration, IngestError>;
        Respirogram::from_oxygen: fn(&[f64], &[f64], &Aeration) -> Result<Respirogram, IngestError>;
        Respirogram::from_rates: fn(&[f64], &[f64]) -> Result<Respirogram, IngestError>;
        oxygen::falling_phases: fn(&[f64]) -> Vec<Range<usize>>;
        oxygen::slope: fn(&[f64], &[f64]) -> Result<Slope, IngestError>;
        oxygen::solubility: fn(f64) -> Option<f64>;
    }
}

fn data_spec_for_file(path: impl Into<String>) -> DataSpec {
    DataSpec::for_file(path)
}

fn dataset_retain_signals(this: &mut Dataset, wanted: impl Fn(&Column) -> bool) {
    Dataset::retain_signals(this, wanted)
}

#[test]
fn a_table_is_read_in_the_units_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let table = "Flask;Time (min);Phenol (g/L)\nA;90;0,25\n";
    std::fs::write(folder.path().join("a.csv"), table).unwrap();
    let phenol = Wanted {
        name: "S".into(),
        aliases: vec!["phenol".into()],
        unit: Some(Unit::parse("mg/L").unwrap()),
        compound: None,
    };
    let request = Request {
        folder: folder.path(),
        data: &[DataSpec::for_file("a.csv")],
        calibrations: &IndexMap::new(),
        exclude: &[],
        signals: vec![phenol],
        inputs: Vec::new(),
        timed: true,
        time_unit: Some(Unit::parse("h").unwrap()),
        constants: Vec::new(),
    };
    let dataset = read(&request).unwrap();
    assert_eq!(dataset.runs, ["A"]);
    assert_eq!(dataset.series(0, 0), (vec![1.5], vec![250.0]));
}

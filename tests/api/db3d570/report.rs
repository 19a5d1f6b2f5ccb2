//! The public items of `batchfit-report`. Frozen: never edit this file.

use std::fmt::{Debug, Display};

use batchfit_report::result::{
    Analysis, Axis, Band, Cell, Change, Comparison, Correlation, Curve, Design, Estimate, Excluded,
    FORMAT, Figure, Forecast, Heading, InputFile, Mark, ModelSummary, NestedTest, Noise,
    Observation, Outlook, Panel, PerRun, PlannedRun, Profile, Provenance, Ranked, RateCurve,
    Readings, Reference, Run, Search, Series, Table, Warning,
};
use batchfit_report::{Error, Report, Screen};
use indexmap::IndexMap;

use crate::{Auto, Plain, Storable};

fn types<'a>() {
    open_enum! { Error:
        [Send + Sync + Unpin + Debug + Display + From<serde_json::Error> + std::error::Error]
        Json(serde_json::Error), NotAResult, NewerFormat(u64),
        Encoding { file: String, source: Box<dyn std::error::Error + Send + Sync> },
    }
    implements!(Report<'a>: Auto + Clone + Copy + Debug);
    implements!(Screen: Auto + Clone + Copy + Debug + Default);
    growing_struct! { Analysis: [Plain + Storable + Default]
        format: u32, command: String, study: String, date: Option<String>, verdict: String,
        model: Option<ModelSummary>, runs: Vec<Run>, points: Option<usize>,
        sum_of_squares: Option<f64>, parameters: Vec<Estimate>, derived: Vec<Estimate>,
        fixed: Vec<Estimate>, per_run: Option<PerRun>, classical: Vec<Estimate>,
        references: Vec<Reference>, changes: Vec<Change>, details: IndexMap<String, String>,
        warnings: Vec<Warning>, notes: Vec<String>, excluded: Vec<Excluded>, noise: Vec<Noise>,
        search: Option<Search>, correlation: Option<Correlation>, profiles: Vec<Profile>,
        curves: Vec<Curve>, rate_curves: Vec<RateCurve>, comparison: Option<Comparison>,
        design: Option<Design>, observations: Vec<Observation>, tables: Vec<Table>,
        figures: Vec<Figure>, methods: Vec<String>, provenance: Provenance,
    }
    closed_struct! { Axis: [Plain + Storable + Default]
        label: String, unit: Option<String>, log: bool, categories: Vec<String>,
    }
    closed_struct! { Band: [Plain + Storable + Default]
        x: Vec<f64>, y: Vec<f64>, lower: Vec<f64>, upper: Vec<f64>, prediction_lower: Vec<f64>,
        prediction_upper: Vec<f64>,
    }
    closed_enum! { Cell: [Plain + Storable + Default + From<f64> + From<Option<f64>> + From<String>
        + for<'b> From<&'b str> + for<'b> From<&'b Estimate>]
        Empty, Number(f64), Rounded { value: f64, uncertainty: f64 }, Text(String),
        Estimate(Box<Estimate>),
    }
    closed_struct! { Change: [Plain + Storable + Default]
        old: Option<Estimate>, new: Option<Estimate>, status: String,
    }
    closed_struct! { Comparison: [Plain + Storable + Default]
        models: Vec<Ranked>, tests: Vec<NestedTest>,
    }
    closed_struct! { Correlation: [Plain + Storable + Default]
        names: Vec<String>, matrix: Vec<Vec<Option<f64>>>,
    }
    closed_struct! { Curve: [Plain + Storable + Default]
        run: String, held_out: bool, x: Axis, y: Axis, readings: Readings, model: Band,
    }
    closed_struct! { Design: [Plain + Storable + Default]
        samples: usize, signals: Vec<String>, units: IndexMap<String, Option<String>>,
        constants: Vec<Outlook>, even_runs: Vec<PlannedRun>, even_samples_needed: Option<usize>,
        study_additions: String,
    }
    growing_struct! { Estimate: [Plain + Storable + Default]
        name: String, run: Option<String>, unit: Option<String>, estimate: Option<f64>,
        ended_at: Option<f64>, std_error: Option<f64>, lower: Option<f64>, upper: Option<f64>,
        determined: bool, interval: Option<String>, includes: Vec<String>, initial: bool,
        about: Option<String>,
    }
    closed_struct! { Excluded: [Plain + Storable + Default]
        what: String, reason: String, count: usize,
    }
    closed_struct! { Figure: [Plain + Storable + Default]
        id: String, title: String, caption: String, panels: Vec<Panel>,
    }
    closed_struct! { Forecast: [Plain + Storable + Default]
        half_width: Option<f64>, half_width_at_worst: Option<f64>, lower: Option<f64>,
        upper: Option<f64>, chance: f64,
    }
    closed_struct! { Heading: [Plain + Storable + Default] label: String, unit: Option<String> }
    closed_struct! { InputFile: [Plain + Storable + Default] path: String, sha256: String }
    closed_enum! { Mark: [Plain + Storable + Copy + Default + Eq]
        Points, Unused, Flagged, Below, Above, Line, Dashed,
    }
    closed_struct! { ModelSummary: [Plain + Storable + Default]
        name: String, title: String, equations: Vec<String>, text: String,
    }
    closed_struct! { NestedTest: [Plain + Storable + Default]
        smaller: String, larger: String, drop: f64, extra: usize, on_boundary: usize, p_value: f64,
    }
    closed_struct! { Noise: [Plain + Storable + Default]
        signal: String, model: String, unit: Option<String>, floor: Option<f64>,
        fraction: Option<f64>, correlation: Option<f64>, robust: bool,
    }
    closed_struct! { Observation: [Plain + Storable + Default]
        run: String, signal: String, time: Option<f64>, time_unit: Option<String>,
        inputs: IndexMap<String, f64>, value: f64, unit: Option<String>, below_limit: bool,
        file: Option<String>, row: Option<u32>,
    }
    closed_struct! { Outlook: [Plain + Storable + Default]
        name: String, unit: Option<String>, per_run: bool, wanted: bool, assumed: f64,
        half_width: Option<f64>, planned: Forecast, even: Forecast,
    }
    closed_struct! { Panel: [Plain + Storable + Default]
        title: String, x: Axis, y: Axis, series: Vec<Series>,
    }
    closed_struct! { PerRun: [Plain + Storable + Default]
        method: String, conditions: Vec<Estimate>, values: Vec<Estimate>,
    }
    closed_struct! { PlannedRun: [Plain + Storable + Default]
        name: String, conditions: IndexMap<String, Option<f64>>, times: Vec<f64>,
        inputs: IndexMap<String, Vec<f64>>,
    }
    closed_struct! { Profile: [Plain + Storable + Default]
        name: String, run: Option<String>, unit: Option<String>, values: Vec<f64>, rises: Vec<f64>,
        threshold: f64,
    }
    closed_struct! { Provenance: [Plain + Storable + Default]
        version: String, seed: Option<u64>, settings: IndexMap<String, String>,
        inputs: Vec<InputFile>,
    }
    closed_struct! { Ranked: [Plain + Storable + Default]
        model: String, parameter_count: usize, deviance: f64, aicc: Option<f64>,
        weight: Option<f64>, parameters: Vec<Estimate>,
    }
    closed_struct! { RateCurve: [Plain + Storable + Default]
        title: String, x: Axis, y: Axis, model: Band, classical: Vec<(f64, f64)>,
    }
    closed_struct! { Readings: [Plain + Storable + Default]
        x: Vec<f64>, measured: Vec<f64>, predicted: Vec<f64>, residuals: Vec<f64>,
        below_limit: Vec<usize>, outliers: Vec<usize>,
    }
    closed_struct! { Reference: [Plain + Storable + Default]
        source: String, details: IndexMap<String, String>, values: Vec<Estimate>,
    }
    closed_enum! { Run: [Plain + Storable + for<'b> From<&'b str>]
        Named(String), Planned(Box<PlannedRun>),
    }
    closed_struct! { Search: [Plain + Storable + Default]
        starts: usize, reached: usize, reached_below: Option<f64>,
        sums_of_squares: Vec<Option<f64>>, converged: bool, stop: String,
    }
    closed_struct! { Series: [Plain + Storable + Default]
        label: String, mark: Mark, group: usize, x: Vec<f64>, y: Vec<f64>, lower: Vec<f64>,
        upper: Vec<f64>,
    }
    closed_struct! { Table: [Plain + Storable + Default]
        id: String, title: String, columns: Vec<Heading>, rows: Vec<Vec<Cell>>,
        note: Option<String>,
    }
    closed_struct! { Warning: [Plain + Storable + Default] code: String, message: String }
}

fn functions<'a>() {
    signatures! {
        Report::new: fn(&'a Analysis) -> Report<'a>;
        Report::analysis: fn(&Report<'a>) -> &'a Analysis;
        Report::terminal: fn(&Report<'a>, Screen) -> String;
        Report::files: fn(&Report<'a>) -> Result<Vec<(String, Vec<u8>)>, Error>;
        Screen::with_colour: fn(Screen, bool) -> Screen;
        Screen::with_width: fn(Screen, usize) -> Screen;
        Analysis::from_json: fn(&str) -> Result<Analysis, Error>;
        Analysis::to_json: fn(&Analysis) -> String;
        Estimate::in_unit: fn(&Estimate, Option<&str>) -> Option<Estimate>;
        Figure::new: fn(&str, &str, &str, Vec<Panel>) -> Figure;
    }
}

fn axis_new(label: impl Into<String>, unit: Option<String>) -> Axis {
    Axis::new(label, unit)
}

const _: u32 = FORMAT;

fn heading_new(label: impl Into<String>, unit: Option<String>) -> Heading {
    Heading::new(label, unit)
}

fn series_grouped(
    label: &str,
    mark: Mark,
    group: usize,
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Series {
    Series::grouped(label, mark, group, points)
}

fn series_new(label: &str, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::new(label, mark, points)
}

#[test]
fn a_result_is_shown_and_read_back() {
    let inhibition = Estimate { name: "KI".into(), lower: Some(349.4), ..Default::default() };
    let analysis = Analysis {
        format: FORMAT,
        command: "fit".into(),
        parameters: vec![inhibition],
        ..Default::default()
    };
    let report = Report::new(&analysis);
    assert!(report.terminal(Screen::default()).contains("KI"));
    assert!(report.files().unwrap().iter().any(|(name, _)| name == "report.html"));
    assert_eq!(Analysis::from_json(&analysis.to_json()).unwrap(), analysis);
}

//! `batchfit calibrate`: the calibration that a table of standards gives.

use std::path::PathBuf;

use batchfit_ingest::spec::{Peak, Shape, Weights};
use batchfit_ingest::{Calibration, CalibrationSpec, Dataset};
use indexmap::IndexMap;

use crate::failure::Failure;
use crate::measurement::calibration::{self, calibration_figures};
use crate::measurement::{LayoutFlags, keyword, study_line};
use crate::output::Output;
use crate::study::{Study, is_toml};

/// Fit and check a calibration: R², detection limits, suspect standards
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit calibrate standards.csv                        A line through a table of standards
  batchfit calibrate standards.csv --reading 52000        A sample's concentration, with its interval
  batchfit calibrate hplc --peak Phenol --level STD1=5 …  Standards in a folder of peak tables
  batchfit calibrate study.toml                           Every calibration of a study")]
pub struct Args {
    /// A table of standards, a folder of peak tables, or a study file
    standards: PathBuf,
    /// The column of known concentrations; give one for each compound of a mixture
    #[arg(long, value_name = "COLUMN")]
    known: Vec<String>,
    /// The column of readings; give several for replicates or wavelengths
    #[arg(long, value_name = "COLUMN")]
    response: Vec<String>,
    /// The curve: linear, origin or quadratic [default: linear]
    #[arg(long, value_name = "CURVE", value_parser = keyword::<Shape>)]
    fit: Option<Shape>,
    /// Weights, if the scatter grows with concentration: 1/x or 1/x2
    #[arg(long, value_parser = keyword::<Weights>)]
    weights: Option<Weights>,
    /// Subtract this from each standard's reading
    #[arg(long, value_name = "READING", allow_negative_numbers = true)]
    blank: Option<f64>,
    /// The unit of concentration, if the header has none
    #[arg(long)]
    unit: Option<String>,
    /// A standard's name and concentration, in place of --known
    #[arg(long, value_name = "NAME=VALUE", value_parser = level)]
    level: Vec<(String, f64)>,
    /// In peak tables, the peak's name, or a retention window such as 4.1..4.5
    #[arg(long, value_parser = peak)]
    peak: Option<Peak>,
    /// Words from the title of the peak table to use
    #[arg(long, value_name = "WORDS")]
    detector: Option<String>,
    /// A sample's reading, to turn into a concentration with an interval
    #[arg(long, allow_negative_numbers = true)]
    reading: Vec<f64>,
    /// The error probability of the limits and of a sample's interval
    #[arg(long, default_value_t = 0.05)]
    alpha: f64,
    /// In a study, only this calibration
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    layout: LayoutFlags,
}

fn level(text: &str) -> Result<(String, f64), &'static str> {
    let parts = text
        .rsplit_once('=')
        .and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)));
    parts.ok_or("write it like STD1=5")
}

fn peak(text: &str) -> Result<Peak, &'static str> {
    let Some((from, to)) = text.split_once("..") else { return Ok(Peak::Name(text.to_owned())) };
    let window = from.parse().ok().zip(to.parse().ok()).filter(|(from, to)| from < to);
    window.map(|(from, to)| Peak::Window([from, to])).ok_or("write a window like 4.1..4.5")
}

impl Args {
    fn apply(&self, spec: &mut CalibrationSpec) {
        self.layout.apply(spec);
        for (key, flag) in [(&mut spec.known, &self.known), (&mut spec.response, &self.response)] {
            if !flag.is_empty() {
                *key = flag.iter().collect();
            }
        }
        spec.levels.extend(self.level.iter().cloned());
        (spec.fit, spec.weights, spec.blank) =
            (self.fit.or(spec.fit), self.weights.or(spec.weights), self.blank.or(spec.blank));
        spec.unit = self.unit.clone().or(spec.unit.take());
        spec.peak = self.peak.clone().or(spec.peak.take());
        spec.detector = self.detector.clone().or(spec.detector.take());
    }

    /// The study and its calibrations, or a study that stands for a bare table.
    fn open(&self) -> Result<(Study, IndexMap<String, CalibrationSpec>), Failure> {
        let is_study = is_toml(&self.standards)
            || self.peak.is_none() && self.standards.join("study.toml").is_file();
        if !is_study {
            let study = Study::of_table(&self.standards);
            let mut spec = CalibrationSpec::default();
            spec.standards = Some(study.file.data[0].file.clone());
            let name = self.name.clone().unwrap_or_else(|| study.name.clone());
            return Ok((study, [(name, spec)].into()));
        }
        let study = Study::open(&self.standards, None)?;
        let mut specs = study.file.calibrations.clone();
        specs.retain(|name, _| self.name.as_ref().is_none_or(|wanted| wanted == name));
        match &self.name {
            _ if !specs.is_empty() => Ok((study, specs)),
            Some(name) => Err(study.unknown(
                &["calibrations"],
                name,
                "calibration",
                study.file.calibrations.keys().map(String::as_str),
            )),
            None => {
                Err(study
                    .error(&[], "there are no [calibrations]. Name a table of standards instead."))
            }
        }
    }
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    if !(1e-6..0.5).contains(&args.alpha) {
        return Err(Failure::Input(
            "--alpha is a probability below 0.5, such as 0.05 or 0.01".to_owned(),
        ));
    }
    let (study, specs) = args.open()?;
    let mut all = Dataset::default();
    let mut to_paste = String::new();
    for (name, mut spec) in specs {
        if spec.standards.is_some() {
            args.apply(&mut spec);
        }
        let one = batchfit_ingest::calibrate(study.folder(), &name, &spec)?;
        if study.file.calibrations.is_empty() {
            to_paste.extend(one.calibrations.iter().map(|one| lines_to_paste(one, &spec)));
        }
        all.calibrations.extend(one.calibrations);
        all.files.extend(one.files);
        all.notes.extend(one.notes);
        all.warnings.extend(one.warnings);
    }
    let mut analysis = study.analysis("calibrate", &all);
    let fitted: Vec<_> =
        all.calibrations.iter().filter(|calibration| !calibration.curves.is_empty()).collect();
    fitted
        .iter()
        .for_each(|one| calibration::describe(&mut analysis, one, fitted.len() > 1, args.alpha));
    match fitted[..] {
        _ if args.reading.is_empty() => {}
        [one] => calibration::predict(&mut analysis, one, &args.reading, args.alpha)
            .map_err(Failure::Input)?,
        _ => {
            return Err(Failure::Input(
                "--reading needs one calibration from standards; choose it with --name".to_owned(),
            ));
        }
    }
    analysis.verdict = all
        .calibrations
        .iter()
        .map(|one| calibration::summary(one, args.alpha))
        .collect::<Vec<_>>()
        .join(" ");
    let inverse: Vec<_> =
        fitted.iter().filter_map(|one| study_line::of_coefficients(one)).collect();
    if !inverse.is_empty() {
        analysis.verdict += " Do not copy this slope and intercept into a study, which takes those of the inverse line.";
        analysis
            .notes
            .insert(0, format!("The inverse line, as a study takes it: {}.", inverse.join("; ")));
    }
    analysis.figures = calibration_figures(&all);
    output.deliver(&analysis)?;
    if output.json() || to_paste.is_empty() { Ok(()) } else { output.print(&to_paste) }
}

/// These are printed apart from the result, whose text is wrapped.
fn lines_to_paste(calibration: &Calibration, spec: &CalibrationSpec) -> String {
    let mut text = format!(
        "\nFor a study in the same folder, paste this under [calibrations], with the name that its signal uses:\n  {}\n",
        study_line::of_standards(&calibration.name, spec)
    );
    if let Some(line) = study_line::of_coefficients(calibration) {
        text += &format!(
            "Or as bare numbers, without the uncertainty and the detection limit:\n  {line}\n"
        );
    }
    text
}

//! `batchfit calibrate`: the calibration that a table of standards gives.

use std::path::PathBuf;

use batchfit_ingest::CalibrationSpec;
use batchfit_ingest::spec::{Peak, Shape, Weights};
use batchfit_study::{CalibrateOptions, Outcome, Study, calibrate, is_toml};

use crate::failure::{Failure, Result};
use crate::flags::options;
use crate::flags::table::{LayoutFlags, keyword, replace, replace_list};
use crate::output::Output;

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
    /// Weights, if the scatter grows with concentration: 1/x, 1/x2, or 1/s2 from replicates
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
    #[arg(long = "reading", value_name = "READING", allow_negative_numbers = true)]
    readings: Vec<f64>,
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
        replace_list(&mut spec.known, &self.known);
        replace_list(&mut spec.response, &self.response);
        spec.levels.extend(self.level.iter().cloned());
        replace(&mut spec.fit, &self.fit);
        replace(&mut spec.weights, &self.weights);
        replace(&mut spec.blank, &self.blank);
        replace(&mut spec.unit, &self.unit);
        replace(&mut spec.peak, &self.peak);
        replace(&mut spec.detector, &self.detector);
    }
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (path, name) = (&args.standards, args.name.as_deref());
    let is_study = is_toml(path) || args.peak.is_none() && path.join("study.toml").is_file();
    let mut study = if is_study { Study::open(path)? } else { Study::of_standards(path, name) };
    study
        .calibrations_mut()
        .filter(|spec| spec.standards.is_some())
        .for_each(|spec| args.apply(spec));
    let options = options!(CalibrateOptions, args, [name, readings, alpha]);
    let Outcome { analysis, files, .. } =
        calibrate(&study, &options).map_err(Failure::with_flags)?;
    output.deliver(&analysis, &[])?;
    // The lines to paste are printed apart from the result, whose text is wrapped.
    let mut to_paste = files.iter().filter(|_| !output.json);
    to_paste
        .try_for_each(|(_, lines)| output.print(&format!("\n{}", String::from_utf8_lossy(lines))))
}

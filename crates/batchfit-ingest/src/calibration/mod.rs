//! From readings to concentrations.
//!
//! Readings of standards are regressed on their known concentrations, and the curve is inverted.
//! A mixture has one curve for each wavelength, and the curves are inverted together.

mod checks;
mod curve;
mod inverse;
mod standards;
mod weights;

use std::collections::HashSet;
use std::path::Path;

use batchfit_units::Unit;
pub use curve::{Coefficient, Curve, Standard};
pub use inverse::{Limits, Prediction};

use crate::dataset::{Column, Dataset};
use crate::error::{IngestError, Result};
use crate::spec::{CalibrationSpec, Shape, Weights};
use crate::table::vocabulary::is_optical_density;
use crate::wording::short;

/// Above this optical density, light is scattered more than once and readings fall short
/// (Lin and Cheng 2020).
const LINEAR_OD: f64 = 0.70;
const LEVELS_TO_SHOW_A_BEND: usize = 6;

/// A calibration, ready to use.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// Its name in the study.
    pub name: String,
    /// What it measures, with the unit; more than one for a mixture.
    pub compounds: Vec<Column>,
    /// The curve of each response; none if the coefficients were given.
    pub curves: Vec<Curve>,
    /// The reading above which the standards fall away from a straight line, if they do.
    pub bends_above: Option<f64>,
    /// Intercept and slope, if given.
    given: Option<(f64, f64)>,
    linear_to: Option<f64>,
}

/// Builds one calibration. The result holds it, with the files, notes and warnings of its making.
pub fn calibrate(
    folder: &Path,
    name: &str,
    spec: &CalibrationSpec,
) -> Result<Dataset, IngestError> {
    let mut dataset = Dataset::default();
    let calibration = Calibration::new(folder, name, spec, &mut dataset)?;
    dataset.calibrations.push(calibration);
    Ok(dataset)
}

impl Calibration {
    pub(crate) fn new(
        folder: &Path,
        name: &str,
        spec: &CalibrationSpec,
        log: &mut Dataset,
    ) -> Result<Self> {
        let refuse = |problem: &str| IngestError::Calibration {
            name: name.to_owned(),
            problem: problem.to_owned(),
        };
        let parsed = spec.unit.as_deref().map(Unit::parse).transpose();
        let unit = parsed.map_err(|error| refuse(&error.to_string()))?;
        let numbers = [spec.slope, spec.intercept, spec.linear_to, spec.blank];
        if !numbers.iter().flatten().chain(spec.levels.values()).all(|value| value.abs() < 1e100) {
            return Err(refuse("its numbers must be finite"));
        }
        let only = Column { name: "concentration".to_owned(), unit: unit.clone(), compound: None };
        let mut calibration = Self {
            name: name.to_owned(),
            compounds: vec![only],
            curves: Vec::new(),
            bends_above: None,
            given: None,
            linear_to: spec.linear_to,
        };
        let Some(file) = &spec.standards else {
            let given = CalibrationSpec {
                slope: spec.slope,
                intercept: spec.intercept,
                unit: spec.unit.clone(),
                linear_to: spec.linear_to,
                ..Default::default()
            };
            let slope = spec.slope.filter(|slope| *slope != 0.0);
            let slope = slope.ok_or_else(|| {
                refuse("give a `slope` other than zero, or a file of `standards`")
            })?;
            if given != *spec {
                return Err(refuse(
                    "without `standards`, it takes only `slope`, `intercept`, `unit` and `linear_to`",
                ));
            }
            calibration.given = Some((spec.intercept.unwrap_or(0.0), slope));
            // Without a unit, a slope of 1 leaves the readings as they are, and a warning says so.
            if slope != 1.0 || spec.unit.is_some() || spec.intercept.is_some() {
                log.note(format!("Calibration `{name}`, as given: {}.", calibration.equation()));
            }
            return Ok(calibration);
        };
        if spec.slope.is_some() || spec.intercept.is_some() {
            return Err(refuse("give either `standards` or `slope` and `intercept`, not both"));
        }
        let read = standards::read(folder, file, name, spec, unit, log)?;
        let mixture = read.compounds.len() > 1;
        let shape = spec.fit.unwrap_or(if mixture { Shape::Origin } else { Shape::Linear });
        if mixture && (shape == Shape::Quadratic || spec.weights.is_some()) {
            return Err(refuse("a mixture is fitted without weights, as `origin` or `linear`"));
        }
        calibration.compounds = read.compounds;
        for (response, standards) in read.responses {
            let curve = Curve::fit(response, standards, shape, spec.weights);
            calibration.curves.push(curve.map_err(|problem| refuse(&problem))?);
        }
        calibration.check(log).map_err(refuse)?;
        let (method, equation) = (calibration.method(), calibration.equation());
        log.note(format!("Calibration `{name}`, {method}: {equation}."));
        Ok(calibration)
    }

    /// Its equation or equations, to four digits.
    pub fn equation(&self) -> String {
        let name = |compound: &Column| match &compound.unit {
            Some(unit) => format!("{} ({unit})", compound.name),
            None => compound.name.clone(),
        };
        if let Some((intercept, slope)) = self.given {
            let terms = [(intercept, String::new()), (slope, " × reading".to_owned())];
            let right = sum(terms.into_iter().filter(|(value, _)| *value != 0.0));
            return format!("{} = {right}", name(&self.compounds[0]));
        }
        let equations = self.curves.iter().map(|curve| {
            let terms = curve.terms.iter().zip(&curve.coefficients).map(
                |(&(compound, power), coefficient)| {
                    let squared = if power == 2 { "²" } else { "" };
                    let factor = format!(" × {}{squared}", name(&self.compounds[compound]));
                    (coefficient.value, if power == 0 { String::new() } else { factor })
                },
            );
            format!("{} = {}", curve.response, sum(terms))
        });
        equations.collect::<Vec<_>>().join("; ")
    }

    /// How it was obtained, such as `a straight line fitted to 6 standards`.
    pub fn method(&self) -> String {
        let Some(curve) = self.curves.first() else { return "given coefficients".to_owned() };
        let shape = match curve.shape {
            _ if self.compounds.len() > 1 => "additive responses",
            Shape::Linear => "a straight line",
            Shape::Origin => "a line through the origin",
            Shape::Quadratic => "a parabola",
        };
        let weights = match curve.weights {
            None => "",
            Some(Weights::Inverse) => " with weights 1/x",
            Some(Weights::InverseSquare) => " with weights 1/x²",
            Some(Weights::Replicates) => " with weights 1/s²",
        };
        format!("{shape} fitted to {} standards{weights}", curve.standards.len())
    }

    /// The highest reading in a column that can be trusted to lie on the line.
    pub(crate) fn linear_limit(&self, column: &str) -> Option<f64> {
        let curved = self.curves.first().is_some_and(|curve| curve.shape == Shape::Quadratic);
        // An `Actual OD` has been multiplied by its dilution.
        let optical = !curved
            && !crate::layout::speaks_of(column, "actual")
            && (is_optical_density(column) || is_optical_density(&self.name));
        // Enough standards to show a bend vouch for their own range.
        let standards = self.curves.first().map_or(&[][..], |curve| &curve.standards);
        let levels = HashSet::<_>::from_iter(standards.iter().map(|one| one.known[0].to_bits()));
        let shown =
            standards.iter().filter(|one| levels.len() >= LEVELS_TO_SHOW_A_BEND && !one.suspect);
        let limit = shown.map(|one| one.reading).fold(LINEAR_OD, f64::max);
        self.linear_to.or(self.bends_above).or(optical.then_some(limit))
    }

    /// Whether it leaves readings as they are, for want of standards.
    pub(crate) fn is_identity(&self) -> bool {
        self.given == Some((0.0, 1.0)) && self.compounds[0].unit.is_none()
    }
}

fn sum(terms: impl Iterator<Item = (f64, String)>) -> String {
    let signed = terms.enumerate().map(|(index, (value, factor))| match (index, value < 0.0) {
        (0, _) => format!("{}{factor}", short(value)),
        (_, negative) => {
            format!(" {} {}{factor}", if negative { '−' } else { '+' }, short(value.abs()))
        }
    });
    signed.collect()
}

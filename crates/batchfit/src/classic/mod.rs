//! The textbook estimates, from straight lines.

mod growth;
mod growth_report;
mod removal;
mod straight;

use batchfit_estimate::classical::Line;
use batchfit_report::result::{Analysis, Estimate};

use crate::failure::Failure;
use crate::study::Loaded;
pub use growth::Growth;

pub fn analyse(loaded: &Loaded) -> Result<Analysis, Failure> {
    if Growth::applies(loaded) {
        return Growth::of(loaded)?.analysis();
    }
    if let Some(form) =
        straight::FORMS.iter().find(|form| Some(form.model) == loaded.study.model_name())
    {
        return removal::analyse(loaded, form);
    }
    let problem = "the classical method needs a batch growth model, such as haldane, with biomass readings X; or first-order-removal, stover-kincannon or grau. Use `batchfit fit` for this study.";
    Err(loaded.study.error(&["model"], problem))
}

/// A function of a line's coefficients, from its value and its slopes by (intercept, slope).
fn from_line(
    name: &str,
    unit: Option<String>,
    line: &Line,
    value: f64,
    slopes: [f64; 2],
) -> Estimate {
    let std_error = line.std_error(slopes).filter(|&error| error > 0.0);
    let limit = |sign: f64| std_error.map(|error| value + sign * line.quantile() * error);
    Estimate {
        name: name.to_owned(),
        unit,
        estimate: Some(value),
        std_error,
        lower: limit(-1.0),
        upper: limit(1.0),
        determined: line.covariance.is_some(),
        interval: std_error.map(|_| "regression".to_owned()),
        ..Estimate::default()
    }
}

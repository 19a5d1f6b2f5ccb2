//! The entries of a result: what each is, and then its numbers.

use batchfit_report::result::Estimate;

/// An entry that has no numbers yet.
pub fn described(
    name: &str,
    run: Option<&str>,
    unit: Option<String>,
    about: Option<&str>,
) -> Estimate {
    let (name, run, about) = (name.to_owned(), run.map(str::to_owned), about.map(str::to_owned));
    Estimate { name, run, unit, about, ..Estimate::default() }
}

/// With a value that has no interval by nature.
pub fn exact(described: Estimate, value: Option<f64>) -> Estimate {
    let estimate = value.filter(|value| value.is_finite());
    Estimate { estimate, determined: estimate.is_some(), ..described }
}

/// With a value from a regression, and its standard error and 95 % margin if it has them.
pub fn regressed(described: Estimate, value: f64, errors: Option<(f64, f64)>) -> Estimate {
    let [lower, upper] = [-1.0, 1.0].map(|sign| Some(value + sign * errors?.1));
    let (std_error, interval) = errors.map(|(error, _)| (error, "regression".to_owned())).unzip();
    Estimate { std_error, lower, upper, interval, ..exact(described, Some(value)) }
}

//! Fits a study and prints its constants: `cargo run --release --example fit_study data/phenol`

use batchfit_study::{Error, FitOptions, Progress, Study, fit};

fn main() -> Result<(), Error> {
    let study = Study::open(std::env::args_os().nth(1).unwrap_or(".".into()))?;
    let result = fit(&study, &FitOptions::default(), &Progress::default())?;

    println!("{}", result.verdict);
    for constant in result.parameters.iter().filter(|constant| !constant.initial) {
        // The best value of a constant that is not determined means nothing, and a limit may be open.
        let best = constant.estimate.filter(|_| constant.determined);
        let [best, lower, upper] = [best, constant.lower, constant.upper]
            .map(|value| value.map_or("?".to_owned(), |value| value.to_string()));
        let [run, unit] = [&constant.run, &constant.unit].map(|text| text.as_deref().unwrap_or(""));
        println!("{} {run} = {best} ({lower} to {upper}) {unit}", constant.name);
    }
    for warning in &result.warnings {
        println!("{}: {}", warning.code, warning.message);
    }
    Ok(())
}

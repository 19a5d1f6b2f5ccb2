//! Calibrations against the closed forms of a straight line, and against exact curves.

use batchfit_ingest::{Calibration, Dataset, calibrate};

use crate::support::{Lab, assert_close, codes};

/// y = 1 + 2x with residuals 0.1, −0.2, 0, 0.2, −0.1: s² = 0.1/3, x̄ = 2 and Sxx = 10.
const LINE: &str = "Phenol (mg/L),Area\n0,1.1\n1,2.8\n2,5\n3,7.2\n4,8.9\n";
/// Student's t with 3 degrees of freedom at 0.95 and 0.975.
const T: [f64; 2] = [2.353363, 3.182446];

fn fitted(table: &str, keys: &str) -> (Calibration, Dataset) {
    let spec = toml::from_str(&format!("standards = 't.csv'\n{keys}")).unwrap();
    let dataset = calibrate(Lab::new(table).folder.path(), "c", &spec).unwrap();
    (dataset.calibrations[0].clone(), dataset)
}

fn sd_at(x: f64, readings: f64) -> f64 {
    (0.1f64 / 3.0).sqrt() / 2.0 * (readings.recip() + 0.2 + (x - 2.0).powi(2) / 10.0).sqrt()
}

#[test]
fn a_line_matches_the_textbook_formulas() {
    let (line, dataset) = fitted(LINE, "");
    assert_eq!(line.equation(), "Area = 1 + 2 × Phenol (mg/L)");
    assert!(dataset.warnings.is_empty());
    assert_close(line.curves[0].r_squared, 40.0 / 40.1, 1e-12);
    let prediction = line.predict(&[7.9, 8.1], 0.05).unwrap();
    assert_close(prediction.value, 3.5, 1e-12);
    assert_close(prediction.margin, T[1] * sd_at(3.5, 2.0), 1e-6);
    let limits = line.limits(0.05).unwrap();
    assert_close(limits.detection, 2.0 * T[0] * sd_at(0.0, 1.0), 1e-6);
    let limit = limits.quantification.unwrap();
    assert_close(limit, 3.0 * T[1] * sd_at(limit, 1.0), 1e-6);
}

#[test]
fn other_curves_match_their_closed_forms() {
    let table = "x,y\n1,2\n2,5\n4,8\n";
    assert_close(
        fitted(table, "fit = 'origin'").0.curves[0].coefficients[0].value,
        44.0 / 21.0,
        1e-12,
    );
    assert_close(
        fitted(table, "fit = 'origin'\nweights = '1/x'").0.curves[0].coefficients[0].value,
        15.0 / 7.0,
        1e-12,
    );
    assert_close(
        fitted(table, "fit = 'origin'\nweights = '1/x2'").0.curves[0].coefficients[0].value,
        6.5 / 3.0,
        1e-12,
    );
    let (parabola, _) = fitted("x,y\n0,0\n1,9\n2,16\n3,21\n", "fit = 'quadratic'");
    assert_close(parabola.predict(&[12.75], 0.05).unwrap().value, 1.5, 1e-9);
    assert_eq!(parabola.predict(&[26.0], 0.05), None);
}

#[test]
fn shared_errors_add_up_to_the_covariance_of_the_line() {
    let lab = Lab::new("time,Area,f\n0,8,10\n1,2,1\n2,12,1\n").with("s.csv", LINE);
    let dataset = lab.gives(
        "signals.S = { calibration = 'c', dilution = 'f' }\n[calibrations]\nc.standards = 's.csv'",
        "t S 0 35; t S 1 0.5; t S 2 5.5",
    );
    let covariance = |a: usize, b: usize| {
        dataset.shared_errors.iter().map(|e| e.shifts[a] * e.shifts[b]).sum::<f64>()
    };
    assert_close(covariance(0, 0).sqrt(), 10.0 * sd_at(3.5, f64::INFINITY), 1e-9);
    assert_close(covariance(0, 1), 10.0 * 0.1 / 3.0 / 4.0 * (0.2 - 1.5 * 1.5 / 10.0), 1e-9);
    assert_eq!(codes(&dataset), ["outside-standards"]);
}

#[test]
fn a_bad_standard_is_flagged_and_a_bend_is_found() {
    let (line, dataset) = fitted("x,y\n1,10.1\n2,19.8\n3,30.2\n4,39.9\n5,50.1\n6,6\n", "");
    assert_eq!(codes(&dataset), ["suspect-standard"]);
    assert_eq!(line.curves[0].standards.iter().position(|standard| standard.suspect), Some(5));
    let rows = (1..=12)
        .map(|step| f64::from(step) / 10.0)
        .map(|x| format!("{x:.1},{:.4}\n", x - 0.4 * (x - 0.4).max(0.0).powi(2)));
    let (bent, dataset) = fitted(&format!("x,y\n{}", rows.collect::<String>()), "");
    assert_eq!(codes(&dataset), ["nonlinear-standards"]);
    // 0.4·(x − 0.4)² = 0.05·x at x = 0.695.
    assert_close(bent.bends_above.unwrap(), 0.95 * 0.695, 0.02);
}

#[test]
fn standards_can_be_named_among_the_samples() {
    let (line, _) = fitted(
        "Name,Area\nStd 1,10\nA-3,55\nStd 2,20\nblank,n.a.\nstd 3,30\n",
        "levels = { 'Std 1' = 1, 'Std 2' = 2, 'Std 3' = 3 }",
    );
    assert_close(line.predict(&[55.0], 0.05).unwrap().value, 5.5, 1e-12);
}

#[test]
fn two_wavelengths_separate_two_compounds() {
    let study = "signals.S = { calibration = 'uv', compound = 'P' }\nsignals.X = { calibration = 'uv', compound = 'Q' }
        [calibrations]\nuv = { standards = 's.csv', known = ['P', 'Q'], response = ['A1', 'A2'] }";
    let lab = Lab::new("time,A1,A2\n0,0.7,1.1\n")
        .with("s.csv", "P,Q,A1,A2\n1,0,0.2,0.1\n4,0,0.8,0.4\n0,4,0.4,1.2\n");
    lab.gives(study, "t S 0 2; t X 0 3");
    lab.with("s.csv", "P,Q,A1,A2\n1,0,0.2,0.1\n4,0,0.8,0.4\n0,4,0.4,0.2\n")
        .refuses(study, &["cannot tell the compounds apart"]);
}

#[test]
fn weights_from_replicates_give_the_weighted_line() {
    // The means are 1, 3 and 4 at 0, 1 and 2, and the weights are as 4 : 4 : 1.
    let table = "x,y\n0,0.9\n0,1.1\n1,2.9\n1,3.1\n2,3.8\n2,4.2\n";
    let (line, _) = fitted(table, "weights = '1/s2'");
    // x̄ = 2/3, ȳ = 20/9, Sxx = 4 and Sxy = 20/3.
    let coefficient =
        |name| line.curves[0].coefficients.iter().find(|one| one.name == name).unwrap().value;
    assert_close(coefficient("slope"), 5.0 / 3.0, 1e-12);
    assert_close(coefficient("intercept"), 10.0 / 9.0, 1e-12);
    let spec = toml::from_str("standards = 't.csv'\nweights = '1/s2'").unwrap();
    let error = calibrate(Lab::new(LINE).folder.path(), "c", &spec).unwrap_err();
    assert!(error.to_string().contains("two different readings"), "{error}");
}

#[test]
fn a_dilution_series_is_linear_until_its_top_standard_falls_away() {
    let known = [0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12];
    let scatter = [0.002, -0.001, 0.001, -0.002, 0.001, 0.002, -0.001, 0.001, -1.3];
    let rows = known.iter().zip(scatter).map(|(x, off)| format!("{x},{:.4}\n", x + off));
    let (curve, _) = fitted(&format!("x,y\n{}", rows.collect::<String>()), "");
    let straight =
        curve.curves[0].standards.iter().filter(|one| !one.suspect).map(|one| one.reading);
    let limit = curve.bends_above.unwrap_or(straight.fold(0.0, f64::max));
    assert!((2.0..3.82).contains(&limit), "{limit}");
}

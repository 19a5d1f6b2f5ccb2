//! Series of temperature and pH. The factors are written here as their authors give them.

use serde_json::Value;

use crate::flasks::{assert_near, entry, number, scattered};
use crate::support::{Scratch, field};

/// Rosso et al. (1993), with the cardinal temperatures 8, 31.5 and 43 °C.
fn of_temperature(t: f64) -> f64 {
    let (min, opt, max) = (8.0, 31.5, 43.0);
    (t - max) * (t - min).powi(2)
        / ((opt - min) * ((opt - min) * (t - opt) - (opt - max) * (opt + min - 2.0 * t)))
}

/// Two flasks at each level of a condition.
fn series(header: &str, levels: &[f64], factor: impl Fn(f64) -> f64, model: &str) -> Value {
    let rows = (1..).zip(levels).flat_map(|(seed, &level)| {
        let samples = scattered(&[[factor(level), 1.0, 1.0, 1.0, 1.0]; 5], seed)
            .into_iter()
            .filter(|one| one.0 % 3 == 0);
        samples.map(move |(run, time, [s, x])| format!("{level},F{run},{time},{s},{x}\n"))
    });
    let table = format!("{header},Flask,time (h),S (mg/L),X (mg/L)\n{}", String::from_iter(rows));
    Scratch::new().write("a.csv", table).json(&["fit", "a.csv", "--model", model])
}

#[track_caller]
fn assert_holds(fit: &Value, name: &str, truth: f64, widest: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| number(fit, name, end));
    assert!(
        lower < truth && truth < upper && upper - lower < widest,
        "{name} is {lower} to {upper}"
    );
}

#[test]
fn the_optimum_temperature_has_an_interval_and_a_plot() {
    let fit = series(
        "Temperature (°C)",
        &[15.0, 22.0, 30.0, 36.0, 41.0],
        of_temperature,
        "haldane+temperature",
    );
    assert_holds(&fit, "T_opt", 31.5, 1.5);
    assert_near(number(&fit, "mu_max", "estimate"), 0.31, 0.1);
    assert!(fit["figures"].to_string().contains("Top rate against temperature"));
    assert!(!fit["warnings"].to_string().contains("unused-declaration"));
}

#[test]
fn an_optimum_beyond_the_runs_is_a_limit() {
    let fit = series(
        "Temperature (°C)",
        &[11.0, 13.0, 15.0, 17.0],
        |t| (t - 8.0).powi(2) / 200.0,
        "haldane+temperature",
    );
    assert_near(number(&fit, "T_opt", "lower"), 17.0, 0.02);
    assert!(field(entry(&fit, "T_opt"), "upper").is_null());
    assert!(fit["warnings"].to_string().contains("Add runs at higher temperatures"));
}

#[test]
fn the_optimum_ph_and_the_activation_energy_are_recovered() {
    let of_ph =
        |ph: f64| (ph - 4.5) * (ph - 9.5) / ((ph - 4.5) * (ph - 9.5) - (ph - 7.2_f64).powi(2));
    assert_holds(
        &series("pH", &[5.0, 6.0, 7.0, 8.0, 9.0], of_ph, "haldane+ph"),
        "pH_opt",
        7.2,
        0.3,
    );
    let arrhenius = |t: f64| (55_000.0 / 8.314_46 * (1.0 / 293.15 - 1.0 / (t + 273.15))).exp();
    let fit = series("Temperature (°C)", &[10.0, 20.0, 30.0], arrhenius, "haldane+arrhenius");
    assert_holds(&fit, "E_a", 55.0, 4.0);
    assert_holds(&fit, "Q10", arrhenius(30.0), 0.15);
}

#[test]
fn a_table_of_rates_takes_the_temperature_from_its_column() {
    let row = |(t, s): (f64, f64)| {
        format!("{t},{s},{}\n", of_temperature(t) * 0.3 * s / (20.0 + s) + 1e-4 * (t * s).sin())
    };
    let points =
        [15.0, 25.0, 32.0, 40.0].into_iter().flat_map(|t| [10.0, 40.0, 200.0].map(|s| (t, s)));
    let table =
        format!("Temperature (°C),S (mg/L),rate (1/h)\n{}", String::from_iter(points.map(row)));
    let fit = Scratch::new().write("a.csv", table).json(&[
        "fit",
        "a.csv",
        "--model",
        "monod-rate+temperature",
    ]);
    assert_near(number(&fit, "T_opt", "estimate"), 31.5, 0.005);
}

#[test]
fn a_run_without_the_condition_is_refused() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time (h),S (mg/L),X (mg/L)\n0,90,5\n2,70,15\n");
    scratch.refuses(
        &["fit", "a.csv", "--model", "haldane+temperature"],
        &["T (temperature) has no value", "a column"],
    );
}

#[test]
fn fahrenheit_is_converted_and_too_few_levels_are_named() {
    let fit = series(
        "Temperature (°F)",
        &[59.0, 77.0, 104.0],
        |f| of_temperature((f - 32.0) / 1.8),
        "haldane+temperature",
    );
    assert_eq!(fit["conditions"][0]["conditions"]["Temperature"], "15 °C");
    assert!(fit["warnings"].to_string().contains("3 values of T, and its curve takes 4"));
}

//! A fit finds the optimum without start values, whatever the units, order, names and threads.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::flasks::{
    Flasks, HEADER, NAMES, PAPER, assert_near, entry, lab_noise, noisy, number, study, table,
    warned,
};
use crate::support::{Scratch, exactly};

const FIT: [&str; 4] = ["fit", "samples.csv", "--model", "haldane"];

/// Set BATCHFIT_DRAWS for more experiments than the usual forty.
#[test]
fn across_four_decades_every_default_fit_is_at_least_as_good_as_the_truth() {
    let scratch = Scratch::new();
    for seed in 0..std::env::var("BATCHFIT_DRAWS").map_or(40, |text| text.parse().unwrap()) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.random());
        let (mu_max, top, y) = (between(1e-3, 10.0), between(1.0, 1e4), between(0.1, 1.5));
        let constants = [
            mu_max,
            top * between(0.01, 0.3),
            top * between(0.1, 3.0),
            y,
            mu_max * between(1e-4, 0.02),
        ];
        let starts =
            [0.1, 0.25, 0.5, 1.0].map(|share| [top * share, top * share * y * between(0.01, 0.2)]);
        let (exact, sd) = (
            Flasks::new(constants, &starts).exact(),
            [top * between(0.002, 0.01), top * y * between(0.002, 0.01)],
        );
        let samples = noisy(&exact, seed, |signal, _| sd[signal]);
        let truth: f64 = samples
            .iter()
            .zip(&exact)
            .flat_map(|(a, b)| [0, 1].map(|i| ((a.2[i] - b.2[i]) / sd[i]).powi(2)))
            .sum();
        scratch.write("samples.csv", table(HEADER, &samples));
        scratch.write(
            "study.toml",
            study("haldane", &format!("[noise]\nS.sd = {:e}\nX.sd = {:e}", sd[0], sd[1])),
        );
        let found = scratch.json(&["fit", "study.toml"])["sum_of_squares"].as_f64().unwrap();
        assert!(found <= truth, "seed {seed}: {found} is worse than the truth's {truth}");

        // With estimated noise the measure is the same, and the weights may cost it a little.
        let estimated = scratch.json(&FIT);
        let of_curve = |curve: &serde_json::Value| {
            let [measured, predicted] = ["measured", "predicted"].map(|field| {
                let values = exactly(15, curve["readings"][field].as_array().unwrap());
                values.into_iter().map(|v| v.as_f64().unwrap())
            });
            measured
                .zip(predicted)
                .map(|(a, b)| ((a - b) / sd[usize::from(curve["y"]["label"] == "X")]).powi(2))
                .sum::<f64>()
        };
        let curves = exactly(2 * starts.len(), estimated["curves"].as_array().unwrap());
        let found: f64 = curves.into_iter().map(of_curve).sum();
        assert!(
            found <= truth + 3.0,
            "seed {seed}, estimated noise: {found} is worse than the truth's {truth}"
        );
    }
}

#[test]
fn readings_without_noise_give_the_constants_and_the_true_peak() {
    let scratch = Scratch::new();
    let result = scratch.write("samples.csv", table(HEADER, &Flasks::paper().exact())).json(&FIT);
    for (name, truth) in
        NAMES.into_iter().zip(PAPER).chain([("S_peak", 81.7374), ("mu_peak", 0.188_90)])
    {
        assert_near(number(&result, name, "estimate"), truth, 1e-4);
        assert!(
            number(&result, name, "std_error") > 0.0 && entry(&result, name)["determined"] == true,
            "{name}"
        );
    }
}

#[test]
fn units_row_order_run_names_and_threads_do_not_change_a_fit() {
    for seed in 0..3 {
        let (scratch, mut samples) =
            (Scratch::new(), noisy(&Flasks::paper().exact(), seed, lab_noise));
        scratch.write("samples.csv", table(HEADER, &samples));
        let on_threads = |count: &str| {
            scratch.text(
                &[
                    &FIT[..],
                    &[
                        "--json",
                        "--intervals",
                        "bootstrap",
                        "--resamples",
                        "100",
                        "--threads",
                        count,
                    ],
                ]
                .concat(),
            )
        };
        assert!(on_threads("1") == on_threads("3"), "the threads changed the result");
        let reference = scratch.json(&FIT);

        samples.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        for (header, [time, s, x]) in [
            ("run,time (s),S (g/L),X (µg/L)", [3600.0, 1e-3, 1e3]),
            ("flask,time (d),phenol (µM),biomass (g/L)", [1.0 / 24.0, 1e3 / 94.11, 1e-3]),
        ] {
            let converted: Vec<_> = samples
                .iter()
                .map(|&(run, t, values)| (9 - run, t * time, [values[0] * s, values[1] * x]))
                .collect();
            let result = scratch.write("samples.csv", table(header, &converted)).json(&FIT);
            for (name, factor) in NAMES.into_iter().zip([1.0 / time, s, s, x / s, 1.0 / time]) {
                for field in ["estimate", "std_error", "lower", "upper"] {
                    assert_near(
                        number(&result, name, field),
                        factor * number(&reference, name, field),
                        1e-3,
                    );
                }
            }
        }
    }
}

#[test]
fn gaps_replicates_negative_readings_and_no_first_sample_are_ordinary_data() {
    let exact: Vec<_> = Flasks::paper()
        .exact()
        .into_iter()
        .filter(|sample| sample.1 > 0.0)
        .flat_map(|sample| [sample, sample])
        .collect();
    let text = table(HEADER, &noisy(&exact, 5, lab_noise));
    assert!(text.contains(",-"));
    let with_gaps = text.lines().enumerate().map(|(row, line)| {
        if row % 7 == 3 {
            format!("{},\n", line.rsplit_once(',').unwrap().0)
        } else {
            format!("{line}\n")
        }
    });
    let result = Scratch::new().write("samples.csv", with_gaps.collect::<String>()).json(&FIT);
    assert_eq!(result["points"], 2 * exact.len() - 16);
    for (name, truth) in NAMES.into_iter().zip(PAPER).chain([("S_0", 68.3)]) {
        assert!(
            (number(&result, name, "estimate") - truth).abs()
                < 3.0 * number(&result, name, "std_error"),
            "{name}"
        );
    }
}

#[test]
fn a_parameter_is_shared_per_run_fixed_or_held_within_a_percentage() {
    let scratch = Scratch::new();
    scratch.write("samples.csv", table(HEADER, &noisy(&Flasks::paper().exact(), 1, lab_noise)));
    let settings = "[parameters]\nb = \"0.057 1/d\"\nY.per_run = true\n[runs]\nF1.S_0 = \"0.0683 g/L\"\nF2.S_0 = { value = 110, within = \"5%\" }";
    let result =
        scratch.write("study.toml", study("haldane", settings)).json(&["fit", "study.toml"]);
    let count = |name: &str| {
        result["parameters"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["name"] == name)
            .count()
    };
    assert_eq!(["Ks", "Y", "b", "S_0"].map(count), [1, 4, 0, 3]);
    assert_near(result["fixed"][0]["estimate"].as_f64().unwrap(), 0.002375, 1e-12);
    // The true dose, 133, lies beyond the 5 %.
    assert_near(number(&result, "S_0", "estimate"), 115.5, 1e-9);
    assert!(
        entry(&result, "S_0")["determined"] == false
            && warned(&result, "at-bound").contains("S_0 in run F2")
    );
    assert_eq!(entry(&result, "Ks")["determined"], true);
}

#[test]
fn the_classical_method_gives_each_runs_yield_and_decay_and_obeys_a_window() {
    let scratch = Scratch::new();
    let flasks =
        Flasks::new(PAPER, &[[40.0, 1.0], [70.0, 2.0], [130.0, 3.0], [260.0, 5.0], [560.0, 10.0]]);
    scratch.write("samples.csv", table(HEADER, &flasks.exact()));
    let result = scratch.write("study.toml", study("haldane", "")).json(&["classic", "study.toml"]);
    // Decay during growth takes a few per cent off the yield.
    assert_near(number(&result, "Y", "estimate"), 0.592, 0.03);
    assert_near(number(&result, "b", "estimate"), 0.002375, 0.1);
    assert_eq!(
        scratch.json(&["fit", "study.toml"])["classical"][0],
        result["parameters"].as_array().unwrap()[0]
    );

    let late = format!("[classic]\nF1.decline = [{}, \"30 d\"]", flasks.times[0][12]);
    let result =
        scratch.write("study.toml", study("haldane", &late)).json(&["classic", "study.toml"]);
    let decay = result["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["name"] == "b" && entry["run"] == "F1")
        .unwrap();
    assert_near(decay["estimate"].as_f64().unwrap(), 0.002375, 1e-3);
}

#[test]
fn a_printed_model_fits_like_the_built_in_one() {
    let scratch = Scratch::new();
    scratch.write("samples.csv", table(HEADER, &noisy(&Flasks::paper().exact(), 2, lab_noise)));
    scratch.write("mine.toml", scratch.text(&["models", "haldane"]));
    let [mine, built_in] =
        [["fit", "samples.csv", "--model", "mine.toml"], FIT].map(|flags| scratch.json(&flags));
    assert_eq!(mine["parameters"], built_in["parameters"]);
    assert_eq!(mine["parameters"].as_array().unwrap().len(), 5 + 4 * 2);
}

#[test]
fn a_plain_unit_in_a_model_file_is_converted_or_else_reported() {
    let scratch = Scratch::new();
    let rows: String = (0..8)
        .map(|hour| format!("{hour},{}\n", 100.0 * (-0.25 * f64::from(hour)).exp()))
        .collect();
    scratch.write("samples.csv", format!("time (h),S (mg/L)\n{rows}"));
    let fit = |unit: &str, rate: &str| {
        let derived = "derived.half = { value = \"ln(2) / k\", unit = \"min\" }";
        scratch.write(
            "m.toml",
            format!(
                "format = 1\nparameters.k.unit = \"{unit}\"\nstates.S.rate = \"{rate}\"\n{derived}"
            ),
        );
        scratch.json(&["fit", "samples.csv", "--model", "m.toml"])
    };
    let daily = fit("1/d", "-k * S");
    assert_near(number(&daily, "k", "estimate"), 6.0, 1e-5);
    assert_near(number(&daily, "half", "estimate"), 240.0 * 2_f64.ln(), 1e-5);
    assert_eq!(warned(&daily, "mixed-units"), "");
    assert!(warned(&fit("L/(g·h)", "-k * S^2"), "mixed-units").contains("equation of S"));
    assert_eq!(warned(&fit("1/(S*time)", "-k * S^2"), "mixed-units"), "");
}

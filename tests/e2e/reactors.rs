//! Beads, fills, doses and the fluidised bed, against mass balances and closed forms.

use crate::simulate::{assert_close, column, estimates, signal, warned};
use crate::support::{Scratch, exactly};

const BEADS: &str = "format = 1
model = 'beads.toml'
units = { time = 'd', S = 'mg/L', X = 'mg/L' }
[parameters]
De = 0.236
kf = 107.1
R = 0.15
A = 15680
Q = 6272
V = 1568
porosity = 0.5
S_feed = 100
S_0 = 0
";

/// The built-in bead reactor, with these lines added to its states and its outputs.
fn beads(states: &str, outputs: &str, values: &str) -> Scratch {
    let scratch = Scratch::new();
    let model = (scratch.text(&["models", "bead-reactor"]))
        .replace("[states]", &format!("[states]\n{states}"))
        .replace("[outputs]", &format!("[outputs]\n{outputs}"));
    scratch.write("beads.toml", model).write("s.toml", format!("{BEADS}{values}"));
    scratch
}

#[test]
fn the_bead_reactor_conserves_mass() {
    // Without decay, all that was fed and has not left is in the liquid, the gel or new cells.
    let scratch = beads(
        "kept = { rate = 'Q * (S_feed - S)' }",
        "held = { value = 'V * porosity * S + A * R / 3 * (mean(s) + (X - X_0) / Y)' }",
        "mu_max = 7.44\nKs = 26.2\nKI = 255\nY = 0.592\nb = 0\nX_0 = 4.13\nkept_0 = 0
         [[events]]\ntime = 2\nset.S_feed = 400",
    );
    let result = scratch.json(&["simulate", "s.toml", "--times", "0.01,0.3,1,2.1,4"]);
    assert_close(&signal(&result, "held"), &exactly(5, signal(&result, "kept")), 1e-6);
}

#[test]
fn beads_match_the_first_order_effectiveness_factor_and_profile() {
    // A huge Ks makes uptake first order, k = mu_max·X/(Y·Ks), and growth negligible.
    for modulus in [0.5_f64, 3.0, 20.0] {
        let (diffusivity, film, radius) = (0.236, 107.1, 0.15);
        let k = (modulus / radius).powi(2) * diffusivity;
        let values = format!("mu_max = {k}\nKs = 1e14\nKI = inf\nY = 1e-14\nb = 0\nX_0 = 1");
        let result = beads("", "", &values).json(&["simulate", "s.toml", "--times", "20"]);

        let eta = 3.0 * (modulus / modulus.tanh() - 1.0) / modulus.powi(2);
        let inward = eta * k * radius / 3.0;
        let overall = 1.0 / (1.0 / inward + 1.0 / film);
        let bulk = 100.0 / (1.0 + 15680.0 * overall / 6272.0);
        assert_close(&signal(&result, "S"), &[bulk], 1e-6);
        assert_close(&signal(&result, "flux"), &[overall * bulk], 1e-6);

        let inside = overall * bulk / inward * (0.75 * modulus).sinh() / (0.75 * modulus.sinh());
        let tabled = column(&result, "bead-profiles", "r/R = 0.75");
        assert!((tabled.last().unwrap() - inside).abs() < 1e-3 * bulk);
    }
}

#[test]
fn too_few_collocation_points_are_noticed() {
    let values = "mu_max = 7.44\nKs = 26.2\nKI = 255\nY = 0.592\nb = 0.057\nX_0 = 3000\n";
    let message = |solver: &str| {
        let scratch = beads("", "", &format!("{values}{solver}"));
        warned(&scratch.json(&["simulate", "s.toml", "--times", "2"]), "collocation")
    };
    assert!(message("[solver]\npoints = 2").contains("Raise points"));
    assert_eq!(message(""), "");
}

const FILL: &str = "format = 1
model = 'monod-uptake'
units = { time = 'h', S = 'mg/L', X = 'mg/L' }
fill = { duration = '15 min', exchange = 0.4 }
[parameters]
X = 2000
S_0 = 10
";

#[test]
fn a_fill_conserves_mass_and_matches_first_order_uptake() {
    // The mass m = v·S obeys dm/dt = feed − (k·X/Ks)·m/v, with v = 0.6 + 1.6·t until v = 1.
    let exact = |rate: f64, time: f64| {
        let (volume, power) = (0.6 + 1.6 * time.min(0.25), 1.0 + rate / 1.6);
        let steady = 300.0 / power;
        let filled = steady + (10.0 - steady) * (0.6 / volume).powf(power);
        filled * (-rate * (time - 0.25).max(0.0)).exp()
    };
    assert_close(&[exact(0.0, 1.0)], &[0.6 * 10.0 + 0.4 * 300.0], 1e-12);
    let scratch = Scratch::new();
    for rate in [0.0, 2.0] {
        let k = rate * 1e12 / 2000.0;
        scratch.write("s.toml", format!("{FILL}S_feed = 300\nKs = 1e12\nk = {k:e}"));
        let result = scratch.json(&["simulate", "s.toml", "--times", "0.1,15 min,1"]);
        assert_close(&signal(&result, "S"), &[0.1, 0.25, 1.0].map(|time| exact(rate, time)), 1e-6);
    }
    scratch.write("s.toml", format!("{FILL}Ks = 1\nk = 1"));
    scratch.refuses(&["simulate", "s.toml", "--times", "1"], &["Add S_feed = "]);
}

#[test]
fn a_sample_at_a_dose_time_is_read_after_the_dose_by_fit_and_simulate() {
    // Each of these times in minutes is a tenth of an hour, but not all convert to it exactly.
    let doses = (1..10).map(|step| format!("[[events]]\ntime = '{} min'\nadd.S = 50\n", 6 * step));
    let exact = |step: i32| {
        let doses = (1..=step).map(|dose| 50.0 * (-0.3 * f64::from(step - dose)).exp());
        100.0 * (-0.3 * f64::from(step)).exp() + doses.sum::<f64>()
    };
    let expected: Vec<f64> = (0..10).map(exact).collect();
    let rows = expected.iter().enumerate().map(|(step, value)| format!("0.{step},{value}\n"));
    let head = "format = 1\nmodel = 'm.toml'\nunits.time = 'h'\n";
    let doses: String = doses.collect();
    let scratch = Scratch::new();
    scratch
        .write("m.toml", "format = 1\nparameters.k.unit = '1/time'\nstates.S.rate = '-k * S'")
        .write("d.csv", format!("time (h),S\n{}", rows.collect::<String>()))
        .write("truth.toml", format!("{head}parameters = {{ k = 3, S_0 = 100 }}\n{doses}"))
        .write("s.toml", format!("{head}data = [{{ file = 'd.csv' }}]\nnoise.S.sd = 1\n{doses}"));

    let simulated = scratch.json(&["simulate", "truth.toml", "--times", "0:0.9:0.1"]);
    assert_close(&signal(&simulated, "S"), &expected, 1e-6);
    let fit = scratch.json(&["fit", "s.toml"]);
    assert_close(&estimates(&fit, "k"), &[3.0], 1e-4);
    assert!(fit["sum_of_squares"].as_f64().unwrap() < 1e-4);
}

#[test]
fn a_stiff_model_of_ones_own_is_fitted_without_asking() {
    // Sorption is 10⁷ times faster than decay, so S = S_0/(1 + K)·exp(−k·t/(1 + K)) after time zero.
    let model = "format = 1
        parameters = { k.unit = '1/time', K.unit = '1' }
        terms.sorption.value = '1e7 * (K * S - B)'
        states = { S.rate = '-sorption - k * S', B.rate = 'sorption' }";
    let rows = (1..12).map(|time| format!("{time},{}\n", 25.0 * (-0.2 * f64::from(time)).exp()));
    let study = "format = 1\nmodel = 'm.toml'\ndata = [{ file = 'd.csv' }]\nnoise.S.sd = 0.1
        parameters = { S_0 = 100, B_0 = 0 }";
    let scratch = Scratch::new();
    scratch.write("m.toml", model).write("s.toml", study);
    scratch.write("d.csv", format!("time,S\n{}", rows.collect::<String>()));
    let fit = scratch.json(&["fit", "s.toml"]);
    assert_close(&[estimates(&fit, "k")[0], estimates(&fit, "K")[0]], &[0.8, 3.0], 1e-3);
}

#[test]
fn ks_from_the_effluent_undoes_the_effluent_from_ks() {
    let scratch = Scratch::new();
    scratch.copy("data/fluidised-bed");
    let exact =
        scratch.text(&["simulate", "data/fluidised-bed/truth.toml", "--signals", "S", "--csv"]);
    scratch.write("data/fluidised-bed/samples.csv", exact);
    let forward = scratch.json(&["simulate", "data/fluidised-bed/truth.toml"]);
    let back = scratch.json(&["simulate", "data/fluidised-bed/transfer.toml"]);
    assert_close(&signal(&back, "ks"), &exactly(5, estimates(&forward, "ks")), 1e-4);
    assert_eq!(back["warnings"].as_array().unwrap().len(), 0);

    scratch.refuses(&["fit", "data/fluidised-bed/transfer.toml"], &["batchfit simulate"]);
    assert!(scratch.text(&["refit", "data/fluidised-bed"]).contains("nothing to fit"));
}

#[test]
fn impossible_rows_of_a_fluidised_bed_are_named() {
    let scratch = Scratch::new();
    let rows = "S_feed (mg/L),S (mg/L),Q (mL/h),rb (cm),Xf (g/L),Df (m2/s)
50,14,396,0.1987,30,5e-10\n50,0.5,396,0.1987,30,5e-10\n50,14,396,0.19,30,5e-10\n";
    scratch.copy("data/fluidised-bed").write("data/fluidised-bed/samples.csv", rows);
    let result = scratch.json(&["simulate", "data/fluidised-bed/transfer.toml"]);
    assert!(warned(&result, "unphysical").starts_with("samples.csv, row 3:"));
    assert!(warned(&result, "impossible-geometry").starts_with("samples.csv, row 4:"));
}

//! The figures that the five papers print, or that follow from their tables.

use serde_json::Value;

use crate::simulate::{assert_close, column, entries, estimates, signal, warned};
use crate::support::{Scratch, exactly, field};

fn examples() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("data");
    scratch
}

fn simulate(study: &str, times: &str) -> Value {
    Scratch::new().write("s.toml", study).json(&["simulate", "s.toml", "--times", times])
}

#[test]
fn lin_and_cheng_table_3_has_their_mean_and_deviation() {
    // Straight lines with the yields and decay coefficients of their seven runs.
    let yields = [0.600, 0.591, 0.597, 0.590, 0.594, 0.590, 0.585];
    let decays = [0.0552, 0.0565, 0.0588, 0.0572, 0.0577, 0.0565, 0.0572];
    let mut table = "run,time (d),S (mg/L),X (mg/L)\n".to_owned();
    let mut study = "format = 1\nmodel = 'haldane'\ndata = [{ file = 'd.csv' }]\n".to_owned();
    for (run, (y, b)) in yields.into_iter().zip(decays).enumerate() {
        for day in (0..9).map(f64::from) {
            let used = (25.0 * day).min(100.0);
            let biomass = (5.0 + y * used) * (-b * (day - 4.0).max(0.0)).exp();
            table += &format!("R{run},{day},{},{biomass}\n", 100.0 - used);
        }
        study += &format!("classic.R{run} = {{ consumption = [0, 4], decline = [4, 8] }}\n");
    }
    let scratch = Scratch::new();
    let result = scratch.write("d.csv", table).write("s.toml", study).json(&["classic", "s.toml"]);
    for (name, printed) in [("Y", [0.5924, 0.004995]), ("b", [0.05701, 0.001122])] {
        let mean = entries(&result, name).into_iter().find(|entry| entry["run"].is_null()).unwrap();
        let [mean, error] = ["estimate", "std_error"].map(|key| mean[key].as_f64().unwrap());
        assert_close(&[mean, error * 7.0_f64.sqrt()], &printed, 5e-4);
    }
}

#[test]
fn lin_and_cheng_growth_peaks_far_below_mu_max() {
    let result = examples().json(&["simulate", "data/phenol/truth.toml", "--times", "0:30:1"]);
    assert_close(&estimates(&result, "mu_peak"), &[0.1889], 3e-4);
    assert_close(&estimates(&result, "S_peak"), &[81.7], 6e-4);
}

#[test]
fn lin_and_cheng_table_4_gives_their_kf_but_not_their_effluent() {
    let result = examples().json(&["simulate", "data/bead-reactor/table-4.toml", "--times", "40"]);
    assert_close(&estimates(&result, "kf"), &[107.10], 1e-4);
    assert_close(&[signal(&result, "S")[0], signal(&result, "X")[0]], &[1.18, 3270.0], 5e-3);
    assert_close(&column(&result, "feed-stages", "Loading"), &[400.0], 1e-9);
    assert_close(&column(&result, "feed-stages", "Efficiency"), &[98.82], 1e-4);
    assert!(warned(&result, "impossible-geometry").contains("A·R/3"));
}

#[test]
fn the_bead_correlations_hold_in_any_unit_of_time() {
    let table_4 = examples().read("data/bead-reactor/table-4.toml");
    let conditions = "T = '30 °C'\nmolar_volume = 103.4\nvelocity = '1 cm/s'
        alpha = '3.842e-3 L/g'\nX_bead = '100000 mg/L'";
    let study = format!("{}{conditions}", table_4.split("De = ").next().unwrap());
    // Water at 30 °C has a viscosity of 0.797 mPa·s.
    let in_water = 7.4e-8 * (2.6_f64 * 18.015).sqrt() * 303.15 / (0.797 * 103.4_f64.powf(0.6));
    let film = (4.0 + 1.21 * (0.3 / in_water).powf(2.0 / 3.0)).sqrt() * in_water / 0.3;
    for (unit, seconds) in [("d", 86400.0), ("min", 60.0)] {
        let result = simulate(&study.replace("time = \"d\"", &format!("time = '{unit}'")), "0.01");
        let found = ["Ds", "De", "kf"].map(|name| estimates(&result, name)[0] / seconds);
        assert_close(&found, &[in_water, in_water * (1.0 - 0.3842_f64).powi(2), film], 2e-3);
    }
}

const PH2MO: &str = "format = 1\nmodel = 'ph2mo'\nunits = { time = 'h', S = 'mM', X = 'g/L' }
    parameters = { a = 0.687, b = 2.0, c = 0.0205, d = 1.91, e = 2.92, tau = 0, X = 1.8 }\n";

#[test]
fn lobo_table_1_gives_their_constants_oxidation_coefficients_and_rate() {
    let doses = "runs = { A.S_0 = 0.53, B.S_0 = 1.06, C.S_0 = 2.12, D.S_0 = 5.32 }";
    let result = simulate(&format!("{PH2MO}{doses}"), "0:5:0.002");
    assert_close(&estimates(&result, "Ks"), &[0.0107], 4e-3);
    assert_close(&estimates(&result, "KI"), &[1.91], 1e-12);
    let printed = [2.295, 2.171, 1.995, 1.712];
    assert_close(&estimates(&result, "Y_OS"), &printed, 3e-4);
    let uptake = exactly(4 * 2501, signal(&result, "OUR"));
    let used = uptake.chunks(2501).zip([0.53, 1.06, 2.12, 5.32]);
    let used: Vec<f64> = used.map(|(run, dose)| 0.002 * run.iter().sum::<f64>() / dose).collect();
    assert_close(&used, &printed, 4e-3);

    let left = signal(&simulate(&format!("{PH2MO}runs.A.S_0 = 2.8"), "0.001,0.002"), "S");
    assert_close(&[(left[0] - left[1]) / 0.001], &[1.258], 5e-4);
}

#[test]
fn each_respirogram_gives_its_own_point_on_the_curve_of_y_os() {
    for study in ["data/ph2mo", "data/ph2mo-oxygen-log"] {
        let fit = examples().json(&["fit", study, "--intervals", "wald"]);
        let curves = fit["rate_curves"].as_array().unwrap();
        let curve = curves.iter().find(|curve| curve["y"]["label"] == "Y_OS").unwrap();
        let points = curve["classical"].as_array().unwrap();
        let own: Vec<f64> = points.iter().map(|point| point[1].as_f64().unwrap()).collect();
        assert_close(&own, &[2.295, 2.165, 2.001, 1.708], 0.02);
    }
}

#[test]
fn vinod_and_reddy_table_3_gives_their_correlation() {
    let fit = examples().json(&["fit", "data/sherwood"]);
    let found = ["K", "m", "n", "q"].map(|name| estimates(&fit, name)[0]);
    assert_close(&found, &[0.005588, 0.68552, 0.82749, -0.29551], 1e-4);
}

#[test]
fn vinod_and_reddy_table_1a_is_recomputed() {
    let result = examples().json(&["simulate", "data/fluidised-bed/transfer.toml"]);
    let tabled = |name| column(&result, "values", name);
    assert_close(&tabled("phi"), &[1.076, 2.707, 4.373, 6.830, 9.002], 5e-4);
    assert_close(&tabled("eta"), &[0.644, 0.324, 0.211, 0.139, 0.107], 4e-3);
    assert_close(&tabled("eta_shell"), &[0.732, 0.362, 0.226, 0.145, 0.110], 4e-3);
}

#[test]
fn the_mixture_procedure_runs_from_single_compounds_to_a_prediction() {
    let scratch = examples();
    for (study, peak) in
        [("data/uptake-4np", 30.0), ("data/uptake-dmp", 60.0), ("data/uptake-dcp", 14.7)]
    {
        let truth = scratch.json(&["simulate", &format!("{study}/truth.toml"), "--times", "0"]);
        assert_close(&estimates(&truth, "S_peak"), &[peak], 3e-4);
        let fit = scratch.json(&["fit", study, "--out", &study.replace("data", "fits")]);
        assert_close(&column(&fit, "tests", "C*"), &[peak, peak], 0.03);
    }
    let fit = scratch.json(&["fit", "data/mixture-chained"]);
    assert_close(&column(&fit, "tests", "k1"), &[4.82, 2.53, 1.66], 0.1);
    assert!(exactly(2, column(&fit, "predictions", "R²")).iter().all(|&share| share > 0.98));
    // Their 3.70e26 is an optimiser running away: there is only a lower limit.
    let limits = exactly(3, entries(&fit, "KM2"));
    assert!(limits.iter().all(|km| km["determined"] == false && field(km, "upper").is_null()));
    assert!(limits.iter().all(|km| km["lower"].as_f64().unwrap() > 100.0));
}

#[test]
fn the_constants_of_the_sequential_mixture_come_back_as_its_table_4() {
    let fit = examples().json(&["fit", "data/mixture"]);
    let last = ["k1", "k2", "KM2"].map(|name| column(&fit, "tests", name)[2]);
    assert_close(&last, &[1.14, 0.72, 12.95], 0.05);
}

#[test]
fn yusoff_table_5_follows_from_table_3_but_for_one_misprint() {
    let fit = examples().json(&["fit", "data/hybrid-sbr/first-order.toml"]);
    let rates = column(&fit, "removal", "Rate");
    let tabled = |packing: usize| [0, 1, 2, 4, 6, 8, 10].map(|row| rates[11 * packing + row]);
    assert_close(&tabled(0), &[250.1, 442.2, 606.6, 872.5, 1118.3, 1261.2, 1665.7], 3e-4);
    assert_close(&tabled(1), &[207.7, 403.4, 600.0, 845.0, 1099.7, 971.1, 1636.0], 3e-4);
    assert_close(&tabled(2), &[231.1, 430.0, 609.7, 866.3, 1127.7, 1388.0, 1646.3], 3e-4);
    assert_close(&column(&fit, "removal", "Removed")[..3], &[72.0, 90.3, 95.8], 1e-3);
}

#[test]
fn yusoff_table_3_gives_a_negative_u_max_and_cannot_separate_a_from_b() {
    let scratch = examples();
    let line = scratch.json(&["classic", "data/hybrid-sbr"]);
    assert_close(&estimates(&line, "U_max")[..1], &[-3554.0], 2e-4);
    assert_close(&column(&line, "lines", "R²")[..1], &[0.94], 6e-3);
    assert!(warned(&line, "unphysical").contains("U_max in run GAC"));
    assert!(exactly(3, entries(&line, "U_max")).iter().all(|entry| entry["determined"] == false));

    let line = scratch.json(&["classic", "data/hybrid-sbr/grau.toml"]);
    assert!(warned(&line, "confounded").contains("a single HRT cannot separate a from b"));
    let fit = scratch.json(&["fit", "data/hybrid-sbr/grau.toml"]);
    assert!(exactly(3, entries(&fit, "a")).iter().all(|entry| entry["determined"] == false));
}

#[test]
fn biofilm_thickness_is_the_water_over_the_area() {
    let result = examples().json(&["simulate", "data/hybrid-sbr/biofilm.toml"]);
    assert_close(&signal(&result, "thickness"), &[21.32, 3.93, 4.98], 1e-3);
}

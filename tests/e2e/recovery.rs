//! Every built-in model finds its constants in its own simulated readings, with no start values.

use crate::simulate::{assert_close, estimates};
use crate::support::Scratch;

type Constants<'a> = &'a [(&'a str, f64)];

/// Each rate law, with its constants beyond the maximum rate.
const LAWS: [(&str, Constants); 9] = [
    ("haldane", &[("Ks", 26.0), ("KI", 255.0)]),
    ("monod", &[("Ks", 26.0)]),
    ("aiba", &[("Ks", 26.0), ("KI", 500.0)]),
    ("edwards", &[("Ks", 26.0), ("KI", 500.0)]),
    ("yano", &[("Ks", 26.0), ("KI", 400.0), ("K", 500.0)]),
    ("webb", &[("Ks", 26.0), ("KI", 100.0), ("K", 900.0)]),
    ("luong", &[("Ks", 26.0), ("S_max", 900.0), ("n", 0.8)]),
    ("teissier", &[("Ks", 26.0)]),
    ("contois", &[("Kc", 0.4)]),
];

#[derive(Default, Clone, Copy)]
struct Case<'a> {
    /// Lines of both the truth and the study; they may set `parameters.NAME` and `runs.RUN.NAME`.
    given: &'a str,
    /// Lines of the truth alone.
    starts: &'a str,
    times: &'a str,
    /// The table of inputs, for a model without time.
    inputs: &'a str,
    /// The signals to fit, and the standard deviation of each.
    noise: Constants<'a>,
}

impl Case<'_> {
    /// Writes `study.toml` and its readings.
    fn prepare(&self, model: &str, truth: Constants) -> Scratch {
        let scratch = Scratch::new();
        let head = format!("format = 1\nmodel = '{model}'\n{}\n", self.given);
        let values: String =
            truth.iter().map(|(name, v)| format!("parameters.{name} = {v:e}\n")).collect();
        let noise: String =
            self.noise.iter().map(|(name, sd)| format!("noise.{name}.sd = {sd:e}\n")).collect();
        let signals = self.noise.iter().map(|signal| signal.0).collect::<Vec<_>>().join(",");
        let mut args = vec!["simulate", "truth.toml", "--csv", "--noise", "--signals", &signals];
        let mut stated = format!("{head}{values}{noise}{}\n", self.starts);
        if self.inputs.is_empty() {
            args.extend(["--times", self.times]);
        } else {
            stated += "data = [{ file = 'inputs.csv' }]";
        }
        scratch.write("inputs.csv", self.inputs).write("truth.toml", stated);
        scratch.write("samples.csv", scratch.text(&args));
        scratch.write("study.toml", format!("{head}{noise}data = [{{ file = 'samples.csv' }}]"));
        scratch
    }

    /// Each estimate must lie within four standard errors of the truth, and within 5 % of it.
    #[track_caller]
    fn recovers(&self, model: &str, truth: Constants) {
        let fit = self.prepare(model, truth).json(&["fit", "study.toml", "--intervals", "wald"]);
        for &(name, value) in truth {
            let found =
                fit["parameters"].as_array().unwrap().iter().find(|p| p["name"] == name).unwrap();
            let [estimate, error] =
                ["estimate", "std_error"].map(|key| found[key].as_f64().unwrap_or(f64::NAN));
            let miss = (estimate - value).abs();
            assert!(
                miss < 4.0 * error && miss < 0.05 * value.abs(),
                "{model}: {found} for {value}"
            );
        }
    }
}

const GROWTH: Case = Case {
    given: "units = { time = 'h', S = 'mg/L', X = 'mg/L' }",
    starts: "runs = { A = { S_0 = 60, X_0 = 5 }, B = { S_0 = 250, X_0 = 8 }, C = { S_0 = 600, X_0 = 20 } }",
    times: "0:48:2,72,120",
    inputs: "",
    noise: &[("S", 0.02), ("X", 0.02)],
};

const UPTAKE: Case = Case {
    given: "units = { time = 'h', S = 'mg/L', X = 'mg/L' }\nparameters.X = 100",
    starts: "runs = { A.S_0 = 60, B.S_0 = 250, C.S_0 = 600 }",
    noise: &[("S", 0.02)],
    ..GROWTH
};

#[test]
fn every_rate_law_in_batch_growth() {
    for (law, own) in LAWS {
        GROWTH.recovers(law, &[&[("mu_max", 0.31), ("Y", 0.59), ("b", 0.003)], own].concat());
    }
}

#[test]
fn every_rate_law_in_uptake() {
    for (law, own) in LAWS {
        UPTAKE.recovers(&format!("{law}-uptake"), &[&[("k", 0.3)], own].concat());
    }
}

#[test]
fn every_rate_law_against_concentration() {
    let rows: String =
        (1..=24).map(|step| format!("{},{}\n", step * step, 50 + step % 3 * 50)).collect();
    let case = Case {
        inputs: &format!("S (mg/L),X (mg/L)\n{rows}"),
        noise: &[("rate", 2e-5)],
        ..Case::default()
    };
    for (law, own) in LAWS {
        case.recovers(&format!("{law}-rate"), &[&[("mu_max", 0.31)], own].concat());
    }
}

#[test]
fn a_lag_phase_and_a_fill() {
    let haldane = [("Ks", 26.0), ("KI", 255.0), ("t_lag", 15.0)];
    GROWTH.recovers(
        "haldane+lag",
        &[&[("mu_max", 0.31), ("Y", 0.59), ("b", 0.003)], &haldane[..]].concat(),
    );
    UPTAKE.recovers("haldane-uptake+lag", &[&[("k", 0.3)], &haldane[..]].concat());
    let fill = "\nfill = { duration = 3, exchange = 0.5 }\nparameters.S_feed = 200";
    let filled = Case { given: &(UPTAKE.given.to_owned() + fill), ..UPTAKE };
    filled.recovers("contois-uptake", &[("k", 0.3), ("Kc", 0.4)]);
}

#[test]
fn the_mixtures() {
    let case = Case {
        given: "units = { time = 'h', S1 = 'mg/L', S2 = 'mg/L', X = 'mg/L' }\nparameters.X = 2000",
        starts: "runs = { A = { S1_0 = 120, S2_0 = 20 }, B = { S1_0 = 20, S2_0 = 90 }, C = { S1_0 = 70, S2_0 = 70 } }",
        times: "0:10:0.25",
        noise: &[("S1", 0.005), ("S2", 0.005)],
        ..Case::default()
    };
    let own =
        [("k1", 0.11), ("Ks1", 50.0), ("KI1", 18.0), ("k2", 0.04), ("Ks2", 18.0), ("KI2", 12.0)];
    let with = |more: Constants<'static>| [&own[..], more].concat();
    case.recovers("mixture", &with(&[("KM1", 150.0), ("KM2", 20.0)]));
    case.recovers("mixture-competitive", &own);
    case.recovers("mixture-competitive+lag", &with(&[("t_lag", 1.5)]));
    case.recovers("mixture-sum-kinetics", &with(&[("I21", 0.5), ("I12", 3.0)]));
}

const AERATION: &str = "parameters.kLa = 30\nparameters.C_E = 7.6\nunits.DO = 'mg/L'\n";

/// Fits OUR, DO, and DO through a lagging probe.
fn respirometry(model: &str, given: &str, truth: Constants, our_noise: f64) {
    let case = Case { given, times: "0:3:0.02", noise: &[("OUR", our_noise)], ..Case::default() };
    case.recovers(model, truth);
    let logged = Case { given: &format!("{AERATION}{given}"), noise: &[("DO", 0.001)], ..case };
    logged.recovers(model, truth);
    logged.recovers(&format!("{model}+probe-lag"), &[truth, &[("tau_probe", 0.01)]].concat());
}

const DOSES: &str =
    "units.time = 'h'\nparameters.X = '2 g/L'\nruns = { A.S_0 = '0.5 mM', B.S_0 = '3 mM' }";

#[test]
fn ph2mo() {
    let truth = [("a", 0.687), ("b", 2.0), ("c", 0.0205), ("d", 1.91), ("e", 2.92), ("tau", 0.05)];
    respirometry("ph2mo", DOSES, &truth, 0.001);
}

#[test]
fn haldane_respirometry() {
    let truth = [("k", 0.9), ("Ks", 0.02), ("KI", 6.0), ("Y_OS", 2.1), ("tau", 0.05)];
    respirometry("haldane-respirometry", DOSES, &truth, 0.001);
}

#[test]
fn monod_respirometry() {
    let given = "units.time = 'h'\nparameters.X_0 = 400\nruns = { A.S_0 = 60, B.S_0 = 300 }";
    let truth = [("mu_max", 0.25), ("Ks", 6.0), ("Y", 0.6), ("b", 0.03), ("tau", 0.05)];
    respirometry("monod-respirometry", given, &truth, 0.01);
}

#[test]
fn reaeration() {
    let given = "units = { time = 'min', DO = 'mg/L' }";
    let case = Case {
        given,
        starts: "runs.A.DO_0 = 2",
        times: "0:10:0.1",
        noise: &[("DO", 0.02)],
        inputs: "",
    };
    let truth = [("kLa", 0.5), ("C_E", 8.1)];
    case.recovers("reaeration", &truth);
    let probed = Case { given: &format!("{given}\nparameters.tau_probe = '20 s'"), ..case };
    probed.recovers("reaeration+probe-lag", &truth);
}

#[test]
fn the_bead_reactor() {
    let known = "mu_max = 7.44, Ks = 26.2, KI = 255, Y = 0.592, b = 0.057, R = 0.15, A = 15680, \
        Q = 6272, V = 1568, porosity = 0.5, S_feed = 100, S_0 = 0, X_0 = 100";
    let given = format!(
        "units = {{ time = 'd', S = 'mg/L', X = 'mg/L' }}\nsolver.points = 3\nruns.A = {{ {known} }}"
    );
    let case = Case {
        given: &given,
        times: "0.02:0.2:0.02,0.5:6:0.5",
        noise: &[("S", 0.002)],
        ..Case::default()
    };
    case.recovers("bead-reactor", &[("De", 0.236), ("kf", 30.0)]);
}

#[test]
fn the_fluidised_bed_and_its_correlation() {
    let given =
        "runs.A = { mu_max = '0.456 1/h', Ks = 16.39, Y = 0.6, Np = 8119, rp = '1.9475 mm' }";
    let inputs = "run,S_feed (mg/L),Q (mL/h),rb (cm),Xf (g/L),Df (m2/s)
A,50,396,0.1987,30,5e-10\nA,150,504,0.2042,73,4e-10\nA,250,640,0.21,94,3e-10\n";
    Case { given, inputs, noise: &[("S", 0.1)], ..Case::default() }
        .recovers("fluidised-bed", &[("ks", 1.2e-6)]);

    let rows: String = (0..24)
        .map(|i| format!("{},{},{}\n", 9 + i % 2 * 9, 2600 + i % 3 * 1000, 200 + i * 15))
        .collect();
    let case = Case {
        inputs: &format!("Re,Sc,velocity_ratio\n{rows}"),
        noise: &[("Sh", 0.002)],
        ..Case::default()
    };
    case.recovers("sherwood", &[("K", 0.0056), ("m", 0.69), ("n", 0.83), ("q", -0.3)]);
}

#[test]
fn the_removal_models_by_fitting_and_by_their_straight_lines() {
    let rows: String =
        (0..12).map(|i| format!("{},{}\n", 0.6 + 0.2 * f64::from(i), 6 << (i % 4))).collect();
    let given = "units.S = 'mg/L'";
    let inputs = &format!("S_feed (g/L),HRT (h)\n{rows}");
    let case = Case { given, inputs, noise: &[("S", 0.1)], ..Case::default() };
    let models: [(&str, Constants); 3] = [
        ("first-order-removal", &[("k1", 0.2)]),
        ("stover-kincannon", &[("U_max", 0.5), ("K_B", 0.53)]),
        ("grau", &[("a", 2.5), ("b", 1.05)]),
    ];
    for (model, truth) in models {
        case.recovers(model, truth);
        let line = case.prepare(model, truth).json(&["classic", "study.toml"]);
        for &(name, value) in truth {
            assert_close(&estimates(&line, name), &[value], 0.02);
        }
    }

    let with_biomass = Case {
        given: "parameters.X = '4 g/L'\nparameters.S_ref = '1 g/L'\nunits.S = 'mg/L'",
        ..case
    };
    let scratch = with_biomass.prepare("grau", models[2].1);
    for command in ["fit", "classic"] {
        assert_close(&estimates(&scratch.json(&[command, "study.toml"]), "ks"), &[0.1], 0.01);
    }
}

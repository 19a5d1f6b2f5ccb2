//! `batchfit export`: the PEtab tables and the refusals. `make petab-check` simulates the SBML.

use std::collections::HashMap;

use crate::support::{Scratch, exactly};

type Row = HashMap<String, String>;

fn table(scratch: &Scratch, name: &str) -> Vec<Row> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(b'\t').from_path(scratch.path(name)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn with_id<'a>(rows: &'a [Row], id: &str) -> &'a Row {
    rows.iter().find(|row| row["parameterId"] == id).unwrap()
}

#[test]
fn the_tables_hold_the_fit_and_give_its_sum_of_squares() {
    let scratch = Scratch::new();
    let study = scratch.copy("data/phenol").read("data/phenol/study.toml");
    scratch.write("data/phenol/alike.toml", format!("varies = false\n{study}"));
    let fit = scratch.json(&["fit", "data/phenol/alike.toml"]);
    let printed = scratch.text(&["export", "data/phenol", "--petab", "out"]);
    assert!(printed.contains("problem.yaml") && !scratch.path("fits").exists());

    let parameters = table(&scratch, "out/parameters.tsv");
    for fitted in exactly(5 + 7 * 2, fit["parameters"].as_array().unwrap()) {
        let id = Vec::from_iter(
            [&fitted["name"], &fitted["run"]].iter().filter_map(|part| part.as_str()),
        );
        let row = with_id(&parameters, &id.join("_"));
        let value = number(row, "nominalValue");
        assert_eq!(Some(value), fitted["estimate"].as_f64());
        assert!(number(row, "lowerBound") < value && value < number(row, "upperBound"));
    }
    let [measured, simulated] =
        ["out/measurements.tsv", "out/simulations.tsv"].map(|name| table(&scratch, name));
    let square = |(reading, model): (&Row, &Row)| {
        let noise = reading["noiseParameters"]
            .split(';')
            .map(|id| number(with_id(&parameters, id), "nominalValue"));
        let (noise, predicted) = (Vec::from_iter(noise), number(model, "simulation"));
        ((number(reading, "measurement") - predicted) / noise[0].hypot(noise[1] * predicted))
            .powi(2)
    };
    let sum: f64 = measured.iter().zip(&simulated).map(square).sum();
    assert_eq!(fit["points"], measured.len());
    assert_eq!(simulated.len(), measured.len());
    assert!((sum / fit["sum_of_squares"].as_f64().unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn stated_limits_and_conditions_are_kept_and_the_rest_is_named() {
    let scratch = Scratch::new();
    scratch.copy("data/ph2mo").copy("data/mixture");
    scratch.text(&["export", "data/ph2mo", "--petab", "a"]);
    let (parameters, conditions) =
        (table(&scratch, "a/parameters.tsv"), table(&scratch, "a/conditions.tsv"));
    assert_eq!([&conditions[0]["S_0"], &conditions[1]["S_0"]], ["0.53", "S_0_R2"]);
    assert!((number(with_id(&parameters, "S_0_R2"), "upperBound") - 1.06 * 1.05).abs() < 1e-12);
    assert_eq!(with_id(&parameters, "X")["estimate"], "0");

    let mixture = scratch.json(&["export", "data/mixture", "--petab", "b"]);
    assert!(mixture["warnings"].to_string().contains("M2d, which hold_out names"));
    assert!(mixture["notes"].to_string().contains("KM1 = inf as 1e100"));
    assert_eq!(table(&scratch, "b/conditions.tsv").len(), 3);

    let study = scratch.read("data/ph2mo/study.toml");
    let study = study.replace("\"0.7 g/L\"", "{ value = \"0.7 g/L\", sd = \"5%\" }");
    let measured = scratch.write("data/ph2mo/study.toml", study).json(&[
        "export",
        "data/ph2mo",
        "--petab",
        "c",
    ]);
    assert!(measured["warnings"].to_string().contains("the uncertainty of X"));
}

#[test]
fn what_petab_cannot_express_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.copy("data/phenol");
    let (study, samples) =
        (scratch.read("data/phenol/study.toml"), scratch.read("data/phenol/samples.csv"));
    scratch.write("samples.csv", samples + "F1,90,<0.5,\n");
    scratch
        .write("study.toml", study + "[noise]\nS = { robust = true }\nX = { correlated = true }\n");
    let words = [
        "S has 1 reading below a detection limit",
        "samples.csv, row",
        "robust noise of S",
        "X is correlated",
    ];
    scratch.refuses(&["export", "study.toml", "--petab", "out"], &words);

    let given = "R = 0.15\nA = 1000\nQ = 100\nV = 1000\nporosity = 0.7\nS_feed = 100\n";
    scratch.write("beads.toml", format!("format = 1\nmodel = \"bead-reactor\"\ndata = [{{ file = \"samples.csv\" }}]\n[parameters]\n{given}"));
    scratch.refuses(&["export", "beads.toml", "--petab", "out"], &["[sphere]"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn correlation_that_only_the_fit_finds_is_refused_too() {
    let scratch = Scratch::new();
    let head = "format = 1\nmodel = \"reaeration\"\n";
    scratch.write(
        "truth.toml",
        format!("{head}parameters = {{ kLa = \"0.2 1/min\", C_E = \"8 mg/L\", DO_0 = 2 }}"),
    );
    let flags = ["--times", "0:20:0.1", "--noise", "DO=0.05", "--correlation", "0.9", "--csv"];
    scratch.write("log.csv", scratch.text(&[&["simulate", "truth.toml"], &flags[..]].concat()));
    let study = format!("{head}data = [{{ file = \"log.csv\" }}]\n");
    scratch
        .write("study.toml", &study)
        .refuses(&["export", "study.toml", "--petab", "out"], &["correlated = false"]);
    scratch.write("study.toml", study + "[noise]\nDO = { correlated = false }");
    scratch.text(&["export", "study.toml", "--petab", "out"]);
}

#[test]
fn a_file_of_the_user_is_never_replaced() {
    let scratch = Scratch::new();
    scratch.copy("data/phenol").write("mine/model.xml", "mine");
    scratch.refuses(&["export", "data/phenol", "--petab", "mine"], &["model.xml"]);
    assert_eq!(scratch.read("mine/model.xml"), "mine");
    assert!(!scratch.path("mine/problem.yaml").exists());
    for _ in 0..2 {
        scratch.text(&["export", "data/phenol", "--petab", "out"]);
    }
}

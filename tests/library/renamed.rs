//! A built-in model under another name, with every name in it changed, gives what the built-in one does.

use std::collections::BTreeMap;
use std::fs;

use batchfit_report::Report;
use batchfit_study::result::Analysis;
use batchfit_study::*;
use regex::{Captures, Regex};
use serde_json::Value;

use crate::{example, quick_fit, repository};

/// Put before each name. It is in no text of batchfit's own, so that it can be taken out again.
const MARK: &str = "zq";

/// An example with its model as a file of the user's, and other names in model, study and headers.
fn renamed(name: &str, model: &str) -> Study {
    let (plain, additions) = model.split_at(model.find('+').unwrap_or(model.len()));
    let model = read_model(plain).unwrap();
    let file = model.file();
    let names = (file.parameters.keys().chain(file.derived.keys()).chain(file.terms.keys()))
        .chain(file.states.keys().chain(file.outputs.keys()).chain(file.curves.keys()))
        .chain(&file.inputs);
    // That term is a word of the language, like t.
    let names =
        Vec::from_iter(names.map(String::as_str).filter(|&name| name != "t_since_dose")).join("|");
    // The units d and L are passed over: they are also the names of constants.
    let word = Regex::new(&format!(r" \(d\)|mg/L|\b(?:{names})(?:_0|_feed)?\b")).unwrap();
    let marked = |text: &str| -> String {
        let mark = |found: &Captures| match &found[0] {
            " (d)" | "mg/L" => found[0].to_owned(),
            name => format!("{MARK}{name}"),
        };
        word.replace_all(text, mark).into()
    };

    let mut copy: toml::Table = marked(model.text()).parse().unwrap();
    let original: toml::Table = model.text().parse().unwrap();
    // These hold batchfit's own words, which a name such as `removal` may equal.
    copy.extend(original.get("exhibits").map(|list| ("exhibits".to_owned(), list.clone())));
    let roles = original.get("roles").into_iter().flat_map(|roles| roles.as_table().unwrap());
    let roles = roles.map(|(role, names)| format!("{role} = {}\n", marked(&names.to_string())));
    copy.insert("roles".into(), roles.collect::<String>().parse::<toml::Table>().unwrap().into());

    let path = repository("data").join(name);
    let path = if path.is_dir() { path.join("study.toml") } else { path };
    let text = fs::read_to_string(&path).unwrap();
    let model_line = Regex::new(r"(?m)^model = .*").unwrap();
    let text =
        model_line.replace(&marked(&text), format!("model = 'mine.toml{additions}'")).into_owned();
    let mut study = Study::parse(&path, &text).unwrap().with_file("mine.toml", copy.to_string());
    for table in Vec::from_iter(study.tables_mut().map(|table| table.file.clone())) {
        let readings = fs::read_to_string(path.with_file_name(&table)).unwrap();
        study = study.with_file(&table, marked(&readings));
    }
    study
}

/// The parts of a result by their JSON pointers, without the mark and what names the model.
fn parts(analysis: &Analysis, model: &str) -> BTreeMap<String, Value> {
    fn flatten(value: Value, at: String, into: &mut BTreeMap<String, Value>) {
        match value {
            Value::Object(map) => {
                map.into_iter().for_each(|(key, v)| flatten(v, format!("{at}/{key}"), into))
            }
            Value::Array(list) => {
                (0..).zip(list).for_each(|(index, v)| flatten(v, format!("{at}/{index}"), into))
            }
            leaf => drop(into.insert(at, leaf)),
        }
    }
    let bare = Analysis { model: None, provenance: Default::default(), ..analysis.clone() };
    let text =
        bare.to_json().replace(MARK, "").replace("mine.toml", model.split('+').next().unwrap());
    let mut parts = BTreeMap::new();
    flatten(serde_json::from_str(&text).unwrap(), String::new(), &mut parts);
    parts
}

/// The names of a report's files, with the numbers in each that is a table. Its letters may differ,
/// since `mu_max` is set as μ with a subscript.
fn report(analysis: &Analysis) -> BTreeMap<String, Vec<String>> {
    let number = Regex::new(r"\b\d+\.\d+").unwrap();
    let entry = |(name, bytes): (String, Vec<u8>)| {
        let text = if name.ends_with(".csv") { str::from_utf8(&bytes).unwrap() } else { "" };
        (name.replace(MARK, ""), number.find_iter(text).map(|n| n.as_str().to_owned()).collect())
    };
    Report::new(analysis).files().unwrap().into_iter().map(entry).collect()
}

/// Runs an analysis under both sets of names, and returns the names of the report's files.
#[track_caller]
fn same(name: &str, model: &str, analyse: impl Fn(&Study) -> Result<Analysis, Error>) -> String {
    let built_in = analyse(&example(name).with_model(model)).unwrap();
    let own = analyse(&renamed(name, model)).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(own.to_json().contains(MARK));
    let (expected, found) = (parts(&built_in, model), parts(&own, model));
    for (pointer, value) in &expected {
        assert_eq!(found.get(pointer), Some(value), "{name}: {pointer}");
    }
    assert_eq!(found.len(), expected.len(), "{name}");
    let files = report(&own);
    assert_eq!(files, report(&built_in), "{name}");
    Vec::from_iter(files.into_keys()).join(" ")
}

#[test]
fn growth_models_get_their_classical_column_and_the_table_of_runs() {
    for model in ["haldane", "monod+lag", "contois"] {
        let files = same("phenol", model, quick_fit);
        assert!(files.contains("tables/table-3.csv"), "{files}");
        same("phenol", model, classic);
    }
}

#[test]
fn steady_reactors_get_their_lines_and_their_removal() {
    for (study, model) in [
        ("hybrid-sbr", "stover-kincannon"),
        ("hybrid-sbr/grau.toml", "grau"),
        ("hybrid-sbr/first-order.toml", "first-order-removal"),
    ] {
        let files = same(study, model, quick_fit);
        assert!(files.contains("removal"), "{files}");
        same(study, model, classic);
    }
    same("fluidised-bed", "fluidised-bed", quick_fit);
}

#[test]
fn uptake_models_get_their_fill_and_their_held_out_runs() {
    same("sbr-fill", "haldane-uptake", quick_fit);
    same("mixture", "mixture", quick_fit);
    let files = same("uptake-4np", "haldane-uptake", quick_fit);
    assert!(files.contains("tests"), "{files}");
}

#[test]
fn respirometry_gets_its_oxidation_curve_and_its_uptake_rates() {
    let files = same("ph2mo", "ph2mo", quick_fit);
    assert!(files.contains("y-os-against-s-0"), "{files}");
    same("ph2mo-oxygen-log", "ph2mo+probe-lag", quick_fit);
    same("respirometry", "ph2mo", |study| oxygen_uptake(study, &Default::default()));
}

#[test]
fn a_bead_reactor_gets_its_profiles_and_its_feed_stages() {
    let mut options = SimulateOptions::default();
    options.times = vec!["0:50:5".parse().unwrap()];
    let simulated = |study: &Study| Ok(simulate(study, &options, &Progress::default())?.analysis);
    let files = same("bead-reactor/loading.toml", "bead-reactor", simulated);
    assert!(files.contains("loading") && files.contains("bead"), "{files}");
}

#[test]
fn a_design_is_the_same() {
    let mut options = DesignOptions::default();
    (options.runs, options.samples) = (Some(1), Some(6));
    same("phenol", "haldane", |study| Ok(design(study, &options, &Progress::default())?.analysis));
}

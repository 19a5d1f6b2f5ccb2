//! The constants of each test on a single compound or a mixture, as Mosca Angelucci, Annesini and
//! Tomei (2013) print them in their Tables 2 to 4.

use batchfit_report::result::{Analysis, Cell, Estimate, Heading, Table};

use super::Subject;

/// The columns, of which a model has some. Rate constants are published per day.
const SINGLE: &[&str] = &["Ks", "KI", "S_peak", "k"];
const MIXTURE: &[&str] = &["k1", "k2", "KM1", "KM2", "I21", "I12"];
const RATE_CONSTANTS: [&str; 3] = ["k", "k1", "k2"];

pub fn add(subject: &Subject<'_>, analysis: &mut Analysis) {
    let per_run =
        |name: &str| analysis.parameters.iter().any(|e| e.name == name && e.run.is_some());
    let names = match (per_run("k"), per_run("k1") || per_run("k2")) {
        _ if subject.experiment.loaded.model.parameter_index("X").is_none() => return,
        (true, _) => SINGLE,
        (_, true) => MIXTURE,
        _ => return,
    };
    let all = analysis.parameters.iter().chain(&analysis.derived).chain(&analysis.fixed);
    let all: Vec<Estimate> =
        all.filter(|e| names.contains(&e.name.as_str())).map(per_day).collect();
    let columns: Vec<&Estimate> =
        names.iter().filter_map(|name| all.iter().find(|e| e.name == *name)).collect();
    let row = |run: &String| {
        let cell = |column: &&Estimate| {
            let mut own = all.iter().filter(|e| e.name == column.name);
            match own.find(|e| e.run.as_ref().is_none_or(|own| own == run)) {
                Some(given) if given.determined && given.estimate.is_none() => "∞".into(),
                found => found.map_or(Cell::Empty, Cell::from),
            }
        };
        [run.as_str().into()].into_iter().chain(columns.iter().map(cell)).collect()
    };
    let heading = |column: &&Estimate| {
        Heading::new(if column.name == "S_peak" { "C*" } else { &column.name }, column.unit.clone())
    };
    let meaning = match names {
        SINGLE => "C* is the concentration at which removal is fastest.",
        _ => {
            "A constant that has only a lower limit is not determined: the data allow it to be infinite."
        }
    };
    let table = Table {
        id: "tests".to_owned(),
        title: "Constants of each test, with rates per day".to_owned(),
        columns: [Heading::new("Test", None)]
            .into_iter()
            .chain(columns.iter().map(heading))
            .collect(),
        rows: subject.experiment.fitted_runs().iter().map(|run| row(&run.name)).collect(),
        note: (names == SINGLE || all.iter().any(|e| !e.determined)).then(|| meaning.to_owned()),
    };
    analysis.tables.insert(0, table);
}

fn per_day(estimate: &Estimate) -> Estimate {
    let is_rate = RATE_CONSTANTS.contains(&estimate.name.as_str());
    let mut units = ["mg/(mg·d)", "mmol/(g·d)"].into_iter().filter(|_| is_rate);
    units.find_map(|unit| estimate.in_unit(Some(unit))).unwrap_or_else(|| estimate.clone())
}

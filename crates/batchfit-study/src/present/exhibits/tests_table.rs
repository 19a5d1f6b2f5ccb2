//! The constants of each test on a single compound or a mixture, as Mosca Angelucci, Annesini and
//! Tomei (2013) print them in their Tables 2 to 4.

use batchfit_ode::Role;
use batchfit_report::result::{Cell, Estimate, Heading, Table};

use crate::fit::{FitResult, Fitted};
use crate::present::{headings, row, table};

/// The columns, of which a model has some.
const SINGLE: &[Role] = &[Role::HalfSaturation, Role::Inhibition, Role::Peak, Role::TopRate];
const MIXTURE: &[Role] = &[Role::TopRate, Role::Interaction];

/// `None` unless each run has its own top rate, and the biomass is constant.
pub fn of(result: &FitResult<'_>) -> Option<Table> {
    let Fitted { loaded, experiment, .. } = result.fitted;
    let (file, fixed) = (loaded.model.file(), experiment.fixed());
    let rates = file.names(Role::TopRate);
    loaded.model.parameter_index(loaded.role(Role::Biomass)?)?;
    result.parameters.iter().find(|one| one.run.is_some() && rates.contains(&one.name))?;
    let roles = if rates.len() == 1 { SINGLE } else { MIXTURE };
    let names = || roles.iter().flat_map(|&role| file.names(role));
    let per_day = |one: &Estimate| {
        let mut units =
            ["mg/(mg·d)", "mmol/(g·d)"].into_iter().filter(|_| rates.contains(&one.name));
        units.find_map(|unit| one.in_unit(Some(unit))).unwrap_or_else(|| one.clone())
    };
    let all = result.parameters.iter().chain(&result.derived).chain(&fixed);
    let all = Vec::from_iter(all.filter(|one| names().any(|name| *name == one.name)).map(per_day));
    let shown = Vec::from_iter(names().filter_map(|name| all.iter().find(|one| one.name == *name)));
    let rows = experiment.fitted_runs().iter().map(|run| {
        let cell = |column: &&Estimate| {
            let mut own = all.iter().filter(|one| one.name == column.name);
            match own.find(|one| one.run.as_ref().is_none_or(|own| *own == run.name)) {
                Some(given) if given.determined && given.estimate.is_none() => "∞".into(),
                found => found.map_or(Cell::Empty, Cell::from),
            }
        };
        row![&*run.name; shown.iter().map(cell)]
    });
    let is_peak = |one: &&Estimate| loaded.role(Role::Peak) == Some(&one.name);
    let heading = |one: &&Estimate| {
        Heading::new(if is_peak(one) { "C*" } else { &one.name }, one.unit.clone())
    };
    let note = if shown.iter().any(is_peak) {
        "C* is the concentration at which removal is fastest."
    } else if all.iter().any(|one| !one.determined) {
        "A constant that has only a lower limit is not determined: the data allow it to be infinite."
    } else {
        ""
    };
    let columns = [headings(&["Test"]), shown.iter().map(heading).collect()].concat();
    Some(table("tests", "Constants of each test, with rates per day", columns, rows, note))
}

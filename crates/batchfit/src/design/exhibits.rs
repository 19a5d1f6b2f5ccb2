//! The tables of a plan.

use batchfit_estimate::design::Run;
use batchfit_report::result::{
    Analysis, Cell, Design, Estimate, Forecast, Heading, Outlook, PlannedRun, Table,
};

use super::tidy::rounded;
use super::{ADDITIONS, Planning, figures, sheet};
use crate::study::is_toml;
use crate::wording::{list, number, quantity};

impl Planning<'_> {
    pub fn exhibit(
        &self,
        runs: &[Run],
        planned: &[PlannedRun],
        design: &Design,
        analysis: &mut Analysis,
    ) {
        analysis.tables = vec![
            self.plan_table(planned),
            self.outlook_table(design),
            self.additions_table(design),
        ];
        if self.loaded().model.file().inputs.len() < 2 {
            analysis.figures = self.courses(runs, planned);
        }
        analysis.figures.push(figures::widths(&design.constants));
    }

    fn heading(&self, name: &str) -> Heading {
        Heading::new(name, self.unit(name))
    }

    fn plan_table(&self, runs: &[PlannedRun]) -> Table {
        let mut columns = vec![Heading::new("Run", None)];
        columns.extend(
            runs[0].conditions.keys().chain(runs[0].inputs.keys()).map(|name| self.heading(name)),
        );
        columns.push(Heading::new("Samples", None));
        let mut rows = Vec::new();
        for run in runs {
            let condition = |(name, value): (&String, &Option<f64>)| {
                value.map_or_else(|| self.as_before(name).into(), Cell::from)
            };
            let start = Vec::from_iter(
                std::iter::once(run.name.as_str().into())
                    .chain(run.conditions.iter().map(condition)),
            );
            let Some(first) = run.inputs.values().next() else {
                rows.push(
                    [
                        start,
                        vec![(run.times.len() as f64).into(), self.schedule(&run.times).into()],
                    ]
                    .concat(),
                );
                continue;
            };
            let sets = Vec::from_iter(
                (0..first.len()).map(|i| Vec::from_iter(run.inputs.values().map(|all| all[i]))),
            );
            for same in sets.chunk_by(|a, b| a == b) {
                let values = same[0].iter().copied().chain([same.len() as f64]).map(Cell::from);
                rows.push(start.iter().cloned().chain(values).collect());
            }
        }
        if runs[0].inputs.is_empty() {
            let by_clock = self.sampling.calendar.is_some() && self.sampling.every.is_none();
            columns.push(Heading::new("Times", self.unit("time").filter(|_| !by_clock)));
        }
        let note = Some(format!("Measure {} in every sample.", list(&self.signals)));
        Table { id: "plan".to_owned(), title: "The runs to do".to_owned(), columns, rows, note }
    }

    fn schedule(&self, times: &[f64]) -> String {
        match (self.sampling.every, self.sampling.calendar) {
            (Some(every), _) => {
                format!("every {} up to {}", number(every), number(times[times.len() - 1]))
            }
            (None, None) => {
                Vec::from_iter(times.iter().map(|&time| rounded(time, 5).to_string())).join(", ")
            }
            (None, Some(calendar)) => {
                let labels = Vec::from_iter(times.iter().map(|&time| calendar.label(time)));
                let days = labels.chunk_by(|a, b| a.0 == b.0).map(|day| {
                    let clocks = Vec::from_iter(day.iter().map(|label| label.1.to_string()));
                    format!("{} at {}", day[0].0, clocks.join(", "))
                });
                Vec::from_iter(days).join("; ")
            }
        }
    }

    fn outlook_table(&self, design: &Design) -> Table {
        let percent = |width: f64| format!("±{} %", rounded(100.0 * width, 2));
        let expected = |forecast: &Forecast| match (forecast.half_width, forecast.chance) {
            (None, _) => "not determined".to_owned(),
            (Some(width), 0.95..) => percent(width),
            (Some(width), chance) => format!("{} ({:.0} % chance)", percent(width), 100.0 * chance),
        };
        let estimates = self
            .unknowns
            .iter()
            .filter_map(|one| Some(&self.basis.known[*one.free.first()?].estimate));
        let row = |(one, estimate): (&Outlook, &Estimate)| {
            let now = match (one.half_width, estimate.lower, estimate.upper) {
                (Some(width), ..) => percent(width),
                _ if !self.basis.has_data() => "no data".to_owned(),
                (None, Some(lower), None) if !one.per_run => format!("> {}", number(lower)),
                (None, None, Some(upper)) if !one.per_run => format!("< {}", number(upper)),
                _ => "not determined".to_owned(),
            };
            let name =
                if one.per_run { format!("{} of a run", one.name) } else { one.name.clone() };
            let value = quantity(one.assumed, one.unit.as_deref());
            let is_guess = self.basis.has_data() && one.half_width.is_none();
            let value = match (is_guess, one.planned.half_width) {
                (false, _) => value,
                (true, Some(_)) => format!("if {value}"),
                (true, None) => "unknown".to_owned(),
            };
            [name, value, now, expected(&one.planned), expected(&one.even)].map(Cell::from).into()
        };
        let mut note =
            "The even plan has as many runs and samples, with evenly spaced doses and times."
                .to_owned();
        if design.constants.iter().any(|one| {
            [&one.planned, &one.even].iter().any(|f| f.half_width.is_some() && f.chance < 0.95)
        }) {
            note += " A chance is that of getting both limits.";
        }
        if design.constants.iter().any(|one| !one.wanted) {
            let wanted =
                design.constants.iter().filter(|one| one.wanted).map(|one| one.name.as_str());
            note += &format!(" The plan is made for {}.", list(&Vec::from_iter(wanted)));
        }
        Table {
            id: "expected-intervals".to_owned(),
            title: "95 % intervals, now and as expected".to_owned(),
            columns: ["Constant", "Value", "Now", "This plan", "Even plan"]
                .map(|label| Heading::new(label, None))
                .into(),
            rows: design.constants.iter().zip(estimates).map(row).collect(),
            note: Some(note),
        }
    }

    fn additions_table(&self, design: &Design) -> Table {
        let study = &self.loaded().study;
        let name = study.path.file_name().unwrap_or_default().to_string_lossy();
        let heading = if is_toml(&study.path) {
            format!("add to the end of {name}")
        } else {
            format!("save as study.toml beside {name}")
        };
        let lines = design.study_additions.lines().filter(|line| !line.is_empty());
        let stated = if design.study_additions.contains("\n[runs.") {
            " Where a run was set up with other values, write those; leave out the lines of a run that has no readings yet."
        } else {
            ""
        };
        Table {
            id: "study-additions".to_owned(),
            title: format!("To fit the new runs: {heading}"),
            columns: vec![Heading::new("Lines", None)],
            rows: lines.map(|line| vec![line.into()]).collect(),
            note: Some(format!(
                "Copy the bench sheet {} from the results folder to the folder of {name}, and fill it in. Correct the rows of samples that were not taken as planned, and leave missed ones empty. These lines are also in {ADDITIONS}.{stated}",
                sheet::file_name(study)
            )),
        }
    }
}

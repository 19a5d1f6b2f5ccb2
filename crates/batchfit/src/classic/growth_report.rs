//! The classical estimates of a batch study as a result, with the windows shown.

use batchfit_estimate::classical::{Line, growth_against_use};
use batchfit_report::result::{Analysis, Axis, Cell, Figure, Heading, Mark, Panel, Series, Table};

use super::growth::{Growth, Run};
use crate::failure::Failure;
use crate::fitting::{read_references, references, warning};
use crate::wording::list;

const POOR_R_SQUARED: f64 = 0.8;

impl Growth<'_> {
    pub(super) fn analysis(&self) -> Result<Analysis, Failure> {
        let mut analysis = self.loaded.analysis("classic");
        let published = read_references(self.loaded, &mut analysis)?;
        let (table, (constants, law)) = (self.per_run(&["mu", "Y", "b"]), self.constants());
        if table.values.is_empty() {
            return Err(Failure::NoResult(format!(
                "{}: no run has two positive biomass readings to draw a line through",
                self.loaded.study.path.display()
            )));
        }
        analysis.parameters = constants.into_iter().chain(table.values.iter().cloned()).collect();
        analysis.verdict = "These are the classical estimates. They take each run's growth rate to hold at its starting concentration, and leave decay out of mu and Y, so they are biased; `batchfit fit` shows them beside the global fit.".to_owned();
        analysis.methods = vec![
            "For each run, mu was the slope of ln X during exponential growth, Y the slope of X against the substrate used, and b minus the slope of ln X after depletion (Lin and Cheng 2020).".to_owned(),
            "The intervals of the mean Y and b are from the scatter between runs.".to_owned(),
        ];
        match law {
            Ok(law) => {
                let equation = law
                    .model
                    .as_ref()
                    .and_then(|model| model.equations.first())
                    .cloned()
                    .unwrap_or_default();
                analysis.methods.push(format!("{equation} was fitted to mu against the starting concentration by least squares, with profile intervals."));
                analysis
                    .warnings
                    .extend(law.warnings.into_iter().filter(|warning| warning.code != "outlier"));
                analysis.rate_curves.extend(law.curves.into_iter().map(|curve| {
                    batchfit_report::result::RateCurve {
                        title: "Growth rate against starting concentration".to_owned(),
                        x: Axis { label: "S_0".to_owned(), ..curve.x },
                        y: Axis { label: "mu".to_owned(), ..curve.y },
                        model: curve.model,
                        classical: self.rates(),
                    }
                }));
                analysis.derived = law.derived;
                if let Some(model) = &mut analysis.model {
                    model.equations = vec![equation];
                }
            }
            Err(reason) => analysis
                .warnings
                .push(warning("too-few-runs", format!("The rate law was not fitted: {reason}."))),
        }
        for (index, (name, phase)) in
            [("mu", "growth"), ("Y", "consumption"), ("b", "decline")].into_iter().enumerate()
        {
            let without: Vec<&str> = self
                .runs
                .iter()
                .filter(|run| run.lines[index].is_none())
                .map(|run| run.name.as_str())
                .collect();
            let negative = table.values.iter().filter(|value| {
                value.name == name && value.estimate.is_some_and(|value| value < 0.0)
            });
            let negative: Vec<&str> = negative.filter_map(|value| value.run.as_deref()).collect();
            if !without.is_empty() {
                let message = format!(
                    "No {name} for {}: too few readings lie in a {phase} window. One can be set under [classic].",
                    list(&without)
                );
                analysis.warnings.push(warning("no-window", message));
            }
            // A decline is slight beside the scatter, so its R² is low even when all is well.
            let is_poor = |run: &&Run| {
                name != "b" && run.lines[index].is_some_and(|line| line.r_squared < POOR_R_SQUARED)
            };
            let poor: Vec<_> = self.runs.iter().filter(is_poor).map(|run| &run.name).collect();
            if !poor.is_empty() {
                analysis.warnings.push(warning("poor-regression", format!("The line that gives {name} has an R² below {POOR_R_SQUARED} in {}. Look for a stray reading in the {phase} window of the plot.", list(&poor))));
            }
            if !negative.is_empty() {
                analysis.warnings.push(warning("unphysical", format!("{name} is negative in {}, which cannot be. Look at the {phase} window in the plot.", list(&negative))));
            }
        }
        analysis.per_run = Some(table);
        analysis.references = references(published, &analysis);
        analysis.tables.push(self.window_table());
        analysis.figures = self.figures();
        Ok(analysis)
    }

    fn window_table(&self) -> Table {
        let time = self.loaded.units.role("time").label();
        let phases = ["Growth", "Consumption", "Decline"].into_iter();
        let columns = phases.flat_map(|phase| {
            [
                Heading::new(format!("{phase} from"), time.clone()),
                Heading::new("to", time.clone()),
                Heading::new("R²", None),
            ]
        });
        let row = |run: &Run| {
            let phases = [run.windows.growth, run.windows.consumption, run.windows.decline]
                .into_iter()
                .zip(run.lines);
            let cells = phases.flat_map(|(window, line)| {
                [
                    window.map(|span| span[0]),
                    window.map(|span| span[1]),
                    line.map(|line| line.r_squared),
                ]
            });
            std::iter::once(run.name.as_str().into()).chain(cells.map(Cell::from)).collect()
        };
        Table {
            id: "windows".to_owned(),
            title: "Windows of the regressions".to_owned(),
            columns: std::iter::once(Heading::new("Run", None)).chain(columns).collect(),
            rows: self.runs.iter().map(row).collect(),
            note: Some(
                "To set one, add to the study, for example: [classic] F1.growth = [2, 10]."
                    .to_owned(),
            ),
        }
    }

    fn figures(&self) -> Vec<Figure> {
        let axis = |label: &str, role: &str| Axis::new(label, self.loaded.units.role(role).label());
        let inside = |window: Option<[f64; 2]>, time: f64| {
            window.is_some_and(|[from, to]| (from..=to).contains(&time))
        };
        let phases = |run: &Run| {
            let positive = || run.biomass.iter().copied().filter(|reading| reading.1 > 0.0);
            let unused = positive().filter(|reading| {
                !inside(run.windows.growth, reading.0) && !inside(run.windows.decline, reading.0)
            });
            let mut series = vec![Series::new("not used", Mark::Unused, unused)];
            for (group, (label, window, line)) in [
                ("growth", run.windows.growth, run.lines[0]),
                ("decline", run.windows.decline, run.lines[2]),
            ]
            .into_iter()
            .enumerate()
            {
                let points: Vec<_> =
                    positive().filter(|reading| inside(window, reading.0)).collect();
                series.extend(regression(label, group, &points, line, f64::exp));
            }
            Panel {
                title: run.name.clone(),
                x: axis("time", "time"),
                y: Axis { log: true, ..axis("X", "X") },
                series,
            }
        };
        let yields = |run: &Run| {
            let points = growth_against_use(&run.substrate, &run.biomass, run.windows.consumption?);
            Some(Panel {
                title: run.name.clone(),
                x: axis("S used", "S"),
                y: axis("X", "X"),
                series: regression("", 0, &points, run.lines[1], |y| y).to_vec(),
            })
        };
        let figures = [
            Figure::new(
                "windows",
                "Growth and decline windows",
                "The slopes are mu and −b. Each line should follow a straight stretch of its points.",
                self.runs.iter().map(phases).collect(),
            ),
            Figure::new(
                "yield",
                "Biomass against substrate used",
                "The slope is Y.",
                self.runs.iter().filter_map(yields).collect(),
            ),
        ];
        figures.into_iter().filter(|figure| !figure.panels.is_empty()).collect()
    }
}

/// Points with their line, which `shown` turns into the scale of the points.
fn regression(
    label: &str,
    group: usize,
    points: &[(f64, f64)],
    line: Option<Line>,
    shown: fn(f64) -> f64,
) -> [Series; 2] {
    let ends = [f64::min, f64::max].map(|pick| points.iter().map(|point| point.0).reduce(pick));
    let drawn =
        ends.into_iter().filter_map(|x| Some((x?, shown(line?.intercept + line?.slope * x?))));
    [Series::new(label, Mark::Points, points.iter().copied()), Series::new("", Mark::Line, drawn)]
        .map(|series| Series { group, ..series })
}

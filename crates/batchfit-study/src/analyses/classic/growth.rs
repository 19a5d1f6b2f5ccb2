//! The method of Lin and Cheng (2020): each run's growth rate, yield and decay from regressions.

use batchfit_estimate::classical::{Line, Windows, growth_against_use, logarithms};
use batchfit_estimate::statistics::{error_of_mean, mean, student_quantile};
use batchfit_ingest::Factor;
use batchfit_ode::{Classical, Model, Role};
use batchfit_report::result::{Estimate, PerRun};

use indexmap::IndexSet;

use super::from_line;
use crate::error::Result;
use crate::estimates::{described, exact};
use crate::study::{Dose, LoadedStudy};
use crate::warning::{Warning, WarningKind};
use crate::wording::list;

/// Below this R², a stray reading or a wrong window is likelier than scatter.
const POOR_R_SQUARED: f64 = 0.8;
/// A stated window is widened by this share, so that a converted time at its end stays inside.
const ROUND_OFF: f64 = 1e-9;

/// The constant that each line gives, its meaning, and the phase of a run that it goes through.
const LINES: [(Role, &str, &str); 3] = [
    (Role::Rate, "specific growth rate", "growth"),
    (Role::Yield, "growth yield", "consumption"),
    (Role::Decay, "decay coefficient", "decline"),
];

pub struct Run {
    pub name: String,
    pub substrate: Vec<(f64, f64)>,
    pub biomass: Vec<(f64, f64)>,
    pub dose: Option<f64>,
    /// If its dose is stated, the other conditions that it shares with its replicates.
    pub setting: Option<Vec<String>>,
    pub windows: Windows,
    /// One for each of [`LINES`].
    pub lines: [Option<Line>; 3],
}

pub struct Growth<'a> {
    pub loaded: &'a LoadedStudy,
    pub substrate: &'a str,
    pub biomass: &'a str,
    /// What the growth rate, the yield and the decay are called.
    pub names: [&'a str; 3],
    /// The greatest that each can be.
    limits: [f64; 3],
    pub runs: Vec<Run>,
}

/// What the growth rate, the yield and the decay are called. One that the model lacks takes its usual
/// name, unless that means something else here.
pub fn names(model: &Model) -> [(Role, &str); 3] {
    LINES.map(|(role, about, _)| {
        let usual = role.usual_name().filter(|name| model.formula(name).is_err());
        (role, model.file().role(role).or(usual).unwrap_or(about))
    })
}

impl<'a> Growth<'a> {
    /// `None` unless the model asks for this method, and the runs are batches with biomass readings.
    pub fn of(loaded: &'a LoadedStudy) -> Result<Option<Self>> {
        let LoadedStudy { study, dataset, model, .. } = loaded;
        let measured =
            loaded.role(Role::Biomass).filter(|name| loaded.signal_index(name).is_some());
        let (Some(Classical::Growth {}), Some(substrate), Some(biomass)) =
            (&model.file().classical, loaded.role(Role::Substrate), measured)
        else {
            return Ok(None);
        };
        if let Some(name) = study.file.classic.keys().find(|name| !dataset.runs.contains(name)) {
            return Err(study.unknown(&["classic", name], name, "run", &dataset.runs));
        }
        let mut readings = vec![[Vec::new(), Vec::new()]; dataset.runs.len()];
        // Substrate below its limit counts as half the limit, as by hand; such biomass has no logarithm.
        for one in loaded.readings(substrate) {
            let value = if one.below_limit { one.value / 2.0 } else { one.value };
            readings[one.run as usize][0].push((one.time, value));
        }
        for one in loaded.readings(biomass).filter(|one| !one.below_limit) {
            readings[one.run as usize][1].push((one.time, one.value));
        }
        loaded.left_out.iter().chain(&loaded.sterile).for_each(|&run| readings[run][1].clear());
        let names = names(model).map(|(_, name)| name);
        let runs = readings
            .into_iter()
            .zip(loaded.doses())
            .enumerate()
            .filter(|run| !run.1.0[1].is_empty());
        let runs = runs.map(|(run, (readings, dose))| Run::new(loaded, run, dose, readings));
        let stated = model.limits();
        let limits = names.map(|name| {
            stated.get(name).map_or(f64::INFINITY, |spec| loaded.limits(name, spec)[1])
        });
        Ok(Some(Self {
            loaded,
            substrate,
            biomass,
            names,
            limits,
            runs: runs.collect::<Result<_>>()?,
        }))
    }

    /// The growth rate, the yield and the decay of a run, as far as it has their lines. One that cannot be true
    /// is not determined.
    fn estimates(&self, run: &Run) -> [Option<Estimate>; 3] {
        let per_substrate = format!("{}/{}", self.biomass, self.substrate);
        let kinds = [(0, "1/time", 1.0), (1, &*per_substrate, 1.0), (2, "1/time", -1.0)];
        kinds.map(|(i, unit, sign)| {
            let unit = self.loaded.units.of(Some(unit)).label();
            let described = described(self.names[i], Some(&run.name), unit, Some(LINES[i].1));
            let estimate =
                from_line(described, &run.lines[i]?, sign * run.lines[i]?.slope, [0.0, 1.0]);
            let is_possible =
                estimate.estimate.is_some_and(|value| (0.0..=self.limits[i]).contains(&value));
            Some(Estimate { determined: estimate.determined && is_possible, ..estimate })
        })
    }

    /// Each run's dose, growth rate, yield and decay, in the order of the doses. Replicates have one `group` in
    /// their doses.
    pub fn per_run(&self) -> PerRun {
        let settings = IndexSet::<_>::from_iter(self.runs.iter().map(|run| &run.setting));
        let mut runs = Vec::from_iter(&self.runs);
        runs.sort_by(|a, b| {
            let [first, second] = [a, b].map(|run| (settings.get_index_of(&run.setting), run.dose));
            first.partial_cmp(&second).unwrap_or(std::cmp::Ordering::Equal)
        });
        let (name, unit) =
            (format!("{}_0", self.substrate), self.loaded.units.label(self.substrate));
        let dose = |run: &Run| Estimate {
            initial: true,
            group: run
                .setting
                .as_ref()
                .map(|own| if settings.len() > 1 { own.join(", ") } else { String::new() }),
            ..exact(described(&name, Some(&run.name), unit.clone(), None), run.dose)
        };
        let values = |run| self.estimates(run).into_iter().flatten();
        PerRun {
            method: "the classical regressions".to_owned(),
            conditions: runs.iter().copied().filter(|run| run.dose.is_some()).map(dose).collect(),
            values: runs.iter().copied().flat_map(values).collect(),
        }
    }

    /// (dose, growth rate) for each run that has both; none if more than the dose sets the rate.
    pub fn rates(&self) -> Vec<(f64, f64)> {
        let has_conditions =
            self.loaded.model.parameters().iter().any(|one| one.spec.condition.is_some());
        self.runs
            .iter()
            .filter(|run| !has_conditions && !self.loaded.study.file.hold_out.contains(&run.name))
            .filter_map(|run| Some((run.dose?, run.lines[0]?.slope)))
            .collect()
    }

    /// The mean yield and decay of the runs.
    pub fn means(&self) -> Vec<Estimate> {
        let all = Vec::from_iter(self.runs.iter().map(|run| self.estimates(run)));
        [1, 2].into_iter().filter_map(|i| mean_of(all.iter().flat_map(|run| &run[i]))).collect()
    }

    /// Names the runs whose lines are missing, poor or impossible.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for (i, (name, (role, _, phase))) in self.names.iter().zip(LINES).enumerate() {
            let runs = |is_faulty: &dyn Fn(Option<Line>) -> bool| {
                let faulty = self.runs.iter().filter(|run| is_faulty(run.lines[i]));
                Some(list(faulty.map(|run| &run.name))).filter(|names| !names.is_empty())
            };
            let sign = if role == Role::Decay { -1.0 } else { 1.0 };
            warnings.extend(runs(&|line| line.is_none()).map(|runs| WarningKind::NoWindow.saying(format!(
                "No {name} for {runs}: too few readings lie in a {phase} window. One can be set under [classic]."
            ))));
            // A decline is slight beside the scatter, so its R² is low even when all is well.
            let is_poor = |line: Line| role != Role::Decay && line.r_squared < POOR_R_SQUARED;
            warnings.extend(runs(&|line| line.is_some_and(is_poor)).map(|runs| WarningKind::PoorRegression.saying(format!(
                "The line that gives {name} has an R² below {POOR_R_SQUARED} in {runs}. Look for a stray reading in the {phase} window of the plot."
            ))));
            warnings.extend(runs(&|line| line.is_some_and(|line| sign * line.slope < 0.0)).map(|runs| WarningKind::Unphysical.saying(format!(
                "{name} is negative in {runs}, which cannot be. Look at the {phase} window in the plot."
            ))));
        }
        warnings
    }
}

/// The (time, value) pairs of the substrate and of the biomass.
type Readings = [Vec<(f64, f64)>; 2];

impl Run {
    fn new(
        loaded: &LoadedStudy,
        run: usize,
        dose: Option<Dose>,
        mut both: Readings,
    ) -> Result<Self> {
        let name = &loaded.dataset.runs[run];
        for readings in &mut both {
            readings.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        }
        let [substrate, biomass] = both;
        let windows = windows(loaded, name, Windows::find(&substrate, &biomass))?;
        let of_logarithms =
            |window: Option<[f64; 2]>| Line::through(&logarithms(&biomass, window?));
        let of_use = |window| Line::through(&growth_against_use(&substrate, &biomass, window));
        let of_use = windows.consumption.and_then(of_use);
        let lines = [of_logarithms(windows.growth), of_use, of_logarithms(windows.decline)];
        let conditions =
            loaded.dataset.flasks.get(run).into_iter().flat_map(|flask| &flask.conditions);
        let setting =
            conditions.filter(|one| one.factor < Factor::Dose).map(|one| one.text.clone());
        let setting = dose.filter(|dose| dose.is_stated).map(|_| setting.collect());
        Ok(Self {
            name: name.to_owned(),
            dose: dose.map(|dose| dose.value),
            setting,
            substrate,
            biomass,
            windows,
            lines,
        })
    }
}

fn windows(loaded: &LoadedStudy, run: &str, mut found: Windows) -> Result<Windows> {
    let Some(stated) = loaded.study.file.classic.get(run) else { return Ok(found) };
    let slots = [
        ("growth", &stated.growth, &mut found.growth),
        ("consumption", &stated.consumption, &mut found.consumption),
        ("decline", &stated.decline, &mut found.decline),
    ];
    for (key, stated, slot) in slots {
        let Some([from, to]) = stated else { continue };
        let keys = ["classic", run, key];
        let (from, to) = (loaded.working_time(&keys, from)?, loaded.working_time(&keys, to)?);
        if from >= to {
            return Err(loaded.study.error(&keys, "a window is [from, to], with from before to"));
        }
        *slot = Some([from * (1.0 - ROUND_OFF), to * (1.0 + ROUND_OFF)]);
    }
    Ok(found)
}

/// The mean of the runs, with the interval from their scatter.
fn mean_of<'a>(per_run: impl Iterator<Item = &'a Estimate>) -> Option<Estimate> {
    let usable = Vec::from_iter(per_run.filter(|value| value.determined));
    let first = Estimate { run: None, ..(*usable.first()?).clone() };
    let values = Vec::from_iter(usable.iter().filter_map(|value| value.estimate));
    if values.len() == 1 {
        return Some(first);
    }
    let std_error = Some(error_of_mean(&values)).filter(|&error| error > 0.0);
    let (quantile, mean) = (student_quantile(0.975, values.len() as f64 - 1.0), mean(values));
    let [lower, upper] = [-1.0, 1.0].map(|sign| Some(mean + sign * quantile * std_error?));
    Some(Estimate { estimate: Some(mean), std_error, lower, upper, ..first })
}

//! The method of Lin and Cheng (2020): mu, Y and b of each run from regressions, then the rate law
//! fitted to mu against the dose.

use batchfit_estimate::classical::{Line, Windows, growth_against_use, logarithms};
use batchfit_estimate::statistics::student_quantile;
use batchfit_ingest::{Column, Condition, Dataset, Observation};
use batchfit_ode::Value;
use batchfit_report::result::{Analysis, Estimate, PerRun};

use super::from_line;
use crate::failure::Failure;
use crate::fitting::{FitSettings, pose};
use crate::progress::Progress;
use crate::study::Loaded;
use crate::study::file::{NoiseModel, Short, StudyFile};

/// The rate law has few constants and no equations to integrate, so a few starts find its optimum.
const STARTS: u32 = 8;

pub struct Run {
    pub name: String,
    pub substrate: Vec<(f64, f64)>,
    pub biomass: Vec<(f64, f64)>,
    pub dose: Option<f64>,
    pub windows: Windows,
    /// The lines behind mu, Y and b.
    pub lines: [Option<Line>; 3],
}

pub struct Growth<'a> {
    pub loaded: &'a Loaded,
    pub runs: Vec<Run>,
}

impl<'a> Growth<'a> {
    pub fn applies(loaded: &Loaded) -> bool {
        let file = loaded.model.file();
        let batch = file.states.len() == 2
            && file.states.contains_key("S")
            && file.sphere.is_none()
            && loaded.study.file.fill.is_none();
        batch
            && loaded.model.parameter_index("Y").is_some()
            && loaded.dataset.signals.iter().any(|signal| signal.name == "X")
    }

    pub fn of(loaded: &'a Loaded) -> Result<Self, Failure> {
        let Loaded { study, dataset, .. } = loaded;
        if let Some(name) = study.file.classic.keys().find(|name| !dataset.runs.contains(name)) {
            return Err(study.unknown(
                &["classic", name],
                name,
                "run",
                dataset.runs.iter().map(String::as_str),
            ));
        }
        let mut readings = vec![[Vec::new(), Vec::new()]; dataset.runs.len()];
        for observation in &dataset.observations {
            let slot = ["S", "X"]
                .iter()
                .position(|name| dataset.signals[observation.signal as usize].name == *name);
            // Substrate below its limit counts as half the limit, as by hand; such biomass has no logarithm.
            let value = observation.value * if observation.below_limit { 0.5 } else { 1.0 };
            if let Some(slot) = slot.filter(|&slot| slot == 0 || !observation.below_limit) {
                readings[observation.run as usize][slot].push((observation.time, value));
            }
        }
        let mut runs = Vec::new();
        for (name, mut both) in dataset.runs.iter().zip(readings).filter(|run| !run.1[1].is_empty())
        {
            both.iter_mut().for_each(|readings| {
                readings.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))
            });
            let [substrate, biomass] = both;
            let windows = windows(loaded, name, Windows::find(&substrate, &biomass))?;
            let of_logarithms =
                |window: Option<[f64; 2]>| Line::through(&logarithms(&biomass, window?));
            let of_use = windows.consumption.and_then(|window| {
                Line::through(&growth_against_use(&substrate, &biomass, window))
            });
            let lines = [of_logarithms(windows.growth), of_use, of_logarithms(windows.decline)];
            runs.push(Run {
                name: name.clone(),
                dose: dose(loaded, name, &substrate),
                substrate,
                biomass,
                windows,
                lines,
            });
        }
        Ok(Self { loaded, runs })
    }

    fn label(&self, unit: &str) -> Option<String> {
        self.loaded.units.of(Some(unit)).ok()?.label()
    }

    /// The doses, and those of mu, Y and b that `names` lists.
    pub fn per_run(&self, names: &[&str]) -> PerRun {
        let kinds = [
            ("mu", "1/time", 1.0, "specific growth rate"),
            ("Y", "X/S", 1.0, "growth yield"),
            ("b", "1/time", -1.0, "decay coefficient"),
        ];
        let (units, dose_unit) = (kinds.map(|kind| self.label(kind.1)), self.label("S"));
        let mut table =
            PerRun { method: "the classical regressions".to_owned(), ..PerRun::default() };
        for run in &self.runs {
            let dose = Estimate {
                name: "S_0".to_owned(),
                unit: dose_unit.clone(),
                estimate: run.dose,
                determined: true,
                initial: true,
                ..Estimate::default()
            };
            table
                .conditions
                .extend(run.dose.map(|_| Estimate { run: Some(run.name.clone()), ..dose }));
            for (((name, _, sign, about), unit), line) in kinds
                .iter()
                .zip(&units)
                .zip(&run.lines)
                .filter(|entry| names.contains(&entry.0.0.0))
            {
                let estimate = line.map(|line| {
                    from_line(name, unit.clone(), &line, sign * line.slope, [0.0, 1.0])
                });
                table.values.extend(estimate.map(|estimate| Estimate {
                    run: Some(run.name.clone()),
                    about: Some((*about).to_owned()),
                    ..estimate
                }));
            }
        }
        table
    }

    /// (dose, mu) for each run that has both.
    pub fn rates(&self) -> Vec<(f64, f64)> {
        self.runs.iter().filter_map(|run| Some((run.dose?, run.lines[0]?.slope))).collect()
    }

    /// The constants of the rate law and the means of Y and b; and the fit of the rate law, or why there is none.
    pub fn constants(&self) -> (Vec<Estimate>, Result<Analysis, String>) {
        let law = self.fit_rate_law();
        let mut constants = law.as_ref().map(|law| law.parameters.clone()).unwrap_or_default();
        constants
            .extend(["Y", "b"].into_iter().filter_map(|name| mean(&self.per_run(&[name]).values)));
        (constants, law)
    }

    fn fit_rate_law(&self) -> Result<Analysis, String> {
        let (loaded, rates) = (self.loaded, self.rates());
        let law =
            loaded.study.model_name().unwrap_or_default().split('+').next().unwrap_or_default();
        let name = if batchfit_ode::Model::builtin(&format!("{law}-rate"))
            .is_ok_and(|model| model.file().inputs.len() == 1)
        {
            law
        } else {
            "haldane"
        };
        let origin = loaded
            .dataset
            .observations
            .first()
            .map(|observation| observation.origin)
            .ok_or("there are no readings")?;
        let column = |name: &str, unit: &str| Column {
            name: name.to_owned(),
            unit: loaded.units.of(Some(unit)).ok().and_then(|of| of.unit),
            compound: None,
        };
        let dataset = Dataset {
            runs: vec!["all".to_owned()],
            signals: vec![column("rate", "1/time")],
            inputs: vec![column("S", "S")],
            conditions: rates
                .iter()
                .map(|rate| Condition { run: 0, values: vec![rate.0], origin })
                .collect(),
            observations: (rates.iter().zip(0..))
                .map(|(rate, row)| Observation {
                    run: 0,
                    signal: 0,
                    time: 0.0,
                    value: rate.1,
                    below_limit: false,
                    condition: Some(row),
                    origin,
                })
                .collect(),
            files: loaded.dataset.files.clone(),
            ..Dataset::default()
        };
        let mut study = loaded.study.with_model(&format!("{name}-rate"));
        study.file = StudyFile {
            noise: [("rate".to_owned(), Short::Plain(NoiseModel::Constant))].into(),
            ..StudyFile::default()
        };
        let rate_study = study.with_dataset(dataset).map_err(|failure| failure.to_string())?;
        let constants = rate_study.model.parameters().len();
        if rates.len() <= constants {
            return Err(format!(
                "its {constants} constants need at least {} runs with a dose and a growth phase",
                constants + 1
            ));
        }
        let (settings, progress) =
            (FitSettings { starts: Some(STARTS), ..FitSettings::default() }, Progress::hidden());
        let mut analysis =
            Analysis { model: Some(rate_study.model_summary()), ..Analysis::default() };
        let described = pose(&rate_study).and_then(|posed| {
            posed.fit(&settings, &progress)?.describe(&settings, &progress, &mut analysis)
        });
        described.map(|()| analysis).map_err(|failure| failure.to_string())
    }
}

/// The stated S_0, or the mean of the first substrate readings.
fn dose(loaded: &Loaded, run: &str, substrate: &[(f64, f64)]) -> Option<f64> {
    let file = &loaded.study.file;
    let setting =
        file.runs.get(run).and_then(|own| own.get("S_0")).or_else(|| file.parameters.get("S_0"));
    let stated = setting.and_then(|setting| {
        loaded
            .working_value(&[], loaded.model.parameter_index("S_0")?, &setting.table().value?)
            .ok()
    });
    let first = substrate.chunk_by(|a, b| a.0 == b.0).next();
    stated.or_else(|| {
        first.map(|first| first.iter().map(|reading| reading.1).sum::<f64>() / first.len() as f64)
    })
}

fn windows(loaded: &Loaded, run: &str, mut found: Windows) -> Result<Windows, Failure> {
    let Some(stated) = loaded.study.file.classic.get(run) else { return Ok(found) };
    let slots = [
        ("growth", &stated.growth, &mut found.growth),
        ("consumption", &stated.consumption, &mut found.consumption),
        ("decline", &stated.decline, &mut found.decline),
    ];
    for (key, stated, slot) in slots {
        let Some([from, to]): &Option<[Value; 2]> = stated else { continue };
        let keys = ["classic", run, key];
        let (from, to) = (loaded.working_time(&keys, from)?, loaded.working_time(&keys, to)?);
        if from >= to {
            return Err(loaded.study.error(&keys, "a window is [from, to], with from before to"));
        }
        *slot = Some([from * (1.0 - 1e-9), to * (1.0 + 1e-9)]);
    }
    Ok(found)
}

/// The mean of the runs, with the interval from their scatter.
fn mean(per_run: &[Estimate]) -> Option<Estimate> {
    let values: Vec<f64> = per_run
        .iter()
        .filter(|value| value.determined)
        .filter_map(|value| value.estimate)
        .collect();
    let first = Estimate { run: None, ..per_run.iter().find(|value| value.determined)?.clone() };
    if values.len() == 1 {
        return Some(first);
    }
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let error =
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt();
    let limit =
        |sign: f64| (error > 0.0).then(|| mean + sign * student_quantile(0.975, n - 1.0) * error);
    Some(Estimate {
        estimate: Some(mean),
        std_error: (error > 0.0).then_some(error),
        lower: limit(-1.0),
        upper: limit(1.0),
        ..first
    })
}

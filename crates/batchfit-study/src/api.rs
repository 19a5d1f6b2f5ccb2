//! What can be asked of a study. Each function is the steps of one analysis, in order.

use batchfit_ode::Classical;
use batchfit_report::result::Analysis;

use crate::analyses::choice::{self, Choice};
use crate::analyses::classic::growth::Growth;
use crate::analyses::classic::{line, rate_law};
use crate::analyses::design::{self, DesignOptions, PlannedStudy};
use crate::analyses::literature::Literature;
use crate::analyses::oxygen::transfer::{self, TransferOptions};
use crate::analyses::oxygen::uptake::{self, UptakeOptions};
use crate::analyses::oxygen::{OxygenLog, closed};
use crate::analyses::readings::{self, CalibrateOptions};
use crate::analyses::simulate::{self, FixedStudy, SimulateOptions};
use crate::analyses::{compare, per_run, stalled};
use crate::error::{Result, refuse};
use crate::files::stored::Stored;
use crate::fit::{self, FitOptions, Fitted};
use crate::petab;
use crate::present::{self, Outcome};
use crate::problem::{FitProblem, Starts};
use crate::progress::Progress;
use crate::scaffold::proposal::{self, complete, mapped};
use crate::study::{LoadedStudy, Study};

/// What was read and what would be fitted, without fitting.
pub fn check(study: &Study) -> Result<Analysis> {
    let study = &*complete(study)?;
    check_loaded(study.load()?)
}

pub(crate) fn check_loaded(loaded: LoadedStudy) -> Result<Analysis> {
    let loaded = in_own_groups(loaded)?;
    let literature = Literature::read(&loaded)?;
    let problem = FitProblem::new(&loaded, &Progress::default())?;
    Ok(present::readings::check(&problem, fit::count_readings(&problem)?, literature))
}

fn in_own_groups(loaded: LoadedStudy) -> Result<LoadedStudy> {
    let Some(by) = loaded.study.file.by.clone() else { return Ok(loaded) };
    loaded.check_condition(&["by"], &by)?;
    compare::in_groups(loaded, &by)
}

/// The constants of the study's model with their intervals, and all that its report needs. A fit that
/// did not converge is a result too: its `search` and its verdict say so.
pub fn fit(study: &Study, options: &FitOptions, progress: &Progress) -> Result<Analysis> {
    fit_prepared("fit", study, in_own_groups, options, progress)
}

/// A fit in which each group of runs that the condition `by` names has its own constants, and which of them
/// differ.
pub fn compare_groups(
    study: &Study,
    by: &str,
    options: &FitOptions,
    progress: &Progress,
) -> Result<Analysis> {
    fit_prepared("compare", study, |loaded| compare::in_groups(loaded, by), options, progress)
}

/// The study with the model and the runs to fit. `prepare` applies to each model that it may have.
fn decided(
    study: &Study,
    prepare: impl Fn(LoadedStudy) -> Result<LoadedStudy>,
    options: &FitOptions,
    progress: &Progress,
) -> Result<(LoadedStudy, Option<Choice>)> {
    let study = mapped(study)?;
    let all = if study.is_automatic() { choice::usable(&study)? } else { vec![study.load()?] };
    let all = all
        .into_iter()
        .map(|loaded| Ok(stalled::held_out(prepare(loaded)?)))
        .collect::<Result<Vec<_>>>()?;
    let (mut families, idle): (Vec<_>, Vec<_>) = all.into_iter().unzip();
    if !study.is_automatic() {
        return Ok((
            stalled::settle(families.remove(0), &idle[0], &Starts::default(), options, progress)?,
            None,
        ));
    }
    let (loaded, choice) = choice::choose(families, options, progress)?;
    let loaded = stalled::settle(prepare(loaded)?, &idle[0], &choice.starts, options, progress)?;
    Ok((loaded, Some(choice)))
}

/// The study with the model that a fit would have.
fn with_chosen_model(study: &Study, options: &FitOptions, progress: &Progress) -> Result<Study> {
    let study = mapped(study)?;
    if !study.is_automatic() {
        return Ok(study.into_owned());
    }
    Ok(study.choosing(decided(&study, Ok, options, progress)?.0.study.model_label()))
}

fn fit_prepared(
    command: &str,
    study: &Study,
    prepare: impl Fn(LoadedStudy) -> Result<LoadedStudy>,
    options: &FitOptions,
    progress: &Progress,
) -> Result<Analysis> {
    let (loaded, choice) = &decided(study, prepare, options, progress)?;
    let literature = Literature::read(loaded)?;
    let mut problem = FitProblem::new(loaded, progress)?;
    choice.iter().for_each(|choice| _ = problem.start_from(&choice.starts, false));
    let examined = || {
        let fitted = Fitted::search(&problem, options)?;
        fitted.examine_with(|fitted, found| {
            choice.iter().try_for_each(|choice| choice::widen(fitted, found, choice))
        })
    };
    let (result, classical) = rayon::join(examined, || per_run::classical(loaded, progress));
    let mut result = result?;
    let lacking = if choice.is_none() { choice::lacking(&result) } else { Vec::new() };
    result.warnings.extend(lacking);
    let per_run = progress.unless_cancelled(per_run::beside(&result, classical?))?;
    present::fit::analysis(command, result, per_run, literature, choice.as_ref())
}

/// The textbook estimates, by the method that the model file names.
pub fn classic(study: &Study) -> Result<Analysis> {
    let study = &*complete(study)?;
    let loaded = study.load()?;
    if let Some(Classical::Line(spec)) = &loaded.model.file().classical {
        return Ok(present::line::analysis(&loaded, spec, line::fit(&loaded, spec)?));
    }
    let Some(growth) = Growth::of(&loaded)? else {
        loaded.model.misfits().first().cloned().map_or(Ok(()), Err)?;
        return Err(study.error(&["model"], "the classical method needs a batch growth model, such as haldane, with biomass readings X; or first-order-removal, stover-kincannon or grau. Use `batchfit fit` for this study."));
    };
    let literature = Literature::read(&loaded)?;
    if growth.runs.iter().all(|run| run.lines == [None; 3]) {
        let problem = "no run has two positive biomass readings to draw a line through";
        return Err(study.no_result(problem));
    }
    Ok(present::growth::analysis(&growth, rate_law::fit(&growth, &Progress::default()), literature))
}

/// The study's model and some others, fitted to the same readings and ranked.
pub fn compare(
    study: &Study,
    models: &[impl AsRef<str>],
    options: &FitOptions,
    progress: &Progress,
) -> Result<Analysis> {
    let mut models = Vec::from_iter(models.iter().map(|name| name.as_ref().to_owned()));
    let loaded = match proposal::tables_of(study) {
        None => compare::load_alike(&*complete(study)?, &models)?,
        Some(tables) => {
            models.iter_mut().for_each(|name| *name = proposal::in_form(name, &tables));
            // The model that suits the columns takes part only if the comparison needs it.
            let first = models.first().filter(|_| study.model_name().is_none() && models.len() > 1);
            let study = first.into_iter().fold(study.clone(), |study, name| study.with_model(name));
            compare::load_alike(&*complete(&proposal::with_tables(&study, &tables)?)?, &models)?
        }
    };
    let loaded = loaded.into_iter().map(in_own_groups).collect::<Result<Vec<_>>>()?;
    let problems =
        loaded.iter().map(|one| FitProblem::new(one, progress)).collect::<Result<Vec<_>>>()?;
    let fits = problems.iter().map(|problem| fit::fit(problem, options)).collect::<Result<_>>()?;
    let (comparison, mut fits) = compare::rank(fits);
    let lacking = choice::lacking(&fits[0]);
    fits[0].warnings.extend(lacking);
    progress.unless_cancelled(Ok(present::compare::analysis(&loaded, comparison, &fits)))
}

/// The model's signals at the study's values, or at those of an earlier result.
pub fn simulate(study: &Study, options: &SimulateOptions, progress: &Progress) -> Result<Outcome> {
    let study = &*complete(study)?;
    let stored = options.from.as_deref().map(Stored::read).transpose()?;
    let earlier = stored.as_ref().map(|stored| &stored.analysis);
    let fixed = FixedStudy::new(study, earlier)?;
    let loaded = fixed.study.load_conditions()?;
    let simulation =
        progress.unless_cancelled(simulate::simulate(&loaded, options, earlier, progress))?;
    let table = options.as_table.then(|| present::simulate::as_table(&loaded, &simulation));
    let files = Vec::from_iter(table.map(|table| ("simulated.csv".to_owned(), table)));
    let source = Vec::from_iter(stored.and_then(|stored| study.input(&stored.path)));
    Ok(Outcome { analysis: present::simulate::analysis(fixed, simulation, source)?, files })
}

/// The runs that would narrow the intervals most. Its files are a bench sheet and the lines that make
/// the study read it.
pub fn design(study: &Study, options: &DesignOptions, progress: &Progress) -> Result<Outcome> {
    let study = &with_chosen_model(study, &FitOptions::default(), progress)?;
    let grouped = study.file.by.as_ref().map(|_| in_own_groups(study.load()?)).transpose()?;
    let study = grouped.as_ref().map_or(study, |loaded| &loaded.study);
    let study = PlannedStudy::new(study, options)?;
    let plan = progress.unless_cancelled(design::plan(&study, options, progress))?;
    Ok(present::design::outcome(&study, plan, options))
}

/// A fit, with the files of its problem in PEtab. The first is the one to open in another tool.
pub fn export_petab(study: &Study, options: &FitOptions, progress: &Progress) -> Result<Outcome> {
    let study = with_chosen_model(study, options, progress)?;
    petab::export(FitProblem::new(&in_own_groups(study.load()?)?, progress)?, options)
}

/// The readings after calibration and unit conversion. The study needs no model.
pub fn ingest(study: &Study) -> Result<Analysis> {
    let study = &*proposal::for_listing(study)?;
    if study.model_name().is_some() {
        let loaded =
            if study.chosen.is_some() { study.load()? } else { complete(study)?.load()? };
        return Ok(present::readings::ingest(
            &loaded.study,
            &loaded.dataset,
            loaded.model.is_timed(),
        ));
    }
    let (dataset, timed) = readings::without_model(study)?;
    Ok(present::readings::ingest(study, &dataset, timed))
}

/// The study's calibrations, fitted and checked. For [`Study::of_standards`], its file says what to
/// paste into a study.
pub fn calibrate(study: &Study, options: &CalibrateOptions) -> Result<Outcome> {
    Ok(present::calibration::outcome(study, readings::calibrate(study, options)?))
}

/// kLa from the re-aeration curve of each run.
pub fn oxygen_transfer(study: &Study, options: &TransferOptions) -> Result<Analysis> {
    let log = OxygenLog::read(study, false)?;
    Ok(present::oxygen::transfer::analysis(study, &log, transfer::fit(study, &log, options)?))
}

/// The oxygen uptake rate of each run, and the oxygen consumed.
pub fn oxygen_uptake(study: &Study, options: &UptakeOptions) -> Result<Analysis> {
    if options.kla.as_ref().is_some_and(|kla| kla.unit.is_none()) {
        refuse!("--kla needs a unit, as in --kla \"30 1/h\"");
    }
    let log = OxygenLog::read(study, !options.closed)?;
    if options.closed {
        let falls = closed::slopes(&log, options)?;
        return Ok(present::oxygen::closed::analysis(study, &log, falls));
    }
    Ok(present::oxygen::uptake::analysis(study, &log, &uptake::of_runs(study, &log, options)?))
}

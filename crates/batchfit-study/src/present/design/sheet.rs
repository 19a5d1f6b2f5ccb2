//! The bench sheet, and the lines that make the study read it.

use batchfit_estimate::design::Run;
use batchfit_report::result::PlannedRun;
use batchfit_units::Quantity;
use indexmap::IndexSet;

use super::as_before;
use crate::analyses::design::{NewSource, Planning, Trust};
use crate::problem::Treatment;
use crate::study::Study;
use crate::wording::{delimited, list, rounded, titled, toml_key, toml_string};

/// The keys of a calibrated signal that mean the same on another sheet.
const PORTABLE: &str = "column blank dilution calibration compound molar_mass cod limit unit";

/// A file name that the study does not use yet.
pub fn file_name(study: &Study) -> String {
    let is_unused =
        |name: &String| !study.file.data.iter().any(|data| data.file.ends_with(name.as_str()));
    let numbered = (2..).map(|number| format!("plan-{number}.csv"));
    std::iter::once("plan.csv".to_owned()).chain(numbered).find(is_unused).unwrap_or_default()
}

/// How the study last read a signal through a calibration, and the columns for that. Such a signal is
/// written down as the instrument gives it, here too.
fn raw_signal(study: &Study, signal: &str) -> Option<(toml::Table, Vec<String>)> {
    let file: toml::Table =
        crate::files::backslashes::as_slashes(study.text.as_ref()?).parse().ok()?;
    let mut tables = file.get("data")?.as_array()?.iter().rev();
    let mut spec = tables.find_map(|data| data.get("signals")?.get(signal)?.as_table())?.clone();
    if let Some(first) = spec.get("column")?.get(0).cloned() {
        spec.insert("column".to_owned(), first);
    }
    let mut columns = vec![spec.get("column")?.as_str()?.to_owned()];
    for source in ["blank", "dilution"].into_iter().filter_map(|key| spec.get(key)) {
        match source {
            toml::Value::String(name) if Quantity::parse(name).is_err() => {
                columns.push(name.clone())
            }
            toml::Value::Array(_) | toml::Value::Table(_) => return None,
            _ => {}
        }
    }
    let is_plain = |name: &String| name.starts_with(char::is_alphabetic);
    let is_portable = spec.keys().all(|key| PORTABLE.split(' ').any(|portable| portable == key));
    (spec.contains_key("calibration") && is_portable && columns.iter().all(is_plain))
        .then_some((spec, columns))
}

/// The conditions of a run in words: `S_0 = 2000 mg/L and X_0 = 5 mg/L`.
fn instructions(planning: &Planning<'_>, run: &PlannedRun) -> String {
    let one = |(name, value): (&String, &Option<f64>)| match (value, planning.unit(name)) {
        (Some(value), Some(unit)) => format!("{name} = {value} {unit}"),
        (Some(value), None) => format!("{name} = {value}"),
        (None, _) => format!("{name} {}", as_before(planning, name)),
    };
    list(run.conditions.iter().map(one))
}

pub fn sheet(planning: &Planning<'_>, runs: &[PlannedRun]) -> Vec<u8> {
    let loaded = planning.loaded;
    let heading = |name: &str| titled(name, planning.unit(name));
    let columns = |signal: &&str| {
        raw_signal(&loaded.study, signal).map_or(vec![heading(signal)], |raw| raw.1)
    };
    let readings = IndexSet::<String>::from_iter(planning.signals.iter().flat_map(columns));
    let mut header = vec!["run".to_owned()];
    header.extend(planning.setup.groups.keys().cloned());
    header.extend(loaded.model.is_timed().then(|| heading("time")));
    header.extend(loaded.model.file().inputs.iter().map(|name| heading(name)));
    header.extend(readings.iter().cloned().chain(["notes".to_owned()]));
    // The mark makes Excel read a unit such as µg/L as it is written.
    let mark = if header.iter().all(|text| text.is_ascii()) { "" } else { "\u{feff}" };
    let mut rows = vec![header];
    for run in runs {
        let places =
            Vec::from_iter(run.inputs.values().chain(run.inputs.is_empty().then_some(&run.times)));
        for sample in 0..places[0].len() {
            let due = planning.sampling.calendar.map(|calendar| calendar.label(run.times[sample]));
            let mut notes =
                Vec::from_iter(due.map(|(day, clock)| format!("Due {day} at {clock}.")));
            let starts = sample == 0 && !run.conditions.is_empty();
            notes.extend(starts.then(|| format!("Start with {}.", instructions(planning, run))));
            let mut row = vec![run.name.clone()];
            row.extend(planning.setup.groups.values().cloned());
            row.extend(places.iter().map(|column| column[sample].to_string()));
            row.resize(rows[0].len() - 1, String::new());
            row.push(notes.join(" "));
            rows.push(row);
        }
    }
    [mark.as_bytes(), &delimited(rows, b',')].concat()
}

/// `loosened` are the entries of `[parameters]` that must replace the present ones.
pub fn study_additions(
    planning: &Planning<'_>,
    runs: &[Run],
    planned: &[PlannedRun],
    loosened: &[String],
) -> String {
    let study = &planning.loaded.study;
    let mut lines = Vec::new();
    if study.text.is_none() {
        let [model, table] = [study.model_label(), &study.file.data[0].file].map(toml_string);
        lines.push(format!("format = 1\nmodel = {model}\n\n[[data]]\nfile = {table}\n"));
    }
    if !loosened.is_empty() {
        lines.push(
            "# First change these entries of [parameters], so that they are fitted:".to_owned(),
        );
        lines.extend(loosened.iter().map(|entry| format!("#   {entry}")));
    }
    if !planning.knowledge.has_data() && !study.file.runs.is_empty() {
        let names = list(study.file.runs.keys().map(|name| name.escape_debug()));
        lines.push(format!("# Remove {names} from [runs], for lack of readings."));
    }
    lines.push(format!("[[data]]\nfile = {}", toml_string(&file_name(study))));
    for signal in &planning.signals {
        let raw = raw_signal(study, signal).map(|raw| toml::Value::Table(raw.0));
        lines.extend(raw.map(|spec| format!("signals.{} = {spec}", toml_key(signal))));
    }
    for (run, planned) in runs.iter().zip(planned) {
        let entries = (0..planning.setup.sources.len())
            .filter_map(|p| entry(planning, p, run, &planned.name));
        let entries = Vec::from_iter(entries).join("\n");
        lines
            .extend((!entries.is_empty()).then(|| format!("\n[runs.{}]\n{entries}", planned.name)));
    }
    lines.join("\n") + "\n"
}

/// The entry of `[runs]` that a parameter needs, unless `[parameters]` treats it as planned.
fn entry(planning: &Planning<'_>, parameter: usize, run: &Run, run_name: &str) -> Option<String> {
    let (experiment, loaded) = (&planning.knowledge.experiment, planning.loaded);
    let name = &loaded.parameter(parameter).name;
    let general = experiment.settings.treatment(loaded, parameter, run_name);
    let is_fitted = matches!(general, Treatment::Free { per_run: true, bounds } if !bounds.within);
    let written = |value: f64| match planning.unit(name).filter(|_| value.is_finite()) {
        Some(unit) => toml_string(&format!("{value} {unit}")),
        None => value.to_string(),
    };
    let setting = match planning.setup.sources[parameter] {
        NewSource::Like(_) if !is_fitted => "{ per_run = true }".to_owned(),
        NewSource::Set(index) => {
            match (planning.setup.conditions[index].trust, run.conditions[index]) {
                (Trust::Stated, value) | (_, value @ 0.0) => {
                    let is_stated =
                        matches!(general, Treatment::Fixed { value: all, .. } if all == value);
                    (!is_stated).then(|| written(value))?
                }
                (Trust::Within(share), value) => {
                    let percent = rounded(100.0 * share, 6);
                    format!("{{ value = {}, within = \"{percent}%\" }}", written(value))
                }
                (Trust::Fitted, value) => {
                    let is_read = loaded.parameter(parameter).state.as_deref();
                    let is_read = is_read.is_some_and(|state| planning.signals.contains(&state));
                    let is_limited =
                        matches!(general, Treatment::Free { bounds, .. } if bounds.start.is_some());
                    (!is_fitted || !is_read || is_limited)
                        .then(|| format!("{{ start = {} }}", written(value)))?
                }
            }
        }
        _ => return None,
    };
    Some(format!("{} = {setting}", toml_key(name)))
}

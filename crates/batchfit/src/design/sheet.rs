//! The bench sheet, and the lines that make the study read it.

use batchfit_estimate::design::Run;
use batchfit_report::result::PlannedRun;
use batchfit_units::Quantity;
use indexmap::IndexSet;

use super::Planning;
use super::setup::{Role, Trust};
use super::tidy::rounded;
use crate::experiment::Treatment;
use crate::study::{Study, is_toml, read_text};
use crate::wording::list;

/// The keys of a calibrated signal that mean the same on another sheet.
const PORTABLE: [&str; 9] = [
    "column",
    "blank",
    "dilution",
    "calibration",
    "compound",
    "molar_mass",
    "cod",
    "limit",
    "unit",
];

/// A name as a TOML key.
pub fn key(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { name.to_owned() } else { quoted(name) }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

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
        read_text(Some(&study.path).filter(|path| is_toml(path))?).ok()?.parse().ok()?;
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
    let is_portable = spec.keys().all(|key| PORTABLE.contains(&key.as_str()));
    (spec.contains_key("calibration") && is_portable && columns.iter().all(is_plain))
        .then_some((spec, columns))
}

impl Planning<'_> {
    /// The conditions of a run in words: `S_0 = 2000 mg/L and X_0 = 5 mg/L`.
    fn instructions(&self, run: &PlannedRun) -> String {
        let one = |(name, value): (&String, &Option<f64>)| match (value, self.unit(name)) {
            (Some(value), Some(unit)) => format!("{name} = {value} {unit}"),
            (Some(value), None) => format!("{name} = {value}"),
            (None, _) => format!("{name} {}", self.as_before(name)),
        };
        list(&Vec::from_iter(run.conditions.iter().map(one)))
    }

    pub fn sheet(&self, runs: &[PlannedRun]) -> Result<Vec<u8>, csv::Error> {
        let loaded = self.basis.experiment.loaded;
        let heading =
            |name: &str| self.unit(name).map_or(name.to_owned(), |unit| format!("{name} ({unit})"));
        let columns = |signal: &&str| {
            raw_signal(&loaded.study, signal).map_or(vec![heading(signal)], |raw| raw.1)
        };
        let readings = IndexSet::<String>::from_iter(self.signals.iter().flat_map(columns));
        let mut header = vec!["run".to_owned()];
        header.extend(loaded.model.is_timed().then(|| heading("time")));
        header.extend(loaded.model.file().inputs.iter().map(|name| heading(name)));
        header.extend(readings.iter().cloned().chain(["notes".to_owned()]));
        // The mark makes Excel read a unit such as µg/L as it is written.
        let mark = if header.iter().all(|text| text.is_ascii()) { "" } else { "\u{feff}" };
        let mut writer = csv::Writer::from_writer(mark.as_bytes().to_vec());
        writer.write_record(&header)?;
        for run in runs {
            let places = Vec::from_iter(
                run.inputs.values().chain(run.inputs.is_empty().then_some(&run.times)),
            );
            for sample in 0..places[0].len() {
                let due = self.sampling.calendar.map(|calendar| calendar.label(run.times[sample]));
                let mut notes =
                    Vec::from_iter(due.map(|(day, clock)| format!("Due {day} at {clock}.")));
                let starts = sample == 0 && !run.conditions.is_empty();
                notes.extend(starts.then(|| format!("Start with {}.", self.instructions(run))));
                let mut row = vec![run.name.clone()];
                row.extend(places.iter().map(|column| column[sample].to_string()));
                row.resize(header.len() - 1, String::new());
                writer.write_record(row.into_iter().chain([notes.join(" ")]))?;
            }
        }
        writer.into_inner().map_err(|error| error.into_error().into())
    }

    /// `loosened` are the entries of `[parameters]` that must replace the present ones.
    pub fn study_additions(
        &self,
        runs: &[Run],
        planned: &[PlannedRun],
        loosened: &[String],
    ) -> String {
        let study = &self.basis.experiment.loaded.study;
        let mut lines = Vec::new();
        if !is_toml(&study.path) {
            let (model, table) = (study.model_name().unwrap_or_default(), &study.file.data[0].file);
            lines.push(format!(
                "format = 1\nmodel = {}\n\n[[data]]\nfile = {}\n",
                quoted(model),
                quoted(table)
            ));
        }
        if !loosened.is_empty() {
            lines.push(
                "# First change these entries of [parameters], so that they are fitted:".to_owned(),
            );
            lines.extend(loosened.iter().map(|entry| format!("#   {entry}")));
        }
        if !self.basis.has_data() && !study.file.runs.is_empty() {
            let names =
                Vec::from_iter(study.file.runs.keys().map(|name| name.escape_debug().to_string()));
            lines.push(format!("# Remove {} from [runs], for lack of readings.", list(&names)));
        }
        lines.push(format!("[[data]]\nfile = {}", quoted(&file_name(study))));
        for signal in &self.signals {
            let raw = raw_signal(study, signal).map(|raw| toml::Value::Table(raw.0));
            lines.extend(raw.map(|spec| format!("signals.{} = {spec}", key(signal))));
        }
        for (run, planned) in runs.iter().zip(planned) {
            let entries =
                (0..self.setup.roles.len()).filter_map(|p| self.entry(p, run, &planned.name));
            let entries = Vec::from_iter(entries).join("\n");
            lines.extend(
                (!entries.is_empty()).then(|| format!("\n[runs.{}]\n{entries}", planned.name)),
            );
        }
        lines.join("\n") + "\n"
    }

    /// The entry of `[runs]` that a parameter needs, unless `[parameters]` treats it as planned.
    fn entry(&self, parameter: usize, run: &Run, run_name: &str) -> Option<String> {
        let (experiment, loaded) = (&self.basis.experiment, self.basis.experiment.loaded);
        let name = &loaded.model.parameters()[parameter].name;
        let general = experiment.settings.treatment(loaded, parameter, run_name);
        let is_fitted =
            matches!(general, Treatment::Free { per_run: true, freedom } if !freedom.within);
        let written = |value: f64| match self.unit(name).filter(|_| value.is_finite()) {
            Some(unit) => quoted(&format!("{value} {unit}")),
            None => value.to_string(),
        };
        let setting = match self.setup.roles[parameter] {
            Role::Like(_) if !is_fitted => "{ per_run = true }".to_owned(),
            Role::Set(index) => match (self.setup.conditions[index].trust, run.conditions[index]) {
                (Trust::Stated, value) | (_, value @ 0.0) => {
                    let is_stated =
                        matches!(general, Treatment::Fixed { value: all, .. } if all == value);
                    (!is_stated).then(|| written(value))?
                }
                (Trust::Within(share), value) => {
                    format!(
                        "{{ value = {}, within = \"{}%\" }}",
                        written(value),
                        rounded(100.0 * share, 6)
                    )
                }
                (Trust::Fitted, value) => {
                    let is_read = loaded.model.parameters()[parameter].state.as_deref();
                    let is_read = is_read.is_some_and(|state| self.signals.contains(&state));
                    let is_limited = matches!(general, Treatment::Free { freedom, .. } if freedom.start.is_some());
                    (!is_fitted || !is_read || is_limited)
                        .then(|| format!("{{ start = {} }}", written(value)))?
                }
            },
            _ => return None,
        };
        Some(format!("{} = {setting}", key(name)))
    }
}

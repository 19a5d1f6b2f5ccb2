//! How to read a table or a workbook that has no study. `init` writes this down, and every other command
//! acts on it.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::path::Path;

use batchfit_ingest::{CalibrationSpec, DataSpec, Description, Factor, Measure, survey};
use batchfit_ode::{Builtin, Model, Role, builtin_models};
use indexmap::IndexMap;

use super::columns::{self, Mapping, is_timed};
use super::standards;
use crate::analyses::choice::usable;
use crate::error::{Error, Result};
use crate::study::{AUTO, Study};
use crate::warning::WarningKind;
use crate::wording::{list, titled, toml_key, toml_string};

pub struct Proposal<'a> {
    pub mappings: Vec<Mapping<'a>>,
    /// For each kind of raw readings, the standards that the file has for it, if it has just one set.
    pub calibrations: IndexMap<&'static str, Option<CalibrationSpec>>,
}

impl<'a> Proposal<'a> {
    pub fn new(folder: &Path, file: &DataSpec, tables: &'a [Description], model: &Model) -> Self {
        let (mut mappings, mut calibrations) = (columns::map(tables, model), IndexMap::new());
        for mapping in &mut mappings {
            let Some(kind) = mapping.raw() else { continue };
            let (mut found, name) =
                (standards::find(folder, file, tables, kind), standards::name(kind));
            // An optical density is in proportion to the biomass, so only the yield needs its calibration.
            if found.is_empty() && kind == Measure::OpticalDensity {
                found.push(CalibrationSpec::default());
                let stated = tables[0].biomass_per_od.as_ref();
                found[0].slope = Some(stated.map_or(1.0, |biomass| biomass.value));
                found[0].unit = stated.and_then(|biomass| Some(biomass.unit.as_ref()?.to_string()));
            }
            let stated = mapping.source.and_then(|source| source.0.standard_curve.as_ref());
            if let Some(([slope, intercept], unit)) = stated.filter(|_| found.is_empty()) {
                found.push(CalibrationSpec::default());
                (found[0].slope, found[0].intercept) =
                    (Some(slope.recip()), Some(-intercept / slope));
                found[0].unit = Some(unit.to_string());
            }
            mapping.keys.push(("calibration", toml_string(name)));
            calibrations.insert(name, found.pop().filter(|_| found.is_empty()));
        }
        Self { mappings, calibrations }
    }

    /// The columns that hold an earlier form of what is read.
    pub fn ignored(&self) -> Vec<&'a str> {
        Vec::from_iter(indexmap::IndexSet::<_>::from_iter(
            self.mappings.iter().flat_map(|mapping| mapping.superseded.clone()),
        ))
    }
}

impl Mapping<'_> {
    /// Its entry in a study, as TOML.
    pub fn entry(&self) -> String {
        Vec::from_iter(self.keys.iter().map(|(key, value)| format!("{key} = {value}"))).join(", ")
    }

    pub fn question(&self) -> Option<String> {
        let (rivals, label) = (
            list(self.rivals.iter().map(|header| toml_string(header))),
            titled(&self.name, self.about.as_ref()),
        );
        self.rivals.first().map(|_| format!("Which of {rivals} holds {label}?"))
    }
}

/// The first model that uses the most columns and lacks the fewest. Many models read the same signals in
/// time, so there only the usual ones are tried.
pub fn suitable_model(tables: &[Description]) -> String {
    let has_times = tables.iter().any(is_timed);
    let score = |Builtin { name, .. }: &Builtin| {
        let model = Model::builtin(name).ok().filter(|model| model.is_timed() == has_times)?;
        let mappings = columns::map(tables, &model);
        let (found, lacking): (Vec<_>, Vec<_>) =
            mappings.iter().partition(|m| m.is_found() || !m.rivals.is_empty());
        let is_usable = found.iter().any(|m| !m.is_input) && lacking.iter().all(|m| !m.is_input);
        // Beside samples of the substrate, dissolved oxygen only shows that a flask had air.
        let has = |role| found.iter().any(|m| model.file().role(role) == Some(&m.name));
        let used = found.len() - usize::from(has(Role::Substrate) && has(Role::Oxygen));
        let named =
            found.iter().filter(|m| m.source.is_some_and(|source| source.1.is_called(&m.name)));
        let is_named = used == found.len() && named.count() == used;
        let mut aliases = model.signals().flat_map(|signal| &signal.1.aliases);
        let has_alias = aliases.any(|alias| {
            found.iter().any(|m| m.source.is_some_and(|source| source.1.is_called(alias)))
        });
        is_usable.then_some((Reverse(used), !is_named, lacking.len(), !has_alias))
    };
    let all = builtin_models();
    let scored =
        all.iter().filter(|one| one.usual || !has_times).filter_map(|one| Some((score(one)?, one)));
    scored.min_by_key(|entry| entry.0).map_or(&all[0], |entry| entry.1).name.clone()
}

/// A rate law's name stands for its form without time, where the tables give rates and no times.
pub fn in_form(name: &str, tables: &[Description]) -> String {
    let rate = format!("{name}-rate");
    let suits = |model: Model| columns::map(tables, &model).iter().all(Mapping::is_found);
    if !tables.iter().any(is_timed) && Model::builtin(&rate).is_ok_and(suits) {
        rate
    } else {
        name.to_owned()
    }
}

/// The tables of a study that is no more than a file. Whatever is wrong with that is told when it is read.
pub fn tables_of(study: &Study) -> Option<Vec<Description>> {
    let [file] = &study.file.data[..] else { return None };
    (study.text.is_none() && file.signals.is_empty() && study.chosen.is_none())
        .then(|| survey(study.folder(), file).ok())?
}

/// The study itself; or for a bare table, the study that `init` would write for it.
pub fn mapped(study: &Study) -> Result<Cow<'_, Study>> {
    match (tables_of(study), &study.file.data[..]) {
        (Some(tables), _) => with_tables(study, &tables).map(Cow::Owned),
        // Without a model it would never be read, and the fault would seem to be the lack of one.
        (None, [file]) if study.text.is_none() && study.model_name().is_none() => {
            Ok(survey(study.folder(), file).map(|_| Cow::Borrowed(study))?)
        }
        _ => Ok(Cow::Borrowed(study)),
    }
}

/// The same, with the usual model for its readings in place of `auto`.
pub fn complete(study: &Study) -> Result<Cow<'_, Study>> {
    let study = mapped(study)?;
    if !study.is_automatic() {
        return Ok(study);
    }
    Ok(Cow::Owned(study.choosing(usable(&study)?[0].study.model_label())))
}

/// The same for a listing of the readings. A single plain table without doses or replicates needs no model for
/// that, and then all its columns are listed.
pub fn for_listing(study: &Study) -> Result<Cow<'_, Study>> {
    let is_plain = |tables: &Vec<Description>| {
        let has_conditions = |table: &Description| {
            is_timed(table)
                && table
                    .columns
                    .iter()
                    .any(|one| matches!(one.factor, Some(Factor::Dose | Factor::Replicate)))
        };
        study.model_name().is_none()
            && tables.len() == 1
            && !tables[0].is_rewritten
            && !has_conditions(&tables[0])
    };
    let Some(tables) = tables_of(study).filter(|tables| !tables.is_empty() && !is_plain(tables))
    else {
        return Ok(Cow::Borrowed(study));
    };
    match with_tables(study, &tables) {
        Ok(whole) if study.model_name().is_some() || !whole.file.data[0].signals.is_empty() => {
            Ok(Cow::Owned(whole))
        }
        Err(error) if study.model_name().is_some() => Err(error),
        _ => Ok(Cow::Borrowed(study)),
    }
}

pub fn with_tables(study: &Study, tables: &[Description]) -> Result<Study> {
    let mut study = study.clone();
    match study.other_model.as_mut().filter(|name| *name != AUTO) {
        Some(name) => *name = in_form(name, tables),
        None => {
            (study.file.model, study.chosen) = (Some(AUTO.to_owned()), Some(suitable_model(tables)))
        }
    }
    let proposal = Proposal::new(study.folder(), &study.file.data[0], tables, &study.model()?);
    let init = format!("Write a study with `batchfit init {}`", study.path.display());
    for mapping in &proposal.mappings {
        if let Some(question) = mapping.question() {
            let line = format!(
                "signals.{} = {{ column = {} }}",
                toml_key(&mapping.name),
                toml_string(mapping.rivals[0])
            );
            return Err(
                study.error(&[], format!("{question} {init}, and say which in it, as {line}"))
            );
        }
        let Some((_, column)) = mapping.source else { continue };
        let (header, name) = (toml_string(&column.header), mapping.raw().map(standards::name));
        if let Some(name) = name {
            let spec = proposal.calibrations[name].clone().ok_or_else(|| study.error(&[], format!(
                "{header} holds raw readings, and the file has no single table of standards for them. Add a sheet \
                 with known concentrations and their {header}, or a line above the table such as \
                 `y = 0.13x + 0.002, x in mg/L`. Or: {init}, and give it \
                 {name} = {{ slope = ..., unit = \"mg/L\" }} under [calibrations], where the \
                 slope is the concentration for a reading of 1"
            )))?;
            study.file.calibrations.insert(name.to_owned(), spec);
        }
        let signal = toml::from_str(
            &mapping
                .keys
                .iter()
                .map(|(key, value)| format!("{key} = {value}\n"))
                .collect::<String>(),
        );
        study.file.data[0].signals.insert(
            mapping.name.clone(),
            signal.map_err(|error| Error::Syntax(error.to_string()))?,
        );
        study.doubts.extend(mapping.doubts.iter().map(|doubt| {
            WarningKind::AssumedMeaning.saying(format!("{doubt} {init} to change it."))
        }));
    }
    study.file.data[0].ignore.0.extend(proposal.ignored().into_iter().map(Into::into));
    let entries = proposal
        .mappings
        .iter()
        .filter(|one| one.keys.len() > 1)
        .map(|one| format!("{} = {{ {} }}", one.name, one.entry()));
    study.remarks.extend(
        entries.map(|entry| format!("Applied, in the words of a study file: signals.{entry}.")),
    );
    Ok(study)
}

//! Published constants and the lab's other studies, for Table 2.

use std::path::Path;

use batchfit_ode::Role;
use batchfit_report::result::{Estimate, InputFile, Reference};
use batchfit_units::{Compound, Unit};
use indexmap::IndexMap;

use super::changes;
use crate::error::{Error, Result};
use crate::estimates::{described, exact};
use crate::files::stored::Stored;
use crate::study::{Dose, LoadedStudy};
use crate::wording::number;

const LITERATURE: &str = include_str!("../../../../data/literature.csv");
/// The constants of a published rate law, which a table heads with their usual names.
const LAW_CONSTANTS: [Role; 5] =
    [Role::TopRate, Role::HalfSaturation, Role::Inhibition, Role::Yield, Role::Decay];

/// The rows that concern a study, in their own units, and the files that they came from.
#[derive(Default)]
pub struct Literature {
    rows: Vec<Reference>,
    pub inputs: Vec<InputFile>,
    /// Why there are no published rows, if there could be.
    pub remark: Option<String>,
}

impl Literature {
    pub fn read(loaded: &LoadedStudy) -> Result<Self> {
        let (study, mut all) = (&loaded.study, Self::default());
        for file in &study.file.report.studies {
            let stored = Stored::read(&study.path_of(file));
            let Stored { path, mut analysis, .. } =
                stored.map_err(|e| study.error(&["report", "studies"], e))?;
            changes::rename_like(&mut analysis, &loaded.model);
            analysis.parameters.retain(|estimate| estimate.run.is_none());
            let groups = indexmap::IndexSet::<_>::from_iter(
                analysis.parameters.iter().flat_map(|one| one.group.clone()),
            );
            for group in groups.iter().map(Some).chain(groups.is_empty().then_some(None)) {
                let own = analysis
                    .parameters
                    .iter()
                    .filter(|one| one.group.is_none() || one.group.as_ref() == group);
                let source = group
                    .map_or(analysis.study.clone(), |group| format!("{}, {group}", analysis.study));
                all.rows.push(Reference {
                    source,
                    values: own.cloned().collect(),
                    details: analysis.details.clone(),
                });
            }
            all.inputs.extend(study.input(&path));
        }
        // The published constants are of phenol, and mean nothing beside those of an unknown substrate.
        let published = parse(loaded, Path::new("literature.csv"), LITERATURE)?;
        match compound(loaded) {
            Some(_) => all.rows.extend(published),
            None => all.remark = published.first().map(|_| format!(
                "Table 2 has no published constants, because nothing says what {0} is. If it is phenol, call its column so, or add {0} = \"phenol\" under [compounds].",
                substrate(loaded)
            )),
        }
        for path in study.file.report.literature.iter().map(|file| study.path_of(file)) {
            all.rows.extend(parse(loaded, &path, &study.read_text(&path)?)?);
            all.inputs.extend(study.input(&path));
        }
        Ok(all)
    }

    /// The rows in the units of these estimates, where they can be converted.
    pub fn beside(&self, own: &[Estimate]) -> Vec<Reference> {
        let mut rows = self.rows.clone();
        for row in &mut rows {
            let compound = row.details.get("Compound").and_then(|name| Compound::known(name));
            for value in &mut row.values {
                let unit =
                    own.iter().find(|own| own.name == value.name).and_then(|own| own.unit.clone());
                let [from, to] = [&value.unit, &unit].map(|unit| Unit::parse(unit.as_ref()?).ok());
                let factor =
                    from.zip(to).and_then(|(from, to)| from.factor_to(&to, compound.as_ref()).ok());
                let Some(factor) = factor else { continue };
                let numbers =
                    [&mut value.estimate, &mut value.std_error, &mut value.lower, &mut value.upper];
                numbers.into_iter().flatten().for_each(|number| *number *= factor);
                value.unit = unit;
            }
        }
        rows
    }
}

fn substrate(loaded: &LoadedStudy) -> &str {
    loaded.role(Role::Substrate).or(loaded.role(Role::Effluent)).unwrap_or_default()
}

/// What Table 2 says of this study: what its file states, and the compound and the doses if known.
pub fn details(loaded: &LoadedStudy, fitted_values: &[Estimate]) -> IndexMap<String, String> {
    let mut details = IndexMap::new();
    details.extend(compound(loaded).map(|one| ("Compound".to_owned(), one.name)));
    let fitted = |&run: &usize| {
        let is_held = loaded.study.file.hold_out.contains(&loaded.dataset.runs[run]);
        !is_held && !loaded.left_out.contains(&run) && !loaded.sterile.contains(&run)
    };
    let doses = loaded.doses();
    let doses = Vec::from_iter(
        (0..doses.len())
            .filter(fitted)
            .filter_map(|run| doses[run])
            .filter(|dose| dose.value > 0.0),
    );
    // A run that is fed starts empty; and a dose that is neither stated nor read has been fitted.
    let (mut doses, start) = (doses, format!("{}_0", substrate(loaded)));
    if doses.is_empty() {
        let highest = loaded
            .readings(substrate(loaded))
            .map(|one| one.value)
            .reduce(f64::max)
            .filter(|_| loaded.model.is_timed());
        let starts = fitted_values
            .iter()
            .filter(|one| one.name == start && one.determined && highest.is_none());
        let all = highest.into_iter().chain(starts.filter_map(|one| one.estimate));
        doses.extend(all.map(|value| Dose { value, is_stated: false }));
    }
    // A reading is no more than a sign of the dose that was meant.
    let shown =
        |dose: &Dose| number(if dose.is_stated { dose.value } else { to_two_digits(dose.value) });
    let ends = [
        doses.iter().min_by(|a, b| a.value.total_cmp(&b.value)),
        doses.iter().max_by(|a, b| a.value.total_cmp(&b.value)),
    ];
    if let ([Some(low), Some(high)], Some(unit)) =
        (ends.map(|end| end.map(shown)), loaded.units.label(substrate(loaded)))
    {
        let about = if doses.iter().all(|dose| dose.is_stated) { "" } else { "about " };
        let range = if low == high { low } else { format!("{low}–{high}") };
        details.insert(format!("Doses ({unit})"), format!("{about}{range}"));
    }
    details.extend(loaded.study.file.report.details.clone());
    details
}

fn to_two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// The substrate, as a header or the study names it.
fn compound(loaded: &LoadedStudy) -> Option<Compound> {
    let stated = loaded.study.file.report.details.get("Compound");
    let unknown = |name: &String| Compound { name: name.clone(), molar_mass: None, cod: None };
    let stated = stated.map(|name| Compound::known(name).unwrap_or_else(|| unknown(name)));
    stated.or(loaded.units.variable(substrate(loaded)).compound)
}

/// The model's law, if its rate is a specific growth rate, as the published ones are.
fn growth_law(loaded: &LoadedStudy) -> Option<&str> {
    let file = loaded.model.file();
    let is_per_time = |name: &String| {
        loaded.units.variable(name).unit.is_some_and(|unit| Unit::product(&[(&unit, -1)]).is_time())
    };
    let grows = if loaded.model.is_timed() {
        file.role(Role::Biomass).is_some_and(|name| file.states.contains_key(name))
    } else {
        file.outputs.keys().any(is_per_time)
    };
    file.law.as_deref().filter(|_| grows)
}

/// A row is kept if its `Model` is empty, the study's or its model's law, and likewise its `Compound`.
fn parse(loaded: &LoadedStudy, file: &Path, text: &str) -> Result<Vec<Reference>> {
    let semicolons =
        text.lines().find(|line| !line.starts_with('#')).is_some_and(|head| head.contains(';'));
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .delimiter(if semicolons { b';' } else { b',' })
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let headings = reader.headers().map_err(|error| Error::in_file(file, error))?.clone();
    let column =
        |name: &str| headings.iter().position(|heading| heading.eq_ignore_ascii_case(name));
    let (Some(source), model_column) = (column("source"), column("model")) else {
        let problem = "a literature table needs a column Source, and columns such as Ks (mg/L)";
        return Err(Error::in_file(file, problem));
    };
    let own_model = loaded.study.model_label().split('+').next().unwrap_or_default();
    let compound = compound(loaded);
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| Error::in_file(file, error))?;
        let model = model_column.map_or("", |column| &record[column]);
        let is_own_law = growth_law(loaded).is_some_and(|law| law.eq_ignore_ascii_case(model));
        let mut row = Reference { source: record[source].to_owned(), ..Reference::default() };
        for (column, (heading, cell)) in headings.iter().zip(&record).enumerate() {
            if cell.is_empty() || column == source || Some(column) == model_column {
                continue;
            }
            let Some((name, unit)) = constant(loaded, heading, is_own_law) else {
                row.details.insert(heading.to_owned(), cell.to_owned());
                continue;
            };
            let line = record.position().map_or(0, csv::Position::line);
            let refuse =
                |problem| Error::in_file(file, format!("row {line}, column {heading}: {problem}"));
            let number = if semicolons { cell.replace(',', ".") } else { cell.to_owned() };
            let estimate = number.parse::<f64>().ok().filter(|value| value.is_finite());
            estimate.ok_or_else(|| {
                refuse(format!("\"{cell}\" is not a number; leave the cell empty if there is none"))
            })?;
            let unit =
                unit.map(Unit::parse).transpose().map_err(|error| refuse(error.to_string()))?;
            let unit = unit.map(|unit| unit.to_string());
            row.values.push(exact(described(name, None, unit, None), estimate));
        }
        let cited = row
            .details
            .get("Compound")
            .map(|name| Compound::known(name).map_or(name.clone(), |known| known.name));
        let is_alike = cited
            .zip(compound.as_ref())
            .is_none_or(|(cited, own)| cited.eq_ignore_ascii_case(&own.name));
        if is_alike && (is_own_law || ["", own_model].contains(&model)) && !row.values.is_empty() {
            rows.push(row);
        }
    }
    Ok(rows)
}

/// The parameter that a heading names, and the unit in its brackets.
fn constant<'a>(
    loaded: &'a LoadedStudy,
    heading: &'a str,
    is_own_law: bool,
) -> Option<(&'a str, Option<&'a str>)> {
    let parts = heading.strip_suffix(')').and_then(|rest| rest.split_once('('));
    let (name, unit) = parts.map_or((heading, None), |(name, unit)| (name.trim(), Some(unit)));
    let role = LAW_CONSTANTS.into_iter().find(|role| is_own_law && role.usual_name() == Some(name));
    let name = role.map_or(Some(name), |role| loaded.role(role))?;
    loaded.model.parameter_index(name).map(|_| (name, unit))
}

//! Published constants and the lab's other studies, for Table 2.

use batchfit_report::result::{Analysis, Estimate, Reference};
use batchfit_units::{Compound, Unit};

use indexmap::IndexMap;

use crate::failure::Failure;
use crate::results;
use crate::study::{Loaded, read_text};
use crate::wording::number;

const LITERATURE: &str = include_str!("../../../../data/literature.csv");

/// The rows that concern this study, in their own units.
pub fn read(loaded: &Loaded, analysis: &mut Analysis) -> Result<Vec<Reference>, Failure> {
    let (study, report) = (&loaded.study, &loaded.study.file.report);
    let mut rows = Vec::new();
    for file in &report.studies {
        let stored = results::read(&study.folder().join(file))
            .map_err(|failure| study.error(&["report", "studies"], failure))?;
        study.record_input(analysis, &stored.path);
        let values = stored
            .analysis
            .parameters
            .into_iter()
            .filter(|estimate| estimate.run.is_none())
            .collect();
        rows.push(Reference {
            source: stored.analysis.study,
            values,
            details: stored.analysis.details,
        });
    }
    rows.extend(parse(loaded, "literature.csv", LITERATURE)?);
    for file in &report.literature {
        let path = study.folder().join(file);
        rows.extend(parse(loaded, &path.display().to_string(), &read_text(&path)?)?);
        study.record_input(analysis, &path);
    }
    Ok(rows)
}

/// What Table 2 says of this study: what the study file states, and the compound and the doses if known.
pub fn details(loaded: &Loaded, analysis: &Analysis) -> IndexMap<String, String> {
    let (mut details, substrate) = (IndexMap::new(), loaded.units.role("S"));
    details.extend(
        substrate.compound.as_ref().map(|compound| ("Compound".to_owned(), compound.name.clone())),
    );
    let doses = analysis
        .parameters
        .iter()
        .chain(&analysis.fixed)
        .filter(|dose| dose.name == "S_0" && dose.determined);
    let [low, high] = [f64::min, f64::max]
        .map(|pick| doses.clone().filter_map(|dose| dose.estimate).reduce(pick));
    if let (Some(low), Some(high), Some(unit)) = (low, high, substrate.label()) {
        details.insert(format!("Doses ({unit})"), format!("{}–{}", number(low), number(high)));
    }
    details.extend(loaded.study.file.report.details.clone());
    details
}

/// The rows in the units of a result, where they can be converted.
pub fn references(mut rows: Vec<Reference>, analysis: &Analysis) -> Vec<Reference> {
    for row in &mut rows {
        let compound = row.details.get("Compound").and_then(|name| Compound::known(name));
        for value in &mut row.values {
            let own = analysis
                .parameters
                .iter()
                .find(|estimate| estimate.name == value.name)
                .and_then(|estimate| estimate.unit.as_ref());
            let units = value
                .unit
                .as_ref()
                .zip(own)
                .and_then(|(from, to)| Some((Unit::parse(from).ok()?, Unit::parse(to).ok()?)));
            if let Some(factor) =
                units.and_then(|(from, to)| from.factor_to(&to, compound.as_ref()).ok())
            {
                let numbers =
                    [&mut value.estimate, &mut value.std_error, &mut value.lower, &mut value.upper];
                numbers.into_iter().flatten().for_each(|number| *number *= factor);
                value.unit = own.cloned();
            }
        }
    }
    rows
}

/// A column is a constant if its heading, less a unit in brackets, is a parameter of the model. A row
/// is kept if its `Model` and `Compound` are empty or those of the study.
fn parse(loaded: &Loaded, file: &str, text: &str) -> Result<Vec<Reference>, Failure> {
    let refuse = |problem: String| Failure::Input(format!("{file}: {problem}"));
    let semicolons =
        text.lines().find(|line| !line.starts_with('#')).is_some_and(|header| header.contains(';'));
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .delimiter(if semicolons { b';' } else { b',' })
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let headings = reader.headers().map_err(|error| refuse(error.to_string()))?.clone();
    if !headings.iter().any(|heading| heading.eq_ignore_ascii_case("source")) {
        return Err(refuse(
            "a literature table needs a column Source, and columns such as Ks (mg/L)".to_owned(),
        ));
    }
    let model = loaded.study.model_name().unwrap_or_default().split('+').next().unwrap_or_default();
    let is_growth_rate = model.ends_with("-rate")
        && loaded
            .units
            .role("rate")
            .unit
            .is_some_and(|unit| Unit::product(&[(&unit, -1)]).is_time());
    let compound = loaded.units.role("S").compound;
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| refuse(error.to_string()))?;
        let (mut row, mut applies) = (Reference::default(), true);
        for (heading, cell) in headings.iter().zip(&record).filter(|entry| !entry.1.is_empty()) {
            let (name, unit) = heading
                .strip_suffix(')')
                .and_then(|rest| rest.split_once('('))
                .map_or((heading, None), |(name, unit)| (name.trim(), Some(unit)));
            if heading.eq_ignore_ascii_case("source") {
                row.source = cell.to_owned();
            } else if heading.eq_ignore_ascii_case("model") {
                applies &=
                    cell == model || is_growth_rate && model.strip_suffix("-rate") == Some(cell);
            } else if loaded.model.parameter_index(name).is_some() {
                let place = format!(
                    "row {}, column {heading}",
                    record.position().map_or(0, csv::Position::line)
                );
                let number = if semicolons { cell.replace(',', ".") } else { cell.to_owned() };
                let value = number.parse::<f64>().ok().filter(|value| value.is_finite());
                let value = value.ok_or_else(|| {
                    refuse(format!(
                        "{place}: \"{cell}\" is not a number; leave the cell empty if there is none"
                    ))
                })?;
                let unit = unit
                    .map(Unit::parse)
                    .transpose()
                    .map_err(|error| refuse(format!("{place}: {error}")))?;
                row.values.push(Estimate {
                    name: name.to_owned(),
                    unit: unit.map(|unit| unit.to_string()),
                    estimate: Some(value),
                    determined: true,
                    ..Estimate::default()
                });
            } else {
                let other =
                    Compound::known(cell).filter(|_| heading == "Compound").zip(compound.as_ref());
                applies &= other.is_none_or(|(row, own)| row.name == own.name);
                row.details.insert(heading.to_owned(), cell.to_owned());
            }
        }
        rows.extend((applies && !row.values.is_empty()).then_some(row));
    }
    Ok(rows)
}

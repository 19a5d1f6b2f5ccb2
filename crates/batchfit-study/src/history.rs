//! Stored results beside each other: what changed between two, and the course over many.

use std::path::{Path, PathBuf};

use batchfit_report::result::Analysis;
use rayon::prelude::*;

use crate::analyses::changes;
use crate::error::{Result, refuse};
use crate::files::stored::{RESULT, Stored, within};
use crate::present::{self, trend::Occasion};

/// The name of a trend over many studies.
const ALL: &str = "all";

/// How each constant differs between two results. Without `new`, `old` is the latest, and is set against
/// the result that it replaced.
pub fn diff(old: &Path, new: Option<&Path>) -> Result<Analysis> {
    let later = Stored::read(new.unwrap_or(old))?;
    let Some(earlier) = new.map_or_else(|| later.earlier().pop(), |_| Some(old.to_owned())) else {
        refuse!(
            "{} has no earlier result to compare with. Name two results: batchfit diff OLD NEW",
            old.display()
        );
    };
    let (mut old, new) = (Stored::read(&earlier)?, later);
    changes::model_of(&new.analysis)
        .inspect(|model| changes::rename_like(&mut old.analysis, model));
    let changes = changes::between(&old.analysis, &new.analysis);
    let paths = format!("Old is {}, and new is {}.", old.path.display(), new.path.display());
    if !changes.iter().any(|change| change.old.is_some() && change.new.is_some()) {
        refuse!("the results have no constant in common. {paths} Name two fits of the same model.");
    }
    Ok(present::changes::analysis(&old.analysis, &new.analysis, changes, paths))
}

/// The constants over successive experiments: those of several results in their order, of every fit in
/// one folder of results folders, or of one result and those that it replaced.
pub fn trend(results: &[PathBuf]) -> Result<Analysis> {
    let is_fit = |path: &PathBuf| Stored::read(path).is_ok_and(|one| one.analysis.command == "fit");
    let (found, reason) = match results {
        [folder] if folder.is_dir() && !folder.join(RESULT).exists() => {
            if let Some(analysis) = trend_of_folder(folder)? {
                return Ok(analysis);
            }
            let (fits, folder) =
                (Vec::from_iter(within(folder).into_iter().filter(is_fit)), folder.display());
            let reason = match &fits[..] {
                [] => format!("{folder} holds none. Fit your studies first, with: batchfit refit"),
                [one] => format!(
                    "{folder} holds only one. To follow that study through its earlier results: batchfit trend {}",
                    one.display()
                ),
                _ => format!("each fit in {folder} has another model"),
            };
            (None, reason)
        }
        [one] => {
            (trend_of_study(one)?, format!("{} has no earlier result of its model", one.display()))
        }
        several => {
            let all = several.iter().map(|path| Ok(named(&Stored::read(path)?.analysis)));
            (
                present::trend::follow(ALL, &all.collect::<Result<Vec<_>>>()?),
                "no two of these are".into(),
            )
        }
    };
    found.map_or_else(|| refuse!("a trend needs two fits of the same model, and {reason}"), Ok)
}

fn named(analysis: &Analysis) -> Occasion {
    Occasion::new(analysis.study.clone(), analysis)
}

pub fn trend_of_folder(folder: &Path) -> Result<Option<Analysis>> {
    let read = |path: &PathBuf| {
        let analysis = Stored::read(path)?.analysis;
        Ok((analysis.command == "fit").then(|| named(&analysis)))
    };
    let fits: Result<Vec<_>> = within(folder).par_iter().map(read).collect();
    let mut occasions: Vec<_> = fits?.into_iter().flatten().collect();
    present::trend::sort(&mut occasions);
    Ok(present::trend::follow(ALL, &occasions))
}

fn trend_of_study(result: &Path) -> Result<Option<Analysis>> {
    let (latest, mut occasions) = (Stored::read(result)?, Vec::new());
    for path in latest.earlier() {
        let number = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        occasions.push(Occasion::new(number, &Stored::read(&path)?.analysis));
    }
    occasions.push(Occasion::new("latest".to_owned(), &latest.analysis));
    Ok(present::trend::follow(&latest.analysis.study, &occasions))
}

//! Chromatography reports: a file or a folder for each injection, or all of them in one file.
//!
//! A peak table is any table with a retention time and an area, so no vendor is special.

mod batch;
mod names;

use std::path::Path;

use crate::account::{self, Purpose};
use crate::cell::{Gap, is_value};
use crate::dataset::{Dataset, Origin};
use crate::error::{IngestError, Place, Result};
use crate::file::Document;
use crate::layout::Statistic;
use crate::limits::TABLES;
use crate::spec::{DataSpec, Peak};
use crate::table::vocabulary::{SUMMARY, Words};
use crate::table::{Table, candidates, key};
use crate::wording::{choices, counted, quoted, some_of};

const RETENTION: Words = Words("rtime rettime retentiontime rt tr");
const NAME: Words = Words("name compound compoundname peakname component");
const AREA: Words = Words("area peakarea");

pub(crate) struct Injection {
    /// Its file's name, that without the extension, and the sample name in it.
    pub names: Vec<String>,
    /// `None` if the peak is absent.
    pub area: Option<f64>,
    pub origin: Origin,
}

pub(crate) struct Injections {
    pub all: Vec<Injection>,
}

impl Injections {
    pub fn read(
        folder: &Path,
        pattern: &str,
        peak: &Peak,
        detector: Option<&str>,
        log: &mut Dataset,
    ) -> Result<Self> {
        let (mut all, mut others, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        for (file, own_folder) in list(folder, pattern)? {
            let spec = DataSpec::for_file(&file);
            let document = match Document::open(folder, &spec) {
                Err(IngestError::NoTable { .. }) => None,
                opened => Some(opened?),
            };
            let found = document.iter().flat_map(|document| candidates(document, &spec));
            let mut tables = found.flatten().collect::<Vec<_>>();
            tables.retain(|table| {
                !table.named(RETENTION).is_empty() && !table.named(AREA).is_empty()
            });
            let sample = document.as_ref().and_then(sample_name);
            // The report of a clean sample may have no peak table at all.
            let Some(document) =
                document.as_ref().filter(|_| !tables.is_empty() || sample.is_some())
            else {
                others.extend(own_folder.is_none().then_some(file));
                continue;
            };
            account::open(&mut log.accounts, document, |_| Purpose::Unmapped);
            if let Some(several) = batch::injections(&tables, peak, detector, &mut seen, log)? {
                all.extend(several);
                continue;
            }
            let found = pick(&tables, peak, detector, &mut seen, log)?;
            let own = own_folder.as_ref().unwrap_or(&file);
            let name = own.rsplit('/').next().unwrap_or(own).to_owned();
            // A folder may hold the same report in several formats.
            if own_folder.is_some()
                && all.last().is_some_and(|last: &Injection| last.names[0] == name)
            {
                continue;
            }
            let stem = name.rsplit_once('.').map_or(&*name, |parts| parts.0).to_owned();
            let origin = Origin {
                file: log.register(&file, &document.path),
                row: found.map_or(1, |(row, _)| row as u32 + 1),
            };
            all.push(Injection {
                names: [name, stem].into_iter().chain(sample).collect(),
                area: found.map(|(_, area)| area),
                origin,
            });
        }
        let with_peak = all.iter().filter(|injection| injection.area.is_some()).count();
        let which = match peak {
            Peak::Name(name) => format!("the peak {}", quoted(name)),
            Peak::Window([from, to]) => format!("a peak between {from} and {to}"),
        };
        if with_peak == 0 {
            let hint = match peak {
                Peak::Name(name) if !all.is_empty() => {
                    choices(name, "named peaks", seen.iter().map(String::as_str))
                }
                _ => "Check `peak` and `detector`, and export the reports as text.".to_owned(),
            };
            return Err(IngestError::no_table(
                pattern,
                format!("no peak table has {which}. {hint}"),
            ));
        }
        log.note(format!(
            "{pattern}: {}, {with_peak} with {which}.",
            counted(all.len(), "injection")
        ));
        if !others.is_empty() {
            log.note(format!("{pattern}: no peak table in {}.", some_of(others, 8)));
        }
        Ok(Self { all })
    }

    /// The injections that a cell names: by file if it names one, else by sample.
    pub fn named(&self, text: &str) -> Vec<&Injection> {
        let by = |index: usize| -> Vec<_> {
            self.all
                .iter()
                .filter(|i| i.names.get(index).is_some_and(|name| name.eq_ignore_ascii_case(text)))
                .collect()
        };
        (0..3).map(by).find(|found| !found.is_empty()).unwrap_or_default()
    }
}

/// The files in a folder, or those that fit a name with one `*`, in order. A folder among them stands
/// for the text files in it, and comes with each.
fn list(folder: &Path, pattern: &str) -> Result<Vec<(String, Option<String>)>> {
    let pattern = pattern.replace('\\', "/");
    let (directory, name) = match pattern.rsplit_once('/') {
        _ if folder.join(&pattern).is_dir() => (format!("{}/", pattern.trim_end_matches('/')), "*"),
        Some((directory, name)) => (format!("{directory}/"), name),
        None => (String::new(), pattern.as_str()),
    };
    let failure = |reason: String| IngestError::Io { file: pattern.clone(), reason };
    let fits = |file: &String| match name.split_once('*') {
        Some((start, end)) => {
            // As on Windows, where Excel also keeps a `~$` file beside each open one.
            let [file, start, end] = [file, start, end].map(str::to_lowercase);
            file.strip_prefix(&start).is_some_and(|rest| rest.ends_with(&end))
                && !file.starts_with('.')
                && !file.starts_with("~$")
        }
        None => file == name,
    };
    let entries = std::fs::read_dir(folder.join(&directory).join("."))
        .map_err(|error| failure(error.to_string()))?;
    let named = |entries: std::fs::ReadDir| {
        entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned())
    };
    let mut names = Vec::new();
    for own in named(entries).filter(fits).map(|name| format!("{directory}{name}")) {
        let is_text = |name: &String| {
            !name.starts_with("~$")
                && [".txt", ".csv"].iter().any(|end| name.to_lowercase().ends_with(end))
        };
        match std::fs::read_dir(folder.join(&own)) {
            Ok(inner) => names.extend(
                named(inner)
                    .filter(is_text)
                    .map(|name| (format!("{own}/{name}"), Some(own.clone()))),
            ),
            Err(_) if folder.join(&own).is_file() => names.push((own, None)),
            Err(_) => {}
        }
    }
    TABLES.check(names.len(), &pattern)?;
    if names.is_empty() {
        return Err(failure("there is no such file, or the folder is empty".to_owned()));
    }
    names.sort();
    Ok(names)
}

fn sample_name(document: &Document) -> Option<String> {
    let grid = &document.sheets.first()?.grid;
    (0..grid.height().min(100)).find_map(|row| sample_in(&grid.line(row)))
}

/// The name in a line such as `Sample Name: B_0h`.
fn sample_in(line: &str) -> Option<String> {
    let (label, name) = line.split_at_checked("Sample Name".len())?;
    Some(name.trim_matches([':', ' ']).to_owned())
        .filter(|name| key(label) == "samplename" && !name.is_empty())
}

/// The row of each peak in a table, with its area if it is the one that is meant.
fn peaks(
    table: &Table,
    peak: &Peak,
    detector: Option<&str>,
    seen: &mut Vec<String>,
) -> Result<Vec<(usize, Option<f64>)>> {
    if detector.is_some_and(|words| !key(&table.title().unwrap_or_default()).contains(&key(words)))
    {
        return Ok(Vec::new());
    }
    let (retention, area, name) =
        (table.named(RETENTION)[0], table.named(AREA)[0], table.named(NAME).first().copied());
    // A table for one compound has its name above it.
    let captions = table.own_captions();
    let title = captions.iter().find_map(|line| {
        line.rsplit_once([' ', ':']).filter(|parts| NAME.include(parts.0)).map(|parts| parts.1)
    });
    let mut found = Vec::new();
    // A compound that was not found has no retention time.
    let is_peak = |&row: &usize| {
        is_value(table.cell(row, retention).text)
            || Gap::of(table.cell(row, retention).text).is_some()
    };
    for row in table.block.data.clone().take_while(is_peak) {
        let label = name.map_or(title.unwrap_or_default(), |name| table.cell(row, name).text);
        if !label.is_empty() && seen.len() < TABLES.0 && !seen.iter().any(|known| known == label) {
            seen.push(label.to_owned());
        }
        let is_summary = table
            .sheet
            .grid
            .filled(row)
            .next()
            .is_some_and(|cell| SUMMARY.include(cell.1) || Statistic::of(cell.1).is_some());
        let meant = match peak {
            _ if is_summary => continue,
            Peak::Name(wanted) => key(wanted) == key(label),
            Peak::Window([from, to]) => {
                table.value(row, retention)?.is_some_and(|time| (*from..=*to).contains(&time))
            }
        };
        found.push((
            row,
            if meant { table.value(row, area)?.filter(|area| *area > 0.0) } else { None },
        ));
    }
    Ok(found)
}

/// The row and area of the peak. Tables that list it must agree, as a report's peak list and
/// compound list do; those of two detectors do not.
fn pick(
    tables: &[Table],
    peak: &Peak,
    detector: Option<&str>,
    seen: &mut Vec<String>,
    log: &mut Dataset,
) -> Result<Option<(usize, f64)>> {
    let mut found: Vec<(&Table, usize, f64)> = Vec::new();
    for table in tables {
        let own = peaks(table, peak, detector, seen)?.into_iter();
        found.extend(own.filter_map(|(row, area)| Some((table, row, area?))));
    }
    found.iter().for_each(|&(table, row, _)| {
        table.account(log, &[row], [table.named(AREA)[0]], Purpose::Reading)
    });
    if found.iter().all(|(_, _, area)| *area == found[0].2) {
        return Ok(found.first().map(|&(_, row, area)| (row, area)));
    }
    let describe = |(table, row, _): &(&Table, usize, f64)| {
        format!("row {} under {}", row + 1, quoted(&table.title().unwrap_or_default()))
    };
    Err(IngestError::Ambiguous {
        place: Place::of_file(&found[0].0.document.name),
        doubt: format!("several peaks fit: {}", some_of(found.iter().map(describe), 6)),
        fix: "Narrow the window in `peak`, or give words from one table's title as `detector`"
            .to_owned(),
    })
}

//! One export with many injections: a column names the sample of each row, or a line that of each table.

use indexmap::IndexMap;

use super::{AREA, Injection, peaks, sample_in};
use crate::account::Purpose;
use crate::dataset::{Dataset, Origin};
use crate::error::{IngestError, Result};
use crate::spec::Peak;
use crate::table::Table;
use crate::table::vocabulary::Words;
use crate::wording::quoted;

const SAMPLE: Words = Words("samplename sample injectionname");

/// `None` unless the tables name several samples. A sample that comes again was injected again.
pub(super) fn injections(
    tables: &[Table],
    peak: &Peak,
    detector: Option<&str>,
    seen: &mut Vec<String>,
    log: &mut Dataset,
) -> Result<Option<Vec<Injection>>> {
    let mut samples = IndexMap::<String, Vec<(&Table, usize, f64)>>::new();
    for table in tables {
        let (column, above) = (
            table.named(SAMPLE).first().copied(),
            table.own_captions().iter().find_map(|line| sample_in(line)),
        );
        for (row, area) in peaks(table, peak, detector, seen)? {
            let name = column.map(|column| table.cell(row, column).text).or(above.as_deref());
            if let Some(name) = name.filter(|name| !name.is_empty()) {
                samples
                    .entry(name.to_owned())
                    .or_default()
                    .extend(area.map(|area| (table, row, area)));
            }
        }
    }
    if samples.len() < 2 {
        return Ok(None);
    }
    let (file, mut all) =
        (log.register(&tables[0].document.name, &tables[0].document.path), Vec::new());
    for (name, found) in samples {
        if let (Peak::Window(_), Some(pair)) =
            (peak, found.windows(2).find(|pair| pair[0].1 + 1 == pair[1].1))
        {
            let (place, doubt) = (
                pair[0].0.place(Some(pair[0].1), None),
                format!("this peak of {} and the next both fit", quoted(&name)),
            );
            return Err(IngestError::Ambiguous {
                place,
                doubt,
                fix: "Narrow the window in `peak`".to_owned(),
            });
        }
        let injection = |row: usize, area| {
            let names = vec![format!("{name} (row {})", row + 1), name.clone()];
            Injection { names, area, origin: Origin { file, row: row as u32 + 1 } }
        };
        all.extend(found.is_empty().then(|| injection(0, None)));
        for &(table, row, area) in &found {
            table.account(log, &[row], [table.named(AREA)[0]], Purpose::Reading);
            all.push(injection(row, Some(area)));
        }
    }
    Ok(Some(all))
}

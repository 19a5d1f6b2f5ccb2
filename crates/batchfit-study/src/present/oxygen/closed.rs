//! The slopes of a closed respirometer as a result.

use batchfit_report::result::{Analysis, Figure, Mark, Series};

use super::{over_time, plain, thinned, with_interval};
use crate::analyses::oxygen::OxygenLog;
use crate::analyses::oxygen::closed::{Fall, Falls};
use crate::present::{headings, headings_in, of_readings, row, table};
use crate::study::Study;
use crate::warning::entries;
use crate::wording::count;

pub fn analysis(study: &Study, log: &OxygenLog, falls: Falls) -> Analysis {
    let (mut derived, mut rows, mut panels) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (run, own)) in log.dataset.runs.iter().zip(&falls.by_run).enumerate() {
        let (times, oxygen) = log.dataset.series(index, 0);
        let mut series = vec![thinned("Readings", Mark::Points, &times, &oxygen)];
        for &Fall { ref name, line, blank, readings, ends: ends @ [(from, first), (to, last)] } in
            own
        {
            let label = (falls.by_run.len() > 1).then_some(run.as_str());
            let rate = plain(name, label, &log.per_time(&log.unit), "oxygen uptake rate", None);
            derived.push(with_interval(rate, &line.uptake, 1.0, "regression"));
            let (label, count) = (if series.len() == 1 { "Slopes" } else { "" }, readings as f64);
            series.push(Series::grouped(label, Mark::Line, 1, ends));
            rows.push(row![&**run, &**name, from, to, count, first, last, line.r_squared; blank]);
        }
        panels.push(over_time(log, run, "DO", &log.unit, series));
    }
    let columns = [
        headings(&["Run", "Slope"]),
        headings_in(Some(&log.time_unit), &["From", "To"]),
        headings(&["Readings"]),
        headings_in(Some(&log.unit), &["First DO", "Last DO"]),
        headings(&["R²"]),
        headings_in(
            Some(log.per_time(&log.unit)),
            &["Blank"][..usize::from(falls.blank.is_some())],
        ),
    ];
    let found = "The windows were found from the log; --window sets them. Between them lie the flushes and the mixing, which are not used. Letters mark the parts of a cycle whose slope changes.";
    let note = if falls.windows_were_found { found } else { "" };
    let caption = "Each line should follow its readings, and stay clear of the flushes.";
    let own = Analysis {
        verdict: format!("{} in a closed respirometer.", count(rows.len(), "slope")),
        derived,
        notes: Vec::from_iter(falls.blank.map(|run| format!("Each rate is less the slope of {} over the same time.", log.dataset.runs[run]))),
        warnings: entries(&falls.warnings),
        tables: vec![table("slopes", "Windows", columns.concat(), rows, note)],
        figures: vec![Figure::new("slopes", "Closed respirometer", caption, panels)],
        methods: vec!["Oxygen uptake rates are the negative slopes of straight lines through dissolved oxygen. Their 95 % intervals allow for serial correlation of the residuals.".to_owned()],
        ..Analysis::default()
    };
    of_readings("our", study, &log.dataset, own)
}

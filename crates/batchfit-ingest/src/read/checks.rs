//! Notes and warnings on a table that was read.

use std::collections::{BTreeMap, HashMap};

use super::Reader;
use super::channel::{Channel, Method};
use super::locate::Plan;
use crate::cell::Gap;
use crate::dataset::Observation;
use crate::error::Place;
use crate::layout::{Factors, Measure};
use crate::spec::DataSpec;
use crate::table::Table;
use crate::wording::{counted, quoted, some_of};

/// Whatever it is called, a column of a few round numbers that skip, such as 1, 5 and 10, may be a dilution.
fn holds_dilutions(table: &Table, rows: &[usize], column: usize) -> bool {
    const ROUND: [f64; 15] =
        [1.0, 2.0, 2.5, 3.0, 4.0, 5.0, 8.0, 10.0, 20.0, 25.0, 40.0, 50.0, 100.0, 200.0, 1000.0];
    let cells = rows
        .iter()
        .take(1000)
        .map(|&row| table.cell(row, column).text)
        .filter(|text| !text.is_empty());
    let levels = cells.map(|text| {
        ROUND.iter().position(|&round| Some(round) == crate::cell::number::dilution(text))
    });
    let Some(levels) = levels.collect::<Option<std::collections::BTreeSet<_>>>() else {
        return false;
    };
    levels.len() > 1 && levels.last().is_some_and(|&last| ROUND[last] > levels.len() as f64)
}

impl Reader<'_> {
    pub(super) fn report_columns(
        &mut self,
        table: &Table,
        plan: &Plan,
        spec: &DataSpec,
        (channels, factors): (&[Channel], &Factors),
        rows: &[usize],
    ) {
        let place = table.place(None, None);
        let (mut parts, mut used) = (Vec::new(), Vec::new());
        for (what, columns) in [
            ("run", factors.columns()),
            ("conditions", factors.describing.iter().map(|one| one.0).collect()),
            ("time", plan.times.concat()),
            ("comments", self.comment_columns(table, plan)),
        ] {
            used.extend(&columns);
            parts.extend(
                (!columns.is_empty()).then(|| format!("{what} from {}", table.headers(columns))),
            );
        }
        for own in channels.chunk_by(|a, b| a.located.slot == b.located.slot) {
            let columns: indexmap::IndexSet<_> = own.iter().flat_map(Channel::columns).collect();
            used.extend(&columns);
            let side_by_side =
                if own[0].located.run.is_some() { " (runs side by side)" } else { "" };
            let name = &self.wanted[own[0].located.slot].name;
            parts.push(format!("{name} from {}{side_by_side}", table.headers(columns)));
        }
        used.extend(
            channels
                .iter()
                .flat_map(Channel::scatter_columns)
                .chain(factors.repeats.iter().copied()),
        );
        used.extend(spec.filter.keys().filter_map(|name| table.find(name).ok()));
        let behind = |&column: &usize| {
            let header = &table.columns[column];
            header.only.iter().map(|(at, _)| *at).chain([header.position])
        };
        used.extend(used.iter().flat_map(behind).collect::<Vec<_>>());
        let long = used.iter().any(|&column| !table.columns[column].only.is_empty());
        let real = |&column: &usize| {
            (long || table.columns[column].only.is_empty()) && !table.first_cell(column).is_empty()
        };
        let unused: Vec<_> =
            (0..table.columns.len()).filter(|column| !used.contains(column)).filter(real).collect();
        parts.extend(
            (!unused.is_empty()).then(|| format!("not used: {}", table.headers(unused.clone()))),
        );
        self.out.note(format!("{place}: {}.", parts.join("; ")));
        self.check_unused_clock(table, plan, &unused);
        self.check_unused_columns(table, (plan, spec), rows, &unused);
        if let Some(column) = plan.passed_over {
            let header = table.headers([column]);
            self.out.note(format!("{place}: {header} is not read, since OUR is mapped and both come from one probe; map DO to read it too."));
        }
        let is_raw =
            |&column: &usize| Measure::of(&table.columns[column].text).is_some_and(Measure::is_raw);
        let has_raw = used.iter().any(is_raw);
        let is_correction = |&column: &usize| {
            let is_ignored = spec.ignore.iter().any(|word| table.matches(word).contains(&column));
            let header = &table.columns[column];
            !is_ignored
                && match Measure::of(&header.text) {
                    None => {
                        has_raw
                            && header.parsed_unit().is_none()
                            && !header.is_time()
                            && table.condition(column).is_none()
                            && holds_dilutions(table, rows, column)
                    }
                    measure => matches!(measure, Some(Measure::Blank | Measure::Dilution)),
                }
        };
        for column in unused.into_iter().filter(is_correction) {
            let header = &table.columns[column].text;
            let key =
                if Measure::of(header) == Some(Measure::Blank) { "blank" } else { "dilution" };
            self.out.warn("unused-correction", format!(
                "{place}: the column {} is not applied. Unless the readings already allow for it, give their signal {key} = \"{header}\".",
                quoted(header)
            ));
        }
    }

    /// How to make the cells of a column that say "not detected" count.
    fn limit_advice(&self, channels: &[Channel], column: usize) -> String {
        let own = channels.iter().find(|channel| channel.located.columns[0] == column);
        let Some(channel) = own else { return String::new() };
        let signal = &self.slots[channel.located.slot].column;
        let unit = signal.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        // `<0.5` among raw responses would be calibrated like one of them.
        let is_plain = channel.calibration.is_none() && matches!(channel.method, Method::Direct);
        format!(
            "If that means below the detection limit, state your limit so that it counts, as in signals.{} = {{ …, limit = \"0.5{unit}\" }}{}.",
            signal.name,
            if is_plain { ", or in the cell, as <0.5" } else { "" }
        )
    }

    pub(super) fn report_gaps(
        &mut self,
        table: &Table,
        channels: &[Channel],
        mut gaps: BTreeMap<(usize, Gap), Vec<usize>>,
    ) {
        // A rewritten table has empty cells that the file has not.
        gaps.iter_mut().for_each(|((column, _), rows)| {
            rows.retain(|&row| table.source(row, *column).is_some())
        });
        let mut harmless = Vec::new();
        for ((column, gap), rows) in gaps.into_iter().filter(|(_, rows)| !rows.is_empty()) {
            let (place, count) = (table.place(None, Some(column)), rows.len());
            let (text, rows) =
                (quoted(table.cell(rows[0], column).text), table.rows_in_words(rows));
            let limit_advice = self.limit_advice(channels, column);
            let (code, advice) = match gap {
                Gap::Empty | Gap::NotAvailable | Gap::Lost => {
                    let what = if gap == Gap::Empty { "empty".to_owned() } else { text };
                    harmless
                        .push(format!("{count} {what} in {} ({rows})", table.headers([column])));
                    continue;
                }
                Gap::SpreadsheetError => ("spreadsheet-error", "Mend the formula that gives it."),
                Gap::Overflow => {
                    ("detector-overflow", "The highest readings are missing; measure a dilution.")
                }
                Gap::NoDose => (
                    "no-dose",
                    "It is a share of a dose that is not stated: write the dose beside its flask's name.",
                ),
                _ => ("no-limit", limit_advice.as_str()),
            };
            let cells = counted(count, "cell");
            let found = format!("no number in {cells}, such as {text}, left out ({rows})");
            self.out.warn(code, format!("{place}: {found}. {advice}"));
        }
        if !harmless.is_empty() {
            let (place, cells) = (table.place(None, None), some_of(harmless, 6));
            self.out.note(format!("{place}: cells without a reading: {cells}."));
        }
    }

    /// Time that starts again within a run is the sign of runs that nothing tells apart.
    pub(super) fn check_time_order(&mut self, table: &Table, factors: &Factors, first: usize) {
        let mut trends: HashMap<(u32, u32), (f64, f64, bool)> = HashMap::new();
        let restart = self.out.observations[first..].iter().find(|o| {
            let (start, last, rose) =
                trends.entry((o.run, o.signal)).or_insert((o.time, o.time, false));
            *rose |= o.time > *last;
            *last = o.time;
            *rose && o.time <= *start
        });
        let Some(Observation { run, origin, .. }) =
            restart.filter(|_| factors.repeats.is_empty() && factors.overruled.is_empty())
        else {
            return;
        };
        let place = Place { row: Some(origin.row as usize), ..*table.place(None, None) };
        let run = quoted(&self.runs[*run as usize]);
        let message = format!(
            "{place}: time starts again within run {run}, so the rows are taken as replicates. If they are another run, name the columns that tell runs apart with `run`; if not, give replicates = \"readings\"."
        );
        self.out.warn("time-restarts", message)
    }
}

//! What stands between a cell and its reading apart from a calibration: a factor, a share of the dose,
//! and the scatter that is written beside a mean.

use super::Reader;
use super::operand::Operand;
use crate::cell::rough_value;
use crate::error::{Answer, IngestError, Result, Written};
use crate::experiment::Spread;
use crate::layout::{
    Measure, Phrase, Statistic, blank_for, is_concentration, speaks_of, speaks_of_dilution,
    stated_dilution, stated_factor,
};
use crate::spec::SignalSpec;
use crate::table::{Header, Table, is_unit_cell, key};
use crate::wording::quoted;

/// A share above this is a percentage, and shares that all lie below it may be fractions.
const LARGEST_FRACTION: f64 = 1.5;

/// Readings that are a share of the dose.
pub(super) struct Share {
    pub dose: Operand,
    pub size: Size,
    pub is_removed: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    /// So much stands for the whole dose: 100 or 1.
    Of(f64),
    /// The cells are concentrations, which this factor brings to the unit of the dose.
    Amount(f64),
}

/// Where the scatter and the count of a mean's replicates stand.
pub(super) struct Scatter {
    pub column: Option<usize>,
    pub counts: Option<usize>,
    count: Option<u32>,
    is_std_error: bool,
}

impl Scatter {
    /// Its columns follow that of the means, or have its name.
    pub fn beside(table: &Table, means: usize) -> Self {
        let own = &table.columns[means];
        let name = key(&Header::new(&Phrase::new(&own.text).rest, 0).name);
        let statistic = |column: usize| {
            let Phrase { statistic, rest, .. } = Phrase::new(&table.columns[column].text);
            let is_own = key(&rest).is_empty()
                || is_unit_cell(&rest)
                || key(&Header::new(&rest, 0).name) == name;
            statistic.filter(|&one| is_own && one != Statistic::Mean).map(|one| (one, column))
        };
        let mut found =
            Vec::from_iter((own.position + 1..table.columns.len()).take(3).map_while(statistic));
        let further = || (0..table.columns.len()).take(100).filter(|&column| column != means);
        found.extend(
            further()
                .filter(|&column| {
                    key(&table.columns[column].text).contains(&name)
                        || table.columns[column].text == "n"
                })
                .filter_map(statistic),
        );
        let has_sign =
            own.position + 2 < table.columns.len() && table.first_cell(own.position + 1) == "±";
        found.extend(has_sign.then_some((Statistic::Sd, own.position + 2)));
        let spread = found.iter().find(|one| matches!(one.0, Statistic::Sd | Statistic::StdError));
        let texts = [vec![own.text.clone()], table.captions()].concat();
        let count = |text: &String| {
            let text = text.replace(' ', "");
            text.split_once("n=")?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
        };
        Self {
            column: spread.map(|one| one.1),
            counts: found.iter().find(|one| one.0 == Statistic::Count).map(|one| one.1),
            count: texts.iter().find_map(count),
            is_std_error: spread.map_or_else(
                || texts.iter().any(|text| speaks_of(text, "se sem")),
                |one| one.0 == Statistic::StdError,
            ),
        }
    }

    /// The number after ±, or in the column beside the mean.
    pub fn written(&self, table: &Table, row: usize, means: usize) -> Result<Option<f64>> {
        let beside = |column| table.value(row, column).ok()?.map(f64::abs);
        Ok(table.spread_in(row, means)?.or_else(|| self.column.and_then(beside)))
    }

    /// That number, once it is in the unit of the reading.
    pub fn spread(&self, table: &Table, row: usize, size: f64) -> Spread {
        let count = self
            .counts
            .and_then(|column| rough_value(table.cell(row, column).text))
            .map(|count| count as u32);
        let count = count.or(self.count).filter(|&count| count > 0);
        let root = count.map(|count| f64::from(count).sqrt());
        match self.is_std_error {
            true => Spread { sd: root.map(|root| size * root), std_error: Some(size), count },
            false => Spread { sd: Some(size), std_error: root.map(|root| size / root), count },
        }
    }
}

impl Reader<'_> {
    /// The factor that the study gives. One that only a header gives can be read either way.
    pub(super) fn factor(
        &mut self,
        table: &Table,
        column: usize,
        name: &str,
        signal: &SignalSpec,
    ) -> Result<f64> {
        let (header, place) = (&table.columns[column], table.place(None, Some(column)));
        let mut texts = table.captions();
        texts.retain(|text| {
            Measure::of(text).is_none_or(|one| one.is_like(Measure::of(&header.text)))
        });
        texts.insert(0, header.text.clone());
        let is_raw = Measure::of(&header.text).is_some_and(Measure::is_raw);
        let notes = table.remarks().into_iter().skip(table.captions().len()).filter(|_| is_raw);
        let is_optical = is_raw && Measure::of(&header.text) != Some(Measure::PeakArea);
        let blank = table
            .remarks()
            .into_iter()
            .find_map(|text| Some((blank_for(&text, Measure::of(&header.text))?, text)));
        if let Some((blank, text)) =
            blank.filter(|_| is_optical && signal.blank.is_none() && signal.blank_rows.is_empty())
        {
            self.out.warn("unused-correction", format!(
                "{place}: the blank in {} is not applied. Give the signal blank = {blank}, or blank = 0 if the readings already allow for it.",
                quoted(&text)
            ));
        }
        let mentions =
            |text: &String| stated_dilution(text).is_some() || is_raw && speaks_of_dilution(text);
        if let Some(text) =
            texts.iter().cloned().chain(notes).find(mentions).filter(|_| signal.dilution.is_none())
        {
            let dilution =
                stated_dilution(&text).map_or("…".to_owned(), |found| found.0.to_string());
            self.out.warn("unused-correction", format!(
                "{place}: the dilution in {} is not applied. Give the signal dilution = {dilution}, or dilution = 1 if the readings already allow for it.",
                quoted(&text)
            ));
        }
        if let Some(factor) = signal.factor {
            return Ok(factor);
        }
        let first = table.first_cell(column);
        let ask = |doubt: String, [this, that]: [f64; 2]| {
            let line =
                format!("signals.{name} = {{ column = \"{}\", factor = {this} }}", header.text);
            let answer = |factor: f64| {
                let means = crate::wording::short(factor * rough_value(first).unwrap_or(1.0));
                let mut answer = Answer::new(
                    format!("{first} means {means}"),
                    &["signals", name, "column"],
                    &[&table.name_for_study(column)],
                );
                answer.settings.push((
                    ["signals", name, "factor"].map(str::to_owned).into(),
                    Written::Number(factor),
                ));
                answer
            };
            let fix = format!("Say which in the study, with {line} or factor = {that}");
            Err(IngestError::Ambiguous { place: place.clone(), doubt, fix }
                .answered_by([this, that].map(answer)))
        };
        let in_title = texts
            .iter()
            .skip(1)
            .filter(|text| Measure::of(text).is_some())
            .filter_map(|text| stated_factor(text));
        let is_decimal = |(factor, _): &(f64, String)| factor.log10().fract() == 0.0;
        // `x2` with nothing before it is a name.
        let is_factor = |found: &(f64, String)| is_decimal(found) || !header.text.starts_with('x');
        if let Some((factor, words)) =
            stated_factor(&header.text).filter(is_factor).or(in_title.into_iter().find(is_decimal))
        {
            let value = rough_value(first).unwrap_or(1.0);
            let [more, less] = [value * factor, value / factor].map(crate::wording::short);
            return ask(
                format!(
                    "under {}, {} may stand for {more} or for {less}",
                    quoted(&words),
                    quoted(first)
                ),
                [factor, factor.recip()],
            );
        }
        // These formats do not tell whether a cell is shown as a percentage.
        let is_blind = ["xls workbook", "xlsb workbook"].contains(&&*table.document.format);
        let mut values =
            table.block.data.clone().filter_map(|row| rough_value(table.cell(row, column).text));
        if is_blind
            && header.unit.as_ref().is_some_and(|unit| unit.contains('%'))
            && values.all(|value| value <= LARGEST_FRACTION)
        {
            return ask(
                format!("{} may be shown as a hundred times that, in %", quoted(first)),
                [100.0, 1.0],
            );
        }
        Ok(1.0)
    }

    pub(super) fn share(
        &mut self,
        table: &Table,
        column: usize,
        signal: &SignalSpec,
    ) -> Result<Option<Share>> {
        let (is_removed, header) = (signal.removed_of.is_some(), &table.columns[column]);
        let (key, source) = if is_removed {
            ("removed_of", &signal.removed_of)
        } else {
            ("remaining_of", &signal.remaining_of)
        };
        let Some(dose) = self.operand(key, source, table, column)? else { return Ok(None) };
        let mut values =
            table.block.data.clone().filter_map(|row| rough_value(table.cell(row, column).text));
        let is_percent = signal.unit.as_ref().unwrap_or(&header.with_unit()).contains('%')
            || speaks_of(&header.text, "percent percentage")
            || values.any(|value| value > LARGEST_FRACTION);
        let size = match header.parsed_unit().filter(is_concentration) {
            Some(own) => {
                let fix = "Give the dose and what was removed in one unit";
                let factor = dose.unit.as_ref().map_or(Ok(1.0), |to| own.factor_to(to, None));
                Size::Amount(factor.map_err(|cause| table.bad_unit(column, cause, fix))?)
            }
            None => Size::Of(if is_percent { 100.0 } else { 1.0 }),
        };
        Ok(Some(Share { dose, size, is_removed }))
    }
}

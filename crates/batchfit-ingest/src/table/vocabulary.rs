//! Headers that need no mapping, as [`key`] spells them.

use super::Table;
use super::header::{Header, key};
use crate::cell::Gap;
use crate::layout::speaks_of;

/// Words with spaces between them.
#[derive(Clone, Copy)]
pub(crate) struct Words(pub &'static str);

impl Words {
    pub fn include(self, text: &str) -> bool {
        self.has_key(&key(text))
    }

    pub fn has_key(self, key: &str) -> bool {
        self.0.as_bytes().split(|&byte| byte == b' ').any(|word| word == key.as_bytes())
    }
}

pub(crate) const RUN: Words = Words(
    "run runid runname runno flask flaskid flaskno batch reactor \
    bottle vessel fermenter fermentor experiment experiments assay trial dataset microcosm kolben \
    ansatz versuch reaktor matraz essai",
);
pub(crate) const TIME: Words = Words(
    "time t elapsed elapsedtime timeelapsed logtime runtime \
    duration timepoint samplingtime sampletime incubationtime reactiontime clock clocktime \
    timeofday zeit zeitpunkt uhrzeit temps heure tiempo hora tempo tijd",
);
pub(crate) const DATE: Words = Words(
    "date datetime dateandtime timestamp samplingdate sampledate \
    datum fecha",
);
/// Headers that are at once a name and a unit.
pub(crate) const TIME_UNIT: Words = Words(
    "h hr hrs hour hours day days min minutes sec seconds \
    weeks stunden tag tage",
);
pub(crate) const VARIABLE: Words = Words(
    "variable name analyte parameter signal compound \
    observable species quantity",
);
pub(crate) const VALUE: Words = Words("value result concentration conc measurement reading wert");
pub(crate) const UNIT: Words = Words("unit units einheit");
pub(crate) const TEMPERATURE: Words = Words("temp temperature temperatur watertemperature");
pub(crate) const SUMMARY: Words = Words(
    "total totals grandtotal sum mean average avg median sd \
    std stdev stddev se sem rsd cv error min max minimum maximum count summe mittelwert gesamt",
);

impl Header {
    pub fn is_one_of(&self, words: Words) -> bool {
        words.include(&self.name) || words.include(&self.text)
    }

    pub fn is_day_fraction(&self) -> bool {
        let text = key(&self.text);
        text.contains("dayfraction") || text.contains("fractionofday")
    }

    /// Whether it names a time or date. `T (°C)` does not.
    pub fn is_time(&self) -> bool {
        let other_unit = self.parsed_unit().is_some_and(|unit| !unit.is_time() && !unit.is_one());
        self.is_day_fraction()
            || [TIME, DATE, TIME_UNIT].into_iter().any(|words| self.is_one_of(words))
                && !(other_unit && self.name.len() == 1)
            || self.speaks_of_time()
    }

    /// As `Time after inoculation (h)` does. `Lag time (h)` is a result.
    pub fn speaks_of_time(&self) -> bool {
        const RESULTS: &str = "retention ret rt r lag doubling generation residence half migration \
            depletion degradation complete to contact hrt srt";
        self.unit.is_some()
            && !self.is_one_of(TIME)
            && speaks_of(&self.name, "time zeit temps tiempo tempo age period elapsed hours days")
            && !speaks_of(&self.name, RESULTS)
            && self.parsed_unit().is_some_and(|unit| unit.is_time())
    }
}

/// Whether a column's or calibration's name speaks of optical density.
pub(crate) fn is_optical_density(name: &str) -> bool {
    let name = name.to_lowercase();
    name.split(|c: char| !c.is_alphabetic()).any(|word| word == "od")
        || name.contains("optical dens")
        || key(&name) == "a600"
}

impl Table<'_> {
    pub fn retention_time(&self) -> Option<usize> {
        self.columns.iter().position(|header| speaks_of(&header.name, "rt ret rettime retention"))
    }

    /// What a cell without a number means. Beside a retention time that is missing too, `n.a.` is no peak.
    pub fn gap(&self, row: usize, column: usize, retention: Option<usize>) -> Option<Gap> {
        let gap = |column: usize| Gap::of(self.cell(row, column).text);
        let has_no_peak =
            |own: &Gap| *own == Gap::NotAvailable && retention.and_then(gap) == Some(*own);
        gap(column).map(|own| if has_no_peak(&own) { Gap::NotDetected } else { own })
    }
}

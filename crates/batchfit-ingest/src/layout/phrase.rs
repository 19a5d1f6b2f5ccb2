//! The conditions in a header, a title, a sample's name or the name of a sheet, as in
//! `Phenol, 200 mg/L, 30 °C, rep 2`.

use std::borrow::Cow;
use std::ops::Range;

use batchfit_units::{Compound, Quantity};

use super::measure::{Measure, is_concentration, speaks_of};
use super::tokens::Tokens;
use crate::cell::rough_value;
use crate::experiment::Factor;
use crate::table::Header;
use crate::table::vocabulary::Words;

pub(super) const REPLICATE: Words = Words(
    "r rep repl replica replicate replikat repetition repeticion trial essai ensayo parallel",
);
pub(super) const FLASK: Words = Words(
    "flask bottle reactor vessel fermenter kolben flasche ansatz versuch fiole erlen matraz frasco run batch exp experiment culture tube well sample",
);
const CONTROL: Words = Words(
    "control controls ctrl abiotic sterile uninoculated killed autoclaved negative kontrolle temoin controle abiotique abiotisch abiotico",
);
const STRAIN: Words = Words("wt wildtype mutant consortium");
const GENUS: Words = Words(
    "pseudomonas acinetobacter rhodococcus bacillus candida cupriavidus ralstonia alcaligenes burkholderia arthrobacter",
);
/// The most replicates that are numbered from 1 with nothing else to say so.
pub(super) const MOST_REPLICATES: f64 = 12.0;
/// Before these words, `Std` is a standard and no deviation.
const KNOWN: Words = Words("conc concentration amount level curve");
/// A title may give other temperatures than that of the culture, which is below this in °C.
const HOTTEST_CULTURE: f64 = 80.0;
const OTHER_TEMPERATURES: &str = "dried drying oven column stored storage centrifuged ignited";
const WEIGHED: &str = "dry wet filter net gross tare empty tube pan paper of";
/// A concentration after these words is a detection limit.
const LIMIT: Words = Words("lod loq lloq dl mdl limit detection quantification nwg");
/// Longer text is prose.
const LONGEST: usize = 200;

/// What a column of numbers says about replicates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Statistic {
    Mean,
    Sd,
    StdError,
    Count,
    /// A relative scatter, a sum or an extreme.
    Other,
}

impl Statistic {
    pub fn of(word: &str) -> Option<Self> {
        let kinds = [
            (Self::Mean, "mean means average avg ave mittelwert mw media moyenne promedio"),
            (Self::Sd, "sd std stdev stddev stdv standarddeviation stabw ecarttype"),
            (Self::StdError, "se sem stderr stderror standarderror"),
            (Self::Other, "rsd %rsd rsd% cv %cv cv% median maximum minimum variance"),
        ];
        let found = kinds.into_iter().find(|(_, words)| Words(words).include(word));
        found
            .map(|kind| kind.0)
            .or((word == "n" || word == "N").then_some(Self::Count))
            .or((word == "±").then_some(Self::Sd))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Phrase {
    pub conditions: Vec<(Factor, String)>,
    /// A time with its unit, such as `6 h`.
    pub time: Option<String>,
    pub statistic: Option<Statistic>,
    /// The biomass that a run starts with, with its unit.
    pub biomass: Option<String>,
    /// A detection limit with its unit.
    pub limit: Option<String>,
    /// The text without those.
    pub rest: String,
}

/// German joins its words, as in `Sterilkontrolle`.
fn is_control(word: &str) -> bool {
    CONTROL.include(word) || word.ends_with("kontrolle")
}

fn is_label(word: &str) -> bool {
    let is_number = (1..=3).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit());
    is_number || is_letter(word)
}

fn is_letter(word: &str) -> bool {
    ["II", "III", "IV"].contains(&word) || matches!(word.as_bytes(), [b'A'..=b'I' | b'a'..=b'f'])
}

/// A replicate's name in one spelling, so that `Rep 1` in one sheet is `1` in another.
pub(crate) fn replicate_name(text: &str) -> String {
    let tokens = Tokens::new(text);
    let (word, label, _) = tokens.pair(0);
    let label = if REPLICATE.include(word) && is_label(label) { label } else { text };
    let number = rough_value(label).filter(|number| number.fract() == 0.0 && *number >= 0.0);
    number.map_or(label.to_owned(), |number| format!("R{number}"))
}

impl Phrase {
    pub fn new(text: &str) -> Self {
        let text = &*without_tolerance(text);
        let (tokens, mut found) =
            (Tokens::new(if text.len() > LONGEST { "" } else { text }), Self::default());
        let (mut index, mut from) = (0, 0);
        while index < tokens.spans.len() {
            let count = found.take(&tokens, index);
            if count > 0 {
                found.rest += &text[from..tokens.spans[index].start];
                from = tokens.spans[index + count - 1].end;
            }
            index += count.max(1);
        }
        found.rest += &text[from..];
        if from > 0 {
            found.rest = tidied(&found.rest);
        }
        found
    }

    /// Takes what begins at a token, and returns how many tokens that is.
    fn take(&mut self, tokens: &Tokens, index: usize) -> usize {
        let (own, next, (word, label, count)) =
            (tokens.word(index), tokens.word(index + 1), tokens.pair(index));
        let written = |count: usize| {
            tokens.text[tokens.spans[index].start..tokens.spans[index + count - 1].end].to_owned()
        };
        let (factor, text, count) = match tokens.quantity(index) {
            _ if let Some(count) = tokens.additive(index) => {
                (Factor::Treatment, written(count), count)
            }
            Some((value, unit, count)) if unit.is_time() => {
                self.time = Some(format!("{value} {unit}"));
                return count;
            }
            Some((value, unit, count))
                if is_concentration(&unit) && (tokens.follows(index, LIMIT) || tokens.follows_less_than(index)) =>
            {
                self.limit = Some(format!("{value} {unit}"));
                return count;
            }
            Some((value, unit, _)) if is_concentration(&unit) && tokens.is_biomass(index) => {
                self.biomass = Some(format!("{value} {unit}"));
                return 0;
            }
            Some((_, unit, _)) if is_concentration(&unit) && tokens.is_no_dose(index) => {
                return 0;
            }
            Some((value, unit, _))
                if !is_concentration(&unit)
                    && (value > HOTTEST_CULTURE || speaks_of(tokens.text, OTHER_TEMPERATURES)) =>
            {
                return 0;
            }
            Some((value, unit, count)) => {
                let factor =
                    if is_concentration(&unit) { Factor::Dose } else { Factor::Temperature };
                (factor, format!("{value} {unit}"), count)
            }
            None if Words("day tag").include(word) && rough_value(label).is_some() => {
                self.time = Some(format!("{label} d"));
                return count;
            }
            // In `T24h` and `t = 24 h`, the letter only marks a time.
            None if Words("t").include(word) && Self::new(label).time.is_some() => {
                self.time = Self::new(label).time;
                return count;
            }
            None if Words("t s0 c0").include(own)
                && !next.is_empty()
                && tokens.quantity(index + 1).is_some() =>
            {
                return 1;
            }
            None if Words("s0 c0").include(own) && rough_value(next).is_some() && tokens.quantity(index + 1).is_none() => {
                (Factor::Dose, rough_value(next).unwrap_or_default().to_string(), 2)
            }
            // `PH1` is likelier to be an isolate.
            None if word.eq_ignore_ascii_case("ph")
                && (word != "PH" || count == 2 && !written(2).contains(['-', '_']))
                && rough_value(label).is_some_and(|value| value <= 14.0) =>
            {
                (Factor::Ph, rough_value(label).unwrap_or_default().to_string(), count)
            }
            None if REPLICATE.include(word) && count == 2 && is_label(label) && tokens.quantity(index + 1).is_some_and(|one| is_concentration(&one.1) && one.0 > MOST_REPLICATES) => return 1,
            None if REPLICATE.include(word) && is_label(label) => {
                (Factor::Replicate, replicate_name(label), count)
            }
            None if FLASK.include(word)
                && is_label(label)
                && (count == 1 || tokens.quantity(index + 1).is_none()) =>
            {
                (Factor::Flask, written(count).replace(": ", " "), count)
            }
            None if Words("strain isolate stamm souche cepa").include(own) && !next.is_empty() => {
                let count = 2 + usize::from(tokens.is_hyphenated(index + 2));
 (Factor::Strain, written(count)[tokens.spans[index + 1].start - tokens.spans[index].start..].to_owned(), count)
            }
            None if Words("wildtype").include(&format!("{own}{next}")) && !next.is_empty() => {
                (Factor::Strain, written(2), 2)
            }
            None if own.starts_with('Δ')
                && own.chars().filter(|c| c.is_lowercase()).count() == 3
                && Measure::of(own).is_none() =>
            {
                let count = 1 + usize::from(STRAIN.include(next));
                (Factor::Strain, written(count), count)
            }
            // `Filter wt` is a weight.
            None if STRAIN.include(own)
                && !(Words("wt").include(own) && speaks_of(tokens.text, WEIGHED)) =>
            {
                let count = 1 + usize::from(
                    own.eq_ignore_ascii_case("mutant") && tokens.is_designation(index + 1),
                );
                (Factor::Strain, written(count), count)
            }
            None if GENUS.include(own)
                || own.starts_with(char::is_uppercase) && Words("sp spp").include(next)
                || own.len() == 2
                    && own.ends_with('.')
                    && own.starts_with(char::is_uppercase)
                    && next.len() > 3 =>
            {
                let count = 1 + usize::from(next.starts_with(char::is_lowercase));
                let mut count = count + usize::from(tokens.is_designation(index + count));
                count += usize::from(tokens.is_hyphenated(index + count));
                (Factor::Strain, written(count), count)
            }
            None if is_control(own) => {
                let count = (index..).take_while(|&at| is_control(tokens.word(at))).count();
                let count = count
                    + usize::from(
                        Words("cells biomass culture inoculum sludge")
                            .include(tokens.word(index + count)),
                    );
                (
                    Factor::Control,
                    Vec::from_iter((index..index + count).map(|at| tokens.word(at))).join(" "),
                    count,
                )
            }
            None if Words("nocells cellfree noinoculum nobacteria withoutcells withoutinoculum mediumonly mediaonly msmonly bufferonly beadsonly carrieronly").include(&format!("{own}{next}"))
                && !next.is_empty() =>
            {
                (Factor::Control, written(2), 2)
            }
            None if Words("no without ohne sans sin").include(own)
                && Measure::of(next) == Some(Measure::Substrate) =>
            {
                (Factor::Control, written(2), 2)
            }
            None => {
                let double = Statistic::of(&format!("{own}{next}")).filter(|_| !next.is_empty());
                // A lone `n` counts replicates, and in `mg N/L` or `n = 3` it is no column of counts.
                let single = Statistic::of(own)
                    .filter(|&one| one != Statistic::Count || tokens.spans.len() == 1)
                    .filter(|_| {
                        !Words("std").include(own) || !(is_label(next) || KNOWN.include(next))
                    });
                // `Mean ± SD` heads cells that hold both.
                self.statistic = self.statistic.or(double).or(single);
                return if double.is_some() { 2 } else { usize::from(single.is_some()) };
            }
        };
        match self.conditions.iter_mut().find(|known| known.0 == factor) {
            Some(known) if known.1 != text => known.1 = format!("{} {text}", known.1),
            Some(_) => {}
            None => self.conditions.push((factor, text)),
        }
        count
    }

    pub fn get(&self, factor: Factor) -> Option<&str> {
        self.conditions.iter().find(|one| one.0 == factor).map(|one| one.1.as_str())
    }
}

/// `30 ± 1 °C` as `30 °C`.
fn without_tolerance(text: &str) -> Cow<'_, str> {
    let parts = text
        .split_once('±')
        .or(text.split_once("+/-"))
        .filter(|parts| parts.0.trim_end().ends_with(char::is_numeric));
    parts.map_or(text.into(), |(value, rest)| {
        format!(
            "{}{}",
            value.trim_end(),
            rest.trim_start().trim_start_matches(|c: char| c.is_ascii_digit() || c == '.')
        )
        .into()
    })
}

/// Text without the marks and empty brackets that stood around what was taken from it.
fn tidied(text: &str) -> String {
    let marks = [' ', ',', ';', '_', '-', ':', '=', '|', '#'];
    let mut tidy = String::new();
    for c in text.replace('_', " ").chars() {
        if ")]".contains(c) {
            tidy.truncate(tidy.trim_end_matches(marks).len());
        }
        if ")]".contains(c) && tidy.ends_with(['(', '[']) {
            tidy.pop();
        } else if !")]".contains(c)
            || tidy.matches(['(', '[']).count() > tidy.matches([')', ']']).count()
        {
            tidy.push(c);
        }
    }
    let words = tidy.split_whitespace().filter(|word| !word.trim_matches(marks).is_empty());
    let mut words = Vec::from_iter(words);
    words.pop_if(|last| ["at", "@", "with", "for", "of", "by"].contains(last));
    words.join(" ").trim_matches(marks).to_owned()
}

/// The known concentration in the name of a standard, such as `Std 50 mg/L`.
pub(crate) fn standard_in(name: &str) -> Option<Quantity> {
    let phrase = is_standard(name).then(|| Phrase::new(name))?;
    Quantity::parse(phrase.get(Factor::Dose)?).ok()
}

pub(crate) fn is_standard(name: &str) -> bool {
    // The compound may come first, as in `Phenol std 5 mg/L`.
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let first = words.find(|word| Compound::known(word).is_none()).unwrap_or_default();
    Words("std standard cal calib calibration calibrant").include(first)
        && Statistic::of(name).is_none()
}

/// Splits `Phenol 2 (mg/L)`, `OD600_B`, `OD600 (a)` or `Phenol3` into a header and the label of a replicate.
pub(crate) fn split_label(text: &str) -> Option<(String, String)> {
    let bracketed = text.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    if let Some((stem, label)) =
        bracketed.filter(|parts| is_letter(parts.1) || parts.1.len() == 1 && is_label(parts.1))
    {
        return Some((tidied(stem), replicate_name(label)));
    }
    let (header, tokens) = (Header::new(text, 0), Tokens::new(text));
    let is_outside = |span: &&Range<usize>| {
        let depth = text[..span.start].matches(['(', '[']).count() as isize
            - text[..span.start].matches([')', ']']).count() as isize;
        depth <= 0
            && (span.end <= header.name.len() || header.unit.is_none() || text.contains(['(', '[']))
    };
    let span = tokens.spans.iter().rfind(is_outside)?;
    let (word, stem) =
        (&text[span.clone()], text[span.clone()].trim_end_matches(|c: char| c.is_ascii_digit()));
    let start = match word.len() - stem.len() {
        1 if stem.len() > 2 && Measure::of(stem).is_some() => span.end - 1,
        _ if is_letter(word) || is_label(word) && word.len() <= 2 => span.start,
        _ => return None,
    };
    Some((
        tidied(&format!("{} {}", &text[..start], &text[span.end..])),
        replicate_name(&text[start..span.end]),
    ))
}

/// Whether an injection is a standard, a blank or the like, by its name.
pub(crate) fn is_no_sample(name: &str) -> bool {
    is_standard(name) || speaks_of(name, "blank blk wash rinse qc water solvent")
}

//! The conditions in a header, a title, a sample's name or the name of a sheet, as in
//! `Phenol, 200 mg/L, 30 °C, rep 2`.

use std::borrow::Cow;
use std::ops::Range;

use batchfit_units::{Quantity, Unit};

use super::measure::{Measure, is_additive, is_concentration, speaks_of};
use crate::cell::{number, rough_value};
use crate::experiment::Factor;
use crate::table::Header;
use crate::table::vocabulary::Words;

const REPLICATE: Words = Words(
    "r rep repl replica replicate replikat repetition repeticion trial essai ensayo parallel",
);
const FLASK: Words = Words(
    "flask bottle reactor vessel fermenter kolben ansatz versuch fiole erlen matraz frasco run batch exp experiment culture tube well sample",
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
/// A concentration after these words is no dose.
const LIMIT: Words = Words("lod loq lloq dl mdl limit detection quantification nwg");
const NO_DOSE: Words = Words("stock inoculum preculture acclimated acclimatised adapted");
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

/// The words of a text, each with its place.
struct Tokens<'a> {
    text: &'a str,
    spans: Vec<Range<usize>>,
}

impl<'a> Tokens<'a> {
    fn new(text: &'a str) -> Self {
        let digit_at = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (at, c) in text.char_indices() {
            let is_decimal = c == ',' && at > 0 && digit_at(at - 1) && digit_at(at + 1);
            match spans.last_mut() {
                _ if !is_decimal && (c.is_whitespace() || ",;_|()[]=:-#".contains(c)) => {}
                Some(last) if last.end == at => last.end += c.len_utf8(),
                _ => spans.push(at..at + c.len_utf8()),
            }
        }
        Self { text, spans }
    }

    fn word(&self, index: usize) -> &'a str {
        self.spans.get(index).map_or("", |span| &self.text[span.clone()])
    }

    /// A word and what follows it, whether written as `pH7` or as `pH 7`; and how many tokens that is.
    fn pair(&self, index: usize) -> (&'a str, &'a str, usize) {
        let word = self.word(index);
        match word.find(|c: char| c.is_ascii_digit()) {
            Some(at) if at > 0 => (&word[..at], &word[at..], 1),
            _ => (word, self.word(index + 1), 2),
        }
    }

    /// Whether a word completes the name of a strain, as `KT2440` and `ΔcatA` do.
    fn is_designation(&self, index: usize) -> bool {
        let (own, (word, ..)) = (self.word(index), self.pair(index));
        let is_code = own.starts_with(char::is_uppercase)
            && (own.contains(char::is_numeric)
                || own.len() > 1 && own.chars().all(char::is_uppercase));
        (is_code || own.starts_with('Δ'))
            && (self.word(index - 1) == "sp." || !REPLICATE.include(word) && !FLASK.include(word))
            && Measure::of(own).is_none()
    }

    /// Whether one of some words stands just before a token, in its clause.
    fn follows(&self, index: usize, words: Words) -> bool {
        let is_near = |&at: &usize| {
            !self.text[self.spans[at].end..self.spans[index].start].contains([',', ';', '.', '/'])
        };
        (0..index).rev().take(3).take_while(is_near).any(|at| words.include(self.word(at)))
    }

    /// As `500` does in `100-500 mg/L` and in `100, 200 and 500 mg/L`.
    fn ends_a_list(&self, index: usize) -> bool {
        let mut before = (0..index)
            .rev()
            .map(|at| self.word(at))
            .skip_while(|word| Words("and to or").include(word));
        let is_smaller = before
            .next()
            .and_then(rough_value)
            .zip(self.quantity(index))
            .is_some_and(|(low, high)| (MOST_REPLICATES..high.0).contains(&low));
        is_smaller
            && before.next().is_none_or(|word| {
                rough_value(word).is_some()
                    || Measure::of(word) == Some(Measure::Substrate)
                    || Words("at of from doses").include(word)
            })
    }

    /// `Biomass 50 mg/L` may as well be the biomass at a dose of 50 mg/L.
    fn is_biomass(&self, index: usize) -> bool {
        let is_stated = self.text[..self.spans[index].start].trim_end().ends_with(['=', ':'])
            || self.follows(index, Words("initial starting"));
        let last = index.checked_sub(1).map_or("", |last| self.word(last));
        Words("mlss mlvss x0").include(last)
            || is_stated
                && self.follows(index, Words("biomass vss tss mlss mlvss"))
                && !speaks_of(self.text, "od od600")
    }

    fn is_no_dose(&self, index: usize) -> bool {
        let clause =
            self.text[..self.spans[index].start].rsplit([',', ';']).next().unwrap_or_default();
        let converts = clause
            .trim_end()
            .strip_suffix(['=', '≈'])
            .and_then(Measure::of)
            .is_some_and(Measure::is_raw);
        converts || self.ends_a_list(index) || self.follows(index, NO_DOSE)
    }

    /// How many tokens an additive takes with its concentration, as `20 g/L NaCl` or `glucose 0.5 g/L`.
    fn additive(&self, index: usize) -> Option<usize> {
        let amount = |at: usize| {
            Some(
                self.quantity(Some(at).filter(|&at| at < self.spans.len())?)
                    .filter(|one| is_concentration(&one.1))?
                    .2,
            )
        };
        let touches = |at: usize| {
            self.spans.get(at).is_some_and(|span| {
                !self.text[self.spans[at - 1].end..span.start].contains([',', ';'])
            })
        };
        let name = |at: usize| {
            is_additive(self.word(at))
                .then(|| 1 + usize::from(Words("extract").include(self.word(at + 1))))
        };
        let (first, second) = match amount(index) {
            // In `phenol 500 mg/L glucose 1 g/L`, each has the concentration that follows it.
            Some(count) => {
                (count, name(index + count).filter(|&name| amount(index + count + name).is_none())?)
            }
            None => name(index).and_then(|count| Some((count, amount(index + count)?)))?,
        };
        touches(index + first).then_some(first + second)
    }

    /// Whether a hyphen alone joins a token to the one before, as in `PH-1`.
    fn is_hyphenated(&self, index: usize) -> bool {
        self.spans
            .get(index)
            .is_some_and(|span| &self.text[self.spans[index - 1].end..span.start] == "-")
            && self.quantity(index).is_none()
    }

    /// A number with its unit, and how many tokens they take.
    fn quantity(&self, index: usize) -> Option<(f64, Unit, usize)> {
        let (word, start) = (self.word(index), self.spans[index].start);
        let length =
            word.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(word.len());
        let value =
            number::parse(&word[..length]).and_then(|number| number.point.or(number.comma))?;
        (1..=4).rev().find_map(|count| {
            let text = self.text[start + length..self.spans.get(index + count - 1)?.end]
                .trim_matches([' ', '_']);
            // In `Phenol 2 (mg/L)` the number is that of a replicate.
            let text = match text.strip_prefix(['(', '[']) {
                Some(_) if value <= MOST_REPLICATES && index > 0 => return None,
                inside => inside.unwrap_or(text),
            };
            // The name of a sheet cannot hold a slash.
            let spelled = [("mgl", "mg/L"), ("gl", "g/L")]
                .into_iter()
                .find(|(bare, _)| crate::table::key(text) == *bare);
            let text = spelled.map_or(text, |(_, unit)| unit);
            // `30C` is a temperature, and `300C` the third flask of a dose.
            let text =
                if ["C", "oC", "°", "degC", "deg C", "degrees C"].contains(&text) && value < 50.0 {
                    "°C"
                } else {
                    text
                };
            let is_plain = !text.is_empty()
                && !text.contains([',', '('])
                && (!text.ends_with(char::is_numeric)
                    || text.ends_with("L-1")
                    || text.ends_with("l-1")
                    || text.ends_with('¹'));
            let unit = Unit::known(text)
                .filter(|_| is_plain && text != "D" && text != "S" && text != "m")?;
            (is_concentration(&unit) || unit.is_time() || unit.to_string() == "°C")
                .then_some((value, unit, count))
        })
    }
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
                if is_concentration(&unit) && tokens.follows(index, LIMIT) =>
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
            None if Words("t").include(own)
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
    words.pop_if(|last| ["at", "@", "with", "for", "of"].contains(last));
    words.join(" ").trim_matches(marks).to_owned()
}

/// The known concentration in the name of a standard, such as `Std 50 mg/L`.
pub(crate) fn standard_in(name: &str) -> Option<Quantity> {
    let phrase = is_standard(name).then(|| Phrase::new(name))?;
    Quantity::parse(phrase.get(Factor::Dose)?).ok()
}

pub(crate) fn is_standard(name: &str) -> bool {
    let first = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    Words("std standard cal calib calibration calibrant").include(first)
        && Statistic::of(name).is_none()
}

/// Splits `Phenol 2 (mg/L)`, `OD600_B` or `Phenol3` into a header and the label of a replicate.
pub(crate) fn split_label(text: &str) -> Option<(String, String)> {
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

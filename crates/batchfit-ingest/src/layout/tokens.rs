//! The words of a header or a title, and what a number among them stands for.

use std::ops::Range;

use batchfit_units::Unit;

use super::measure::{Measure, is_additive, is_concentration, speaks_of};
use super::phrase::{FLASK, MOST_REPLICATES, REPLICATE};
use crate::cell::{number, rough_value};
use crate::table::vocabulary::Words;

/// A concentration after these words is no dose.
const NO_DOSE: Words = Words("stock inoculum preculture acclimated acclimatised adapted");

/// The words of a text, each with its place.
pub(super) struct Tokens<'a> {
    pub text: &'a str,
    pub spans: Vec<Range<usize>>,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let digit_at = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (at, c) in text.char_indices() {
            let is_decimal = c == ',' && at > 0 && digit_at(at - 1) && digit_at(at + 1);
            match spans.last_mut() {
                _ if !is_decimal && (c.is_whitespace() || ",;_|()[]=:-#<".contains(c)) => {}
                Some(last) if last.end == at => last.end += c.len_utf8(),
                _ => spans.push(at..at + c.len_utf8()),
            }
        }
        Self { text, spans }
    }

    pub fn word(&self, index: usize) -> &'a str {
        self.spans.get(index).map_or("", |span| &self.text[span.clone()])
    }

    /// A word and what follows it, whether written as `pH7` or as `pH 7`; and how many tokens that is.
    pub fn pair(&self, index: usize) -> (&'a str, &'a str, usize) {
        let word = self.word(index);
        match word.find(|c: char| c.is_ascii_digit()) {
            Some(at) if at > 0 => (&word[..at], &word[at..], 1),
            _ => (word, self.word(index + 1), 2),
        }
    }

    /// Whether a word completes the name of a strain, as `KT2440` and `ΔcatA` do.
    pub fn is_designation(&self, index: usize) -> bool {
        let (own, (word, ..)) = (self.word(index), self.pair(index));
        let is_code = own.starts_with(char::is_uppercase)
            && (own.contains(char::is_numeric)
                || own.len() > 1 && own.chars().all(char::is_uppercase));
        (is_code || own.starts_with('Δ'))
            && (self.word(index - 1) == "sp." || !REPLICATE.include(word) && !FLASK.include(word))
            && Measure::of(own).is_none()
    }

    /// Whether one of some words stands just before a token, in its clause.
    pub fn follows(&self, index: usize, words: Words) -> bool {
        let is_near = |&at: &usize| {
            !self.text[self.spans[at].end..self.spans[index].start].contains([',', ';', '.', '/'])
        };
        (0..index).rev().take(3).take_while(is_near).any(|at| words.include(self.word(at)))
    }

    pub fn follows_less_than(&self, index: usize) -> bool {
        self.text[..self.spans[index].start].trim_end().ends_with('<')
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
    pub fn is_biomass(&self, index: usize) -> bool {
        let is_stated = self.text[..self.spans[index].start].trim_end().ends_with(['=', ':'])
            || self.follows(index, Words("initial starting"));
        let last = index.checked_sub(1).map_or("", |last| self.word(last));
        Words("mlss mlvss x0").include(last)
            || is_stated
                && self.follows(index, Words("biomass vss tss mlss mlvss"))
                && !speaks_of(self.text, "od od600")
    }

    pub fn is_no_dose(&self, index: usize) -> bool {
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
    pub fn additive(&self, index: usize) -> Option<usize> {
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
    pub fn is_hyphenated(&self, index: usize) -> bool {
        self.spans
            .get(index)
            .is_some_and(|span| &self.text[self.spans[index - 1].end..span.start] == "-")
            && self.quantity(index).is_none()
    }

    /// A number with its unit, and how many tokens they take.
    pub fn quantity(&self, index: usize) -> Option<(f64, Unit, usize)> {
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
            let spelled = [("mgl", "mg/L"), ("gl", "g/L")].into_iter().find(|(bare, _)| {
                crate::table::key(text) == *bare && !text.starts_with([')', ',', ';'])
            });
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

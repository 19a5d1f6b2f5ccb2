//! Reading a unit from text.
//!
//! Everything after a slash is below the line, as labs mean it: `mg/L h` and `mg/L/h` are both
//! mg/(L·h). A negative exponent is never inverted again, so `mg/L h-1` is the same.

use crate::symbol::{AIR_SATURATION, BASES, Kind, SYMBOLS, Symbol, find_basis};
use crate::unit::Factor;
use crate::{UnitError, nearest};

pub(crate) const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
const MAX_LENGTH: usize = 200;
pub(crate) const MAX_POWER: i32 = 99;

pub(crate) fn factors(text: &str, suggests: bool) -> Result<Vec<Factor>, UnitError> {
    let text = text.trim();
    let mut parser = Parser { text, rest: "", suggests };
    if text.is_empty() || text.len() > MAX_LENGTH {
        return Err(parser.error("it is empty or far too long"));
    }
    if matches!(text, "-" | "–" | "dimensionless") {
        return Ok(Vec::new());
    }
    let plain = plain_spelling(text);
    parser.rest = &plain;
    let factors = parser.product()?;
    if !parser.rest.is_empty() {
        return Err(parser.error("its brackets do not match"));
    }
    Ok(factors)
}

/// One spelling for each of the micro sign, the minus sign, products and exponents.
fn plain_spelling(text: &str) -> String {
    let letters = text.chars().filter(|c| c.is_alphanumeric() || *c == '%');
    let letters = letters.collect::<String>().to_lowercase();
    let shortened =
        |word: &str| letters.len() >= 4 && word.starts_with(&letters) && !text.contains('/');
    if ["%airsaturation", "%saturation"].into_iter().any(shortened)
        || ["%as", "%do"].contains(&&*letters)
    {
        return AIR_SATURATION.to_owned();
    }
    let mut plain = String::new();
    let mut raised = false;
    for c in text.replace("**", "^").chars() {
        let digit = SUPERSCRIPTS.iter().position(|&s| s == c);
        let was_raised = std::mem::replace(&mut raised, digit.is_some() || c == '⁻');
        if raised && !was_raised {
            plain.push('^');
        }
        plain.push(match c {
            'μ' => 'µ',
            '−' | '–' | '⁻' => '-',
            '·' | '⋅' | '∙' | '•' | '×' | '*' | '_' => ' ',
            '[' | '{' => '(',
            ']' | '}' => ')',
            '₂' => '2',
            c if c.is_whitespace() => ' ',
            c => digit.map_or(c, |digit| char::from(b'0' + digit as u8)),
        });
    }
    plain
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    /// Whether an error looks for the nearest known symbol, which takes most of its time.
    suggests: bool,
}

impl<'a> Parser<'a> {
    fn error(&self, reason: &'static str) -> UnitError {
        UnitError::Syntax { text: self.text.chars().take(60).collect(), reason }
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn product(&mut self) -> Result<Vec<Factor>, UnitError> {
        let mut factors: Vec<Factor> = Vec::new();
        let (mut below, mut expecting) = (false, true);
        loop {
            self.take_while(|c| c == ' ' || c == '.');
            if self.rest.is_empty() || self.rest.starts_with(')') {
                return if expecting {
                    Err(self.error("a symbol is missing"))
                } else {
                    Ok(factors)
                };
            }
            if self.eat("/") || self.eat("per ") {
                if below && expecting {
                    return Err(self.error("a symbol is missing"));
                }
                (below, expecting) = (true, true);
                continue;
            }
            let mut term = self.term(factors.last_mut())?;
            let mut power = self.power()?;
            if term.is_empty() && power != 1 {
                // The exponent of `gVSS-1` follows the basis.
                term.extend(factors.pop_if(|last| last.basis.is_some()));
                term.iter_mut().for_each(|factor| factor.power = factor.power.abs());
            }
            if below && (power > 0 || expecting) {
                if power < 0 {
                    return Err(self.error("write either a slash or a negative exponent"));
                }
                power = -power;
            }
            for factor in term {
                let power = factor.power * power;
                if power == 0 || power.abs() > MAX_POWER {
                    return Err(self.error("an exponent is out of range"));
                }
                factors.push(Factor { power, ..factor });
            }
            expecting = false;
        }
    }

    /// A bracket, a symbol, or a basis, which joins the symbol before it.
    fn term(&mut self, previous: Option<&mut Factor>) -> Result<Vec<Factor>, UnitError> {
        let plain = |text: &str, power| {
            Symbol::find(text).map(|symbol| Factor { symbol, basis: None, power })
        };
        if self.eat("(") {
            let inner = self.product()?;
            return if self.eat(")") {
                Ok(inner)
            } else {
                Err(self.error("its brackets do not match"))
            };
        }
        if self.eat(AIR_SATURATION) {
            return Ok(plain(AIR_SATURATION, 1).into_iter().collect());
        }
        let number = self.take_while(|c| c.is_ascii_digit());
        match number {
            "" => {}
            "1" => return Ok(Vec::new()),
            _ => return Err(self.error("it may hold no number other than an exponent")),
        }
        let start = self.rest;
        let mut word = self.take_while(|c| c.is_alphabetic() || c == '%' || c == '°');
        if word.ends_with(['O', 'o']) && self.eat("2") {
            word = &start[..=word.len()];
        }
        if word.is_empty() {
            return Err(self.error("it holds a character that no unit has"));
        }
        for (ratio, mass) in [("ppm", "mg"), ("ppb", "µg")] {
            if word.eq_ignore_ascii_case(ratio) {
                return Ok(plain(mass, 1).into_iter().chain(plain("L", -1)).collect());
            }
        }
        if let Some(factor) = plain(word, 1) {
            return Ok(vec![factor]);
        }
        let takes_basis = |f: &Factor| matches!(f.symbol.kind, Kind::Mass | Kind::Amount);
        if let Some(previous) = previous.filter(|f| takes_basis(f) && f.basis.is_none())
            && let Some(basis) = find_basis(word)
        {
            previous.basis = Some(basis);
            return Ok(Vec::new());
        }
        for (split, _) in word.char_indices().skip(1) {
            let (head, tail) = word.split_at(split);
            let Some(head) = plain(head, 1).filter(takes_basis) else { continue };
            if let Some(basis) = find_basis(tail) {
                return Ok(vec![Factor { basis: Some(basis), ..head }]);
            }
            // `mgL-1`: the exponent belongs to the second symbol alone.
            if tail.eq_ignore_ascii_case("L") && (self.eat("-1") || self.eat("^-1")) {
                return Ok([head].into_iter().chain(plain("L", -1)).collect());
            }
        }
        let known = SYMBOLS.iter().map(|s| s.text).chain(BASES.iter().map(|(text, _)| *text));
        let suggestion = match word.to_lowercase().as_str() {
            _ if !self.suggests => None,
            "mgl" => Some("mg/L"),
            "mm" => Some("mM"),
            _ => nearest(word, known.filter(|known| *known != word)),
        };
        Err(UnitError::Unknown {
            symbol: word.to_owned(),
            suggestion: suggestion.map(str::to_owned),
        })
    }

    fn power(&mut self) -> Result<i32, UnitError> {
        let marked = self.eat("^");
        let bracketed = marked && self.eat("(");
        let negative = self.eat("-");
        let digits = self.take_while(|c| c.is_ascii_digit());
        if digits.is_empty() && !marked {
            // Without digits, a hyphen joins two symbols, as in `mg/L-h` or `g-VSS`.
            return Ok(1);
        }
        let fraction = self.rest.strip_prefix('.').is_some_and(|r| r.starts_with(char::is_numeric));
        match digits.parse::<i32>() {
            Ok(power) if power <= MAX_POWER && !fraction && (!bracketed || self.eat(")")) => {
                Ok(if negative { -power } else { power })
            }
            _ => Err(self.error("an exponent must be a small whole number")),
        }
    }
}

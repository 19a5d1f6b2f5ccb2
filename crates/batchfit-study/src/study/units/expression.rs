//! A unit as a model file writes it: a product of powers of variables and plain units.

use batchfit_units::{Unit, UnitError};

#[derive(Debug, Clone, PartialEq)]
pub enum Factor {
    /// Whatever unit this state, input, output or `time` has.
    Variable(String),
    Plain(Unit),
}

pub type Expression = Vec<(Factor, i32)>;

pub fn parse(text: &str, is_variable: &dyn Fn(&str) -> bool) -> Result<Expression, UnitError> {
    let text = text.trim();
    let words = text.split(['*', '·', '/', '(', ')', '^']).map(str::trim);
    let names: Vec<&str> = words.filter(|w| !w.is_empty() && w.parse::<i8>().is_err()).collect();
    let variables = names.iter().filter(|name| is_variable(name)).count();
    // S^2 also reads as seconds squared, and g/L stays plain beside a state called L.
    let plain = match variables {
        0 => Some(Unit::parse(text)?),
        some => (some < names.len()).then(|| Unit::known(text)).flatten(),
    };
    if let Some(unit) = plain {
        return Ok(vec![(Factor::Plain(unit), 1)]);
    }
    let malformed =
        || UnitError::Syntax { text: text.to_owned(), reason: "write it like S/(X*time) or S^2" };
    // The sign of each open bracket, and of the next factor.
    let (mut outer, mut sign, mut expression) = (vec![1], 1, Expression::new());
    for piece in text.split_inclusive(['*', '·', '/', '(', ')']) {
        let word = piece.trim_end_matches(['*', '·', '/', '(', ')']);
        let current = sign * outer.last().ok_or_else(malformed)?;
        let (name, power) = word.split_once('^').unwrap_or((word, "1"));
        let power = i32::from(power.trim().parse::<i8>().map_err(|_| malformed())?);
        match name.trim() {
            "" | "1" => {}
            name if is_variable(name) => {
                expression.push((Factor::Variable(name.to_owned()), current * power))
            }
            name => expression.push((Factor::Plain(Unit::parse(name)?), current * power)),
        }
        match &piece[word.len()..] {
            "(" => outer.push(current),
            ")" => drop(outer.pop()),
            _ => {}
        }
        sign = if piece.ends_with('/') { -1 } else { 1 };
    }
    if outer.len() == 1 { Ok(expression) } else { Err(malformed()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_and_repeated_slashes_mean_the_same() {
        let is_variable = |name: &str| ["S", "X", "time", "M", "L"].contains(&name);
        let powers = |text| {
            parse(text, &is_variable)
                .unwrap()
                .into_iter()
                .map(|factor| factor.1)
                .collect::<Vec<_>>()
        };
        assert_eq!(powers("S/X/time"), [1, -1, -1]);
        assert_eq!(powers("S / (X * time)"), [1, -1, -1]);
        assert_eq!(powers("S^2/(X/time)"), [2, -1, 1]);
        assert_eq!(powers("1/time"), [-1]);
        assert_eq!((powers("M/L"), powers("mg/L")), (vec![1, -1], vec![1]));
        assert_eq!(parse("S^2", &is_variable).unwrap(), [(Factor::Variable("S".to_owned()), 2)]);
        assert!(parse("S/(X", &is_variable).is_err() && parse("S/X))/S", &is_variable).is_err());
    }
}

//! The syntax of formulas.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("-" | "+") signed | atom [ "^" signed | "²" | "³" ]
//! atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")" | choice
//! choice  = "if" "(" sum ("<" | "<=" | ">" | ">=") sum "," sum "," sum ")"
//! ```

const MAX_LENGTH: usize = 2000;
const MAX_NESTING: usize = 50;
const CHOICE: &str = "if(a < b, then, else)";

/// A parsed formula.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Formula {
    /// A number; `pi` is one.
    Number(f64),
    /// A parameter, state, term, input or `t`.
    Name(String),
    /// The negative of a formula.
    Negative(Box<Formula>),
    /// Two formulas joined by an operator.
    Binary(Operator, Box<Formula>, Box<Formula>),
    /// A function with its arguments.
    Call(Function, Vec<Formula>),
}

/// `+ - * / ^`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
#[non_exhaustive]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// The functions of the language. `Mean`, `Surface` and `At` read a model's sphere. `IfBelow` and `IfAtMost` are
/// `if(a < b, x, y)` and `if(a <= b, x, y)`, with the arguments a, b, x and y; `>` and `>=` swap a and b.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
#[non_exhaustive]
pub enum Function {
    Exp,
    Ln,
    Log10,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    Atan,
    Abs,
    Min,
    Max,
    Mean,
    Surface,
    At,
    IfBelow,
    IfAtMost,
}

/// Name, function and number of arguments.
const FUNCTIONS: [(&str, Function, usize); 14] = [
    ("exp", Function::Exp, 1),
    ("ln", Function::Ln, 1),
    ("log10", Function::Log10, 1),
    ("sqrt", Function::Sqrt, 1),
    ("sin", Function::Sin, 1),
    ("cos", Function::Cos, 1),
    ("tanh", Function::Tanh, 1),
    ("atan", Function::Atan, 1),
    ("abs", Function::Abs, 1),
    ("min", Function::Min, 2),
    ("max", Function::Max, 2),
    ("mean", Function::Mean, 1),
    ("surface", Function::Surface, 1),
    ("at", Function::At, 2),
];

/// What is wrong, and at which character.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SyntaxError {
    pub problem: String,
    pub column: usize,
}

type Parsed = Result<Formula, SyntaxError>;

impl Formula {
    pub(crate) fn parse(text: &str) -> Parsed {
        let mut parser = Parser { characters: text.chars().collect(), position: 0, depth: 0 };
        if parser.characters.len() > MAX_LENGTH {
            return parser.fail(format!(
                "a formula may have {MAX_LENGTH} characters at most; split it into [terms]"
            ));
        }
        let formula = parser.sum()?;
        match parser.peek() {
            None => Ok(formula),
            Some(')') => parser.fail("this bracket was never opened"),
            Some(',') => parser.fail("unexpected comma; decimals are written with a point"),
            Some('<' | '>') => parser.fail(format!("a comparison belongs in {CHOICE}")),
            Some(_) => parser.fail("expected an operator (+ - * / ^) here"),
        }
    }

    /// The names that the formula uses, in order, with repeats.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Name(name) => vec![name],
            Self::Negative(inner) => inner.names(),
            Self::Binary(_, left, right) => {
                let mut names = left.names();
                names.extend(right.names());
                names
            }
            Self::Call(_, arguments) => arguments.iter().flat_map(Self::names).collect(),
        }
    }
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

pub(crate) fn continues_name(character: char) -> bool {
    starts_name(character) || character.is_ascii_digit()
}

struct Parser {
    characters: Vec<char>,
    position: usize,
    depth: usize,
}

impl Parser {
    fn fail(&self, problem: impl Into<String>) -> Parsed {
        Err(SyntaxError { problem: problem.into(), column: self.position })
    }

    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.characters.get(self.position).copied()
    }

    fn take(&mut self, expected: char) -> bool {
        let found = self.peek() == Some(expected);
        self.position += usize::from(found);
        found
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> String {
        let rest = &self.characters[self.position..];
        let taken: String = rest.iter().copied().take_while(|&c| keep(c)).collect();
        self.position += taken.chars().count();
        taken
    }

    fn chain(&mut self, signs: [(char, Operator); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = signs.into_iter().find(|&(sign, _)| self.take(sign)) {
            left = Formula::Binary(operator, Box::new(left), Box::new(operand(self)?));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain([('+', Operator::Add), ('-', Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([('*', Operator::Multiply), ('/', Operator::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return self.fail(format!("a formula may be nested {MAX_NESTING} deep at most"));
        }
        let formula = if self.take('-') {
            Formula::Negative(Box::new(self.signed()?))
        } else if self.take('+') {
            self.signed()?
        } else {
            let base = self.atom()?;
            if let Some(power) =
                [('²', 2.0), ('³', 3.0)].into_iter().find(|power| self.take(power.0))
            {
                Formula::Binary(Operator::Power, Box::new(base), Box::new(Formula::Number(power.1)))
            } else if self.take('^') {
                Formula::Binary(Operator::Power, Box::new(base), Box::new(self.signed()?))
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn atom(&mut self) -> Parsed {
        match self.peek() {
            Some('(') => {
                self.position += 1;
                let inner = self.sum()?;
                self.close(inner)
            }
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if starts_name(c) => self.name_or_call(),
            Some('*') => self.fail("expected a number or a name here; a power is written x^2"),
            Some(_) => self.fail("expected a number, a name or a bracket here"),
            None => self.fail("the formula ends too early"),
        }
    }

    fn close(&mut self, formula: Formula) -> Parsed {
        match self.peek() {
            Some('<' | '>') => self.fail(format!("a comparison belongs in {CHOICE}")),
            _ if self.take(')') => Ok(formula),
            _ => self.fail("expected a closing bracket here"),
        }
    }

    fn number(&mut self) -> Parsed {
        let start = self.position;
        let mut text = self.take_while(|c| c.is_ascii_digit() || c == '.');
        let marker = match self.characters[self.position..] {
            ['e' | 'E', '+' | '-', digit, ..] if digit.is_ascii_digit() => 2,
            ['e' | 'E', digit, ..] if digit.is_ascii_digit() => 1,
            _ => 0,
        };
        text.extend(&self.characters[self.position..][..marker]);
        self.position += marker;
        text += &self.take_while(|c| c.is_ascii_digit());
        let problem = match text.parse::<f64>() {
            Ok(value) if value.is_finite() => return Ok(Formula::Number(value)),
            Ok(_) => "is too large",
            Err(_) => "is not a number",
        };
        self.position = start;
        self.fail(format!("\"{text}\" {problem}"))
    }

    /// What follows `if(`.
    fn choice(&mut self) -> Parsed {
        let left = self.sum()?;
        let Some(sign) = ['<', '>', '≤', '≥'].into_iter().find(|&sign| self.take(sign)) else {
            return self.fail(format!("expected <, <=, > or >= here, as in {CHOICE}"));
        };
        let allows_equal = matches!(sign, '≤' | '≥') || self.take('=');
        let right = self.sum()?;
        let mut arguments =
            if matches!(sign, '<' | '≤') { vec![left, right] } else { vec![right, left] };
        while arguments.len() < 4 {
            if !self.take(',') {
                return self.fail(format!("expected a comma here, as in {CHOICE}; for two conditions, put one if inside another"));
            }
            arguments.push(self.sum()?);
        }
        let function = if allows_equal { Function::IfAtMost } else { Function::IfBelow };
        self.close(Formula::Call(function, arguments))
    }

    fn name_or_call(&mut self) -> Parsed {
        let start = self.position;
        let name = self.take_while(continues_name);
        if !self.take('(') {
            let is_pi = name == "pi";
            return Ok(if is_pi {
                Formula::Number(std::f64::consts::PI)
            } else {
                Formula::Name(name)
            });
        }
        if name == "if" {
            return self.choice();
        }
        let Some(&(_, function, count)) = FUNCTIONS.iter().find(|known| known.0 == name) else {
            self.position = start;
            let known = FUNCTIONS.map(|known| known.0).join(" ");
            return self.fail(format!(
                "\"{name}\" is not a function ({known} if); to multiply, write {name} * (...)"
            ));
        };
        let mut arguments = vec![self.sum()?];
        while self.take(',') {
            arguments.push(self.sum()?);
        }
        if arguments.len() != count {
            self.position = start;
            return self.fail(format!("{name} takes {count} value(s), not {}", arguments.len()));
        }
        self.close(Formula::Call(function, arguments))
    }
}

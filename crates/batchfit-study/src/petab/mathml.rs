//! Formulas as content MathML.

use batchfit_ode::{Formula, Function, Operator};

use super::exact;

pub const TIME: &str =
    r#"<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>"#;

/// What the names in a formula stand for.
pub trait Scope {
    fn symbol(&self, name: &str) -> String;
    fn is_state(&self, name: &str) -> bool;
}

pub fn math(content: &str) -> String {
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>"#)
}

pub fn identifier(id: &str) -> String {
    format!("<ci>{id}</ci>")
}

pub fn number(value: f64) -> String {
    match exact(value).split_once('e') {
        Some((mantissa, exponent)) => {
            format!(r#"<cn type="e-notation">{mantissa}<sep/>{exponent}</cn>"#)
        }
        None => format!("<cn>{value}</cn>"),
    }
}

pub fn apply(operator: &str, arguments: &[String]) -> String {
    format!("<apply><{operator}/>{}</apply>", arguments.concat())
}

/// `content` times or divided by the factor between two units.
pub fn converted(content: String, operator: &str, factor: f64) -> String {
    if factor == 1.0 { content } else { apply(operator, &[content, number(factor)]) }
}

/// `None` if the formula has a part without a counterpart in SBML.
pub fn formula(formula: &Formula, scope: &dyn Scope) -> Option<String> {
    // A long sum leans to the left; walking it in a loop keeps the recursion shallow.
    let (mut leftmost, mut rights) = (formula, Vec::new());
    while let Formula::Binary(operator, left, right) = leftmost {
        rights.push((operator, &**left, &**right));
        leftmost = left;
    }
    let mut content = match leftmost {
        Formula::Number(value) => number(*value),
        Formula::Name(name) => scope.symbol(name),
        Formula::Negative(inner) => apply("minus", &[self::formula(inner, scope)?]),
        Formula::Call(function, arguments) => call(*function, arguments, scope)?,
        _ => return None,
    };
    for (operator, left, right) in rights.into_iter().rev() {
        let name = match operator {
            Operator::Add => "plus",
            Operator::Subtract => "minus",
            Operator::Multiply => "times",
            Operator::Divide => "divide",
            Operator::Power => "power",
            _ => return None,
        };
        if name == "power" && !matches!(right, Formula::Number(power) if power.fract() == 0.0) {
            content = rooted(left, content, scope);
        }
        content = apply(name, &[content, self::formula(right, scope)?]);
    }
    Some(content)
}

/// An integrator overshoots zero when a state runs out, and a root of that would be NaN.
fn rooted(base: &Formula, content: String, scope: &dyn Scope) -> String {
    match base {
        Formula::Name(name) if scope.is_state(name) => apply("max", &[content, number(0.0)]),
        _ => content,
    }
}

fn call(function: Function, arguments: &[Formula], scope: &dyn Scope) -> Option<String> {
    let mut contents =
        arguments.iter().map(|one| formula(one, scope)).collect::<Option<Vec<_>>>()?;
    let name = match function {
        Function::IfBelow | Function::IfAtMost => {
            let [a, b, then, otherwise] = <[String; 4]>::try_from(contents).ok()?;
            let condition =
                apply(if function == Function::IfBelow { "lt" } else { "leq" }, &[a, b]);
            return Some(format!(
                "<piecewise><piece>{then}{condition}</piece><otherwise>{otherwise}</otherwise></piecewise>"
            ));
        }
        Function::Exp => "exp",
        Function::Ln => "ln",
        Function::Log10 => {
            contents.insert(0, r#"<logbase><cn type="integer">10</cn></logbase>"#.to_owned());
            "log"
        }
        Function::Sqrt => {
            contents = vec![rooted(&arguments[0], contents.concat(), scope)];
            "root"
        }
        Function::Sin => "sin",
        Function::Cos => "cos",
        Function::Tanh => "tanh",
        Function::Atan => "arctan",
        Function::Abs => "abs",
        Function::Min => "min",
        Function::Max => "max",
        _ => return None,
    };
    Some(apply(name, &contents))
}

//! The times at which a formula of time may do something brief.
//!
//! A pulse that falls between the stages of a step leaves no trace in its error. But a formula can only place a pulse
//! by a straight line in time, such as t − 23 or 2πt/24, so the solver ends a step where each such line passes
//! the values at which the function around it turns.

use std::collections::BTreeSet;

use super::graph::{Binary, Graph, Id, Leaf, Node, ONE, Unary, ZERO};

/// The values of a line at which a step must end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Marks {
    Zero,
    /// −1, 0 and 1: t·exp(−t/τ) peaks, and (t/τ)ⁿ turns, where t/τ is 1.
    Units,
    QuarterTurns,
}

/// How the rates depend on time itself.
pub enum Forcing {
    None,
    /// Through one factor that only rises or only falls, so that the ends of a step show all that it did.
    Monotone,
    /// With the marks of each line, and its value at time zero and its slope.
    Any(Vec<(Marks, [Id; 2])>),
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Constant,
    Line,
    /// a + b·exp(kt), with the node of k.
    Exponential(Id),
    Monotone,
    /// It may turn back, or have a pole.
    Any,
    OfStates,
}

pub fn forcing(graph: &mut Graph, rates: &[Id]) -> Forcing {
    let (order, mut shapes) = (graph.reachable(rates), vec![Shape::Constant; graph.nodes.len()]);
    for &id in &order {
        shapes[id] = shape(graph, id, &shapes);
    }
    let of_states = order.iter().filter(|&&id| shapes[id] == Shape::OfStates);
    let factors = of_states.flat_map(|&id| graph.nodes[id].operands()).chain(rates.iter().copied());
    let factors = factors.filter(|&id| !matches!(shapes[id], Shape::Constant | Shape::OfStates));
    let factors = BTreeSet::from_iter(factors.map(|id| unscaled(graph, id, &shapes)));
    match Vec::from_iter(factors)[..] {
        [] => return Forcing::None,
        [only] if shapes[only] != Shape::Any => return Forcing::Monotone,
        _ => {}
    }
    let mut lines = BTreeSet::new();
    for id in order.into_iter().filter(|&id| shapes[id] != Shape::Line) {
        let is_line = |id: &Id| shapes[*id] == Shape::Line;
        let marks = match graph.nodes[id] {
            // The solver finds a switch for itself.
            Node::Unary(Unary::Step | Unary::Abs, _)
            | Node::Binary(Binary::Min | Binary::Max, ..) => continue,
            Node::Unary(Unary::Sin | Unary::Cos, _) => Marks::QuarterTurns,
            Node::Unary(Unary::Exp | Unary::Ln, _) | Node::Binary(Binary::Power, ..) => {
                Marks::Units
            }
            _ => Marks::Zero,
        };
        lines.extend(graph.nodes[id].operands().filter(is_line).map(|line| (marks, line)));
    }
    let described = |(marks, line): (Marks, Id)| {
        let start = graph.substitute(&[line], |leaf| (leaf == Leaf::Time).then_some(ZERO))[0];
        (marks, [start, graph.derivatives(&[line], Leaf::Time, ONE)[0]])
    };
    Forcing::Any(lines.into_iter().map(described).collect())
}

fn shape(graph: &mut Graph, id: Id, shapes: &[Shape]) -> Shape {
    use Binary::{Add, Max, Min, Multiply, Subtract};
    use Shape::{Any, Constant, Exponential, Line, Monotone, OfStates};
    match graph.nodes[id] {
        Node::Leaf(Leaf::Time) => Line,
        Node::Leaf(Leaf::State(_)) => OfStates,
        Node::Leaf(_) | Node::Constant(_) => Constant,
        Node::Unary(operation, a) => match (operation, shapes[a]) {
            (_, own @ (Constant | OfStates | Any)) | (Unary::Negate, own) => own,
            (Unary::Exp, Line) => Exponential(graph.derivatives(&[a], Leaf::Time, ONE)[0]),
            (Unary::Sin | Unary::Cos | Unary::Abs, _)
            | (Unary::Ln | Unary::Reciprocal | Unary::Sqrt, Line) => Any,
            _ => Monotone,
        },
        Node::Binary(operation, a, b) => match (operation, shapes[a], shapes[b]) {
            (_, OfStates, _) | (_, _, OfStates) => OfStates,
            (_, Constant, Constant) => Constant,
            (_, Any, _) | (_, _, Any) => Any,
            (Add | Subtract | Multiply, Constant, own)
            | (Add | Subtract | Multiply, own, Constant) => own,
            (Add | Subtract, own @ (Line | Exponential(_)), other) if own == other => own,
            (Min | Max, Constant, _) | (Min | Max, _, Constant) => Monotone,
            _ => Any,
        },
    }
}

/// A node without its sign and its constant factors.
fn unscaled(graph: &Graph, mut id: Id, shapes: &[Shape]) -> Id {
    loop {
        id = match graph.nodes[id] {
            Node::Unary(Unary::Negate, inner) => inner,
            Node::Binary(Binary::Multiply, a, b) if shapes[a] == Shape::Constant => b,
            Node::Binary(Binary::Multiply, a, b) if shapes[b] == Shape::Constant => a,
            _ => return id,
        };
    }
}

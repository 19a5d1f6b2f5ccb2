//! Finds the states, and the bases of powers, that can never be negative.
//!
//! A solver overshoots zero when a substrate runs out, and S/(Ks + S) turns positive again below
//! −Ks. So formulas see max(S, 0), but only for a state that provably stays non-negative: it starts
//! so, and its rate is non-negative whenever it is zero. For such a state the clamp changes nothing
//! in the exact solution; any other state is left as it is.

use super::graph::{Binary, Graph, Id, Leaf, Node, Unary, ZERO};

/// Which states stay non-negative, given which parameters are.
pub fn non_negative_states(
    graph: &mut Graph,
    initial: &[Id],
    rates: &[Id],
    parameters: &[bool],
) -> Vec<bool> {
    let at_zero: Vec<Id> = (rates.iter().enumerate())
        .map(|(state, &rate)| {
            graph.substitute(&[rate], |leaf| (leaf == Leaf::State(state)).then_some(ZERO))[0]
        })
        .collect();
    // Assume it of all, then drop those for which it does not follow, until the rest agree.
    let mut states = vec![true; rates.len()];
    loop {
        let signs = non_negative_nodes(graph, &states, parameters);
        let kept: Vec<bool> =
            (0..rates.len()).map(|i| states[i] && signs[initial[i]] && signs[at_zero[i]]).collect();
        if kept == states {
            return states;
        }
        states = kept;
    }
}

/// The roots and powers whose base may fall to zero but not through it, as in dP/dt = k·√(L − P).
pub fn powers_that_run_out(graph: &mut Graph, rates: &[Id], parameters: &[bool]) -> Vec<Id> {
    let (signs, nodes) = (non_negative_nodes(graph, &[], parameters), graph.reachable(rates));
    let runs_out = |&power: &Id| {
        let base = match graph.nodes[power] {
            Node::Unary(Unary::Sqrt, base) if !signs[base] => base,
            Node::Binary(Binary::Power, base, exponent) if !signs[base] && signs[exponent] => base,
            _ => return false,
        };
        let speed = graph.rate_of_change(base, rates);
        let at_zero = graph.rewrite(&[speed], |_, id, _| (id == power).then_some(ZERO))[0];
        at_zero != speed && is_non_negative(graph, at_zero, parameters)
    };
    nodes.into_iter().filter(runs_out).collect()
}

/// For a node in which each state that stays non-negative is clamped already.
pub fn is_non_negative(graph: &Graph, node: Id, parameters: &[bool]) -> bool {
    non_negative_nodes(graph, &[], parameters)[node]
}

fn non_negative_nodes(graph: &Graph, states: &[bool], parameters: &[bool]) -> Vec<bool> {
    let (mut signs, mut zeros) = (Vec::<bool>::new(), Vec::<bool>::new());
    for &node in &graph.nodes {
        // The graph cannot fold 0ⁿ, since it does not know the sign of n.
        let is_zero = match node {
            Node::Constant(bits) => bits == 0,
            Node::Binary(Binary::Power, a, b) => zeros[a] && signs[b],
            Node::Unary(Unary::Negate, a) => zeros[a],
            Node::Binary(Binary::Multiply | Binary::Unless0, a, b) => zeros[a] || zeros[b],
            Node::Binary(Binary::Add | Binary::Subtract, a, b) => zeros[a] && zeros[b],
            _ => false,
        };
        signs.push(match node {
            _ if is_zero => true,
            Node::Constant(bits) => f64::from_bits(bits) >= 0.0,
            Node::Leaf(Leaf::Parameter(index)) => parameters[index],
            Node::Leaf(Leaf::State(index)) => states.get(index) == Some(&true),
            Node::Leaf(leaf) => leaf == Leaf::Time,
            Node::Unary(Unary::Exp | Unary::Sqrt | Unary::Abs | Unary::Step, _) => true,
            Node::Unary(Unary::Reciprocal | Unary::Tanh | Unary::Atan, a) => signs[a],
            Node::Binary(Binary::Add | Binary::Multiply | Binary::Min, a, b) => {
                signs[a] && signs[b]
            }
            Node::Binary(Binary::Subtract, a, b) => signs[a] && zeros[b],
            Node::Binary(Binary::Max, a, b) => signs[a] || signs[b],
            Node::Binary(Binary::Power, a, _) | Node::Binary(Binary::Unless0, _, a) => signs[a],
            Node::Unary(..) => false,
        });
        zeros.push(is_zero);
    }
    signs
}

//! Finds the states that can never be negative.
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

fn non_negative_nodes(graph: &Graph, states: &[bool], parameters: &[bool]) -> Vec<bool> {
    let mut signs: Vec<bool> = Vec::with_capacity(graph.nodes.len());
    for &node in &graph.nodes {
        signs.push(match node {
            Node::Constant(bits) => f64::from_bits(bits) >= 0.0,
            Node::Leaf(Leaf::Parameter(index)) => parameters[index],
            Node::Leaf(Leaf::State(index)) => states[index],
            Node::Leaf(leaf) => leaf == Leaf::Time,
            Node::Unary(Unary::Exp | Unary::Sqrt | Unary::Abs | Unary::Step, _) => true,
            Node::Unary(Unary::Reciprocal | Unary::Tanh | Unary::Atan, a) => signs[a],
            Node::Binary(Binary::Add | Binary::Multiply | Binary::Min, a, b) => {
                signs[a] && signs[b]
            }
            Node::Binary(Binary::Max, a, b) => signs[a] || signs[b],
            Node::Binary(Binary::Power, a, _) => signs[a],
            Node::Unary(..) | Node::Binary(..) => false,
        });
    }
    signs
}

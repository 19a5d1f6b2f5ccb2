//! Finds the states, and the bases of powers, that can never be negative.
//!
//! A solver overshoots zero when a substrate runs out, and S/(Ks + S) turns positive again below
//! −Ks. So formulas see max(S, 0), but only for a state that provably stays non-negative: it starts
//! so, and its rate is non-negative whenever it is zero. For such a state the clamp changes nothing
//! in the exact solution; any other state is left as it is.

use super::graph::{Binary, Graph, Id, Leaf, Node, ONE, Unary, ZERO};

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

/// Whether a trace of a state may multiply: its rate is made of the state times something that may be positive, as
/// (mu − b)·X is. A trace of any other is soon outweighed, or stays a trace.
pub fn can_regrow(graph: &Graph, rate: Id, state: usize, parameters: &[bool]) -> bool {
    let graph = &mut graph.clone();
    let leaf = graph.leaf(Leaf::State(state));
    let clamped = graph.binary(Binary::Max, leaf, ZERO);
    let rate = graph.rewrite(&[rate], |_, id, _| (id == clamped).then_some(leaf))[0];
    let slope = graph.derivatives(&[rate], Leaf::State(state), ONE)[0];
    let at_zero = graph.rewrite(&[slope], |_, id, _| (id == leaf).then_some(ZERO))[0];
    may_be_positive(graph, at_zero, parameters)
}

/// Whether a node has a term that is added and not taken away. The factors that only scale a term
/// are taken to be positive, whether or not that can be proved.
fn may_be_positive(graph: &Graph, root: Id, parameters: &[bool]) -> bool {
    // Whether each may be negative, and whether positive.
    let mut signs = vec![[false; 2]; graph.nodes.len()];
    for id in graph.reachable(&[root]) {
        signs[id] = match graph.nodes[id] {
            Node::Constant(bits) => [f64::from_bits(bits) < 0.0, f64::from_bits(bits) > 0.0],
            Node::Leaf(Leaf::Parameter(index)) => [!parameters[index], true],
            Node::Unary(Unary::Negate, a) => [signs[a][1], signs[a][0]],
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Ln, _) => [true; 2],
            Node::Binary(Binary::Add | Binary::Min, a, b) => {
                [0, 1].map(|sign| signs[a][sign] || signs[b][sign])
            }
            // A share such as 1 − exp(−t/τ).
            Node::Binary(Binary::Subtract, ONE, b)
                if matches!(graph.nodes[b], Node::Unary(Unary::Exp | Unary::Step, _)) =>
            {
                [false, true]
            }
            Node::Binary(Binary::Subtract, a, b) => {
                [0, 1].map(|sign| signs[a][sign] || signs[b][1 - sign])
            }
            Node::Binary(Binary::Multiply, a, b) => [0, 1]
                .map(|sign| signs[a][1] && signs[b][sign] || signs[a][0] && signs[b][1 - sign]),
            Node::Binary(Binary::Max, a, ZERO) | Node::Binary(Binary::Max, ZERO, a) => {
                [false, signs[a][1]]
            }
            Node::Binary(Binary::Unless0, _, b) => signs[b],
            _ => [false, true],
        };
    }
    signs[root][1]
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

//! The places where the rates change their formula: each `if`, and each `min`, `max` or `abs` that can come and go.
//!
//! The rates are held on one side of each switch, so that they are smooth within a step. The solver watches each
//! switch's lead, which is zero or more on one side and negative on the other.

use super::graph::{Binary, Graph, Id, Leaf, Node, Unary, ZERO};
use super::landmarks::Forcing;
use super::sign::is_non_negative;

pub struct Switch {
    pub lead: Id,
    /// Whether the rates may jump there, and so the sensitivities.
    pub jumps: bool,
}

/// Holds `rates` on the sides of their switches, and lists those, the inner ones first.
///
/// States from `first_in_sphere` on are points of a polynomial, whose dips below zero are no events.
pub fn hold(
    graph: &mut Graph,
    rates: &mut Vec<Id>,
    positive: &[bool],
    first_in_sphere: usize,
    forcing: &Forcing,
) -> Vec<Switch> {
    // The last state that each node depends on, and whether it depends on time.
    let (mut reads, mut held) = (vec![(None, false); graph.nodes.len()], Vec::new());
    for id in graph.reachable(rates) {
        let node = graph.nodes[id];
        reads[id] = match node {
            Node::Leaf(Leaf::State(state)) => (Some(state), false),
            Node::Leaf(leaf) => (None, leaf == Leaf::Time),
            _ => node
                .operands()
                .fold((None, false), |all, one| (all.0.max(reads[one].0), all.1 || reads[one].1)),
        };
        let mut can_hide = |sides: [Id; 2]| match reads[id].0 {
            None => matches!(forcing, Forcing::Any(_)),
            Some(state) => {
                state < first_in_sphere && !is_one_way(graph, id, sides, rates, positive)
            }
        };
        let is_switch = match node {
            _ if reads[id] == (None, false) => false,
            Node::Unary(Unary::Step, _) => true,
            Node::Unary(Unary::Abs, a) => can_hide([a, ZERO]),
            Node::Binary(Binary::Min | Binary::Max, a, b) => can_hide([a, b]),
            _ => false,
        };
        held.extend(is_switch.then_some(id));
    }
    let mut switches = Vec::new();
    *rates = graph.rewrite(rates, |graph, id, node| {
        let side = graph.leaf(Leaf::Side(held.binary_search(&id).ok()?));
        let (lead, value) = match node {
            Node::Binary(Binary::Max, a, b) => (graph.subtract(a, b), graph.choose(side, a, b)),
            Node::Binary(_, a, b) => (graph.subtract(b, a), graph.choose(side, a, b)),
            Node::Unary(Unary::Abs, a) => {
                let opposite = graph.negate(a);
                (a, graph.choose(side, a, opposite))
            }
            _ => (node.operands().next()?, side),
        };
        switches.push(Switch { lead, jumps: matches!(node, Node::Unary(Unary::Step, _)) });
        Some(value)
    });
    switches
}

/// Whether a − b, where it is zero, provably never falls or never rises. Such a corner is passed once at most, so the
/// end of a step shows it and the error control resolves it.
fn is_one_way(
    graph: &mut Graph,
    corner: Id,
    [a, b]: [Id; 2],
    rates: &[Id],
    positive: &[bool],
) -> bool {
    let lead = graph.subtract(a, b);
    let speed = graph.rate_of_change(lead, rates);
    // At the corner of max(S − c, 0), S is c.
    let (first, second) = match graph.nodes[lead] {
        Node::Binary(Binary::Subtract, first, second) => (first, second),
        _ => (lead, ZERO),
    };
    let is_variable = graph.value(first).is_none();
    [b, a].into_iter().any(|equal| {
        let known = |id: Id| {
            (id == corner).then_some(equal).or((id == first && is_variable).then_some(second))
        };
        let rise = graph.rewrite(&[speed], |_, id, _| known(id))[0];
        let fall = graph.negate(rise);
        is_non_negative(graph, rise, positive) || is_non_negative(graph, fall, positive)
    })
}

/// The parameters that say where the formulas change: those in the condition of an `if`, and those of a `min`, `max` or
/// `abs` that depends on time.
pub fn corner_parameters(graph: &Graph, roots: &[Id]) -> Vec<usize> {
    let is_corner = |&id: &Id| match graph.nodes[id] {
        Node::Unary(Unary::Step, _) => true,
        Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Min | Binary::Max, ..) => {
            graph.leaves(&[id]).into_iter().any(|leaf| leaf == Leaf::Time)
        }
        _ => false,
    };
    let corners = Vec::from_iter(graph.reachable(roots).into_iter().filter(is_corner));
    let parameter = |leaf| if let Leaf::Parameter(index) = leaf { Some(index) } else { None };
    graph.leaves(&corners).into_iter().filter_map(parameter).collect()
}

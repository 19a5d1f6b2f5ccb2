//! One step of the Dormand–Prince 5(4) pair as a single tape: its six stages, its error and its dense output.
//!
//! A state's error is weighed against |y| + 0.01·peak, where peak is the greatest size that it has had. So no
//! absolute tolerance is needed, and the steps do not depend on the units.

use super::graph::{Binary, Graph, Id, Leaf, ONE, Unary, ZERO};
use super::tape::{Layout, Tape};

/// The share of a state's peak below which its error counts as absolute.
pub const FLOOR: f64 = 0.01;
/// Sensitivities steer a search and size an interval, which takes fewer digits than a residual.
const SENSITIVITY_SLACK: f64 = 30.0;

const A2: [f64; 1] = [0.2];
const A3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
const A4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
const A5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const A6: [f64; 5] =
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
const A7: [f64; 6] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

const STAGES: [(&[f64], f64); 6] =
    [(&A2, 0.2), (&A3, 0.3), (&A4, 0.8), (&A5, 8.0 / 9.0), (&A6, 1.0), (&A7, 1.0)];

/// The tape, with the registers of what it takes and gives. The components come first, as in any tape.
#[derive(Debug)]
pub struct Step {
    pub tape: Tape,
    pub length: usize,
    /// That of the first state; the others follow.
    pub peaks: usize,
    /// The sum of the squares of the weighed errors, for a step of length 1.
    pub error: usize,
    pub components: Vec<Component>,
}

#[derive(Debug, Clone, Copy)]
pub struct Component {
    /// Its rate at the start, which the step must be given.
    pub rate: usize,
    /// Its value and its rate at the end.
    pub end: [usize; 2],
    /// The same by the stage before, which has the same time.
    pub guess: [usize; 2],
    /// As [`dense_value`] takes them.
    pub dense: [usize; 5],
}

/// y(θ) = c₀ + θ(c₁ + (1 − θ)(c₂ + θ(c₃ + (1 − θ)c₄))), at the share θ of a step.
#[inline(always)]
pub fn dense_value(c: &[f64; 5], theta: f64) -> f64 {
    c[0] + theta * (c[1] + (1.0 - theta) * (c[2] + theta * (c[3] + (1.0 - theta) * c[4])))
}

/// dy/dθ of [`dense_value`].
#[inline(always)]
pub fn dense_slope(c: &[f64; 5], theta: f64) -> f64 {
    let (bend, twist) =
        (c[2] + theta * (c[3] + (1.0 - theta) * c[4]), c[3] + (1.0 - 2.0 * theta) * c[4]);
    c[1] + (1.0 - 2.0 * theta) * bend + theta * (1.0 - theta) * twist
}

/// The factor on the error that a state or a sensitivity may have, and the share of the peak that is added to its size.
#[inline(always)]
pub fn weights_of_error(is_state: bool) -> (f64, f64) {
    if is_state { (1.0, FLOOR) } else { (SENSITIVITY_SLACK, 1.0) }
}

impl Step {
    /// `owners` has the state that each component belongs to.
    pub(super) fn new(mut graph: Graph, rates: &[Id], owners: &[usize], layout: Layout) -> Self {
        let (count, graph) = (rates.len(), &mut graph);
        let [first_rate, length, first_peak] =
            [0, count, count + 1].map(|place| layout.inputs + place);
        let layout = Layout {
            inputs: first_peak + owners.iter().max().map_or(0, |last| last + 1),
            ..layout
        };
        let [step, time] = [Leaf::Input(length), Leaf::Time].map(|leaf| graph.leaf(leaf));
        let old = Vec::from_iter((0..count).map(|index| graph.leaf(Leaf::State(index))));
        let mut slopes = Vec::from_iter(
            (0..count).map(|index| vec![graph.leaf(Leaf::Input(first_rate + index))]),
        );
        let (mut guess, mut new) = (Vec::new(), Vec::new());
        for (weights, fraction) in STAGES {
            let mut moved = |from: Id, weights: &[f64], slopes: &[Id]| {
                let slope = graph.weighted_sum(weights, slopes);
                let change = graph.multiply(step, slope);
                graph.add(from, change)
            };
            let now = moved(time, &[fraction], &[ONE]);
            let values = old.iter().zip(&slopes).map(|(&old, slopes)| moved(old, weights, slopes));
            guess = std::mem::replace(&mut new, values.collect());
            let found = graph.substitute(rates, |leaf| match leaf {
                Leaf::State(index) => Some(new[index]),
                other => (other == Leaf::Time).then_some(now),
            });
            slopes.iter_mut().zip(found).for_each(|(slopes, slope)| slopes.push(slope));
        }

        let (mut roots, mut sum) = (Vec::new(), ZERO);
        for (index, (k, &owner)) in slopes.iter().zip(owners).enumerate() {
            let ends = [old[index], new[index]];
            let peak = graph.leaf(Leaf::Input(first_peak + owner));
            let ratio = weighed_error(graph, k, ends, peak, index == owner);
            let square = graph.multiply(ratio, ratio);
            sum = graph.add(sum, square);
            roots.extend([new[index], k[6], guess[index], k[5]]);
            roots.extend(dense_output(graph, k, ends, step));
        }
        roots.push(sum);
        let tape = Tape::new(graph, &roots, layout);
        let component = |(index, &[a, b, c, d, ref dense @ ..]): (usize, &[usize; 9])| Component {
            rate: layout.input(first_rate + index),
            end: [a, b],
            guess: [c, d],
            dense: *dense,
        };
        let components = tape.results.as_chunks().0.iter().enumerate().map(component).collect();
        Self {
            length: layout.input(length),
            peaks: layout.input(first_peak),
            error: tape.results[roots.len() - 1],
            components,
            tape,
        }
    }
}

fn weighed_error(graph: &mut Graph, k: &[Id], ends: [Id; 2], peak: Id, is_state: bool) -> Id {
    let (slack, floor) = weights_of_error(is_state);
    let [old, new] = ends.map(|value| graph.unary(Unary::Abs, value));
    let (larger, floor) = (graph.binary(Binary::Max, new, old), graph.scale(floor, peak));
    let size = graph.add(larger, floor);
    let (error, allowed) = (graph.weighted_sum(&ERROR, k), graph.scale(slack, size));
    graph.divide(error, allowed)
}

fn dense_output(graph: &mut Graph, k: &[Id], [old, new]: [Id; 2], step: Id) -> [Id; 5] {
    let rest = graph.weighted_sum(&DENSE, k);
    let [first, last, rest] = [k[0], k[6], rest].map(|slope| graph.multiply(step, slope));
    let change = graph.subtract(new, old);
    let (bend, short) = (graph.subtract(first, change), graph.subtract(change, last));
    [old, change, bend, graph.subtract(short, bend), rest]
}

//! A model compiled for chosen outputs and sensitivities.
//!
//! The sensitivity s = ∂y/∂p of dy/dt = f(t, y, p) obeys ds/dt = (∂f/∂y)·s + ∂f/∂p. States that the
//! outputs do not need, and sensitivities that are always zero, are left out.

use std::sync::OnceLock;

use super::graph::{Graph, Id, Leaf, ONE, ZERO};
use super::landmarks::{Forcing, Marks, forcing};
use super::lower::Lowered;
use super::sign::can_regrow;
use super::step::Step;
use super::switches::{corner_parameters, hold};
use super::tape::{Layout, Tape};
use crate::{Model, ModelError, Scale};

/// What to compute from a model. Parameters are named by their place in [`Model::parameters`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan {
    /// Formulas in the model's names, such as `S` or `at(s, 0.5)`.
    pub outputs: Vec<String>,
    /// The parameters to give sensitivities for.
    pub varied: Vec<usize>,
    /// The parameters that follow their `default` formula.
    pub computed: Vec<usize>,
    /// The parameters that may be negative although the model does not say so.
    pub signed: Vec<usize>,
    /// States or parameters that each run supplies as columns, before the model's own inputs.
    pub inputs: Vec<String>,
    /// The parameters that a [`Change::Ramp`](crate::Change::Ramp) may set going.
    pub ramps: Vec<usize>,
    /// The number of collocation points in a sphere.
    pub points: usize,
}

impl Plan {
    /// A plan for these outputs, without sensitivities.
    pub fn new(outputs: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let outputs = outputs.into_iter().map(Into::into).collect();
        Self {
            outputs,
            varied: vec![],
            computed: vec![],
            signed: vec![],
            inputs: vec![],
            ramps: vec![],
            points: 16,
        }
    }
}

/// A compiled model, ready to solve.
#[derive(Debug)]
pub struct System {
    pub(crate) varied: Vec<usize>,
    pub(crate) ramps: Vec<usize>,
    /// Each output, followed by its sensitivities.
    pub(crate) outputs: Tape,
    pub(crate) dynamics: Option<Dynamics>,
    used: Vec<bool>,
    corners: Vec<usize>,
}

/// The differential equations of the components: the needed states, then their sensitivities.
#[derive(Debug)]
pub(crate) struct Dynamics {
    pub states: usize,
    /// The component of each of the model's states, if it is needed.
    pub component_of_state: Vec<Option<usize>>,
    /// The state that each component belongs to.
    pub owners: Vec<usize>,
    /// For each direction, the component that holds each state's sensitivity.
    pub directions: Vec<Vec<Option<usize>>>,
    pub initial: Tape,
    pub rates: Tape,
    /// The states that are points in a sphere. Diffusion is always stiff, so the explicit method need not be tried.
    pub in_sphere: std::ops::Range<usize>,
    /// Whether the rates depend on time itself.
    pub is_forced: bool,
    pub hazards: Option<Hazards>,
    /// For each state, whether it may multiply again after it has nearly died out.
    pub can_regrow: Vec<bool>,
    graph: Graph,
    rate_nodes: Vec<Id>,
    step: OnceLock<Step>,
    jacobian: OnceLock<Jacobian>,
}

/// What a step could pass without seeing it.
#[derive(Debug)]
pub(crate) struct Hazards {
    pub marks: Vec<Marks>,
    /// For each of those, its line's value at time zero and its slope.
    pub lines: Tape,
    /// For each switch, whether the rates may jump there.
    pub jumps: Vec<bool>,
    pub leads: Tape,
    /// For each switch, its lead's rate of change and then its sensitivities.
    pub lead_slopes: Tape,
}

/// The nonzero derivatives of all rates by the states and by time.
#[derive(Debug)]
pub(crate) struct Jacobian {
    pub tape: Tape,
    /// Component and state of each result; `None` is time.
    pub entries: Vec<(usize, Option<usize>)>,
}

impl Model {
    /// Compiles the model for a plan.
    pub fn compile(&self, plan: &Plan) -> Result<System, ModelError> {
        let mut lowered = self.lower(plan)?;
        let positive: Vec<bool> = (self.parameters.iter().enumerate())
            .map(|(index, p)| p.spec.scale != Some(Scale::Linear) && !plan.signed.contains(&index))
            .collect();
        lowered.clamp_states(&positive);
        lowered.add_ramps(&plan.ramps);
        let kept = keep_needed_states(&mut lowered);
        let Lowered { mut graph, initial, mut rates, outputs } = lowered;
        let mut used = vec![false; self.parameters.len()];
        for leaf in graph.leaves(&[&initial[..], &rates, &outputs].concat()) {
            if let Leaf::Parameter(index) = leaf {
                used[index] = true;
            }
        }

        let corners = corner_parameters(&graph, &[&rates[..], &outputs].concat());
        let (states, own_states) = (rates.len(), self.file.states.len());
        let can_regrow = (0..states)
            .map(|state| {
                kept[state] < own_states && can_regrow(&graph, rates[state], state, &positive)
            })
            .collect();
        let forcing = forcing(&mut graph, &rates);
        let switches = hold(
            &mut graph,
            &mut rates,
            &positive,
            kept.partition_point(|&state| state < own_states),
            &forcing,
        );
        let leads = Vec::from_iter(switches.iter().map(|switch| switch.lead));
        let jumps = Vec::from_iter(switches.iter().map(|switch| switch.jumps));
        let mut lead_slopes =
            Vec::from_iter(leads.iter().map(|&lead| vec![graph.rate_of_change(lead, &rates)]));
        let mut by_state = |roots: &[Id]| -> Vec<Vec<Id>> {
            (0..states).map(|state| graph.derivatives(roots, Leaf::State(state), ONE)).collect()
        };
        let [rates_by_state, outputs_by_state, leads_by_state] =
            [&rates, &outputs, &leads].map(|roots| by_state(roots));
        let (mut all_initial, mut all_rates) = (initial.clone(), rates.clone());
        let mut all_outputs: Vec<Vec<Id>> = outputs.iter().map(|&output| vec![output]).collect();
        let (mut owners, mut directions): (Vec<usize>, Vec<_>) =
            ((0..states).collect(), Vec::new());
        for (direction, &parameter) in plan.varied.iter().enumerate() {
            let scale = graph.leaf(Leaf::Scale(direction));
            let [starts, pushes, direct, of_leads] = [&initial, &rates, &outputs, &leads]
                .map(|roots| graph.derivatives(roots, Leaf::Parameter(parameter), scale));
            let mut components = vec![None; states];
            // A parameter that moves a jump may reach any state.
            let affected = match jumps.contains(&true) {
                true => (0..states).collect(),
                false => affected_states(&starts, &pushes, &rates_by_state),
            };
            for state in affected {
                components[state] = Some(owners.len());
                owners.push(state);
            }
            let mut total =
                |direct, by_state, root| chain(&mut graph, direct, by_state, root, &components);
            for state in (0..states).filter(|&state| components[state].is_some()) {
                all_initial.push(starts[state]);
                all_rates.push(total(pushes[state], &rates_by_state, state));
            }
            for (output, columns) in all_outputs.iter_mut().enumerate() {
                columns.push(total(direct[output], &outputs_by_state, output));
            }
            for (switch, slopes) in lead_slopes.iter_mut().enumerate() {
                slopes.push(total(of_leads[switch], &leads_by_state, switch));
            }
            directions.push(components);
        }

        let (inputs, scales) = (plan.inputs.len() + self.file.inputs.len(), plan.varied.len());
        let layout = Layout {
            states: owners.len(),
            inputs,
            parameters: used.len(),
            scales,
            sides: switches.len(),
            ramps: plan.ramps.len(),
        };
        let lines = if let Forcing::Any(lines) = &forcing { &lines[..] } else { &[] };
        let hazards =
            (matches!(forcing, Forcing::Any(_)) || !switches.is_empty()).then(|| Hazards {
                marks: lines.iter().map(|line| line.0).collect(),
                lines: Tape::new(
                    &graph,
                    &Vec::from_iter(lines.iter().flat_map(|line| line.1)),
                    layout,
                ),
                jumps,
                leads: Tape::new(&graph, &leads, layout),
                lead_slopes: Tape::new(&graph, &lead_slopes.concat(), layout),
            });
        let outputs = Tape::new(&graph, &all_outputs.concat(), layout);
        let dynamics = (states > 0).then(|| Dynamics {
            states,
            component_of_state: (0..own_states)
                .map(|state| kept.iter().position(|&k| k == state))
                .collect(),
            owners,
            directions,
            initial: Tape::new(&graph, &all_initial, layout),
            rates: Tape::new(&graph, &all_rates, layout),
            in_sphere: kept.partition_point(|&state| state < own_states)..states,
            is_forced: !matches!(forcing, Forcing::None),
            hazards,
            can_regrow,
            step: OnceLock::new(),
            graph,
            rate_nodes: all_rates,
            jacobian: OnceLock::new(),
        });
        Ok(System {
            varied: plan.varied.clone(),
            ramps: plan.ramps.clone(),
            outputs,
            dynamics,
            used,
            corners,
        })
    }
}

impl System {
    /// Whether the outputs depend on a parameter.
    pub fn uses(&self, parameter: usize) -> bool {
        self.used.get(parameter).is_some_and(|&used| used)
    }

    /// Whether a parameter says where a formula changes, as a switch time does.
    pub fn moves_corner(&self, parameter: usize) -> bool {
        self.corners.contains(&parameter)
    }
}

impl Dynamics {
    /// Compiled on first use, like [`Self::jacobian`].
    pub fn step(&self) -> &Step {
        self.step.get_or_init(|| {
            Step::new(self.graph.clone(), &self.rate_nodes, &self.owners, self.rates.layout)
        })
    }

    /// Compiled on first use, since most models never need the stiff method.
    pub fn jacobian(&self) -> &Jacobian {
        self.jacobian.get_or_init(|| {
            let mut graph = self.graph.clone();
            let (mut roots, mut entries) = (Vec::new(), Vec::new());
            for column in (0..self.states).map(Some).chain([None]) {
                let leaf = column.map_or(Leaf::Time, Leaf::State);
                let slopes = graph.derivatives(&self.rate_nodes, leaf, ONE);
                for (component, slope) in
                    slopes.into_iter().enumerate().filter(|entry| entry.1 != ZERO)
                {
                    roots.push(slope);
                    entries.push((component, column));
                }
            }
            Jacobian { tape: Tape::new(&graph, &roots, self.rates.layout), entries }
        })
    }
}

/// Drops the states that no output needs, renumbers the rest, and returns their old numbers.
fn keep_needed_states(lowered: &mut Lowered) -> Vec<usize> {
    let graph = &mut lowered.graph;
    let mut kept: Vec<usize> = Vec::new();
    loop {
        let roots: Vec<Id> =
            kept.iter().map(|&state| lowered.rates[state]).chain(lowered.outputs.clone()).collect();
        let leaves = graph.leaves(&roots);
        let found: Vec<usize> =
            (0..lowered.rates.len()).filter(|&s| leaves.contains(&Leaf::State(s))).collect();
        if found == kept {
            break;
        }
        kept = found;
    }
    let new: Vec<Id> = (0..kept.len()).map(|state| graph.leaf(Leaf::State(state))).collect();
    let renumber =
        |leaf| kept.iter().position(|&old| leaf == Leaf::State(old)).map(|place| new[place]);
    let rates: Vec<Id> = kept.iter().map(|&state| lowered.rates[state]).collect();
    lowered.rates = graph.substitute(&rates, renumber);
    lowered.outputs = graph.substitute(&lowered.outputs, renumber);
    lowered.initial = kept.iter().map(|&state| lowered.initial[state]).collect();
    kept
}

/// The states that a parameter reaches, directly or through other states, in order.
fn affected_states(starts: &[Id], pushes: &[Id], by_state: &[Vec<Id>]) -> Vec<usize> {
    let states = 0..starts.len();
    let mut affected: Vec<bool> =
        states.clone().map(|i| starts[i] != ZERO || pushes[i] != ZERO).collect();
    while let Some(next) = states
        .clone()
        .find(|&i| !affected[i] && states.clone().any(|j| affected[j] && by_state[j][i] != ZERO))
    {
        affected[next] = true;
    }
    states.filter(|&state| affected[state]).collect()
}

/// direct + Σⱼ (∂root/∂yⱼ)·sⱼ.
fn chain(
    graph: &mut Graph,
    direct: Id,
    by_state: &[Vec<Id>],
    root: usize,
    components: &[Option<usize>],
) -> Id {
    let present =
        by_state.iter().zip(components).filter_map(|(slopes, &at)| Some((slopes[root], at?)));
    present.fold(direct, |sum, (slope, component)| {
        let sensitivity = graph.leaf(Leaf::State(component));
        let term = graph.multiply(slope, sensitivity);
        graph.add(sum, term)
    })
}

#[cfg(test)]
mod tests {
    use crate::{Model, Plan, builtin_additions, builtin_models};

    #[test]
    fn cells_can_grow_back_and_a_substrate_that_is_plainly_consumed_cannot() {
        let regrowing = |name: &str| {
            let model = Model::builtin(name).unwrap();
            let states = &model.file().states;
            let dynamics = model.compile(&Plan::new(states.keys())).unwrap().dynamics.unwrap();
            let found = states.keys().zip(dynamics.can_regrow).filter(|one| one.1);
            Vec::from_iter(found.map(|one| one.0.clone()))
        };
        let plain = ["haldane", "monod+lag", "aiba+gradual-lag+loss+inert", "yano+induction"];
        for name in plain.into_iter().chain(["luong+residual", "teissier", "contois"]) {
            assert_eq!(regrowing(name), ["X"], "{name}");
        }
        assert!(regrowing("ph2mo").is_empty() && regrowing("mixture").is_empty());
        // Edwards' rate is negative where KI is below Ks, and the substrate then does multiply.
        assert_eq!(regrowing("edwards"), ["S", "X"]);
        // That a bead gives back less than it takes is beyond a rule of signs. Following S down costs only steps.
        assert_eq!(regrowing("bead-reactor")[..2], ["S", "X"]);
    }

    #[test]
    fn built_in_models_need_no_watch_and_so_are_solved_side_by_side() {
        let additions = Vec::from_iter(builtin_additions().iter().map(|one| one.name.to_owned()));
        let (mut tried, mut watched) = (0, Vec::new());
        let ends = additions
            .iter()
            .flat_map(|one| [format!("+{one}"), format!("+{one}+loss+inert+residual")]);
        for end in ends.chain([String::new()]) {
            for name in builtin_models().iter().map(|model| format!("{}{end}", model.name)) {
                let Ok(model) = Model::builtin(&name).and_then(|model| model.with_dose_clock())
                else {
                    continue;
                };
                let system = model.compile(&Plan::new(model.file().states.keys())).unwrap();
                let Some(dynamics) = system.dynamics else { continue };
                tried += 1;
                // Nothing here proves that a substrate with a loss and a residual stays above zero, and so that it
                // passes Luong's S_max only once.
                let is_unproven =
                    name.starts_with("luong") && name.contains("+loss+inert+residual");
                watched.extend(dynamics.hazards.filter(|_| !is_unproven).map(|_| name));
            }
        }
        assert!(tried > 100 && watched.is_empty(), "{tried}: {watched:?}");
    }
}

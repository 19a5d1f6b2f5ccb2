//! From formulas to a graph, with a sphere expanded into one state for each collocation point.

use foldhash::{HashMap, HashMapExt};

use super::collocation::Collocation;
use super::graph::{Binary, Graph, Id, Leaf, Node, Unary, ZERO};
use super::sign::{non_negative_states, powers_that_run_out};
use crate::{Formula, Function, Model, ModelError, Operator, Plan};

/// A model's equations as graph nodes. States are the model's, then the sphere's.
pub(crate) struct Lowered {
    pub(super) graph: Graph,
    pub(super) initial: Vec<Id>,
    pub(super) rates: Vec<Id>,
    pub(super) outputs: Vec<Id>,
}

impl Lowered {
    pub(crate) fn reads_only_parameters_and(&self, inputs: usize) -> bool {
        self.graph.leaves(&self.outputs).into_iter().all(|leaf| match leaf {
            Leaf::Input(index) => index < inputs,
            other => matches!(other, Leaf::Parameter(_)),
        })
    }

    /// Lets the formulas see max(state, 0) wherever that is provably harmless, and likewise the base of a power.
    pub(super) fn clamp_states(&mut self, positive: &[bool]) {
        let graph = &mut self.graph;
        let clamped: Vec<Option<Id>> =
            non_negative_states(graph, &self.initial, &self.rates, positive)
                .into_iter()
                .enumerate()
                .map(|(state, clamp)| {
                    let leaf = graph.leaf(Leaf::State(state));
                    clamp.then(|| graph.binary(Binary::Max, leaf, ZERO))
                })
                .collect();
        let replace = |leaf| if let Leaf::State(state) = leaf { clamped[state] } else { None };
        self.rates = graph.substitute(&self.rates, replace);
        self.outputs = graph.substitute(&self.outputs, replace);

        let powers = powers_that_run_out(graph, &self.rates, positive);
        let clamp = |graph: &mut Graph, id: Id, node: Node| {
            let base = node.operands().next().filter(|_| powers.contains(&id))?;
            let base = graph.binary(Binary::Max, base, ZERO);
            Some(match node {
                Node::Binary(power, _, exponent) => graph.binary(power, base, exponent),
                _ => graph.unary(Unary::Sqrt, base),
            })
        };
        self.rates = graph.rewrite(&self.rates, clamp);
        self.outputs = graph.rewrite(&self.outputs, clamp);
    }

    /// Makes each of these parameters its value + slope·(t − since).
    pub(super) fn add_ramps(&mut self, parameters: &[usize]) {
        let graph = &mut self.graph;
        for (index, &parameter) in parameters.iter().enumerate() {
            let leaves = [
                Leaf::Parameter(parameter),
                Leaf::Ramp(2 * index),
                Leaf::Ramp(2 * index + 1),
                Leaf::Time,
            ];
            let [value, slope, since, time] = leaves.map(|leaf| graph.leaf(leaf));
            let elapsed = graph.subtract(time, since);
            let change = graph.multiply(slope, elapsed);
            let line = graph.add(value, change);
            for roots in [&mut self.rates, &mut self.outputs] {
                *roots = graph.substitute(roots, |leaf| (leaf == leaves[0]).then_some(line));
            }
        }
    }
}

impl Model {
    /// Some formulas at one value of each parameter, input and state, and of `t`. NaN if they have none.
    pub(crate) fn values_at<const N: usize>(
        &self,
        formulas: [&str; N],
        value: impl Fn(&str) -> f64,
    ) -> [f64; N] {
        let Ok(Lowered { mut graph, outputs, .. }) = self.lower(&Plan::new(formulas)) else {
            return [f64::NAN; N];
        };
        let name = |leaf| match leaf {
            Leaf::Parameter(index) => &self.parameters[index].name,
            Leaf::Input(index) => &self.file.inputs[index],
            Leaf::State(index) => self.file.states.get_index(index).map_or("", |state| state.0),
            _ => "t",
        };
        let leaves = graph.leaves(&outputs).into_iter();
        let numbers: HashMap<_, _> =
            leaves.map(|leaf| (leaf, graph.constant(value(name(leaf))))).collect();
        let folded = graph.substitute(&outputs, |leaf| numbers.get(&leaf).copied());
        std::array::from_fn(|index| graph.value(folded[index]).unwrap_or(f64::NAN))
    }

    pub(crate) fn lower(&self, plan: &Plan) -> Result<Lowered, ModelError> {
        let mut scope = Scope {
            model: self,
            plan,
            graph: Graph::new(),
            known: HashMap::new(),
            collocation: None,
            profile: Vec::new(),
        };
        let sphere_rates = scope.expand_sphere()?;
        let (mut initial, mut rates) = (Vec::new(), Vec::new());
        for (name, spec) in &self.file.states {
            initial.push(scope.name(&format!("{name}_0"), None)?);
            rates.push(scope.text(name, spec.rate.as_deref().unwrap_or_default(), None)?);
        }
        rates.extend(sphere_rates);
        initial.resize(rates.len(), ZERO);
        let outputs =
            plan.outputs.iter().map(|text| scope.text("", text, None)).collect::<Result<_, _>>()?;
        Ok(Lowered { graph: scope.graph, initial, rates, outputs })
    }
}

/// The collocation point at which a formula is evaluated; `None` outside the sphere.
type Point = Option<usize>;

struct Scope<'a> {
    model: &'a Model,
    plan: &'a Plan,
    graph: Graph,
    known: HashMap<(String, Point), Id>,
    collocation: Option<Collocation>,
    /// The concentration at the interior points, then at the surface.
    profile: Vec<Id>,
}

impl Scope<'_> {
    /// Sets up the profile, and returns the rates of its interior points.
    fn expand_sphere(&mut self) -> Result<Vec<Id>, ModelError> {
        let Some(sphere) = &self.model.file.sphere else { return Ok(Vec::new()) };
        let (first, points) = (self.model.file.states.len(), self.plan.points.max(1));
        let radius = self.text("radius", &sphere.radius, None)?;
        let diffusivity = self.text("diffusivity", &sphere.diffusivity, None)?;
        let film = self.text("film", &sphere.film, None)?;
        let bulk = self.name(&sphere.bulk, None)?;
        let collocation = Collocation::new(points);
        let graph = &mut self.graph;
        let mut profile: Vec<Id> =
            (0..points).map(|i| graph.leaf(Leaf::State(first + i))).collect();

        // (D/R)·Σ gⱼsⱼ = film·(bulk − surface), solved for the surface value.
        let conductance = graph.divide(diffusivity, radius);
        let inner = graph.weighted_sum(&collocation.gradient, &profile);
        let (inward, outer) = (graph.multiply(conductance, inner), graph.multiply(film, bulk));
        let own = graph.scale(collocation.gradient[points], conductance);
        let (above, below) = (graph.subtract(outer, inward), graph.add(film, own));
        profile.push(graph.divide(above, below));

        let speed = graph.divide(conductance, radius);
        let curvatures: Vec<Id> =
            collocation.laplacian.iter().map(|row| graph.weighted_sum(row, &profile)).collect();
        (self.profile, self.collocation) = (profile, Some(collocation));
        let rate = |(point, curvature)| {
            let reaction = self.text("rate", &sphere.rate, Some(point))?;
            let diffusion = self.graph.multiply(speed, curvature);
            Ok(self.graph.add(diffusion, reaction))
        };
        curvatures.into_iter().enumerate().map(rate).collect()
    }

    fn text(&mut self, key: &str, text: &str, point: Point) -> Result<Id, ModelError> {
        self.formula(&self.model.parse_at(key, text)?, point)
    }

    fn name(&mut self, name: &str, point: Point) -> Result<Id, ModelError> {
        if let Some(&id) = self.known.get(&(name.to_owned(), point)) {
            return Ok(id);
        }
        let model = self.model;
        let parameter = model.parameter_index(name);
        let definition = model.definitions.get(name);
        let definition =
            definition.filter(|_| parameter.is_none_or(|p| self.plan.computed.contains(&p)));
        let mut inputs = self.plan.inputs.iter().chain(&model.file.inputs);
        let id = if let Some(index) = inputs.position(|input| input == name) {
            self.graph.leaf(Leaf::Input(index))
        } else if let Some(formula) = definition {
            self.formula(formula, point)?
        } else if let Some(index) = parameter {
            self.graph.leaf(Leaf::Parameter(index))
        } else if let Some(index) = model.file.states.get_index_of(name) {
            self.graph.leaf(Leaf::State(index))
        } else if model.file.sphere.as_ref().is_none_or(|sphere| sphere.name != name) {
            self.graph.leaf(Leaf::Time)
        } else {
            let problem =
                format!("{name} varies inside the sphere; read it with mean(), surface() or at()");
            self.profile[point.ok_or_else(|| model.error("", problem))?]
        };
        self.known.insert((name.to_owned(), point), id);
        Ok(id)
    }

    fn formula(&mut self, formula: &Formula, point: Point) -> Result<Id, ModelError> {
        // A long sum leans to the left; walking it in a loop keeps the recursion shallow.
        let (mut leftmost, mut rights) = (formula, Vec::new());
        let mut value = loop {
            match leftmost {
                Formula::Binary(operator, left, right) => {
                    rights.push((operator, right));
                    leftmost = left;
                }
                Formula::Number(value) => break self.graph.constant(*value),
                Formula::Name(name) => break self.name(name, point)?,
                Formula::Negative(inner) => {
                    let inner = self.formula(inner, point)?;
                    break self.graph.negate(inner);
                }
                Formula::Call(function, arguments) => {
                    break self.call(*function, arguments, point)?;
                }
            }
        };
        for (operator, right) in rights.into_iter().rev() {
            let right = self.formula(right, point)?;
            value = match operator {
                Operator::Add => self.graph.add(value, right),
                Operator::Subtract => self.graph.subtract(value, right),
                Operator::Multiply => self.graph.multiply(value, right),
                Operator::Divide => self.graph.divide(value, right),
                Operator::Power => self.graph.binary(Binary::Power, value, right),
            };
        }
        Ok(value)
    }

    fn call(
        &mut self,
        function: Function,
        arguments: &[Formula],
        point: Point,
    ) -> Result<Id, ModelError> {
        let operation = match function {
            Function::Mean | Function::Surface | Function::At => {
                return self.across_sphere(function, arguments, point);
            }
            Function::Min | Function::Max => {
                let (a, b) =
                    (self.formula(&arguments[0], point)?, self.formula(&arguments[1], point)?);
                let operation = if function == Function::Min { Binary::Min } else { Binary::Max };
                return Ok(self.graph.binary(operation, a, b));
            }
            Function::IfBelow | Function::IfAtMost => {
                let values = arguments.iter().map(|argument| self.formula(argument, point));
                let values = values.collect::<Result<Vec<Id>, _>>()?;
                let [a, b, then, otherwise] = [0, 1, 2, 3].map(|place| values[place]);
                // A step is 1 from zero upwards, so a < b is the opposite of a − b ≥ 0.
                let (lead, above, below) = match function {
                    Function::IfBelow => (self.graph.subtract(a, b), otherwise, then),
                    _ => (self.graph.subtract(b, a), then, otherwise),
                };
                let step = self.graph.unary(Unary::Step, lead);
                return Ok(self.graph.choose(step, above, below));
            }
            Function::Exp => Unary::Exp,
            Function::Ln | Function::Log10 => Unary::Ln,
            Function::Sqrt => Unary::Sqrt,
            Function::Sin => Unary::Sin,
            Function::Cos => Unary::Cos,
            Function::Tanh => Unary::Tanh,
            Function::Atan => Unary::Atan,
            Function::Abs => Unary::Abs,
        };
        let argument = self.formula(&arguments[0], point)?;
        let value = self.graph.unary(operation, argument);
        let factor = if function == Function::Log10 { std::f64::consts::LOG10_E } else { 1.0 };
        Ok(self.graph.scale(factor, value))
    }

    fn across_sphere(
        &mut self,
        function: Function,
        arguments: &[Formula],
        point: Point,
    ) -> Result<Id, ModelError> {
        let misuse = |problem: &str| Err(self.model.error("", problem));
        let (Some(collocation), None) = (&self.collocation, point) else {
            return misuse(
                "mean(), surface() and at() read a [sphere] from outside, and cannot be nested",
            );
        };
        let weights = match (function, arguments.get(1)) {
            (Function::Mean, _) => collocation.mean.clone(),
            (Function::Surface, _) => collocation.interpolation(1.0),
            (_, Some(&Formula::Number(r))) if r <= 1.0 => collocation.interpolation(r),
            _ => return misuse("the radius in at() must be a number from 0 to 1"),
        };
        let values = (0..weights.len()).map(|point| self.formula(&arguments[0], Some(point)));
        let values = values.collect::<Result<Vec<Id>, _>>()?;
        Ok(self.graph.weighted_sum(&weights, &values))
    }
}

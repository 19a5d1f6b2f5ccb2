//! Expressions as a graph in which equal subexpressions are one node.
//!
//! Nodes only refer to earlier ones, so every pass over the graph is a plain loop.

use foldhash::{HashMap, HashMapExt};

pub type Id = usize;

pub const ZERO: Id = 0;
pub const ONE: Id = 1;

/// A value that comes from outside an expression.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Leaf {
    Parameter(usize),
    /// The derivative of a varied parameter along its own direction.
    Scale(usize),
    /// 1 or 0: the side of a switch that a run is held on until the solver finds it crossed.
    Side(usize),
    /// For parameters that change in a straight line: the slope of each, and then the time that it counts from.
    Ramp(usize),
    Time,
    Input(usize),
    /// A state, or after the states, a sensitivity.
    State(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Reciprocal,
    Exp,
    Ln,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    Atan,
    Abs,
    /// 1 from zero upwards, else 0.
    Step,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Power,
    Min,
    Max,
    /// The second operand, or 0 where the first is 0: keeps 0·∞ out of derivatives.
    Unless0,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Leaf(Leaf),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Constant(_) | Self::Leaf(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Reciprocal => 1.0 / x,
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
            Self::Abs => x.abs(),
            Self::Step => f64::from(x >= 0.0),
        }
    }
}

impl Binary {
    /// `Min` and `Max` pass on a NaN in their first operand, so that a failure is not hidden.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Power => a.powf(b),
            Self::Min if b < a => b,
            Self::Max if b > a => b,
            Self::Min | Self::Max => a,
            Self::Unless0 if a == 0.0 => 0.0,
            Self::Unless0 => b,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Graph {
    pub nodes: Vec<Node>,
    known: HashMap<Node, Id>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: HashMap::new() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns −0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn leaf(&mut self, leaf: Leaf) -> Id {
        self.intern(Node::Leaf(leaf))
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn negated(&self, id: Id) -> Option<Id> {
        match self.nodes[id] {
            Node::Unary(Unary::Negate, inner) => Some(inner),
            _ => None,
        }
    }

    pub fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match (self.value(a), self.negated(a)) {
            (Some(value), _) => self.constant(operation.apply(value)),
            (_, Some(inner)) if operation == Unary::Negate => inner,
            _ => self.intern(Node::Unary(operation, a)),
        }
    }

    /// Builds a node, folding constants and moving signs outwards, where they cancel.
    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Multiply, Power, Subtract, Unless0};
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.constant(operation.apply(a, b));
        }
        match (operation, a, b, self.negated(a), self.negated(b)) {
            (Add, ZERO, x, ..) | (Add | Subtract, x, ZERO, ..) => x,
            (Subtract, ZERO, x, ..) => self.negate(x),
            (Subtract, ..) if a == b => ZERO,
            (Multiply | Unless0, ZERO, ..) | (Multiply | Unless0, _, ZERO, ..) => ZERO,
            (Multiply | Unless0, ONE, x, ..) | (Multiply, x, ONE, ..) => x,
            (Multiply, x, y, ..) | (Multiply, y, x, ..) if self.value(x) == Some(-1.0) => {
                self.negate(y)
            }
            (Multiply, _, y, Some(x), _) | (Multiply, y, _, _, Some(x)) => {
                let product = self.multiply(x, y);
                self.negate(product)
            }
            (Add, x, _, _, Some(y)) | (Add, _, x, Some(y), _) => self.subtract(x, y),
            (Subtract, x, _, _, Some(y)) => self.add(x, y),
            (Subtract, _, y, Some(x), _) => {
                let sum = self.add(x, y);
                self.negate(sum)
            }
            (Add | Multiply, ..) => self.intern(Node::Binary(operation, a.min(b), a.max(b))),
            (Power, ..) => self.power(a, b),
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// Small whole powers become products, which are faster and allow a negative base.
    fn power(&mut self, base: Id, exponent: Id) -> Id {
        match self.value(exponent) {
            Some(0.5) => self.unary(Unary::Sqrt, base),
            Some(n) if n.fract() == 0.0 && n.abs() <= 8.0 => {
                let base = if n < 0.0 { self.unary(Unary::Reciprocal, base) } else { base };
                (0..n.abs() as usize).fold(ONE, |product, _| self.multiply(product, base))
            }
            _ => self.intern(Node::Binary(Binary::Power, base, exponent)),
        }
    }

    pub fn negate(&mut self, a: Id) -> Id {
        self.unary(Unary::Negate, a)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    /// A reciprocal is shared by a quotient and all its derivatives.
    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        let reciprocal = self.unary(Unary::Reciprocal, b);
        self.multiply(a, reciprocal)
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    /// `above` where `step` is 1 and `below` where it is 0, even if the other has no value.
    pub fn choose(&mut self, step: Id, above: Id, below: Id) -> Id {
        let opposite = self.subtract(ONE, step);
        let above = self.binary(Binary::Unless0, step, above);
        let below = self.binary(Binary::Unless0, opposite, below);
        self.add(above, below)
    }

    /// Σ weightᵢ·valueᵢ.
    pub fn weighted_sum(&mut self, weights: &[f64], values: &[Id]) -> Id {
        weights.iter().zip(values).fold(ZERO, |sum, (&weight, &value)| {
            let term = self.scale(weight, value);
            self.add(sum, term)
        })
    }

    /// The nodes that `roots` are made of, in order.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        roots.iter().for_each(|&root| needed[root] = true);
        for id in (0..needed.len()).rev() {
            if needed[id] {
                self.nodes[id].operands().for_each(|operand| needed[operand] = true);
            }
        }
        (0..needed.len()).filter(|&id| needed[id]).collect()
    }

    /// The leaves that `roots` depend on.
    pub fn leaves(&self, roots: &[Id]) -> Vec<Leaf> {
        let leaf = |id: Id| if let Node::Leaf(leaf) = self.nodes[id] { Some(leaf) } else { None };
        self.reachable(roots).into_iter().filter_map(leaf).collect()
    }

    /// `roots` with some leaves replaced.
    pub fn substitute(&mut self, roots: &[Id], replace: impl Fn(Leaf) -> Option<Id>) -> Vec<Id> {
        self.rewrite(
            roots,
            |_, _, node| if let Node::Leaf(leaf) = node { replace(leaf) } else { None },
        )
    }

    /// `roots` with some nodes replaced. `replace` gets each old node's number, and the node with its new operands.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = vec![ZERO; self.nodes.len()];
        for id in self.reachable(roots) {
            let node = match self.nodes[id] {
                Node::Unary(operation, a) => Node::Unary(operation, new[a]),
                Node::Binary(operation, a, b) => Node::Binary(operation, new[a], new[b]),
                other => other,
            };
            new[id] = replace(self, id, node).unwrap_or_else(|| match node {
                Node::Unary(operation, a) => self.unary(operation, a),
                Node::Binary(operation, a, b) => self.binary(operation, a, b),
                _ => id,
            });
        }
        roots.iter().map(|&root| new[root]).collect()
    }
}

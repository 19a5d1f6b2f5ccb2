//! Straight-line programs over registers that each hold several lanes.
//!
//! A lane is one run or one sample. Every instruction works on all lanes at once, which spreads the
//! cost of decoding it and lets the compiler use vector instructions. No lane affects another, and no
//! multiplication is fused with an addition, so the results do not depend on the instruction set.

use super::graph::{Binary, Graph, Id, Leaf, Node, Unary};

/// One register.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
pub struct Lanes<const W: usize>(pub [f64; W]);

impl<const W: usize> Lanes<W> {
    pub const ZERO: Self = Self([0.0; W]);

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = [0.0; W];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(lanes)
    }
}

#[derive(Debug, Clone, Copy)]
enum Code {
    Add,
    Subtract,
    Multiply,
    Negate,
    Reciprocal,
    Max,
    Step,
    Exp,
    /// a·b + c
    MultiplyAdd,
    /// a·b − c
    MultiplySubtract,
    /// c − a·b
    SubtractProduct,
    OtherUnary(Unary),
    OtherBinary(Binary),
}

#[derive(Debug, Clone, Copy)]
struct Instruction {
    code: Code,
    target: u32,
    operands: [u32; 3],
}

/// How many leaves of each kind there are. Registers begin with them, in the order of the fields.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub states: usize,
    pub inputs: usize,
    pub parameters: usize,
    pub seeds: usize,
}

impl Layout {
    pub fn time(&self) -> usize {
        self.states
    }

    pub fn input(&self, index: usize) -> usize {
        self.states + 1 + index
    }

    pub fn parameter(&self, index: usize) -> usize {
        self.input(self.inputs) + index
    }

    pub fn seed(&self, index: usize) -> usize {
        self.parameter(self.parameters) + index
    }

    fn register(&self, leaf: Leaf) -> usize {
        match leaf {
            Leaf::State(index) => index,
            Leaf::Time => self.time(),
            Leaf::Input(index) => self.input(index),
            Leaf::Parameter(index) => self.parameter(index),
            Leaf::Seed(index) => self.seed(index),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Tape {
    pub layout: Layout,
    registers: usize,
    constants: Vec<(usize, f64)>,
    /// What depends on the parameters alone, and so runs once for each solve.
    setup: Vec<Instruction>,
    body: Vec<Instruction>,
    /// The register of each root.
    pub results: Vec<usize>,
}

impl Tape {
    pub(super) fn new(graph: &Graph, roots: &[Id], layout: Layout) -> Self {
        let order = graph.reachable(roots);
        let mut uses = vec![0_usize; graph.nodes.len()];
        let mut varies = vec![false; graph.nodes.len()];
        roots.iter().for_each(|&root| uses[root] += 1);
        for &id in &order {
            let node = graph.nodes[id];
            node.operands().for_each(|operand| uses[operand] += 1);
            varies[id] = matches!(node, Node::Leaf(Leaf::State(_) | Leaf::Time | Leaf::Input(_)))
                || node.operands().any(|operand| varies[operand]);
        }
        // A product that only one sum reads joins that sum's instruction.
        let product = |id: Id| match graph.nodes[id] {
            Node::Binary(Binary::Multiply, a, b) if uses[id] == 1 && varies[id] => Some((id, a, b)),
            _ => None,
        };
        let mut absorbed = vec![false; graph.nodes.len()];
        let mut steps = Vec::new();
        for &id in &order {
            let Some((code, operands, inner)) = select(graph.nodes[id], product) else { continue };
            inner.into_iter().for_each(|inner| absorbed[inner] = true);
            steps.push((id, code, operands));
        }

        let registers = layout.seed(layout.seeds);
        let mut tape = Self {
            layout,
            registers,
            constants: vec![],
            setup: vec![],
            body: vec![],
            results: vec![],
        };
        let mut register = vec![0; graph.nodes.len()];
        for &id in order.iter().filter(|&&id| !absorbed[id]) {
            if let Node::Leaf(leaf) = graph.nodes[id] {
                register[id] = layout.register(leaf);
                continue;
            }
            register[id] = tape.registers;
            tape.registers += 1;
            tape.constants.extend(graph.value(id).map(|value| (register[id], value)));
        }
        for (id, code, operands) in steps.into_iter().filter(|step| !absorbed[step.0]) {
            let operands = operands.map(|operand| register[operand] as u32);
            let part = if varies[id] { &mut tape.body } else { &mut tape.setup };
            part.push(Instruction { code, target: register[id] as u32, operands });
        }
        tape.results = roots.iter().map(|&root| register[root]).collect();
        tape
    }

    /// Sizes `registers` for this tape and loads its constants.
    pub fn prepare<const W: usize>(&self, registers: &mut Vec<Lanes<W>>) {
        registers.resize(self.registers.max(registers.len()), Lanes::ZERO);
        for &(register, value) in &self.constants {
            registers[register] = Lanes([value; W]);
        }
    }

    /// Must follow every change of a parameter or seed.
    #[inline(always)]
    pub fn run_setup<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        execute(&self.setup, registers);
    }

    #[inline(always)]
    pub fn run<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        execute(&self.body, registers);
    }
}

/// The instruction for a node, its operands, and the product that it absorbs.
fn select(
    node: Node,
    product: impl Fn(Id) -> Option<(Id, Id, Id)>,
) -> Option<(Code, [Id; 3], Option<Id>)> {
    let (code, a, b) = match node {
        Node::Constant(_) | Node::Leaf(_) => return None,
        Node::Binary(operation @ (Binary::Add | Binary::Subtract), a, b) => {
            let adds = operation == Binary::Add;
            let (code, (inner, x, y), other) = match (product(b), product(a)) {
                (Some(found), _) => {
                    (if adds { Code::MultiplyAdd } else { Code::SubtractProduct }, found, a)
                }
                (_, Some(found)) => {
                    (if adds { Code::MultiplyAdd } else { Code::MultiplySubtract }, found, b)
                }
                _ => return Some((if adds { Code::Add } else { Code::Subtract }, [a, b, b], None)),
            };
            return Some((code, [x, y, other], Some(inner)));
        }
        Node::Binary(Binary::Multiply, a, b) => (Code::Multiply, a, b),
        Node::Binary(Binary::Max, a, b) => (Code::Max, a, b),
        Node::Binary(other, a, b) => (Code::OtherBinary(other), a, b),
        Node::Unary(Unary::Negate, a) => (Code::Negate, a, a),
        Node::Unary(Unary::Reciprocal, a) => (Code::Reciprocal, a, a),
        Node::Unary(Unary::Step, a) => (Code::Step, a, a),
        Node::Unary(Unary::Exp, a) => (Code::Exp, a, a),
        Node::Unary(other, a) => (Code::OtherUnary(other), a, a),
    };
    Some((code, [a, b, b], None))
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn execute<const W: usize>(instructions: &[Instruction], registers: &mut [Lanes<W>]) {
    for instruction in instructions {
        let [a, b, c] = instruction.operands;
        let (a, b) = (&registers[a as usize].0, &registers[b as usize].0);
        macro_rules! store {
            (|$lane:ident| $value:expr) => {
                registers[instruction.target as usize] = Lanes::from_fn(|$lane| $value)
            };
        }
        match instruction.code {
            Code::Add => store!(|i| a[i] + b[i]),
            Code::Subtract => store!(|i| a[i] - b[i]),
            Code::Multiply => store!(|i| a[i] * b[i]),
            Code::Negate => store!(|i| -a[i]),
            Code::Reciprocal => store!(|i| 1.0 / a[i]),
            Code::Max => store!(|i| Binary::Max.apply(a[i], b[i])),
            Code::Step => store!(|i| Unary::Step.apply(a[i])),
            Code::Exp => registers[instruction.target as usize] = super::exp::exp(a),
            Code::MultiplyAdd => {
                let c = &registers[c as usize].0;
                store!(|i| a[i] * b[i] + c[i]);
            }
            Code::MultiplySubtract => {
                let c = &registers[c as usize].0;
                store!(|i| a[i] * b[i] - c[i]);
            }
            Code::SubtractProduct => {
                let c = &registers[c as usize].0;
                store!(|i| c[i] - a[i] * b[i]);
            }
            Code::OtherUnary(operation) => store!(|i| operation.apply(a[i])),
            Code::OtherBinary(operation) => store!(|i| operation.apply(a[i], b[i])),
        }
    }
}

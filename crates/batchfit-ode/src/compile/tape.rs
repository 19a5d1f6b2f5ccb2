//! Turns graph nodes into a straight-line program, and gives each a register.

use super::graph::{Binary, Graph, Id, Leaf, Node};
use super::machine::{Code, Instruction, Lanes, Program, Registers};

/// How many leaves of each kind there are. Registers begin with them, in the order of the fields.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub states: usize,
    pub inputs: usize,
    pub parameters: usize,
    pub scales: usize,
    pub sides: usize,
    pub ramps: usize,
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

    pub fn scale(&self, index: usize) -> usize {
        self.parameter(self.parameters) + index
    }

    pub fn side(&self, index: usize) -> usize {
        self.scale(self.scales) + index
    }

    pub fn ramp(&self, index: usize) -> usize {
        self.side(self.sides) + index
    }

    /// The registers that [`Tape::run_setup`] reads.
    pub fn settings(&self) -> std::ops::Range<usize> {
        self.parameter(0)..self.ramp(2 * self.ramps)
    }

    fn register(&self, leaf: Leaf) -> usize {
        match leaf {
            Leaf::State(index) => index,
            Leaf::Time => self.time(),
            Leaf::Input(index) => self.input(index),
            Leaf::Parameter(index) => self.parameter(index),
            Leaf::Scale(index) => self.scale(index),
            Leaf::Side(index) => self.side(index),
            Leaf::Ramp(index) => self.ramp(index),
        }
    }
}

#[derive(Debug)]
pub struct Tape {
    pub layout: Layout,
    registers: usize,
    constants: Vec<(usize, f64)>,
    /// What depends on the parameters alone, and so runs once for each solve.
    setup: Program,
    body: Program,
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

        let registers = layout.settings().end;
        let mut tape = Self {
            layout,
            registers,
            constants: vec![],
            setup: Program::default(),
            body: Program::default(),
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
        let (mut setup, mut body) = (Vec::new(), Vec::new());
        for (id, code, operands) in steps.into_iter().filter(|step| !absorbed[step.0]) {
            let operands = operands.map(|operand| register[operand] as u32);
            let part = if varies[id] { &mut body } else { &mut setup };
            part.push(Instruction { code, target: register[id] as u32, operands });
        }
        tape.results = roots.iter().map(|&root| register[root]).collect();
        (tape.setup, tape.body) =
            (Program::new(setup, Vec::new()), Program::new(body, tape.results.clone()));
        tape
    }

    /// Sizes `registers` for this tape and loads its constants.
    pub fn prepare<const W: usize>(&self, registers: &mut Registers<W>) {
        registers.reserve(self.registers);
        for &(register, value) in &self.constants {
            registers[register] = Lanes([value; W]);
        }
    }

    /// Must follow every change of a parameter, a scale or a side.
    #[inline(always)]
    pub fn run_setup<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        self.setup.interpret(registers);
    }

    #[inline(always)]
    pub fn run<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        self.body.run(registers);
    }

    /// For a tape that runs once in a solve.
    #[inline(always)]
    pub fn run_once<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        self.body.interpret(registers);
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
                _ => return Some((Code::Binary(operation), [a, b, b], None)),
            };
            return Some((code, [x, y, other], Some(inner)));
        }
        Node::Binary(other, a, b) => (Code::Binary(other), a, b),
        Node::Unary(other, a) => (Code::Unary(other), a, a),
    };
    Some((code, [a, b, b], None))
}

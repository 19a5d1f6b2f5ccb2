//! Runs straight-line programs over registers that each hold several lanes.
//!
//! A lane is one run or one sample. Every instruction works on all lanes at once, which spreads the
//! cost of decoding it and lets the compiler use vector instructions. No lane affects another, and no
//! multiplication is fused with an addition, so the results do not depend on the instruction set.

use std::collections::{HashMap, VecDeque};

use super::graph::{Binary, Unary};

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

/// Call this in a loop over registers. Otherwise the compiler vectorises that loop, gathering one lane
/// from each of four registers, which is several times slower than taking the lanes as they lie.
#[inline(always)]
pub fn keep_lanes_together() {
    std::hint::black_box(());
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Code {
    Unary(Unary),
    Binary(Binary),
    /// a·b + c
    MultiplyAdd,
    /// a·b − c
    MultiplySubtract,
    /// c − a·b
    SubtractProduct,
}

#[derive(Debug, Clone, Copy)]
pub struct Instruction {
    pub code: Code,
    pub target: u32,
    pub operands: [u32; 3],
}

/// Instructions in batches of one code, each as its target and operands. A code is decoded once a batch.
#[derive(Debug, Clone, Default)]
pub struct Program(Vec<(Code, Vec<[u32; 4]>)>);

impl Program {
    /// Each register is written once, so any order will do in which operands come first. This one takes
    /// the earliest instruction left, and with it all others of its code that are or become ready.
    pub fn new(instructions: &[Instruction]) -> Self {
        let writer: HashMap<u32, usize> =
            instructions.iter().enumerate().map(|(index, one)| (one.target, index)).collect();
        let (mut waiting, mut readers) =
            (vec![0; instructions.len()], vec![Vec::new(); instructions.len()]);
        for (index, instruction) in instructions.iter().enumerate() {
            for &source in instruction.operands.iter().filter_map(|operand| writer.get(operand)) {
                waiting[index] += 1;
                readers[source].push(index);
            }
        }
        let mut ready: Vec<usize> =
            (0..instructions.len()).filter(|&index| waiting[index] == 0).collect();
        let mut batches = Vec::new();
        while let Some(&earliest) = ready.iter().min() {
            let (code, mut batch) = (instructions[earliest].code, Vec::new());
            let mut queue: VecDeque<usize> =
                ready.extract_if(.., |index| instructions[*index].code == code).collect();
            while let Some(index) = queue.pop_front() {
                let Instruction { target, operands: [a, b, c], .. } = instructions[index];
                batch.push([target, a, b, c]);
                for &reader in &readers[index] {
                    waiting[reader] -= 1;
                    match (waiting[reader], instructions[reader].code == code) {
                        (0, true) => queue.push_back(reader),
                        (0, false) => ready.push(reader),
                        _ => {}
                    }
                }
            }
            batches.push((code, batch));
        }
        Self(batches)
    }

    #[inline(always)]
    pub fn run<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        execute(&self.0, registers);
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn execute<const W: usize>(batches: &[(Code, Vec<[u32; 4]>)], registers: &mut [Lanes<W>]) {
    for (code, batch) in batches {
        macro_rules! each {
            (|$($operand:ident),+| $value:expr) => {
                for &[target, $($operand),+, ..] in batch {
                    $(let $operand = registers[$operand as usize].0;)+
                    registers[target as usize] = Lanes::from_fn(|lane| {
                        $(let $operand = $operand[lane];)+
                        $value
                    });
                }
            };
        }
        match *code {
            Code::Binary(Binary::Add) => each!(|a, b| a + b),
            Code::Binary(Binary::Subtract) => each!(|a, b| a - b),
            Code::Binary(Binary::Multiply) => each!(|a, b| a * b),
            Code::Binary(Binary::Max) => each!(|a, b| Binary::Max.apply(a, b)),
            Code::Binary(other) => each!(|a, b| other.apply(a, b)),
            Code::MultiplyAdd => each!(|a, b, c| a * b + c),
            Code::MultiplySubtract => each!(|a, b, c| a * b - c),
            Code::SubtractProduct => each!(|a, b, c| c - a * b),
            Code::Unary(Unary::Negate) => each!(|a| -a),
            Code::Unary(Unary::Reciprocal) => each!(|a| 1.0 / a),
            Code::Unary(Unary::Step) => each!(|a| Unary::Step.apply(a)),
            Code::Unary(Unary::Exp) => {
                for &[target, a, ..] in batch {
                    registers[target as usize] = super::exp::exp(&registers[a as usize].0);
                }
            }
            Code::Unary(other) => each!(|a| other.apply(a)),
        }
    }
}

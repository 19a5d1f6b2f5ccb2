//! Runs straight-line programs over registers that each hold several lanes.
//!
//! A lane is one run or one sample. Every instruction works on all lanes at once, which spreads the
//! cost of decoding it and lets the compiler use vector instructions. No lane affects another, and no
//! multiplication is fused with an addition, so the results do not depend on the instruction set.

use std::any::Any;
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use foldhash::HashMap;

use super::graph::{Binary, Unary};
use super::native::Native;

/// One register.
#[derive(Debug, Clone, Copy)]
#[repr(transparent)]
pub struct Lanes<const W: usize>(pub [f64; W]);

impl<const W: usize> Lanes<W> {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = [0.0; W];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(lanes)
    }
}

/// Registers that never straddle two lines of the cache.
#[derive(Debug, Default)]
pub struct Registers<const W: usize>(Vec<CacheLine>);

#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

impl<const W: usize> Registers<W> {
    /// Makes room for at least so many.
    pub fn reserve(&mut self, count: usize) {
        self.0.resize(self.0.len().max((count * W).div_ceil(8)), CacheLine([0.0; 8]));
    }
}

impl<const W: usize> Deref for Registers<W> {
    type Target = [Lanes<W>];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        // SAFETY: both types are nothing but `f64`s, and no more of those are taken than there are.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), 8 * self.0.len() / W) }
    }
}

impl<const W: usize> DerefMut for Registers<W> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), 8 * self.0.len() / W) }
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

impl Instruction {
    pub fn run<const W: usize>(self, registers: &mut [Lanes<W>]) {
        let [a, b, c] = self.operands.map(|operand| registers[operand as usize].0);
        registers[self.target as usize] = match self.code {
            Code::Unary(Unary::Exp) => super::exp::exp(&a),
            Code::Unary(operation) => Lanes::from_fn(|lane| operation.apply(a[lane])),
            Code::Binary(operation) => Lanes::from_fn(|lane| operation.apply(a[lane], b[lane])),
            Code::MultiplyAdd => Lanes::from_fn(|lane| a[lane] * b[lane] + c[lane]),
            Code::MultiplySubtract => Lanes::from_fn(|lane| a[lane] * b[lane] - c[lane]),
            Code::SubtractProduct => Lanes::from_fn(|lane| c[lane] - a[lane] * b[lane]),
        };
    }
}

/// Instructions of one code, each as its target and operands. The interpreter decodes the code once.
type Batch = (Code, Vec<[u32; 4]>);

/// Each form is made on first use.
#[derive(Debug, Default)]
pub struct Program {
    instructions: Vec<Instruction>,
    /// The registers that are read afterwards.
    kept: Vec<usize>,
    batches: OnceLock<Vec<Batch>>,
    single: OnceLock<Option<Native<1>>>,
    narrow: OnceLock<Option<Native<4>>>,
    wide: OnceLock<Option<Native<8>>>,
}

impl Program {
    pub fn new(instructions: Vec<Instruction>, kept: Vec<usize>) -> Self {
        Self { instructions, kept, ..Self::default() }
    }

    /// For a program that runs too seldom to be worth compiling.
    #[inline(always)]
    pub fn interpret<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        execute(self.batches.get_or_init(|| Self::batched(&self.instructions)), registers);
    }

    #[inline(always)]
    pub fn run<const W: usize>(&self, registers: &mut [Lanes<W>]) {
        let forms: [&dyn Any; 3] = [&self.single, &self.narrow, &self.wide];
        let form =
            forms.into_iter().find_map(<dyn Any>::downcast_ref::<OnceLock<Option<Native<W>>>>);
        match form.and_then(|form| {
            form.get_or_init(|| Native::new(&self.instructions, &self.kept)).as_ref()
        }) {
            Some(native) => native.run(registers),
            None => self.interpret(registers),
        }
    }

    /// Each register is written once, so any order will do in which operands come first. This one takes
    /// the earliest instruction left, and with it all others of its code that are or become ready.
    fn batched(instructions: &[Instruction]) -> Vec<Batch> {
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
        batches
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn execute<const W: usize>(batches: &[Batch], registers: &mut [Lanes<W>]) {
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

//! Straight-line programs as x86-64 machine code.
//!
//! The code does the same operations in the same order as the interpreter, and so gives the same bits. It has no
//! jumps, calls or stack, and reads and writes only the registers that the program names. Wherever it cannot be had,
//! as on another processor or where the system forbids executable memory, the interpreter takes over.

mod allocate;
mod encode;
mod operations;

use memmap2::{Mmap, MmapMut};

use super::machine::{Instruction, Lanes};
use encode::{Assembler, Width};
use operations::{CONSTANTS, Operations};

#[derive(Debug)]
enum Part {
    /// A function that begins at this byte.
    Code(usize),
    /// One that needs the mathematical library, such as a sine.
    Interpreted(Instruction),
}

#[derive(Debug)]
pub struct Native<const W: usize> {
    code: Mmap,
    parts: Vec<Part>,
    width: Width,
    /// One more than the highest register that it touches.
    registers: usize,
}

impl<const W: usize> Native<W> {
    /// Only the `kept` registers hold their values afterwards.
    pub fn new(instructions: &[Instruction], kept: &[usize]) -> Option<Self> {
        Self::of_width(instructions, kept, Width::available().rfind(|width| width.lanes() <= W)?)
    }

    fn of_width(instructions: &[Instruction], kept: &[usize], width: Width) -> Option<Self> {
        let touched =
            instructions.iter().flat_map(|one| one.operands.into_iter().chain([one.target]));
        let registers = touched.max()? as usize + 1;
        i32::try_from(registers * size_of::<Lanes<W>>()).ok()?;
        let mut last_read = vec![0; registers];
        for (index, instruction) in instructions.iter().enumerate() {
            instruction.operands.iter().for_each(|&operand| last_read[operand as usize] = index);
        }
        kept.iter().filter(|&&one| one < registers).for_each(|&one| last_read[one] = usize::MAX);

        let mut assembler = Assembler::new(width, size_of::<Lanes<W>>(), &CONSTANTS);
        let (mut parts, mut end) = (Vec::new(), 0);
        for same in
            instructions.chunk_by(|a, b| Operations::can_do(a.code) && Operations::can_do(b.code))
        {
            end += same.len();
            parts.push(match same {
                [only] if !Operations::can_do(only.code) => Part::Interpreted(*only),
                _ => {
                    let start = assembler.bytes.len();
                    allocate::emit(
                        &Operations::new(same, |target| last_read[target as usize] >= end),
                        &mut assembler,
                    );
                    Part::Code(start)
                }
            });
        }
        let mut memory = MmapMut::map_anon(assembler.bytes.len()).ok()?;
        memory.copy_from_slice(&assembler.bytes);
        Some(Self { code: memory.make_exec().ok()?, parts, width, registers })
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut [Lanes<W>]) {
        let registers = &mut registers[..self.registers];
        for part in &self.parts {
            match *part {
                Part::Code(start) => (0..W)
                    .step_by(self.width.lanes())
                    .for_each(|lane| self.call(start, registers, lane)),
                Part::Interpreted(instruction) => instruction.run(registers),
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn call(&self, start: usize, registers: &mut [Lanes<W>], first_lane: usize) {
        // SAFETY: `start` is where `allocate::emit` began a function of this type, in instructions that this
        // processor has. It touches `width.lanes()` lanes of registers below `self.registers`, and W is a multiple
        // of that width.
        unsafe {
            let function: unsafe extern "sysv64" fn(*mut f64) =
                std::mem::transmute(self.code.as_ptr().add(start));
            function(registers.as_mut_ptr().cast::<f64>().add(first_lane));
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn call(&self, _: usize, _: &mut [Lanes<W>], _: usize) {
        unreachable!("no width is available for the {} bytes of code", self.code.len())
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::compile::graph::{Binary::*, Unary::*};
    use crate::compile::machine::Code;

    const INPUTS: u32 = 24;
    const SPECIAL: [f64; 8] =
        [0.0, -0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -500.0, 800.0, 1.0];

    fn assert_same_bits<const W: usize>(chance: &mut ChaCha8Rng) {
        let mut codes = vec![Code::MultiplyAdd, Code::MultiplySubtract, Code::SubtractProduct];
        codes.extend([Add, Subtract, Multiply, Min, Max, Unless0].map(Code::Binary));
        codes.extend([Negate, Reciprocal, Exp, Sqrt, Abs, Step].map(Code::Unary));
        if chance.random() {
            codes.extend([Code::Binary(Power), Code::Unary(Atan)]);
        }
        let end = INPUTS + chance.random_range(1..400);
        let instructions = Vec::from_iter((INPUTS..end).map(|target| Instruction {
            code: *codes.choose(chance).unwrap(),
            target,
            operands: [0; 3].map(|_| chance.random_range(0..target)),
        }));
        let kept = Vec::from_iter(
            (0..end as usize).filter(|&one| one < INPUTS as usize || chance.random_bool(0.3)),
        );
        let mut value = |_| match chance.random_bool(0.03) {
            true => *SPECIAL.choose(chance).unwrap(),
            false => chance.random_range(-1.0..3.0),
        };
        let start = Vec::from_iter((0..end).map(|_| Lanes::<W>(std::array::from_fn(&mut value))));
        let mut expected = start.clone();
        instructions.iter().for_each(|instruction| instruction.run(&mut expected));
        for width in Width::available().filter(|width| width.lanes() <= W) {
            let mut found = start.clone();
            Native::<W>::of_width(&instructions, &kept, width).unwrap().run(&mut found);
            for &register in &kept {
                let [found, expected] = [&found, &expected].map(|all| {
                    all[register].0.map(|value| (!value.is_nan()).then(|| value.to_bits()))
                });
                assert_eq!(found, expected, "{width:?}, register {register}");
            }
        }
    }

    #[test]
    fn random_programs_give_the_bits_that_the_interpreter_gives() {
        let mut chance = ChaCha8Rng::seed_from_u64(5);
        for _ in 0..200 {
            assert_same_bits::<1>(&mut chance);
            assert_same_bits::<4>(&mut chance);
            assert_same_bits::<8>(&mut chance);
        }
    }
}

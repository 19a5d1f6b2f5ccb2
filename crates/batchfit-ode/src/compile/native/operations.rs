//! A program's instructions as operations that the processor has, each of which makes one new value.

use foldhash::{HashMap, HashMapExt};

use super::encode::{Memory, Operation, Test};
use crate::compile::exp::{GREATEST, LEAST, LN2_HIGH, LN2_LOW, ROUNDER, SERIES};
use crate::compile::graph::{Binary, Unary};
use crate::compile::machine::{Code, Instruction};

const EXPONENT_BIAS: f64 = f64::from_bits(1023);
const ALL_BUT_SIGN: f64 = f64::from_bits(u64::MAX >> 1);
const OTHERS: [f64; 12] = [
    0.0,
    -0.0,
    1.0,
    f64::INFINITY,
    ALL_BUT_SIGN,
    EXPONENT_BIAS,
    LEAST,
    GREATEST,
    ROUNDER,
    LN2_HIGH,
    LN2_LOW,
    std::f64::consts::LOG2_E,
];

/// The numbers that operations need. They are the first values.
pub const CONSTANTS: [f64; OTHERS.len() + SERIES.len()] = {
    let mut all = [0.0; OTHERS.len() + SERIES.len()];
    let (others, series) = all.split_at_mut(OTHERS.len());
    others.copy_from_slice(&OTHERS);
    series.copy_from_slice(&SERIES);
    all
};

pub type Value = usize;

#[derive(Debug, Clone, Copy)]
pub enum Home {
    /// It is there from the start.
    Given(Memory),
    /// It must be left in this register.
    Kept(u32),
    /// This register is free to hold it, or any other value.
    Spare(u32),
    /// It lives only within one instruction.
    None,
}

pub struct Operations {
    /// Each with its result and its operands.
    pub steps: Vec<(Operation, Value, [Value; 2])>,
    pub homes: Vec<Home>,
}

fn constant(number: f64) -> Value {
    CONSTANTS.iter().position(|one| one.to_bits() == number.to_bits()).expect("a listed constant")
}

impl Operations {
    pub fn can_do(code: Code) -> bool {
        use Unary::{Atan, Cos, Ln, Sin, Tanh};
        !matches!(code, Code::Binary(Binary::Power) | Code::Unary(Ln | Sin | Cos | Tanh | Atan))
    }

    pub fn new(instructions: &[Instruction], is_kept: impl Fn(u32) -> bool) -> Self {
        let homes =
            (0..CONSTANTS.len()).map(|index| Home::Given(Memory::Constant(index))).collect();
        let (mut all, mut values) = (Self { steps: Vec::new(), homes }, HashMap::new());
        for &Instruction { code, target, operands } in instructions {
            let operands = operands.map(|register| {
                *values.entry(register).or_insert_with(|| {
                    all.homes.push(Home::Given(Memory::Register(register)));
                    all.homes.len() - 1
                })
            });
            let result = all.instruction(code, operands);
            all.homes[result] =
                if is_kept(target) { Home::Kept(target) } else { Home::Spare(target) };
            values.insert(target, result);
        }
        all
    }

    fn push(&mut self, operation: Operation, a: Value, b: Value) -> Value {
        self.steps.push((operation, self.homes.len(), [a, b]));
        self.homes.push(Home::None);
        self.homes.len() - 1
    }

    fn instruction(&mut self, code: Code, [a, b, c]: [Value; 3]) -> Value {
        use Operation::*;
        match code {
            Code::Binary(Binary::Add) => self.push(Add, a, b),
            Code::Binary(Binary::Subtract) => self.push(Subtract, a, b),
            Code::Binary(Binary::Multiply) => self.push(Multiply, a, b),
            // The processor passes on a NaN in the second operand.
            Code::Binary(Binary::Min) => self.push(Min, b, a),
            Code::Binary(Binary::Max) => self.push(Max, b, a),
            Code::Binary(Binary::Unless0) => self.only_if(a, Test::Unequal, 0.0, b),
            Code::MultiplyAdd => self.multiply_add(a, b, c),
            Code::MultiplySubtract => {
                let product = self.push(Multiply, a, b);
                self.push(Subtract, product, c)
            }
            Code::SubtractProduct => self.subtract_product(a, b, c),
            Code::Unary(Unary::Negate) => self.push(Xor, a, constant(-0.0)),
            Code::Unary(Unary::Abs) => self.push(And, a, constant(ALL_BUT_SIGN)),
            Code::Unary(Unary::Reciprocal) => self.push(Divide, constant(1.0), a),
            Code::Unary(Unary::Sqrt) => self.push(Sqrt, a, a),
            Code::Unary(Unary::Step) => self.only_if(a, Test::AtLeast, 0.0, constant(1.0)),
            Code::Unary(Unary::Exp) => self.exp(a),
            other => unreachable!("{other:?} is interpreted"),
        }
    }

    fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        let product = self.push(Operation::Multiply, a, b);
        self.push(Operation::Add, product, c)
    }

    fn subtract_product(&mut self, a: Value, b: Value, c: Value) -> Value {
        let product = self.push(Operation::Multiply, a, b);
        self.push(Operation::Subtract, c, product)
    }

    /// `value` where `x` passes a test against `level`, and else zero.
    fn only_if(&mut self, x: Value, test: Test, level: f64, value: Value) -> Value {
        let mask = self.push(Operation::Compare(test), x, constant(level));
        self.push(Operation::And, mask, value)
    }

    /// As [`exp`](crate::compile::exp::exp).
    fn exp(&mut self, x: Value) -> Value {
        use Operation::*;
        let inside = self.push(Max, constant(LEAST), x);
        let rounded =
            self.multiply_add(inside, constant(std::f64::consts::LOG2_E), constant(ROUNDER));
        let n = self.push(Subtract, rounded, constant(ROUNDER));
        let r = [LN2_HIGH, LN2_LOW]
            .into_iter()
            .fold(inside, |rest, part| self.subtract_product(n, constant(part), rest));
        let r2 = self.push(Multiply, r, r);
        let r4 = self.push(Multiply, r2, r2);
        let [low, middle, high] = [2, 6, 10].map(|first| {
            let [even, odd] = [first, first + 2]
                .map(|k| self.multiply_add(r, constant(SERIES[k + 1]), constant(SERIES[k])));
            self.multiply_add(odd, r2, even)
        });
        let sum = [(r4, middle), (r4, low), (r2, r)]
            .into_iter()
            .fold(high, |sum, (power, next)| self.multiply_add(power, sum, next));
        let series = self.push(Add, sum, constant(1.0));
        let exponent = self.push(AddBits, rounded, constant(EXPONENT_BIAS));
        let power = self.push(ShiftToExponent, exponent, exponent);
        let value = self.push(Multiply, series, power);
        let value = self.only_if(x, Test::NotBelow, LEAST, value);
        let finite = self.only_if(x, Test::NotAbove, GREATEST, value);
        let infinite = self.only_if(x, Test::Above, GREATEST, constant(f64::INFINITY));
        self.push(Xor, finite, infinite)
    }
}

//! The bytes of the few x86-64 instructions that programs need, in their VEX and EVEX forms.
//!
//! A function has the address of the program's registers in rdi. Its constants stand before it, and are found
//! from the instruction's own address.

/// How many lanes an instruction works on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    One = 1,
    Four = 4,
    Eight = 8,
}

impl Width {
    /// Those that this processor has, from the narrowest.
    pub fn available() -> impl DoubleEndedIterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let count = match is_x86_feature_detected!("avx2") {
            true => {
                2 + usize::from(
                    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq"),
                )
            }
            false => 0,
        };
        #[cfg(not(target_arch = "x86_64"))]
        let count = 0;
        [Self::One, Self::Four, Self::Eight].into_iter().take(count)
    }

    pub fn lanes(self) -> usize {
        self as usize
    }

    pub fn registers(self) -> usize {
        if self == Self::Eight { 32 } else { 16 }
    }
}

/// The predicates of `vcmppd`. A NaN passes those that are worded as a denial.
#[derive(Debug, Clone, Copy)]
pub enum Test {
    Unequal = 0x04,
    NotBelow = 0x15,
    NotAbove = 0x1a,
    AtLeast = 0x1d,
    Above = 0x1e,
}

#[derive(Debug, Clone, Copy)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    Sqrt,
    /// All bits where the test holds, and else none.
    Compare(Test),
    And,
    Xor,
    /// As whole numbers.
    AddBits,
    /// Left by 52 bits.
    ShiftToExponent,
}

impl Operation {
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::And | Self::Xor)
    }

    /// Such an operation has no form for a single lane, and works on two.
    fn is_on_bits(self) -> bool {
        matches!(self, Self::And | Self::Xor | Self::AddBits | Self::ShiftToExponent)
    }

    fn opcode(self) -> u8 {
        match self {
            Self::Sqrt => 0x51,
            Self::And => 0x54,
            Self::Xor => 0x57,
            Self::Add => 0x58,
            Self::Multiply => 0x59,
            Self::Subtract => 0x5c,
            Self::Min => 0x5d,
            Self::Divide => 0x5e,
            Self::Max => 0x5f,
            Self::ShiftToExponent => 0x73,
            Self::Compare(_) => 0xc2,
            Self::AddBits => 0xd4,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Memory {
    /// One of the program's.
    Register(u32),
    Constant(usize),
}

#[derive(Debug, Clone, Copy)]
pub enum Operand {
    /// One of the processor's.
    Register(u8),
    Memory(Memory),
}

const LOAD: u8 = 0x10;
const STORE: u8 = 0x11;
/// The prefixes 66 and F2, as a VEX prefix gives them.
const PACKED: u8 = 1;
const SCALAR: u8 = 3;
const RDI: u8 = 7;
/// Each constant fills the widest register.
const CONSTANT_BYTES: usize = 64;

pub struct Assembler {
    pub bytes: Vec<u8>,
    pub width: Width,
    /// The size of a register of the program.
    stride: usize,
}

impl Assembler {
    pub fn new(width: Width, stride: usize, constants: &[f64]) -> Self {
        let bytes =
            constants.iter().flat_map(|constant| constant.to_le_bytes().repeat(CONSTANT_BYTES / 8));
        Self { bytes: bytes.collect(), width, stride }
    }

    /// Whether an operation can take its second operand straight from there, without reading past it.
    pub fn can_read(&self, operation: Operation, memory: Memory) -> bool {
        self.width != Width::One || !operation.is_on_bits() || matches!(memory, Memory::Constant(_))
    }

    pub fn load(&mut self, register: u8, memory: Memory) {
        self.instruction(self.prefix(), LOAD, [register, 0], Operand::Memory(memory), None);
    }

    pub fn store(&mut self, register: u8, memory: Memory) {
        self.instruction(self.prefix(), STORE, [register, 0], Operand::Memory(memory), None);
    }

    pub fn operate(&mut self, operation: Operation, target: u8, first: u8, second: Operand) {
        let (prefix, opcode) =
            (if operation.is_on_bits() { PACKED } else { self.prefix() }, operation.opcode());
        match operation {
            Operation::Sqrt if prefix == PACKED => {
                self.instruction(prefix, opcode, [target, 0], second, None)
            }
            // The field of the target tells the kind of shift.
            Operation::ShiftToExponent => {
                self.instruction(prefix, opcode, [6, target], second, Some(52))
            }
            Operation::Compare(test) if self.width == Width::Eight => {
                // The result is in the mask k1, and `vpmovm2q` spreads it over the lanes.
                self.instruction(prefix, opcode, [1, first], second, Some(test as u8));
                let high = (target >> 3 & 1) << 7 | (target >> 4) << 4;
                self.bytes.extend([0x62, 0xf2 ^ high, 0xfe, 0x48, 0x38, 0xc1 | (target & 7) << 3]);
            }
            Operation::Compare(test) => {
                self.instruction(prefix, opcode, [target, first], second, Some(test as u8))
            }
            _ => self.instruction(prefix, opcode, [target, first], second, None),
        }
    }

    /// `vzeroupper` and `ret`.
    pub fn leave(&mut self) {
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }

    fn prefix(&self) -> u8 {
        if self.width == Width::One { SCALAR } else { PACKED }
    }

    /// An instruction of the map 0F. The prefixes hold the high bits of the registers, inverted.
    fn instruction(
        &mut self,
        prefix: u8,
        opcode: u8,
        [reg, vvvv]: [u8; 2],
        operand: Operand,
        immediate: Option<u8>,
    ) {
        let rm = if let Operand::Register(register) = operand { register } else { 0 };
        let high = (reg >> 3 & 1) << 7 | (rm >> 4) << 6 | (rm >> 3 & 1) << 5 | (reg >> 4) << 4;
        let (middle, is_long) =
            ((!vvvv & 15) << 3 | prefix, u8::from(self.width == Width::Four) << 2);
        match self.width {
            Width::Eight => {
                self.bytes.extend([0x62, 0xf1 ^ high, 0x84 | middle, 0x48 ^ (vvvv >> 4) << 3])
            }
            _ if rm < 8 => self.bytes.extend([0xc5, 0x80 ^ high | middle | is_long]),
            _ => self.bytes.extend([0xc4, 0xe1 ^ high, middle | is_long]),
        }
        let (mode, displacement) = match operand {
            Operand::Register(_) => (0xc0 | rm & 7, None),
            Operand::Memory(Memory::Register(index)) => {
                (0x80 | RDI, Some(index as usize * self.stride))
            }
            Operand::Memory(Memory::Constant(index)) => {
                let next = self.bytes.len() + 6 + usize::from(immediate.is_some());
                (0x05, Some((index * CONSTANT_BYTES).wrapping_sub(next)))
            }
        };
        self.bytes.extend([opcode, mode | (reg & 7) << 3]);
        self.bytes
            .extend(displacement.into_iter().flat_map(|offset| (offset as u32).to_le_bytes()));
        self.bytes.extend(immediate);
    }
}

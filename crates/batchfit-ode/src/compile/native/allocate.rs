//! Gives values to the processor's registers. When all are taken, the value that is needed last makes room.

use super::encode::{Assembler, Memory, Operand};
use super::operations::{Home, Operations, Value};

const NEVER: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Place {
    register: Option<u8>,
    memory: Option<Memory>,
    next_use: usize,
}

struct Allocator<'a> {
    homes: &'a [Home],
    assembler: &'a mut Assembler,
    places: Vec<Place>,
    holders: Vec<Option<Value>>,
    /// Memory that held a value which is no longer needed. Using it again keeps the program in the cache.
    vacated: Vec<Memory>,
}

/// Appends one function.
pub fn emit(Operations { steps, homes }: &Operations, assembler: &mut Assembler) {
    // For each step, when each of its operands is needed again.
    let (mut next_use, mut afterwards) = (vec![NEVER; homes.len()], vec![[NEVER; 2]; steps.len()]);
    for (index, (.., operands)) in steps.iter().enumerate().rev() {
        afterwards[index] = operands.map(|operand| next_use[operand]);
        operands.iter().for_each(|&operand| next_use[operand] = index);
    }
    let place = |(home, next_use): (&Home, usize)| {
        let memory = if let Home::Given(memory) = home { Some(*memory) } else { None };
        Place { register: None, memory, next_use }
    };
    let (places, holders) =
        (homes.iter().zip(next_use).map(place).collect(), vec![None; assembler.width.registers()]);
    let mut allocator = Allocator { homes, assembler, places, holders, vacated: Vec::new() };
    for (&(operation, result, [a, b]), afterwards) in steps.iter().zip(afterwards) {
        let is_loaded = |value: Value| allocator.places[value].register.is_some();
        let [first, second] = if operation.commutes() && !is_loaded(a) { [b, a] } else { [a, b] };
        let first = allocator.load(first);
        let second = match allocator.places[second] {
            Place { register: None, memory: Some(memory), .. }
                if allocator.assembler.can_read(operation, memory) =>
            {
                Operand::Memory(memory)
            }
            _ => Operand::Register(allocator.load(second)),
        };
        for (operand, next_use) in [a, b].into_iter().zip(afterwards) {
            allocator.places[operand].next_use = next_use;
            allocator.release_register_if_spent(operand);
        }
        let target = allocator.take_register(result);
        allocator.assembler.operate(operation, target, first, second);
        if let Home::Kept(register) = homes[result] {
            allocator.store(result, target, Memory::Register(register));
        }
        allocator.release_register_if_spent(result);
        // Only now, since making room for the result could have overwritten it.
        [a, b].into_iter().for_each(|operand| allocator.release_memory_if_spent(operand));
    }
    assembler.leave();
}

impl Allocator<'_> {
    fn load(&mut self, value: Value) -> u8 {
        let Place { register, memory, .. } = self.places[value];
        register.unwrap_or_else(|| {
            let register = self.take_register(value);
            self.assembler
                .load(register, memory.expect("a value is stored before it loses its register"));
            register
        })
    }

    fn store(&mut self, value: Value, register: u8, memory: Memory) {
        self.assembler.store(register, memory);
        self.places[value].memory = Some(memory);
    }

    fn take_register(&mut self, value: Value) -> u8 {
        let register =
            self.holders.iter().position(Option::is_none).unwrap_or_else(|| self.evict());
        (self.holders[register], self.places[value].register) = (Some(value), Some(register as u8));
        register as u8
    }

    fn evict(&mut self) -> usize {
        let held = self
            .holders
            .iter()
            .enumerate()
            .filter_map(|(register, value)| Some((register, (*value)?)));
        let (register, value) = held
            .filter(|one| !matches!(self.homes[one.1], Home::None))
            .max_by_key(|one| self.places[one.1].next_use)
            .expect("no instruction needs all registers for itself");
        if let (None, Home::Spare(own)) = (self.places[value].memory, self.homes[value]) {
            let memory = self.vacated.pop().unwrap_or(Memory::Register(own));
            self.store(value, register as u8, memory);
        }
        self.places[value].register = None;
        register
    }

    fn release_register_if_spent(&mut self, value: Value) {
        let Place { register, next_use, .. } = &mut self.places[value];
        if let Some(register) = register.take_if(|_| *next_use == NEVER) {
            self.holders[usize::from(register)] = None;
        }
    }

    fn release_memory_if_spent(&mut self, value: Value) {
        let Place { memory, next_use, .. } = &mut self.places[value];
        self.vacated.extend(
            memory.take_if(|_| *next_use == NEVER && matches!(self.homes[value], Home::Spare(_))),
        );
    }
}

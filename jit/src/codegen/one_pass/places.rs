//! Register allocation. A value is in a register, in a stack slot, or both.
//!
//! Nothing is freed when it dies: a place is free if what it holds has no use left. Where no register
//! is, the value whose next use is furthest away gives its own up.

use super::assembler::{ALLOCATABLE, ARGUMENTS, Address, FRAME, Gpr, Place, STACK, Source};
use super::uses::Span;
use super::{Sources, Translator};
use lamjit_core::abi::WORD;
use lamjit_specialiser::graph::{Operand, Reg};
use smallvec::SmallVec;

/// What each place holds, at one point of one path.
#[derive(Clone, Default)]
pub struct Places {
    registers: [Option<Reg>; 32],
    slots: SmallVec<[Option<Reg>; 8]>,
    /// The slots that the frame has room for, if there is a frame.
    pub frame: Option<usize>,
    /// A bit for each register that the present instruction reads.
    locked: u32,
}

/// Where a slot is, from the frame pointer.
pub fn slot_offset(slot: usize) -> i32 {
    -((1 + slot as i32) * WORD as i32)
}

pub fn in_slot(slot: usize) -> Place {
    Place::Memory(Address::Based(FRAME, slot_offset(slot)))
}

/// The stack pointer stays a multiple of two words.
fn frame_for(slots: usize) -> Option<usize> {
    Some(slots.next_multiple_of(2))
}

impl Places {
    pub fn register_of(&self, reg: Reg) -> Option<Gpr> {
        ALLOCATABLE.into_iter().find(|&gpr| self.occupant(gpr) == Some(reg))
    }

    pub fn slot_of(&self, reg: Reg) -> Option<usize> {
        self.slots.iter().position(|&held| held == Some(reg))
    }

    /// A slot comes first, for a value stays there longer.
    pub fn of(&self, reg: Reg) -> Place {
        let register = || self.register_of(reg).expect("a live value is somewhere").into();
        self.slot_of(reg).map_or_else(register, in_slot)
    }

    pub fn occupant(&self, gpr: Gpr) -> Option<Reg> {
        self.registers[gpr.0 as usize]
    }

    pub fn define(&mut self, reg: Reg, gpr: Gpr) {
        self.registers[gpr.0 as usize] = Some(reg);
    }

    pub fn forget_registers(&mut self) {
        (self.registers, self.locked) = Default::default();
    }

    pub fn unlock(&mut self) {
        self.locked = 0;
    }

    fn is_locked(&self, gpr: Gpr) -> bool {
        self.locked & 1 << gpr.0 != 0
    }

    /// The places for the parameters of a join: where their arguments are, as far as that can be.
    pub fn passing(&self, passed: &[(Reg, Source)]) -> Self {
        let mut new = Self { frame: self.frame, ..Self::default() };
        new.slots.resize(self.slots.len(), None);
        let mut homeless = Vec::new();
        for &(reg, source) in passed {
            let place = match source {
                Source::Place(Place::Register(gpr)) => Some(&mut new.registers[gpr.0 as usize]),
                _ => (0..self.slots.len())
                    .find(|&slot| source == in_slot(slot).into())
                    .map(|slot| &mut new.slots[slot]),
            };
            match place {
                Some(place @ None) => *place = Some(reg),
                _ => homeless.push(reg),
            }
        }
        for reg in homeless {
            match ALLOCATABLE.into_iter().find(|&gpr| new.occupant(gpr).is_none()) {
                Some(gpr) => new.define(reg, gpr),
                None => {
                    match new.slots.iter_mut().find(|held| held.is_none()) {
                        Some(free) => *free = Some(reg),
                        None => new.slots.push(Some(reg)),
                    }
                    new.frame = new.frame.max(frame_for(new.slots.len()));
                }
            }
        }
        new
    }
}

impl Translator<'_, '_> {
    /// Where an operand is now.
    pub(super) fn source(&self, operand: Operand) -> Source {
        match operand {
            Operand::Reg(reg) => match self.path.places.register_of(reg) {
                Some(gpr) => gpr.into(),
                None => self.path.places.of(reg).into(),
            },
            Operand::Constant(constant) => Source::Word(self.unit.word(constant)),
        }
    }

    pub(super) fn sources(&self, operands: &[Operand]) -> Sources {
        operands.iter().map(|&operand| self.source(operand)).collect()
    }

    /// Has an operand in a register for the rest of this instruction.
    pub(super) fn register(&mut self, operand: Operand) -> Gpr {
        let gpr = match self.source(operand) {
            Source::Place(Place::Register(gpr)) => gpr,
            source => {
                let gpr = self.vacate(operand.as_reg(), self.here);
                self.asm.copy(gpr, source);
                self.path.places.registers[gpr.0 as usize] = operand.as_reg();
                gpr
            }
        };
        self.path.places.locked |= 1 << gpr.0;
        gpr
    }

    /// The same, but a constant stays one.
    pub(super) fn register_or_word(&mut self, operand: Operand) -> Source {
        if let Operand::Reg(_) = operand {
            self.register(operand).into()
        } else {
            self.source(operand)
        }
    }

    /// A register for a result, which holds nothing that this instruction needs.
    pub(super) fn destination(&mut self, reg: Reg) -> Gpr {
        let gpr = self.vacate(Some(reg), self.here);
        self.path.places.define(reg, gpr);
        gpr
    }

    /// A register for the result of an instruction that has read its operands by the time it writes.
    pub(super) fn reused_destination(&mut self, reg: Reg) -> Gpr {
        self.path.places.unlock();
        let gpr = self.vacate(Some(reg), self.here.rest());
        self.path.places.define(reg, gpr);
        gpr
    }

    /// Finds a register that holds nothing which `span` needs, or makes one so.
    pub(super) fn vacate(&mut self, wanted_for: Option<Reg>, span: Span) -> Gpr {
        let (places, uses) = (&self.path.places, &self.uses);
        let argument = wanted_for.and_then(|reg| uses.next_argument(reg, span));
        let candidates = argument.map(|index| ARGUMENTS[index]).into_iter().chain(ALLOCATABLE);
        let candidates = candidates.filter(|&gpr| !places.is_locked(gpr));
        let live = |gpr| places.occupant(gpr).filter(|&reg| uses.is_live(reg, span));
        if let Some(gpr) = candidates.clone().find(|&gpr| live(gpr).is_none()) {
            return gpr;
        }
        let occupied = candidates.filter_map(|gpr| Some((gpr, live(gpr)?)));
        let victim = occupied.max_by_key(|&(_, reg)| uses.next_read(reg, span));
        let (gpr, reg) = victim.expect("no instruction locks them all");
        self.spill(&[reg]);
        self.path.places.registers[gpr.0 as usize] = None;
        self.path.exit.take_if(|&mut exit| self.exits[exit].inputs.contains(&gpr.into()));
        gpr
    }

    /// Makes sure that there is a frame, and that these values are in it.
    pub(super) fn spill(&mut self, regs: &[Reg]) {
        let (places, mut stores) = (&mut self.path.places, SmallVec::<[_; 8]>::new());
        let mut slot = 0;
        for &reg in regs {
            let Place::Register(gpr) = places.of(reg) else { continue };
            while let Some(&Some(held)) = places.slots.get(slot)
                && self.uses.is_live(held, self.here)
            {
                slot += 1;
            }
            places.slots.resize(places.slots.len().max(slot + 1), None);
            places.slots[slot] = Some(reg);
            stores.push((in_slot(slot), gpr));
            slot += 1;
        }
        let frame = places.frame.max(frame_for(places.slots.len()));
        self.resize_frame(frame);
        stores.into_iter().for_each(|(slot, gpr)| self.asm.copy(slot, gpr));
    }

    pub(super) fn resize_frame(&mut self, frame: Option<usize>) {
        match (std::mem::replace(&mut self.path.places.frame, frame), frame) {
            (None, None) => {}
            (Some(before), None) => self.asm.leave_frame(before > 0),
            (before, Some(after)) => {
                if before.is_none() {
                    self.asm.enter_frame();
                }
                let growth = (after as i32 - before.unwrap_or(0) as i32) * WORD as i32;
                self.asm.add_offset(STACK, STACK, -growth);
            }
        }
    }
}

//! The assembler for x86-64, on Cranelift's own encoder.

use super::{Address, Assembler, Condition, Gpr, Label, Place, Source, Target};
use crate::codegen::convention::{REGISTERS, reciprocal};
use cranelift_assembler_x64::{self as x64, Amode, GprMem, gpr::enc, inst};
use lamjit_core::Operator;
use lamjit_core::abi::TAG_BITS;
use std::num::NonZeroU8;

const RAX: Gpr = Gpr(enc::RAX);
const RDX: Gpr = Gpr(enc::RDX);
const SCRATCH: Gpr = Gpr(enc::R11);

pub const RESULT: Gpr = RAX;
/// Never allocated. Only multiplication, division and calls overwrite it unasked.
pub const TEMPORARY: Gpr = RAX;
/// Where a function of the platform's own convention has its first argument, and its result.
pub const HOST_ARGUMENT: Gpr = Gpr(enc::RDI);
pub const HOST_RESULT: Gpr = RAX;
pub const HEAP: Gpr = Gpr(enc::R15);
pub const FRAME: Gpr = Gpr(enc::RBP);
pub const STACK: Gpr = Gpr(enc::RSP);
pub const ARGUMENTS: [Gpr; REGISTERS] =
    [Gpr(enc::RDI), Gpr(enc::RSI), RDX, Gpr(enc::RCX), Gpr(enc::R8), Gpr(enc::R9)];
/// Those for arguments come last, so that they are free when they are wanted.
pub const ALLOCATABLE: [Gpr; 11] = {
    let [a, b, c, d, e, f] = ARGUMENTS;
    [Gpr(enc::RBX), Gpr(enc::R10), Gpr(enc::R12), Gpr(enc::R13), Gpr(enc::R14), f, e, d, c, b, a]
};

struct Numbered;

impl x64::Registers for Numbered {
    type ReadGpr = u8;
    type ReadWriteGpr = u8;
    type WriteGpr = u8;
    type ReadXmm = u8;
    type ReadWriteXmm = u8;
    type WriteXmm = u8;
}

/// Encodes an instruction that has a register among its operands.
macro_rules! emit {
    ($asm:ident, $name:ident $(, $operand:expr)*) => {
        inst::$name::<Numbered>::new($($operand),*).encode(&mut $asm.bytes)
    };
}

fn immediate(source: Source) -> Option<i32> {
    if let Source::Word(word) = source { i32::try_from(word as i64).ok() } else { None }
}

/// The operand for a place. A fixed address is filled in by [`Assembler::relate`].
fn operand(place: impl Into<Place>) -> GprMem<u8, u8> {
    match place.into() {
        Place::Register(gpr) => GprMem::Gpr(gpr.0),
        Place::Memory(address) => GprMem::Mem(amode(address)),
    }
}

fn amode(address: Address) -> Amode<u8> {
    match address {
        Address::Based(Gpr(base), offset) => {
            let simm32 = x64::AmodeOffsetPlusKnownOffset { simm32: offset.into(), offset: None };
            Amode::ImmReg { base, simm32, trap: None }
        }
        Address::Fixed(_) => Amode::RipRelative { target: x64::DeferredTarget::None },
    }
}

fn indexed(Gpr(base): Gpr, Gpr(index): Gpr, offset: i32) -> Amode<u8> {
    let (index, scale) = (x64::NonRspGpr::new(index), x64::Scale::One);
    Amode::ImmRegRegShift { base, index, scale, simm32: offset.into(), trap: None }
}

pub(super) fn patch_jump(displacement: &mut [u8; 4], distance: i32) -> Option<()> {
    *displacement = distance.to_le_bytes();
    Some(())
}

impl Assembler {
    /// If the instruction just written has a fixed address, sets its displacement, after which it has an
    /// immediate of so many bytes.
    fn relate(&mut self, place: Place, immediate_bytes: usize) {
        if let Place::Memory(Address::Fixed(target)) = place {
            let distance = i32::try_from(target.wrapping_sub(self.address()) as isize);
            let end = self.bytes.len() - immediate_bytes;
            self.bytes[end - 4..end].copy_from_slice(&distance.expect("it is near").to_le_bytes());
        }
    }

    /// A place that has the source: the scratch register, if it is a word.
    fn place_of(&mut self, source: Source) -> Place {
        let Source::Place(place) = source else {
            self.copy(SCRATCH, source);
            return SCRATCH.into();
        };
        place
    }

    /// Leaves the flags as they are.
    pub fn copy(&mut self, to: impl Into<Place>, from: impl Into<Source>) {
        match (to.into(), from.into()) {
            (to, from) if from == to.into() => {}
            (Place::Register(to), Source::Place(from)) => {
                emit!(self, movq_rm, to.0, operand(from));
                self.relate(from, 0);
            }
            (Place::Register(to), Source::Word(word)) if self.arena.contains(&(word as usize)) => {
                let address = Address::Fixed(word as usize);
                emit!(self, leaq_rm, to.0, amode(address));
                self.relate(Place::Memory(address), 0);
            }
            (Place::Register(to), Source::Word(word)) => match u32::try_from(word) {
                Ok(half) => emit!(self, movl_oi, to.0, half),
                Err(_) => emit!(self, movabsq_oi, to.0, word),
            },
            (to, Source::Place(Place::Register(from))) => {
                emit!(self, movq_mr, operand(to), from.0);
                self.relate(to, 0);
            }
            (to, from) if let Some(value) = immediate(from) => {
                emit!(self, movq_mi_sxl, operand(to), value);
                self.relate(to, 4);
            }
            (to, from) => {
                self.copy(SCRATCH, from);
                self.copy(to, SCRATCH);
            }
        }
    }

    pub fn load_half(&mut self, to: Gpr, address: Address) {
        emit!(self, movl_rm, to.0, amode(address));
        self.relate(Place::Memory(address), 0);
    }

    pub fn store_half(&mut self, address: Address, value: u32) {
        emit!(self, movl_mi, amode(address), value);
        self.relate(Place::Memory(address), 4);
    }

    /// Starts to fetch the memory at any address. Cranelift's encoder has no `prefetcht0`.
    pub fn prefetch(&mut self, Gpr(base): Gpr, offset: u32) {
        // The form with an index byte and a displacement takes every register as its base.
        self.bytes.extend([0x40 | base >> 3, 0x0f, 0x18, 0x8c, 0x20 | base & 7]);
        self.bytes.extend(offset.to_le_bytes());
    }

    /// Copies `yes` if the condition holds, and otherwise `no`.
    pub fn select(&mut self, condition: Condition, to: Gpr, yes: Gpr, no: Gpr) {
        let (condition, yes, no) =
            if to == yes { (!condition, no, yes) } else { (condition, yes, no) };
        self.copy(to, no);
        match condition {
            Condition::Equal => emit!(self, cmoveq_rm, to.0, yes.0),
            Condition::NotEqual => emit!(self, cmovneq_rm, to.0, yes.0),
            Condition::Less => emit!(self, cmovlq_rm, to.0, yes.0),
            Condition::GreaterOrEqual => emit!(self, cmovgeq_rm, to.0, yes.0),
            Condition::Greater => emit!(self, cmovgq_rm, to.0, yes.0),
            Condition::LessOrEqual => emit!(self, cmovleq_rm, to.0, yes.0),
            _ => unreachable!("it compares signed integers"),
        }
    }

    pub fn add_offset(&mut self, to: Gpr, from: Gpr, offset: i32) {
        match offset {
            0 => self.copy(to, from),
            _ => emit!(self, leaq_rm, to.0, amode(Address::Based(from, offset))),
        }
    }

    pub fn shift_left(&mut self, to: Gpr, from: Gpr, bits: u32) {
        self.copy(to, from);
        emit!(self, shlq_mi, to.0, bits as u8);
    }

    /// Fills with zeros.
    pub fn shift_right(&mut self, to: Gpr, from: Gpr, bits: u32) {
        self.copy(to, from);
        emit!(self, shrq_mi, to.0, bits as u8);
    }

    /// Copies the low 16 bits, and clears the others.
    pub fn copy_quarter(&mut self, to: Gpr, from: Gpr) {
        emit!(self, movzwl_rm, to.0, from.0);
    }

    pub fn or(&mut self, to: Gpr, a: Gpr, b: Gpr) {
        self.copy(to, a);
        emit!(self, orq_rm, to.0, b.0);
    }

    /// The flags say `Equal` if the value has none of these tags.
    pub fn test_tags(&mut self, value: Gpr, tags: u8) {
        emit!(self, testb_mi, value.0, tags);
    }

    pub fn compare(&mut self, a: Gpr, b: Source) {
        if let Some(value) = immediate(b) {
            return match i8::try_from(value) {
                Ok(byte) => emit!(self, cmpq_mi_sxb, a.0, byte),
                Err(_) => emit!(self, cmpq_mi, a.0, value),
            };
        }
        let b = self.place_of(b);
        emit!(self, cmpq_rm, a.0, operand(b));
        self.relate(b, 0);
    }

    /// Compares the low 16 bits.
    pub fn compare_quarter(&mut self, a: Gpr, value: u16) {
        emit!(self, cmpw_mi, a.0, value);
    }

    pub fn compare_half(&mut self, address: Address, value: u32) {
        emit!(self, cmpl_mi, amode(address), value);
        self.relate(Place::Memory(address), 4);
    }

    /// Computes on tagged integers. `b` is a register or a word, and a divisor is positive. If `is_checked`,
    /// gives the condition on which the result fits, unless it always does.
    pub fn compute(
        &mut self,
        operator: Operator,
        to: Gpr,
        a: Gpr,
        b: Source,
        is_checked: bool,
    ) -> Option<Condition> {
        match (operator, immediate(b)) {
            (Operator::Div | Operator::Rem, _) => {
                self.divide(operator, to, a, b);
                return None;
            }
            (Operator::Mul, _) => {
                if let Source::Word(factor) = b {
                    self.copy(RAX, Source::Word((factor as i64 >> TAG_BITS) as u64));
                } else {
                    self.copy(RAX, b);
                    emit!(self, sarq_mi, RAX.0, TAG_BITS as u8);
                }
                self.copy(to, a);
                emit!(self, imulq_rm, to.0, RAX.0);
            }
            (Operator::Add, Some(addend)) if !is_checked => self.add_offset(to, a, addend),
            (Operator::Add, Some(addend)) => {
                self.copy(to, a);
                emit!(self, addq_mi_sxl, to.0, addend);
            }
            _ => {
                let mut b = self.place_of(b);
                if b == to.into() {
                    self.copy(SCRATCH, b);
                    b = SCRATCH.into();
                }
                self.copy(to, a);
                match operator {
                    Operator::Add => emit!(self, addq_rm, to.0, operand(b)),
                    _ => emit!(self, subq_rm, to.0, operand(b)),
                }
            }
        }
        Some(Condition::NoOverflow)
    }

    /// For a negative `a`, `a / b` rounded down is `!(!a / b)`, and `!a` is not negative.
    fn divide(&mut self, operator: Operator, to: Gpr, a: Gpr, b: Source) {
        if let Source::Word(divisor) = b
            && divisor.is_power_of_two()
        {
            self.copy(to, a);
            if operator == Operator::Div {
                emit!(self, sarq_mi, to.0, divisor.ilog2() as u8);
                return emit!(self, shlq_mi, to.0, TAG_BITS as u8);
            }
            self.copy(SCRATCH, Source::Word(divisor - 1));
            return emit!(self, andq_rm, to.0, SCRATCH.0);
        }
        self.copy(SCRATCH, RDX);
        self.copy(RAX, a);
        emit!(self, cqto_zo, x64::Fixed(RDX.0), x64::Fixed(RAX.0));
        emit!(self, xorq_rm, RAX.0, RDX.0);
        match b {
            Source::Word(divisor) => {
                self.copy(RDX, Source::Word(reciprocal(divisor)));
                emit!(self, mulq_m, x64::Fixed(RAX.0), x64::Fixed(RDX.0), RDX.0);
                self.copy(RAX, RDX);
                emit!(self, shrq_mi, RAX.0, divisor.ilog2() as u8);
            }
            Source::Place(divisor) => {
                let divisor = operand(if divisor == RDX.into() { SCRATCH.into() } else { divisor });
                self.copy(RDX, Source::Word(0));
                let never = x64::TrapCode(NonZeroU8::MIN);
                emit!(self, divq_m, x64::Fixed(RAX.0), x64::Fixed(RDX.0), divisor, never);
            }
        }
        self.copy(RDX, SCRATCH);
        self.copy(SCRATCH, a);
        emit!(self, sarq_mi, SCRATCH.0, 63);
        emit!(self, xorq_rm, RAX.0, SCRATCH.0);
        if operator == Operator::Div {
            emit!(self, shlq_mi, RAX.0, TAG_BITS as u8);
            return self.copy(to, RAX);
        }
        let divisor = self.place_of(b);
        emit!(self, imulq_rm, RAX.0, operand(divisor));
        self.copy(to, a);
        emit!(self, subq_rm, to.0, RAX.0);
    }

    pub fn jump(&mut self, label: Label) {
        inst::jmp_d32::new(0).encode(&mut self.bytes);
        self.jumps.push((self.bytes.len(), label));
    }

    /// Multiplies the temporary register, as 32 bits, and jumps to the label that the top bits of that choose. The
    /// table's length is a power of two.
    pub fn jump_by_hash(&mut self, factor: u32, table: &[Label]) {
        /// A jump, and padding that never runs.
        const ENTRY_BYTES: usize = 8;
        let start = self.label();
        emit!(self, imull_rmi, RAX.0, RAX.0, factor);
        emit!(self, shrl_mi, RAX.0, 32 - table.len().ilog2() as u8);
        emit!(self, shlq_mi, RAX.0, ENTRY_BYTES.ilog2() as u8);
        emit!(self, leaq_rm, SCRATCH.0, amode(Address::Fixed(0)));
        self.jumps.push((self.bytes.len(), start));
        emit!(self, addq_rm, RAX.0, SCRATCH.0);
        emit!(self, jmpq_m, RAX.0);
        self.bind(start);
        for &label in table {
            let end = self.bytes.len() + ENTRY_BYTES;
            self.jump(label);
            self.bytes.resize(end, 0);
        }
    }

    pub fn branch(&mut self, condition: Condition, label: Label) {
        let bytes = &mut self.bytes;
        match condition {
            Condition::Equal => inst::je_d32::new(0).encode(bytes),
            Condition::NotEqual => inst::jne_d32::new(0).encode(bytes),
            Condition::Less => inst::jl_d32::new(0).encode(bytes),
            Condition::GreaterOrEqual => inst::jge_d32::new(0).encode(bytes),
            Condition::Greater => inst::jg_d32::new(0).encode(bytes),
            Condition::LessOrEqual => inst::jle_d32::new(0).encode(bytes),
            Condition::Below => inst::jb_d32::new(0).encode(bytes),
            Condition::AboveOrEqual => inst::jae_d32::new(0).encode(bytes),
            Condition::Above => inst::ja_d32::new(0).encode(bytes),
            Condition::BelowOrEqual => inst::jbe_d32::new(0).encode(bytes),
            Condition::Overflow => inst::jo_d32::new(0).encode(bytes),
            Condition::NoOverflow => inst::jno_d32::new(0).encode(bytes),
        }
        self.jumps.push((self.bytes.len(), label));
    }

    pub fn call(&mut self, target: Target) {
        match self.code_at(target) {
            Some(code) => emit!(self, callq_m, code),
            None => inst::callq_d::new(0).encode(&mut self.bytes),
        }
        self.relate_target(target);
    }

    pub fn tail_call(&mut self, target: Target) {
        match self.code_at(target) {
            Some(code) => emit!(self, jmpq_m, code),
            None => inst::jmp_d32::new(0).encode(&mut self.bytes),
        }
        self.relate_target(target);
    }

    /// Where the address of the code is kept, unless the call is direct.
    fn code_at(&mut self, target: Target) -> Option<GprMem<u8, u8>> {
        match target {
            Target::Direct(_) => None,
            Target::Register(code) => Some(operand(code)),
            Target::Indirect(cell) => {
                self.copy(SCRATCH, Source::Word(cell as u64));
                Some(amode(Address::Based(SCRATCH, 0)).into())
            }
            Target::Indexed { base, index, offset } => {
                emit!(self, movl_rm, RAX.0, amode(index));
                self.copy(SCRATCH, Source::Word(base as u64));
                Some(indexed(SCRATCH, RAX, offset).into())
            }
        }
    }

    fn relate_target(&mut self, target: Target) {
        if let Target::Direct(code) = target {
            self.relate(Place::Memory(Address::Fixed(code)), 0);
        }
    }

    pub fn give(&mut self) {
        inst::retq_zo::new().encode(&mut self.bytes);
    }

    pub fn enter_frame(&mut self) {
        emit!(self, pushq_o, FRAME.0);
        self.copy(FRAME, STACK);
    }

    pub fn leave_frame(&mut self, has_slots: bool) {
        if has_slots {
            self.copy(STACK, FRAME);
        }
        emit!(self, popq_o, FRAME.0);
    }
}

//! The assembler for AArch64. An instruction is one of the words below, with its operands filled in.

use super::{Address, Assembler, Condition, Gpr, Label, Place, Source, Target};
use crate::codegen::convention::{REGISTERS, reciprocal};
use lamjit_core::Operator;
use lamjit_core::abi::{TAG_BITS, WORD};

/// Holds a value on its way.
const SCRATCH: Gpr = Gpr(16);
/// Holds an address on its way.
const POINTER: Gpr = Gpr(17);
/// Most instructions take the stack pointer's number for zero.
const ZERO: Gpr = Gpr(31);

pub const RESULT: Gpr = Gpr(2);
/// Never allocated. Only multiplication, division and calls overwrite it unasked.
pub const TEMPORARY: Gpr = Gpr(15);
/// Where a function of the platform's own convention has its first argument, and its result.
pub const HOST_ARGUMENT: Gpr = Gpr(0);
pub const HOST_RESULT: Gpr = Gpr(0);
pub const HEAP: Gpr = Gpr(21);
pub const FRAME: Gpr = Gpr(29);
pub const STACK: Gpr = Gpr(31);
pub const ARGUMENTS: [Gpr; REGISTERS] = [Gpr(2), Gpr(3), Gpr(4), Gpr(5), Gpr(6), Gpr(7)];
/// Those for arguments come last, so that they are free when they are wanted.
pub const ALLOCATABLE: [Gpr; 15] = {
    let [a, b, c, d, e, f] = ARGUMENTS;
    [Gpr(0), Gpr(1), Gpr(8), Gpr(9), Gpr(10), Gpr(11), Gpr(12), Gpr(13), Gpr(14), f, e, d, c, b, a]
};

const ADD: u32 = 0x8b00_0000;
const ADDS: u32 = 0xab00_0000;
const SUBS: u32 = 0xeb00_0000;
/// In this form the first operand may be the stack pointer.
const SUBS_EXTENDED: u32 = 0xeb20_6000;
const ADD_EXTENDED: u32 = 0x8b20_6000;
const ADD_IMMEDIATE: u32 = 0x9100_0000;
const SUB_IMMEDIATE: u32 = 0xd100_0000;
const SUBS_IMMEDIATE: u32 = 0xf100_0000;
const AND: u32 = 0x8a00_0000;
const ANDS_IMMEDIATE: u32 = 0xf240_0000;
const ORR: u32 = 0xaa00_0000;
const EOR: u32 = 0xca00_0000;
/// Makes the last operand of such an instruction its own sign, in every bit.
const ASR_63: u32 = 0x0080_fc00;
const CSEL: u32 = 0x9a80_0000;
const MUL: u32 = 0x9b00_7c00;
const MSUB: u32 = 0x9b00_8000;
const SMULH: u32 = 0x9b40_7c00;
const UMULH: u32 = 0x9bc0_7c00;
const UDIV: u32 = 0x9ac0_0800;
const ASR: u32 = 0x9340_fc00;
const LSR: u32 = 0xd340_fc00;
/// Keeps the low 16 bits.
const UXTH: u32 = 0x5300_3c00;
const MOVZ: u32 = 0xd280_0000;
const MOVK: u32 = 0xf280_0000;
const ADR: u32 = 0x1000_0000;
const MUL_HALF: u32 = 0x1b00_7c00;
const ADRP: u32 = 0x9000_0000;
/// These take an offset of 9 bits.
const LOAD: u32 = 0xf840_0000;
const STORE: u32 = 0xf800_0000;
const LOAD_HALF: u32 = 0xb840_0000;
const STORE_HALF: u32 = 0xb800_0000;
/// `prfm pldl1keep`.
const PREFETCH: u32 = 0xf980_0000;
const B: u32 = 0x1400_0000;
const BL: u32 = 0x9400_0000;
const B_IF: u32 = 0x5400_0000;
const BR: u32 = 0xd61f_0000;
const BLR: u32 = 0xd63f_0000;
const RET: u32 = 0xd65f_03c0;
/// `stp x29, x30, [sp, #-16]!` and `ldp x29, x30, [sp], #16`.
const PUSH_RECORD: u32 = 0xa9bf_7bfd;
const POP_RECORD: u32 = 0xa8c1_7bfd;

/// A signed number as a field of so many bits, if it fits.
fn field(value: i64, bits: u32) -> Option<u32> {
    matches!(value >> (bits - 1), 0 | -1).then_some(value as u32 & ((1 << bits) - 1))
}

fn condition_code(condition: Condition) -> u32 {
    match condition {
        Condition::Equal => 0,
        Condition::NotEqual => 1,
        Condition::AboveOrEqual => 2,
        Condition::Below => 3,
        Condition::Overflow => 6,
        Condition::NoOverflow => 7,
        Condition::Above => 8,
        Condition::BelowOrEqual => 9,
        Condition::GreaterOrEqual => 10,
        Condition::Less => 11,
        Condition::Greater => 12,
        Condition::LessOrEqual => 13,
    }
}

pub(super) fn patch_jump(instruction: &mut [u8; 4], distance_from_end: i32) -> Option<()> {
    let (word, words) = (u32::from_le_bytes(*instruction), i64::from(distance_from_end) / 4 + 1);
    let offset = if word == B { field(words, 26)? } else { field(words, 19)? << 5 };
    *instruction = (word | offset).to_le_bytes();
    Some(())
}

impl Assembler {
    fn word(&mut self, word: u32) {
        self.bytes.extend(word.to_le_bytes());
    }

    fn unary(&mut self, opcode: u32, to: Gpr, a: Gpr) {
        self.word(opcode | u32::from(a.0) << 5 | u32::from(to.0));
    }

    fn binary(&mut self, opcode: u32, to: Gpr, a: Gpr, b: Gpr) {
        self.unary(opcode | u32::from(b.0) << 16, to, a);
    }

    fn load_word(&mut self, to: Gpr, word: u64) {
        if self.arena.contains(&(word as usize)) {
            let pages = field((word >> 12) as i64 - (self.address() >> 12) as i64, 21);
            let pages = pages.expect("it is near");
            self.word(ADRP | (pages & 3) << 29 | (pages >> 2) << 5 | u32::from(to.0));
            return self.add_offset(to, to, word as i32 & 0xfff);
        }
        let quarters = (0..4).map(|index| (index, u32::from((word >> (16 * index)) as u16)));
        for (index, quarter) in quarters.filter(|&(index, quarter)| index == 0 || quarter != 0) {
            let opcode = if index == 0 { MOVZ } else { MOVK };
            self.word(opcode | index << 21 | quarter << 5 | u32::from(to.0));
        }
    }

    /// Loads or stores.
    fn access(&mut self, opcode: u32, value: Gpr, address: Address) {
        match address {
            Address::Based(base, offset) if let Some(offset) = field(offset.into(), 9) => {
                return self.unary(opcode | offset << 12, value, base);
            }
            Address::Based(base, offset) => self.add_offset(POINTER, base, offset),
            Address::Fixed(address) => self.load_word(POINTER, address as u64),
        }
        self.unary(opcode, value, POINTER);
    }

    /// A register that has the source: the scratch register, unless it is in one.
    fn register_of(&mut self, source: Source) -> Gpr {
        let Source::Place(Place::Register(gpr)) = source else {
            self.copy(SCRATCH, source);
            return SCRATCH;
        };
        gpr
    }

    /// Leaves the flags as they are.
    pub fn copy(&mut self, to: impl Into<Place>, from: impl Into<Source>) {
        match (to.into(), from.into()) {
            (to, from) if from == to.into() => {}
            (Place::Register(to), Source::Word(word)) => self.load_word(to, word),
            (Place::Register(to), Source::Place(from)) => match from {
                Place::Register(from) => self.binary(ORR, to, ZERO, from),
                Place::Memory(address) => self.access(LOAD, to, address),
            },
            (Place::Memory(address), from) => {
                let from = self.register_of(from);
                self.access(STORE, from, address);
            }
        }
    }

    pub fn load_half(&mut self, to: Gpr, address: Address) {
        self.access(LOAD_HALF, to, address);
    }

    pub fn store_half(&mut self, address: Address, value: u32) {
        self.load_word(SCRATCH, value.into());
        self.access(STORE_HALF, SCRATCH, address);
    }

    /// Starts to fetch the memory at any address. The offset is a few whole words.
    pub fn prefetch(&mut self, base: Gpr, offset: u32) {
        self.word(PREFETCH | (offset / WORD as u32) << 10 | u32::from(base.0) << 5);
    }

    /// Copies `yes` if the condition holds, and otherwise `no`.
    pub fn select(&mut self, condition: Condition, to: Gpr, yes: Gpr, no: Gpr) {
        self.binary(CSEL | condition_code(condition) << 12, to, yes, no);
    }

    pub fn add_offset(&mut self, to: Gpr, from: Gpr, offset: i32) {
        match offset {
            0 if to == from => {}
            0..4096 => self.unary(ADD_IMMEDIATE | offset.unsigned_abs() << 10, to, from),
            -4095..0 => self.unary(SUB_IMMEDIATE | offset.unsigned_abs() << 10, to, from),
            _ => {
                self.load_word(POINTER, i64::from(offset) as u64);
                self.binary(ADD_EXTENDED, to, from, POINTER);
            }
        }
    }

    pub fn shift_left(&mut self, to: Gpr, from: Gpr, bits: u32) {
        self.binary(ORR | bits << 10, to, ZERO, from);
    }

    /// Fills with zeros.
    pub fn shift_right(&mut self, to: Gpr, from: Gpr, bits: u32) {
        self.unary(LSR | bits << 16, to, from);
    }

    /// Copies the low 16 bits, and clears the others.
    pub fn copy_quarter(&mut self, to: Gpr, from: Gpr) {
        self.unary(UXTH, to, from);
    }

    pub fn or(&mut self, to: Gpr, a: Gpr, b: Gpr) {
        self.binary(ORR, to, a, b);
    }

    /// The flags say `Equal` if the value has none of these tags, which must be one or all.
    pub fn test_tags(&mut self, value: Gpr, tags: u8) {
        let (rotation, ones) = ((64 - tags.trailing_zeros()) % 64, tags.count_ones());
        self.unary(ANDS_IMMEDIATE | rotation << 16 | (ones - 1) << 10, ZERO, value);
    }

    pub fn compare(&mut self, a: Gpr, b: Source) {
        if let Source::Word(small @ ..4096) = b {
            return self.unary(SUBS_IMMEDIATE | (small as u32) << 10, ZERO, a);
        }
        let b = self.register_of(b);
        self.binary(SUBS_EXTENDED, ZERO, a, b);
    }

    /// Compares the low 16 bits.
    pub fn compare_quarter(&mut self, a: Gpr, value: u16) {
        self.copy_quarter(POINTER, a);
        self.compare(POINTER, Source::Word(value.into()));
    }

    pub fn compare_half(&mut self, address: Address, value: u32) {
        self.access(LOAD_HALF, POINTER, address);
        self.compare(POINTER, Source::Word(value.into()));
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
        if matches!(operator, Operator::Div | Operator::Rem) {
            self.divide(operator, to, a, b);
            return None;
        }
        let b = self.register_of(b);
        if operator != Operator::Mul {
            self.binary(if operator == Operator::Add { ADDS } else { SUBS }, to, a, b);
            return Some(Condition::NoOverflow);
        }
        self.unary(ASR | TAG_BITS << 16, SCRATCH, b);
        if is_checked {
            self.binary(SMULH, TEMPORARY, a, SCRATCH);
        }
        self.binary(MUL, to, a, SCRATCH);
        is_checked.then(|| {
            self.binary(SUBS | ASR_63, ZERO, TEMPORARY, to);
            Condition::Equal
        })
    }

    /// For a negative `a`, `a / b` rounded down is `!(!a / b)`, and `!a` is not negative.
    fn divide(&mut self, operator: Operator, to: Gpr, a: Gpr, b: Source) {
        match b {
            Source::Word(divisor) if divisor.is_power_of_two() && operator == Operator::Rem => {
                self.load_word(SCRATCH, divisor - 1);
                return self.binary(AND, to, a, SCRATCH);
            }
            Source::Word(divisor) if divisor.is_power_of_two() => {
                self.unary(ASR | divisor.ilog2() << 16, TEMPORARY, a);
            }
            _ => {
                self.binary(EOR | ASR_63, TEMPORARY, a, a);
                if let Source::Word(divisor) = b {
                    self.load_word(SCRATCH, reciprocal(divisor));
                    self.binary(UMULH, TEMPORARY, TEMPORARY, SCRATCH);
                    self.unary(LSR | divisor.ilog2() << 16, TEMPORARY, TEMPORARY);
                } else {
                    let divisor = self.register_of(b);
                    self.binary(UDIV, TEMPORARY, TEMPORARY, divisor);
                }
                self.binary(EOR | ASR_63, TEMPORARY, TEMPORARY, a);
            }
        }
        if operator == Operator::Div {
            return self.binary(ADD | TAG_BITS << 10, to, ZERO, TEMPORARY);
        }
        let divisor = self.register_of(b);
        self.binary(MSUB | u32::from(a.0) << 10, to, TEMPORARY, divisor);
    }

    pub fn jump(&mut self, label: Label) {
        self.word(B);
        self.jumps.push((self.bytes.len(), label));
    }

    /// Multiplies the temporary register, as 32 bits, and jumps to the label that the top bits of that choose. The
    /// table's length is a power of two.
    pub fn jump_by_hash(&mut self, factor: u32, table: &[Label]) {
        self.load_word(SCRATCH, factor.into());
        self.binary(MUL_HALF, TEMPORARY, TEMPORARY, SCRATCH);
        self.unary(LSR | (32 - table.len().ilog2()) << 16, TEMPORARY, TEMPORARY);
        // The table starts three instructions on, and has one in each entry.
        self.word(ADR | 3 << 5 | u32::from(SCRATCH.0));
        self.binary(ADD | 2 << 10, SCRATCH, SCRATCH, TEMPORARY);
        self.word(BR | u32::from(SCRATCH.0) << 5);
        table.iter().for_each(|&label| self.jump(label));
    }

    pub fn branch(&mut self, condition: Condition, label: Label) {
        self.word(B_IF | condition_code(condition));
        self.jumps.push((self.bytes.len(), label));
    }

    pub fn call(&mut self, target: Target) {
        self.transfer(target, BL, BLR);
    }

    pub fn tail_call(&mut self, target: Target) {
        self.transfer(target, B, BR);
    }

    fn transfer(&mut self, target: Target, direct: u32, indirect: u32) {
        let offset = match target {
            Target::Direct(code) => {
                let words = field((code as i64 - self.address() as i64) / 4, 26);
                return self.word(direct | words.expect("it is near"));
            }
            Target::Register(code) => return self.word(indirect | u32::from(code.0) << 5),
            Target::Indirect(cell) => {
                self.load_word(SCRATCH, cell as u64);
                0
            }
            Target::Indexed { base, index, offset } => {
                self.access(LOAD_HALF, TEMPORARY, index);
                self.load_word(SCRATCH, base as u64);
                self.binary(ADD, SCRATCH, SCRATCH, TEMPORARY);
                offset
            }
        };
        self.access(LOAD, SCRATCH, Address::Based(SCRATCH, offset));
        self.word(indirect | u32::from(SCRATCH.0) << 5);
    }

    pub fn give(&mut self) {
        self.word(RET);
    }

    pub fn enter_frame(&mut self) {
        self.word(PUSH_RECORD);
        self.add_offset(FRAME, STACK, 0);
    }

    pub fn leave_frame(&mut self, has_slots: bool) {
        if has_slots {
            self.add_offset(STACK, FRAME, 0);
        }
        self.word(POP_RECORD);
    }
}

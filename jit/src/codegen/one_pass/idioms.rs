//! The idioms of the runtime, for any processor.

use super::assembler::{ARGUMENTS, Address, Assembler, Condition, Gpr, Label, Place};
use super::assembler::{Source, TEMPORARY, Target};
use crate::codegen::convention::{DATA_LAYOUT_OFFSET, Request};
use lamjit_core::Operator;
use lamjit_core::abi::{DATA_TAG_BITS, Tag, WORD};
use lamjit_runtime::{Context, Descriptor, Header};
use std::mem::offset_of;
use std::ops::Range;

impl Assembler {
    pub fn in_context(&self, offset: usize) -> Place {
        Place::Memory(Address::Fixed(self.context() + offset))
    }

    pub fn request(&mut self, request: Request) {
        let address = Address::Fixed(self.context() + offset_of!(Context, request));
        self.store_half(address, request.encode());
    }

    /// The code that the callee's shape has for this many arguments. Also stores the argument count, for
    /// the interpreter's stub.
    pub fn entry_point(&mut self, tag: Tag, arguments: usize) -> Target {
        self.request(Request::Call(arguments));
        Target::Indexed {
            base: self.context(),
            index: Address::Based(ARGUMENTS[0], Header::SHAPE_OFFSET - tag as i32),
            offset: (Descriptor::ENTRIES_OFFSET + arguments * WORD) as i32,
        }
    }

    /// A register that has the base of an object: for data, the temporary one.
    pub fn base(&mut self, object: Gpr, tag: Tag) -> Gpr {
        if tag != Tag::Data {
            return object;
        }
        self.shift_right(TEMPORARY, object, DATA_TAG_BITS);
        TEMPORARY
    }

    /// The flags say `Equal` if the value is data of this layout.
    pub fn compare_data(&mut self, value: Gpr, layout: &Descriptor) {
        self.compare_quarter(value, layout.header.data_tag());
        if layout.has_header {
            let done = self.label();
            self.branch(Condition::NotEqual, done);
            let base = self.base(value, Tag::Data);
            self.compare_half(Address::Based(base, DATA_LAYOUT_OFFSET), layout.header.layout());
            self.bind(done);
        }
    }

    pub fn compare_layout(&mut self, object: Gpr, tag: Tag, header: Header) {
        self.compare_half(
            Address::Based(object, Header::LAYOUT_OFFSET - tag as i32),
            header.layout(),
        );
    }

    pub fn set_thunk_header(&mut self, thunk: Gpr, header: Header) {
        let place = Place::Memory(Address::Based(thunk, -(Tag::Thunk as i32)));
        self.copy(place, Source::Word(header.bits()));
    }

    pub fn branch_if_old(&mut self, object: Gpr, young: Range<usize>, label: Label) {
        self.compute(Operator::Sub, TEMPORARY, object, Source::Word(young.start as u64), false);
        self.compare(TEMPORARY, Source::Word(young.len() as u64));
        self.branch(Condition::AboveOrEqual, label);
    }

    /// Subtracts from a counter in the context, and leaves the result in the temporary register.
    pub fn count_down(&mut self, context_offset: usize, amount: u32) {
        self.copy(TEMPORARY, self.in_context(context_offset));
        self.add_offset(TEMPORARY, TEMPORARY, -(amount as i32));
        self.copy(self.in_context(context_offset), TEMPORARY);
    }
}

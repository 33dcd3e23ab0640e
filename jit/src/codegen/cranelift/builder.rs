//! The idioms of the runtime, in Cranelift's IR.

use crate::codegen::convention::{DATA_LAYOUT_OFFSET, REGISTERS, Request, argument_offset};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, ExtFuncData, ExternalName, FuncRef, Inst, InstBuilder,
    InstructionData, MemFlagsData, SigRef, Signature, Type, UserExternalName, Value,
};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::FuncId;
use lamjit_core::abi::{DATA_TAG_BITS, Tag, WORD};
use lamjit_runtime::{Context, Descriptor, Header};
use std::mem::offset_of;
use std::ops::{Deref, DerefMut, Range};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub struct Builder<'a> {
    function: FunctionBuilder<'a>,
    arena_base: usize,
    young: Range<usize>,
    signatures: [Option<SigRef>; REGISTERS + 1],
}

impl<'a> Deref for Builder<'a> {
    type Target = FunctionBuilder<'a>;

    fn deref(&self) -> &Self::Target {
        &self.function
    }
}

impl DerefMut for Builder<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.function
    }
}

/// The signature of compiled code that takes this many values, the callee among them.
pub fn signature(values: usize) -> Signature {
    let word = AbiParam::new(I64);
    Signature {
        params: vec![word; values.min(REGISTERS)],
        returns: vec![word],
        call_conv: CallConv::Tail,
    }
}

pub fn block_arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}

impl<'a> Builder<'a> {
    pub fn new(function: FunctionBuilder<'a>, arena_base: usize, young: Range<usize>) -> Self {
        Self { function, arena_base, young, signatures: Default::default() }
    }

    /// Starts the function, and gives its parameters.
    pub fn begin(&mut self) -> Vec<Value> {
        let (entry, params) = self.block_with(self.func.signature.params.len());
        self.switch_to_block(entry);
        params
    }

    /// Blocks are sealed only now, which costs nothing, for no variable of the frontend's is used.
    pub fn finish(mut self, target: TargetFrontendConfig) {
        self.seal_all_blocks();
        self.function.finalize(target);
    }

    pub fn block_with(&mut self, params: usize) -> (Block, Vec<Value>) {
        let block = self.create_block();
        (block, (0..params).map(|_| self.append_block_param(block, I64)).collect())
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.create_block();
        self.set_cold_block(block);
        block
    }

    /// Jumps to `otherwise` unless the condition is as expected, and goes on in a new block.
    pub fn continue_if(
        &mut self,
        condition: Value,
        expected: bool,
        otherwise: Block,
        arguments: &[Value],
    ) {
        let (next, arguments) = (self.create_block(), block_arguments(arguments));
        if self.current_block().is_some_and(|block| self.func.layout.is_cold(block)) {
            self.set_cold_block(next);
        }
        match expected {
            true => self.ins().brif(condition, next, &[], otherwise, &arguments),
            false => self.ins().brif(condition, otherwise, &arguments, next, &[]),
        };
        self.switch_to_block(next);
    }

    /// The opposite of a condition that nothing else uses, in a form that still fuses with a branch.
    pub fn negate(&mut self, condition: Value) -> Value {
        let definition = self.func.dfg.value_def(condition).unwrap_inst();
        if let InstructionData::IntCompare { cond, .. } = &mut self.func.dfg.insts[definition] {
            *cond = cond.complement();
            return condition;
        }
        self.ins().icmp_imm_u(IntCC::Equal, condition, 0)
    }

    pub fn jump(&mut self, block: Block, arguments: &[Value]) {
        self.ins().jump(block, &block_arguments(arguments));
    }

    pub fn word(&mut self, bits: u64) -> Value {
        self.ins().iconst(I64, bits as i64)
    }

    pub fn load(&mut self, ty: Type, address: Value, offset: i32) -> Value {
        self.ins().load(ty, TRUSTED, address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.ins().store(TRUSTED, value, address, offset);
    }

    /// The address of the context, which is also that of the arena.
    pub fn context(&mut self) -> Value {
        self.word(self.arena_base as u64)
    }

    pub fn read(&mut self, ty: Type, context_offset: usize) -> Value {
        let context = self.context();
        self.load(ty, context, context_offset as i32)
    }

    pub fn write(&mut self, context_offset: usize, value: Value) {
        let context = self.context();
        self.store(value, context, context_offset as i32);
    }

    /// Subtracts from a counter in the context, and gives what is left.
    pub fn count_down(&mut self, context_offset: usize, amount: u32) -> Value {
        let before = self.read(I64, context_offset);
        let after = self.ins().iadd_imm_s(before, -i64::from(amount));
        self.write(context_offset, after);
        after
    }

    pub fn request(&mut self, context: Value, request: Request) {
        let request = self.ins().iconst(I32, i64::from(request.encode()));
        self.store(request, context, offset_of!(Context, request) as i32);
    }

    /// Not zero if the value has the tag.
    pub fn has_tag(&mut self, value: Value, tag: Tag) -> Value {
        self.ins().band_imm_u(value, tag as i64)
    }

    /// What the offsets of an object's fields count from.
    pub fn base(&mut self, object: Value, tag: Tag) -> Value {
        if tag == Tag::Data {
            self.ins().ushr_imm_u(object, i64::from(DATA_TAG_BITS))
        } else {
            object
        }
    }

    pub fn is_data_of(&mut self, value: Value, layout: &Descriptor) -> Value {
        let tag = self.ins().band_imm_u(value, (1 << DATA_TAG_BITS) - 1);
        let has_tag = self.ins().icmp_imm_u(IntCC::Equal, tag, i64::from(layout.header.data_tag()));
        if !layout.has_header {
            return has_tag;
        }
        // Any other value has no header to read, so a word of the context stands in.
        let (base, context) = (self.base(value, Tag::Data), self.context());
        let place = self.ins().iadd_imm_s(base, i64::from(DATA_LAYOUT_OFFSET));
        let place = self.ins().select(has_tag, place, context);
        let has_header = self.header_half_is(place, 0, layout.header.layout());
        self.ins().band(has_tag, has_header)
    }

    pub fn has_layout(&mut self, object: Value, tag: Tag, layout: u32) -> Value {
        self.header_half_is(object, Header::LAYOUT_OFFSET - tag as i32, layout)
    }

    pub fn has_shape(&mut self, closure: Value, shape: u32) -> Value {
        self.header_half_is(closure, Header::SHAPE_OFFSET - Tag::Closure as i32, shape)
    }

    fn header_half_is(&mut self, object: Value, offset: i32, expected: u32) -> Value {
        let half = self.load(I32, object, offset);
        self.ins().icmp_imm_u(IntCC::Equal, half, i64::from(expected))
    }

    pub fn set_thunk_header(&mut self, thunk: Value, header: Header) {
        let header = self.word(header.bits());
        self.store(header, thunk, -(Tag::Thunk as i32));
    }

    pub fn is_young(&mut self, object: Value) -> Value {
        let (start, len) = (self.young.start as i64, self.young.len() as i64);
        let offset = self.ins().iadd_imm_s(object, -start);
        self.ins().icmp_imm_u(IntCC::UnsignedLessThan, offset, len)
    }

    /// The code that the object's shape has for this many arguments. Also stores the argument count, for
    /// the interpreter's stub.
    pub fn entry_point(&mut self, object: Value, tag: Tag, arguments: usize) -> Value {
        let context = self.context();
        self.request(context, Request::Call(arguments));
        let shape = self.ins().uload32(TRUSTED, object, Header::SHAPE_OFFSET - tag as i32);
        let descriptor = self.ins().iadd(context, shape);
        self.load(I64, descriptor, (Descriptor::ENTRIES_OFFSET + arguments * WORD) as i32)
    }

    /// Puts in the context the values that registers cannot hold, and gives the others.
    fn pass<'v>(&mut self, values: &'v [Value]) -> &'v [Value] {
        let (in_registers, rest) = values.split_at(values.len().min(REGISTERS));
        if !rest.is_empty() {
            let context = self.context();
            rest.iter().zip(REGISTERS..).for_each(|(&value, index)| {
                self.store(value, context, argument_offset(index) as i32)
            });
        }
        in_registers
    }

    fn signature_for(&mut self, values: usize) -> SigRef {
        let function = &mut *self.function.func;
        *self.signatures[values].get_or_insert_with(|| function.import_signature(signature(values)))
    }

    /// A function of the module, to be called with so many values.
    fn import(&mut self, id: FuncId, values: usize) -> FuncRef {
        let name = ExternalName::user(
            self.func.declare_imported_user_function(UserExternalName::new(0, id.as_u32())),
        );
        let signature = self.signature_for(values);
        self.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    }

    pub fn call_directly(&mut self, id: FuncId, values: &[Value]) -> Inst {
        let values = self.pass(values);
        let function = self.import(id, values.len());
        self.ins().call(function, values)
    }

    /// The stub may have more parameters than there are values.
    pub fn tail_call_stub(&mut self, address: usize, values: &[Value]) {
        let code = self.word(address as u64);
        self.tail_call(code, values);
    }

    /// No value from before may be used afterwards; see `convention.rs`.
    pub fn call(&mut self, code: Value, values: &[Value]) -> Inst {
        let values = self.pass(values);
        let signature = self.signature_for(values.len());
        self.ins().call_indirect(signature, code, values)
    }

    pub fn tail_call(&mut self, code: Value, values: &[Value]) {
        let values = self.pass(values);
        let signature = self.signature_for(values.len());
        self.ins().return_call_indirect(signature, code, values);
    }
}

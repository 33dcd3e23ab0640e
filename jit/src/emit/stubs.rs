//! The few functions that all compiled code shares.

use super::Emitter;
use super::builder::{Builder, REGISTERS, argument_offset, field_offset, signature};
use crate::cold::{Action, enter_from_native, resume_from_native};
use crate::tiers::Request;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use lamjit_runtime::{CodeSpace, Context, Header, Tag};
use std::mem::offset_of;

/// Their addresses.
pub struct Stubs {
    /// Stands in for all code that is not compiled, and is where every exit goes.
    pub cold: usize,
    /// Calls compiled code for Rust. It follows `cold`.
    pub entry: usize,
    /// Ends the evaluation of a thunk whose result is another thunk.
    pub alias: usize,
    /// The space that they take.
    pub bytes: usize,
}

impl Emitter {
    /// Compiles the stubs into the start of the code space.
    pub fn stubs(&mut self, code: &mut CodeSpace) -> Option<Stubs> {
        let cold = code.start();
        let mut install = |write: &dyn Fn(&mut Builder)| {
            write(&mut self.builder());
            code.install(self.finish()?.code_buffer()).ok()
        };
        install(&cold_stub).filter(|&address| address == cold)?;
        let (entry, alias) = (install(&entry_stub)?, install(&|b| alias_stub(b, cold))?);
        Some(Stubs { cold, entry, alias, bytes: code.used() })
    }
}

fn load_heap_pointer(b: &mut Builder) {
    let heap_pointer = b.read(I64, offset_of!(Context, heap_pointer));
    b.ins().set_pinned_reg(heap_pointer);
}

fn save_heap_pointer(b: &mut Builder) {
    let heap_pointer = b.ins().get_pinned_reg(I64);
    b.write(offset_of!(Context, heap_pointer), heap_pointer);
}

/// The code that Rust wants called, and what goes in the registers.
fn load_call(b: &mut Builder) -> (Value, Vec<Value>) {
    let context = b.context();
    let values =
        (0..REGISTERS).map(|index| b.load(I64, context, argument_offset(index) as i32)).collect();
    (b.load(I64, context, offset_of!(Context, target) as i32), values)
}

fn entry_stub(b: &mut Builder) {
    b.begin(Signature::new(b.host_convention));
    load_heap_pointer(b);
    let (target, values) = load_call(b);
    let call = b.call(target, &values);
    let result = b.func.dfg.first_result(call);
    b.write(argument_offset(0), result);
    save_heap_pointer(b);
    b.ins().return_(&[]);
}

/// Callers with fewer arguments leave rubbish in the other registers, which does no harm.
fn cold_stub(b: &mut Builder) {
    let params = b.begin(signature(REGISTERS));
    let context = b.context();
    params
        .iter()
        .enumerate()
        .for_each(|(index, &param)| b.store(param, context, argument_offset(index) as i32));
    let (serve, server) = b.block_with(1);
    let enter = b.word(enter_from_native as *const () as u64);
    b.jump(serve, &[enter]);

    b.switch_to(serve);
    save_heap_pointer(b);
    let frame = b.ins().get_frame_pointer(I64);
    b.write(offset_of!(Context, frame), frame);
    let rust = Signature {
        params: vec![AbiParam::new(I64)],
        returns: vec![AbiParam::new(I32)],
        call_conv: b.host_convention,
    };
    let (rust, context) = (b.func.import_signature(rust), b.context());
    let served = b.ins().call_indirect(rust, server[0], &[context]);
    let action = b.func.dfg.first_result(served);
    load_heap_pointer(b);

    let (done, tail) = (b.block(), b.block());
    let is_done = b.ins().icmp_imm_u(IntCC::Equal, action, Action::Return as i64);
    b.continue_if(is_done, false, done, &[]);
    let (target, values) = load_call(b);
    let is_tail = b.ins().icmp_imm_u(IntCC::Equal, action, Action::TailCall as i64);
    b.continue_if(is_tail, false, tail, &[]);
    let call = b.call(target, &values);
    let result = b.func.dfg.first_result(call);
    b.write(argument_offset(0), result);
    let resume = b.word(resume_from_native as *const () as u64);
    b.jump(serve, &[resume]);

    b.switch_to(tail);
    b.tail_call(target, &values);

    b.switch_to(done);
    let result = b.read(I64, argument_offset(0));
    b.ins().return_(&[result]);
}

/// Does the usual cases of what the cold tier does for an `Update` frame that is given a thunk.
fn alias_stub(b: &mut Builder, cold: usize) {
    let params = b.begin(signature(2));
    let (thunk, other) = (params[0], params[1]);
    let field = field_offset(Tag::Thunk, 0);
    let (slow, through_alias) = (b.cold_block(), b.block());
    let (evaluated, holder) = b.block_with(1);

    let is_young = b.is_young(thunk);
    b.continue_if(is_young, true, slow, &[]);
    let is_evaluated = b.has_layout(other, Tag::Thunk, Header::EVALUATED.layout());
    b.continue_if(is_evaluated, false, evaluated, &[other]);
    let is_alias = b.has_layout(other, Tag::Thunk, Header::ALIAS.layout());
    b.continue_if(is_alias, false, through_alias, &[]);
    let is_itself = b.ins().icmp(IntCC::Equal, thunk, other);
    b.continue_if(is_itself, false, slow, &[]);
    b.set_thunk_header(thunk, Header::ALIAS);
    b.store(other, thunk, field);
    let code = b.entry_point(other, Tag::Thunk, 0);
    b.tail_call(code, &[other]);

    b.switch_to(through_alias);
    let target = b.load(I64, other, field);
    let is_thunk = b.has_tag(target, Tag::Thunk);
    b.continue_if(is_thunk, true, evaluated, &[other]);
    let is_evaluated = b.has_layout(target, Tag::Thunk, Header::EVALUATED.layout());
    b.continue_if(is_evaluated, true, slow, &[]);
    b.jump(evaluated, &[target]);

    b.switch_to(evaluated);
    let value = b.load(I64, holder[0], field);
    b.set_thunk_header(thunk, Header::EVALUATED);
    b.store(value, thunk, field);
    b.ins().return_(&[value]);

    b.switch_to(slow);
    let (context, cold) = (b.context(), b.word(cold as u64));
    b.request(context, Request::UPDATE);
    b.tail_call(cold, &[thunk, other]);
}

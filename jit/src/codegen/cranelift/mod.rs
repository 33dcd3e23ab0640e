//! Flow graphs to machine code, through Cranelift's `FunctionBuilder` and `JITModule`.

mod arithmetic;
mod builder;
mod function;
mod places;

use super::unit::StackMap;
use super::{CodeMemory, Compiled, Stubs, Unit};
use builder::{Builder, signature};
use cranelift_codegen::ir::StackSlot;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, ModuleError, default_libcall_names};
use function::{Translated, translate};
use lamjit_core::options::Stage;
use lamjit_runtime::Heap;
use lamjit_specialiser::graph::{ENTRY, Snapshot};
use std::ops::Range;
use std::rc::Rc;

/// One Cranelift module.
pub struct Cranelift {
    module: JITModule,
    context: Context,
    builder: FunctionBuilderContext,
    arena_base: usize,
    young: Range<usize>,
}

impl Cranelift {
    /// Gives `None` if Cranelift does not support this processor.
    pub fn new(memory: &CodeMemory, heap: &Heap) -> Option<Self> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        // The specialiser has done what Cranelift's optimiser would, in less time. That might also share a
        // constant across a call, which `convention.rs` forbids.
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verifies),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).expect("Cranelift has this setting");
        }
        let mut isa = cranelift_native::builder().ok()?;
        if cfg!(target_arch = "aarch64") {
            // This is on for macOS, and a signed return address would lead to no stack map.
            isa.set("sign_return_address", "false").expect("Cranelift has this setting");
        }
        let isa = isa.finish(settings::Flags::new(flags)).ok()?;
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.memory_provider(Box::new(memory.clone()));
        Some(Self {
            module: JITModule::new(builder),
            context: Context::new(),
            builder: FunctionBuilderContext::new(),
            arena_base: heap.arena.range().start,
            young: heap.young(),
        })
    }

    /// Gives `None` if the memory is full.
    pub fn compile(&mut self, unit: Unit, stubs: &Stubs) -> Option<Compiled> {
        let trace = unit.trace;
        let (id, Translated { exits, calls }) = self.build(unit, stubs);
        let clif = (trace == Some(Stage::Clif)).then(|| self.context.func.to_string());
        self.context.set_disasm(trace == Some(Stage::Asm));
        let (code, compiled) = (self.define(id)?, self.context.compiled_code()?);
        let listing = clif.or(compiled.vcode.clone()).unwrap_or_default();
        Some(Compiled { calls: stack_maps(compiled, code.start, &calls), code, exits, listing })
    }

    /// Declares a function, and writes its IR.
    fn build(&mut self, unit: Unit, stubs: &Stubs) -> (FuncId, Translated) {
        let signature = signature(unit.graph.blocks[ENTRY].params.len());
        let number = self.module.declarations().get_functions().size_hint().0;
        let id = match unit.name.as_ref().map(|name| format!("{name} #{number}")) {
            Some(name) => self.module.declare_function(&name, Linkage::Local, &signature),
            None => self.module.declare_anonymous_function(&signature),
        };
        let id = id.expect("its name is new");
        self.module.clear_context(&mut self.context);
        self.context.func.signature = signature;
        let function = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let mut builder = Builder::new(function, self.arena_base, self.young.clone());
        let result = translate(&mut builder, unit, stubs, id);
        builder.finish(self.module.target_config());
        (id, result)
    }

    /// Compiles the function that was built last, and gives its addresses unless the memory is full.
    fn define(&mut self, id: FuncId) -> Option<Range<usize>> {
        let is_full =
            |error| debug_assert!(matches!(error, ModuleError::Allocation { .. }), "{error:?}");
        self.module.define_function(id, &mut self.context).map_err(is_full).ok()?;
        self.module.finalize_definitions().map_err(is_full).ok()?;
        let start = self.module.get_finalized_function(id) as usize;
        Some(start..start + self.context.compiled_code()?.code_buffer().len())
    }
}

/// A call's source location is its number, which ties Cranelift's stack map to its snapshot.
fn stack_maps(
    compiled: &CompiledCode,
    start: usize,
    calls: &[(Vec<StackSlot>, Rc<Snapshot>)],
) -> Vec<StackMap> {
    let buffer = &compiled.buffer;
    let (locations, maps) = (buffer.get_srclocs_sorted(), buffer.user_stack_maps());
    let stack_maps = buffer.call_sites().filter_map(|call| {
        let location =
            locations.get(locations.partition_point(|location| location.end < call.ret_addr))?;
        let ((slots, snapshot), layout) =
            (calls.get(location.loc.bits() as usize)?, buffer.frame_layout()?);
        let map =
            maps.binary_search_by_key(&call.ret_addr, |map| map.0).ok().map(|index| &maps[index].2);
        let slots = slots.iter().map(|&slot| {
            let offset = layout.stackslots[slot].offset;
            let is_listed = map.is_some_and(|map| map.entries().any(|entry| entry.1 == offset));
            assert!(is_listed, "a stack map lacks a root");
            offset as i32 - layout.frame_to_fp_offset as i32
        });
        Some(StackMap {
            return_address: start + call.ret_addr as usize,
            slots: slots.collect(),
            snapshot: snapshot.clone(),
        })
    });
    let stack_maps: Vec<_> = stack_maps.collect();
    assert_eq!(stack_maps.len(), calls.len(), "a call lacks its stack map");
    stack_maps
}

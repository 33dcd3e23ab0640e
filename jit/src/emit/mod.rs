//! Flow graphs to machine code, through Cranelift.
//!
//! All compiled code has one convention, which allows tail calls: the callee and its first five arguments
//! are in registers, and any others in the context. The heap pointer is in the pinned register. No value
//! stays in a register across a call, so the collector need only look at stack slots.

mod arithmetic;
mod builder;
mod function;
mod places;
mod stubs;

pub use stubs::Stubs;

use crate::cold::Snapshot;
use crate::flow::Graph;
use crate::pinned::Ref;
use crate::tiers::Version;
use builder::Builder;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context};
use std::ops::Range;
use std::rc::Rc;

pub struct Emitter {
    isa: OwnedTargetIsa,
    context: Context,
    arena_base: usize,
    young: Range<usize>,
}

/// Position-independent machine code, and what the runtime must know of it.
pub struct Compiled {
    pub bytes: Vec<u8>,
    /// In the order of their numbers.
    pub exits: Vec<Option<Rc<Snapshot>>>,
    pub calls: Vec<CallSite>,
}

pub struct CallSite {
    pub return_offset: usize,
    /// Where, from the frame pointer, the inputs of the snapshot are, but for the call's result.
    pub slots: Box<[i32]>,
    pub snapshot: Rc<Snapshot>,
}

impl Emitter {
    /// `None` if Cranelift does not support this processor.
    pub fn new(arena_base: usize, young: Range<usize>) -> Option<Self> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        // The specialiser has done what Cranelift's optimiser would, in less time.
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verifies),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        Some(Self { isa, context: Context::new(), arena_base, young })
    }

    fn builder(&mut self) -> Builder<'_> {
        self.context.clear();
        Builder::new(
            &mut self.context.func,
            self.arena_base,
            self.young.clone(),
            self.isa.default_call_conv(),
        )
    }

    fn finish(&mut self) -> Option<&CompiledCode> {
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{compiled:?}");
        compiled.ok()
    }

    /// Compiles the graph of a version. Its exits are numbered from `first_exit`.
    pub fn compile(
        &mut self,
        graph: &Graph,
        version: Ref<Version>,
        stubs: &Stubs,
        first_exit: usize,
    ) -> Option<Compiled> {
        let translated = function::translate(self.builder(), graph, version, stubs, first_exit);
        let buffer = &self.finish()?.buffer;
        let layout = buffer.frame_layout()?;

        let mut bytes = buffer.data().to_vec();
        buffer.relocs().iter().try_for_each(|reloc| {
            aim_at_start(&mut bytes, reloc.offset as usize, reloc.kind, reloc.addend)
        })?;

        // A call's source location is its number, which ties Cranelift's stack map to its snapshot.
        let locations = buffer.get_srclocs_sorted();
        let calls = buffer.call_sites().map(|call| {
            let location = locations
                .get(locations.partition_point(|location| location.end < call.ret_addr))?;
            let (slots, snapshot) = translated.calls.get(location.loc.bits() as usize)?;
            let offsets = slots.iter().map(|&slot| layout.stackslots[slot].offset);
            let maps = buffer.user_stack_maps();
            let map = maps
                .binary_search_by_key(&call.ret_addr, |map| map.0)
                .ok()
                .map(|index| &maps[index].2);
            let mapped =
                |offset| map.is_some_and(|map| map.entries().any(|(_, entry)| entry == offset));
            assert!(offsets.clone().all(mapped), "a stack map lacks a live value");
            let slots =
                offsets.map(|offset| offset as i32 - layout.frame_to_fp_offset as i32).collect();
            Some(CallSite {
                return_offset: call.ret_addr as usize,
                slots,
                snapshot: snapshot.clone(),
            })
        });
        let calls: Vec<_> = calls.flatten().collect();
        assert_eq!(calls.len(), translated.calls.len(), "a call lacks its stack map");
        Some(Compiled { bytes, exits: translated.exits, calls })
    }

    /// Cranelift's IR for the graph, and its listing of the machine code.
    pub fn listings(
        &mut self,
        graph: &Graph,
        version: Ref<Version>,
        stubs: &Stubs,
    ) -> Option<(String, String)> {
        function::translate(self.builder(), graph, version, stubs, 0);
        let clif = self.context.func.display().to_string();
        self.context.set_disasm(true);
        Some((clif, self.finish()?.vcode.clone()?))
    }
}

/// The only relocation is a function's call of itself.
fn aim_at_start(bytes: &mut [u8], offset: usize, kind: Reloc, addend: i64) -> Option<()> {
    let word: &mut [u8; 4] = bytes.get_mut(offset..)?.first_chunk_mut()?;
    let distance = (addend - offset as i64) as i32;
    *word = match kind {
        Reloc::X86CallPCRel4 | Reloc::X86PCRel4 => distance.to_le_bytes(),
        Reloc::Arm64Call => {
            (i32::from_le_bytes(*word) | (distance >> 2) & 0x03ff_ffff).to_le_bytes()
        }
        _ => return None,
    };
    Some(())
}

//! Deoptimisation: turns a frame of machine code back into the interpreter's frames that it stands for.

mod backtrace;
mod unwind;

pub use backtrace::backtrace;
pub use unwind::Unwinding;

use crate::baseline::make_integer;
use crate::link::{Frame, Mutator, Store};
use lamjit_runtime::{Fallible, Value};
use lamjit_specialiser::graph::{Saved, Snapshot};
use smallvec::SmallVec;

/// Pushes the frames of a snapshot, and gives the value that is on its way to them.
pub fn restore<'h>(
    mutator: &mut Mutator<'h>,
    store: &Store,
    snapshot: &Snapshot,
    inputs: &[Value<'h>],
) -> Fallible<Value<'h>> {
    let frames = snapshot.real_frames(|input| inputs[input].as_integer());
    let (mut inputs, Mutator { heap, stack, .. }) = (inputs.iter(), mutator);
    let mut values = SmallVec::<[Value; 16]>::with_capacity(snapshot.values.len());
    for saved in &snapshot.values {
        values.push(match saved {
            Saved::Input => *inputs.next().expect("machine code hands over every input"),
            Saved::Constant(constant) => store.value_of(heap, *constant),
            Saved::Sum(base, addend) => {
                let base = values[*base as usize].as_integer().expect("a guard has checked it");
                make_integer(heap, &(base + addend).into())?
            }
            Saved::Object(layout, fields) => heap.allocate(
                store.existing(*layout),
                fields.iter().map(|&field| values[field as usize]),
            )?,
            Saved::BlackHole => heap.allocate(store.built_ins().pending, [])?,
        });
    }
    for saved in frames {
        let (frame, slots) = (saved.continuation.into(), stack.resize(saved.size));
        saved.live.iter().for_each(|&(slot, value)| slots[slot as usize] = values[value as usize]);
        if frame == Frame::Update {
            // Machine code does this only once it makes a call.
            heap.blacken(slots[0]);
        }
        stack.close(frame, saved.size);
    }
    Ok(values[snapshot.given as usize])
}

//! Reads the call stack of a fault from the frames of both tiers. A snapshot says which frames a frame of
//! machine code stands for, so compiled code does nothing to make this possible.

use crate::link::{Frame, Mutator, Store};
use lamjit_core::calls::CallStack;
use lamjit_core::watch::Watch;
use lamjit_ir::Callers;
use lamjit_runtime::{NativeFrame, NativeFrames, Value};
use lamjit_specialiser::program::{CodeId, Site};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// The frames between two looks at the watch.
const WATCH_PERIOD: usize = 1 << 14;

/// A frame of the interpreter, or those that a frame of machine code stands for, the newest first.
type Waiting = SmallVec<[Frame; 4]>;

/// Adds the calls down to the host's, or until the watch stops it. The frames of machine code are as for
/// [`Unwinding::new`](super::Unwinding::new).
pub fn backtrace(
    mutator: &Mutator,
    store: &Store,
    (natives, extent): (NativeFrames, Range<usize>),
    stub: Range<usize>,
    (calls, watch): (&mut CallStack, &Watch),
) {
    let mut natives = natives.take_while(|frame| frame.address() < extent.end);
    let mut baseline = mutator.stack.frames().take_while(|&frame| frame != Frame::Host);
    let mut is_in_native = false;
    let stands_for = |frame: &NativeFrame| {
        let (values, snapshot) = mutator.frame_maps.read(frame)?;
        // The first input is the result that the frame waits for.
        let inputs: SmallVec<[_; 16]> = [Value::ZERO].into_iter().chain(values).collect();
        let frames = snapshot.real_frames(|input| inputs[input].as_integer());
        Some(frames.rev().map(|saved| saved.continuation.into()).collect::<Waiting>())
    };
    let frames = std::iter::from_fn(|| {
        while is_in_native {
            let frame = natives.next();
            if let Some(frames) = frame.as_ref().and_then(stands_for) {
                return Some(frames);
            }
            is_in_native = frame.is_some_and(|frame| !stub.contains(&frame.return_address()));
        }
        let frame = baseline.next()?;
        is_in_native = matches!(frame, Frame::Native { .. });
        Some(smallvec![frame])
    });
    let frames = frames.zip(0..).take_while(|&(_, n)| watch.check_every(WATCH_PERIOD, n).is_ok());
    let mut frames = frames.map(|(frame, _)| frame).peekable();
    while let Some(frame) = frames.next() {
        // A runaway recursion leaves millions that are alike.
        let times = 1 + std::iter::from_fn(|| frames.next_if_eq(&frame)).count() as u64;
        for (code, callers) in frame.into_iter().filter_map(|frame| calls_of(store, frame)) {
            if let Some(module) = store.module(code) {
                callers.for_each(&mut |expr| calls.push(module, expr, times));
            }
        }
    }
}

/// The calls of the source that a frame stands for, and the function in whose module they are.
fn calls_of(store: &Store, frame: Frame) -> Option<(CodeId, Callers)> {
    let origin = |code, site| store.linked(code).body.sites[site as usize].as_ref();
    match frame {
        Frame::Body(code, pc, to) => {
            let ops = &store.linked(code).body.ops;
            let awaited = ops[..pc as usize].last().filter(|op| op.result() == Some(to));
            let callers = match awaited {
                Some(op) => origin(code, op.site()?)?.waiting(),
                // It is about to do the operation at `pc`, or to try that again.
                None => origin(code, ops.get(pc as usize)?.site()?)?.callers.clone(),
            };
            Some((code, callers))
        }
        Frame::Forcing(Site(code, site)) => Some((code, origin(code, site)?.waiting())),
        _ => None,
    }
}

//! Reads the call stack of a fault from the frames of both tiers. A snapshot says which frames a frame of
//! machine code stands for, so compiled code does nothing to make this possible.

use crate::link::{Frame, Mutator, Store};
use lamjit_core::calls::CallStack;
use lamjit_core::watch::Watch;
use lamjit_ir::Callers;
use lamjit_runtime::{NativeFrame, NativeFrames, Value};
use lamjit_specialiser::graph::Snapshot;
use lamjit_specialiser::program::{CodeId, Site};
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;

/// The frames between two looks at the watch.
const WATCH_PERIOD: usize = 1 << 14;

/// A frame of either tier.
enum Waiting<'a> {
    Baseline(Frame),
    Native(&'a Rc<Snapshot>),
    /// Machine code inside melded arms. Only its values say which frames it stands for, the oldest first.
    Melded(Box<[Frame]>),
}

impl PartialEq for Waiting<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Baseline(a), Self::Baseline(b)) => a == b,
            (Self::Native(a), Self::Native(b)) => Rc::ptr_eq(a, b),
            (Self::Melded(a), Self::Melded(b)) => a == b,
            _ => false,
        }
    }
}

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
    let read = |frame: &NativeFrame| {
        let (values, snapshot) = mutator.frame_maps.read(frame)?;
        let is_melded = snapshot.frames.iter().any(|frame| frame.condition.is_some());
        Some(if is_melded { melded(snapshot, values) } else { Waiting::Native(snapshot) })
    };
    let frames = std::iter::from_fn(|| {
        while is_in_native {
            let frame = natives.next();
            if let Some(waiting) = frame.as_ref().and_then(read) {
                return Some(waiting);
            }
            is_in_native = frame.is_some_and(|frame| !stub.contains(&frame.return_address()));
        }
        let frame = baseline.next()?;
        is_in_native = matches!(frame, Frame::Native { .. });
        Some(Waiting::Baseline(frame))
    });
    let frames = frames.zip(0..).take_while(|&(_, n)| watch.check_every(WATCH_PERIOD, n).is_ok());
    let mut frames = frames.map(|(frame, _)| frame).peekable();
    while let Some(frame) = frames.next() {
        // A runaway recursion leaves millions that are alike.
        let times = 1 + std::iter::from_fn(|| frames.next_if_eq(&frame)).count() as u64;
        let mut add = |frame| {
            if let Some((code, callers)) = calls_of(store, frame)
                && let Some(module) = store.module(code)
            {
                callers.for_each(&mut |expr| calls.push(module, expr, times));
            }
        };
        match frame {
            Waiting::Baseline(frame) => add(frame),
            Waiting::Melded(frames) => frames.into_iter().rev().for_each(add),
            Waiting::Native(snapshot) => {
                snapshot.frames.iter().rev().for_each(|saved| add(saved.continuation.into()));
            }
        }
    }
}

#[cold]
fn melded<'h>(snapshot: &Snapshot, values: impl Iterator<Item = Value<'h>>) -> Waiting<'static> {
    // The first input is the result that the frame waits for.
    let inputs: SmallVec<[_; 16]> = [Value::ZERO].into_iter().chain(values).collect();
    let frames = snapshot.real_frames(|input| inputs[input].as_integer());
    Waiting::Melded(frames.map(|saved| saved.continuation.into()).collect())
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

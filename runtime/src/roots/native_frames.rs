//! Finds the roots in frames of machine code.
//!
//! Frames are chained by their frame pointers, and a return address leads to the stack map of the frame
//! that it returns to. A minor collection must not walk the whole of a deep stack, so it leaves
//! *barriers* (Cheng, Harper and Lee, "Generational Stack Collection and Profile-Driven Pretenuring"):
//! it swaps a frame record for one that returns through a few instructions of glue. The next walk stops
//! at the first barrier that is still there, for the frames under it have not run since.

use crate::context::Context;
use crate::heap::Tracer;
use crate::system::{is_in_entry, pass_barrier};
use crate::value::{Brand, Value};
use lamjit_core::tuning::heap::{BARRIER_SPACING, FRESH_FRAMES};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::{iter, mem};

/// What a frame pointer points to, on both targets.
#[derive(Clone, Copy)]
#[repr(C)]
struct Record {
    caller: *mut Record,
    return_address: usize,
}

#[repr(C)]
struct Barrier {
    original: Record,
    /// The barriers under this one.
    index: usize,
}

/// The stack maps of all code, each with a `T` for the compiler, and the barriers on the stack.
pub struct FrameMaps<'h, T> {
    maps: Maps<T>,
    /// The code whose frames hold no values, and so have no maps.
    pub stubs: Range<usize>,
    #[expect(clippy::vec_box, reason = "the stack points at them")]
    barriers: Vec<Box<Barrier>>,
    /// The frames that a collection has still to trace.
    fresh: NativeFrames,
    walk: Option<Walk>,
    brand: Brand<'h>,
}

type Maps<T> = FxHashMap<usize, (Box<[i32]>, T)>;

/// A frame that waits for a call to return.
pub struct NativeFrame {
    pointer: *mut Record,
    return_address: usize,
}

/// Walks from a frame's caller towards the oldest frame.
#[derive(Clone, Default)]
pub struct NativeFrames {
    callee: *mut Record,
}

impl NativeFrames {
    /// The frames under the one that called Rust last, and the addresses of those that an escape drops.
    ///
    /// # Safety
    /// The frames must stay as they are for as long as this, or a frame that it gives, is used.
    pub unsafe fn of(context: &Context) -> (Self, Range<usize>) {
        let newest = context.frame.get();
        (Self { callee: newest as *mut Record }, newest..context.escape.get())
    }

    /// The next few frames, as far as a barrier.
    fn fresh(&mut self) -> impl Iterator<Item = NativeFrame> {
        iter::from_fn(|| if self.barrier().is_some() { None } else { self.next() })
            .take(FRESH_FRAMES)
    }

    /// The barrier between the last frame and the next.
    fn barrier(&self) -> Option<&Barrier> {
        // SAFETY: `callee` is null or a live record, and one with this return address points at a barrier.
        unsafe {
            let record = self.callee.as_ref()?;
            (record.return_address == pass_barrier as *const () as usize)
                .then(|| &*record.caller.cast())
        }
    }
}

impl Iterator for NativeFrames {
    type Item = NativeFrame;

    #[inline]
    fn next(&mut self) -> Option<NativeFrame> {
        // SAFETY: `callee` is null or a live record.
        let record = self
            .barrier()
            .map_or(unsafe { self.callee.as_ref() }, |barrier| Some(&barrier.original))?;
        let frame = NativeFrame { pointer: record.caller, return_address: record.return_address };
        self.callee = frame.pointer;
        (!frame.pointer.is_null()).then_some(frame)
    }
}

impl NativeFrame {
    /// Its frame pointer.
    pub fn address(&self) -> usize {
        self.pointer as usize
    }

    /// Where in its code it will go on.
    pub fn return_address(&self) -> usize {
        self.return_address
    }

    fn slot<'h>(&self, offset: i32) -> *mut Value<'h> {
        self.pointer.wrapping_byte_offset(offset as isize).cast()
    }
}

impl<'h, T> FrameMaps<'h, T> {
    pub(crate) fn new() -> Self {
        let (maps, stubs, barriers, fresh, walk, brand) = Default::default();
        Self { maps, stubs, barriers, fresh, walk, brand }
    }

    /// Records where, from its frame pointer, the frame that waits at `return_address` keeps its values.
    ///
    /// # Safety
    /// While the call is under way, those places must hold all the values that the frame needs.
    pub unsafe fn insert(&mut self, return_address: usize, offsets: Box<[i32]>, info: T) {
        self.maps.insert(return_address, (offsets, info));
    }

    pub(crate) fn clear(&mut self) {
        self.maps.clear();
    }

    /// The values of a frame, if it has a map.
    pub fn read(&self, frame: &NativeFrame) -> Option<(impl Iterator<Item = Value<'h>>, &T)> {
        let (offsets, info) = self.maps.get(&frame.return_address)?;
        // SAFETY: the map says that the live frame has a value there.
        Some((offsets.iter().map(|&offset| unsafe { frame.slot(offset).read() }), info))
    }
}

impl<T> FrameMaps<'static, T> {
    /// # Safety
    /// The frames must stay as they are until the fresh ones have been traced.
    pub(crate) unsafe fn begin(&mut self, context: &Context) {
        self.fresh = NativeFrames { callee: context.frame.get() as *mut Record };
        let mut frames = self.fresh.clone();
        frames.fresh().for_each(drop);
        self.walk = Some(Walk { frames, walked: 0, places: Vec::new(), kept_barriers: None });
    }

    /// Traces a step's worth of the settled frames, and says whether that was all.
    pub(crate) fn trace_settled(&mut self, tracer: &mut Tracer) -> bool {
        let Some(walk) = &mut self.walk else { return true };
        let mut trace_frame = frame_tracer(&self.maps, self.stubs.clone());
        for _ in 0..tracer.step {
            let Some(frame) = walk.next(tracer.is_major) else {
                drop(trace_frame);
                self.leave_barriers();
                return true;
            };
            trace_frame(frame, tracer);
        }
        false
    }

    fn leave_barriers(&mut self) {
        let Some(Walk { places, kept_barriers, .. }) = self.walk.take() else { return };
        self.barriers.truncate(kept_barriers.unwrap_or(0));
        for place in places.into_iter().rev() {
            // SAFETY: `place` is a live record. Code only ever copies the caller's frame pointer back
            // and forth, until it returns to `pass_barrier`, which restores both words.
            unsafe {
                let barrier = Box::new(Barrier { original: *place, index: self.barriers.len() });
                let caller = &raw mut self.barriers.push_mut(barrier).original;
                *place = Record { caller, return_address: pass_barrier as *const () as usize };
            }
        }
    }

    pub(crate) fn trace_fresh(&mut self, tracer: &mut Tracer) {
        let mut trace_frame = frame_tracer(&self.maps, self.stubs.clone());
        mem::take(&mut self.fresh).fresh().for_each(|frame| trace_frame(frame, tracer));
    }
}

fn frame_tracer<T>(maps: &Maps<T>, stubs: Range<usize>) -> impl FnMut(NativeFrame, &mut Tracer) {
    // Recursion meets the same map again and again.
    let mut last: (usize, &[i32]) = (0, &[]);
    move |frame, tracer| {
        if frame.return_address != last.0 {
            let (address, map) = (frame.return_address, maps.get(&frame.return_address));
            let is_known = map.is_some() || stubs.contains(&address) || is_in_entry(address);
            assert!(is_known, "a frame of machine code has no stack map");
            last = (address, map.map_or(&[], |map| &map.0));
        }
        // SAFETY: the map says that the live frame has a value there.
        last.1.iter().for_each(|&offset| tracer.trace(unsafe { &mut *frame.slot(offset) }));
    }
}

/// How far a collection has got through the settled frames.
struct Walk {
    frames: NativeFrames,
    walked: usize,
    /// Where new barriers are to go.
    places: Vec<*mut Record>,
    /// Once it has met a barrier: that one and those under it.
    kept_barriers: Option<usize>,
}

impl Walk {
    #[inline]
    fn next(&mut self, passes_barriers: bool) -> Option<NativeFrame> {
        if let Some(barrier) = self.frames.barrier() {
            self.kept_barriers.get_or_insert(barrier.index + 1);
            if !passes_barriers {
                return None;
            }
        }
        let (callee, frame) = (self.frames.callee, self.frames.next()?);
        if self.walked.is_multiple_of(BARRIER_SPACING) && self.kept_barriers.is_none() {
            self.places.push(callee);
        }
        self.walked += 1;
        Some(frame)
    }
}

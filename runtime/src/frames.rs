//! Finds the roots in frames of machine code.
//!
//! Frames are chained by their frame pointers, and a return address leads to the stack map of the frame
//! that it returns to. A minor collection must not walk the whole of a deep stack, so it leaves
//! *barriers* (Cheng, Harper and Lee, "Generational Stack Collection and Profile-Driven Pretenuring"):
//! it swaps a frame record for one that returns through a few instructions of glue. The next walk stops
//! at the first barrier that is still there, for the frames under it have not run since.

use crate::collector::Tracer;
use crate::switch::pass_barrier;
use crate::value::Value;
use rustc_hash::FxHashMap;
use std::{iter, mem, ptr};

/// The newest frames are likely to be gone by the next collection, so their objects stay young.
const FRESH_FRAMES: usize = 8;
/// The most frames that a walk goes through again after a barrier is passed.
const BARRIER_SPACING: usize = 512;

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
pub struct FrameMaps<T> {
    maps: Maps<T>,
    #[expect(clippy::vec_box, reason = "the stack points at them")]
    barriers: Vec<Box<Barrier>>,
    /// The frames that a collection has still to trace.
    fresh: NativeFrames,
    walk: Option<Walk>,
}

type Maps<T> = FxHashMap<usize, (Box<[i32]>, T)>;

impl<T> Default for FrameMaps<T> {
    fn default() -> Self {
        Self {
            maps: FxHashMap::default(),
            barriers: Vec::new(),
            fresh: NativeFrames::default(),
            walk: None,
        }
    }
}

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
    /// # Safety
    /// `frame` must be 0 or the pointer of a live frame, in a chain that ends in 0.
    pub unsafe fn under(frame: usize) -> Self {
        Self { callee: frame as *mut Record }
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

    fn slot(&self, offset: i32) -> *mut Value {
        self.pointer.wrapping_byte_offset(offset as isize).cast()
    }
}

impl<T> FrameMaps<T> {
    /// Records where, from its frame pointer, the frame that waits at `return_address` keeps its values.
    ///
    /// # Safety
    /// While the call is under way, those places must hold all the values that the frame needs.
    pub unsafe fn insert(&mut self, return_address: usize, offsets: Box<[i32]>, info: T) {
        self.maps.insert(return_address, (offsets, info));
    }

    /// Forgets all maps.
    pub fn clear(&mut self) {
        self.maps.clear();
    }

    /// The values of a frame, if it has a map.
    pub fn read(&self, frame: &NativeFrame) -> Option<(impl Iterator<Item = Value>, &T)> {
        let (offsets, info) = self.maps.get(&frame.return_address)?;
        // SAFETY: the map says that the live frame has a value there.
        Some((offsets.iter().map(|&offset| unsafe { frame.slot(offset).read() }), info))
    }

    /// Readies the frames for a collection.
    ///
    /// # Safety
    /// `newest` must be as for [`NativeFrames::under`], and the frames must stay as they are until the
    /// fresh ones have been traced.
    pub unsafe fn begin(&mut self, newest: usize) {
        // SAFETY: the caller vouches for the chain.
        self.fresh = unsafe { NativeFrames::under(newest) };
        let mut frames = self.fresh.clone();
        frames.fresh().for_each(drop);
        self.walk = Some(Walk { frames, walked: 0, places: Vec::new(), kept_barriers: None });
    }

    /// As [`Roots::trace_settled`](crate::Roots::trace_settled).
    pub fn trace_settled(&mut self, tracer: &mut Tracer) -> bool {
        let Some(walk) = &mut self.walk else { return true };
        let mut trace_frame = frame_tracer(&self.maps);
        for _ in 0..tracer.step() {
            match walk.next(tracer.is_major()) {
                Some(frame) => trace_frame(frame, tracer),
                None => {
                    drop(trace_frame);
                    self.leave_barriers();
                    return true;
                }
            }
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
                self.barriers
                    .push(Box::new(Barrier { original: *place, index: self.barriers.len() }));
                let caller = self
                    .barriers
                    .last_mut()
                    .map_or(ptr::null_mut(), |barrier| &raw mut barrier.original);
                *place = Record { caller, return_address: pass_barrier as *const () as usize };
            }
        }
    }

    /// As [`Roots::trace_fresh`](crate::Roots::trace_fresh).
    pub fn trace_fresh(&mut self, tracer: &mut Tracer) {
        let mut trace_frame = frame_tracer(&self.maps);
        mem::take(&mut self.fresh).fresh().for_each(|frame| trace_frame(frame, tracer));
    }
}

fn frame_tracer<T>(maps: &Maps<T>) -> impl FnMut(NativeFrame, &mut Tracer) {
    // Recursion meets the same map again and again.
    let mut last: (usize, &[i32]) = (0, &[]);
    move |frame, tracer| {
        if frame.return_address != last.0 {
            last =
                (frame.return_address, maps.get(&frame.return_address).map_or(&[], |map| &map.0));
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

//! Finds the roots in frames of machine code.
//!
//! Frames are chained by their frame pointers, and a return address leads to the stack map of the frame
//! that it returns to. A minor collection must not walk the whole of a deep stack, so it leaves
//! *barriers* (Cheng, Harper and Lee, "Generational Stack Collection and Profile-Driven Pretenuring"):
//! it swaps a frame record for one that returns through a few instructions of glue. The next walk stops
//! at the first barrier that is still there, for the frames under it have not run since.

use crate::collector::{Age, Tracer};
use crate::switch::pass_barrier;
use crate::value::Value;
use rustc_hash::FxHashMap;
use std::ptr;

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
    maps: FxHashMap<usize, (Box<[i32]>, T)>,
    #[expect(clippy::vec_box, reason = "the stack points at them")]
    barriers: Vec<Box<Barrier>>,
}

impl<T> Default for FrameMaps<T> {
    fn default() -> Self {
        Self { maps: FxHashMap::default(), barriers: Vec::new() }
    }
}

/// A frame that waits for a call to return.
pub struct NativeFrame {
    pointer: *mut Record,
    return_address: usize,
}

/// Walks from a frame's caller towards the oldest frame.
pub struct NativeFrames {
    callee: *mut Record,
}

impl NativeFrames {
    /// # Safety
    /// `frame` must be 0 or the pointer of a live frame, in a chain that ends in 0.
    pub unsafe fn under(frame: usize) -> Self {
        Self { callee: frame as *mut Record }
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

    /// Traces the frames of one age.
    ///
    /// # Safety
    /// `newest` must be as for [`NativeFrames::under`].
    pub unsafe fn trace(&mut self, newest: usize, tracer: &mut Tracer) {
        // SAFETY: the caller vouches for the chain.
        let mut frames = unsafe { NativeFrames::under(newest) };
        // Recursion meets the same map again and again.
        let mut last: (usize, &[i32]) = (0, &[]);
        let maps = &self.maps;
        let mut trace_frame = |frame: NativeFrame, tracer: &mut Tracer| {
            if frame.return_address != last.0 {
                last = (
                    frame.return_address,
                    maps.get(&frame.return_address).map_or(&[], |map| &map.0),
                );
            }
            // SAFETY: the map says that the live frame has a value there.
            last.1.iter().for_each(|&offset| tracer.trace(unsafe { &mut *frame.slot(offset) }));
        };

        for _ in 0..FRESH_FRAMES {
            if frames.barrier().is_some() {
                break;
            }
            match frames.next() {
                Some(frame) if tracer.age() == Age::Fresh => trace_frame(frame, tracer),
                _ => {}
            }
        }
        if tracer.age() == Age::Fresh {
            return;
        }
        let mut places = Vec::new();
        for walked in 0.. {
            if frames.barrier().is_some() {
                break;
            }
            let callee = frames.callee;
            let Some(frame) = frames.next() else { break };
            places.extend((walked % BARRIER_SPACING == 0).then_some(callee));
            trace_frame(frame, tracer);
        }
        self.barriers.truncate(frames.barrier().map_or(0, |barrier| barrier.index + 1));
        if tracer.is_major() {
            frames.for_each(|frame| trace_frame(frame, tracer));
        }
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
}

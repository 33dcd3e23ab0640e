//! The second half of a collection: moves the marked words down, in order.
//!
//! A word's new address is the number of marked words before it, so no second space is needed.

use super::Interpreter;
use super::collect::Marks;
use super::value::{Address, Value, Word};
use std::ops::Range;

/// The words or frames between two looks at the watch.
pub const STEP: usize = 1 << 18;

/// How far the slide has got. Until it is done, nothing may run or touch the heap.
pub struct Slide {
    marks: Marks,
    /// For each block of 64 words, and for the end.
    marked_before: Vec<usize>,
    blocks_done: usize,
    /// Those on the stack.
    values_done: usize,
}

impl Slide {
    pub fn new(marks: Marks) -> Self {
        let count_before = |total: &mut usize, block: &u64| {
            Some(std::mem::replace(total, *total + block.count_ones() as usize))
        };
        let marked_before = marks.words.iter().chain(&[0]).scan(0, count_before).collect();
        Self { marks, marked_before, blocks_done: 0, values_done: 0 }
    }

    fn is_marked(&self, Address(word): Address) -> bool {
        self.marks.words[word / 64] >> (word % 64) & 1 == 1
    }

    #[inline]
    fn relocate(&self, value: &mut Value) {
        if let Word::Object(Address(old)) = value.unpack() {
            let in_block = (self.marks.words[old / 64] & ((1 << (old % 64)) - 1)).count_ones();
            *value = Value::object(Address(self.marked_before[old / 64] + in_block as usize));
        }
    }
}

impl Interpreter {
    /// Says whether the slide is done.
    pub(super) fn slide_further(&mut self, slide: &mut Slide) -> bool {
        // Under test, two steps give a stop its chance.
        let step =
            if self.settings.collect_always { slide.marks.words.len() * 32 + 64 } else { STEP };
        let words = &mut self.heap.words;
        for index in take_step(&mut slide.blocks_done, slide.marks.words.len(), step / 64) {
            let (mut block, mut kept) = (slide.marks.words[index], slide.marked_before[index]);
            while block != 0 {
                words[kept] = words[64 * index + block.trailing_zeros() as usize];
                slide.relocate(&mut words[kept]);
                kept += 1;
                block &= block - 1;
            }
        }
        let values = take_step(&mut slide.values_done, self.stack.values.len(), step);
        self.stack.values[values].iter_mut().for_each(|value| slide.relocate(value));
        if slide.blocks_done < slide.marks.words.len()
            || slide.values_done < self.stack.values.len()
        {
            return false;
        }
        words.truncate(slide.marked_before[slide.blocks_done]);
        self.handles.iter_mut().for_each(|(_, value)| slide.relocate(value));
        self.attachments.retain(|(data, _)| slide.is_marked(data.address()));
        self.attachments.iter_mut().for_each(|(data, _)| slide.relocate(data));
        self.records.sweep(&slide.marks.records, |value| slide.relocate(value));
        true
    }
}

/// The next part of `0..all`.
fn take_step(done: &mut usize, all: usize, step: usize) -> Range<usize> {
    let part = *done..all.min(*done + step);
    *done = part.end;
    part
}

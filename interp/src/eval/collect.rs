//! A mark-and-slide collector: it marks the live words in a bitmap, then [slides](super::slide) them down.

use super::Interpreter;
use super::heap::Heap;
use super::records::{Record, Records};
use super::slide::{STEP, Slide};
use super::stack::Frame;
use super::value::{Address, RecordId, Value, Word};
use cranelift_entity::EntityRef;
use lamjit_core::machine::{FaultKind, Machine};
use lamjit_core::tuning::heap::ATTACHMENT_BYTES;
use lamjit_core::watch::{Stop, Watch};

/// The least that is allocated between two collections, where the limit allows.
const MIN_ROOM: usize = 1 << 20;

impl Interpreter {
    /// The bytes that count against `max_heap` if they are alive.
    #[inline]
    pub(super) fn heap_bytes(&self) -> usize {
        self.heap.bytes() + self.records.bytes() + self.attachments.len() * ATTACHMENT_BYTES
    }

    /// Collects if it is time to. Every value must be on the stack or behind a handle.
    #[inline]
    pub(super) fn collect_if_due(&mut self) -> Result<(), FaultKind> {
        if self.heap_bytes() + self.records.new_module_bytes > self.next_collection {
            self.collect_now()?;
        }
        Ok(())
    }

    #[cold]
    pub(super) fn collect_now(&mut self) -> Result<(), FaultKind> {
        let start = self.controls.watch.now();
        self.statistics = Machine::statistics(self);
        self.survivors = self.heap_bytes();
        let marks = self.mark();
        self.statistics.collecting += self.controls.watch.now() - start;
        self.slide = Some(Slide::new(marks?));
        self.advance_collection()?;
        while self.slide.is_some() {
            self.controls.watch.check()?;
            self.advance_collection()?;
        }
        Ok(())
    }

    /// Does one step of the slide. The last fails if what is alive passes the limit.
    pub(super) fn advance_collection(&mut self) -> Result<(), FaultKind> {
        let Some(mut slide) = self.slide.take() else { return Ok(()) };
        let start = self.controls.watch.now();
        let is_done = self.slide_further(&mut slide);
        self.statistics.collecting += self.controls.watch.now() - start;
        if !is_done {
            self.slide = Some(slide);
            return Ok(());
        }
        self.statistics.collections += 1;
        self.survivors = self.heap_bytes();
        self.settings.gauge.set(self.survivors);
        self.schedule_collection();
        if self.survivors > self.settings.max_heap {
            return Err(FaultKind::HeapLimit);
        }
        // Reserving now makes a lack of memory a fault. In the middle of a step it would be an abort.
        let words = &mut self.heap.words;
        let wanted = (self.next_collection + MIN_ROOM) / size_of::<Value>();
        if words.capacity() > 4 * wanted {
            words.shrink_to(wanted);
        }
        if words.try_reserve_exact(wanted.saturating_sub(words.len())).is_err() {
            self.next_collection = 0;
            return Err(FaultKind::OutOfMemory);
        }
        Ok(())
    }

    /// Allows as much allocation as the last collection had work, which keeps the total cost linear.
    pub(super) fn schedule_collection(&mut self) {
        let tables = size_of::<Value>() * (self.records.capacity() + self.handles.capacity());
        let work = self.survivors + self.stack.bytes() + tables;
        let room = if self.settings.collect_always { 0 } else { work.max(MIN_ROOM) };
        let ceiling = self.settings.max_heap.saturating_add(self.settings.max_heap / 4);
        self.next_collection = (self.survivors + room).min(ceiling);
    }

    fn mark(&mut self) -> Result<Marks, Stop> {
        for first in (0..self.stack.frames.len()).step_by(STEP) {
            if first > 0 {
                self.controls.watch.check()?;
            }
            let frames = first..self.stack.frames.len().min(first + STEP);
            self.stack.forget_dead_variables(frames, &self.records);
        }
        let mut marker = Marker {
            marks: Marks {
                words: vec![0; self.heap.words.len().div_ceil(64)],
                records: vec![false; self.records.capacity()],
            },
            pending: Vec::new(),
            visited: 0,
            watch: &self.controls.watch,
        };
        let permanent = Records::PERMANENT.map(|(id, _)| id).into_iter();
        permanent.chain(self.records.nameable_instances()).for_each(|id| marker.note_record(id));
        marker.note_frames(&self.stack.frames);
        let handles = self.handles.iter_mut().map(|(_, value)| value);
        for root in self.stack.values.iter_mut().chain(handles) {
            *root = marker.note(*root, &self.heap);
            marker.drain(&mut self.heap, &mut self.records)?;
        }
        marker.drain(&mut self.heap, &mut self.records)?;
        Ok(marker.marks)
    }
}

pub struct Marks {
    /// A bit for each word of the heap.
    pub words: Vec<u64>,
    pub records: Vec<bool>,
}

struct Marker<'a> {
    marks: Marks,
    /// Live objects and records whose content is yet to be noted.
    pending: Vec<Value>,
    visited: usize,
    /// Marking changes no meaning, so it can be given up at any point.
    watch: &'a Watch,
}

impl Marker<'_> {
    /// Notes that `value` is alive, and gives what to store in its place to bypass indirections.
    #[inline]
    fn note(&mut self, value: Value, heap: &Heap) -> Value {
        let value = heap.resolve(value);
        match value.unpack() {
            Word::Small(_) => {}
            Word::Object(_) => self.pending.push(value),
            Word::Record(record) => self.note_record(record),
        }
        value
    }

    #[inline]
    fn note_record(&mut self, record: RecordId) {
        if !std::mem::replace(&mut self.marks.records[record.index()], true) {
            self.pending.push(Value::record(record));
        }
    }

    fn note_frames(&mut self, frames: &[Frame]) {
        let sites = frames.iter().filter_map(|frame| frame.task.site());
        sites.for_each(|site| self.note_record(site.code));
    }

    fn drain(&mut self, heap: &mut Heap, records: &mut Records) -> Result<(), Stop> {
        while let Some(value) = self.pending.pop() {
            self.visited += 1;
            self.watch.check_every(1 << 16, self.visited)?;
            match value.unpack() {
                Word::Object(address) => self.scan_object(address, heap),
                Word::Record(record) => self.scan_record(records.get_mut(record), heap),
                Word::Small(_) => {}
            }
        }
        Ok(())
    }

    fn scan_object(&mut self, address: Address, heap: &mut Heap) {
        if self.marks.words[address.0 / 64] >> (address.0 % 64) & 1 == 1 {
            return;
        }
        let header = heap.header(address);
        if header.tag.has_record() {
            self.note_record(header.record());
        }
        // The header passes for an integer. The last field goes first so that it is scanned last:
        // `pending` then stays short along a list.
        for word in (address.0..=address.0 + header.length).rev() {
            self.marks.words[word / 64] |= 1 << (word % 64);
            heap.words[word] = self.note(heap.words[word], heap);
        }
    }

    fn scan_record(&mut self, record: &mut Record, heap: &Heap) {
        for value in record.values_mut() {
            *value = self.note(*value, heap);
        }
        match record {
            Record::Code(code) => {
                self.note_record(code.instance);
                let named = code.instructions.iter().filter_map(|instruction| instruction.record());
                named.for_each(|record| self.note_record(record));
            }
            Record::Paused(stack) => self.note_frames(&stack.frames),
            _ => {}
        }
    }
}

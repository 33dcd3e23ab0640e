//! The machine's record of each shape, and the making of layouts.

use super::{Frame, HOME, Linker, PackageId, Result, Routine, Store};
use cranelift_entity::EntityRef;
use lamjit_core::Constructor;
use lamjit_core::abi::{ConstantId, ShapeId, Tag};
use lamjit_runtime::{Descriptor, Heap, Value};
use lamjit_specialiser::catalogue::FactId;
use lamjit_specialiser::program::{CodeId, Layout, LayoutKind, Site};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

/// A plain layout, or a refinement of one.
#[derive(Clone)]
pub struct Shape {
    pub layout: Layout,
    pub kind: ShapeKind,
    pub(super) package: PackageId,
    /// For a refinement, what it says.
    pub fact: Option<FactId>,
    /// The one object, if there is no field that could tell two apart.
    pub singleton: Option<ConstantId>,
    /// Grows with each call that finds no machine code.
    pub hotness: Cell<u32>,
    /// A bit for each entry point that has been sent to the compiler.
    pub ordered: Cell<u16>,
}

#[derive(Clone)]
pub enum ShapeKind {
    /// A closure or a thunk.
    Code(Rc<Routine>),
    Data(Constructor),
    /// A thunk that holds a frame which a fault cut short: what it waited for, and then its values.
    Frozen(Frame),
    /// A thunk that ran out of memory. Its field says of which.
    Failed,
    /// One of the runtime's own.
    BuiltIn,
}

impl Shape {
    #[inline]
    pub fn code(&self) -> Option<&Routine> {
        match &self.kind {
            ShapeKind::Code(code) => Some(code),
            _ => None,
        }
    }

    /// The source name of a function's next parameter.
    pub fn parameter_name(&self) -> Arc<str> {
        let name = |code: &Routine| code.function.params[self.layout.supplied() as usize].clone();
        self.code().and_then(name).unwrap_or_else(|| "x".into())
    }
}

impl Store {
    #[inline]
    pub fn shape(&self, id: ShapeId) -> &Shape {
        self.shapes[id.index()].as_ref().expect("every shape has a record")
    }

    #[inline]
    pub fn shape_of<'h>(&self, heap: &Heap<'h>, value: Value<'h>) -> &Shape {
        self.shape(heap.arena.describe(value).shape)
    }

    /// The shape of a layout that has been made.
    pub fn existing(&self, layout: Layout) -> ShapeId {
        match layout.kind {
            LayoutKind::Code(code, supplied) => {
                self.code(code).layouts[supplied as usize].get().expect("it has been made")
            }
            LayoutKind::Other(shape) => shape,
        }
    }

    /// The one object of a layout without fields.
    pub(super) fn singleton(&self, layout: ShapeId) -> ConstantId {
        self.shape(layout).singleton.expect("it has no fields")
    }

    pub(super) fn record_shape(&mut self, id: ShapeId, shape: Shape) {
        self.shapes.resize(self.shapes.len().max(id.index() + 1), None);
        self.shapes[id.index()] = Some(Shape { hotness: 0.into(), ordered: 0.into(), ..shape });
    }
}

impl Linker<'_, '_> {
    /// Gives a record to a layout that the runtime has made.
    pub(super) fn adopt(
        &mut self,
        id: ShapeId,
        package: PackageId,
        kind: ShapeKind,
        layout: Option<Layout>,
    ) -> Result<ShapeId> {
        let Descriptor { tag, fields, .. } = *self.heap.arena.descriptor(id);
        let layout = layout.unwrap_or(Layout { tag, ..Layout::data(id, fields) });
        let has_singleton = layout.is_singleton() && !matches!(kind, ShapeKind::BuiltIn);
        let singleton = has_singleton.then(|| self.object(package, id, &[])).transpose()?;
        let (fact, hotness, ordered) = Default::default();
        self.record_shape(id, Shape { layout, kind, package, fact, singleton, hotness, ordered });
        self.packages[package].layouts.push(id);
        Ok(id)
    }

    /// The layout of the closures of `code` that have had `supplied` arguments.
    pub fn layout(&mut self, code: CodeId, supplied: u32) -> Result<ShapeId> {
        let routine = self.routines[code.index()].clone();
        if let Some(known) = routine.layouts[supplied as usize].get() {
            return Ok(known);
        }
        let layout = Layout::of_code(&routine, supplied);
        let id = self.heap.arena.new_layout(layout.tag, layout.fields)?;
        self.adopt(id, routine.package, ShapeKind::Code(routine.clone()), Some(layout))?;
        routine.layouts[supplied as usize].set(Some(id));
        if layout.tag == Tag::Thunk && layout.fields > 0 {
            let (probe, shape) = (self.heap.arena.new_refinement(id)?, self.shape(id).clone());
            self.record_shape(probe, shape);
            self.packages[routine.package].layouts.push(probe);
            routine.probe.set(Some(probe));
        }
        Ok(id)
    }

    pub fn constructor(&mut self, constructor: &Constructor) -> Result<ShapeId> {
        if let Some(&known) = self.constructors.get(constructor) {
            return Ok(known);
        }
        let package = match constructor {
            Constructor::Declared(_) => self.add_temporary(),
            _ => HOME,
        };
        let id = self.heap.arena.new_layout(Tag::Data, constructor.arity() as u32)?;
        self.adopt(id, package, ShapeKind::Data(constructor.clone()), None)?;
        self.constructors.insert(constructor.clone(), id);
        Ok(id)
    }

    /// The layout of thunks that hold such a frame, of this many values.
    pub fn frozen_layout(&mut self, frame: Frame, values: usize) -> Result<ShapeId> {
        let (package, frame) = match frame {
            Frame::Body(code, ..) | Frame::Forcing(Site(code, _)) => {
                (self.code(code).package, frame)
            }
            Frame::Apply(_) => (HOME, Frame::Apply(CodeId::IDENTITY)),
            _ => (HOME, frame),
        };
        if let Some(&known) = self.frozen_layouts.get(&(frame, values)) {
            return Ok(known);
        }
        let id = self.heap.arena.new_layout(Tag::Thunk, 1 + values as u32)?;
        self.adopt(id, package, ShapeKind::Frozen(frame), None)?;
        self.frozen_layouts.insert((frame, values), id);
        Ok(id)
    }
}

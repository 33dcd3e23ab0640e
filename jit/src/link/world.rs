//! The machine as the specialiser sees it, and names for people.

use super::{Shape, ShapeKind, Store};
use cranelift_entity::EntityRef;
use lamjit_core::abi::{ConstantId, ShapeId, Tag};
use lamjit_core::machine::Kind;
use lamjit_core::tuning::specialiser::{CONSTANT_DEPTH, FACT_FIELDS};
use lamjit_runtime::{Heap, Value};
use lamjit_specialiser::catalogue::{Constant, Draft, FactId, VersionId};
use lamjit_specialiser::program::{Code, CodeId, Layout, LayoutKind, Symbolic};
use lamjit_specialiser::world::{Environment, World};

/// Reads the store and the heap.
#[derive(Clone, Copy)]
pub struct View<'a, 'h>(pub &'a Store, pub &'a Heap<'h>);

impl<'a, 'h> View<'a, 'h> {
    #[inline]
    pub fn shape(self, value: Value<'h>) -> &'a Shape {
        self.0.shape_of(self.1, value)
    }

    pub fn symbolic(self, value: Value<'h>) -> Option<Symbolic> {
        self.shape(value).code()?.symbolic()
    }

    /// What an error calls an evaluated value.
    pub fn kind(self, value: Value<'h>) -> Kind {
        match self.1.arena.describe(value).shape {
            ShapeId::INTEGER | ShapeId::BIG => Kind::Integer,
            ShapeId::TEXT | ShapeId::JOINED => Kind::Text,
            ShapeId::CELL => Kind::Cell,
            _ if value.is(Tag::Closure) => Kind::Function,
            _ => Kind::Data,
        }
    }

    #[inline(always)]
    pub fn boolean(self, truth: bool) -> Value<'h> {
        self.1.arena.constant(self.0.built_ins().booleans[usize::from(truth)])
    }

    /// What holds of a value, down to `depth`, from at most `effort` fields.
    pub fn fact_of(
        &self,
        value: Value<'h>,
        depth: u32,
        effort: &mut u32,
        draft: &mut Draft,
    ) -> Option<FactId> {
        let Self(store, heap) = *self;
        let shape = store.shape_of(heap, value);
        let code = shape.code().filter(|_| value.is(Tag::Closure))?;
        let object =
            heap.arena.as_constant(value).and_then(|id| store.speculations.object_ids.get(&id));
        if let Some(&object) = object {
            return Some(draft.object(object).fact);
        }
        let known = shape.fact.unwrap_or_else(|| draft.plain(shape.layout));
        if depth <= 1
            || *effort < shape.layout.fields
            || code.symbolic().is_some()
            || draft.fact(known).is_complete
        {
            return Some(known);
        }
        *effort -= shape.layout.fields;
        let fields = heap.arena.fields(value).iter();
        let fields = fields.map(|field| self.fact_of(field, depth - 1, effort, draft)).collect();
        Some(draft.add_fact(shape.layout, fields))
    }

    /// `None` for a value on the heap.
    fn as_constant(&self, value: Value<'h>, draft: &mut Draft) -> Option<Constant> {
        if let Some(integer) = value.as_integer() {
            return Some(Constant::Integer(integer));
        }
        let (id, shape) = (self.1.arena.as_constant(value)?, self.0.shape_of(self.1, value));
        match self.0.speculations.object_ids.get(&id) {
            Some(&object) => Some(Constant::Object(object)),
            None if shape.singleton == Some(id) => {
                let fact = draft.plain(shape.layout);
                draft.constant_for(fact)
            }
            None => Some(Constant::Linked(id)),
        }
    }
}

impl World for View<'_, '_> {
    fn environment(&self) -> Environment {
        let Self(store, heap) = *self;
        let layout = |id| store.shape_of(heap, heap.arena.constant(id)).layout;
        Environment {
            is_lazy: store.is_lazy,
            has_host_functions: store.has_host_functions,
            booleans: store.built_ins().booleans.map(layout),
            unit: layout(store.built_ins().unit),
        }
    }

    fn code(&self, id: CodeId) -> &Code {
        self.0.code(id)
    }

    fn shape(&self, id: ShapeId) -> (Layout, Option<FactId>) {
        (self.0.shape(id).layout, self.0.shape(id).fact)
    }

    fn constant(&self, id: ConstantId, draft: &mut Draft) -> Constant {
        self.as_constant(self.1.arena.constant(id).resolved(), draft)
            .unwrap_or(Constant::Linked(id))
    }

    fn layout(&self, id: ConstantId) -> Option<Layout> {
        Some(self.0.shape_of(self.1, self.1.arena.constant(id)).layout)
            .filter(|layout| layout.tag != Tag::Thunk)
    }

    fn fields(&self, id: ConstantId, draft: &mut Draft) -> Vec<Constant> {
        let fields = self.1.arena.fields(self.1.arena.constant(id)).iter();
        fields
            .map(|field| self.as_constant(field, draft).expect("a constant holds constants"))
            .collect()
    }

    fn is_evaluated(&self, id: ConstantId) -> bool {
        self.1.arena.describe(self.1.arena.constant(id)).shape == ShapeId::EVALUATED
    }

    fn observe(&self, id: ConstantId, draft: &mut Draft) -> Option<FactId> {
        let value = self.1.arena.constant(id).resolved();
        self.fact_of(value, CONSTANT_DEPTH, &mut { FACT_FIELDS }, draft)
    }

    fn name(&self, layout: Layout) -> String {
        match layout.kind {
            LayoutKind::Code(code, supplied) => {
                let place = self.0.position(code).map(|(line, column)| format!("@{line}:{column}"));
                let name = self.0.code(code).function.name.as_deref().unwrap_or("item");
                format!("{name}{}{}", place.unwrap_or_default(), "'".repeat(supplied as usize))
            }
            LayoutKind::Other(ShapeId::CELL) => "cell".into(),
            LayoutKind::Other(ShapeId::TEXT) => "text".into(),
            LayoutKind::Other(shape) => match &self.0.shape(shape).kind {
                ShapeKind::Data(constructor) => constructor.to_string(),
                _ => "big integer".into(),
            },
        }
    }
}

impl Store {
    fn position(&self, code: CodeId) -> Option<(usize, usize)> {
        let location = self.module(code)?.location(self.code(code).function.at?);
        Some(location.source.line_column(location.span.start))
    }

    /// A version's function and position, the arguments that it takes, and its number if it is special.
    pub fn title(&self, id: VersionId) -> String {
        let version = self.version(id);
        let layout = self.catalogue().fact(version.callee).layout;
        let code = layout.code().expect("only code has versions");
        let mut title = self.code(code).function.name.as_deref().unwrap_or("item").to_owned();
        title += if layout.tag == Tag::Thunk { " (thunk)" } else { "" };
        if let Some((module, (line, column))) = self.module(code).zip(self.position(code)) {
            title += &format!(" {}:{line}:{column}", module.source.name);
        }
        title += &format!(" ({}+{} arguments)", layout.supplied(), version.arguments.len());
        if !self.catalogue().draft().is_generic(version) {
            title += &format!(" version {}", id.index());
        }
        title
    }
}

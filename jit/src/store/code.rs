//! Functions, as the machine holds them.

use super::{Package, Shape, Site};
use crate::pinned::Ref;
use lamjit_ir::closure::{Body, Function, FunctionId, LinkId, Pc, Slot};
use lamjit_runtime::Value;
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};

/// The cold tier goes through about so many operands, slots or limbs in the time of a slow call.
pub const WORDS_PER_CALL: usize = 256;

/// A function or a thunk. Its body is lowered and linked at its first call.
pub struct Code {
    pub package: Ref<Package>,
    /// `None` for one that the machine wrote itself.
    pub id: Option<FunctionId>,
    pub function: Function,
    pub role: Role,
    pub linked: OnceCell<Linked>,
    /// The layout of its closures, once there is one.
    pub layout: Cell<Option<Ref<Shape>>>,
    /// The layouts of its partial applications, by the number of arguments given.
    pub partial_layouts: RefCell<FxHashMap<u32, Ref<Shape>>>,
    /// The profile of applying its results, for when the call's own site is not known.
    pub results: Site,
    /// How many versions of it are made for particular closures or arguments.
    pub versions: Cell<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Code of the program.
    Program,
    /// One operation that only the cold tier can do, wrapped so that machine code can call it.
    Operation,
    /// A symbolic value. These are closures that build a larger one when they are applied.
    Symbolic(Symbolic),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbolic {
    /// Captures its number.
    Variable,
    /// Captures the number of its name.
    Free,
    /// Captures a head and an argument.
    Application,
    /// Captures two operands and the number of an operator.
    Operation,
}

/// A body whose links are resolved.
pub struct Linked {
    pub code: Ref<Code>,
    pub body: Body,
    /// Values, and layouts as opaque references.
    pub links: Box<[Value]>,
    pub sites: Box<[Site]>,
    pub is_leaf: bool,
    pub only_hands_on: bool,
    /// It calls a host function. Its slot 0 holds the site of its own call, to blame faults on.
    pub is_host: bool,
    pub first_param: Slot,
    /// The fuel that one call costs.
    pub fuel: i64,
    /// How many ordinary calls one call of it may take as long as.
    pub weight: i32,
    live: RefCell<FxHashMap<Pc, Box<[Slot]>>>,
    may_call: OnceCell<Box<[bool]>>,
    /// The closures that wrap its operations for machine code.
    pub wrapped: RefCell<FxHashMap<Pc, Value>>,
}

impl Linked {
    pub fn new(code: Ref<Code>, body: Body, links: Box<[Value]>) -> Self {
        let limbs: usize =
            links.iter().filter_map(Value::as_big).map(|(_, limbs)| limbs.len()).sum();
        Self {
            code,
            links,
            sites: body.sites.iter().map(|&at| Site::new(code.package, at)).collect(),
            is_leaf: body.is_leaf(),
            is_host: code.package.host.is_some(),
            only_hands_on: body.only_hands_on(&code.function),
            first_param: code.function.first_param(),
            fuel: i64::from(code.role == Role::Program && code.function.arity() > 0),
            weight: 1
                + ((body.slots as usize + body.ops.len() + body.operands.len() + limbs)
                    / WORDS_PER_CALL) as i32,
            live: RefCell::default(),
            may_call: OnceCell::new(),
            wrapped: RefCell::default(),
            body,
        }
    }

    /// Whether crossing from the cold tier to machine code would cost more than running it.
    #[inline]
    pub fn is_brief(&self) -> bool {
        self.is_leaf || self.only_hands_on
    }

    /// A slot after the body's own, for a value that a frame waits for but does not need.
    #[inline]
    pub fn spare_slot(&self) -> Slot {
        self.body.slots
    }

    #[inline]
    pub fn frame_size(&self) -> usize {
        self.body.slots as usize + 1
    }

    #[inline]
    pub fn layout(&self, link: LinkId) -> Ref<Shape> {
        // SAFETY: the linker puts a shape in every link that an operation uses as a layout.
        unsafe { Ref::from_address(self.links[link as usize].bits() as usize) }
    }

    /// Visits the slots that a frame needs in order to go on at `pc`, once `awaited` is filled.
    pub fn for_each_live(&self, pc: Pc, awaited: Slot, visit: impl FnMut(usize)) {
        let mut cache = self.live.borrow_mut();
        // A huge body would otherwise fill the cache with huge sets.
        if cache.len() * self.frame_size() > 1 << 22 {
            cache.clear();
        }
        let live = cache.entry(pc).or_insert_with(|| self.body.live_at(pc));
        live.iter().filter(|&&slot| slot != awaited).map(|&slot| slot as usize).for_each(visit);
    }

    /// Whether it would help to know which function is in this slot.
    pub fn may_call(&self, slot: Slot) -> bool {
        self.may_call.get_or_init(|| self.body.may_call(&self.code.function))[slot as usize]
    }
}

impl Code {
    /// Its name and position, for people.
    pub fn title(&self) -> String {
        let name = self.function.name.as_deref().unwrap_or("item");
        let kind = if self.function.arity() == 0 { " (thunk)" } else { "" };
        let Some(location) = self.package.location(self.function.at) else {
            return format!("{name}{kind}");
        };
        let before = location.source.text.get(..location.span.start as usize).unwrap_or_default();
        let line = before.rsplit('\n').next().unwrap_or_default();
        format!(
            "{name}{kind} {}:{}:{}",
            location.source.name,
            before.matches('\n').count() + 1,
            line.chars().count() + 1
        )
    }
}

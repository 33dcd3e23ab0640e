//! What compiled code and the runtime agree on. `runtime/src/value.rs` lays values out to match.

/// The size of a value, in bytes.
pub const WORD: usize = 8;
/// The low bits of a value that hold its tag. A small integer has all the others.
pub const TAG_BITS: u32 = 3;
/// The low bits of a pointer to data, which hold its tag and name its layout. The others are the address.
pub const DATA_TAG_BITS: u32 = 16;
/// The entry points of a closure: one for each number of arguments below this. A thunk has entry 0.
pub const ENTRIES: usize = 16;
/// The most values that machine code can hand to the baseline interpreter.
pub const MAX_ARGUMENTS: usize = 256;
/// The bytes that machine code may allocate after one check of the heap limit.
pub const NURSERY_SLACK: usize = 4096;

/// The kinds of pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Tag {
    /// It can be applied.
    Closure = 1,
    /// It must be forced.
    Thunk = 2,
    /// Anything else.
    Data = 4,
}

crate::ids! {
    /// A hidden class: a layout, or a refinement of one that also says what its fields hold.
    ShapeId "shape";
    /// A value that never moves, so that code may embed it.
    ConstantId "constant";
}

impl ShapeId {
    /// Stands for the shape of a small integer, which is no object.
    pub const INTEGER: Self = Self(0);
    /// A big integer.
    pub const BIG: Self = Self(1);
    /// Text in one piece.
    pub const TEXT: Self = Self(2);
    /// A thunk under evaluation. It has no fields, so it keeps nothing alive.
    pub const BLACK_HOLE: Self = Self(3);
    /// A thunk whose field is its result.
    pub const EVALUATED: Self = Self(4);
    /// A thunk that stands for the other thunk in its field.
    pub const ALIAS: Self = Self(5);
    /// Text whose fields are two texts, and their bytes together.
    pub const JOINED: Self = Self(6);
    /// A mutable cell.
    pub const CELL: Self = Self(7);

    /// Whether it is one of the above.
    pub fn is_built_in(self) -> bool {
        self.0 <= Self::CELL.0
    }
}

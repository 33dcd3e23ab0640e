//! How a value, and the header of a heap object, fit in one word.

use strum::VariantArray;

lamjit_core::ids! {
    /// An entry in [`Records`](super::records::Records).
    RecordId "record";
}

impl RecordId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const UNIT: Self = Self(2);
}

/// The position of an object's header in the heap. A collection changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address(pub usize);

/// A [`Word`], packed: two bits say which variant, and the rest is its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(i64);

/// A [`Value`], unpacked.
#[derive(Clone, Copy)]
pub enum Word {
    /// An integer of at most 62 bits. No such integer is ever kept in a record.
    Small(i64),
    Object(Address),
    Record(RecordId),
}

impl Value {
    pub const FALSE: Self = Self::record(RecordId::FALSE);
    pub const TRUE: Self = Self::record(RecordId::TRUE);
    pub const UNIT: Self = Self::record(RecordId::UNIT);
    /// Fills a place that nothing will read.
    pub const BLANK: Self = Self::small(0);

    /// An integer that is known to fit.
    pub const fn small(integer: i64) -> Self {
        Self(integer << 2)
    }

    pub fn try_small(integer: i64) -> Option<Self> {
        integer.checked_mul(4).map(Self)
    }

    pub const fn object(address: Address) -> Self {
        Self((address.0 as i64) << 2 | 1)
    }

    pub const fn record(record: RecordId) -> Self {
        Self((record.0 as i64) << 2 | 2)
    }

    pub const fn boolean(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    #[inline(always)]
    pub fn unpack(self) -> Word {
        let content = self.0 >> 2;
        match self.0 & 3 {
            0 => Word::Small(content),
            1 => Word::Object(Address(content as usize)),
            _ => Word::Record(RecordId(content as u32)),
        }
    }

    /// The address of a value that is known to be an object.
    #[inline]
    pub fn address(self) -> Address {
        let Word::Object(address) = self.unpack() else { unreachable!("not an object") };
        address
    }

    #[inline]
    pub fn as_record(self) -> Option<RecordId> {
        if let Word::Record(record) = self.unpack() { Some(record) } else { None }
    }
}

/// What a heap object is, which gives a meaning to its [`Header::info`] and to its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Tag {
    /// Info: the code. Fields: the captured values.
    Closure,
    /// A function that lacks arguments. Info: how many it has. Fields: the closure or host function,
    /// the function that was applied, and the latest arguments, last first.
    Partial,
    /// Info: the constructor. Data without fields is the constructor's record alone.
    Data,
    /// Text. Fields: two texts, and their bytes together.
    Joined,
    /// Field: the content.
    Cell,
    /// A symbolic variable. Info: its number.
    Variable,
    /// Fields: a symbolic value and its argument.
    Application,
    /// Info: the operator. Fields: the operands.
    Operation,
    /// Info: the code. Fields: the captured values, or one blank to make room for the result.
    Thunk,
    /// A global not yet evaluated. Info: its module. Fields: its number or, once compiled, its code; and a
    /// paused thunk if a fault has cut it short.
    Definition,
    /// A thunk that a fault cut short. Info: the stack to go on with. Field: room for the result.
    Paused,
    /// A thunk whose content is gone: on the stack while it is busy, else given up at a limit.
    /// Info: which limit that was. Field: room for the result.
    Emptied,
    /// What was a thunk. Field: its value, or another thunk that has the same value.
    Indirection,
}

impl Tag {
    /// Whether the object must be forced to give a value.
    #[inline]
    pub fn is_delayed(self) -> bool {
        matches!(self, Self::Thunk | Self::Definition | Self::Paused | Self::Emptied)
    }

    /// Whether the info is a [`RecordId`].
    pub fn has_record(self) -> bool {
        matches!(self, Self::Closure | Self::Data | Self::Thunk | Self::Definition | Self::Paused)
    }
}

/// The first word of an object. It is packed as a small integer, so the collector moves it as it is.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub tag: Tag,
    /// Whether the object is under evaluation, so that to force it is a loop.
    pub busy: bool,
    /// The number of fields.
    pub length: usize,
    pub info: u32,
}

impl Header {
    pub const MAX_LENGTH: usize = (1 << 25) - 1;

    #[inline]
    pub fn new(tag: Tag, info: u32, length: usize) -> Self {
        debug_assert!(length <= Self::MAX_LENGTH);
        Self { tag, busy: false, length, info }
    }

    #[inline]
    pub fn record(self) -> RecordId {
        RecordId(self.info)
    }

    #[inline]
    pub fn pack(self) -> Value {
        let low = (self.length as i64) << 7 | i64::from(self.busy) << 6 | (self.tag as i64) << 2;
        Value(i64::from(self.info) << 32 | low)
    }

    #[inline(always)]
    pub fn unpack(Value(word): Value) -> Self {
        Self {
            tag: Tag::VARIANTS[(word >> 2 & 15) as usize],
            busy: word >> 6 & 1 == 1,
            length: (word >> 7) as usize & Self::MAX_LENGTH,
            info: (word >> 32) as u32,
        }
    }
}

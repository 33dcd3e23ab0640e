//! The heap: one vector of words, in which each object is a header and its fields.

use super::value::{Address, Header, Tag, Value, Word};

/// Allocation always succeeds and moves nothing; the machine collects between its steps.
#[derive(Default)]
pub struct Heap {
    pub words: Vec<Value>,
}

impl Heap {
    #[inline]
    pub fn allocate(&mut self, tag: Tag, info: u32, fields: &[Value]) -> Value {
        let address = Address(self.words.len());
        self.words.push(Value::BLANK);
        self.words.extend_from_slice(fields);
        if tag == Tag::Thunk && fields.is_empty() {
            self.words.push(Value::BLANK);
        }
        self.set_header(address, Header::new(tag, info, self.words.len() - address.0 - 1));
        Value::object(address)
    }

    #[inline(always)]
    pub fn header(&self, address: Address) -> Header {
        Header::unpack(self.words[address.0])
    }

    #[inline]
    pub fn set_header(&mut self, address: Address, header: Header) {
        self.words[address.0] = header.pack();
    }

    #[inline(always)]
    pub fn fields(&self, address: Address) -> &[Value] {
        &self.words[address.0 + 1..][..self.header(address).length]
    }

    #[inline]
    pub fn fields_mut(&mut self, address: Address) -> &mut [Value] {
        let length = self.header(address).length;
        &mut self.words[address.0 + 1..][..length]
    }

    /// Makes a thunk into an object of one field. The next collection reclaims the other fields.
    #[inline]
    pub fn overwrite(&mut self, thunk: Address, tag: Tag, info: u32, field: Value) {
        self.set_header(thunk, Header::new(tag, info, 1));
        self.words[thunk.0 + 1] = field;
    }

    /// The address and header of `value`, if it is an object.
    #[inline(always)]
    pub fn object(&self, value: Value) -> Option<(Address, Header)> {
        match value.unpack() {
            Word::Object(address) => Some((address, self.header(address))),
            _ => None,
        }
    }

    /// Follows indirections to their end.
    #[inline]
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some((address, Header { tag: Tag::Indirection, .. })) = self.object(value) {
            value = self.words[address.0 + 1];
        }
        value
    }

    /// Whether a resolved value is yet to be forced.
    #[inline]
    pub fn is_delayed(&self, value: Value) -> bool {
        self.object(value).is_some_and(|(_, header)| header.tag.is_delayed())
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }
}

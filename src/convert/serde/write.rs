//! Serde's data model to values.

use super::Serde;
use crate::convert::Owned;
use crate::{Context, Error, Result, Value};
use lamjit_core::Constructor;
use serde::{Serialize, Serializer, ser};

pub(super) struct Writer<'a, 'b>(pub &'a mut Context<'b>);

/// A value whose parts are still coming.
pub(super) struct Compound<'a, 'b> {
    cx: &'a mut Context<'b>,
    shape: Shape,
    parts: Vec<Value>,
}

enum Shape {
    List,
    Tuple,
    /// Keys and values come in turns.
    Map,
    Declared(&'static str),
}

impl<'a, 'b> Writer<'a, 'b> {
    fn begin(self, shape: Shape) -> Result<Compound<'a, 'b>> {
        Ok(Compound { cx: self.0, shape, parts: Vec::new() })
    }
}

impl Compound<'_, '_> {
    fn push(&mut self, part: &(impl Serialize + ?Sized)) -> Result<()> {
        self.cx.value(Serde(part)).map(|part| self.parts.push(part))
    }

    fn finish(self) -> Result<Value> {
        let Self { cx, shape, parts } = self;
        let Owned(whole) = match (shape, &parts[..]) {
            (Shape::Tuple, [only]) => return Ok(only.clone()),
            (Shape::Tuple, fields) => {
                let handles = cx.gather(fields)?.0;
                Owned(cx.construct(&Constructor::Tuple(fields.len() as u32), &handles)?)
            }
            (Shape::List, items) => cx.plain_list(items.iter())?,
            (Shape::Map, parts) => {
                cx.plain_list(parts.as_chunks().0.iter().map(|[key, value]| (key, value)))?
            }
            (Shape::Declared(name), fields) => cx.declared(name, fields)?,
        };
        Ok(cx.wrap(whole))
    }
}

macro_rules! plain {
    ($($method:ident $type:ty),*) => {$(
        fn $method(self, value: $type) -> Result<Value> {
            self.0.value(value)
        }
    )*};
}

type Name = &'static str;

impl<'a, 'b> Serializer for Writer<'a, 'b> {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = Compound<'a, 'b>;
    type SerializeTuple = Compound<'a, 'b>;
    type SerializeTupleStruct = Compound<'a, 'b>;
    type SerializeTupleVariant = Compound<'a, 'b>;
    type SerializeMap = Compound<'a, 'b>;
    type SerializeStruct = Compound<'a, 'b>;
    type SerializeStructVariant = Compound<'a, 'b>;

    plain!(serialize_bool bool, serialize_str &str, serialize_bytes &[u8]);
    plain!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128);
    plain!(serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128);

    fn serialize_f32(self, number: f32) -> Result<Value> {
        self.serialize_f64(number.into())
    }

    fn serialize_f64(self, _: f64) -> Result<Value> {
        Err(Error::conversion("the language has no floating-point numbers"))
    }

    fn serialize_char(self, character: char) -> Result<Value> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_none(self) -> Result<Value> {
        self.0.value(None::<()>)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, content: &T) -> Result<Value> {
        self.0.value(Some(Serde(content)))
    }

    fn serialize_unit(self) -> Result<Value> {
        self.0.value(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<Value> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: Name, _: u32, name: Name) -> Result<Value> {
        self.begin(Shape::Declared(name))?.finish()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        content: &T,
    ) -> Result<Value> {
        self.0.value(Serde(content))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        name: Name,
        field: &T,
    ) -> Result<Value> {
        self.0.declared(name, (Serde(field),)).map(|data| self.0.wrap(data.0))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::List)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Tuple)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Map)
    }

    fn serialize_tuple_struct(self, name: Name, _: usize) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Declared(name))
    }

    fn serialize_struct(self, name: Name, _: usize) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Declared(name))
    }

    fn serialize_tuple_variant(
        self,
        _: Name,
        _: u32,
        name: Name,
        _: usize,
    ) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Declared(name))
    }

    fn serialize_struct_variant(
        self,
        _: Name,
        _: u32,
        name: Name,
        _: usize,
    ) -> Result<Compound<'a, 'b>> {
        self.begin(Shape::Declared(name))
    }
}

macro_rules! compound {
    ($($trait:ident: $($method:ident($($label:ty)?))+;)*) => {$(
        impl ser::$trait for Compound<'_, '_> {
            type Ok = Value;
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $(_: $label,)? part: &T) -> Result<()> {
                self.push(part)
            })+

            fn end(self) -> Result<Value> {
                self.finish()
            }
        }
    )*};
}

compound! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key() serialize_value();
    SerializeStruct: serialize_field(Name);
    SerializeStructVariant: serialize_field(Name);
}

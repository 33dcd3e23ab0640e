//! Values to serde's data model.

use crate::{BigInt, Context, Data, Error, Kind, Result, Value};
use lamjit_core::Constructor;
use lamjit_core::machine::View;
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};
use std::vec;

pub(super) struct Reader<'a, 'b> {
    pub value: &'a Value,
    pub cx: &'a mut Context<'b>,
}

/// The items of a list, the fields of data, or the keys and values of a map in turns.
struct Parts<'a, 'b> {
    rest: vec::IntoIter<Value>,
    cx: &'a mut Context<'b>,
}

struct Variant<'a, 'b> {
    data: Data,
    cx: &'a mut Context<'b>,
}

/// Goes one level down, within the limits on conversions.
fn descend<T>(
    value: &Value,
    cx: &mut Context<'_>,
    read: impl FnOnce(Reader) -> Result<T>,
) -> Result<T> {
    cx.convert(|cx| read(Reader { value, cx }))
}

fn visit_all<'de, V: Visitor<'de>>(
    parts: Vec<Value>,
    cx: &mut Context<'_>,
    visitor: V,
) -> Result<V::Value> {
    let (count, mut parts) = (parts.len(), Parts { rest: parts.into_iter(), cx });
    let whole = visitor.visit_seq(&mut parts)?;
    match parts.rest.len() {
        0 => Ok(whole),
        left => Err(Error::conversion(format!("expected {} parts, but got {count}", count - left))),
    }
}

impl Reader<'_, '_> {
    fn fields_of_tuple(&mut self, count: usize) -> Result<Vec<Value>> {
        let tuple = self.cx.duplicate(self.value)?;
        if self.cx.force_or_release(tuple)? != View::Data(Constructor::Tuple(count as u32)) {
            return Err(self.cx.mismatch(&format!("a tuple of {count} fields"), tuple));
        }
        self.cx.take_fields(tuple, count)
    }

    fn visit_integer<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let integer: BigInt = self.cx.decode(self.value)?;
        match i128::try_from(&integer) {
            Ok(it) if let Ok(small) = i64::try_from(it) => visitor.visit_i64(small),
            Ok(it) if let Ok(large) = u64::try_from(it) => visitor.visit_u64(large),
            Ok(it) => visitor.visit_i128(it),
            Err(_) => visitor.visit_u128(u128::try_from(&integer)?),
        }
    }
}

type Name = &'static str;

impl<'de> Deserializer<'de> for Reader<'_, '_> {
    type Error = Error;

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string unit unit_struct seq identifier
    }

    fn deserialize_any<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        match self.cx.decode(self.value)? {
            Kind::Integer => self.visit_integer(visitor),
            Kind::Boolean => visitor.visit_bool(self.cx.decode(self.value)?),
            Kind::Text => visitor.visit_string(self.cx.decode(self.value)?),
            Kind::Tuple(0) => visitor.visit_unit(),
            Kind::Tuple(count) => visit_all(self.fields_of_tuple(count)?, self.cx, visitor),
            Kind::List => visit_all(self.cx.decode(self.value)?, self.cx, visitor),
            _ => {
                let value = self.cx.duplicate(self.value)?;
                Err(self.cx.mismatch(&(&visitor as &dyn de::Expected).to_string(), value))
            }
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_byte_buf(visitor)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_byte_buf(self.cx.decode(self.value)?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.cx.decode(self.value)? {
            None => visitor.visit_none(),
            Some(content) => descend(&content, self.cx, |reader| visitor.visit_some(reader)),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: Name, visitor: V) -> Result<V::Value> {
        descend(self.value, self.cx, |reader| visitor.visit_newtype_struct(reader))
    }

    fn deserialize_tuple<V: Visitor<'de>>(mut self, count: usize, visitor: V) -> Result<V::Value> {
        let fields =
            if count == 1 { vec![self.value.clone()] } else { self.fields_of_tuple(count)? };
        visit_all(fields, self.cx, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: Name,
        _: usize,
        visitor: V,
    ) -> Result<V::Value> {
        let Data { constructor, fields } = self.cx.decode(self.value)?;
        if constructor != name {
            return Err(Error::conversion(format!("expected `{name}`, but got `{constructor}`")));
        }
        visit_all(fields, self.cx, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: Name,
        fields: &[Name],
        visitor: V,
    ) -> Result<V::Value> {
        self.deserialize_tuple_struct(name, fields.len(), visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let pairs: Vec<(Value, Value)> = self.cx.decode(self.value)?;
        let parts = Vec::from_iter(pairs.into_iter().flat_map(<[Value; 2]>::from));
        visitor.visit_map(Parts { rest: parts.into_iter(), cx: self.cx })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: Name,
        _: &[Name],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_enum(Variant { data: self.cx.decode(self.value)?, cx: self.cx })
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some(part) = self.rest.next() else { return Ok(None) };
        descend(&part, self.cx, |reader| seed.deserialize(reader)).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

impl<'de> de::MapAccess<'de> for Parts<'_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        self.next_key_seed(seed)?.ok_or_else(|| Error::conversion("the map has ended"))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, '_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self)> {
        let name = IntoDeserializer::<Error>::into_deserializer(self.data.constructor.as_str());
        Ok((seed.deserialize(name)?, self))
    }
}

impl Variant<'_, '_> {
    fn fields<const N: usize>(&self) -> Result<&[Value; N]> {
        let Data { constructor, fields } = &self.data;
        let message =
            || format!("`{constructor}` has {} fields, where {N} were expected", fields.len());
        fields.as_array().ok_or_else(|| Error::conversion(message()))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, '_> {
    type Error = Error;

    fn unit_variant(self) -> Result<()> {
        self.fields::<0>().map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        let [field] = self.fields()?.clone();
        descend(&field, self.cx, |reader| seed.deserialize(reader))
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        visit_all(self.data.fields, self.cx, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &[Name], visitor: V) -> Result<V::Value> {
        self.tuple_variant(fields.len(), visitor)
    }
}

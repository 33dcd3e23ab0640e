//! Text forms, with the names of a program.

mod anf;
mod closure;

use crate::anf::{Constant, ConstructorId, FunctionId};
use crate::program::{Lowered, Program};
use cranelift_entity::EntityRef;
use lamjit_core::literal::quoted;

impl Program {
    /// The text of a piece.
    pub fn anf_text(&self, lowered: &Lowered) -> String {
        format!("{}{}\n", self.function_text(lowered.id), anf::Text(self, &lowered.piece))
    }

    /// The text of a converted function.
    pub fn closure_text(&self, id: FunctionId) -> String {
        let body = self.body(id).map(|body| closure::Text(self, id, body).to_string());
        format!("{}{}\n", self.function_text(id), body.unwrap_or_default())
    }

    fn function_text(&self, id: FunctionId) -> String {
        format!("{}@{}", self.function(id).name.as_deref().unwrap_or("item"), id.index())
    }

    fn constructor_text(&self, id: ConstructorId) -> String {
        self.constructor(id).to_string()
    }

    fn constant_text(&self, constant: Constant) -> String {
        match constant {
            Constant::Integer(integer) => integer.to_string(),
            Constant::BigInteger(id) => self.module.integers[id].to_string(),
            Constant::Text(id) => quoted(&self.module.texts[id]),
            Constant::Nullary(id) => self.constructor_text(id),
            Constant::Global(global) => self.module.global_name(global).to_string(),
            Constant::Function(id) => self.function_text(id),
            Constant::Record(id) => {
                format!("{}[{}]", self.function_text(self.record(id).0), id.index())
            }
            Constant::Free(name) => format!("?{}", self.module.names[name]),
        }
    }
}

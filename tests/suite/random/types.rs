//! The types that keep most generated programs from going wrong. The language itself has none.

use super::generator::Generator;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Bool,
    Text,
    List(Box<Type>),
    Pair(Box<Type>, Box<Type>),
    /// `Leaf`, or `Node` of a tree, an integer and a tree.
    Tree,
    /// `Dot`, `Line` of an integer, `Box` of two, or `Flag` of a boolean.
    Shape,
    Function(Box<Type>, Box<Type>),
    Cell(Box<Type>),
    ChurchBool,
    ChurchNumeral,
    ChurchPair(Box<Type>, Box<Type>),
    /// A list as its own right fold.
    ChurchList(Box<Type>),
    /// `λnil cons. nil ()` or `λnil cons. cons head tail`.
    ScottList(Box<Type>),
    /// A value that is stuck on a variable, on which nothing may branch.
    Symbolic,
}

impl Type {
    pub fn function(parameters: &[Type], result: &Type) -> Self {
        let curry =
            |result, parameter: &Type| Self::Function(parameter.clone().into(), Box::new(result));
        parameters.iter().rev().fold(result.clone(), curry)
    }

    /// Whether a value can double in size or cost when it is built from two copies of another.
    pub fn can_explode(&self) -> bool {
        !matches!(self, Self::Int | Self::Bool | Self::Shape)
    }

    /// The types of the arguments, perhaps none, that turn this into `goal`.
    pub fn arguments_for(&self, goal: &Type) -> Option<Vec<Type>> {
        let mut arguments = Vec::new();
        let mut rest = self;
        while rest != goal {
            let Self::Function(parameter, result) = rest else { return None };
            arguments.push((**parameter).clone());
            rest = result;
        }
        Some(arguments)
    }
}

impl Generator {
    pub fn any_type(&mut self, depth: u32) -> Type {
        let inner = |g: &mut Self| Box::new(g.any_type(depth - 1));
        match self.rng.u32(..if depth == 0 { 12 } else { 24 }) {
            0 => Type::Bool,
            1 => Type::Tree,
            2 => Type::Shape,
            3 => Type::ChurchBool,
            4 => Type::ChurchNumeral,
            5 | 6 if !self.symbols.is_empty() => Type::Symbolic,
            7 => Type::Text,
            12..=16 => Type::Function(inner(self), inner(self)),
            17 => Type::List(inner(self)),
            18 => Type::Pair(inner(self), inner(self)),
            19 => Type::ChurchPair(inner(self), inner(self)),
            20 => Type::ChurchList(inner(self)),
            21 => Type::ScottList(inner(self)),
            22 | 23 if self.effects => Type::Cell(inner(self)),
            _ => Type::Int,
        }
    }

    /// A type that comparisons and patterns can look at in full.
    pub fn data_type(&mut self, depth: u32) -> Type {
        let inner = |g: &mut Self| Box::new(g.data_type(depth - 1));
        match self.rng.u32(..if depth == 0 { 8 } else { 12 }) {
            0 => Type::Bool,
            1 => Type::Tree,
            2 => Type::Shape,
            3 => Type::Text,
            8 | 9 => Type::List(inner(self)),
            10 | 11 => Type::Pair(inner(self), inner(self)),
            _ => Type::Int,
        }
    }

    /// The types of some parameters: mostly few, and at times more than fit in registers.
    pub fn parameter_types(&mut self) -> Vec<Type> {
        let count = if self.one_in(8) { self.rng.usize(5..=19) } else { self.rng.usize(1..=3) };
        (0..count).map(|_| self.any_type(if count > 3 { 1 } else { 2 })).collect()
    }
}

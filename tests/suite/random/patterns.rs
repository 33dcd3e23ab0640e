//! Patterns, and the two places where they stand: `case` and equations.

use super::generator::{Generator, Variable};
use super::types::Type;

impl Generator {
    pub fn case(&mut self, value: &str, ty: &Type, goal: &Type, size: u32) -> String {
        let count = self.rng.u32(2..=4);
        let mut arms = Vec::new();
        for arm in 1..=count {
            let depth = if arm < count || self.faults && self.one_in(6) { 2 } else { 0 };
            let mut bound = Vec::new();
            let pattern = self.pattern(ty, depth, &mut bound);
            let body = self.with(&bound, |g| g.expression(goal, size / count));
            arms.push(format!("{pattern} -> {body}"));
        }
        let value = if *ty == Type::Int { format!("({value} % 5)") } else { value.into() };
        format!("(case {value} of {{ {} }})", arms.join("; "))
    }

    /// The equations of a function, or the one of a constant. As a rule the last matches anything.
    pub fn equations(
        &mut self,
        name: &str,
        types: &[Type],
        result: &Type,
        size: u32,
    ) -> Vec<String> {
        let count = if types.is_empty() { 1 } else { self.pick(&[1, 1, 2, 3]) };
        let mut equations = Vec::new();
        for equation in 1..=count {
            let refutable = equation < count || !types.is_empty() && self.faults && self.one_in(8);
            let mut bound = Vec::new();
            let mut text = name.to_owned();
            for ty in types {
                let depth = if refutable && self.rng.usize(..types.len()) < 2 { 2 } else { 0 };
                text = format!("{text} {}", self.pattern(ty, depth, &mut bound));
            }
            let size = (size / count).max(types.len() as u32);
            equations.push(text + &self.with(&bound, |g| g.right_side(result, refutable, size)));
        }
        equations
    }

    fn right_side(&mut self, result: &Type, may_fall_through: bool, size: u32) -> String {
        if !may_fall_through && !self.one_in(4) {
            return format!(" = {}", self.expression(result, size));
        }
        let guard = self.expression(&Type::Bool, size / 3);
        let guarded = format!(" | {guard} = {}", self.expression(result, size / 3));
        if may_fall_through {
            return guarded;
        }
        format!("{guarded} | otherwise = {}", self.expression(result, size / 3))
    }

    /// A pattern of at most this depth. At depth 0 it is a name, which matches anything.
    fn pattern(&mut self, ty: &Type, depth: u32, bound: &mut Vec<Variable>) -> String {
        let mut part = |g: &mut Self, ty: &Type| match g.rng.u32(..6) {
            0 => "_".into(),
            1 => g.pattern(ty, depth - 1, bound),
            _ => g.pattern(ty, 0, bound),
        };
        match (ty, self.rng.u32(..4)) {
            _ if depth == 0 => {}
            (Type::Int, 0) => return self.integer(),
            (Type::Int, small) => return (small - 1).to_string(),
            (Type::Text, _) => return self.literal(),
            (Type::Bool, _) => return self.pick(&["True", "False"]).into(),
            (Type::List(_), 0) => return "[]".into(),
            (Type::List(item), 1) => return format!("[{}]", part(self, item)),
            (Type::List(item), _) => return format!("({} : {})", part(self, item), part(self, ty)),
            (Type::Pair(a, b), _) => return format!("({}, {})", part(self, a), part(self, b)),
            (Type::Tree, 0) => return "Leaf".into(),
            (Type::Tree, _) => {
                let fields = [ty, &Type::Int, ty].map(|ty| part(self, ty));
                return format!("(Node {})", fields.join(" "));
            }
            (Type::Shape, 0) => return "Dot".into(),
            (Type::Shape, 1) => return format!("(Line {})", part(self, &Type::Int)),
            (Type::Shape, 2) => return format!("(Flag {})", part(self, &Type::Bool)),
            (Type::Shape, _) => {
                return format!("(Box {} {})", part(self, &Type::Int), part(self, &Type::Int));
            }
            _ => {}
        }
        let variable = self.accumulator(ty);
        bound.push(variable.clone());
        variable.name
    }
}

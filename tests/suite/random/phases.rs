//! Code that sees one kind of value until it has been compiled, and then another.

use super::generator::Generator;
use super::types::Type;
use std::mem;

impl Generator {
    /// An integer, from a function whose argument changes in a late turn of the enclosing loop.
    pub fn phase_change(&mut self) -> String {
        let (counter, turn) = self.late_turn();
        let is_late = match self.rng.u32(..4) {
            0 => format!("({counter} == {turn})"),
            1 => format!("(({counter} >= {turn}) && (({counter} % 3) == 0))"),
            // A loop may also count down.
            2 => format!("({counter} < {})", turn / 4),
            _ => format!("({counter} >= {turn})"),
        };
        let (ty, usual, mut late) = self.two_values(&counter);
        if self.faults && self.one_in(3) {
            late = self.fault(&ty);
        }
        let (user, v) = (self.user_of(&ty), self.name("v"));
        match self.rng.u32(..5) {
            // Under `need`, first a value and then a thunk.
            0 => format!(
                "(if {is_late} then ({user} (identity {late})) else (let {v} = {usual} in ({v}; ({user} {v}))))"
            ),
            // A thunk that has been evaluated, and then one that has not.
            1 => format!(
                "(letrec {v} = (if {is_late} then {late} else {usual}) in (({is_late} || ({v}; True)); ({user} {v})))"
            ),
            2 => format!("({user} (if {is_late} then {late} else {usual}))"),
            3 => format!("(if {is_late} then ({user} {late}) else ({user} {usual}))"),
            _ => format!(
                "(let {v} = (if {is_late} then {late} else {usual}) in {})",
                self.digest(&v, &ty)
            ),
        }
    }

    /// A type, and two values of it that compiled code treats differently.
    fn two_values(&mut self, counter: &str) -> (Type, String, String) {
        let ty = match self.rng.u32(..8) {
            0 => {
                let start = self.pick(&[1_i128 << 31, 1 << 60, -(1 << 61), 1 << 64]);
                return (Type::Int, counter.into(), format!("(({start}) - {counter})"));
            }
            1 => {
                let (usual, late) = self.pick(&[("True", "False"), ("False", "True")]);
                return (Type::Bool, usual.into(), late.into());
            }
            2 | 3 => {
                self.pick(&[Type::Shape, Type::Tree, Type::Text, Type::List(Type::Int.into())])
            }
            4 => self.any_type(2),
            _ => Type::function(&vec![Type::Int; self.rng.usize(1..=3)], &Type::Int),
        };
        let [usual, late] = [(); 2].map(|()| self.expression(&ty, 4));
        (ty, usual, late)
    }

    /// Defines a function that looks at all of its argument, and gives its name.
    fn user_of(&mut self, ty: &Type) -> String {
        let (name, counters) = (self.name("use"), mem::take(&mut self.counters));
        let digest = self.without_scope(|g| g.digest("x", ty));
        self.counters = counters;
        self.definitions.push(format!("{name} x = (mix {digest} 1)"));
        name
    }
}

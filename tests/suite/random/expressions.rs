//! Expressions of a wanted type: ways to build each type, to take each apart, and to go wrong.

use super::generator::{Generator, Variable, names};
use super::types::Type;

/// Where one representation of integers or another ends.
const EDGES: [i128; 7] = [1 << 31, 1 << 32, 1 << 60, 1 << 61, 1 << 62, 1 << 63, 1 << 64];

impl Generator {
    /// An expression of roughly `size` nodes.
    pub fn expression(&mut self, goal: &Type, size: u32) -> String {
        if size <= 1 {
            return self.leaf(goal);
        }
        let half = size / 2;
        match self.rng.u32(..40) {
            0..=5 => self.call(goal, size).unwrap_or_else(|| self.build(goal, size)),
            6..=10 => match self.mention(|ty| *ty != Type::Symbolic) {
                Some(variable) => self.take_apart(&variable.name, &variable.ty, goal, size - 1),
                None => self.build(goal, size),
            },
            11..=14 => {
                let ty = self.any_type(2);
                let value = self.expression(&ty, half);
                self.take_apart(&value, &ty, goal, half)
            }
            15..=18 => self.binding(goal, size),
            19 | 20 => {
                let condition = self.expression(&Type::Bool, size / 3);
                self.take_apart(&condition, &Type::Bool, goal, size)
            }
            21..=24 if !self.counters.is_empty() => self.late_change(goal, size),
            25 | 26 if self.turns > 3 => self.repetition(goal, size),
            27..=29 if self.effects => {
                format!("({}; {})", self.effect(half), self.expression(goal, half))
            }
            30 | 31 => self.detour(goal, size),
            32 if self.faults && self.one_in(3) => self.fault(goal),
            _ => self.build(goal, size),
        }
    }

    fn leaf(&mut self, goal: &Type) -> String {
        if *goal == Type::Int && self.one_in(3) {
            if let Some(variable) = self.mention(|ty| *ty != Type::Symbolic) {
                return self.digest(&variable.name, &variable.ty);
            }
        } else if !self.one_in(6)
            && let Some(variable) = self.mention(|ty| ty == goal)
        {
            return variable.name;
        }
        self.build(goal, 0)
    }

    /// Applies a variable to as many arguments as lead to the goal, whatever its own arity.
    fn call(&mut self, goal: &Type, size: u32) -> Option<String> {
        let function = self.mention(|ty| ty != goal && ty.arguments_for(goal).is_some())?;
        let types = function.ty.arguments_for(goal)?;
        Some(self.apply(&function.name, &types, size))
    }

    /// Gives the arguments in one spine or, at times, in two.
    fn apply(&mut self, function: &str, types: &[Type], size: u32) -> String {
        let each = size.saturating_sub(1) / types.len() as u32;
        let arguments: Vec<_> = types.iter().map(|ty| self.expression(ty, each)).collect();
        if types.len() > 1 && self.one_in(4) {
            let (first, rest) = arguments.split_at(self.rng.usize(1..types.len()));
            let partial = self.name("h");
            let (first, rest) = (first.join(" "), rest.join(" "));
            return format!("(let {partial} = ({function} {first}) in ({partial} {rest}))");
        }
        format!("({function} {})", arguments.join(" "))
    }

    fn binding(&mut self, goal: &Type, size: u32) -> String {
        let parameters = if self.one_in(3) { self.parameter_types() } else { Vec::new() };
        let result = self.any_type(2);
        let bound = self.variable("v", Type::function(&parameters, &result));
        let name = bound.name.clone();
        if !parameters.is_empty() {
            let equations =
                self.with_turns(4, |g| g.equations(&name, &parameters, &result, size / 2));
            let body = self.with(&[bound], |g| g.expression(goal, size / 2));
            return format!(
                "({} {} in {body})",
                self.pick(&["let", "letrec"]),
                equations.join("; ")
            );
        }
        let value = self.expression(&result, size / 2);
        let body = self.with(&[bound], |g| g.expression(goal, size / 2));
        match self.rng.u32(..6) {
            0 | 1 => format!("(letrec {name} = {value} in {body})"),
            2 => format!("((λ{name}. {body}) {value})"),
            3 => format!("(let {name} = {value} in (seq {name} {body}))"),
            _ => format!("(let {name} = {value} in {body})"),
        }
    }

    /// Behaves in one way until the code is likely to be compiled, and then in another.
    fn late_change(&mut self, goal: &Type, size: u32) -> String {
        let (counter, turn) = self.late_turn();
        let condition = match self.rng.u32(..4) {
            0 => format!("({counter} == {turn})"),
            1 => format!("({counter} % {0} == {turn})", turn + 1),
            _ => format!("({counter} >= {turn})"),
        };
        let usual = self.expression(goal, size / 2);
        let late = if self.faults && self.one_in(2) {
            self.fault(goal)
        } else {
            self.expression(goal, size / 2)
        };
        format!("(if {condition} then {late} else {usual})")
    }

    /// A loop's counter, and a turn towards its end.
    pub fn late_turn(&mut self) -> (String, u32) {
        let (counter, end) = self.pick(&self.counters.clone());
        (counter, self.rng.u32(end / 2..=end.saturating_sub(1).max(end / 2)))
    }

    /// The value by a longer way, through something that an optimiser would like to remove.
    fn detour(&mut self, goal: &Type, size: u32) -> String {
        let value = self.expression(goal, size - 1);
        let other = if self.lazy && self.one_in(2) { self.fault(goal) } else { self.leaf(goal) };
        let x = self.name("x");
        match self.rng.u32(..9) {
            0 => format!("(identity {value})"),
            1 => format!("(yes {value} {other})"),
            2 => format!("(flip no {value} {other})"),
            3 => format!("(snd ({other}, {value}))"),
            4 => format!("((λ{x}. {x} {x}) identity {value})"),
            5 => format!("(letrec {x} = {} in {value})", self.fault(goal)),
            6 => format!("(let {x} = (λu. {value}) in ({x} {other}))"),
            7 => format!("(letrec {x} = (fst {x}'); {x}' = ({value}, (λu. {x})) in (snd {x}' 0))"),
            _ if self.host && self.symbols.is_empty() => format!("(host {value})"),
            _ => value,
        }
    }

    fn effect(&mut self, size: u32) -> String {
        if !self.one_in(3)
            && let Some(Variable { name, ty: Type::Cell(content), .. }) =
                self.mention(|ty| matches!(ty, Type::Cell(_)))
        {
            let old = self.accumulator(&content);
            let new = self.with(std::slice::from_ref(&old), |g| g.expression(&content, size));
            return format!("(let {} = (deref {name}) in (assign {name} {new}))", old.name);
        }
        let ty = self.data_type(0);
        let print = format!("(print {})", self.expression(&ty, size));
        if self.counters.is_empty() {
            return print;
        }
        let (counter, turn) = self.late_turn();
        format!("(if ({counter} % {} == 0) then {print} else ())", turn / 4 + 1)
    }

    /// Something that fails, or that is likely to make its user fail.
    pub fn fault(&mut self, goal: &Type) -> String {
        let wrong_type = self.any_type(1);
        let wrong = self.leaf(&wrong_type);
        let x = self.name("x");
        match self.rng.u32(..10) {
            0 => format!(
                "(seq ({} {} 0) {})",
                self.leaf(&Type::Int),
                self.pick(&["/", "%"]),
                self.leaf(goal)
            ),
            1 => format!("({} {wrong})", self.leaf(&Type::Int)),
            2 => {
                format!(
                    "({wrong} {} {})",
                    self.pick(&["+", "*", "<", "/", "++"]),
                    self.leaf(&Type::Tree)
                )
            }
            3 => format!("(if {} then {wrong} else {})", self.leaf(&Type::Shape), self.leaf(goal)),
            4 => format!("(case {wrong} of {{ (_, _, {x}) -> {x} }})"),
            5 => format!("(letrec {x} = (seq {x} {wrong}) in {x})"),
            6 => format!("((1, {wrong}, identity) == (1, {}, 2))", self.leaf(&wrong_type)),
            7 => format!("(deref {})", self.leaf(&Type::Int)),
            _ => wrong,
        }
    }

    /// An expression that starts with one of the type's own forms. It ends the recursion at size 0.
    fn build(&mut self, goal: &Type, size: u32) -> String {
        let half = size / 2;
        let empty = size <= 1 || self.one_in(6);
        let int = |g: &mut Self| g.expression(&Type::Int, half);
        match goal {
            Type::Int if size == 0 => self.integer(),
            Type::Int => self.arithmetic(size),
            Type::Bool if size == 0 => self.pick(&["True", "False"]).into(),
            Type::Bool => self.condition(size),
            Type::Text if empty => self.literal(),
            Type::Text => {
                let [left, right] = [(); 2].map(|()| self.expression(goal, half));
                self.infix(&left, "++", &right)
            }
            Type::List(item) if **item == Type::Int && !empty && self.one_in(3) => {
                let (first, last) = (int(self), int(self));
                let second = self.pick(&["", "", ", 5", ", (-1)"]);
                format!("[({first} % 4){second} .. (({last} % 9) - 3)]")
            }
            Type::List(_) if empty => "[]".into(),
            Type::List(item) => {
                let head = self.expression(item, half);
                match self.rng.u32(..5) {
                    0 => format!("[{head}, {}]", self.expression(item, half)),
                    1 => format!("([{head}] ++ {})", self.expression(goal, half)),
                    _ => format!("({head} : {})", self.expression(goal, half)),
                }
            }
            Type::Pair(a, b) => {
                format!("({}, {})", self.expression(a, half), self.expression(b, half))
            }
            Type::Tree if empty => "Leaf".into(),
            Type::Tree => {
                let [left, right] = [(); 2].map(|()| self.expression(goal, size / 3));
                let node = self.pick(&["Node", "Node", "identity Node"]);
                format!("({node} {left} {} {right})", int(self))
            }
            Type::Shape => match self.rng.u32(..4) {
                0 => "Dot".into(),
                1 => format!("(Line {})", int(self)),
                2 => format!("(Box {} {})", int(self), int(self)),
                _ => format!("(Flag {})", self.expression(&Type::Bool, half)),
            },
            Type::Function(parameter, result) => self.function(goal, parameter, result, size),
            Type::Cell(content) => format!("(ref {})", self.expression(content, half)),
            Type::ChurchBool if empty => self.pick(&["yes", "no", "(λa b. a)", "#0"]).into(),
            Type::ChurchBool => match self.rng.u32(..4) {
                0 => format!("(flip {})", self.expression(goal, half)),
                1 => format!("({} no yes)", self.expression(goal, half)),
                2 => format!("({} (λu. no) yes)", self.expression(&Type::ChurchNumeral, half)),
                _ => format!("(if {} then yes else no)", self.expression(&Type::Bool, half)),
            },
            Type::ChurchNumeral if empty => {
                self.pick(&["#0", "#1", "#2", "#5", "no", "twice", "(λf x. f (f (f x)))"]).into()
            }
            Type::ChurchNumeral => {
                let operator = self.pick(&["succ", "succ", "pred", "plus #2", "flip plus twice"]);
                let operator =
                    if self.turns > 500 && self.one_in(3) { "times #3" } else { operator };
                format!("({operator} {})", self.expression(goal, half))
            }
            Type::ChurchPair(a, b) => {
                let (a, b) = (self.expression(a, half), self.expression(b, half));
                if self.one_in(4) { format!("(λs. s {a} {b})") } else { format!("(pair {a} {b})") }
            }
            Type::ChurchList(_) if empty => "(λc n. n)".into(),
            Type::ScottList(_) if empty => "(λn c. n ())".into(),
            Type::ChurchList(item) | Type::ScottList(item) => {
                let church = matches!(goal, Type::ChurchList(_));
                let cons = if church { "(λh t c n. c h (t c n))" } else { "(λh t n c. c h t)" };
                format!("({cons} {} {})", self.expression(item, half), self.expression(goal, half))
            }
            Type::Symbolic if size == 0 => self.pick(&self.symbols.clone()).into(),
            Type::Symbolic => {
                let stuck = self.expression(goal, half);
                let operator = self.pick(&["+", "-", "*", "/", "%", "<", "=="]);
                let endo = Type::function(&[Type::Symbolic], goal);
                let argument =
                    self.pick(&[Type::Symbolic, Type::Int, Type::Shape, Type::Text, endo]);
                match self.rng.u32(..5) {
                    0 => format!("({stuck} {operator} {})", int(self)),
                    1 => format!("({} {operator} {stuck})", int(self)),
                    2 => format!("({} {stuck})", self.build(goal, 0)),
                    _ => format!("({stuck} {})", self.expression(&argument, half)),
                }
            }
        }
    }

    fn function(&mut self, goal: &Type, parameter: &Type, result: &Type, size: u32) -> String {
        let half = size / 2;
        match self.rng.u32(..if size > 2 { 12 } else { 1 }) {
            1 if parameter == result && self.counters.is_empty() => {
                format!("(twice {})", self.expression(goal, half))
            }
            2 => {
                let middle = self.any_type(1);
                let outer =
                    self.expression(&Type::function(std::slice::from_ref(&middle), result), half);
                let inner = self
                    .expression(&Type::function(std::slice::from_ref(parameter), &middle), half);
                format!("(compose {outer} {inner})")
            }
            3 | 4 => {
                let first = [self.any_type(1)];
                let wider = self.expression(&Type::function(&first, goal), half);
                self.apply(&wider, &first, half)
            }
            _ => {
                let mut parameters = vec![self.variable("x", parameter.clone())];
                let mut result = result;
                while let Type::Function(parameter, rest) = result
                    && !self.one_in(4)
                {
                    parameters.push(self.variable("x", (**parameter).clone()));
                    result = rest;
                }
                let body = |g: &mut Self| g.expression(result, size.saturating_sub(1));
                let body = self.with_turns(4, |g| g.with(&parameters, body));
                format!("(λ{}. {body})", names(&parameters))
            }
        }
    }

    pub fn integer(&mut self) -> String {
        let value = match self.rng.u32(..16) {
            0 => self.pick(&EDGES) * self.pick(&[1, -1]) + self.rng.i128(-2..=1),
            1 => self.rng.i128(-9..0),
            2 | 3 => self.rng.i128(0..100_000),
            _ => self.rng.i128(0..10),
        };
        if value < 0 { format!("({value})") } else { value.to_string() }
    }

    /// Mostly one of a few, so that texts are often equal. Joins of the long one are not merged.
    pub fn literal(&mut self) -> String {
        match self.one_in(6) {
            true => format!("\"{}\"", "ab".repeat(70)),
            false => format!("\"{}\"", self.pick(&["", "a", "a", "b", "ab", "λ\\n"])),
        }
    }

    /// An operator between its operands, or at times as a section.
    fn infix(&mut self, left: &str, operator: &str, right: &str) -> String {
        match self.rng.u32(..8) {
            0 => format!("(({left} {operator}) {right})"),
            1 if operator != "-" => format!("(({operator} {right}) {left})"),
            _ => format!("({left} {operator} {right})"),
        }
    }

    /// Products are reduced, or have a constant factor, so that a loop cannot square a number.
    fn arithmetic(&mut self, size: u32) -> String {
        let left = self.expression(&Type::Int, size / 2);
        let right = |g: &mut Self| g.expression(&Type::Int, size / 2);
        let divide = self.pick(&["/", "%"]);
        match self.rng.u32(..16) {
            0..=2 => {
                let right = right(self);
                self.infix(&left, "-", &right)
            }
            3 => format!("({left} * {})", self.pick(&["2", "3", "(-1)", "(-2)", "0"])),
            4 => {
                let modulus = self.pick(&["1009", "4294967291", "18446744073709551557"]);
                format!("(({left} * {}) % {modulus})", right(self))
            }
            5 | 6 => {
                let divisor =
                    self.pick(&["1", "2", "7", "64", "(-1)", "(-4)", "4611686018427387904"]);
                format!("({left} {divide} {divisor})")
            }
            7 => format!("({left} {divide} (({} * 2) + 1))", right(self)),
            8 => format!("(mix {left} {})", right(self)),
            9 | 10 if !self.counters.is_empty() => {
                let (counter, turn) = self.late_turn();
                let edge = self.pick(&EDGES);
                let (start, step) = (edge - i128::from(turn), edge / i128::from(turn + 1) + 1);
                match self.rng.u32(..4) {
                    0 => format!("(({start} + {counter}) - {left})"),
                    1 => format!("({left} + ((-{start}) - {counter}))"),
                    2 if self.faults => format!("({left} {divide} ({counter} - {turn}))"),
                    _ => format!("({left} + ({counter} * {step}))"),
                }
            }
            11 | 12 => self.bounded_arithmetic(&left),
            _ => format!("({left} + {})", right(self)),
        }
    }

    /// Steps from a value under comparisons of it, which decide each other and rule out some overflows.
    fn bounded_arithmetic(&mut self, value: &str) -> String {
        let centre = self.pick(&[0, 0, 1 << 30, 1 << 60, -(1 << 60)]);
        let (name, spread) =
            (self.name("n"), self.pick(&["% 3", "% 7 - 3", "% 1000 / 200 - 2", ""]));
        format!(
            "(let {name} = (({value} {spread}) + ({centre})) in {})",
            self.steps(&name, centre, 3)
        )
    }

    fn steps(&mut self, name: &str, centre: i128, depth: u32) -> String {
        let step = |g: &mut Self| format!("({name} + ({}))", g.rng.i128(-2..=2));
        let Some(depth) = depth.checked_sub(1) else { return step(self) };
        let (a, b) = (self.steps(name, centre, depth), self.steps(name, centre, depth / 2));
        match self.rng.u32(..8) {
            0 => format!("({a} {} {b})", self.pick(&["+", "-"])),
            1 => format!("({a} * {})", self.pick(&["2", "(-1)", "1073741824"])),
            2 => format!("(let held = {b} in (foldl mix 1 [2] + held + {a}))"),
            _ => {
                let bound = format!("({})", centre + self.rng.i128(-3..=3));
                let other = if self.one_in(4) { step(self) } else { bound };
                let mut sides = [step(self), other];
                self.rng.shuffle(&mut sides);
                let operator = self.pick(&["==", "/=", "<", "<=", ">", ">="]);
                format!("(if ({} {operator} {}) then {a} else {b})", sides[0], sides[1])
            }
        }
    }

    fn condition(&mut self, size: u32) -> String {
        let (ty, operator) = match self.rng.u32(..8) {
            0 => return format!("(not {})", self.expression(&Type::Bool, size - 1)),
            1 => (Type::Bool, self.pick(&["&&", "||"])),
            2 => (self.data_type(2), self.pick(&["==", "/="])),
            3 | 5 => (self.data_type(2), self.pick(&["==", "<", "<=", ">", ">="])),
            4 if self.effects => (Type::Cell(Type::Int.into()), "=="),
            _ => (Type::Int, self.pick(&["==", "/=", "<", "<=", ">", ">="])),
        };
        let [left, right] = [(); 2].map(|()| self.expression(&ty, size / 2));
        self.infix(&left, operator, &right)
    }

    /// Uses `value` on the way to the goal.
    fn take_apart(&mut self, value: &str, ty: &Type, goal: &Type, size: u32) -> String {
        let half = size / 2;
        let under = |g: &mut Self, types: &[&Type]| {
            let bound: Vec<_> = types.iter().map(|ty| g.accumulator(ty)).collect();
            format!("(λ{}. {})", names(&bound), g.with(&bound, |g| g.expression(goal, half)))
        };
        let next = |g: &mut Self, value: String, ty: &Type| {
            if ty == goal { value } else { g.take_apart(&value, ty, goal, half) }
        };
        match ty {
            Type::Bool | Type::ChurchBool => {
                let [yes, no] = [(); 2].map(|()| self.expression(goal, half));
                match self.rng.u32(..if *ty == Type::Bool { 1 } else { 3 }) {
                    0 => format!("(if {value} then {yes} else {no})"),
                    1 => format!("({value} (λu. {yes}) (λu. {no}) ())"),
                    _ => format!("({value} {yes} {no})"),
                }
            }
            Type::Int | Type::Text | Type::List(_) | Type::Pair(..) | Type::Tree | Type::Shape => {
                self.case(value, ty, goal, size)
            }
            Type::Function(..) => {
                let (mut types, mut rest) = (Vec::new(), ty);
                while let Type::Function(parameter, result) = rest
                    && (types.is_empty() || rest != goal)
                {
                    types.push((**parameter).clone());
                    rest = result;
                }
                let result = self.apply(value, &types, half);
                next(self, result, rest)
            }
            Type::Cell(content) => next(self, format!("(deref {value})"), content),
            Type::ChurchPair(a, b) => format!("({value} {})", under(self, &[a, b])),
            Type::ChurchNumeral => {
                let step = self.with_turns(1, |g| under(g, &[goal]));
                format!("({value} {step} {})", self.expression(goal, half))
            }
            Type::ChurchList(item) => {
                let step = self.with_turns(1, |g| under(g, &[item, goal]));
                format!("({value} {step} {})", self.expression(goal, half))
            }
            Type::ScottList(item) => {
                format!(
                    "({value} (λu. {}) {})",
                    self.expression(goal, half),
                    under(self, &[item, ty])
                )
            }
            Type::Symbolic => format!("({} {value})", under(self, &[ty])),
        }
    }

    /// An integer that depends on all of `value`, so that a mistake anywhere shows in the result.
    pub fn digest(&mut self, value: &str, ty: &Type) -> String {
        let (a, b) = (self.name("d"), self.name("d"));
        let step = |g: &mut Self, item| format!("(λ{a} {b}. (mix {b} {}))", g.digest(&a, item));
        let both = |g: &mut Self, x, y| format!("(mix {} {})", g.digest(&a, x), g.digest(&b, y));
        match ty {
            Type::Int => value.into(),
            Type::Bool | Type::ChurchBool => format!("(if {value} then 1 else 2)"),
            Type::Text => format!("(rank {value})"),
            Type::Tree => format!("(weigh {value})"),
            Type::Shape => format!("(area {value})"),
            Type::List(item) => format!("(foldr {} 0 {value})", step(self, item)),
            Type::ChurchList(item) => format!("({value} {} 0)", step(self, item)),
            Type::ScottList(item) => format!("(foldScott {} 0 {value})", step(self, item)),
            Type::Pair(x, y) => format!("(let ({a}, {b}) = {value} in {})", both(self, x, y)),
            Type::ChurchPair(x, y) => format!("({value} (λ{a} {b}. {}))", both(self, x, y)),
            Type::ChurchNumeral => format!("({value} (λ{a}. {a} + 1) 0)"),
            Type::Cell(content) => self.digest(&format!("(deref {value})"), content),
            Type::Function(parameter, result) => {
                let argument = match self.mention(|ty| ty == &**parameter) {
                    Some(variable) => variable.name,
                    None => self.without_scope(|g| g.build(parameter, 2)),
                };
                self.digest(&format!("({value} {argument})"), result)
            }
            Type::Symbolic => format!("(seq {value} 0)"),
        }
    }

    /// Keeps a digest from calling for further digests without end.
    pub fn without_scope(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        let scope = std::mem::take(&mut self.scope);
        let made = make(self);
        self.scope = scope;
        made
    }
}

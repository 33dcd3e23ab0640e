//! Items, and the equations that they share with `let` and `where`.

use super::Parser;
use super::layout::{Context, Entry};
use crate::diagnostic::{Diagnostic, DiagnosticKind};
use crate::guard::Parsed;
use crate::syntax::token::{Bracket, Kind, Mistake};
use crate::syntax::tree::{BlockId, ConstructorDeclaration, Equation, NodeId, RightSide};
use lamjit_core::lexical::Keyword::{Data, Import, Underscore, Where};

impl Parser<'_> {
    pub(super) fn lone_expression(&mut self) -> Parsed<()> {
        let expression = self.expression()?;
        self.tree.expressions.push(Ok(expression));
        if self.kind() == Kind::End { Ok(()) } else { Err(self.left_over("expression")) }
    }

    pub(super) fn items(&mut self, keep_going: bool) -> Parsed<()> {
        let mut after_equation = false;
        // Recovery goes back to the faulty item's next line; this keeps the total work linear.
        let mut may_reread = 8 * self.tokens.len();
        loop {
            self.context = Context { item: true, ..Context::default() };
            while self.eat(Kind::Semicolon) {}
            let start = self.position;
            let adjacent = std::mem::take(&mut after_equation);
            match self.kind() {
                Kind::End => return Ok(()),
                Kind::Keyword(Import) => self.import()?,
                Kind::Keyword(Data) => self.data()?,
                _ if self.entry_at(start, 1) == Some(Entry::Binding) => {
                    let equation = self.equation()?;
                    self.tree.equations.push(Equation { adjacent, ..equation });
                    after_equation = true;
                }
                _ => {
                    let item = match self.expression().and_then(|e| self.end_item().map(|()| e)) {
                        Err(error) if keep_going && is_local(error.kind) => {
                            self.recover(start, &error, &mut may_reread);
                            Err(error)
                        }
                        result => Ok(result?),
                    };
                    self.tree.expressions.push(item);
                }
            }
            self.end_item()?;
        }
    }

    fn at_end_of_item(&self) -> bool {
        self.kind() == Kind::Semicolon || self.starts_item(self.position)
    }

    fn end_item(&self) -> Parsed<()> {
        if self.at_end_of_item() { Ok(()) } else { Err(self.left_over("item")) }
    }

    /// Moves to the item after the faulty one at `start`.
    fn recover(&mut self, start: usize, fault: &Diagnostic, may_reread: &mut usize) {
        self.context = Context { item: true, ..Context::default() };
        let swallowed = self.position - start;
        // A construct that was left open has taken the items after it for its own.
        let left_open = fault.location.as_ref().is_some_and(|at| at.span != self.token().span);
        if left_open && swallowed <= *may_reread {
            *may_reread -= swallowed;
            self.position = start;
        }
        self.position = self.position.max(start + 1);
        while !self.starts_item(self.position) {
            self.position += 1;
        }
    }

    fn import(&mut self) -> Parsed<()> {
        self.position += 1;
        let Kind::Name(name) = self.kind() else {
            return Err(self.expected("the name of a library, or of a file without its `.lam`"));
        };
        self.tree.imports.push((name, self.token().span));
        self.position += 1;
        Ok(())
    }

    fn data(&mut self) -> Parsed<()> {
        self.position += 1;
        if !matches!(self.kind(), Kind::Name(_)) {
            return Err(self.expected("the name of a type"));
        }
        self.position += 1;
        self.skip_types()?;
        if !(self.eat(Kind::Equals) || self.eat(Kind::Defines)) {
            return Err(self.expected("`=` and the constructors"));
        }
        self.eat(Kind::Bar);
        for rank in 0.. {
            let (Kind::Name(name), span) = (self.kind(), self.token().span) else {
                return Err(self.expected("a constructor"));
            };
            self.position += 1;
            let arity = self.skip_types()?;
            self.tree.constructors.push(ConstructorDeclaration { name, span, arity, rank });
            if !self.eat(Kind::Bar) {
                break;
            }
        }
        while self.at_deriving() {
            self.position += 1;
            self.skip_types()?;
        }
        Ok(())
    }

    fn at_deriving(&self) -> bool {
        !self.at_end_of_item() && self.text(self.token().span) == "deriving"
    }

    /// Passes and counts names and bracketed groups, which may carry Haskell's strictness mark.
    fn skip_types(&mut self) -> Parsed<u32> {
        let mut count = 0;
        while !self.at_end_of_item() && !self.at_deriving() {
            self.guard.step()?;
            match self.kind() {
                Kind::Name(_) | Kind::Keyword(Underscore) => count += 1,
                Kind::Open(bracket @ (Bracket::Round | Bracket::Square), _) => {
                    self.position = self.open()?;
                    self.close(bracket)?;
                    count += 1;
                    continue;
                }
                Kind::Open(Bracket::Curly, _) => {
                    let help = "there are no records: list the fields, as in `Point x y`";
                    return Err(self.expected("a field").with_help(help).into());
                }
                Kind::Invalid(Mistake::Character) if self.text(self.token().span) == "!" => {}
                _ => break,
            }
            self.position += 1;
        }
        Ok(count)
    }

    pub(super) fn bindings(&mut self) -> Parsed<BlockId> {
        let equations = self.block(Entry::Binding, Self::equation)?;
        Ok(self.tree.blocks.push(equations))
    }

    fn equation(&mut self) -> Parsed<Equation> {
        let bracketed = matches!(self.kind(), Kind::Open(..));
        let left = self.pattern()?;
        let mut right = self.right_side(Entry::Binding)?;
        if self.at_own_where() {
            self.guard.step()?;
            self.position += 1;
            right.locals = Some(self.bindings()?);
        }
        Ok(Equation { left, bracketed, adjacent: true, right })
    }

    /// A `where` to the left of a block's bindings belongs to the equation around that block.
    fn at_own_where(&self) -> bool {
        let token = self.token();
        let outdented = token.starts_line && token.column < self.context.bindings;
        token.kind == Kind::Keyword(Where) && !(outdented && self.context.item)
    }

    pub(super) fn right_side(&mut self, entry: Entry) -> Parsed<RightSide> {
        if self.kind() != Kind::Bar {
            return Ok(RightSide::plain(self.result(entry)?));
        }
        let mut earlier = Vec::new();
        loop {
            self.position += 1;
            let context = Context { item: self.context.item, ..Context::default() };
            let guard = self.within(context, Self::expression)?;
            let result = self.result(entry)?;
            if !self.at_guard(entry) {
                return Ok(RightSide { earlier, guard: Some(guard), result, locals: None });
            }
            earlier.push((guard, result));
        }
    }

    fn result(&mut self, entry: Entry) -> Parsed<NodeId> {
        match (entry, self.kind()) {
            (Entry::Binding, Kind::Equals | Kind::Defines) | (Entry::Arm, Kind::Arrow) => {
                self.position += 1;
                self.expression()
            }
            (Entry::Binding, _) => Err(self.expected("`=`")),
            (Entry::Arm, _) => Err(self.expected("`->`")),
        }
    }
}

/// Whether a fault of this kind spoils only the item that it is in.
fn is_local(kind: DiagnosticKind) -> bool {
    matches!(kind, DiagnosticKind::Error | DiagnosticKind::Incomplete)
}

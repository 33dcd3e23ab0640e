//! The text form of ANF.

use crate::Program;
use crate::anf::{Atom, Binding, Block, Constant, Expr, Lambda, Piece, Test, Var};
use std::fmt::{Display, Formatter, Result};

/// Displays a piece with the names of its program.
pub(super) struct Text<'a>(pub &'a Program, pub &'a Piece);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.1.inputs.iter().try_for_each(|&(var, _)| write!(f, " {}", self.var(var)))?;
        f.write_str(" =")?;
        self.block(f, &self.1.body, 1)
    }
}

fn new_line(f: &mut Formatter, indent: usize) -> Result {
    write!(f, "\n{:1$}", "", 2 * indent)
}

impl Text<'_> {
    fn var(&self, var: Var) -> String {
        format!("{}_{}", self.1.names[var].as_deref().unwrap_or("t"), var.as_u32())
    }

    fn atom(&self, atom: Atom) -> String {
        match atom {
            Atom::Var(var) => self.var(var),
            Atom::Constant(constant) => self.0.constant_text(constant),
        }
    }

    fn block(&self, f: &mut Formatter, block: &Block, indent: usize) -> Result {
        for binding in &block.bindings {
            match binding {
                Binding::Let(var, expr) => {
                    new_line(f, indent)?;
                    write!(f, "let {} = ", self.var(*var))?;
                    self.expr(f, expr, indent)?;
                }
                Binding::Rec(group) => {
                    for (index, (var, lambda)) in group.iter().enumerate() {
                        new_line(f, indent)?;
                        let keyword = if index == 0 { "letrec" } else { "and" };
                        write!(f, "{keyword} {} = ", self.var(*var))?;
                        self.lambda(f, lambda, indent)?;
                    }
                }
            }
        }
        new_line(f, indent)?;
        self.expr(f, &block.result, indent)
    }

    fn lambda(&self, f: &mut Formatter, lambda: &Lambda, indent: usize) -> Result {
        if lambda.is_thunk() {
            f.write_str("delay")?;
        } else {
            let params: Vec<_> = lambda.params.iter().map(|&var| self.var(var)).collect();
            write!(f, "λ{}.", params.join(" "))?;
        }
        self.block(f, &lambda.body, indent + 1)
    }

    fn expr(&self, f: &mut Formatter, expr: &Expr, indent: usize) -> Result {
        let mut words = Vec::new();
        expr.for_each_atom(|atom| words.push(self.atom(atom)));
        let operands = words.join(" ");
        match expr {
            Expr::Atom(_) | Expr::Apply(..) => f.write_str(&operands),
            Expr::Lambda(lambda) => self.lambda(f, lambda, indent),
            Expr::Force(..) => write!(f, "force {operands}"),
            Expr::Binary(operator, ..) => {
                write!(f, "{} {} {}", words[0], operator.symbol(), words[1])
            }
            Expr::Truth(..) => write!(f, "truth {operands}"),
            Expr::Effect(effect, ..) => write!(f, "{} {operands}", effect.name()),
            Expr::Primitive(primitive, ..) => write!(f, "{} {operands}", primitive.name()),
            Expr::Construct(id, _) => write!(f, "{} {operands}", self.0.constructor_text(*id)),
            Expr::Field(_, index) => write!(f, "{operands}.{index}"),
            Expr::Fail(..) => write!(f, "fail {operands}"),
            Expr::Deferred(at, _) => write!(f, "deferred {} {operands}", at.expr),
            Expr::Switch(switch) => {
                write!(f, "switch {operands}")?;
                let labels = switch.arms.iter().map(|(test, _)| match *test {
                    Test::True => "True".into(),
                    Test::Integer(constant) => self.0.constant_text(constant),
                    Test::Text(id) => self.0.constant_text(Constant::Text(id)),
                    Test::Constructor(id) => self.0.constructor_text(id),
                });
                for (label, block) in labels.chain(["_".into()]).zip(switch.blocks()) {
                    new_line(f, indent + 1)?;
                    write!(f, "{label} ->")?;
                    self.block(f, block, indent + 2)?;
                }
                Ok(())
            }
        }
    }
}

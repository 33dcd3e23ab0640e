//! The text form of Core, for people. A variable shows as `name.number`.

use crate::literal::quoted;
use crate::{Definition, Expr, ExprId, Module, Pattern, Var};
use std::fmt;

/// Deeper levels are not indented further, so that the text stays linear in size.
const MAX_LEVEL: usize = 20;

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for global in self.globals.values() {
            let name = &self.names[global.name];
            match &global.definition {
                Definition::Expr(body) => {
                    write!(f, "{name} = ")?;
                    write_expr(self, *body, f)?;
                }
                Definition::Import(from, _) => writeln!(f, "{name} from {}", from.source.name)?,
                Definition::External => writeln!(f, "{name} from the host")?,
            }
        }
        self.items.iter().try_for_each(|&item| write_expr(self, item, f))
    }
}

/// Something still to be written.
enum Piece {
    Text(String),
    /// An expression without brackets, at a level of indentation.
    Open(ExprId, usize),
    /// An expression that takes brackets unless it is one word.
    Closed(ExprId, usize),
}

fn text(text: impl ToString) -> Piece {
    Piece::Text(text.to_string())
}

fn write_expr(module: &Module, root: ExprId, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut pending = vec![Piece::Open(root, 1)];
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Text(text) => f.write_str(&text)?,
            Piece::Closed(expr, level) if !is_word(module, expr) => {
                pending.extend([text(")"), Piece::Open(expr, level + 1), text("(")]);
            }
            Piece::Open(expr, level) | Piece::Closed(expr, level) => {
                pending.extend(pieces(module, expr, level).into_iter().rev());
            }
        }
    }
    writeln!(f)
}

fn is_word(module: &Module, expr: ExprId) -> bool {
    match module.exprs[expr] {
        Expr::Var(_) | Expr::Global(_) | Expr::Free(_) | Expr::Text(_) | Expr::Numeral(_) => true,
        Expr::Integer(id) => module.integers[id] >= 0.into(),
        Expr::Construct(id) => module.constructions[id].fields.is_empty(),
        _ => false,
    }
}

fn pieces(module: &Module, expr: ExprId, level: usize) -> Vec<Piece> {
    let open = |expr| Piece::Open(expr, level);
    let nested = |expr| Piece::Open(expr, level + 1);
    let closed = |expr| Piece::Closed(expr, level);
    let call = |head: Piece, operands: &[ExprId]| {
        let operands = operands.iter().flat_map(|&operand| [text(" "), closed(operand)]);
        std::iter::once(head).chain(operands).collect()
    };
    let name = |var: Var| format!("{}.{}", module.var_name(var), var.as_u32());
    let names = |vars: &[Var]| String::from_iter(vars.iter().map(|&var| format!(" {}", name(var))));
    let [line, inner_line] =
        [level, level + 1].map(|level| format!("\n{}", "  ".repeat(level.min(MAX_LEVEL))));
    match module.exprs[expr] {
        Expr::Var(var) => vec![text(name(var))],
        Expr::Global(global) => vec![text(module.global_name(global))],
        Expr::Free(name) => vec![text(&module.names[name])],
        Expr::Integer(id) => vec![text(&module.integers[id])],
        Expr::Text(id) => vec![text(quoted(&module.texts[id]))],
        Expr::Numeral(id) => vec![text("#"), text(&module.integers[id])],
        Expr::Lambda(var, body) => vec![text(format!("λ{} -> ", name(var))), open(body)],
        Expr::Apply(function, argument) => match module.exprs[function] {
            Expr::Apply(..) => call(open(function), &[argument]),
            _ => call(closed(function), &[argument]),
        },
        Expr::Let(var, value, body) => {
            let binder = text(format!("let {} = ", name(var)));
            vec![binder, nested(value), text(format!(" in{line}")), open(body)]
        }
        Expr::LetRec(group, body) => {
            let mut all = vec![text("letrec")];
            for &(var, value) in &module.groups[group] {
                all.push(text(format!("{inner_line}{} = ", name(var))));
                all.push(Piece::Open(value, level + 2));
            }
            all.extend([text(line + "in "), open(body)]);
            all
        }
        Expr::If(condition, yes, no) => {
            let [then, otherwise] = ["then", "else"].map(|word| text(format!("{line}{word} ")));
            vec![text("if "), nested(condition), then, nested(yes), otherwise, open(no)]
        }
        Expr::Binary(operator, a, b) => {
            vec![closed(a), text(format!(" {} ", operator.symbol())), closed(b)]
        }
        Expr::Seq(a, b) => call(text("seq"), &[a, b]),
        Expr::Effect(effect, a, None) => call(text(effect.name()), &[a]),
        Expr::Effect(effect, a, Some(b)) => call(text(effect.name()), &[a, b]),
        Expr::Primitive(primitive, a, None) => call(text(primitive.name()), &[a]),
        Expr::Primitive(primitive, a, Some(b)) => call(text(primitive.name()), &[a, b]),
        Expr::Construct(id) => {
            call(text(&module.constructions[id].constructor), &module.constructions[id].fields)
        }
        Expr::Case(scrutinee, id) => {
            let mut all = vec![text("case "), closed(scrutinee), text(" of")];
            for (pattern, body) in &module.cases[id].arms {
                let pattern = match pattern {
                    Pattern::Integer(id) => module.integers[*id].to_string(),
                    Pattern::Text(id) => quoted(&module.texts[*id]),
                    Pattern::Constructor(name, fields) => name.to_string() + &names(fields),
                };
                all.extend([text(format!("{line}{pattern} -> ")), nested(*body)]);
            }
            all.extend([text(line + "_ -> "), nested(module.cases[id].default)]);
            all
        }
        Expr::Fail(id) => vec![text("fail"), text(names(&module.failures[id].values))],
    }
}

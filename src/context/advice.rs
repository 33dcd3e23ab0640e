//! Advice on a fault, where the program's own text shows that it applies.

use lamjit_core::calls::{CallStack, Place};
use lamjit_core::integer::Integer;
use lamjit_core::{Definition, Expr, ExprId, Module};

/// For an application whose function turned out to be something else; `integer`, if it is one.
pub fn on_application(call: &Place, integer: Option<&Integer>) -> Option<String> {
    let (head, arguments) = call.module.spine(call.expr);
    let (module, function) = match call.module.exprs[head] {
        Expr::Global(global) => {
            let (module, global) = call.module.origin(global);
            let Definition::Expr(body) = module.globals[global].definition else { return None };
            (module, body)
        }
        _ => (&*call.module, head),
    };
    let numeral =
        |integer| format!("`{integer}` is an integer; the Church numeral is `#{integer}`");
    let integer = integer.and_then(|integer| u32::try_from(integer).ok());
    match (module.exprs[function], call.module.exprs[head]) {
        (Expr::Integer(_), _) => integer.map(numeral),
        (Expr::Lambda(..), Expr::Global(global)) => {
            let (name, parameters) = (call.module.global_name(global), arity(module, function));
            let plural = if parameters == 1 { "" } else { "s" };
            (parameters < arguments.len()).then(|| {
                format!(
                    "`{name}` has {parameters} parameter{plural}, and is given {} arguments",
                    arguments.len()
                )
            })
        }
        // A bare lambda term has no other use for an integer than to take it for a numeral.
        (Expr::Var(_), _) if is_bare(&call.module, call.ancestors().last()?) => {
            integer.map(numeral)
        }
        _ => None,
    }
}

/// Whether the stack is mostly `f (x x)`, which by value evaluates `x x` for ever before it calls `f`.
pub fn is_lazy_fixed_point(stack: &CallStack) -> bool {
    stack.places().iter().max_by_key(|(_, times)| times).is_some_and(|(call, _)| {
        let (exprs, (head, arguments)) = (&call.module.exprs, call.module.spine(call.expr));
        let is_self_applied = matches!(exprs[head], Expr::Var(_))
            && arguments.first().is_some_and(|&first| exprs[first] == exprs[head]);
        let parent = call.ancestors().nth(1).map(|parent| exprs[parent]);
        is_self_applied && matches!(parent, Some(Expr::Apply(_, argument)) if argument == call.expr)
    })
}

/// Whether the stack is mostly a library's function for an endless list.
pub fn is_endless_list(stack: &CallStack) -> bool {
    stack.places().iter().max_by_key(|(_, times)| times).is_some_and(|(call, _)| {
        let endless = ["enumFrom", "enumFromThen", "iterate", "repeat", "cycle"];
        call.module.source.is_library && call.definition().is_some_and(|it| endless.contains(&it))
    })
}

fn arity(module: &Module, function: ExprId) -> usize {
    let body = |&expr: &ExprId| match module.exprs[expr] {
        Expr::Lambda(_, body) => Some(body),
        _ => None,
    };
    std::iter::successors(body(&function), body).count()
}

/// Whether an expression does no arithmetic, and takes no data apart.
fn is_bare(module: &Module, root: ExprId) -> bool {
    let mut pending = vec![root];
    while let Some(expr) = pending.pop() {
        if matches!(module.exprs[expr], Expr::Binary(..) | Expr::Case(..) | Expr::If(..)) {
            return false;
        }
        module.for_each_child(expr, |child| pending.push(child));
    }
    true
}

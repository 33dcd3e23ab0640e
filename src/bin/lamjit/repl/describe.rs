//! Finds the text of a definition, for `:info`.

use lamjit::unstable::core::calls::Place;
use lamjit::unstable::core::{Definition, Expr, Module};

/// The definition that a module's only item names, if it is just a name.
pub fn named_definition(module: &Module) -> Option<Place> {
    let Expr::Global(global) = module.exprs[*module.items.first()?] else { return None };
    let Definition::Import(module, global) = &module.globals[global].definition else {
        return None;
    };
    Place::of_definition(module, *global)
}

/// The whole lines on which a definition stands.
pub fn lines_of(Place { module, expr }: &Place) -> &str {
    let (text, mut range, mut pending) =
        (&module.source.text, module.span(*expr).range(), vec![*expr]);
    while let Some(expr) = pending.pop() {
        let span = module.span(expr).range();
        range = range.start.min(span.start)..range.end.max(span.end);
        module.for_each_child(expr, |child| pending.push(child));
    }
    // An item starts in the first column.
    let starts_item = |&newline: &usize| !text[newline + 1..].starts_with([' ', '\t']);
    let start = text[..range.start].rmatch_indices('\n').map(|(index, _)| index).find(starts_item);
    let end =
        text[range.end..].match_indices('\n').map(|(index, _)| range.end + index).find(starts_item);
    text[start.map_or(0, |newline| newline + 1)..end.unwrap_or(text.len())].trim_end()
}

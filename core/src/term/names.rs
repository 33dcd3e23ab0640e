//! What a stored term's binders are called: the printer's renamer, with the rules that `let`, `letrec`
//! and patterns add.

use super::{Budget, Name, Node, Pattern, Term, TermError};
use crate::Constructor;
use crate::print::{BEYOND, Names, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

impl Term {
    /// The name that the binder or variable at each position is printed with. None captures a variable.
    pub fn printed_names(&self, budget: &Budget) -> Result<Vec<Option<Name>>, TermError> {
        let mut names = Names::first_fit();
        let chosen = choose(self, &mut names, false, budget)?;
        Ok(chosen.into_iter().map(|name| Some(names.text(name?).into())).collect())
    }
}

/// The name of the binder or variable at each position. `distinct` makes the binders all differ from
/// each other and from the free names.
///
/// This is a pass of its own, as `let` shows its name before the value, which is outside its scope.
pub(super) fn choose(
    term: &Term,
    names: &mut Names,
    distinct: bool,
    budget: &Budget,
) -> Result<Vec<Option<Symbol>>, TermError> {
    let mut chosen = vec![None; term.nodes.len()];
    let mut next_uses = vec![BEYOND; term.nodes.len()];
    // The names of constructors, which would turn a binder into a pattern.
    let mut constructors = FxHashSet::default();
    for part in term.root().descendants().rev() {
        let position = part.position;
        budget.tick(position)?;
        let mut reserve = |constructor: &Constructor| {
            if let Constructor::Declared(declared) = constructor {
                constructors.insert(names.intern(declared.name.clone()));
            }
        };
        match part.node() {
            Node::Free(name) | Node::Defined(_, name) | Node::Shared(_, name) => {
                chosen[position] = Some(names.intern(name.clone()));
            }
            Node::Effect(effect) => chosen[position] = Some(names.intern(effect.name().into())),
            Node::Primitive(it) => chosen[position] = Some(names.intern(it.name().into())),
            Node::Construct(constructor) => reserve(constructor),
            Node::Case(patterns) => {
                patterns.iter().filter_map(Pattern::constructor).for_each(reserve)
            }
            _ => {}
        }
        if let Some(level) = part.level() {
            next_uses[position] = names.set_next_bound(level, position as u32);
        } else if let Some(name) = chosen[position].filter(|_| distinct) {
            // As if every body used it.
            names.set_next_free(name, 0);
        } else if let Some(name) = chosen[position] {
            next_uses[position] = names.set_next_free(name, position as u32);
        }
    }

    // The name of each binder in scope, by level.
    let mut scope = Vec::new();
    // The level at which the present run of `Bind`s starts. They form one pattern or group.
    let mut run = 0;
    // The position of the `let` of each `Bind` that has one, and of each free variable's latest use.
    let (mut lets, mut latest_uses) = (FxHashMap::default(), FxHashMap::default());
    for part in term.root().descendants() {
        let (position, depth) = (part.position, part.depth());
        budget.tick(position)?;
        let is_bind = matches!(part.node(), Node::Bind(_));
        if !is_bind || !matches!(term.nodes[position - 1], Node::Bind(_)) {
            run = depth;
        }
        if let Some(wanted) = part.node().binder() {
            // Binders that must all differ are as if no scope ever ended.
            names.leave(if distinct { u32::MAX } else { depth });
            let end = if distinct { BEYOND } else { part.range().end as u32 };
            // With `x` free, the parser refuses `let x = x` as an attempt at recursion.
            let is_in_value =
                |name| lets.get(&position).is_some_and(|it| latest_uses.get(&name) > Some(it));
            let wanted = names.intern(wanted.clone());
            let name = names.bind(wanted, end, |names, name| {
                let reads_as_letrec = is_bind && names.text(name) == "rec";
                let clashes =
                    names.binder(name).map_or_else(|| is_in_value(name), |level| level >= run);
                reads_as_letrec || clashes || constructors.contains(&name)
            });
            scope.truncate(depth as usize);
            scope.push(name);
            chosen[position] = Some(name);
        } else if let Some(level) = part.level() {
            names.set_next_bound(level, next_uses[position]);
            chosen[position] = Some(scope[level as usize]);
        } else if let Some(name) = chosen[position].filter(|_| !distinct) {
            names.set_next_free(name, next_uses[position]);
            latest_uses.extend(matches!(part.node(), Node::Free(_)).then_some((name, position)));
        } else if *part.node() == Node::Let {
            lets.insert(part.child(1).position, position);
        }
    }
    names.leave(0);
    Ok(chosen)
}

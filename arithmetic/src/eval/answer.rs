//! One attempt: evaluates a recipe from the start, and gives its normal forms.

use super::term::Term;
use super::value::{Code, Symbol, Value};
use super::{Evaluator, Next};
use crate::budget::{Allowance, Budget, Failure, Result};
use crate::count::Counter;
use crate::normal_form::{Node, NodeId, NormalForms};
use crate::recipe::Ingredient;
use bumpalo::Bump;
use lamjit_core::tuning::accelerator::HEAP_PER_BYTE_OF_COUNT;
use lamjit_core::watch::Watch;
use typed_arena::Arena;

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub recipe: &'a [Ingredient],
    /// By need, or else by value.
    pub is_lazy: bool,
    pub max_heap: usize,
    /// A loop of up to so many turns is simply run.
    pub plain_turns: u32,
}

pub struct Outcome {
    pub result: Result<NormalForms>,
    /// As it stood in the end.
    pub allowance: Allowance,
    pub steps: u64,
    pub loops_skipped: u64,
}

/// The caller is near the top of a stack of `STACK_BYTES`.
pub fn attempt(question: Question<'_>, allowance: Allowance, watch: &Watch) -> Outcome {
    let (arena, counts) = (Bump::new(), Arena::new());
    let mut evaluator = Evaluator {
        is_lazy: question.is_lazy,
        plain_turns: question.plain_turns.into(),
        arena: &arena,
        counts: &counts,
        counter: Counter::new(Budget::new(allowance, watch.clone())),
        globals: Default::default(),
        free_variables: Default::default(),
        lambdas: Default::default(),
        calls: None,
        quotations: 0,
        is_speculating: false,
        loops_skipped: 0,
    };
    let result = match (evaluator.answer(question), evaluator.counter.check_excesses()) {
        // What followed from a false assumption says nothing.
        (Ok(_) | Err(Failure::Stuck), Err(failure)) => Err(failure),
        (result, _) => result,
    };
    let Budget { allowance, spent: steps, .. } = evaluator.counter.budget;
    Outcome { result, allowance, steps, loops_skipped: evaluator.loops_skipped }
}

impl<'a> Evaluator<'a> {
    fn answer(&mut self, question: Question<'a>) -> Result<NormalForms> {
        let mut forms = NormalForms::default();
        for value in self.follow_recipe(question.recipe)? {
            let term = self.quote_answer(value)?;
            let root = self.export(term, question.max_heap, &mut forms)?;
            forms.roots.push(root);
        }
        Ok(forms)
    }

    fn follow_recipe(&mut self, recipe: &'a [Ingredient]) -> Result<Vec<Value<'a>>> {
        let mut stack = Vec::new();
        for ingredient in recipe {
            let value = match ingredient {
                Ingredient::Item(module, item) => {
                    self.run(Next::Code(Code::Source(module, *item), None))?
                }
                Ingredient::Global(module, global) => self.global(module, *global)?,
                Ingredient::Integer(integer) => self.integer(integer),
                Ingredient::Numeral(count) => self.literal_numeral(count),
                Ingredient::Apply => {
                    let (argument, function) =
                        stack.pop().zip(stack.pop()).ok_or(Failure::Stuck)?;
                    self.apply(function, argument)?
                }
                Ingredient::Unknown => return Err(Failure::Stuck),
            };
            stack.push(value);
        }
        Ok(stack)
    }

    /// Copies a term out of the arena.
    fn export(
        &mut self,
        term: &Term<'a>,
        max_heap: usize,
        forms: &mut NormalForms,
    ) -> Result<NodeId> {
        self.counter.budget.allocate(size_of::<Node>());
        self.spend(1)?;
        let node = match *term {
            Term::Variable(level) => Node::Variable(level),
            Term::Symbol(&Symbol::Free(name)) => Node::Free(name.clone()),
            Term::Lambda { name, level, body } => Node::Lambda {
                name: name.clone(),
                level,
                body: self.export(body, max_heap, forms)?,
            },
            Term::Chain { head, count, base } => {
                let is_too_large =
                    self.counter.is_too_large(count, max_heap / HEAP_PER_BYTE_OF_COUNT)?;
                let (head, base) =
                    (self.export(head, max_heap, forms)?, self.export(base, max_heap, forms)?);
                Node::Chain { head, count: count.value.clone(), is_too_large, base }
            }
            Term::Integer(integer) if self.counter.is_too_large(integer, max_heap)? => {
                Node::TooLarge
            }
            Term::Integer(integer) => Node::Integer(integer.value.clone()),
            Term::Data(constructor, fields) => {
                let fields = fields.iter().map(|field| self.export(field, max_heap, forms));
                Node::Data(constructor.clone(), fields.collect::<Result<_>>()?)
            }
            Term::Symbol(_) | Term::Seq(..) => unreachable!("only a term that will run has these"),
        };
        Ok(forms.nodes.push(node))
    }
}

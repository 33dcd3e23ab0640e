//! Shows normal forms as the values of a machine, so that the usual code prints, compares and converts them.

use crate::normal_form::{Node, NodeId, NormalForms};
use lamjit_core::integer::Integer;
use lamjit_core::machine::{
    Controls, Fault, FaultKind, Handle, HostFunction, Kind, Machine, Pair, Part, Read, Reading,
    Statistics, View,
};
use lamjit_core::watch::{Stop, Watch};
use lamjit_core::{Constructor, ExprId, GlobalId, Module};
use slab::Slab;
use std::sync::Arc;

/// The most nodes of two chains' heads that are compared, to see if the chains can be skipped.
const MAX_HEAD: usize = 256;

/// A machine that only reads. It applies functions to variables, and refuses to run or build anything else.
pub struct Reader {
    forms: NormalForms,
    handles: Slab<Cursor>,
    controls: Controls,
}

/// What a handle holds.
#[derive(Clone)]
enum Cursor {
    /// A node. Of a chain, the first `passed` links are left out, which is not all of them.
    Node {
        node: NodeId,
        passed: Integer,
        scope: Scope,
    },
    Variable(u32),
    /// A symbolic value that the host has applied to a variable.
    Applied(Arc<Cursor>, u32),
}

/// The variable that each binder was given. Mostly they are consecutive, so this keeps only the first
/// level and variable of each run.
#[derive(Clone, Default)]
struct Scope(Arc<[(u32, u32)]>);

impl Scope {
    fn variable(&self, level: u32) -> Option<u32> {
        let (first, variable) = self.0.iter().rfind(|(first, _)| *first <= level)?;
        Some(variable.wrapping_add(level - first))
    }

    fn with(&self, level: u32, variable: u32) -> Self {
        if self.variable(level) == Some(variable) {
            return self.clone();
        }
        Self(self.0.iter().copied().chain([(level, variable)]).collect())
    }
}

/// The rest of a chain.
struct Links {
    head: Cursor,
    count: Integer,
    is_too_large: bool,
}

impl Reader {
    /// A reader, and a handle for each normal form.
    pub(crate) fn new(forms: NormalForms, watch: Watch) -> (Self, Vec<Handle>) {
        let (roots, controls) = (forms.roots.clone(), Controls { watch, ..Controls::default() });
        let mut reader = Self { forms, handles: Slab::new(), controls };
        let scope = Scope::default();
        let handles = roots.iter().map(|&root| reader.root(reader.at(root, &scope))).collect();
        (reader, handles)
    }

    fn root(&mut self, cursor: Cursor) -> Handle {
        Handle(self.handles.insert(cursor) as u32)
    }

    fn get(&self, handle: Handle) -> &Cursor {
        &self.handles[handle.0 as usize]
    }

    fn at(&self, node: NodeId, scope: &Scope) -> Cursor {
        match self.forms.nodes[node] {
            Node::Variable(level) => {
                Cursor::Variable(scope.variable(level).expect("normal forms are closed"))
            }
            _ => Cursor::Node { node, passed: Integer::ZERO, scope: scope.clone() },
        }
    }

    fn view(&self, cursor: &Cursor) -> Result<View, Fault> {
        Ok(match cursor {
            Cursor::Variable(variable) => View::Variable(*variable),
            Cursor::Applied(..) => View::Application,
            Cursor::Node { node, .. } => match &self.forms.nodes[*node] {
                Node::Variable(_) => unreachable!("`at` has looked it up"),
                Node::Free(name) => View::Free(name.clone()),
                Node::Lambda { .. } => View::Function,
                Node::Chain { .. } => View::Application,
                Node::Integer(integer) => View::Integer(integer.clone()),
                Node::Data(constructor, _) => View::Data(constructor.clone()),
                Node::TooLarge => return Err(FaultKind::HeapLimit.into()),
            },
        })
    }

    fn links(&self, handle: Handle) -> Option<Links> {
        let Cursor::Node { node, passed, scope } = self.get(handle) else { return None };
        let &Node::Chain { head, ref count, is_too_large, .. } = &self.forms.nodes[*node] else {
            return None;
        };
        Some(Links { head: self.at(head, scope), count: count - passed, is_too_large })
    }

    /// Moves a handle down a chain that has at least so many links.
    fn pass(&mut self, handle: Handle, links: &Integer) {
        if let Cursor::Node { node, passed, scope } = &mut self.handles[handle.0 as usize]
            && let Node::Chain { count, base, .. } = &self.forms.nodes[*node]
        {
            *passed += links;
            if passed == count {
                let scope = scope.clone();
                self.handles[handle.0 as usize] = self.at(*base, &scope);
            }
        }
    }

    fn apply(&self, function: Cursor, variable: u32) -> Result<Cursor, Fault> {
        if let Cursor::Node { node, scope, .. } = &function
            && let Node::Lambda { level, body, .. } = self.forms.nodes[*node]
        {
            return Ok(self.at(body, &scope.with(level, variable)));
        }
        match self.view(&function)? {
            View::Integer(_) => Err(FaultKind::NotAFunction(Kind::Integer).into()),
            View::Data(_) => Err(FaultKind::NotAFunction(Kind::Data).into()),
            _ => Ok(Cursor::Applied(Arc::new(function), variable)),
        }
    }

    /// Whether two small terms under `depth` binders are seen to be the same, but for their names.
    fn are_same(&self, left: Cursor, right: Cursor, depth: u32) -> bool {
        let mut pairs = vec![(left, right, depth)];
        for _ in 0..MAX_HEAD {
            let Some((left, right, depth)) = pairs.pop() else { return true };
            let (a, b, scopes) = match (&left, &right) {
                (Cursor::Variable(a), Cursor::Variable(b)) if a == b => continue,
                (
                    Cursor::Node { node: a, scope, passed },
                    Cursor::Node { node: b, scope: other, passed: other_passed },
                ) if passed == other_passed => {
                    (&self.forms.nodes[*a], &self.forms.nodes[*b], (scope, other))
                }
                _ => return false,
            };
            let below = |(&a, &b)| (self.at(a, scopes.0), self.at(b, scopes.1), depth);
            match (a, b) {
                (Node::Free(a), Node::Free(b)) if a == b => {}
                (Node::Integer(a), Node::Integer(b)) if a == b => {}
                (Node::Data(a, fields), Node::Data(b, others)) if a == b => {
                    pairs.extend(fields.iter().zip(others).map(below));
                }
                (
                    Node::Chain { head, count, base, is_too_large: false },
                    Node::Chain { head: h, count: c, base: b, is_too_large: false },
                ) if count == c => {
                    pairs.extend([(head, h), (base, b)].map(below));
                }
                (Node::Lambda { .. }, Node::Lambda { .. }) => {
                    let bodies = self.apply(left, depth).ok().zip(self.apply(right, depth).ok());
                    pairs.extend(bodies.map(|(left, right)| (left, right, depth + 1)));
                }
                _ => return false,
            }
        }
        false
    }
}

fn refusal<T>() -> Result<T, Fault> {
    Err(FaultKind::Host("a normal form can only be read".into()).into())
}

impl Machine for Reader {
    fn evaluate(&mut self, _: &Arc<Module>, _: ExprId) -> Result<Handle, Fault> {
        refusal()
    }

    fn definition(&mut self, _: &Arc<Module>, _: GlobalId) -> Result<Handle, Fault> {
        refusal()
    }

    fn provide(&mut self, _: &Arc<Module>, _: GlobalId, _: Handle) {}

    fn integer(&mut self, _: &Integer) -> Result<Handle, Fault> {
        refusal()
    }

    fn text(&mut self, _: &str) -> Result<Handle, Fault> {
        refusal()
    }

    fn read_text(&mut self, _: Handle, _: usize) -> Result<String, Fault> {
        refusal()
    }

    fn construct(&mut self, _: &Constructor, _: &[Handle]) -> Result<Handle, Fault> {
        refusal()
    }

    fn host_function(&mut self, _: usize, _: HostFunction) -> Result<Handle, Fault> {
        refusal()
    }

    fn apply_owned(&mut self, function: Handle, arguments: &[Handle]) -> Result<Handle, Fault> {
        let mut take = |handle: &Handle| self.handles.remove(handle.0 as usize);
        let (function, arguments) = (take(&function), Vec::from_iter(arguments.iter().map(take)));
        let result = arguments.iter().try_fold(function, |function, argument| match argument {
            Cursor::Variable(variable) => self.apply(function, *variable),
            _ => refusal(),
        })?;
        Ok(self.root(result))
    }

    fn force(&mut self, value: Handle) -> Result<View, Fault> {
        self.view(self.get(value))
    }

    fn field(&mut self, value: Handle, index: usize) -> Handle {
        let field = match (self.get(value), index) {
            (Cursor::Applied(function, _), 0) => Cursor::clone(function),
            (Cursor::Applied(_, variable), _) => Cursor::Variable(*variable),
            (Cursor::Node { node, scope, .. }, _) => match (&self.forms.nodes[*node], index) {
                (Node::Data(_, fields), _) => self.at(fields[index], scope),
                (Node::Chain { head, .. }, 0) => self.at(*head, scope),
                _ => {
                    let rest = self.duplicate(value);
                    self.pass(rest, &Integer::ONE);
                    return rest;
                }
            },
            (Cursor::Variable(_), _) => unreachable!("a variable has no fields"),
        };
        self.root(field)
    }

    fn parameter_name(&mut self, function: Handle) -> Arc<str> {
        if let Cursor::Node { node, .. } = self.get(function)
            && let Node::Lambda { name, .. } = &self.forms.nodes[*node]
        {
            return name.clone();
        }
        unreachable!("not a function")
    }

    fn variable(&mut self, id: u32) -> Result<Handle, Fault> {
        Ok(self.root(Cursor::Variable(id)))
    }

    fn duplicate(&mut self, value: Handle) -> Handle {
        self.root(self.get(value).clone())
    }

    fn release(&mut self, value: Handle) {
        self.handles.remove(value.0 as usize);
    }

    fn catch_up(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn controls(&mut self) -> &mut Controls {
        &mut self.controls
    }

    fn statistics(&self) -> Statistics {
        Statistics::default()
    }

    fn skip_applications(
        &mut self,
        value: Handle,
        variable: u32,
    ) -> Result<(Integer, Handle), Fault> {
        match self.links(value) {
            Some(Links { head: Cursor::Variable(head), count, is_too_large })
                if head == variable =>
            {
                if is_too_large {
                    self.release(value);
                    return Err(FaultKind::HeapLimit.into());
                }
                self.pass(value, &count);
                Ok((count, value))
            }
            _ => Ok((Integer::ZERO, value)),
        }
    }

    fn read_back(
        &mut self,
        parts: &mut Vec<Part>,
        nodes: usize,
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        // The reader may be between the head of a link and the rest of its chain.
        let head = match parts.last().map(|part| self.get(part.value)) {
            Some(&Cursor::Variable(level)) => {
                parts.pop().into_iter().for_each(|part| self.release(part.value));
                Some(Read::Variable { level, applications: 0 })
            }
            _ => None,
        };
        if let Some(part) = parts.last().filter(|part| part.symbolic)
            && let Some(Links { head: Cursor::Variable(level), count, .. }) = self.links(part.value)
        {
            let links =
                usize::try_from(count).unwrap_or(usize::MAX).min(nodes.saturating_sub(1) / 2);
            self.pass(part.value, &links.into());
            reading.nodes.resize(links, Read::Variable { level, applications: 1 });
        }
        reading.nodes.extend(head);
        Ok(())
    }

    /// Passes whole chains, and counts them as all the nodes that it may pass.
    fn skip_equal(&mut self, pairs: &mut Vec<Pair>, nodes: usize, _: bool) -> Result<usize, Fault> {
        // Nothing is left to evaluate, so the order does not matter, and the next pair may be in a head.
        for (index, &Pair { left, right, depth }) in pairs.iter().enumerate().rev().take(MAX_HEAD) {
            let Some((a, b)) = self.links(left).zip(self.links(right)) else { continue };
            let shared = Integer::clone((&a.count).min(&b.count));
            let is_end_known = [&a, &b].iter().all(|it| !it.is_too_large || it.count > shared);
            if shared == Integer::ONE || !self.are_same(a.head, b.head, depth) {
                continue;
            }
            if is_end_known {
                [left, right].into_iter().for_each(|side| self.pass(side, &shared));
                return Ok(nodes);
            }
            // The comparison may end before it gets here.
            let is_same = |it: &Pair| {
                self.are_same(self.get(it.left).clone(), self.get(it.right).clone(), it.depth)
            };
            if pairs[index + 1..].iter().all(is_same) {
                return Err(FaultKind::HeapLimit.into());
            }
        }
        Ok(0)
    }

    fn normal_size(&mut self, value: Handle) -> Result<Option<Integer>, Fault> {
        let node = match self.get(value) {
            Cursor::Node { node, passed, .. } if passed.is_zero() => *node,
            _ => return Ok(None),
        };
        self.release(value);
        Ok(Some(self.forms.size(node, &self.controls.watch)?))
    }
}

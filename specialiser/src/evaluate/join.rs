//! Joins paths, and makes checkpoints, which are the same thing done to a single path: keep only what
//! the frames can still use, and give each such value one place.

use super::node::{Known, Node, NodeId, Source};
use super::path::{Frame, Path};
use super::{Flow, Halt, Next, Refusal, Specialiser};
use crate::catalogue::Constant;
use crate::graph::{
    Block, Checkpoint, Condition, Continuation, End, Inst, Reg, Saved, SavedFrame, Snapshot,
};
use crate::program::{CodeId, Layout};
use cranelift_entity::{EntityRef, PrimaryMap};
use lamjit_core::abi::{MAX_ARGUMENTS, Tag};
use lamjit_core::tuning::specialiser::{JOIN_DEPTH, MAX_APART, OPS_PER_STEP};
use lamjit_ir::closure::Pc;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::mem;
use std::rc::Rc;

/// Which function or constructor a path knows to be in a slot.
#[derive(PartialEq)]
enum Outline {
    Unknown,
    Constant(Constant),
    Virtual(Layout),
}

/// The nodes that are in one place, one from each path.
type Column = SmallVec<[NodeId; 4]>;

/// The one table of nodes that stands for those of all the paths.
#[derive(Default)]
struct Joined {
    nodes: PrimaryMap<NodeId, Node>,
    made: FxHashMap<Column, NodeId>,
    /// The registers in it, and where each comes from.
    inputs: Vec<(Reg, Column)>,
}

impl Specialiser<'_> {
    /// Readies the parked paths at one place that no other can still get to. That is in the youngest call,
    /// and as likely as can be.
    pub fn join_likeliest(&mut self) -> Flow<()> {
        let Some((birth, code, _)) = self.parked.iter().map(place_of).max_by_key(|place| place.0)
        else {
            return Ok(());
        };
        let body = &self.body(code).body;
        let in_call = self.parked.iter().filter(|path| place_of(path).0 == birth);
        let places: Vec<_> = in_call.map(|path| (place_of(path).2, path.frequency)).collect();
        // For each operation, whether a path that is parked elsewhere may still get there.
        let mut is_awaiting = Vec::new();
        if places.len() > 1 {
            self.spend(places.len() + body.ops.len() / OPS_PER_STEP)?;
            is_awaiting = body.following(places.iter().map(|&(pc, _)| pc));
        }
        let free =
            places.into_iter().filter(|&(pc, _)| is_awaiting.get(pc as usize) != Some(&true));
        let place = free.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(pc, _)| (birth, code, pc));
        let paths: Vec<_> =
            self.parked.extract_if(.., |path| Some(place_of(path)) == place).collect();

        let mut groups: Vec<(Vec<Outline>, Vec<Path>)> = Vec::new();
        for mut path in paths {
            let outline = self.on(&mut path, |this| this.outline());
            self.spend(groups.len() + outline.len())?;
            match groups.iter_mut().find(|(other, _)| *other == outline) {
                Some((_, group)) => group.push(path),
                None => groups.push((outline, vec![path])),
            }
        }
        let mut groups: Vec<_> = groups.into_iter().map(|(_, group)| group).collect();
        if groups.len() > MAX_APART || !self.may_duplicate() {
            groups = vec![groups.into_iter().flatten().collect()];
        }
        for mut group in groups {
            let path = if group.len() == 1 { group.remove(0) } else { self.join(group)? };
            self.ready.push((path, Next::Run));
        }
        Ok(())
    }

    fn join(&mut self, mut paths: Vec<Path>) -> Flow<Path> {
        let nothing = paths.iter_mut().map(|path| self.on(path, |this| this.integer(0))).collect();
        let (joined, live) = self.unify(&mut paths, nothing)?;
        let params = joined.inputs.iter().map(|&(reg, _)| reg).collect();
        let block =
            self.graph.blocks.push(Block { params, predecessors: paths.len(), ..Block::default() });
        for (index, path) in paths.iter_mut().enumerate() {
            self.on(path, |this| {
                let nodes: Vec<_> = joined.inputs.iter().map(|(_, column)| column[index]).collect();
                let arguments = this.operands(&nodes)?;
                this.use_fuel();
                _ = this.end::<()>(End::Jump(block, arguments));
                Ok(())
            })?;
        }
        let frequency = paths.iter().map(|path| path.frequency).sum();
        let checks =
            paths.iter().fold(paths[0].checks, |checks, path| checks.in_common(path.checks));
        self.path = Path { block, frequency, checks, ..paths.swap_remove(0) };
        let (checkpoint, _) = self.adopt(joined, &live)?;
        self.emit(Inst::Checkpoint(checkpoint));
        Ok(self.leave_path())
    }

    /// Prepares a checkpoint at which `given` is on its way to the frames, and gives its new node.
    /// All other nodes but those in the frames are lost.
    pub fn checkpoint(&mut self, given: NodeId) -> Flow<(Checkpoint, NodeId)> {
        let mut paths = [self.leave_path()];
        let unified = self.unify(&mut paths, [given].into_iter().collect());
        [self.path] = paths;
        let (joined, live) = unified?;
        self.adopt(joined, &live)
    }

    fn on<T>(&mut self, path: &mut Path, work: impl FnOnce(&mut Self) -> T) -> T {
        mem::swap(&mut self.path, path);
        let result = work(self);
        mem::swap(&mut self.path, path);
        result
    }

    /// Gives the joined table, and in it the nodes for `given` and then for the live values.
    fn unify(&mut self, paths: &mut [Path], given: Column) -> Flow<(Joined, Vec<NodeId>)> {
        let live: Vec<_> = paths.iter().map(|path| self.live(path)).collect();
        let columns = (0..live[0].len()).map(|index| live.iter().map(|live| live[index]).collect());
        let columns: Vec<Column> = [given].into_iter().chain(columns).collect();
        // An object that must be allocated for one place can no longer be virtual in another.
        loop {
            let mut has_allocated = false;
            let mut seen = FxHashSet::default();
            columns.iter().try_for_each(|column| {
                self.make_alike(paths, column, &mut seen, &mut has_allocated)
            })?;
            if !has_allocated {
                break;
            }
        }
        let mut joined = Joined::default();
        let live =
            columns.iter().map(|column| self.join_column(paths, column, &mut joined)).collect();
        Ok((joined, live))
    }

    /// Makes the nodes of a column real, unless they are all virtual in the same way.
    fn make_alike(
        &mut self,
        paths: &mut [Path],
        column: &Column,
        seen: &mut FxHashSet<Column>,
        has_allocated: &mut bool,
    ) -> Flow<()> {
        self.spend(column.len())?;
        let column = resolved(paths, column);
        if !seen.insert(column.clone()) || matches!(paths[0].nodes[column[0]], Node::BlackHole) {
            return Ok(());
        }
        if let Some(fields) = common_fields(paths, &column) {
            return fields.iter().try_for_each(|field| {
                self.nested(|this| this.make_alike(paths, field, seen, has_allocated))
            });
        }
        if let Some((bases, _)) = self.common_sum(paths, &column) {
            return self.make_alike(paths, &bases, seen, has_allocated);
        }
        paths.iter_mut().zip(column).try_for_each(|(path, id)| {
            self.on(path, |this| {
                *has_allocated |= this.is_virtual(id);
                this.operand(id).map(drop)
            })
        })
    }

    /// The column of the bases, and the addend, if the nodes are pending sums with the same one, or constants.
    fn common_sum(&mut self, paths: &mut [Path], column: &Column) -> Option<(Column, i64)> {
        let as_sum = |(path, &id)| self.on(path, |this| this.as_sum(id));
        let (_, addend) = paths.iter_mut().zip(column).find_map(as_sum)?;
        let base = |(path, &id)| self.on(path, |this| this.base_for(id, addend));
        Some((paths.iter_mut().zip(column).map(base).collect::<Option<_>>()?, addend))
    }

    fn join_column(&mut self, paths: &mut [Path], column: &Column, joined: &mut Joined) -> NodeId {
        let column = resolved(paths, column);
        if let Some(&id) = joined.made.get(&column) {
            return id;
        }
        if let Some((bases, addend)) = self.common_sum(paths, &column) {
            let sum = Source::Sum(self.join_column(paths, &bases, joined), addend);
            return joined.nodes.push(Node::Dynamic(sum, Known::INTEGER, None));
        }
        let is_constant = |value| {
            paths.iter().zip(&column).all(
                |(path, &id)| matches!(path.nodes[id], Node::Constant(other) if other == value),
            )
        };
        let node = match paths[0].nodes[column[0]].clone() {
            Node::Virtual { layout, birth, .. } => {
                let fields = common_fields(paths, &column).expect("they were made alike");
                let fields = fields.iter().map(|field| self.join_column(paths, field, joined));
                Node::Virtual { layout, birth, fields: fields.collect() }
            }
            Node::BlackHole => Node::BlackHole,
            Node::Constant(value) if is_constant(value) => Node::Constant(value),
            Node::Dynamic(Source::Reg(reg), known, _) if paths.len() == 1 => {
                joined.inputs.push((reg, column.clone()));
                Node::Dynamic(Source::Reg(reg), known, None)
            }
            _ => {
                let known_on = |(path, &id)| self.on(path, |this| this.all_known(id));
                let each: Vec<_> = paths.iter_mut().zip(&column).map(known_on).collect();
                let known = each
                    .into_iter()
                    .reduce(|a, b| a.either(b, self.draft.meet(a.fact, b.fact, JOIN_DEPTH)));
                let reg = self.new_reg();
                joined.inputs.push((reg, column.clone()));
                Node::Dynamic(Source::Reg(reg), known.unwrap_or(Known::NOTHING), None)
            }
        };
        let id = joined.nodes.push(node);
        joined.made.insert(column, id);
        id
    }

    pub fn all_known(&mut self, id: NodeId) -> Known {
        let fact = matches!(self.node(id), Node::Constant(_)).then(|| self.fact_of(id, 0));
        self.known_from(fact.flatten(), self.known(id))
    }

    /// What the path knows in each live slot of its newest frame. Joining paths that differ in this
    /// would turn what is known into a test, or an allocation.
    fn outline(&self) -> Vec<Outline> {
        let Some(frame) = self.path.frames.last() else { return Vec::new() };
        let outline = |id| match *self.node(id) {
            _ if !self.is_evaluated(id) || self.known(id).is_integer() == Some(true) => {
                Outline::Unknown
            }
            Node::Constant(constant) => Outline::Constant(constant),
            Node::Virtual { layout, .. } => Outline::Virtual(layout),
            _ => Outline::Unknown,
        };
        self.live_slots(frame).iter().map(|&slot| outline(frame.values[slot as usize])).collect()
    }

    /// Moves the current path over to the joined table, and describes it for the baseline interpreter.
    fn adopt(&mut self, joined: Joined, live: &[NodeId]) -> Flow<(Checkpoint, NodeId)> {
        if joined.inputs.len() > MAX_ARGUMENTS {
            return Err(Halt::Refused(Refusal::TooLarge));
        }
        let mut rest = &live[1..];
        let slots: Vec<_> = self.path.frames.iter().map(|frame| self.live_slots(frame)).collect();
        let frames = self.path.frames.iter_mut().zip(slots).map(|(frame, slots)| {
            let nodes = rest.split_off(..slots.len()).expect("there is a node for each live value");
            let live = slots.iter().zip(nodes).map(|(&slot, &id)| {
                frame.values[slot as usize] = id;
                (slot, id.as_u32())
            });
            let live = live.collect();
            let condition = frame.condition.as_mut().map(|Condition { comparison, operands }| {
                operands.copy_from_slice(rest.split_off(..2).expect("its operands are live"));
                Condition { comparison: *comparison, operands: operands.map(NodeId::as_u32) }
            });
            SavedFrame {
                live,
                condition,
                continuation: frame.continuation,
                size: frame.values.len(),
            }
        });
        let values = joined.nodes.values().map(|node| match node {
            Node::Constant(value) => Saved::Constant(*value),
            Node::Virtual { layout, fields, .. } => {
                Saved::Object(*layout, fields.iter().map(|id| id.as_u32()).collect())
            }
            Node::BlackHole => Saved::BlackHole,
            Node::Dynamic(Source::Sum(base, addend), ..) => Saved::Sum(base.as_u32(), *addend),
            Node::Dynamic(..) | Node::Same(_) => Saved::Input,
        });
        let snapshot = Snapshot {
            frames: frames.collect(),
            values: values.collect(),
            given: live[0].index() as u32,
        };
        self.path.nodes = joined.nodes;
        let inputs = joined.inputs.into_iter().map(|(reg, _)| reg).collect();
        Ok((Checkpoint { inputs, snapshot: Some(Rc::new(snapshot)) }, live[0]))
    }
}

/// Where a path is parked: the birth of its newest frame, and the next operation.
fn place_of(path: &Path) -> (u32, CodeId, Pc) {
    match path.frames.last() {
        Some(&Frame { birth, continuation: Continuation::Body(code, pc, _), .. }) => {
            (birth, code, pc)
        }
        _ => unreachable!("paths park in a body"),
    }
}

fn resolved(paths: &[Path], column: &Column) -> Column {
    paths.iter().zip(column).map(|(path, &id)| path.resolve(id)).collect()
}

/// The columns of the fields, if the nodes are virtual objects of one layout, or one virtual thunk.
fn common_fields(paths: &[Path], column: &Column) -> Option<Vec<Column>> {
    let Node::Virtual { layout: first_layout, birth: first_birth, .. } = paths[0].nodes[column[0]]
    else {
        return None;
    };
    let mut columns = vec![Column::new(); first_layout.fields as usize];
    for (path, &id) in paths.iter().zip(column) {
        let Node::Virtual { layout, birth, fields } = &path.nodes[id] else { return None };
        if *layout != first_layout || layout.tag == Tag::Thunk && *birth != first_birth {
            return None;
        }
        columns.iter_mut().zip(fields.iter()).for_each(|(column, &field)| column.push(field));
    }
    Some(columns)
}

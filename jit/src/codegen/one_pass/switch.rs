//! Jump tables for matches of many constructors.
//!
//! A match is a chain of tests of one object's layout. A table, indexed by a hash of the layout, jumps
//! into that chain: to the first test that could hold. So a collision costs time, but never does harm.

use super::Translator;
use super::assembler::{Address, TEMPORARY};
use lamjit_core::abi::Tag;
use lamjit_core::tuning::codegen::{HASH_TRIES, MIN_SWITCH};
use lamjit_runtime::Header;
use lamjit_specialiser::graph::{BlockId, End, Graph, Operand, Test};
use lamjit_specialiser::program::Layout;
use std::iter::successors;

/// 2³² over the golden ratio (Knuth's multiplicative hashing).
const GOLDEN: u32 = 0x9e37_79b9;

/// A test in a chain.
#[derive(Clone, Copy)]
struct Link {
    block: BlockId,
    object: Operand,
    layout: Layout,
    otherwise: BlockId,
    is_likely: bool,
}

fn link(graph: &Graph, block: BlockId) -> Option<Link> {
    let End::Branch(Test::Layout(object, layout), _, otherwise, is_likely) =
        graph.blocks[block].end
    else {
        return None;
    };
    Some(Link { block, object, layout, otherwise, is_likely })
}

/// The chain that starts at the end of a block, if it deserves a table. A likely test is quicker alone.
fn long_chain(graph: &Graph, block: BlockId) -> Option<Vec<Link>> {
    let next = |last: &Link| {
        let is_same =
            |next: &Link| next.object == last.object && next.layout.tag == last.layout.tag;
        link(graph, last.otherwise)
            .filter(|next| is_same(next) && graph.blocks[next.block].insts.is_empty())
    };
    let chain = successors(link(graph, block).filter(|first| !first.is_likely), next);
    (chain.clone().count() >= MIN_SWITCH).then(|| chain.collect())
}

/// Whether the graph would get a jump table.
pub fn has_switch(graph: &Graph) -> bool {
    graph.blocks.keys().any(|block| long_chain(graph, block).is_some())
}

impl Translator<'_, '_> {
    /// Puts a table before the test that ends this block, if that starts a long chain.
    pub(super) fn switch(&mut self, block: BlockId) {
        let is_new = !self.switched.contains(block);
        let Some(chain) = is_new.then(|| long_chain(self.unit.graph, block)).flatten() else {
            return;
        };
        self.switched.extend(chain.iter().map(|link| link.block));
        let is_data = chain[0].layout.tag == Tag::Data;
        let key = |link: &Link| match self.unit.layout(link.layout).header {
            header if is_data => header.data_tag().into(),
            header => header.layout(),
        };
        let keys: Vec<_> = chain.iter().map(key).collect();
        let bits = keys.len().ilog2() + 2;
        // The test that each entry leads to, and how many others are then made in vain.
        let fill = |factor: u32| {
            let (mut table, mut waste) = (vec![None; 1 << bits], 0);
            for (index, key) in keys.iter().enumerate() {
                let entry = &mut table[(key.wrapping_mul(factor) >> (32 - bits)) as usize];
                waste += index - *entry.get_or_insert(index);
            }
            (table, waste)
        };
        let factors = (0..HASH_TRIES).map(|attempt| GOLDEN.wrapping_pow(1 + attempt));
        let factor = factors.min_by_key(|&factor| fill(factor).1).unwrap_or(GOLDEN);

        let (object, first) = (self.register(chain[0].object), self.asm.label());
        let label = |index: Option<usize>| match index.unwrap_or(chain.len() - 1) {
            0 => first,
            index => self.labels[chain[index].block],
        };
        let table: Vec<_> = fill(factor).0.into_iter().map(label).collect();
        if is_data {
            self.asm.copy_quarter(TEMPORARY, object);
        } else {
            self.asm.load_half(
                TEMPORARY,
                Address::Based(object, Header::LAYOUT_OFFSET - Tag::Closure as i32),
            );
        }
        self.asm.jump_by_hash(factor, &table);
        self.asm.bind(first);
    }
}

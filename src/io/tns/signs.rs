//! What a table's entries show of the roles of its columns, gathered as they pass.

use crate::io::error::Result;
use crate::io::listing::{EntryBlock, Listing};
use crate::io::peers::{Peers, wire};
use crate::io::values::types::Number;

#[derive(Default)]
pub(crate) struct Signs {
    /// Of a vector: whether some value cannot number a node, whether some coordinate is 0, and
    /// whether one is no greater than the one before it.
    pub has_no_node: bool,
    pub has_zero: bool,
    pub falls: bool,
    /// Whether some entry differs from the one before only in its last coordinate, which so is no real part.
    pub needs_last_axis: bool,
    may_be_complex: bool,
    /// The coordinates that the next entry is compared with.
    last: Vec<u64>,
}

wire!(Signs { has_no_node, has_zero, falls, needs_last_axis, may_be_complex, last });

impl Signs {
    pub(crate) fn new(may_be_complex: bool) -> Self {
        Self { may_be_complex, ..Self::default() }
    }

    pub(crate) fn note(&mut self, block: EntryBlock<'_>) {
        match block.columns {
            [column] if !self.has_no_node => {
                self.has_no_node = block.words.iter().any(|&word| match block.ty.decode(word) {
                    Number::Integer(n) => n < 0,
                    Number::Float(x) => x < 0.0 || x.fract() != 0.0,
                });
                for coord in (0..block.len).map(|at| column.get(at)) {
                    self.has_zero |= coord == 0;
                    self.falls |= self.last.pop().is_some_and(|last| coord <= last);
                    self.last.push(coord);
                }
            }
            [leading @ .., _, _] if self.may_be_complex && !self.needs_last_axis => {
                for at in 0..block.len {
                    let coords =
                        block.columns[..=leading.len()].iter().map(|column| column.get(at));
                    self.needs_last_axis |= coords.clone().eq(self.last.drain(..));
                    self.last.extend(coords);
                }
            }
            _ => {}
        }
    }

    /// Adds what the other `peers` have seen, and what shows between their shares. This one's is `listing`.
    pub(crate) fn join(&mut self, listing: &Listing, peers: &dyn Peers) -> Result<()> {
        let first =
            Vec::from_iter(listing.columns[..self.last.len()].iter().map(|column| column.get(0)));
        let all = peers.each(self)?.into_iter().zip(peers.each(&first)?);
        self.last.clear();
        for (next, first) in all.filter(|(_, first)| !first.is_empty()) {
            let is_vector = listing.columns.len() == 1;
            self.has_no_node |= next.has_no_node;
            self.has_zero |= next.has_zero;
            self.falls |= next.falls || is_vector && first <= self.last;
            self.needs_last_axis |= next.needs_last_axis || !is_vector && first == self.last;
            self.last = next.last;
        }
        Ok(())
    }
}

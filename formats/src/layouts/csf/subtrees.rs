//! Moves whole subtrees: the levels below some nodes follow those nodes to their new order.

use std::ops::Range;

use crate::by_width;
use crate::layouts::pos;
use crate::runtime::{Array, ArrayRef, Exec, Fallible, Filler, Stock, Unfilled};

/// The nodes that some subtrees have at one level.
pub(super) struct Subtrees {
    /// Where those of each subtree start in the source.
    from: Array<'static>,
    /// A `pos` array of where they go.
    to: Array<'static>,
    exec: Exec,
}

impl Subtrees {
    /// The subtrees of these `roots`, in this order, at the level of the roots.
    pub(super) fn new(roots: Array<'static>, exec: Exec) -> Fallible<Self> {
        Ok(Self { to: Array::counting(roots.element(), roots.len() + 1, exec)?, from: roots, exec })
    }

    /// Descends to the next level, to which `pos` leads. Returns the `pos` array of the new tree.
    pub(super) fn descend(&mut self, pos: ArrayRef<'_>) -> Fallible<Array<'static>> {
        let element = pos.element();
        let exec = self.exec;
        let old_from = self.from.as_ref();
        let old_to = self.to.as_ref();
        let from = pos.gathered(old_from, exec, &mut Stock::default())?;
        let to = pos::of_sizes(element, from.len(), exec, &|subtree| {
            let end = old_from.index(subtree) + pos::children(old_to, subtree).len();
            pos.index(end) - from.as_ref().index(subtree)
        })?;
        let nodes = old_to.index(from.len());
        let copy_shifted = |subtree: usize, part: Range<usize>, out: &mut Filler<'_>| {
            by_width!(element, W => {
                let shift = to.words::<W>()[subtree].wrapping_sub(from.words::<W>()[subtree]);
                let firsts = &pos.words::<W>()[old_from.index(subtree)..][part];
                out.extend(firsts.iter().map(|first| first.wrapping_add(shift)));
            });
        };
        let mut moved =
            pos::by_nodes(Unfilled::new(element, nodes + 1)?, old_to, exec, &copy_shifted)?;
        moved.as_mut().copy_from(nodes, to.as_ref().slice(from.len()..to.len()));
        self.from = from;
        self.to = to;
        Ok(moved)
    }

    /// The elements of `array` for these nodes, in their new order.
    pub(super) fn gather(
        &self,
        array: ArrayRef<'_>,
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        pos::gather_runs(array, self.from.as_ref(), 0, self.to.as_ref(), self.exec, stock)
    }
}

//! Puts a tree together from rearranged middle levels, and the levels that stay as they were.

use std::ops::Range;

use crate::{CsfLayout, Exec, Index, memory, pos};

/// How many subtrees ahead to ask for memory.
const LOOKAHEAD: usize = 8;

#[doc(hidden)]
impl<I: Index> CsfLayout<I> {
    /// Replaces the top level of this tree, whose coordinates number the nodes of the last of the
    /// first `levels` of `source`, with those levels.
    ///
    /// # Safety
    /// The top level has a node for each of those.
    pub unsafe fn under(mut self, source: &Self, levels: usize, exec: Exec) -> Self {
        debug_assert_eq!(self.crd[0].len(), source.crd[levels - 1].len());
        self.pos.splice(..1, source.pos[..levels].iter().map(|pos| memory::copied(exec, pos)));
        self.crd.splice(..1, source.crd[..levels].iter().map(|crd| memory::copied(exec, crd)));
        self
    }

    /// Hangs under leaf `n` of this tree the subtree that the node `roots[n]` of the same level has
    /// in `source`. Returns the tree, and the `values` of `source` in their new order.
    ///
    /// # Safety
    /// `roots` names each node of that level once, and there is one for each leaf.
    pub unsafe fn above<T: Copy + Send + Sync>(
        mut self,
        source: &Self,
        roots: Vec<I>,
        values: &[T],
        exec: Exec,
    ) -> (Self, Vec<T>) {
        let mut subtrees =
            Subtrees { to: pos::of_sizes(exec, roots.len(), |_| 1), from: roots, exec };
        for (pos, crd) in source.pos.iter().zip(&source.crd).skip(self.crd.len()) {
            let children = subtrees.children(pos);
            self.pos.push(subtrees.pos(pos, &children));
            self.crd.push(children.gather(crd));
            subtrees = children;
        }
        self.entries = source.entries;
        (self, subtrees.gather(values))
    }
}

/// The nodes that some subtrees have at one level.
struct Subtrees<I> {
    /// Where those of each subtree start in the source.
    from: Vec<I>,
    /// A `pos` array of where they go.
    to: Vec<I>,
    exec: Exec,
}

impl<I: Index> Subtrees<I> {
    fn span(&self, subtree: usize) -> Range<usize> {
        let start = self.from[subtree].as_usize();
        start..start + pos::children(&self.to, subtree).len()
    }

    /// Their nodes at the next level, to which `pos` leads.
    fn children(&self, pos: &[I]) -> Self {
        let size = |subtree| {
            let Range { start, end } = self.span(subtree);
            pos[end].as_usize() - pos[start].as_usize()
        };
        let from = memory::mapped(self.exec, &self.from, |node| pos[node.as_usize()]);
        Self { to: pos::of_sizes(self.exec, from.len(), size), from, exec: self.exec }
    }

    /// The elements of `array` for these nodes, in their new order.
    fn gather<A: Copy + Send + Sync>(&self, array: &[A]) -> Vec<A> {
        pos::by_nodes(self.exec, &self.to, |subtree, part, out| {
            if let Some(later) = self.from.get(subtree + LOOKAHEAD) {
                memory::prefetch(array.as_ptr().wrapping_add(later.as_usize()));
            }
            out.extend_from_slice(&array[self.span(subtree)][part]);
        })
    }

    /// The elements of `pos` for these nodes, in their new order, leading to their moved `children`.
    fn pos(&self, pos: &[I], children: &Self) -> Vec<I> {
        let mut moved = pos::by_nodes(self.exec, &self.to, |subtree, part, out| {
            let [from, to] =
                [&children.from, &children.to].map(|starts| starts[subtree].as_usize());
            let shifted = |child: &I| I::of_usize(child.as_usize() - from + to);
            out.extend(pos[self.span(subtree)][part].iter().map(shifted));
        });
        moved.reserve_exact(1);
        moved.extend(children.to.last());
        moved
    }
}

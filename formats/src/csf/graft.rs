//! Puts a tree together from rearranged middle levels, and the levels that stay as they were.

use std::ops::Range;

use crate::memory::{self, Parts};
use crate::{CsfLayout, Exec, Index};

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
        roots: &[I],
        values: &[T],
        exec: Exec,
    ) -> (Self, Vec<T>) {
        // For each subtree, its nodes at the level that was last added.
        let mut spans =
            memory::mapped(exec, roots, |&root| [root, I::from_usize(root.to_usize() + 1)]);
        let mut subtrees = Subtrees::new(&spans, exec);
        for (pos, crd) in source.pos.iter().zip(&source.crd).skip(self.crd.len()) {
            let children =
                memory::mapped(exec, &spans, |span| span.map(|node| pos[node.to_usize()]));
            self.pos.push(subtrees.pos(&spans, pos, &children));
            spans = children;
            subtrees = Subtrees::new(&spans, exec);
            self.crd.push(subtrees.gather(&spans, crd));
        }
        self.entries = source.entries;
        (self, subtrees.gather(&spans, values))
    }
}

fn range<I: Index>([start, end]: [I; 2]) -> Range<usize> {
    start.to_usize()..end.to_usize()
}

/// Batches of consecutive subtrees, for the threads to take in turn.
struct Subtrees {
    /// How many subtrees a batch has, and how many nodes each batch has at one level.
    batch: usize,
    sizes: Vec<usize>,
    exec: Exec,
}

impl Subtrees {
    /// Enough batches to even out subtrees of different sizes.
    const BATCHES_PER_THREAD: usize = 16;

    fn new<I: Index>(spans: &[[I; 2]], exec: Exec) -> Self {
        let batch = spans.len().div_ceil(exec.threads * Self::BATCHES_PER_THREAD).max(1);
        Self { batch, sizes: Self::sizes(spans, batch, exec), exec }
    }

    fn sizes<I: Index>(spans: &[[I; 2]], batch: usize, exec: Exec) -> Vec<usize> {
        let size = |spans: &[[I; 2]]| spans.iter().map(|&span| range(span).len()).sum();
        exec.map_items(spans.chunks(batch).collect(), size)
    }

    /// The `spans` of `array`, one after another.
    fn gather<I: Index, A: Copy + Send + Sync>(&self, spans: &[[I; 2]], array: &[A]) -> Vec<A> {
        let gathered = Parts::new(self.sizes.iter().copied());
        self.exec.map_items(spans.chunks(self.batch).enumerate().collect(), |(batch, spans)| {
            let mut gathered = gathered.claim(batch);
            for (at, &span) in spans.iter().enumerate() {
                if let Some([later, _]) = spans.get(at + LOOKAHEAD) {
                    memory::prefetch(array.as_ptr().wrapping_add(later.to_usize()));
                }
                gathered.extend_from_slice(&array[range(span)]);
            }
        });
        gathered.finish()
    }

    /// The `spans` of `pos`, one after another, leading to their `children` laid out likewise.
    fn pos<I: Index>(&self, spans: &[[I; 2]], pos: &[I], children: &[[I; 2]]) -> Vec<I> {
        let below = Self::sizes(children, self.batch, self.exec);
        let moved = Parts::new(self.sizes.iter().copied().chain([1]));
        self.exec.map_items(spans.chunks(self.batch).enumerate().collect(), |(batch, spans)| {
            let (mut moved, mut start) = (moved.claim(batch), below[..batch].iter().sum::<usize>());
            for (&span, &children) in spans.iter().zip(&children[batch * self.batch..]) {
                let children = range(children);
                let shifted = |child: &I| I::from_usize(child.to_usize() - children.start + start);
                moved.extend(pos[range(span)].iter().map(shifted));
                start += children.len();
            }
        });
        moved.claim(self.sizes.len()).push(I::from_usize(below.iter().sum()));
        moved.finish()
    }
}

//! Finds the nodes of a new tree, while its entries are in cache.
//!
//! Where a node goes in its level's arrays depends on every entry before it, and so on other tasks.
//! A task therefore only *surveys* its entries: at each level it marks those that start a node, and
//! sets the coordinates of those nodes aside. The [nodes](super::nodes) get their places
//! afterwards.

use std::ops::Range;

use crate::runtime::{Array, ArrayRef, Element, Fallible, Filler, Isa, marks, memory, simd};
use crate::stream::Block;
use crate::tuning::{DENSE_BLOCK, SPARSE_LEVEL, STACK_BATCH};
use crate::{Index, by_width, vectorised};

/// The nodes that start among some consecutive entries, as if no entry came before those.
#[derive(Default)]
pub(super) struct Survey {
    /// The levels above the leaves.
    pub levels: Vec<Level>,
    /// A mark on every entry. Each block begins a new word, here and at each level.
    pub leaves: Vec<u64>,
    pub entries: usize,
}

/// The nodes that a survey has found at one level.
#[derive(Default)]
pub(super) struct Level {
    /// A mark on each entry that starts a node.
    pub marks: Vec<u64>,
    pub nodes: usize,
    /// The coordinates of the first entry, and of the last.
    first: usize,
    last: usize,
    /// The coordinates of the first nodes, while they are few. The others are in the level's
    /// column.
    pub heap: Array<'static>,
    /// Whether the first node has turned out to be the last one of the survey before.
    pub continues: bool,
}

/// A finished survey, with what it has written to the column of each level.
pub(in crate::layouts) struct Surveyed<'a> {
    pub(super) survey: Survey,
    pub(super) columns: Vec<ArrayRef<'a>>,
}

/// The packer of a window onto a tree.
pub(in crate::layouts) struct Surveyor<'a> {
    /// The levels whose coordinates are set aside. Those of the others are known without that.
    kept: Range<usize>,
    /// The survey of the entries that the window takes itself.
    own: Survey,
    /// Those of the parts that it has joined, if it was split instead.
    joined: Vec<Surveyed<'a>>,
}

impl<'a> Surveyor<'a> {
    pub(super) fn new(kept: Range<usize>) -> Self {
        Self { kept, own: Survey::default(), joined: Vec::new() }
    }

    /// The surveyor for a part of its window.
    pub(in crate::layouts) fn for_part(&self) -> Self {
        Self::new(self.kept.clone())
    }

    /// Takes the surveys of the next part.
    pub(in crate::layouts) fn join(&mut self, mut surveys: Vec<Surveyed<'a>>) -> Fallible {
        memory::reserve(&mut self.joined, surveys.len())?;
        self.joined.append(&mut surveys);
        Ok(())
    }

    /// The surveys of all the entries of its window, in order.
    pub(in crate::layouts) fn close(self, columns: &[Filler<'a>]) -> Vec<Surveyed<'a>> {
        if self.own.entries == 0 {
            return self.joined;
        }
        vec![Surveyed { survey: self.own, columns: columns.iter().map(Filler::written).collect() }]
    }

    /// Adds a `block`, after which so many `more` entries follow. `columns` has a filler for each
    /// level, of values `()` if the level has no column.
    pub(in crate::layouts) fn add(
        &mut self,
        block: Block<'_>,
        more: usize,
        columns: &mut [Filler<'_>],
        isa: Isa,
    ) -> Fallible {
        let Survey { levels, leaves, entries } = &mut self.own;
        let len = block.entries();
        let is_first = *entries == 0;
        *entries += len;
        levels.resize_with(columns.len() - 1, Level::default);
        let every_entry = new_marks(leaves, len, more)?;
        marks::set_first(every_entry, len);

        // An entry starts a node if it does so at the level above, or if its coordinate changes.
        let mut marks_above: &[u64] = &[];
        let mut nodes_above = 0;
        for (number, (level, column)) in levels.iter_mut().zip(columns).enumerate() {
            let coords = block.column(number);
            if is_first {
                level.first = coords.index(0);
                level.last = level.first;
                level.heap = Array::empty(coords.element());
            }
            let marks = new_marks(&mut level.marks, len, more)?;
            marks[..marks_above.len()].copy_from_slice(marks_above);
            marks[0] |= u64::from(is_first);
            let last = coords.index(len - 1);
            // Under one parent the coordinates ascend, so their ends tell whether any changes.
            let is_constant = nodes_above == 0 && last == level.last;
            if !is_constant && nodes_above < len {
                marks::add_changes(coords, level.last, marks, isa);
            }
            let nodes = marks::count(marks, isa);

            if self.kept.contains(&number) && nodes > 0 {
                let is_sparse = level.heap.len() == level.nodes
                    && nodes <= len / DENSE_BLOCK
                    && level.nodes + nodes <= (*entries + more) / SPARSE_LEVEL;
                if is_sparse || column.element() == Element::NONE {
                    let start = level.heap.len();
                    level.heap.reserve(start + nodes, 2 * start + nodes)?;
                    level.heap.append_zeros(nodes);
                    let mut heap = level.heap.as_mut();
                    let out = &mut heap.slice(start..start + nodes).into();
                    append_marked(coords, marks, every_entry, out, isa);
                } else if nodes == len {
                    column.copy(coords);
                } else {
                    append_marked(coords, marks, every_entry, column, isa);
                }
            }
            level.nodes += nodes;
            level.last = last;
            marks_above = marks;
            nodes_above = nodes;
        }
        Ok(())
    }
}

impl Survey {
    /// Gives up the first node at each level where it continues the last one `before`.
    pub(super) fn follow(&mut self, before: &Self) {
        for (level, before) in self.levels.iter_mut().zip(&before.levels) {
            if level.first != before.last {
                return;
            }
            level.continues = true;
            level.nodes -= 1;
            level.marks[0] &= !1;
        }
    }

    /// The marks of any `level`, that of the leaves included.
    pub(super) fn marks(&self, level: usize) -> &[u64] {
        self.levels.get(level).map_or(&self.leaves, |level| &level.marks)
    }

    /// The number of nodes at any `level`.
    pub(super) fn nodes(&self, level: usize) -> usize {
        self.levels.get(level).map_or(self.entries, |level| level.nodes)
    }
}

/// Appends clear marks for a block of `len` entries, with room for so many `more`.
fn new_marks(marks: &mut Vec<u64>, len: usize, more: usize) -> Fallible<&mut [u64]> {
    let start = marks.len();
    memory::reserve(marks, len.div_ceil(64) + more.div_ceil(64))?;
    marks.resize(start + len.div_ceil(64), 0);
    Ok(&mut marks[start..])
}

/// Appends those of the `coords` that have `marks`. Each word stands for as many of them as its one
/// of the `leaves` has marks.
pub(super) fn append_marked(
    coords: ArrayRef<'_>,
    marks: &[u64],
    leaves: &[u64],
    out: &mut Filler<'_>,
    isa: Isa,
) {
    by_width!(coords.element(), W => {
        let coords = coords.words::<W>();
        // The last few are read from a copy that is long enough.
        let tail_start = coords.len().saturating_sub(64);
        let mut tail = [0; 128];
        tail[..coords.len() - tail_start].copy_from_slice(&coords[tail_start..]);
        vectorised!(widest isa, append_selected(
            marks,
            leaves,
            out,
            #[inline(always)]
            |word, passed, to| {
                let from = match passed.checked_sub(tail_start) {
                    None => &coords[passed..],
                    Some(offset) => &tail[offset..],
                };
                simd::select(from.first_chunk().expect("64 are left"), marks[word], to, isa)
            },
        ));
    });
}

/// Appends what `select` picks for each word that has `marks`, by way of the stack. It is given the
/// word's number, and how many marks the words before have among `others`.
#[inline(always)]
pub(super) fn append_selected<W: Index>(
    marks: &[u64],
    others: &[u64],
    out: &mut Filler<'_>,
    mut select: impl FnMut(usize, usize, &mut [W; 64]) -> usize,
) {
    let mut batch = [W::default(); STACK_BATCH + 64];
    let mut len = 0;
    let mut passed = 0;
    for (word, (&marks, others)) in marks.iter().zip(others).enumerate() {
        if marks != 0 {
            len += select(word, passed, batch[len..].first_chunk_mut().expect("64 are free"));
            if len > STACK_BATCH {
                out.copy(ArrayRef::of(&batch[..len]));
                len = 0;
            }
        }
        passed += others.count_ones() as usize;
    }
    out.copy(ArrayRef::of(&batch[..len]));
}

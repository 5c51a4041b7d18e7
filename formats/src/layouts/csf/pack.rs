//! Builds the upper levels of a tree over sorted blocks.
//!
//! Where a node goes depends on every entry before it. So each block is surveyed while it is in
//! cache, and the nodes are moved to their places once all the blocks are in.

use crate::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Filler, Isa, Stock, marks, memory, simd,
};
use crate::stream::Block;
use crate::tuning::{SPARSE_LEVEL, STACK_BATCH};
use crate::{Index, by_width, vectorised};

/// The nodes that start among some consecutive entries, as if no entry came before those.
#[derive(Default)]
pub(in crate::layouts) struct Survey {
    /// Every level, that of the leaves included. There are none until the first block.
    levels: Vec<Level>,
}

#[derive(Default)]
struct Level {
    /// A mark on each entry that starts a node. Each block begins a new word.
    marks: Vec<u64>,
    nodes: usize,
    /// The coordinates of the first and the last entry.
    ends: [usize; 2],
    /// The coordinates of the first `few` nodes. Those of the others are in the level's column.
    heap: Array<'static>,
    few: usize,
    /// Whether its first node has turned out to be the last one of the survey before.
    continues: bool,
}

impl Survey {
    /// Adds a `block`, after which so many `more` entries follow. `columns` has one for each level.
    pub(in crate::layouts) fn add(
        &mut self,
        block: Block<'_>,
        more: usize,
        columns: &mut [Filler<'_>],
        isa: Isa,
    ) -> Fallible {
        let (len, opens) = (block.entries(), self.levels.is_empty());
        self.levels.resize_with(columns.len(), Level::default);
        let (words, rank, mut above) = (len.div_ceil(64), columns.len(), None::<&[u64]>);
        for (number, (level, column)) in self.levels.iter_mut().zip(&mut *columns).enumerate() {
            let start = level.marks.len();
            memory::reserve(&mut level.marks, words + more / 64)?;
            level.marks.resize(start + words, 0);
            let marks = &mut level.marks[start..];
            if number + 1 == rank {
                marks.fill(u64::MAX);
                marks[words - 1] = marks::first(len - 64 * (words - 1));
                level.nodes += len;
                break;
            }
            let coords = block.column(number);
            if opens {
                level.ends = [coords.index(0); 2];
                level.heap = Array::zeroed(coords.element(), (len + more) / SPARSE_LEVEL)?;
                marks[0] = 1;
            }
            above.inspect(|above| marks.copy_from_slice(above));
            marks::add_changes(coords, level.ends[1], marks, isa);
            let nodes = marks::count(marks, isa);
            if level.nodes + nodes <= level.heap.len() {
                let mut heap = level.heap.as_mut();
                append_marked(
                    coords,
                    marks,
                    &mut heap.slice(level.few..level.few + nodes).into(),
                    isa,
                );
                level.few += nodes;
            } else {
                append_marked(coords, marks, column, isa);
            }
            (level.nodes, level.ends[1], above) =
                (level.nodes + nodes, coords.index(len - 1), Some(&*marks));
        }
        Ok(())
    }

    pub(in crate::layouts) fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    /// Gives up the first node at each upper level where it continues the last one `before`.
    fn join(&mut self, before: &Self) {
        let upper = self.levels.len() - 1;
        for (level, before) in self.levels[..upper].iter_mut().zip(&before.levels) {
            if level.ends[0] != before.ends[1] {
                return;
            }
            (level.nodes, level.continues) = (level.nodes - 1, true);
            level.marks[0] &= !1;
        }
    }
}

/// The surveys of all the entries, in order, each with what it has written to the columns.
pub(in crate::layouts) type Surveys<'a> = Vec<(Survey, Vec<ArrayRef<'a>>)>;

/// Joined surveys, from which the arrays of the upper levels are written.
pub(in crate::layouts) struct Nodes {
    surveys: Vec<Survey>,
    /// The `crd` array of each upper level.
    crd: Vec<Array<'static>>,
}

impl Nodes {
    /// Moves the coordinates of the nodes of so many `levels` out of the columns.
    pub(in crate::layouts) fn new(
        found: Surveys<'_>,
        levels: usize,
        element: Element,
        exec: Exec,
        stock: &mut Stock,
    ) -> Fallible<Self> {
        let (mut surveys, mut columns) =
            (memory::with_capacity::<Survey>(found.len())?, memory::with_capacity(found.len())?);
        for (mut survey, written) in found {
            surveys.last().inspect(|before| survey.join(before));
            surveys.push(survey);
            columns.push(written);
        }
        let mut nodes = Self { surveys, crd: Vec::new() };
        #[expect(clippy::needless_range_loop, reason = "it picks a level of every part")]
        for number in 0..levels {
            let sizes = nodes.counts(number)?;
            let crd =
                stock.take(element, sizes.iter().sum())?.by_parts(exec, &sizes, &|part, crd| {
                    let (level, column) =
                        (&nodes.surveys[part].levels[number], columns[part][number]);
                    let skipped = usize::from(level.continues);
                    crd.copy(level.heap.as_ref().slice(skipped.min(level.few)..level.few));
                    crd.copy(column.slice(skipped.saturating_sub(level.few)..column.len()));
                    Ok(())
                })?;
            nodes.crd.push(crd);
        }
        Ok(nodes)
    }

    /// How many nodes of `level` start in each survey.
    fn counts(&self, level: usize) -> Fallible<Vec<usize>> {
        let mut counts = memory::with_capacity(self.surveys.len() + 1)?;
        counts.extend(self.surveys.iter().map(|survey| survey.levels[level].nodes));
        Ok(counts)
    }

    /// The arrays of the whole tree, over its `leaves`.
    pub(in crate::layouts) fn over(
        mut self,
        leaves: Array<'static>,
        exec: Exec,
        stock: &mut Stock,
    ) -> Fallible<Vec<Array<'static>>> {
        let (element, top) = (leaves.element(), self.crd.first().unwrap_or(&leaves).len());
        let mut arrays = vec![Array::zeroed(element, 2)?];
        Filler::from(arrays[0].as_mut().slice(1..2)).repeat(top, 1);
        for (level, crd) in self.crd.iter().enumerate() {
            let (mut sizes, mut firsts, mut children) =
                (self.counts(level)?, self.counts(level + 1)?, 0);
            firsts.iter_mut().for_each(|first| children += std::mem::replace(first, children));
            sizes.push(1);
            let mut pos = stock.take(element, crd.len() + 1)?.by_parts(exec, &sizes, &|part, pos| {
                match self.surveys.get(part).map(|survey| &survey.levels[level..]) {
                    Some(levels) => by_width!(element, W => append_pos::<W>(&levels[0].marks, &levels[1].marks, firsts[part], pos, exec.isa)),
                    None => pos.repeat(children, 1),
                }
                Ok(())
            })?;
            pos.shrink(pos.len());
            arrays.push(pos);
        }
        arrays.append(&mut self.crd);
        arrays.push(leaves);
        Ok(arrays)
    }
}

/// Appends the marked `coords`.
fn append_marked(coords: ArrayRef<'_>, marks: &[u64], out: &mut Filler<'_>, isa: Isa) {
    by_width!(coords.element(), W => {
        let ((whole, rest), mut last) = (coords.words::<W>().as_chunks::<64>(), [0; 64]);
        last[..rest.len()].copy_from_slice(rest);
        vectorised!(widest isa, append(marks.len(), out, #[inline(always)] |word, to| {
            simd::select(whole.get(word).unwrap_or(&last), marks[word], to, isa)
        }));
    });
}

/// Appends the first child of each marked node. The `children` have marks too, and count from `child`.
fn append_pos<W: Index>(
    marks: &[u64],
    children: &[u64],
    mut child: usize,
    out: &mut Filler<'_>,
    isa: Isa,
) {
    vectorised!(widest isa, append(marks.len(), out, #[inline(always)] |word, to| {
        let mut numbers = [W::default(); 64];
        for (offset, number) in numbers.iter_mut().enumerate() {
            *number = W::of_usize(child + offset);
        }
        child += children[word].count_ones() as usize;
        simd::select(&numbers, simd::among(marks[word], children[word], isa), to, isa)
    }));
}

/// Appends what `select` picks for each of so many `words` of marks, by way of the stack.
#[inline(always)]
fn append<W: Index>(
    words: usize,
    out: &mut Filler<'_>,
    mut select: impl FnMut(usize, &mut [W; 64]) -> usize,
) {
    let (mut batch, mut word) = ([W::default(); STACK_BATCH], 0);
    while word < words {
        let mut len = 0;
        while let (true, Some(room)) = (word < words, batch[len..].first_chunk_mut()) {
            (len, word) = (len + select(word, room), word + 1);
        }
        out.copy(ArrayRef::of(&batch[..len]));
    }
}

//! Writes the `crd` and `pos` arrays of a tree's upper levels, once all its entries are surveyed.

use super::survey::{Survey, append_marked, append_selected};
use crate::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Filler, Isa, Stock, Unfilled, memory, simd,
};
use crate::tuning::RECYCLED_SHARE;
use crate::{Index, by_width, vectorised};

/// The surveys of all the entries, in order.
pub(super) struct Nodes {
    surveys: Vec<Survey>,
    element: Element,
    entries: usize,
    exec: Exec,
}

impl Nodes {
    /// Joins the `surveys` of a tree whose indices have this `element`.
    pub(super) fn new(mut surveys: Vec<Survey>, element: Element, exec: Exec) -> Self {
        for next in 1..surveys.len() {
            let (earlier, later) = surveys.split_at_mut(next);
            later[0].follow(&earlier[next - 1]);
        }
        let entries = surveys.iter().map(|survey| survey.entries).sum();
        Self { surveys, element, entries, exec }
    }

    /// How many nodes there are at `level`.
    pub(super) fn count(&self, level: usize) -> usize {
        self.surveys.iter().map(|survey| survey.nodes(level)).sum()
    }

    /// Whether `level` has a node for each entry, so that its column is its `crd` array.
    pub(super) fn is_full(&self, level: usize) -> bool {
        self.count(level) == self.entries
    }

    /// The `crd` array of a `level` whose coordinates were set aside. `column` gives what each
    /// survey wrote to the level's column.
    pub(super) fn crd_from_surveys<'c>(
        &self,
        level: usize,
        column: &(dyn Fn(usize) -> ArrayRef<'c> + Sync),
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        self.fill(&self.counts(level)?, stock, &|part, crd| {
            let level = &self.surveys[part].levels[level];
            let mut skipped = usize::from(level.continues);
            for coords in [level.heap.as_ref(), column(part)] {
                if !coords.is_empty() {
                    crd.copy(coords.slice(skipped..coords.len()));
                    skipped = 0;
                }
            }
        })
    }

    /// The `crd` array of a `level` that has this `column`, with a coordinate for each entry.
    pub(super) fn crd_from_column(
        &self,
        level: usize,
        column: ArrayRef<'_>,
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        let leaves = self.surveys.first().map_or(0, |survey| survey.levels.len());
        let starts = self.starts(leaves)?;
        self.fill(&self.counts(level)?, stock, &|part, crd| {
            let survey = &self.surveys[part];
            let coords = column.slice(starts[part]..starts[part + 1]);
            append_marked(coords, survey.marks(level), &survey.leaves, crd, self.exec.isa);
        })
    }

    /// The `pos` array of each level of a tree of this `rank`.
    pub(super) fn pos(&self, rank: usize, stock: &mut Stock) -> Fallible<Vec<Array<'static>>> {
        let mut arrays = Vec::new();
        // The longest come first, for the memory in stock.
        for level in (0..rank - 1).rev() {
            let firsts = self.starts(level + 1)?;
            let mut sizes = self.counts(level)?;
            sizes.push(1);
            arrays.push(self.fill(&sizes, stock, &|part, pos| match self.surveys.get(part) {
                Some(survey) => by_width!(self.element, W => {
                    append_pos::<W>(survey, level, firsts[part], pos, self.exec.isa)
                }),
                None => pos.repeat(firsts[part], 1),
            })?);
        }
        let mut root = Array::zeroed(self.element, 2)?;
        Filler::from(root.as_mut().slice(1..2)).repeat(self.count(0), 1);
        arrays.push(root);
        arrays.reverse();
        Ok(arrays)
    }

    /// How many nodes of `level` start in each survey.
    fn counts(&self, level: usize) -> Fallible<Vec<usize>> {
        let mut counts = memory::with_capacity(self.surveys.len() + 1)?;
        counts.extend(self.surveys.iter().map(|survey| survey.nodes(level)));
        Ok(counts)
    }

    /// How many nodes of `level` come before each survey, and then how many there are.
    fn starts(&self, level: usize) -> Fallible<Vec<usize>> {
        let mut starts = self.counts(level)?;
        let mut end = 0;
        for start in &mut starts {
            end += std::mem::replace(start, end);
        }
        starts.push(end);
        Ok(starts)
    }

    /// An array with parts of these `sizes`, which `fill` writes in parallel.
    fn fill(
        &self,
        sizes: &[usize],
        stock: &mut Stock,
        fill: &(dyn Fn(usize, &mut Filler<'_>) + Sync),
    ) -> Fallible<Array<'static>> {
        let len = sizes.iter().sum();
        let array = if len >= self.entries / RECYCLED_SHARE {
            stock.take(self.element, len)?
        } else {
            Unfilled::new(self.element, len)?
        };
        let mut array = array.by_parts(self.exec, sizes, &|part, out| {
            fill(part, out);
            Ok(())
        })?;
        array.shrink(len);
        Ok(array)
    }
}

/// Appends the first child of each node that `survey` has at `level`. The children count from
/// `first`.
fn append_pos<W: Index>(
    survey: &Survey,
    level: usize,
    first: usize,
    out: &mut Filler<'_>,
    isa: Isa,
) {
    let nodes = survey.nodes(level);
    if nodes == survey.nodes(level + 1) {
        return out.count(first..first + nodes);
    }
    let marks = survey.marks(level);
    let children = survey.marks(level + 1);
    vectorised!(widest isa, append_selected(
        marks,
        children,
        out,
        #[inline(always)]
        |word, passed, to| {
            let mut numbers = [W::default(); 64];
            for (offset, number) in numbers.iter_mut().enumerate() {
                *number = W::of_usize(first + passed + offset);
            }
            simd::select(&numbers, simd::among(marks[word], children[word], isa), to, isa)
        },
    ));
}

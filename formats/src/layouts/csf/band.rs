//! A band: some consecutive levels of a tree, as a tree of their own. A transposition sorts only
//! the band of levels that move, and then grafts the others back on.

use std::ops::Range;

use super::subtrees::Subtrees;
use crate::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern, pos};
use crate::runtime::{Array, ArrayRef, Exec, Fallible, Stock};

impl Pattern<'_> {
    /// Some `levels` of a tree, at least one, as a tree whose entries are the nodes of the last of
    /// them. Its axes are its levels. If it is to `number` the first, that stands for all those
    /// above.
    pub fn band(&self, levels: Range<usize>, number: bool) -> Pattern<'_> {
        assert!(self.outline().kind == LayoutKind::Csf && (number || levels.start == 0));
        let (pos, crd) = self.arrays().split_at(self.axes().rank());
        let lent = pos[levels.clone()].iter().chain(&crd[levels.clone()]);
        let mut arrays = Vec::from_iter(lent.map(|array| Array::from(array.as_ref())));
        let mut lens = self.axes().lens()[levels.clone()].to_vec();
        if number {
            lens[0] = crd[levels.start].len();
            arrays[levels.len()] = ArrayRef::units(lens[0]).into();
        }
        let mut axes = Axes::new(&lens, &Vec::from_iter(0..levels.len()));
        for level in usize::from(number)..levels.len() {
            axes.set_extent(level, self.axes().extent(levels.start + level));
        }
        let entries = crd[levels.end - 1].len();
        Pattern::tree(Outline { axes, entries, ..*self.outline() }, arrays)
    }

    /// Whether it is a [band](Pattern::band) whose level 0 is *numbered*: the coordinate of each
    /// node there is its number, and the `crd` array has only a length.
    pub fn is_numbered(&self) -> bool {
        let top = self.arrays().get(self.axes().rank());
        self.outline().kind == LayoutKind::Csf && top.is_some_and(super::is_numbered)
    }

    /// The entries that lie under the same node of level 0 as `entry` does, in a tree.
    pub fn top_subtree(&self, entry: usize) -> Range<usize> {
        assert!(self.outline().kind == LayoutKind::Csf);
        let below_top = self.arrays()[1..self.axes().rank()].iter().map(Array::as_ref);
        let top = below_top.clone().rfold(entry, |child, pos| pos::parent(pos, child, 0));
        below_top.fold(top..top + 1, |nodes, pos| pos.index(nodes.start)..pos.index(nodes.end))
    }

    /// Puts a tree with this `outline` together from a rearranged `band` of these `levels`, and
    /// from the other levels, which stay as they are. If there are any below, the band's values
    /// tell which node each of its leaves was, and this tree's `values` follow those.
    pub fn graft(
        &self,
        band: AnyTensor<'static>,
        levels: Range<usize>,
        outline: Outline,
        values: ArrayRef<'_>,
        exec: Exec,
        stock: &mut Stock,
    ) -> Fallible<AnyTensor<'static>> {
        let rank = self.axes().rank();
        let (old_pos, old_crd) = self.arrays().split_at(rank);
        let is_numbered = band.pattern.is_numbered();
        let (_, mut pos) = band.pattern.into_parts();
        let mut crd = pos.split_off(levels.len());
        if is_numbered {
            for (new, old) in [(&mut pos, old_pos), (&mut crd, old_crd)] {
                new.remove(0);
                for (level, array) in old[..=levels.start].iter().enumerate() {
                    let exec = exec.at_most(array.len() / exec.block());
                    new.insert(level, array.as_ref().copied(exec, &mut Stock::default())?);
                }
            }
        }
        let mut moved = band.values;
        if levels.end < rank {
            let mut subtrees = Subtrees::new(moved, exec)?;
            for level in levels.end..rank {
                pos.push(subtrees.descend(old_pos[level].as_ref())?);
                crd.push(subtrees.gather(old_crd[level].as_ref(), stock)?);
            }
            moved = subtrees.gather(values, stock)?;
        }
        pos.append(&mut crd);
        Ok(AnyTensor { pattern: Pattern::tree(outline, pos), values: moved })
    }
}

//! CSF: a tree with a level of nodes for each axis.

mod graft;
mod marks;
mod pack;
mod stretch;

use std::ops::Range;

use self::pack::{CsfPacker, Upper};
use crate::memory::{self, Ahead};
use crate::pos::{self, Childless};
use crate::sealed::Sealed;
use crate::{
    Buffer, CooLayout, Defect, Exec, Grouped, Index, Layout, Levels, Pack, Reorderable, Unpack,
    vectorised,
};

/// The layout of `Csf`: node `n` of level `l - 1` has the children `pos[l][n]..pos[l][n + 1]`,
/// whose coordinates are in `crd[l]`. Level 0 hangs from one root, and the leaves are the entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CsfLayout<I> {
    pos: Vec<Vec<I>>,
    crd: Vec<Vec<I>>,
    /// Kept apart, as rank 0 has no leaves to tell it.
    entries: usize,
}

#[doc(hidden)]
impl<I: Index> CsfLayout<I> {
    /// Checks the arrays, given by level.
    pub fn new(pos: Vec<Vec<I>>, crd: Vec<Vec<I>>, levels: &Levels<'_>) -> Result<Self, Defect> {
        levels.check_count("pos", pos.len())?;
        levels.check_count("crd", crd.len())?;
        levels.check_scalar()?;
        if let Some(leaves) = crd.last() {
            levels.check_length("crd", crd.len() - 1, levels.entries, leaves.len())?;
        }
        let (mut parents, mut childless) = (1, Childless::Allowed);
        for (level, (pos, crd)) in pos.iter().zip(&crd).enumerate() {
            pos::check_level(levels, level, parents, (pos, crd), childless)?;
            (parents, childless) = (crd.len(), Childless::Refused);
        }
        Ok(Self { pos, crd, entries: levels.entries })
    }

    /// Adopts the arrays, given by level.
    ///
    /// # Safety
    /// They would pass [`CsfLayout::new`].
    pub unsafe fn new_unchecked(pos: Vec<Vec<I>>, crd: Vec<Vec<I>>, entries: usize) -> Self {
        Self { pos, crd, entries }
    }

    /// The `pos` and `crd` arrays, by level.
    pub fn parts(&self) -> (&[Vec<I>], &[Vec<I>]) {
        (&self.pos, &self.crd)
    }

    /// The `pos` and `crd` arrays, by level.
    pub fn into_parts(self) -> (Vec<Vec<I>>, Vec<Vec<I>>) {
        (self.pos, self.crd)
    }

    /// The `levels` of the tree, as a source whose entries are the nodes of the last of them.
    /// If there are levels above, the first one stands for them all: its coordinates are the
    /// numbers of its nodes.
    pub fn view(&self, levels: Range<usize>) -> CsfView<'_, I> {
        let crd = &self.crd[levels.clone()];
        let entries = crd.last().map_or(self.entries, Vec::len);
        CsfView { numbered: levels.start > 0, pos: &self.pos[levels], crd, entries }
    }
}

impl<I> Sealed for CsfLayout<I> {}
impl<I: Index> Reorderable for CsfLayout<I> {}

impl<I: Index> Layout for CsfLayout<I> {
    type Index = I;
    type Indexed<J: Index> = CsfLayout<J>;
    const NAME: &str = "Csf";
    const FROM_TREE: Option<fn(Self) -> Self> = Some(|tree| tree);

    fn unpacker(&self) -> impl Unpack<I> + Send {
        self.view(0..self.crd.len())
    }

    fn packer(
        lens: &[usize],
        len: usize,
        exec: Exec,
    ) -> Result<impl Pack<I, Layout = Self> + use<I>, Defect> {
        Ok(CsfPacker::new(lens.len(), len, exec))
    }

    fn find(&self, coords: &[usize]) -> Option<usize> {
        let mut levels = self.pos.iter().zip(&self.crd).zip(coords);
        levels
            .try_fold(0, |node, ((pos, crd), &coord)| pos::find_child(pos, crd, node, coord))
            .filter(|&leaf| leaf < self.entries)
    }

    unsafe fn to_index_type<J: Index>(&self, exec: Exec) -> CsfLayout<J> {
        let cast = |arrays: &[Vec<I>]| arrays.iter().map(|a| memory::cast(exec, a)).collect();
        CsfLayout { pos: cast(&self.pos), crd: cast(&self.crd), entries: self.entries }
    }

    fn into_columns(mut self, exec: Exec) -> CooLayout<I> {
        let mut coo = CooLayout::unpacked(&self.unpacker(), self.crd.len().saturating_sub(1), exec);
        coo.columns.extend(self.crd.pop());
        coo
    }

    unsafe fn from_columns(mut coo: CooLayout<I>, _: &[usize], exec: Exec) -> Result<Self, Defect> {
        let upper = Upper::of(&coo.unpacker(), exec);
        Ok(upper.over(coo.columns.pop(), coo.entries))
    }

    unsafe fn from_grouped(
        mut grouped: Grouped<I>,
        lens: &[usize],
        exec: Exec,
    ) -> Result<Self, Defect> {
        if grouped.lower.is_empty() {
            // SAFETY: the caller's promise.
            return unsafe { Self::from_columns(grouped.into_columns(exec), lens, exec) };
        }
        let (upper, entries) = (Upper::of(&grouped, exec), grouped.entries());
        Ok(upper.over(grouped.lower.pop(), entries))
    }

    fn as_tree(&self) -> Option<&Self> {
        Some(self)
    }
}

/// Consecutive levels of a [`CsfLayout`], as a source of coordinates.
pub struct CsfView<'a, I> {
    pos: &'a [Vec<I>],
    crd: &'a [Vec<I>],
    entries: usize,
    numbered: bool,
}

// SAFETY: the arrays are borrowed, and ascending `pos` arrays give each leaf one path.
unsafe impl<I: Index> Unpack<I> for CsfView<'_, I> {
    fn rank(&self) -> usize {
        self.crd.len()
    }

    fn entries(&self) -> usize {
        self.entries
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        // A level with a node for each entry is a column, as the leaves are.
        let crd = &self.crd[level];
        (crd.len() == self.entries && !(self.numbered && level == 0)).then_some(crd)
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        let (isa, len) = (buffer.isa, range.len());
        buffer.hints.resize(self.rank(), 0);
        // Climb from the leaves. `ends` says where, in the block, each node of a level ends.
        let mut ends = std::mem::take(&mut buffer.words);
        let (mut first, mut last) = (range.start, range.end - 1);
        let top = wanted.trailing_zeros() as usize;
        for level in (top..self.rank().saturating_sub(1)).rev() {
            let (pos, first_child) = (&self.pos[level + 1][..], first);
            first = pos::parent(pos, first, buffer.hints[level]);
            last = pos::parent(pos, last, first);
            buffer.hints[level] = last;
            let children = pos[first + 1..last + 1].iter().map(|end| end.to_usize() - first_child);
            if level + 2 == self.rank() {
                ends.clear();
                let ends = &mut ends;
                vectorised!(isa, ends.extend(children.map(|leaves| leaves as u64)));
            } else if last - first + 1 < ends.len() {
                let nodes = &mut ends[..];
                for (node, children) in children.enumerate() {
                    // SAFETY: no node is childless, so `node < children`; and these are children
                    // of the block, for each of which there is an end.
                    unsafe { *nodes.get_unchecked_mut(node) = *nodes.get_unchecked(children - 1) };
                }
                ends.truncate(last - first);
            } else {
                ends.pop(); // Each node has one child, and ends where that does.
            }
            ends.push(len as u64);
            if wanted >> level & 1 == 0 || self.column(level).is_some() {
                continue;
            }
            let (out, ends) = (buffer.padded(level), ends.iter().map(|&end| end as usize));
            if self.numbered && level == 0 {
                vectorised!(
                    isa,
                    pos::fill_runs(out, (first..last + 1).map(I::from_usize).zip(ends))
                );
            } else {
                let coords = self.crd[level][first..=last].iter().copied();
                vectorised!(isa, pos::fill_runs(out, coords.zip(ends)));
            }
        }
        buffer.words = ends;
    }

    fn expect(&self, range: Range<usize>, buffer: &Buffer<I>, ahead: &mut Ahead) {
        for ((crd, pos), &node) in self.crd.iter().zip(&self.pos[1..]).zip(&buffer.hints) {
            if crd.len() < self.entries {
                let nodes = node..node + range.len() / (self.entries / crd.len());
                ahead.expect(crd, nodes.clone());
                ahead.expect(pos, nodes);
            }
        }
    }
}

//! CSF: a tree with a level of nodes for each axis.

mod graft;
mod pack;
mod select;
mod stretch;
mod unpack;

use std::ops::Range;

use self::pack::{CsfPacker, Upper};
pub use self::unpack::CsfView;
use crate::pos::{self, Childless};
use crate::sealed::Sealed;
use crate::{
    CooLayout, Defect, Exec, Grouped, Index, Layout, Levels, Pack, Reorderable, Unpack, memory,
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

//! CSF: a tree with a level of nodes for each axis.

mod band;
mod nodes;
pub(super) mod pack;
mod subtrees;
pub(super) mod survey;
pub(super) mod unpack;

use super::check::Checker;
use super::pos::{self, Childless};
use crate::Defect;
use crate::runtime::{Array, Element};

/// Whether this `crd` array is that of a [numbered](super::Pattern::is_numbered) level.
fn is_numbered(crd: &Array<'_>) -> bool {
    crd.element() == Element::NONE
}

pub(super) fn check(checker: &mut Checker<'_>, arrays: &[Array<'_>]) -> Result<(), Defect> {
    let (pos, crd) = arrays.split_at(arrays.len() / 2);
    checker.scalar()?;
    if let Some(leaves) = crd.last() {
        checker.length("crd", crd.len() - 1, checker.outline.entries, leaves.len())?;
    }
    let mut parents = 1;
    let mut childless = Childless::Allowed;
    for (level, (pos, crd)) in pos.iter().zip(crd).enumerate() {
        pos::check_level(checker, level, parents, pos.as_ref(), crd.as_ref(), childless)?;
        parents = crd.len();
        childless = Childless::Refused;
    }
    Ok(())
}

pub(super) fn find(arrays: &[Array<'_>], entries: usize, coords: &[usize]) -> Option<usize> {
    let (pos, crd) = arrays.split_at(coords.len());
    let mut node = 0;
    for (level, &coord) in coords.iter().enumerate() {
        node = pos::find_child(pos[level].as_ref(), crd[level].as_ref(), node, coord)?;
    }
    (node < entries).then_some(node)
}

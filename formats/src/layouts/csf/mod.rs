//! CSF: a tree with a level of nodes for each axis.

pub(super) mod graft;
pub(super) mod pack;
pub(super) mod unpack;

use super::check::Checker;
use super::pos::{self, Childless};
use crate::Defect;
use crate::runtime::Array;

pub(super) fn check(checker: &mut Checker<'_>, arrays: &[Array<'_>]) -> Result<(), Defect> {
    let (pos, crd) = arrays.split_at(arrays.len() / 2);
    checker.scalar()?;
    if let Some(leaves) = crd.last() {
        checker.length("crd", crd.len() - 1, checker.outline.entries, leaves.len())?;
    }
    let (mut parents, mut childless) = (1, Childless::Allowed);
    for (level, (pos, crd)) in pos.iter().zip(crd).enumerate() {
        pos::check_level(checker, (level, parents), (pos.as_ref(), crd.as_ref()), childless)?;
        (parents, childless) = (crd.len(), Childless::Refused);
    }
    Ok(())
}

pub(super) fn find(arrays: &[Array<'_>], entries: usize, coords: &[usize]) -> Option<usize> {
    let ((pos, crd), mut node) = (arrays.split_at(coords.len()), 0);
    for (level, &coord) in coords.iter().enumerate() {
        node = pos::find_child(pos[level].as_ref(), crd[level].as_ref(), node, coord)?;
    }
    (node < entries).then_some(node)
}

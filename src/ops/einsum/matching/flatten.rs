//! Brings an operand into the shape of a matrix: one level for each index, in the order wanted.

use quesadilla_engine::Selection;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Fallible, marks};
use quesadilla_formats::stream::{Columns, Reader, Rearranged};

use super::products::Indexed;
use crate::error::Error;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::planning::scheme::{first_levels, levels_of, only};
use crate::ops::operand::Operand;
use crate::ops::runs::Runs;
use crate::tensor::erase::packed;

/// An operand that has a distinct index at each level.
pub(in crate::ops) struct Flat<'a, T: Factor> {
    pub operand: Operand<'a, T>,
    /// The index at each level.
    pub indices: Vec<usize>,
}

impl<'a, T: Factor> Flat<'a, T> {
    /// Stores `operand`, whose axes have these `indices`, with the `wanted` ones at its levels.
    /// It takes the diagonal where an index repeats, and sums over those that are not wanted.
    pub(crate) fn new(
        mut operand: Operand<'a, T>,
        indices: &[usize],
        wanted: &[usize],
    ) -> Result<Self, Error> {
        let indices = order::picked(indices, operand.pattern.axes().order());
        let distinct = first_levels(&indices);
        if distinct.len() < indices.len() {
            let pattern = &operand.pattern;
            let axes = pattern.axes().rearranged(&distinct, order::identity(distinct.len())?);
            let outline = Outline { kind: LayoutKind::Coo, axes, ..*pattern.outline() };
            let source = Rearranged::new(pattern, &distinct);
            let kept = diagonal(pattern, &indices)?;
            operand = Operand::owning(packed(&kept, &source, &operand.values, outline)?);
        }
        let flat = Self { operand, indices: order::picked(&indices, &distinct) }.led_by(wanted)?;
        if wanted.len() == distinct.len() {
            return Ok(flat);
        }
        let runs = Runs::new(&flat.operand.pattern, wanted.len())?;
        let sums = runs.folded(&flat.operand.values, |first| T::zero() + first, T::add)?;
        Ok(Self { operand: Operand::owning(sums), indices: wanted.to_vec() })
    }

    pub(crate) fn indexed(&self) -> Indexed<'_> {
        Indexed { pattern: &self.operand.pattern, indices: &self.indices }
    }

    /// Stores those of the `leading` indices that it has at the top levels, and the others below as
    /// they were.
    pub(crate) fn led_by(self, leading: &[usize]) -> Result<Self, Error> {
        let mut indices = only(leading, &|index| self.indices.contains(index));
        indices.append(&mut only(&self.indices, &|index| !leading.contains(index)));
        let axes =
            order::picked(self.operand.pattern.axes().order(), &levels_of(&self.indices, &indices));
        Ok(Self { operand: self.operand.stored_in(&axes)?, indices })
    }
}

/// Marks the entries whose coordinates agree wherever their levels have the same one of the `indices`.
fn diagonal(pattern: &Pattern<'_>, indices: &[usize]) -> Fallible<Selection> {
    let exec = tuning::exec(pattern.outline().entries);
    let firsts = levels_of(indices, indices);
    let exec = exec.with_block(exec.block().next_multiple_of(64));
    Selection::new(exec, pattern.outline().entries, &|share, words| {
        let mut reader = Reader::new(pattern, exec.isa);
        let mut words = words.iter_mut();
        for range in exec.blocks(share) {
            let block = reader.read(range, Columns::LEVELS)?;
            for (start, word) in (0..block.entries()).step_by(64).zip(&mut words) {
                let range = start..block.entries().min(start + 64);
                *word = marks::first(range.len());
                for (level, &first) in firsts.iter().enumerate() {
                    if level == first {
                        continue;
                    }
                    let a = block.column(level);
                    let b = block.column(first);
                    *word &= marks::of(range.clone(), |at| a.index(at) == b.index(at));
                }
            }
        }
        Ok(())
    })
}

//! Sorted outer products: list every product with its coordinates, and assemble them as any
//! entries are. The sort makes the order of the list immaterial, so the streamed operand stays as
//! it is stored.

use std::ops::Range;

use quesadilla_engine::assemble::RawEntries;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::LayoutKind;
use quesadilla_formats::layouts::Types;
use quesadilla_formats::runtime::{Exec, Fallible, Unfilled, marks, memory};
use quesadilla_formats::stream::Unpack;

use super::room::Room;
use crate::error::Error;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::products::{Factors, Matches, Products};
use crate::ops::operand::Computed;
use crate::tensor::Duplicates;

/// The products, counted.
pub(crate) struct ProductList<'a> {
    matches: Matches<'a>,
    /// For each block of streamed entries, a mark on those that meet a row, and their products.
    blocks: Vec<(Vec<u64>, usize)>,
    /// Just the products.
    counts: Vec<usize>,
    /// Their sum. It saturates, so that an overflow fails to allocate.
    len: usize,
    exec: Exec,
}

impl<'a> ProductList<'a> {
    #[inline]
    pub(crate) fn new(matches: Matches<'a>) -> Fallible<Self> {
        let exec = tuning::exec(matches.len());
        let blocks = exec.map(matches.len().div_ceil(exec.block()), &|block| {
            let entries = block * exec.block()..matches.len().min((block + 1) * exec.block());
            let (mut words, mut count) = (vec![0; entries.len().div_ceil(64)], 0usize);
            for (at, len) in entries.map(|entry| matches.of(entry).len()).enumerate() {
                words[at / 64] |= u64::from(len > 0) << (at % 64);
                count = count.saturating_add(len);
            }
            Ok((words, count))
        })?;
        let mut counts = memory::with_capacity(blocks.len())?;
        counts.extend(blocks.iter().map(|block| block.1));
        let len = counts.iter().copied().fold(0, usize::saturating_add);
        Ok(Self {
            matches,
            blocks,
            counts,
            len,
            exec: tuning::exec(len.saturating_add(matches.len())),
        })
    }

    /// Whether listing the products beats working by rows.
    ///
    /// If that `spares` the streamed operand a sort, the list may be as long as the operands. If not,
    /// it pays where most entries meet nothing, so that even finding their rows would be a waste.
    #[inline]
    pub(crate) fn pays(&self, products: &Products<'_>, spares: bool) -> bool {
        let (streamed, table) = (self.matches.len(), products.table.0.outline());
        self.len
            <= table.index.limit.min(if spares { streamed + table.entries } else { streamed / 2 })
    }

    pub(in crate::ops) fn multiply<T: Factor>(
        &self,
        products: &Products<'_>,
        factors: Factors<'_, T>,
    ) -> Result<Computed<T>, Error> {
        let entries = self.coordinates(products, size_of::<T>())?;
        let values = self.exec.collect_parts(&self.counts, |block, values| {
            // The other kernels start each sum from zero, which turns -0 into 0.
            self.for_each(block, |entry, row| {
                values.extend(factors.products(entry, row).map(|product| T::zero() + product))
            });
            Ok(())
        })?;
        Duplicates::sum().assemble(entries, values)
    }

    /// Shows `visit` each streamed entry of a `block` that meets a row, and the row.
    #[inline]
    fn for_each(&self, block: usize, mut visit: impl FnMut(usize, Range<usize>)) {
        for (&word, start) in
            self.blocks[block].0.iter().zip((block * self.exec.block()..).step_by(64))
        {
            marks::places(word)
                .for_each(|place| visit(start + place, self.matches.of(start + place)));
        }
    }

    /// The coordinates of every product.
    #[inline]
    fn coordinates(
        &self,
        products: &Products<'_>,
        value_bytes: usize,
    ) -> Result<RawEntries<'static>, Error> {
        let (output, index) = (&products.expression.output, products.table.0.outline().index);
        // The list, its sorted copy and their sums.
        Room { index, rank: output.len(), value_bytes }.check(self.len, 3)?;
        let mut columns = Vec::new();
        for wanted in output {
            let repeats = products.streamed.1.contains(wanted);
            let (pattern, indices) = if repeats { products.streamed } else { products.table };
            let origin =
                <dyn Unpack>::whole_column(pattern, order::level_of(indices, *wanted), self.exec)?;
            columns.push(Unfilled::new(index.element, self.len)?.by_parts(
                self.exec,
                &self.counts,
                &|block, out| {
                    self.for_each(block, |entry, row| match repeats {
                        true => out.repeat(origin.as_ref().index(entry), row.len()),
                        false => out.copy(origin.as_ref().slice(row)),
                    });
                    Ok(())
                },
            )?);
        }
        RawEntries::new(
            Types { kind: LayoutKind::Coo, index },
            &products.expression.shape(),
            columns,
            self.len,
        )
    }
}

//! Sorted outer products: list every product with its coordinates, and assemble them as any
//! entries are. The sort makes the order of the list immaterial, so the streamed operand stays as
//! it is stored.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla_engine::assemble::RawEntries;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{LayoutKind, Types};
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
    blocks: Vec<Marked>,
    /// The products of each block.
    counts: Vec<usize>,
    /// Their sum. It saturates, so that an overflow fails to allocate.
    len: usize,
    exec: Exec,
}

/// A block of streamed entries.
#[derive(Default)]
struct Marked {
    /// A mark on each that meets a row.
    words: Vec<u64>,
    products: usize,
}

impl<'a> ProductList<'a> {
    /// The list, unless it has more than the `most` products. The count then stops early.
    #[inline]
    pub(crate) fn new(matches: Matches<'a>, most: usize) -> Fallible<Option<Self>> {
        let exec = tuning::exec(matches.len());
        // It wraps only if `most` is so large that no block is skipped.
        let so_far = AtomicUsize::new(0);
        let blocks = exec.map(matches.len().div_ceil(exec.block()), &|block| {
            if so_far.load(Ordering::Relaxed) > most {
                return Ok(Marked::default());
            }
            let entries = block * exec.block()..matches.len().min((block + 1) * exec.block());
            let mut marked = Marked { words: vec![0; entries.len().div_ceil(64)], products: 0 };
            for (at, len) in entries.map(|entry| matches.of(entry).len()).enumerate() {
                marked.words[at / 64] |= u64::from(len > 0) << (at % 64);
                marked.products = marked.products.saturating_add(len);
            }
            so_far.fetch_add(marked.products, Ordering::Relaxed);
            Ok(marked)
        })?;
        let mut counts = memory::with_capacity(blocks.len())?;
        counts.extend(blocks.iter().map(|block| block.products));
        let len = counts.iter().copied().fold(0, usize::saturating_add);
        let exec = tuning::exec(len.saturating_add(matches.len()));
        Ok((len <= most).then_some(Self { matches, blocks, counts, len, exec }))
    }

    /// The most `products` for which a list beats working by rows.
    ///
    /// If it `spares` the streamed operand a sort, the list may be as long as the operands. If not,
    /// it pays where most entries meet nothing, so that even finding their rows would be a waste.
    #[inline]
    pub(crate) fn longest_that_pays(products: &Products<'_>, spares: bool) -> usize {
        let streamed = products.matches.len();
        let table = products.table.pattern.outline();
        let longest = if spares { streamed + table.entries } else { streamed / 2 };
        longest.min(table.index.limit)
    }

    pub(in crate::ops) fn multiply<T: Factor>(
        &self,
        products: &Products<'_>,
        factors: Factors<'_, T>,
        kind: LayoutKind,
    ) -> Result<Computed<T>, Error> {
        let entries = self.coordinates(products, kind, size_of::<T>())?;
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
        let starts = (block * self.exec.block()..).step_by(64);
        for (&word, start) in self.blocks[block].words.iter().zip(starts) {
            for entry in marks::places(word).map(|place| start + place) {
                visit(entry, self.matches.of(entry));
            }
        }
    }

    /// The coordinates of every product, on their way to the layout `kind`.
    #[inline]
    fn coordinates(
        &self,
        products: &Products<'_>,
        kind: LayoutKind,
        value_bytes: usize,
    ) -> Result<RawEntries<'static>, Error> {
        let output = &products.expression.output;
        let index = products.table.pattern.outline().index;
        // The list, its sorted copy and their sums.
        Room { index, rank: output.len(), value_bytes }.check(self.len, 3)?;
        let mut columns = Vec::new();
        for wanted in output {
            let repeats = products.streamed.indices.contains(wanted);
            let side = if repeats { products.streamed } else { products.table };
            let level = order::level_of(side.indices, *wanted);
            let origin = <dyn Unpack>::whole_column(side.pattern, level, self.exec)?;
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
        RawEntries::new(Types { kind, index }, &products.expression.shape(), columns, self.len)
    }
}

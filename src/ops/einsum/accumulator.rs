//! Sums a row in a dense array that has a place for every column.

use std::ops::Range;

use quesadilla_formats::{Index, Isa, memory, vectorised};

use super::Scalar;
use super::flatten::Rows;
use super::products::Terms;
use super::rowwise::Summer;
use super::sink::Batch;
use crate::Error;
use crate::tuning::Tuning;

/// Reading so many words of marks costs about as much as sorting one column.
const WORDS_PER_PRODUCT: usize = 4;

/// Between rows, every sum is zero and every mark is clear.
pub(super) struct Accumulator<T> {
    sums: Vec<T>,
    /// A bit for each column that has had a product.
    marks: Vec<u64>,
    isa: Isa,
}

impl<T: Scalar> Accumulator<T> {
    pub(super) fn new(columns: usize, tuning: &Tuning) -> Result<Self, Error> {
        let mut sums = memory::try_with_capacity(columns)?;
        let mut marks = memory::try_with_capacity(columns.div_ceil(64))?;
        sums.resize(columns, T::zero());
        marks.resize(columns.div_ceil(64), 0);
        Ok(Self { sums, marks, isa: tuning.isa })
    }

    /// Adds up the products of some streamed `entries`, and tells `met` of each one's column and
    /// whether it is the first there.
    #[inline(always)]
    fn scatter<I: Index>(
        &mut self,
        terms: Terms<'_, T, I>,
        entries: Range<usize>,
        mut met: impl FnMut(u64, bool),
    ) {
        let (sums, marks) = (&mut self.sums[..], &mut self.marks[..]);
        for entry in entries {
            terms.prefetch_after(entry);
            for (&column, product) in terms.columns(entry).iter().zip(terms.products(entry)) {
                let (sum, word) = (&mut sums[column as usize], &mut marks[column as usize / 64]);
                met(column, *word >> (column % 64) & 1 == 0);
                *word |= 1 << (column % 64);
                *sum = *sum + product;
            }
        }
    }

    /// Appends the row of some streamed `entries` to `batch`.
    #[inline(always)]
    fn row<I: Index>(
        &mut self,
        terms: Terms<'_, T, I>,
        entries: Range<usize>,
        batch: &mut Batch<T>,
    ) {
        let (mut products, mut first, mut last) = (0, u64::MAX, 0);
        for columns in entries.clone().map(|entry| terms.columns(entry)) {
            if let (Some(&low), Some(&high)) = (columns.first(), columns.last()) {
                (products, first, last) =
                    (products + columns.len(), first.min(low), last.max(high));
            }
        }
        if products == 0 {
            return;
        }
        let (start, words) = (batch.len(), first as usize / 64..last as usize / 64 + 1);
        if words.len() / WORDS_PER_PRODUCT <= products {
            self.scatter(terms, entries, |_, _| {});
            for (word, at) in self.marks[words.clone()].iter_mut().zip(words) {
                while *word != 0 {
                    batch.columns.push(64 * at as u64 + u64::from(word.trailing_zeros()));
                    *word &= *word - 1;
                }
            }
        } else {
            batch.columns.resize(start + products, 0);
            let (listed, mut end) = (&mut batch.columns[..], start);
            self.scatter(terms, entries, |column, first| {
                listed[end] = column;
                end += usize::from(first);
            });
            batch.columns.truncate(end);
            batch.columns[start..].sort_unstable();
            batch.columns[start..].iter().for_each(|&column| self.marks[column as usize / 64] = 0);
        }
        let take = |&column: &u64| std::mem::replace(&mut self.sums[column as usize], T::zero());
        batch.values.extend(batch.columns[start..].iter().map(take));
    }
}

impl<T: Scalar, I: Index> Summer<T, I> for Accumulator<T> {
    fn sum(&mut self, terms: Terms<'_, T, I>, rows: &Rows<I>, batch: &mut Batch<T>) {
        let isa = self.isa;
        vectorised!(isa, {
            for row in batch.rows.clone() {
                self.row(terms, rows.entries(row), batch);
                batch.ends.push(batch.len());
            }
        });
    }
}

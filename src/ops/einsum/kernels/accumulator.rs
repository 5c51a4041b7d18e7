//! Sums a row in a dense array that has a cell for each of some consecutive columns.
//!
//! Two tiers of marks tell which cells were used. Reading them gives the columns in order, so
//! only a row that is spread very thinly has to be sorted.

use std::mem::{replace, take};
use std::ops::Range;

use quesadilla_formats::runtime::{Fallible, Isa, memory};
use quesadilla_formats::vectorised;

use super::repeats::Repeats;
use super::row_sums::RowSums;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::products::Terms;
use crate::ops::runs::Runs;
use crate::ops::tuning::{MARK_STRIDE, WORDS_PER_PRODUCT};

/// Between rows, every sum is zero and every mark is clear.
pub(super) struct Accumulator<T> {
    sums: Vec<T>,
    /// A bit for each cell that has had a product.
    fine: Vec<u64>,
    /// A bit for each word of `fine` that has one set.
    coarse: Vec<u64>,
    /// Room to list the marks of each tier.
    words: Vec<u64>,
    cells: Vec<u64>,
    /// Whether the last task had rows that repeat.
    had_repeats: bool,
    isa: Isa,
}

impl<T: Factor> Accumulator<T> {
    pub(super) fn new(cells: usize, isa: Isa) -> Fallible<Self> {
        Ok(Self {
            sums: memory::filled(cells, T::zero())?,
            fine: memory::filled(cells.div_ceil(64), 0)?,
            coarse: memory::filled(cells.div_ceil(64 * 64), 0)?,
            words: Vec::new(),
            cells: Vec::new(),
            had_repeats: false,
            isa,
        })
    }

    /// Fills in the `sums` of their rows, which have so many `columns` in all. It gives up, and
    /// tells so by `false`, if their products are spread over more columns than it has cells.
    pub(super) fn sum(
        &mut self,
        terms: Terms<'_, T>,
        rows: &Runs,
        columns: u64,
        sums: &mut RowSums<T>,
    ) -> Fallible<bool> {
        let task = sums.rows.clone();
        // The cells hold the columns from `first` on, which suits the rows up to `covered`.
        let mut first = 0;
        let mut covered = if self.sums.len() as u64 >= columns { task.end } else { task.start };
        let expects_repeats = take(&mut self.had_repeats);
        let isa = self.isa;
        vectorised!(isa, {
            let mut row = task.start;
            while row < task.end {
                let entries = rows.entries(row);
                if row >= covered {
                    // Rows that repeat need no cells, so a look at them would be in vain.
                    covered = if expects_repeats { row + 1 } else { task.end };
                    let ahead = entries.start..rows.entries(covered - 1).end;
                    let Some(column) = self.first_column(terms, ahead) else { return Ok(false) };
                    first = column;
                }
                let start = sums.values.len();
                self.row(terms, entries, first, sums)?;
                sums.ends.push(sums.values.len());
                if let Some(repeats) =
                    Repeats::after(terms.matches, terms.columns, rows, row, task.end)
                {
                    repeats.sum(terms, start, sums)?;
                    row += repeats.rows;
                    self.had_repeats = true;
                }
                row += 1;
            }
            Ok(true)
        })
    }

    /// The least column of the products of some streamed `entries`, if the cells can hold them all.
    fn first_column(&self, terms: Terms<'_, T>, entries: Range<usize>) -> Option<u64> {
        let mut first = u64::MAX;
        let mut last = 0;
        for entry in entries {
            let (columns, _) = terms.of(entry);
            let (Some(&low), Some(&high)) = (columns.first(), columns.last()) else { continue };
            first = first.min(low);
            last = last.max(high);
            if last - first >= self.sums.len() as u64 {
                return None;
            }
        }
        Some(first)
    }

    /// Adds up the products of some streamed `entries`. Returns their number, and the stretch of
    /// `coarse` that has their marks.
    #[inline(always)]
    fn scatter(
        &mut self,
        terms: Terms<'_, T>,
        entries: Range<usize>,
        first: u64,
    ) -> (usize, Range<usize>) {
        let sums = &mut self.sums[..];
        let fine = &mut self.fine[..];
        let coarse = &mut self.coarse[..];
        let mut count = 0;
        let mut least = u64::MAX;
        let mut greatest = first;
        for entry in entries {
            let (columns, products) = terms.of(entry);
            let (Some(&low), Some(&high)) = (columns.first(), columns.last()) else { continue };
            count += columns.len();
            least = least.min(low);
            greatest = greatest.max(high);
            for (&column, product) in columns.iter().zip(products) {
                let cell = (column - first) as usize;
                sums[cell] = sums[cell] + product;
                fine[cell / 64] |= 1 << (cell % 64);
                coarse[cell / (64 * 64)] |= 1 << (cell / 64 % 64);
            }
        }
        let word = |column: u64| ((column - first) / (64 * 64)) as usize;
        (count, word(least)..word(greatest) + 1)
    }

    /// Appends the row of some streamed `entries` to `out`.
    #[inline(always)]
    fn row(
        &mut self,
        terms: Terms<'_, T>,
        entries: Range<usize>,
        first: u64,
        out: &mut RowSums<T>,
    ) -> Fallible {
        let (products, stretch) = self.scatter(terms, entries.clone(), first);
        if products == 0 {
            return Ok(());
        }
        let Self { sums, fine, coarse, words, cells, .. } = self;
        let room = products.min(sums.len()) + MARK_STRIDE;
        let words = memory::at_least(words, room)?;
        let cells = memory::at_least(cells, room)?;
        let cells = if stretch.len() / WORDS_PER_PRODUCT <= products {
            let words = drain(coarse, stretch, words);
            drain(fine, words.iter().map(|&word| word as usize), cells)
        } else {
            let mut len = 0;
            for &column in entries.flat_map(|entry| terms.columns_of(entry)) {
                let cell = column - first;
                let word = cell as usize / 64;
                let bit = 1 << (cell % 64);
                cells[len] = cell;
                len += usize::from(fine[word] & bit != 0);
                fine[word] &= !bit;
                coarse[word / 64] = 0;
            }
            cells[..len].sort_unstable();
            &cells[..len]
        };
        memory::reserve(&mut out.columns, cells.len())?;
        memory::reserve(&mut out.values, cells.len())?;
        out.columns.extend(cells.iter().map(|cell| first + cell));
        out.values.extend(cells.iter().map(|&at| replace(&mut sums[at as usize], T::zero())));
        Ok(())
    }
}

/// Clears these `words` of `marks`, and lists the bits that were set. The `list` has room for
/// them and a stride more.
#[inline(always)]
fn drain<'a>(
    marks: &mut [u64],
    words: impl Iterator<Item = usize>,
    list: &'a mut [u64],
) -> &'a [u64] {
    let mut len = 0;
    for at in words {
        let mut word = take(&mut marks[at]);
        let mut next = len;
        len += word.count_ones() as usize;
        loop {
            for slot in &mut list[next..next + MARK_STRIDE] {
                *slot = 64 * at as u64 + u64::from(word.trailing_zeros());
                word &= word.wrapping_sub(1);
            }
            next += MARK_STRIDE;
            if word == 0 {
                break;
            }
        }
    }
    &list[..len]
}

//! Sums a row in a dense array that has a place for every column.
//!
//! Two tiers of marks tell which places were used. Reading them gives the columns in order, so
//! only a row that is spread very thinly has to be sorted.

use std::mem::{replace, take};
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
/// How many marks of a word are listed without asking whether it has them. Most words have fewer,
/// so the loop over them is predictable.
const STRIDE: usize = 4;

/// Between rows, every sum is zero and every mark is clear.
pub(super) struct Accumulator<T> {
    sums: Vec<T>,
    /// A bit for each column that has had a product.
    fine: Vec<u64>,
    /// A bit for each word of `fine` that has one set.
    coarse: Vec<u64>,
    /// Room to list the marks of each tier.
    words: Vec<u64>,
    columns: Vec<u64>,
    isa: Isa,
}

impl<T: Scalar> Accumulator<T> {
    pub(super) fn new(columns: usize, tuning: &Tuning) -> Result<Self, Error> {
        Ok(Self {
            sums: filled(columns, T::zero())?,
            fine: filled(columns.div_ceil(64), 0)?,
            coarse: filled(columns.div_ceil(64 * 64), 0)?,
            words: Vec::new(),
            columns: Vec::new(),
            isa: tuning.isa,
        })
    }

    /// Adds up the products of some streamed `entries`. Returns their number, and the stretch of
    /// `coarse` that has their marks.
    #[inline(always)]
    fn scatter<I: Index>(
        &mut self,
        terms: Terms<'_, T, I>,
        entries: Range<usize>,
    ) -> (usize, Range<usize>) {
        let (sums, fine, coarse) = (&mut self.sums[..], &mut self.fine[..], &mut self.coarse[..]);
        let (mut products, mut first, mut last) = (0, u64::MAX, 0);
        for entry in entries {
            terms.prefetch_after(entry);
            let columns = terms.columns(entry);
            let (Some(&low), Some(&high)) = (columns.first(), columns.last()) else { continue };
            (products, first, last) = (products + columns.len(), first.min(low), last.max(high));
            for (&column, product) in columns.iter().zip(terms.products(entry)) {
                let (column, word) = (column as usize, column as usize / 64);
                sums[column] = sums[column] + product;
                fine[word] |= 1 << (column % 64);
                coarse[word / 64] |= 1 << (word % 64);
            }
        }
        (products, (first / (64 * 64)) as usize..(last / (64 * 64)) as usize + 1)
    }

    /// Appends the row of some streamed `entries` to `batch`.
    #[inline(always)]
    fn row<I: Index>(
        &mut self,
        terms: Terms<'_, T, I>,
        entries: Range<usize>,
        batch: &mut Batch<T>,
    ) {
        let (products, stretch) = self.scatter(terms, entries.clone());
        if products == 0 {
            return;
        }
        let Self { sums, fine, coarse, words, columns, .. } = self;
        let room = products.min(sums.len()) + STRIDE;
        if columns.len() < room {
            words.resize(room, 0);
            columns.resize(room, 0);
        }
        let columns = if stretch.len() / WORDS_PER_PRODUCT <= products {
            let words = drain(coarse, stretch, words);
            drain(fine, words.iter().map(|&word| word as usize), columns)
        } else {
            let mut len = 0;
            for &column in entries.flat_map(|entry| terms.columns(entry)) {
                let (word, bit) = (column as usize / 64, 1 << (column % 64));
                columns[len] = column;
                len += usize::from(fine[word] & bit != 0);
                (fine[word], coarse[word / 64]) = (fine[word] & !bit, 0);
            }
            columns[..len].sort_unstable();
            &columns[..len]
        };
        batch.columns.extend_from_slice(columns);
        batch.values.extend(columns.iter().map(|&at| replace(&mut sums[at as usize], T::zero())));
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
        let (mut word, mut next) = (take(&mut marks[at]), len);
        len += word.count_ones() as usize;
        loop {
            for slot in &mut list[next..next + STRIDE] {
                *slot = 64 * at as u64 + u64::from(word.trailing_zeros());
                word &= word.wrapping_sub(1);
            }
            next += STRIDE;
            if word == 0 {
                break;
            }
        }
    }
    &list[..len]
}

fn filled<A: Copy>(len: usize, item: A) -> Result<Vec<A>, Error> {
    let mut vec = memory::try_with_capacity(len)?;
    vec.resize(len, item);
    Ok(vec)
}

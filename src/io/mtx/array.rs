//! The dense form: every element, with the first axis running fastest. Of a matrix with a
//! symmetry there is only the lower triangle, and of a skew-symmetric one not even the diagonal.

use std::io::Write;
use std::ops::Range;

use crate::io::erased::{Erased, Fetched};
use crate::io::error::{Error, Result, joined};
use crate::io::listing::{EntryBlock, Listing};
use crate::io::options::choices::Symmetry;
use crate::io::options::write::WriteOptions;
use crate::io::source::Source;
use crate::io::text::print::{LineWriter, Printer};
use crate::io::values::numbers::Numbers;

/// The first row of `column` that is in the file.
fn first_row(column: usize, symmetry: Symmetry) -> usize {
    match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => column,
        Symmetry::SkewSymmetric => column + 1,
    }
}

/// The number of values in the file.
pub(crate) fn len(shape: &[usize], symmetry: Symmetry) -> Result<usize> {
    let len = match symmetry {
        _ if shape.contains(&0) => Some(0),
        Symmetry::General => {
            shape.iter().try_fold(1_usize, |product, &len| product.checked_mul(len))
        }
        _ => {
            let side = (shape[0] - first_row(0, symmetry)) as u128;
            usize::try_from(side * (side + 1) / 2).ok()
        }
    };
    len.ok_or_else(|| Error::out_of_range("the shape is too large for an array"))
}

/// Gives the values of an array their coordinates as they arrive, and drops the zeros.
pub(crate) struct Sparsifier {
    shape: Vec<usize>,
    symmetry: Symmetry,
    /// The coordinates of the next value.
    coords: Vec<u64>,
}

impl Sparsifier {
    /// Readies an empty `listing` for an array of this `shape`.
    pub(crate) fn new(shape: Vec<usize>, symmetry: Symmetry, listing: &mut Listing) -> Self {
        let mut coords = vec![0; shape.len()];
        coords[0] = first_row(0, symmetry) as u64;
        (listing.columns, listing.shape) = (vec![Numbers::default(); shape.len()], shape.clone());
        (listing.is_spelled, listing.report.bases) = (false, vec![1; shape.len()]);
        Self { shape, symmetry, coords }
    }

    pub(crate) fn append(&mut self, block: EntryBlock<'_>, listing: &mut Listing) -> Result<()> {
        listing.values.widen(block.ty);
        listing.reserve(block.len, 2 * listing.len)?;
        for value in block.words.chunks_exact(block.ty.words()) {
            if value.iter().any(|&word| word != 0) && !block.ty.is_zero(value) {
                listing.push(&self.coords, [value[0], value[value.len() - 1]]);
            }
            for (coord, &len) in self.coords.iter_mut().zip(&self.shape) {
                *coord = if *coord + 1 < len as u64 { *coord + 1 } else { 0 };
                if *coord > 0 {
                    break;
                }
            }
            if let [row @ 0, column] = &mut self.coords[..] {
                *row = first_row(*column as usize, self.symmetry) as u64;
            }
        }
        Ok(())
    }
}

/// The most values that are written as an array. Their text takes at least 17 GB.
const MAX_VALUES: u64 = 1 << 33;

/// The fewest bytes of text that `shape` takes if these `options` ask for an array, and else 0.
pub(crate) fn least_bytes(shape: &[usize], options: &WriteOptions) -> Result<u64> {
    match len(shape, options.symmetry) {
        _ if !options.dense => Ok(0),
        Ok(len) if len as u64 <= MAX_VALUES => Ok(2 * len as u64),
        _ => Err(Error::out_of_range(format!(
            "the dense form of the shape {} is too large: the limit is {MAX_VALUES} values",
            joined(shape, " x ")
        ))),
    }
}

/// Writes a `source` whose first axis runs fastest.
pub(crate) fn write(
    out: &mut dyn Write,
    head: Vec<u8>,
    source: Source<'_>,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    let (shape, order, symmetry) = (source.shape(), source.order(), options.symmetry);
    let place = |fetched: &Fetched, at: usize| {
        order
            .iter()
            .fold(0, |place, &axis| place * shape[axis] + fetched.columns[axis][at] as usize)
    };
    let parts = printer.ty.words();
    let zero = &[0; 2][..parts.max(1)];
    // The lines of a range of places, among which lie no entries but those of `block`.
    let lines = |block: Option<Erased<'_>>, range: Range<usize>, fetched: &mut _, text: &mut _| {
        let (mut first, mut count, mut next) = (0, 0, 0);
        if let Some(block) = block {
            let mut end = block.nnz();
            while first < end {
                let middle = first.midpoint(end);
                block.fetch_coords(middle..middle + 1, fetched)?;
                if place(fetched, 0) < range.start { first = middle + 1 } else { end = middle }
            }
            count = range.len().min(block.nnz() - first);
            block.fetch(first..first + count, fetched)?;
        }
        for at in range {
            let is_stored = next < count && place(fetched, next) == at;
            if at % shape[0] >= first_row(at / shape[0], symmetry) {
                printer.make_room(0, text)?;
                printer.value(
                    if is_stored { &fetched.words[next * parts..][..parts] } else { zero },
                    text,
                );
            }
            next += usize::from(is_stored);
        }
        Ok(())
    };
    let (places, mut last) = (len(shape, Symmetry::General)?, Fetched::default());
    let mut writer = LineWriter::new(out, head, places, options)?;
    source.for_each(&mut |block| {
        block.fetch_coords(block.nnz() - 1..block.nnz(), &mut last)?;
        let end = place(&last, 0) + 1;
        writer.print(end, &|range, fetched, text| lines(Some(block), range, fetched, text))
    })?;
    writer.print(places, &|range, fetched, text| lines(None, range, fetched, text))?;
    writer.finish()
}

//! The dense form: every element, with the first axis running fastest. Of a matrix with a
//! symmetry there is only the lower triangle, and of a skew-symmetric one not even the diagonal.

use std::io::Write;
use std::ops::Range;

use strength_reduce::StrengthReducedUsize;

use crate::error::joined;
use crate::listing::{EntryBlock, Listing, coords};
use crate::text::print::{LineWriter, Printer};
use crate::{Error, Result, Source, Symmetry, TensorRef, WriteOptions};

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
        listing.columns = coords::empty(shape.len());
        listing.shape = shape.clone();
        listing.is_spelled = false;
        listing.report.bases = vec![1; shape.len()];
        Self { shape, symmetry, coords }
    }

    pub(crate) fn append(&mut self, block: EntryBlock<'_>, listing: &mut Listing) -> Result<()> {
        listing.widen(block.ty);
        listing.reserve(block.len, 2 * listing.len())?;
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
    let shape = source.shape();
    let order = source.order();
    let symmetry = options.symmetry;
    // The place of each of some entries among all the elements.
    let places = |block: TensorRef<'_>, entries: Range<usize>| {
        block.with_coords(entries.clone(), order, |levels| {
            let place = |at| {
                let coords = order.iter().zip(levels);
                coords.fold(0, |place, (&axis, level)| place * shape[axis] + level.index(at))
            };
            Ok(Vec::from_iter((0..entries.len()).map(place)))
        })
    };
    // The lines of a range of places, among which lie no entries but those of `block`.
    let lines = |block: Option<TensorRef<'_>>, range: Range<usize>, text: &mut _| {
        let mut next = 0;
        let mut end = block.map_or(0, TensorRef::nnz);
        let mut stored = Vec::new();
        if let Some(block) = block {
            while next < end {
                let middle = next.midpoint(end);
                let is_before = places(block, middle..middle + 1)?[0] < range.start;
                if is_before { next = middle + 1 } else { end = middle }
            }
            stored = places(block, next..block.nnz().min(next + range.len()))?;
        }
        let mut stored = stored.into_iter().zip(next..).peekable();
        let rows = StrengthReducedUsize::new(shape[0].max(1));
        for at in range {
            let position = stored.next_if(|&(place, _)| place == at).map(|(_, position)| position);
            let (column, row) = StrengthReducedUsize::div_rem(at, rows);
            if row >= first_row(column, symmetry) {
                printer.make_room(0, text)?;
                match block.zip(position) {
                    Some((block, position)) => printer.value_at(block.values, position, text),
                    None => printer.value(&[0; 2][..printer.ty.words().max(1)], text),
                }
            }
        }
        Ok(())
    };
    let elements = len(shape, Symmetry::General)?;
    let mut writer = LineWriter::new(out, head, elements, options)?;
    source.for_each(&mut |block| {
        let end = places(block, block.nnz() - 1..block.nnz())?[0] + 1;
        writer.print(end, &|range, text| lines(Some(block), range, text))
    })?;
    writer.print(elements, &|range, text| lines(None, range, text))?;
    writer.finish()
}

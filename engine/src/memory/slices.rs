//! A result that is built in its caller's own slices.

use quesadilla_formats::defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef, Filler, Stock};

use super::Memory;
use crate::error::Error;
use crate::plan::order;

/// Room for a `Csr`, a `Csc` or a `Coo`. A slice may be longer than the result needs.
pub struct Slices<'s> {
    /// The `pos` and the `crd` of a matrix, or a column for each axis of a `Coo`.
    pub indices: Vec<ArrayMut<'s>>,
    /// The values. They have the element of the source's values, which is no integer.
    pub values: ArrayMut<'s>,
}

impl<'s> Slices<'s> {
    /// Has `build` make a tensor in these slices, and gives its number of entries. Unless the result
    /// has none, `sample` has some values of the source.
    ///
    /// `build` must let no array escape but those that it returns, so this is not public.
    pub(crate) fn fill(
        self,
        sample: ArrayRef<'_>,
        build: &dyn Fn(Memory<'_>) -> Result<AnyTensor<'static>, Error>,
    ) -> Result<usize, Error> {
        self.fill_blocks(1, sample, build)
    }

    /// [`Slices::fill`], for a result that has `area` values for each entry.
    pub(crate) fn fill_blocks(
        self,
        area: usize,
        sample: ArrayRef<'_>,
        build: &dyn Fn(Memory<'_>) -> Result<AnyTensor<'static>, Error>,
    ) -> Result<usize, Error> {
        let value = self.values.as_ref().element();
        assert!(!value.is_integer() && (sample.is_empty() || sample.element() == value));
        let mut loan = Loan { slices: self, sample, is_open: false };
        let built = build(Memory::Supplied(&mut |outline| {
            loan.slices.trim(outline, area)?;
            loan.is_open = true;
            // SAFETY: the arrays that the stock gives are dropped by `build`, or else below, while
            // the slices are still borrowed. If they are not all filled, `Loan::drop` fills them.
            Ok(unsafe { Stock::lending(&mut loan.slices.indices, &mut loan.slices.values) })
        }))?;
        assert!(loan.is_open, "the result's memory was asked for");

        // A few routes finish in an array of their own.
        let Slices { indices, values } = &mut loan.slices;
        let arrays = built.pattern.arrays().iter().chain([&built.values]);
        for (slice, array) in indices.iter_mut().chain([values]).zip(arrays) {
            assert!(slice.as_ref().len() == array.len());
            if slice.as_ref().address() != array.as_ref().address() {
                slice.copy_from(0, array.as_ref());
            }
        }
        loan.is_open = false;
        Ok(built.pattern.outline().entries)
    }

    /// Checks that they can hold a result with this `outline`, cuts each to the length that it
    /// needs, and lists them by level.
    fn trim(&mut self, outline: &Outline, area: usize) -> Result<(), Error> {
        let entries = outline.entries;
        assert!(self.indices.iter().all(|slice| slice.as_ref().element() == outline.index.element));
        if outline.kind.is_compressed() {
            let [pos, crd] = &mut self.indices[..] else { panic!("a matrix has two index arrays") };
            trim("pos", pos, outline.axes.len(0).saturating_add(1))?;
            trim("crd", crd, entries)?;
        } else {
            assert!(outline.kind == LayoutKind::Coo);
            let rank = outline.axes.rank();
            defect::check_count("coordinate", rank, self.indices.len())?;
            for column in &mut self.indices {
                trim("coordinate", column, entries)?;
            }
            self.indices = order::arranged(std::mem::take(&mut self.indices), outline.axes.order());
        }
        trim("values", &mut self.values, entries * area)
    }
}

/// Cuts the caller's `slice` for an `array` to the length that is `needed`.
pub(crate) fn trim(
    array: &'static str,
    slice: &mut ArrayMut<'_>,
    needed: usize,
) -> Result<(), Error> {
    let found = slice.as_ref().len();
    if found < needed {
        return Err(Error::SliceTooShort { array, needed, found });
    }
    *slice = slice.split_off(needed);
    Ok(())
}

/// Slices that a sort may use as working space. While the loan is open they can hold any bytes.
struct Loan<'s, 'v> {
    slices: Slices<'s>,
    sample: ArrayRef<'v>,
    is_open: bool,
}

/// After a refused allocation or a panic, puts valid elements in the slices again.
impl Drop for Loan<'_, '_> {
    fn drop(&mut self) {
        if !self.is_open {
            return;
        }
        for slice in &mut self.slices.indices {
            let len = slice.as_ref().len();
            Filler::from(slice.slice(0..len)).repeat(0, len);
        }
        for position in 0..self.slices.values.as_ref().len() {
            self.slices.values.copy_from(position, self.sample.slice(0..1));
        }
    }
}

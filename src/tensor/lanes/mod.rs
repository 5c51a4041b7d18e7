//! Compressed arrays from elsewhere, owned or borrowed: adopted if they are sound, or repaired.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Add;

use quesadilla_formats::{
    CompressedLayout, CompressedView, Defect, Index, Layout, Levels, LooseLanes, Orientation,
    memory,
};

use super::stream::{Request, Stream};
use super::{Duplicates, Tensor, check_sizes};
use crate::{Error, Value, tuning};

impl<T: Value, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// [`from_parts`](Self::from_parts) for arrays as other libraries leave them. It sorts each
    /// lane, sums repeats left to right, and drops whatever lies before `pos[0]` or after the last
    /// lane. O(lanes + nnz), in parallel. Arrays that need no repair are not copied.
    ///
    /// If `pos` starts above zero and `crd` is just as long as its span, as in a slice of a sprs
    /// matrix, then `crd` and `values` start at `pos[0]`. Coordinates always count from 0.
    ///
    /// ```
    /// let (pos, crd) = (vec![1, 4, 5], vec![9, 2, 0, 2, 1]);
    /// let a = quesadilla::Csr::<f64>::from_loose_parts([2, 3], pos, crd, vec![0., 1., 2., 4., 8.])?;
    /// assert_eq!((a.pos(), a.crd()), (&[0, 2, 3][..], &[0, 2, 1][..]));
    /// assert_eq!(a.values(), [2., 5., 8.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond `I`, `pos` falls or leaves the arrays, or a coordinate in a lane is out
    /// of bounds.
    pub fn from_loose_parts(
        shape: [usize; 2],
        pos: Vec<I>,
        crd: Vec<I>,
        values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        Self::from_loose_parts_with(shape, pos, None, crd, values, Duplicates::sum())
    }

    /// [`from_loose_parts`](Self::from_loose_parts), with another policy for `duplicates`, and with
    /// gaps: given `counts`, lane `n` has only the `counts[n]` entries from `pos[n]` on, as in the
    /// uncompressed matrices of Eigen and faer. What lies in a gap is never read as a coordinate.
    ///
    /// # Errors
    /// As for `from_loose_parts`, and if a count overflows its lane or the policy refuses a
    /// duplicate. Positions are those of the arrays as given.
    pub fn from_loose_parts_with(
        shape: [usize; 2],
        pos: Vec<I>,
        counts: Option<&[I]>,
        crd: Vec<I>,
        values: Vec<T>,
        duplicates: Duplicates<'_, T>,
    ) -> Result<Self, Error> {
        let lanes = Lanes { shape, pos: pos.into(), crd: crd.into(), values: values.into() };
        lanes.repaired::<O, _>(counts, &duplicates)
    }
}

/// The unchecked arrays of a compressed matrix.
pub(crate) struct Lanes<'a, I: Index, T: Value> {
    pub shape: [usize; 2],
    pub pos: Cow<'a, [I]>,
    pub crd: Cow<'a, [I]>,
    pub values: Cow<'a, [T]>,
}

impl<I: Index, T: Value> Lanes<'_, I, T> {
    /// The matrix in the layout `L`, if the arrays keep every rule of the orientation `O`.
    #[cfg(any(feature = "sprs", feature = "nalgebra"))]
    pub(crate) fn strict<O: Orientation, L: Layout<Index = I>>(
        self,
    ) -> Result<Tensor<L, T>, Error> {
        let levels = levels::<I>(&self.shape, &O::ORDER, self.values.len())?;
        CompressedLayout::<I, O>::check(&self.pos, &self.crd, &levels)?;
        // SAFETY: just checked.
        unsafe { self.adopted::<O, L>() }
    }

    /// The matrix in the layout `L`, from lanes of the orientation `O` that may be out of order,
    /// repeat coordinates or have gaps.
    pub(crate) fn repaired<O: Orientation, L: Layout<Index = I>>(
        self,
        counts: Option<&[I]>,
        duplicates: &Duplicates<'_, T>,
    ) -> Result<Tensor<L, T>, Error> {
        let Self { shape, pos, crd, values } = self;
        let levels = levels::<I>(&shape, &O::ORDER, values.len())?;
        levels.check_length("crd", 1, values.len(), crd.len())?;
        let loose = LooseLanes::new(&pos, counts, &levels)?;
        let rebased = loose.tight_pos(levels.exec);
        let tight = rebased.as_deref().unwrap_or(&pos);
        let crd = loose.compacted(levels.exec, tight, &crd).map_or(crd, Cow::Owned);
        let values = loose.compacted(levels.exec, tight, &values).map_or(values, Cow::Owned);

        let levels = Levels { entries: values.len(), ..levels };
        if CompressedLayout::<I, O>::check(tight, &crd, &levels).is_ok() {
            let pos = rebased.map_or(pos, Cow::Owned);
            // SAFETY: just checked.
            return unsafe { Self { shape, pos, crd, values }.adopted::<O, L>() };
        }
        let sorted = levels.check_bounds(1, &crd).map_err(Error::from).and_then(|()| {
            let view = CompressedView::new(tight, &crd);
            // SAFETY: `tight` cuts `crd`, which is in bounds, into lanes. Those are in order.
            let stream =
                unsafe { Stream::new(&view, &shape, &O::ORDER, false).sorted_but_for(1..2) };
            stream.assemble(&values, duplicates)
        });
        sorted.map_err(|error| relocated(error, |entry| loose.position(tight, entry)))
    }

    /// Moves or copies the arrays if `L` can keep their order, and sorts straight from them if not.
    ///
    /// # Safety
    /// The sizes and arrays have been checked for the orientation `O`.
    unsafe fn adopted<O: Orientation, L: Layout<Index = I>>(self) -> Result<Tensor<L, T>, Error> {
        let Self { shape, pos, crd, values } = self;
        if L::ORDER.is_some_and(|order| order != O::ORDER) {
            let view = CompressedView::new(&pos, &crd);
            // SAFETY: the caller's promise.
            let stream = unsafe { Stream::new(&view, &shape, &O::ORDER, true) };
            return stream.collect(&values, Request::default());
        }
        // SAFETY: the caller's promise.
        let matrix = unsafe {
            let layout = CompressedLayout::<I, O>::new_unchecked(owned(pos), owned(crd));
            Tensor::new_unchecked(shape.to_vec(), O::ORDER.to_vec(), layout, owned(values))
        };
        matrix.into_format()
    }
}

fn levels<'a, I: Index>(
    shape: &'a [usize],
    order: &'a [usize],
    entries: usize,
) -> Result<Levels<'a>, Error> {
    check_sizes::<I>(shape, entries)?;
    Ok(Levels { shape, order, entries, exec: tuning::exec(entries) })
}

/// [`Cow::into_owned`], with the copy made in parallel.
pub(crate) fn owned<A: Value>(array: Cow<'_, [A]>) -> Vec<A> {
    match array {
        Cow::Borrowed(array) => memory::copied(tuning::exec(array.len()), array),
        Cow::Owned(array) => array,
    }
}

/// `error`, with the positions that it names translated by `original`.
fn relocated(mut error: Error, original: impl Fn(usize) -> usize) -> Error {
    match &mut error {
        Error::Layout(Defect::OutOfBounds { position, .. }) => *position = original(*position),
        Error::Duplicate { first, second, .. } => {
            (*first, *second) = (original(*first), original(*second));
        }
        _ => {}
    }
    error
}

//! The other crates' unchecked constructors. Each function here checks the sizes that its crate
//! limits, and the rules of a tensor's arrays include all the others.

#[cfg(feature = "sprs")]
pub(super) mod sprs {
    use std::any::type_name;

    use quesadilla_formats::Index;
    use quesadilla_formats::layouts::{LayoutKind, Orientation, Outline};
    use sprs::{CompressedStorage, CsMatI, CsMatViewI, SpIndex};

    use crate::error::{self, Error};
    use crate::interop::arrays::{Matrix, check_entries, check_len, exported_parts};

    /// Checks that a matrix fits the coordinate type `J` and the pointer type `P`.
    pub(crate) fn check_sizes<J: SpIndex + 'static, P: SpIndex + 'static>(
        Outline { axes, entries, .. }: &Outline,
    ) -> Result<(), Error> {
        check_len::<J>(axes.order()[1], axes.len(1))?;
        check_entries::<P>(*entries)?;
        // sprs also wants the length of `indptr` to fit its type.
        let axis = axes.order()[0];
        let len = axes.len(0);
        let index = type_name::<P>();
        len.checked_add(1).and_then(P::from).map(drop).ok_or(error::axis_too_long(axis, len, index))
    }

    fn storage<O: Orientation>() -> CompressedStorage {
        if O::LAYOUT_KIND == LayoutKind::Csr { sprs::CSR } else { sprs::CSC }
    }

    pub(crate) fn owned<T, I: Index, O: Orientation, J: SpIndex + 'static, P: SpIndex + 'static>(
        matrix: Matrix<T, I, O>,
    ) -> Result<CsMatI<T, J, P>, Error> {
        check_sizes::<J, P>(matrix.pattern.outline())?;
        let (shape, pos, crd, values) = exported_parts(matrix)?;
        // SAFETY: the arrays are those of a tensor, and the sizes fit.
        Ok(unsafe { CsMatI::new_unchecked(storage::<O>(), shape, pos, crd, values) })
    }

    pub(crate) fn lent<T, I: Index + SpIndex, O: Orientation>(
        matrix: &Matrix<T, I, O>,
    ) -> Result<CsMatViewI<'_, T, I>, Error> {
        check_sizes::<I, I>(matrix.pattern.outline())?;
        let shape = (matrix.shape()[0], matrix.shape()[1]);
        let pos = matrix.pos();
        let crd = matrix.crd();
        // SAFETY: the arrays are those of a tensor, and the sizes fit.
        Ok(unsafe { CsMatViewI::new_unchecked(storage::<O>(), shape, pos, crd, matrix.values()) })
    }
}

#[cfg(feature = "faer")]
pub(super) mod faer {
    use std::any::type_name;

    use faer::sparse::{
        SparseColMat, SparseColMatRef, SymbolicSparseColMat, SymbolicSparseColMatRef,
    };
    use num_traits::PrimInt;
    use quesadilla_formats::Index;
    use quesadilla_formats::layouts::{Orientation, Outline};

    use crate::error::{self, Error};
    use crate::interop::arrays::{Matrix, exported_parts};

    /// Checks that a matrix fits faer, which keeps its sizes within the signed twin of `J`.
    pub(crate) fn check_sizes<J: faer::Index>(outline: &Outline) -> Result<(), Error> {
        let limit = (1 << (J::BITS - 1)) - 1;
        let index = type_name::<J::Signed>();
        let shape = outline.axes.shape();
        let entries = outline.entries;
        if let Some(axis) = shape.iter().position(|&len| len > limit) {
            return Err(error::axis_too_long(axis, shape[axis], index));
        }
        if entries > limit { Err(error::too_many_entries(entries, index)) } else { Ok(()) }
    }

    /// The matrix whose columns are the lanes.
    pub(crate) fn owned<T, I: Index, O: Orientation, J: faer::Index + PrimInt>(
        matrix: Matrix<T, I, O>,
    ) -> Result<SparseColMat<J, T>, Error> {
        check_sizes::<J>(matrix.pattern.outline())?;
        let [outer, inner] = [0, 1].map(|level| matrix.pattern.axes().len(level));
        let (_, pos, crd, values) = exported_parts(matrix)?;
        // SAFETY: the arrays are those of a tensor, and the sizes fit.
        let pattern = unsafe { SymbolicSparseColMat::new_unchecked(inner, outer, pos, None, crd) };
        Ok(SparseColMat::new(pattern, values))
    }

    /// The view whose columns are the lanes.
    pub(crate) fn lent<T, I: Index + faer::Index, O: Orientation>(
        matrix: &Matrix<T, I, O>,
    ) -> Result<SparseColMatRef<'_, I, T>, Error> {
        check_sizes::<I>(matrix.pattern.outline())?;
        let [outer, inner] = [0, 1].map(|level| matrix.pattern.axes().len(level));
        let pos = matrix.pos();
        let crd = matrix.crd();
        // SAFETY: the arrays are those of a tensor, and the sizes fit.
        let pattern =
            unsafe { SymbolicSparseColMatRef::new_unchecked(inner, outer, pos, None, crd) };
        Ok(SparseColMatRef::new(pattern, matrix.values()))
    }
}

#[cfg(feature = "nalgebra")]
pub(super) mod nalgebra {
    use nalgebra_sparse::pattern::SparsityPattern;
    use quesadilla_formats::Index;
    use quesadilla_formats::layouts::Orientation;

    use crate::error::Error;
    use crate::interop::arrays::{Matrix, exported_parts};

    /// The pattern and the values.
    pub(crate) fn owned<T, I: Index, O: Orientation>(
        matrix: Matrix<T, I, O>,
    ) -> Result<(SparsityPattern, Vec<T>), Error> {
        let [outer, inner] = [0, 1].map(|level| matrix.pattern.axes().len(level));
        let (_, pos, crd, values) = exported_parts(matrix)?;
        // SAFETY: the arrays are those of a tensor, and every size fits `usize`.
        let pattern =
            unsafe { SparsityPattern::from_offset_and_indices_unchecked(outer, inner, pos, crd) };
        Ok((pattern, values))
    }
}

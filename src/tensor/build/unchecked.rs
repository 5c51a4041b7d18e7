//! The arrays of a matrix, taken on trust.

use quesadilla_engine::check::{Checked, outline};
use quesadilla_engine::typed::TypedView;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, LayoutKind, Orientation, Pattern, Types};
use quesadilla_formats::runtime::Array;

use super::borrowed::lent;
use crate::error::or_panic;
use crate::tensor::types::Tensor;
use crate::tensor::view::View;

/// The pattern of a matrix with these `arrays`. A debug build checks them all the same.
///
/// # Safety
/// They keep every rule of their layout.
#[track_caller]
unsafe fn assumed(
    types: Types,
    shape: [usize; 2],
    arrays: Vec<Array<'_>>,
    entries: usize,
) -> Checked<'_> {
    let pattern = Pattern::compressed(or_panic(outline(types, &shape, None, entries)), arrays);
    if cfg!(debug_assertions) {
        return or_panic(Checked::of(pattern));
    }
    // SAFETY: the caller's promise.
    unsafe { Checked::assume(pattern) }
}

impl<T, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// [`from_parts`](Self::from_parts) without its check, in O(1). A debug build still makes it, and
    /// panics if it fails.
    ///
    /// # Safety
    /// `from_parts` would accept the arguments. Other crates rely on that, through `as_sprs` for one.
    #[track_caller]
    pub unsafe fn from_parts_unchecked(
        shape: [usize; 2],
        pos: Vec<I>,
        crd: Vec<I>,
        values: Vec<T>,
    ) -> Self {
        let arrays = vec![pos.into(), crd.into()];
        // SAFETY: the caller's promise.
        let pattern = unsafe { assumed(Self::TYPES, shape, arrays, values.len()) };
        Self::new(pattern.into_pattern(), values)
    }
}

impl<'a, T, I: Index> View<'a, T, I> {
    /// [`csr`](Self::csr) without its check, in O(1). A debug build still makes it, and panics if it
    /// fails.
    ///
    /// # Safety
    /// `csr` would accept the arguments.
    #[track_caller]
    pub unsafe fn csr_unchecked(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Self {
        let types = Types { kind: LayoutKind::Csr, index: I::INDEX_TYPE };
        // SAFETY: the caller's promise.
        Self::from_checked(unsafe { assumed(types, shape, lent([pos, crd]), values.len()) }, values)
    }

    /// [`csc`](Self::csc) without its check, as [`csr_unchecked`](Self::csr_unchecked) is.
    ///
    /// # Safety
    /// `csc` would accept the arguments.
    #[track_caller]
    pub unsafe fn csc_unchecked(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Self {
        let types = Types { kind: LayoutKind::Csc, index: I::INDEX_TYPE };
        // SAFETY: the caller's promise.
        Self::from_checked(unsafe { assumed(types, shape, lent([pos, crd]), values.len()) }, values)
    }
}

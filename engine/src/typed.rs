//! The doors between this crate and the types of `quesadilla`, which implements these traits.
//!
//! They are for a layer that takes or gives those types, and does its own work untyped.

use quesadilla_formats::layouts::{AnyTensor, Pattern};

use crate::check::Checked;
use crate::request::Origins;

/// `quesadilla::Tensor`.
pub trait TypedTensor {
    /// Its arrays, without their types.
    fn into_untyped(self) -> AnyTensor<'static>;

    /// Gives a `tensor` its types. Panics unless it has this layout and index type, and a value of
    /// this size for each entry.
    ///
    /// # Safety
    /// Its pattern is valid, and each of its values is valid as this value type.
    #[allow(unsafe_code)]
    unsafe fn from_untyped(tensor: AnyTensor<'static>) -> Self;
}

/// `quesadilla::View`, with values of the type `T`.
pub trait TypedView<'a, T> {
    /// Its coordinates.
    fn pattern(&self) -> &Pattern<'a>;

    /// The view of a `pattern`. Panics unless that has this index type, and an entry for each of
    /// the `values`.
    fn from_checked(pattern: Checked<'a>, values: &'a [T]) -> Self;
}

/// `quesadilla::Permutation`.
pub trait TypedMap {
    /// The map that takes each output from its origin, among so many `inputs`.
    fn from_origins(origins: Origins, inputs: usize) -> Self;
}

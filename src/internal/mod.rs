//! What this project's own bindings need of the untyped core. It may change in any release.

pub mod distributed;
mod source;

use quesadilla_formats::layouts::{AnyTensor, Layout};
use quesadilla_formats::runtime::{Array, Exec};

pub use self::source::{Source, Stage, Target};
pub use crate::tensor::untyped::Merge;
use crate::tuning::{self, Tuning};
use crate::{Tensor, Value};

/// The resources for work on so many `entries`, in the current rayon pool.
pub fn exec(entries: usize) -> Exec {
    tuning::exec(entries)
}

/// Whether work on arrays of so many `elements` stays on the calling thread, in any pool.
pub fn is_serial(elements: usize) -> bool {
    elements < 2 * Tuning::get().grain
}

/// The arrays of a `tensor`, without their types.
pub fn untyped<L: Layout, T: Value>(tensor: Tensor<L, T>) -> AnyTensor<'static> {
    AnyTensor { pattern: tensor.pattern, values: Array::from_values(tensor.values) }
}

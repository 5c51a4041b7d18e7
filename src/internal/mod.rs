//! What this project's own bindings need of the untyped core. It may change in any release.

pub mod distributed;

use quesadilla_formats::runtime::Exec;

use crate::tuning;

/// The resources for work on so many `entries`, in the current rayon pool.
pub fn exec(entries: usize) -> Exec {
    tuning::exec(entries)
}

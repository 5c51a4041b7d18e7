//! What Python must know of a memory budget.

use std::path::PathBuf;

use pyo3::prelude::*;
use quesadilla_files::Budget;

use crate::errors::Failure;

/// The bytes of a size such as `512M`, the least budget that works, and how many of the `threads` this
/// one has room for.
#[pyfunction]
pub(crate) fn budget_bytes(size: &str, threads: usize) -> PyResult<(u64, u64, usize)> {
    let budget = size.parse::<Budget>().map_err(Failure::from)?;
    Ok((budget.bytes(), Budget::least(), budget.threads(threads)))
}

/// Refuses a temporary folder that cannot be written.
#[pyfunction]
pub(crate) fn check_folder(temp_dir: Option<PathBuf>) -> PyResult<()> {
    Ok(budget_of(u64::MAX, temp_dir).check().map_err(Failure::from)?)
}

pub(crate) fn budget_of(bytes: u64, temp_dir: Option<PathBuf>) -> Budget {
    temp_dir.into_iter().fold(Budget::new(bytes), Budget::temp_dir)
}

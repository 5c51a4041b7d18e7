//! A file or a folder replaced whole, or not at all.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quesadilla_files as files;

use crate::errors::Failure;

/// A new file or folder, to be filled by its `path`. It is removed unless it is committed.
#[pyclass(module = "quesadilla_sparse._quesadilla")]
pub(crate) struct Replacement {
    draft: Option<files::Replacement>,
    #[pyo3(get)]
    path: PathBuf,
}

#[pymethods]
impl Replacement {
    #[new]
    fn new(target: PathBuf, is_folder: bool) -> PyResult<Self> {
        let draft = match is_folder {
            true => files::Replacement::folder(target),
            false => files::Replacement::unnamed_file(target),
        };
        let draft = draft.map_err(Failure::from)?;
        Ok(Self { path: draft.path().to_owned(), draft: Some(draft) })
    }

    /// Puts it in the place of its target.
    fn commit(&mut self, py: Python<'_>) -> PyResult<()> {
        let draft = self.draft.take().ok_or_else(|| PyValueError::new_err("it is closed"))?;
        Ok(py.detach(|| draft.commit()).map_err(Failure::from)?)
    }

    fn close(&mut self) {
        self.draft = None;
    }
}

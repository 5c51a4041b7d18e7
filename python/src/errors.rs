//! Every failure as the exception that Python programs expect.

use std::any::Any;

use pyo3::create_exception;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use quesadilla::{Defect, Error};
use quesadilla_files::{self as files, ErrorKind};
use quesadilla_formats::runtime::Refused;

create_exception!(
    quesadilla_sparse,
    DuplicateError,
    PyValueError,
    "Two entries have the same coordinates, and the policy refuses that."
);
create_exception!(
    quesadilla_sparse,
    IndexWidthError,
    PyValueError,
    "A size is beyond the type of the indices."
);

/// An exception that `?` can make of any error, on any thread.
pub(crate) struct Failure(PyErr);

pub(crate) type Result<A> = std::result::Result<A, Failure>;

impl From<Failure> for PyErr {
    fn from(Failure(exception): Failure) -> Self {
        exception
    }
}

impl From<PyErr> for Failure {
    fn from(exception: PyErr) -> Self {
        Self(exception)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        Self(match error {
            Error::Layout(Defect::Allocation { .. }) => PyMemoryError::new_err(message),
            Error::Duplicate { .. } => DuplicateError::new_err(message),
            Error::AxisTooLong { .. }
            | Error::TooManyEntries { .. }
            | Error::ProductTooLarge { .. } => IndexWidthError::new_err(message),
            _ => PyValueError::new_err(message),
        })
    }
}

impl From<Refused> for Failure {
    fn from(refused: Refused) -> Self {
        Error::from(refused).into()
    }
}

impl From<files::Error> for Failure {
    fn from(error: files::Error) -> Self {
        let inner = error.io_error().and_then(std::io::Error::get_ref);
        if let Some(exception) = inner.and_then(|inner| inner.downcast_ref::<PyErr>()) {
            return Self(Python::attach(|py| exception.clone_ref(py)));
        }
        let message = error.to_string();
        Self(match (error.kind(), error.io_error().and_then(std::io::Error::raw_os_error)) {
            // Python picks the subclass by the number, and prints that and the path itself.
            (ErrorKind::Io(_), Some(number)) if cfg!(unix) => {
                let cause = message.replace(&format!(" (os error {number})"), "");
                match error.path() {
                    Some(path) => {
                        let cause = cause.replacen(&format!("{}: ", path.display()), "", 1);
                        PyOSError::new_err((number, cause, path.as_os_str().to_owned()))
                    }
                    None => PyOSError::new_err((number, cause)),
                }
            }
            (ErrorKind::Io(kind), _) => std::io::Error::new(kind, message).into(),
            (ErrorKind::OutOfMemory, _) => PyMemoryError::new_err(message),
            _ => PyValueError::new_err(message),
        })
    }
}

/// The exception for a panic with this `payload`.
pub(crate) fn of_panic(payload: &(dyn Any + Send)) -> Failure {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    if text.starts_with("cannot allocate") {
        return Failure(PyMemoryError::new_err(text.to_owned()));
    }
    Failure(PyRuntimeError::new_err(format!(
        "an array changed during the call, or else this is a bug in quesadilla: {text}"
    )))
}

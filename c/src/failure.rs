//! Why a call failed: a status and a message.

use quesadilla_engine::{Error, one_based};
use quesadilla_formats::Defect;
use quesadilla_formats::runtime::Refused;

use crate::types::qs_status::{self, *};

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

pub(crate) enum Failure {
    /// Its numbers are those of arrays that count from 0.
    Engine(Error),
    Own(qs_status, String),
}

impl Failure {
    pub(crate) fn argument(message: String) -> Self {
        Self::Own(QS_BAD_ARGUMENT, message)
    }

    pub(crate) fn too_large(message: String) -> Self {
        Self::Own(QS_TOO_LARGE, message)
    }

    /// The status and the message, for a caller whose indices count from `base`.
    pub(crate) fn told(self, base: usize) -> (qs_status, String) {
        match self {
            Self::Own(status, message) => (status, message),
            Self::Engine(error) => match status(&error) {
                status @ (QS_BAD_INDEX | QS_DUPLICATE) if base == 1 => {
                    let error = one_based::as_given(error);
                    (status, format!("{error} (indices count from 1, and positions from 0)"))
                }
                status => (status, error.to_string()),
            },
        }
    }
}

fn status(error: &Error) -> qs_status {
    match error {
        Error::Layout(Defect::Allocation { .. }) => QS_NO_MEMORY,
        Error::Layout(Defect::KeyWidth { .. })
        | Error::AxisTooLong { .. }
        | Error::TooManyEntries { .. } => QS_TOO_LARGE,
        Error::Layout(_)
        | Error::NoSuchIndex { .. }
        | Error::NoSuchNode { .. }
        | Error::OutsideTriangle { .. } => QS_BAD_INDEX,
        Error::Duplicate { .. } => QS_DUPLICATE,
        Error::SliceTooShort { .. } => QS_TOO_SHORT,
        _ => QS_BAD_ARGUMENT,
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Engine(error)
    }
}

impl From<Defect> for Failure {
    fn from(defect: Defect) -> Self {
        Self::Engine(defect.into())
    }
}

impl From<Refused> for Failure {
    fn from(refused: Refused) -> Self {
        Self::Engine(refused.into())
    }
}

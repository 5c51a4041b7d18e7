//! The errors of the archive, in our terms.

use zip::result::ZipError;

use crate::io::error::Error;

pub(crate) fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.into(),
        ZipError::InvalidArchive(_) => {
            Error::damaged(format!("the archive is truncated or damaged: {error}"))
        }
        _ => Error::unsupported(error.to_string()),
    }
}

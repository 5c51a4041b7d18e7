//! The zip archives of `scipy.sparse.save_npz` and of pydata/sparse.

mod npy;
mod read;
mod write;

use zip::result::ZipError;

pub(super) use self::read::read;
pub(super) use self::write::write;
use super::Error;

fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.into(),
        ZipError::InvalidArchive(_) => {
            Error::damaged(format!("the archive is truncated or damaged: {error}"))
        }
        _ => Error::unsupported(error.to_string()),
    }
}

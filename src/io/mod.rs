//! Tensors in files: FROSTT's .tns, Matrix Market's .mtx and .ttx, SciPy's .npz, Binsparse, tables
//! such as CSV, and Harwell-Boeing.
//!
//! The content tells what a file is, compression included. The extension tells what to write. Text is
//! parsed and printed in chunks, in the caller's rayon pool, and is never held whole.
//!
//! ```
//! use quesadilla::io::{self, ReadOptions};
//! use quesadilla::{Coo, Csr};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("matrix.mtx.gz");
//! let text = "1 2 0.5\n3 1 4.0\n";
//! let coo: Coo<f64> = ReadOptions::new().read_from(text.as_bytes())?;
//! assert_eq!(coo.shape(), [3, 2]);
//!
//! io::write(&path, &Csr::try_from(&coo)?)?;
//! assert_eq!(io::read::<f64, u32>(&path)?, coo);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`ReadOptions`] and [`WriteOptions`] take any reader or writer, and settle what a file leaves
//! open. An [`AnyCoo`] holds a file whose types are not known until it is read. The feature `npz`
//! adds .npz, Binsparse and .zip, and `decompress` adds zstd, xz and bzip2.

mod any;
mod open;
mod read;
pub(crate) mod scalar;
mod writable;
mod write;

pub use quesadilla_files::{
    Base, Decimal, Error, ErrorKind, FileFormat, Header, MAX_LINE, Notice, NpzClass, NpzLayout,
    OnDuplicate, Replacement, Report, Symmetry, ValueType, order_of,
};

pub use self::any::AnyCoo;
pub use self::open::OpenFile;
pub use self::read::ReadOptions;
pub use self::scalar::Scalar;
pub use self::writable::Writable;
pub use self::write::WriteOptions;

use std::path::Path;

use crate::{Coo, Index, Layout, Tensor};

/// Reads the file at `path` with the default [`ReadOptions`].
///
/// Time is linear in the file, and memory in the entries.
pub fn read<T: Scalar, I: Index>(path: impl AsRef<Path>) -> Result<Coo<T, I>, Error> {
    ReadOptions::new().read(path)
}

/// [`read`], into any format: `let a: Csr<f64> = io::read_as(path)?`.
pub fn read_as<L: Layout, T: Scalar>(path: impl AsRef<Path>) -> Result<Tensor<L, T>, Error> {
    ReadOptions::new().read_as(path)
}

/// Writes `tensor` to `path`, in the format of its extension, with the default [`WriteOptions`].
///
/// Time is linear in the entries. If it fails, a file that was at `path` stays whole.
pub fn write(path: impl AsRef<Path>, tensor: &impl Writable) -> Result<(), Error> {
    WriteOptions::new().write(path, tensor)
}

//! Tensors in files: FROSTT's .tns, Matrix Market's .mtx and .ttx, SciPy's .npz, tables such as
//! CSV, and Harwell-Boeing.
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
//! adds .npz and .zip, and `decompress` adds zstd, xz and bzip2.

mod any;
mod assemble;
mod axes;
pub(crate) mod budget;
pub(crate) mod bytes;
pub(crate) mod duplicates;
pub(crate) mod erased;
pub(crate) mod error;
mod hb;
pub(crate) mod listing;
pub(crate) mod memory;
mod mtx;
#[cfg(feature = "npz")]
mod npz;
pub(crate) mod options;
pub mod peers;
mod read;
mod remedy;
mod report;
pub mod shared;
pub(crate) mod source;
mod text;
mod tns;
pub(crate) mod tuning;
pub(crate) mod values;
pub(crate) mod writable;
mod write;

use std::path::Path;

pub use any::AnyCoo;
pub use axes::order_of;
pub use bytes::replace::Replacement;

pub use error::{Error, ErrorKind};
pub use options::choices::{
    Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, Symmetry,
};
pub use options::read::ReadOptions;
pub use options::write::WriteOptions;
pub use read::OpenFile;
pub use report::{Notice, Report};

pub use text::lines::MAX_LINE;
pub use values::scalar::Scalar;
pub use values::types::ValueType;
pub use writable::Writable;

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

//! Tensors in files: FROSTT's .tns, Matrix Market's .mtx and .ttx, and SciPy's .npz.
//!
//! The content tells what a file is, gzip included. The extension tells what to write. Text is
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
//! adds .npz.

mod any;
mod choices;
mod column;
mod error;
mod input;
mod mtx;
#[cfg(feature = "npz")]
mod npz;
mod output;
mod pipeline;
mod progress;
mod raw;
mod read;
mod replace;
mod report;
mod scalar;
mod source;
mod text;
mod tns;
mod value;
mod write;

use std::path::Path;

pub use any::AnyCoo;
pub use choices::{Base, Decimal, FileFormat, Header, NpzLayout, OnDuplicate, Symmetry};
pub use error::{Error, ErrorKind};
pub use read::ReadOptions;
pub use report::Report;
pub use scalar::Scalar;
pub use source::Writable;
pub use value::ValueType;
pub use write::WriteOptions;

use crate::{Coo, Index};

/// The longest line of a text file, in bytes.
pub const MAX_LINE: usize = 1 << 20;

/// Reads the file at `path` with the default [`ReadOptions`].
///
/// Time is linear in the file, and memory in the entries.
pub fn read<T: Scalar, I: Index>(path: impl AsRef<Path>) -> Result<Coo<T, I>, Error> {
    ReadOptions::new().read(path)
}

/// Writes `tensor` to `path`, in the format of its extension, with the default [`WriteOptions`].
///
/// Time is linear in the entries. If it fails, a file that was at `path` stays whole.
pub fn write(path: impl AsRef<Path>, tensor: &impl Writable) -> Result<(), Error> {
    WriteOptions::new().write(path, tensor)
}

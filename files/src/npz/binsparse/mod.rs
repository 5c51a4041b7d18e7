//! Binsparse: named arrays, and a descriptor in JSON that tells which tree of levels they make.
//!
//! Its own container here is an .npz. Any other, such as HDF5 or zarr, is the caller's [`Group`] or
//! [`NewGroup`], which holds what that .npz would: the descriptor is the array [`DESCRIPTOR`], one
//! Unicode string.

mod arrays;
mod descriptor;
pub(crate) mod read;
mod types;
mod walk;
pub(super) mod write;

use std::io::{self, Read, Write};

/// The name of the descriptor, and of the key that holds it.
pub const DESCRIPTOR: &str = "binsparse";

/// Named arrays, to be read. Several may be open at once, on different threads.
pub trait Group: Send + Sync {
    /// The name of each array.
    fn names(&self) -> Vec<String>;

    /// One of those arrays as an .npy file of NumPy, and the number of bytes in that.
    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)>;
}

/// Named arrays, to be written one after another.
pub trait NewGroup {
    /// Starts an array of this `shape`, whose `dtype` is NumPy's, as in `<f8`. The writer gets the
    /// bytes of its elements.
    fn create(&mut self, name: &str, dtype: &str, shape: &[usize]) -> io::Result<Box<dyn Write>>;
}

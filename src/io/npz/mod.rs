//! The zip archives of `scipy.sparse.save_npz` and of pydata/sparse.

mod expand;
mod npy;
pub(crate) mod read;
pub(crate) mod write;

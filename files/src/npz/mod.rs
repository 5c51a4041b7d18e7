//! The zip archives of `scipy.sparse.save_npz` and of pydata/sparse.

mod container;
mod entries;
mod expand;
mod npy;
mod pos;
pub(crate) mod read;
mod streamed;
pub(crate) mod write;

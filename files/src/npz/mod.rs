//! Zip archives of NumPy's arrays: those of `scipy.sparse.save_npz`, of pydata/sparse and of
//! Binsparse.

pub(crate) mod binsparse;
mod container;
mod entries;
mod expand;
mod npy;
mod pack;
pub(crate) mod read;
mod scipy;
mod streamed;
pub(crate) mod write;

pub(crate) use self::container::Destination;

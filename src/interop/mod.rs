//! Conversions to and from other crates, each behind the feature of its name.
//!
//! They are `From` and `TryFrom` implementations and methods of [`Tensor`](crate::Tensor). Owned
//! arrays move when the storage order and index type agree, and are otherwise converted in parallel.
//!
//! | Feature | In, to any format | Out |
//! |---|---|---|
//! | `sprs` | `CsMatI`, `CsVecI` and `TriMatI`, owned, lent or as views | `CsMatI::from`, `into_sprs`, `as_sprs`, `CsVecI::try_from`, `TriMatI::try_from` |
//! | `ndarray` | `from_dense` | `to_dense` |
//! | `faer` | `SparseColMat` and `SparseRowMat`, owned, lent or as views | their `try_from`, `as_faer` |
//! | `nalgebra` | `CsrMatrix`, `CscMatrix` and `CooMatrix`, owned or lent | `CsrMatrix::from`, `CscMatrix::from`, `CooMatrix::try_from` |
//! | `serde` | `Deserialize`, which checks every rule | `Serialize` |
//!
//! A compressed matrix of sprs, faer or nalgebra-sparse is also lent as a [`View`](crate::View), by
//! `View::try_from`, which checks it and copies no entry.
//!
//! The features are for sprs 0.11, ndarray 0.17, faer 0.24, nalgebra-sparse 0.12 and serde 1, and
//! will stay so. An incompatible version of one of them gets a feature of its own.

#[cfg(any(feature = "sprs", feature = "faer", feature = "nalgebra"))]
mod arrays;
#[cfg(feature = "faer")]
mod faer;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "sprs")]
mod sprs;
#[cfg(test)]
mod tests;
#[cfg(any(feature = "sprs", feature = "faer", feature = "nalgebra"))]
#[allow(unsafe_code)]
mod unchecked;

#[cfg(feature = "sprs")]
pub use self::sprs::{SprsIndex, to_other_storage};

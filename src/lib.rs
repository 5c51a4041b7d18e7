//! Fast, parallel conversion and transposition of sparse tensors.
//!
//! ```
//! use quesadilla::{Coo, Csf, Lco};
//!
//! let coo = Coo::<f64, u32>::from_entries(
//!     &[3, 4, 2], // the shape
//!     vec![vec![2, 0, 0, 2], vec![3, 1, 1, 0], vec![1, 1, 0, 1]], // a column for each axis
//!     vec![4., 2., 0., 3.],
//! )?;
//! assert_eq!(Lco::<f64>::try_from(&coo)?.keys(), [2, 3, 17, 23]);
//!
//! let csf = Csf::from(coo).transposed([2, 0, 1]);
//! assert_eq!(csf.shape(), [2, 3, 4]);
//! assert_eq!((csf.pos(0), csf.crd(0)), (&[0, 2][..], &[0, 1][..]));
//! assert_eq!((csf.pos(1), csf.crd(1)), (&[0, 1, 3][..], &[0, 0, 2][..]));
//! assert_eq!((csf.pos(2), csf.crd(2)), (&[0, 1, 2, 4][..], &[1, 1, 0, 3][..]));
//! assert_eq!(csf.values(), [0., 2., 3., 4.]);
//! # Ok::<(), quesadilla::Error>(())
//! ```
//!
//! [`Coo`], [`Csr`], [`Csc`], [`Csf`] and [`Lco`] are aliases of one type, [`Tensor`], where their
//! methods and the rules that they all keep are listed. A [`View`] is any of them in borrowed arrays.
//! A [`Bsr`] is a matrix of dense blocks.
//! [`Convert`] selects, permutes and mirrors, and [`concatenate`], [`blocks`] and [`placed`] stack.
//! [`Elements`] assembles the matrix of a mesh.
//!
//! `*` between tensors is entrywise. The matrix product is [`einsum`]`("ij,jk->ik", &a, &b)`, and that
//! with a dense vector is [`mul_vec`](Tensor::mul_vec).
//!
//! # Naming the types
//!
//! Rust applies a default such as `I = u32` only where a type is written out. Where nothing else
//! tells the index or key type, name the value type, and the others take their defaults:
//! `Lco::<f64>::try_from(coo)`, `Csr::<f64>::try_from(sprs_matrix)`, `Coo::<f64>::from_dense(&array)`.
//!
//! # Stability
//!
//! What these pages show keeps working in later releases; items hidden from them are not for use.
//! Types may gain methods, which Rust prefers to those of your own traits, and the text of messages
//! and of `Debug` may change.
//! Bounds come from num-traits 0.2, complex numbers from num-complex 0.4, and threads from rayon 1.
//!
//! # Words
//!
//! | Word | Meaning |
//! |---|---|
//! | axis | A dimension of the tensor, as the caller numbers them. |
//! | level | A position in the storage order; level 0 is the outermost. |
//! | rank | The number of axes, from 0 to [`MAX_RANK`]. |
//! | order | A permutation of the axes. |
//! | entry | A stored value with its coordinates. It may be zero. |
//! | `pos`, `crd` | The arrays of a compressed level: node `n` has the children `crd[pos[n]..pos[n + 1]]`. |

#[cfg(feature = "io")]
pub mod disk;
mod error;
pub mod group;
#[cfg(any(
    feature = "sprs",
    feature = "ndarray",
    feature = "faer",
    feature = "nalgebra",
    feature = "serde"
))]
pub mod interop;
#[cfg(feature = "io")]
pub mod io;
mod ops;
mod tensor;
#[cfg(test)]
mod testing;

pub use error::Error;
pub use ops::{Contraction, Kernel, contraction, einsum, einsum_with};
pub use quesadilla_engine::Triangle;
pub use quesadilla_engine::plan::{Explanation, Pass, Plan, Strategy};
pub use quesadilla_formats::layouts::Layout;
pub use quesadilla_formats::runtime::set_huge_pages;
pub use quesadilla_formats::{Defect, Index, Key, MAX_RANK};
pub use tensor::{
    Assembly, Blocking, Bsr, Convert, Coo, Coords, Csc, Csf, Csr, Duplicates, Elements, Entries,
    Fibre, FibreMut, Format, IndexArray, Iter, IterMut, Lco, MeshMatrix, Permutation, Placed,
    Placement, Slice, Stack, Tensor, Unsorted, Value, View, block_diag, blocks, concatenate,
    placed,
};

/// The layouts that the formats are made of. Name them only to be generic over formats.
pub mod layout {
    pub use quesadilla_formats::layouts::{
        ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, LcoLayout, Orientation,
        Reorderable,
    };
}

/// Runs every Rust snippet of the manual as a doctest.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/arithmetic.md")]
    mod arithmetic {}
    #[cfg(feature = "io")]
    #[doc = include_str!("../docs/files.md")]
    mod files {}
    #[cfg(feature = "io")]
    #[doc = include_str!("../docs/disk.md")]
    mod disk {}
    #[doc = include_str!("../docs/formats.md")]
    mod formats {}
    #[doc = include_str!("../docs/transposition.md")]
    mod transposition {}
    #[doc = include_str!("../docs/grouping.md")]
    mod grouping {}
    #[doc = include_str!("../docs/structure.md")]
    mod structure {}
    #[doc = include_str!("../docs/migrating.md")]
    mod migrating {}
    #[doc = include_str!("../docs/solvers.md")]
    mod solvers {}
    #[doc = include_str!("../docs/interop.md")]
    mod interop {}
}

//! Block CSR: a `Csr` whose value is a dense block, stored row by row.
//!
//! Its [`pattern`] is an ordinary one over the *grid* of blocks, so the sort knows nothing of it.
//! [`Request::run_blocked`](crate::Request::run_blocked) groups sorted rows into blocks, and a
//! [`BlockSource`] sorts the positions of its blocks, and then moves each value once.
//!
//! ```
//! use quesadilla_engine::blocks::{self, BlockSource};
//! use quesadilla_engine::{Checked, Request, Source, Target};
//! use quesadilla_formats::IndexType;
//! use quesadilla_formats::layouts::LayoutKind;
//! use quesadilla_formats::runtime::ArrayRef;
//!
//! // A matrix of 2 × 4 with one block of 2 × 2, on its right.
//! let block = [2, 2];
//! let arrays = [ArrayRef::of(&[0u32, 1]).into(), ArrayRef::of(&[1u32]).into()];
//! let values = ArrayRef::of(&[1u8, 2, 3, 4]);
//! let grid = Checked::of(blocks::pattern(IndexType::of::<u32>(), [2, 4], block, arrays, 4)?)?;
//!
//! let csc = BlockSource::valid(block, &grid, values).expand(LayoutKind::Csc)?;
//! assert_eq!(csc.values.words::<u8>(), [1, 3, 2, 4]);
//!
//! let source = Source::valid(&csc.pattern, csc.values.as_ref());
//! let request = Request::new(source, Target::new(LayoutKind::Csr));
//! let rows = request.run_blocked([1, 4], ArrayRef::of(&[0u8]))?;
//! assert_eq!(rows.values.words::<u8>(), [0, 0, 1, 2, 0, 0, 3, 4]);
//! # Ok::<(), quesadilla_engine::Error>(())
//! ```

mod build;
mod group;
#[allow(unsafe_code)]
mod moves;
mod rows;
mod source;
mod ungroup;

use std::ops::Range;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern, Types, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Exec};

pub use self::build::PADDING;
pub use self::source::BlockSource;
use crate::check::{check_sizes, outline};
use crate::error::{Error, check_len};

/// A matrix in blocks, in arrays of its own.
pub struct BlockMatrix {
    /// The rows and the columns of a block.
    pub block: [usize; 2],
    /// A valid `Csr` with an entry for each block. Its shape counts blocks.
    pub pattern: Pattern<'static>,
    /// The values of each block in turn, row by row.
    pub values: Array<'static>,
}

impl BlockMatrix {
    fn of(block: [usize; 2], built: AnyTensor<'static>) -> Self {
        Self { block, pattern: built.pattern, values: built.values }
    }

    /// The rows and the columns of the matrix.
    pub fn shape(&self) -> [usize; 2] {
        shape(&self.pattern, self.block)
    }
}

/// The rows and the columns of a matrix that has a `block` for each place of the `grid`.
#[inline]
pub fn shape(grid: &Pattern<'_>, block: [usize; 2]) -> [usize; 2] {
    [0, 1].map(|axis| grid.axes().shape()[axis] * block[axis])
}

/// The rows and the columns of blocks in a matrix of this `shape`, which the `block` must divide.
pub fn grid_shape(shape: [usize; 2], block: [usize; 2]) -> Result<[usize; 2], Error> {
    for axis in 0..2 {
        if shape[axis].checked_rem(block[axis]) != Some(0) {
            return Err(Error::BlockSize { block, axis, len: shape[axis] });
        }
    }
    Ok([shape[0] / block[0], shape[1] / block[1]])
}

/// The grid of a matrix of this `shape`, from a caller's `pos` and `crd` and the number of its
/// `values`. Only the sizes are checked: the shape and that number must fit the `index` type.
pub fn pattern<'a>(
    index: &'static IndexType,
    shape: [usize; 2],
    block: [usize; 2],
    arrays: [Array<'a>; 2],
    values: usize,
) -> Result<Pattern<'a>, Error> {
    let outline = grid_outline(index, shape, block, arrays[1].len())?;
    check_len("values", outline.entries * area(block), values)?;
    Ok(Pattern::compressed(outline, arrays.into()))
}

/// The outline of the grid of a matrix that has this `shape` and so many `blocks`.
fn grid_outline(
    index: &'static IndexType,
    shape: [usize; 2],
    block: [usize; 2],
    blocks: usize,
) -> Result<Outline, Error> {
    let grid = grid_shape(shape, block)?;
    check_sizes(index, &shape, blocks.saturating_mul(area(block)))?;
    outline(Types { kind: LayoutKind::Csr, index }, &grid, None, blocks)
}

/// The number of values in a `block`. It saturates only if no such block can be stored.
#[inline]
pub fn area(block: [usize; 2]) -> usize {
    block[0].saturating_mul(block[1])
}

/// Cuts the lanes of `pos`, in groups of so many, into a share of groups for each thread. The shares
/// have about equal numbers of entries.
fn shares(pos: ArrayRef<'_>, group: usize, exec: Exec) -> Vec<Range<usize>> {
    let lanes = pos.len() - 1;
    let entries = pos.index(lanes);
    let cut = |thread: usize| {
        if thread == exec.threads() {
            return lanes / group;
        }
        pos::below(pos, exec.share(entries, thread).start).min(lanes) / group
    };
    (0..exec.threads()).map(|thread| cut(thread)..cut(thread + 1)).collect()
}

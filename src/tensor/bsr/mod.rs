//! Block CSR. It is no [`Tensor`], as it has many values for each entry of its pattern.

mod convert;
mod mesh;
mod product;

use std::fmt;
use std::marker::PhantomData;

use quesadilla_engine::{Checked, blocks};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Pattern;

use super::erase::Computed;
use crate::error::Error;

/// Block compressed sparse rows: a matrix of dense blocks, whose size is chosen at run time. It has
/// the arrays of SciPy's BSR.
///
/// Block row `r` has blocks in the block columns `crd()[pos()[r]..pos()[r + 1]]`, which ascend.
/// [`values`](Self::values) lists one block after another, each row by row.
///
/// ```
/// use quesadilla::{Bsr, Csr};
///
/// let a = Csr::<f64>::from_triplets([2, 4], [(0, 2, 1.), (0, 3, 2.), (1, 3, 4.)])?;
/// let b: Bsr<f64> = a.convert().run_blocked([2, 2])?;
/// assert_eq!(b.pos(), [0, 1]);
/// assert_eq!(b.crd(), [1]);
/// assert_eq!(b.values(), [1., 2., 0., 4.]);
/// assert_eq!(b.mul_vec(&[0., 0., 1., 10.])?, [21., 40.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
///
/// Every value of a block counts as an entry, even a zero. The [rules](crate::Tensor#rules) of a
/// tensor hold: so each side of the matrix, and the number of values, fit `I`.
//
// Invariants: `grid` is a valid `Csr` with indices `I`, and there are values for each of its blocks.
#[derive(Clone, PartialEq, Eq)]
pub struct Bsr<T, I = u32> {
    block: [usize; 2],
    grid: Pattern<'static>,
    values: Vec<T>,
    index: PhantomData<I>,
}

impl<T, I: Index> Bsr<T, I> {
    /// Adopts the arrays of a matrix. `shape` is its rows and columns, and `block` those of a block.
    /// It checks them in O(block rows + blocks), and copies nothing.
    ///
    /// # Errors
    /// If the block does not divide the shape, a size is beyond `I`, or the values are not those of
    /// `crd.len()` blocks. Also if `pos` and `crd` break a rule of a [`Csr`](crate::Csr): that error
    /// counts in blocks.
    pub fn from_parts(
        shape: [usize; 2],
        block: [usize; 2],
        pos: Vec<I>,
        crd: Vec<I>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        let arrays = [pos.into(), crd.into()];
        let grid = blocks::pattern(I::INDEX_TYPE, shape, block, arrays, values.len())?;
        Ok(Self::of(block, (Checked::of(grid)?.into_pattern(), values)))
    }

    /// The shape, the block's size, `pos`, `crd` and the values. Nothing is copied.
    #[expect(clippy::type_complexity, reason = "it mirrors the arguments of `from_parts`")]
    pub fn into_parts(self) -> ([usize; 2], [usize; 2], Vec<I>, Vec<I>, Vec<T>) {
        let shape = self.shape();
        let mut arrays = self.grid.into_parts().1;
        let crd = arrays.remove(1).into_words();
        let pos = arrays.remove(0).into_words();
        (shape, self.block, pos, crd, self.values)
    }

    /// The number of rows and of columns.
    pub fn shape(&self) -> [usize; 2] {
        blocks::shape(&self.grid, self.block)
    }

    /// The number of rows and of columns in a block.
    #[doc(alias = "blocksize")]
    pub fn block(&self) -> [usize; 2] {
        self.block
    }

    /// The number of values, with the zeros inside the blocks.
    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// Where the blocks of each block row start, and then the number of blocks.
    pub fn pos(&self) -> &[I] {
        self.grid.arrays()[0].words()
    }

    /// The block column of each block.
    pub fn crd(&self) -> &[I] {
        self.grid.arrays()[1].words()
    }

    /// The values of each block in turn, row by row.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// [`values`](Self::values), to be changed in place.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// [`pos`](Self::pos), [`crd`](Self::crd) and [`values_mut`](Self::values_mut) at once.
    pub fn parts_mut(&mut self) -> (&[I], &[I], &mut [T]) {
        let arrays = self.grid.arrays();
        (arrays[0].words(), arrays[1].words(), &mut self.values)
    }

    /// The value in a row and a column, in O(log blocks). It is `None` if no block is stored there,
    /// or if `coords` is no place in this shape.
    pub fn get(&self, coords: &[usize]) -> Option<&T> {
        let &[row, column] = coords else { return None };
        let [height, width] = self.block;
        let block = self.grid.find(&[row / height, column / width])?;
        Some(&self.values[(block * height + row % height) * width + column % width])
    }

    /// Puts together a valid grid and the values of its blocks.
    #[inline]
    pub(super) fn of(block: [usize; 2], computed: Computed<T>) -> Self {
        let (grid, values) = computed;
        debug_assert_eq!(grid.outline().entries * blocks::area(block), values.len());
        Self { block, grid, values, index: PhantomData }
    }
}

/// The sizes. With `{:#?}`, the arrays too.
impl<T: fmt::Debug, I: Index> fmt::Debug for Bsr<T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_whole = f.alternate();
        let mut fields = f.debug_struct("Bsr");
        fields.field("index", &format_args!("{}", I::INDEX_TYPE.name));
        fields.field("shape", &format_args!("{:?}", self.shape()));
        fields.field("block", &format_args!("{:?}", self.block));
        fields.field("blocks", &self.crd().len());
        if !is_whole {
            return fields.finish_non_exhaustive();
        }
        fields.field("pos", &self.pos()).field("crd", &self.crd());
        fields.field("values", &self.values).finish()
    }
}

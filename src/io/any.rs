//! A tensor whose types are chosen at run time.

use std::fmt;

use quesadilla_files as files;
use quesadilla_formats::IndexType;

use super::{Error, Report, Scalar, ValueType, scalar};
use crate::{Coo, Explanation, Index};

/// A [`Coo`] with the value and index types that its file called for.
///
/// An .npz keeps its dtype and Matrix Market its field. The values of a .tns are integers if all
/// are spelled as integers, and otherwise `f64`. Coordinates are `u32` where that is enough.
///
/// It is written as a `Coo` in the natural order. Inside, a matrix keeps the order of its file, and
/// is compressed where that takes less memory.
///
/// ```
/// use quesadilla::io::{FileFormat, ReadOptions, ValueType, WriteOptions};
///
/// let tensor = ReadOptions::new().read_any_from(&b"1 2 9007199254740993\n2 1 -4\n"[..])?;
/// assert_eq!(tensor.value_type(), ValueType::I64);
///
/// let mut text = Vec::new();
/// WriteOptions::new().format(FileFormat::Tns).write_to(&mut text, &tensor.try_transposed([1, 0])?)?;
/// assert_eq!(text, b"1 2 -4\n2 1 9007199254740993\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct AnyCoo(pub(super) files::AnyCoo);

impl AnyCoo {
    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.0.tensor().shape()
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.shape().len()
    }

    /// The number of entries.
    pub fn nnz(&self) -> usize {
        self.0.tensor().nnz()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.0.tensor().ty
    }

    /// The bytes of a coordinate: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        self.0.tensor().pattern.outline().index.element.size()
    }

    /// How the file was read. A transposition leaves it as it is, in the file's axes.
    pub fn report(&self) -> &Report {
        self.0.report()
    }

    /// As [`Tensor::try_transposed`](crate::Tensor::try_transposed), at the same cost.
    pub fn try_transposed(&self, order: impl AsRef<[usize]>) -> Result<Self, crate::Error> {
        self.0.transposed(order.as_ref()).map(Self)
    }

    /// The same result, in O(rank): the axes are renamed, and the entries are sorted only when they
    /// are written, and only if the file needs another order than they have.
    pub fn into_transposed(self, order: impl AsRef<[usize]>) -> Result<Self, crate::Error> {
        self.0.into_transposed(order.as_ref()).map(Self)
    }

    /// The number of nodes at each level of the tensor as a [`Csf`](crate::Csf), in linear time.
    pub fn nodes(&self) -> Result<Vec<usize>, Error> {
        self.0.contents().nodes()
    }

    /// The passes that [`try_transposed`](Self::try_transposed) would run, from a sample of the entries.
    pub fn explain(&self, order: impl AsRef<[usize]>) -> Result<Explanation, crate::Error> {
        self.0.explain(order.as_ref())
    }

    /// A copy with these types, at most at the cost of a transposition. Values convert as in
    /// [`ReadOptions::read`](super::ReadOptions::read).
    pub fn to_coo<T: Scalar, I: Index>(&self) -> Result<Coo<T, I>, Error> {
        self.0.to_coo(T::TYPE, IndexType::of::<I>()).map(scalar::typed)
    }
}

impl fmt::Debug for AnyCoo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyCoo")
            .field("shape", &self.shape())
            .field("nnz", &self.nnz())
            .field("value_type", &self.value_type())
            .finish_non_exhaustive()
    }
}

//! A tensor whose types are chosen at run time.

use std::fmt;

use num_complex::Complex;

use super::column::Column;
use super::error::Result;
use super::raw::Raw;
use super::source::{Batch, Sealed, Source};
use super::value::Values;
use super::{OnDuplicate, Report, Scalar, ValueType, Writable};
use crate::{Coo, Explanation, Index};

/// A [`Coo`] with the value and index types that its file called for.
///
/// An .npz keeps its dtype and Matrix Market its field. The values of a .tns are integers if all
/// are spelled as integers, and otherwise `f64`. Coordinates are `u32` where that is enough.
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
pub struct AnyCoo {
    tensor: Box<dyn Source>,
    value_type: ValueType,
    index_size: usize,
    report: Report,
}

impl AnyCoo {
    // `inline` leaves the six sorters to be compiled by the programs that use this type.
    #[inline]
    pub(super) fn new(raw: Raw, policy: OnDuplicate) -> Result<Self> {
        match (raw.values.ty.words(), raw.is_narrow()) {
            (0, true) => Self::carried_by::<(), u32>(raw, policy),
            (0, false) => Self::carried_by::<(), u64>(raw, policy),
            (1, true) => Self::carried_by::<u64, u32>(raw, policy),
            (1, false) => Self::carried_by::<u64, u64>(raw, policy),
            (_, true) => Self::carried_by::<Complex<f64>, u32>(raw, policy),
            (_, false) => Self::carried_by::<Complex<f64>, u64>(raw, policy),
        }
    }

    fn carried_by<T: Scalar, I: Index>(raw: Raw, policy: OnDuplicate) -> Result<Self> {
        let value_type = raw.values.ty;
        let (coo, report) = raw.into_coo::<T, I>(policy)?;
        Ok(Self { tensor: Box::new(coo), value_type, index_size: size_of::<I>(), report })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.tensor.shape()
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.shape().len()
    }

    /// The number of entries.
    pub fn nnz(&self) -> usize {
        self.tensor.nnz()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.value_type
    }

    /// The bytes of a coordinate: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        self.index_size
    }

    /// How the file was read. A transposition leaves it as it is, in the file's axes.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// As [`Tensor::try_transposed`](crate::Tensor::try_transposed), at the same cost.
    pub fn try_transposed(
        &self,
        order: impl AsRef<[usize]>,
    ) -> std::result::Result<Self, crate::Error> {
        let tensor = self.tensor.transposed(order.as_ref())?;
        Ok(Self { tensor, report: self.report.clone(), ..*self })
    }

    /// The passes that [`try_transposed`](Self::try_transposed) would run, from a sample of the entries.
    pub fn explain(
        &self,
        order: impl AsRef<[usize]>,
    ) -> std::result::Result<Explanation, crate::Error> {
        self.tensor.explain(order.as_ref())
    }

    /// A copy with these types, in linear time. Values convert as in [`ReadOptions::read`](super::ReadOptions::read).
    pub fn to_coo<T: Scalar, I: Index>(&self) -> Result<Coo<T, I>> {
        Ok(self.to_raw(T::TYPE)?.into_coo(OnDuplicate::Error)?.0)
    }

    fn to_raw(&self, ty: ValueType) -> Result<Raw> {
        let mut columns = vec![Column::default(); self.rank()];
        let mut values = Values { ty: self.value_type, words: Vec::new() };
        let mut batch = Batch::default();
        for range in Batch::ranges(self.nnz()) {
            self.tensor.fetch(range.clone(), &mut batch);
            for (column, coords) in columns.iter_mut().zip(&batch.columns) {
                column.grow(range.end, self.nnz());
                column.extend_from_slice(coords);
            }
            values.words.extend_from_slice(&batch.words);
        }
        let report = Report { bases: vec![0; self.rank()], ..Report::default() };
        let mut raw = Raw::new(self.shape().to_vec(), columns, values, self.nnz(), report);
        raw.cast(ty)?;
        Ok(raw)
    }
}

impl Writable for AnyCoo {}

impl Sealed for AnyCoo {
    fn source(&self) -> (&dyn Source, ValueType) {
        (&*self.tensor, self.value_type)
    }
}

impl fmt::Debug for AnyCoo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("AnyCoo").field("shape", &self.shape()).field("nnz", &self.nnz()))
            .field("value_type", &self.value_type)
            .finish_non_exhaustive()
    }
}

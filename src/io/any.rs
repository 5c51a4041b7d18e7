//! A tensor whose types are chosen at run time.

use std::fmt;

use num_complex::Complex;

use super::error::Result;
use super::listing::Listing;
use super::listing::numbers::Numbers;
use super::options::choices::OnDuplicate;
use super::report::Report;
use super::source::{Erased, Fetched, Sealed, Writable};
use super::values::scalar::Scalar;
use super::values::types::{ValueType, ValueWords};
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
    tensor: Box<dyn Erased>,
    value_type: ValueType,
    index_size: usize,
    report: Report,
}

impl AnyCoo {
    // `inline` leaves the six sorters to be compiled by the programs that use this type.
    #[inline]
    pub(crate) fn new(listing: Listing, policy: OnDuplicate) -> Result<Self> {
        match (listing.values.ty.words(), listing.is_narrow()) {
            (0, true) => Self::carried_by::<(), u32>(listing, policy),
            (0, false) => Self::carried_by::<(), u64>(listing, policy),
            (1, true) => Self::carried_by::<u64, u32>(listing, policy),
            (1, false) => Self::carried_by::<u64, u64>(listing, policy),
            (_, true) => Self::carried_by::<Complex<f64>, u32>(listing, policy),
            (_, false) => Self::carried_by::<Complex<f64>, u64>(listing, policy),
        }
    }

    fn carried_by<T: Scalar, I: Index>(listing: Listing, policy: OnDuplicate) -> Result<Self> {
        let value_type = listing.values.ty;
        let (coo, report) = listing.into_coo::<T, I>(policy)?;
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
    pub fn try_transposed(&self, order: impl AsRef<[usize]>) -> Result<Self, crate::Error> {
        let tensor = self.tensor.transposed(order.as_ref())?;
        Ok(Self { tensor, report: self.report.clone(), ..*self })
    }

    /// The passes that [`try_transposed`](Self::try_transposed) would run, from a sample of the entries.
    pub fn explain(&self, order: impl AsRef<[usize]>) -> Result<Explanation, crate::Error> {
        self.tensor.explain(order.as_ref())
    }

    /// A copy with these types, in linear time. ValueWords convert as in [`ReadOptions::read`](super::ReadOptions::read).
    pub fn to_coo<T: Scalar, I: Index>(&self) -> Result<Coo<T, I>> {
        Ok(self.to_listing(T::TYPE)?.into_coo(OnDuplicate::Error)?.0)
    }

    fn to_listing(&self, ty: ValueType) -> Result<Listing> {
        let mut columns = vec![Numbers::default(); self.rank()];
        let mut values = ValueWords { ty: self.value_type, words: Vec::new() };
        let mut fetched = Fetched::default();
        for range in Fetched::ranges(self.nnz()) {
            self.tensor.fetch(range.clone(), &mut fetched);
            for (column, coords) in columns.iter_mut().zip(&fetched.columns) {
                column.grow(range.end, self.nnz());
                column.extend_from_slice(coords);
            }
            values.words.extend_from_slice(&fetched.words);
        }
        let report = Report { bases: vec![0; self.rank()], ..Report::default() };
        let mut listing = Listing::new(self.shape().to_vec(), columns, values, self.nnz(), report);
        listing.cast(ty)?;
        Ok(listing)
    }
}

impl Writable for AnyCoo {}

impl Sealed for AnyCoo {
    fn source(&self) -> (&dyn Erased, ValueType) {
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

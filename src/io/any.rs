//! A tensor whose types are chosen at run time.

use std::fmt;

use quesadilla_engine::plan::order;
use quesadilla_engine::{Stream, Target, rearrange};
use quesadilla_formats::layouts::AnyTensor;

use super::assemble;
use super::erased::{Erased, Fetched, compact_layout};
use super::error::Result;
use super::listing::Listing;
use super::options::choices::OnDuplicate;
use super::report::Report;
use super::source::Source;
use super::values::scalar::Scalar;
use super::values::types::ValueType;
use super::writable::{Sealed, Writable};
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
pub struct AnyCoo {
    /// In any layout and storage order. Its values are integers that hold the bits of their type.
    tensor: AnyTensor<'static>,
    value_type: ValueType,
    report: Report,
    /// The axis of the file that each axis comes from.
    axes: Vec<usize>,
}

impl AnyCoo {
    pub(crate) fn new(listing: Listing, policy: Option<OnDuplicate>) -> Result<Self> {
        let (value_type, axes) = (listing.values.ty, (0..listing.shape.len()).collect());
        let (tensor, report) = assemble::into_any(listing, policy)?;
        Ok(Self { tensor, value_type, report, axes })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.erased().shape()
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.shape().len()
    }

    /// The number of entries.
    pub fn nnz(&self) -> usize {
        self.tensor.values.len()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.value_type
    }

    /// The bytes of a coordinate: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        self.tensor.pattern.outline().index.element.size()
    }

    /// How the file was read. A transposition leaves it as it is, in the file's axes.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The arrays, for bindings. The values are integers that hold the bits of their type.
    #[doc(hidden)]
    pub fn into_untyped(self) -> AnyTensor<'static> {
        self.tensor
    }

    /// As [`Tensor::try_transposed`](crate::Tensor::try_transposed), at the same cost.
    pub fn try_transposed(&self, order: impl AsRef<[usize]>) -> Result<Self, crate::Error> {
        let target = self.transposition(order.as_ref())?;
        let tensor = rearrange(&self.tensor.pattern, self.tensor.values.as_ref(), target)?;
        Ok(Self {
            tensor,
            report: self.report.clone(),
            axes: order::picked(&self.axes, order.as_ref()),
            ..*self
        })
    }

    /// The same result, in O(rank): the axes are renamed, and the entries are sorted only when they
    /// are written, and only if the file needs another order than they have.
    pub fn into_transposed(mut self, order: impl AsRef<[usize]>) -> Result<Self, crate::Error> {
        let axes = order.as_ref();
        order::check(axes, self.rank())?;
        let renamed =
            Vec::from_iter(self.erased().order().iter().map(|&axis| order::level_of(axes, axis)));
        self.tensor.pattern.relabel(&renamed);
        Ok(Self { axes: order::picked(&self.axes, axes), ..self })
    }

    fn transposition<'a>(&self, axes: &'a [usize]) -> Result<Target<'a>, crate::Error> {
        order::check(axes, self.rank())?;
        let kind = compact_layout(
            &order::picked(self.shape(), axes),
            order::identity(self.rank())?,
            self.nnz(),
        );
        Ok(Target::transposed(kind, axes))
    }

    /// The same tensor, with its entries in this storage `order`.
    pub(crate) fn into_order(self, order: &[usize]) -> Result<Self> {
        if self.erased().order() == order {
            return Ok(self);
        }
        Ok(Self { tensor: self.erased().reordered(order)?, ..self })
    }

    /// The number of nodes at each level of the tensor as a [`Csf`](crate::Csf), in linear time.
    pub fn nodes(&self) -> Result<Vec<usize>> {
        let mut nodes = Vec::new();
        self.source().in_order(&Vec::from_iter(0..self.rank()), &mut |source| {
            source.nodes().map(|found| nodes = found)
        })?;
        Ok(nodes)
    }

    /// The passes that [`try_transposed`](Self::try_transposed) would run, from a sample of the entries.
    pub fn explain(&self, order: impl AsRef<[usize]>) -> Result<Explanation, crate::Error> {
        let target = self.transposition(order.as_ref())?;
        Stream::of(&self.tensor.pattern, self.tensor.values.as_ref()).explain(target)
    }

    /// A copy with these types, at most at the cost of a transposition. Values convert as in [`ReadOptions::read`](super::ReadOptions::read).
    pub fn to_coo<T: Scalar, I: Index>(&self) -> Result<Coo<T, I>> {
        assemble::into_coo(self.to_listing(T::TYPE)?, None)
    }

    fn erased(&self) -> Erased<'_> {
        Erased::of(&self.tensor, self.value_type)
    }

    fn to_listing(&self, ty: ValueType) -> Result<Listing> {
        let report = Report { bases: vec![0; self.rank()], ..Report::default() };
        let mut listing = Listing::new(self.shape().to_vec(), self.value_type, report);
        listing.reserve(self.nnz(), 0)?;
        let mut fetched = Fetched::default();
        for range in Fetched::ranges(self.nnz()) {
            self.erased().fetch(range, &mut fetched)?;
            listing
                .columns
                .iter_mut()
                .zip(&fetched.columns)
                .for_each(|(column, more)| column.extend(more));
            listing.values.words.extend(&fetched.words);
        }
        listing.len = self.nnz();
        listing.cast(ty).map(|()| listing)
    }
}

impl Writable for AnyCoo {}

impl Sealed for AnyCoo {
    fn source(&self) -> Source<'_> {
        Source::Whole(self.erased())
    }

    fn written_order(&self) -> (Vec<usize>, bool) {
        ((0..self.rank()).collect(), false)
    }

    fn origin(&self) -> Option<(&Report, &[usize])> {
        Some((&self.report, &self.axes))
    }
}

impl fmt::Debug for AnyCoo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("AnyCoo").field("shape", &self.shape()).field("nnz", &self.nnz()))
            .field("value_type", &self.value_type)
            .finish_non_exhaustive()
    }
}

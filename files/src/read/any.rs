//! A tensor whose types are chosen at run time.

use quesadilla_engine::plan::{Explanation, order};
use quesadilla_engine::{Stream, Target, rearrange};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::AnyTensor;

use crate::listing::Listing;
use crate::read::assemble;
use crate::write::tensor_ref::{compact_layout, portions};
use crate::{Contents, OnDuplicate, Origin, Report, Result, Source, TensorRef, ValueType};

/// A file's tensor in memory, with the value and index types that the file called for.
///
/// It is written as a `Coo` in the natural order. Inside, a matrix keeps the order of its file, and
/// is compressed where that takes less memory.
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
        let value_type = listing.ty;
        let axes = (0..listing.shape.len()).collect();
        let (tensor, report) = assemble::assemble(listing, None, policy)?;
        Ok(Self { tensor, value_type, report, axes })
    }

    /// The entries, in the layout and the storage order that they have.
    pub fn tensor(&self) -> TensorRef<'_> {
        TensorRef::of(&self.tensor, self.value_type)
    }

    /// Gives up the arrays of [`tensor`](Self::tensor).
    pub fn into_tensor(self) -> AnyTensor<'static> {
        self.tensor
    }

    /// What to write, or to count.
    pub fn contents(&self) -> Contents<'_> {
        let origin = Origin { report: &self.report, axes: &self.axes };
        Contents::from_file(Source::Whole(self.tensor()), (0..self.axes.len()).collect(), origin)
    }

    /// How the file was read. A transposition leaves it as it is, in the file's axes.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// A copy whose axis `k` is this one's `order[k]`.
    pub fn transposed(&self, order: &[usize]) -> Result<Self, quesadilla_engine::Error> {
        let target = self.transposition(order)?;
        let tensor = rearrange(&self.tensor.pattern, self.tensor.values.as_ref(), target)?;
        Ok(Self {
            tensor,
            report: self.report.clone(),
            axes: order::picked(&self.axes, order),
            ..*self
        })
    }

    /// The same result, in O(rank): the axes are renamed, and the entries are sorted only when they
    /// are written, and only if the file needs another order than they have.
    pub fn into_transposed(mut self, axes: &[usize]) -> Result<Self, quesadilla_engine::Error> {
        order::check(axes, self.axes.len())?;
        let renamed =
            Vec::from_iter(self.tensor().order().iter().map(|&axis| order::level_of(axes, axis)));
        self.tensor.pattern.relabel(&renamed);
        Ok(Self { axes: order::picked(&self.axes, axes), ..self })
    }

    fn transposition<'a>(&self, axes: &'a [usize]) -> Result<Target<'a>, quesadilla_engine::Error> {
        order::check(axes, self.axes.len())?;
        let kind = compact_layout(
            &order::picked(self.tensor().shape(), axes),
            order::identity(self.axes.len())?,
            self.tensor().nnz(),
        );
        Ok(Target::transposed(kind, axes))
    }

    /// The same tensor, with its entries in this storage `order`.
    pub(crate) fn into_order(self, order: &[usize]) -> Result<Self> {
        if self.tensor().order() == order {
            return Ok(self);
        }
        Ok(Self { tensor: self.tensor().reordered(order)?, ..self })
    }

    /// The passes that [`transposed`](Self::transposed) would run, from a sample of the entries.
    pub fn explain(&self, order: &[usize]) -> Result<Explanation, quesadilla_engine::Error> {
        let target = self.transposition(order)?;
        Stream::of(&self.tensor.pattern, self.tensor.values.as_ref()).explain(target)
    }

    /// A copy as a `Coo` in the natural order, with values of the type `ty` and this `index` type.
    pub fn to_coo(&self, ty: ValueType, index: &'static IndexType) -> Result<AnyTensor<'static>> {
        let report = Report { bases: vec![0; self.axes.len()], ..Report::default() };
        let mut listing = Listing::new(self.tensor().shape().to_vec(), self.value_type, report);
        listing.reserve(self.tensor().nnz(), 0)?;
        let axes = Vec::from_iter(0..self.axes.len());
        for range in portions(self.tensor().nnz()) {
            self.tensor().with_coords(range, &axes, |coords| {
                listing.columns.iter_mut().zip(coords).for_each(|(to, &from)| to.append(from));
                Ok(())
            })?;
        }
        listing.values.append(self.tensor.values.as_ref());
        listing.cast(ty)?;
        Ok(assemble::assemble(listing, Some(index), None)?.0)
    }
}

//! The one pipeline, as tensors see it: a stream of entries in, any layout out.

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern, Radices};
use quesadilla_formats::runtime::{ArrayRef, Stock};
use quesadilla_formats::stream::{Columns, Payload, Unpack, Valued};

use super::outline::{empty, natural_order};
use crate::engine::{self, Job};
use crate::error::Error;
use crate::plan::{Explanation, Plan, Strategy, Unsorted, order};
use crate::tuning::{self, Tuning};

/// The entries of a tensor, from any source. Their coordinates lie in the extents of `axes`, and
/// the sizes fit `index`, which is as wide as the source's columns.
#[derive(Clone, Copy)]
pub(crate) struct Stream<'a> {
    pub source: &'a dyn Unpack,
    /// In place of those of `source`.
    pub values: Option<ArrayRef<'a>>,
    pub axes: &'a Axes,
    pub index: &'static IndexType,
    pub sorted: Sorted,
    /// The pattern whose coordinates `source` streams, if it is a whole one, and valid.
    pub pattern: Option<&'a Pattern<'a>>,
}

/// How far a stream is in its own order.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sorted {
    /// The entries ascend.
    Wholly,
    /// They would after a stable sort by the levels from the first number up to the second, within
    /// runs of the levels above.
    ButFor(usize, usize),
    /// They did until the `scrambled` levels were renumbered. If they are `mirrored` too, each was
    /// followed by its image, so that they ascend only among those of one row, or of one column.
    Adapted { scrambled: Columns, mirrored: bool },
    /// Nothing is known.
    Not,
}

/// What to make of a stream. Its orders are unchecked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    /// The source's axis for each axis of the result, if it is a transposition.
    pub axes: Option<&'a [usize]>,
    /// The result's storage order. By default a transposition gets the natural one, and a mere
    /// conversion keeps that of the source if it can.
    pub order: Option<&'a [usize]>,
    pub strategy: Strategy,
}

impl<'a> Request<'a> {
    /// The same tensor, stored in this `order`.
    #[inline]
    pub(crate) fn stored_in(order: &'a [usize]) -> Self {
        Self { order: Some(order), ..Self::default() }
    }
}

impl<'a> Stream<'a> {
    /// The entries of a valid `pattern`, with these `values`.
    pub(crate) fn of(pattern: &'a Pattern<'a>, values: ArrayRef<'a>) -> Self {
        let Outline { axes, index, .. } = pattern.outline();
        Self {
            source: pattern,
            values: Some(values),
            axes,
            index,
            sorted: Sorted::Wholly,
            pattern: Some(pattern),
        }
    }

    /// The same entries, which are only so far `sorted`.
    pub(crate) fn only(self, sorted: Sorted) -> Self {
        Self { sorted, pattern: None, ..self }
    }

    /// Sorts the entries into the tensor that `request` describes, in arrays from `stock` where it
    /// can. Duplicates stay, in the order of the stream, for the caller to merge.
    pub(crate) fn collect(
        self,
        kind: LayoutKind,
        request: Request<'_>,
        stock: &mut Stock,
    ) -> Result<AnyTensor<'static>, Error> {
        self.collect_with(kind, request, stock, &Tuning::get())
    }

    /// [`Stream::collect`], under these thresholds.
    pub(crate) fn collect_with(
        self,
        kind: LayoutKind,
        request: Request<'_>,
        stock: &mut Stock,
        tuning: &Tuning,
    ) -> Result<AnyTensor<'static>, Error> {
        let (valued, (levels, target)) = (self.valued(), self.target(kind, request)?);
        let job = self.job(valued.as_ref(), &levels, target, tuning);
        Ok(engine::run(job, request.strategy, stock)?)
    }

    /// [`Stream::collect`], in the arrays of a `spent` tensor if there is one.
    pub(crate) fn collect_into(
        self,
        kind: LayoutKind,
        request: Request<'_>,
        mut spent: Spent<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let mut stock = Stock::default();
        if spent.is_some() {
            stock = reclaimed(&mut spent, &self.target(kind, request)?.1)?;
        }
        self.collect(kind, request, &mut stock)
    }

    /// What [`Stream::collect`] would do.
    pub(crate) fn explain(
        self,
        kind: LayoutKind,
        request: Request<'_>,
    ) -> Result<Explanation, Error> {
        let (valued, tuning, (levels, target)) =
            (self.valued(), Tuning::get(), self.target(kind, request)?);
        let plan = Plan::new(self.axes.order(), &order::picked(self.axes.order(), &levels)[..])?;
        Ok(engine::explain(
            self.job(valued.as_ref(), &levels, target, &tuning),
            request.strategy,
            &plan,
        )?)
    }

    fn valued(self) -> Option<Valued<'a>> {
        self.values.map(|values| Valued::new(self.source, Payload::Values(values)))
    }

    /// The source's level for each level of the result, and the result's outline.
    pub(crate) fn target(
        self,
        kind: LayoutKind,
        Request { axes, order: asked, .. }: Request<'_>,
    ) -> Result<(Vec<usize>, Outline), Error> {
        let (rank, own) = (self.axes.rank(), self.axes.order());
        axes.into_iter().chain(asked).try_for_each(|order| order::check(order, rank))?;
        let natural = natural_order(kind, rank)?;
        let order = match asked {
            Some(other) if kind.is_compressed() && other != natural => {
                return Err(Error::FixedOrder { format: kind.name(), order: other.to_vec() });
            }
            Some(asked) => asked,
            None if kind.is_compressed() || axes.is_some() => natural,
            None => own,
        };
        let levels: Vec<_> = order
            .iter()
            .map(|&axis| order::level_of(own, axes.map_or(axis, |axes| axes[axis])))
            .collect();
        let axes = self.axes.rearranged(&levels, order);
        Ok((levels, Outline { kind, index: self.index, axes, entries: self.source.entries() }))
    }

    fn job(
        self,
        valued: Option<&'a Valued<'a>>,
        levels: &'a [usize],
        target: Outline,
        tuning: &'a Tuning,
    ) -> Job<'a> {
        let varies = |level: usize| target.axes.extent(level).len() > 1;
        let unsorted = match self.sorted {
            Sorted::Wholly => Unsorted::of(levels, &varies),
            Sorted::ButFor(start, end) if levels.is_sorted() => {
                Unsorted::all(levels.len(), &|level| (start..end).contains(&level) && varies(level))
            }
            Sorted::Adapted { scrambled, mirrored } => {
                let overtaking = Unsorted::of(levels, &varies).span();
                let moves = |level| {
                    overtaking.contains(&level)
                        || scrambled.has(levels[level])
                        || mirrored && level == 0
                };
                Unsorted::all(levels.len(), &|level| moves(level) && varies(level))
            }
            _ => Unsorted::all(levels.len(), &varies),
        };
        let (source, exec) =
            (valued.map_or(self.source, |valued| valued), tuning.exec(target.entries));
        Job { source, pattern: self.pattern, levels, target, unsorted, exec, tuning }
    }
}

/// Exchanges a tensor whose arrays are to be reused, if there is one, for one with an empty pattern.
pub(crate) type Spent<'s> = Option<&'s mut dyn FnMut(Pattern<'static>) -> AnyTensor<'static>>;

/// The arrays of the `spent` tensor, for the `target`. It keeps them unless nothing but an allocation
/// can fail from here on.
pub(super) fn reclaimed(spent: &mut Spent<'_>, target: &Outline) -> Result<Stock, Error> {
    let mut stock = Stock::default();
    let Some(spent) = spent else { return Ok(stock) };
    if let LayoutKind::Lco(key) = target.kind {
        Radices::new(&target.axes.lens(), key)?;
    }
    let axes = Axes::new(&vec![0; target.axes.rank()], target.axes.order());
    let AnyTensor { pattern, values } = spent(empty(Outline { axes, ..*target })?);
    stock.put(values);
    for array in pattern.into_parts().1 {
        stock.put(array);
    }
    Ok(stock)
}

/// The tensor that `request` describes, in new arrays.
pub(crate) fn rearrange(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    kind: LayoutKind,
    request: Request<'_>,
) -> Result<AnyTensor<'static>, Error> {
    let exchanges = match (request.axes, request.order, request.strategy) {
        (Some([1, 0]), None, Strategy::Auto) => kind == pattern.outline().kind,
        (None, None, Strategy::Auto) => kind != pattern.outline().kind,
        _ => false,
    };
    if let Some(&[outer, inner]) = kind.order()
        && exchanges
        && engine::is_small_matrix(pattern, values, &Tuning::get())
    {
        let (arrays, values) = engine::exchange_levels(pattern, values, &mut Stock::default())?;
        let outline =
            Outline { kind, axes: pattern.axes().exchanged([outer, inner]), ..*pattern.outline() };
        return Ok(AnyTensor { pattern: Pattern::compressed(outline, arrays), values });
    }
    Stream::of(pattern, values).collect(kind, request, &mut Stock::default())
}

/// The same tensor in the layout `kind`, with as few arrays copied as can be.
pub(crate) fn into_layout(
    AnyTensor { pattern, values }: AnyTensor<'_>,
    kind: LayoutKind,
) -> Result<AnyTensor<'static>, Error> {
    if kind.order().is_some_and(|order| pattern.axes().order() != order) {
        return rearrange(&pattern, values.as_ref(), kind, Request::default());
    }
    let exec = tuning::exec(values.len());
    Ok(AnyTensor {
        pattern: pattern.into_layout(kind, exec, &mut Stock::default())?,
        values: values.into_owned(exec)?,
    })
}

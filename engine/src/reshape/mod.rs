//! The same entries under another shape: reshaping, unfolding and folding.

mod regroup;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::ArrayRef;

use self::regroup::{Group, Regrouped};
use crate::check::{check_sizes, natural_order};
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::{Unsorted, order};
use crate::request::rearrange;
use crate::stream::{Sorted, Stream};
use crate::target::Target;

/// A change of shape. The two *sides* of an unfolding list the axes that its rows run over, and
/// those that its columns do, the most significant first.
#[derive(Clone, Copy, Debug)]
pub enum Reshape<'a> {
    /// To this shape, with the elements in row-major order. The layout stays.
    To(&'a [usize]),
    /// To the `Csr` that has these sides.
    Unfold([&'a [usize]; 2]),
    /// From the matrix that has these sides, to the `Coo` of this shape.
    Fold([&'a [usize]; 2], &'a [usize]),
}

impl Reshape<'_> {
    /// What it makes of a valid `pattern` with these `values`, stored in its natural order.
    pub fn run(
        self,
        pattern: &Pattern<'_>,
        values: ArrayRef<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        match self {
            Self::To(shape) => reshape(pattern, values, shape),
            Self::Unfold(sides) => unfold(pattern, values, sides),
            Self::Fold(sides, shape) => fold(pattern, values, shape, sides),
        }
    }
}

fn reshape(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    shape: &[usize],
) -> Result<AnyTensor<'static>, Error> {
    let outline = pattern.outline();
    let own = outline.axes.shape();
    check_sizes(outline.index, shape, outline.entries)?;
    let groups = Group::matching(own, shape)?;
    regrouped(pattern, values, order::identity(own.len())?, &groups, outline.kind, shape)
}

fn unfold(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    sides: [&[usize]; 2],
) -> Result<AnyTensor<'static>, Error> {
    let axes = sides.concat();
    let cut = sides[0].len();
    let shape = unfolded_shape(pattern.outline().index, pattern.axes().shape(), sides)?;
    let groups = [Group { from: 0..cut, to: 0..1 }, Group { from: cut..axes.len(), to: 1..2 }];
    regrouped(pattern, values, &axes, &groups, LayoutKind::Csr, &shape)
}

fn fold(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    shape: &[usize],
    sides: [&[usize]; 2],
) -> Result<AnyTensor<'static>, Error> {
    let Outline { index, axes: own, .. } = pattern.outline();
    check_sizes(index, shape, values.len())?;
    let expected = unfolded_shape(index, shape, sides)?;
    if own.shape() != expected {
        return Err(Error::Fold { found: own.shape().to_vec(), expected });
    }
    // Splitting the levels where they stand leaves the entries sorted.
    let outer = sides[own.order()[0]];
    let inner = sides[own.order()[1]];
    let groups = [
        Group { from: 0..1, to: 0..outer.len() },
        Group { from: 1..2, to: outer.len()..shape.len() },
    ];
    let axes = Axes::new(shape, &[outer, inner].concat());
    let split = Regrouped::new(pattern, &[0, 1], &groups, &axes.lens())?;
    let stream =
        Stream { source: &split, axes: &axes, ..Stream::of(pattern, values).only(Sorted::Wholly) };
    let natural = Target::stored_in(LayoutKind::Coo, order::identity(shape.len())?);
    stream.collect(natural, Memory::Fresh)
}

/// The tensor of this `kind` and `shape`, whose sizes are checked, that the `groups` make of the
/// `axes`.
fn regrouped(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    axes: &[usize],
    groups: &[Group],
    kind: LayoutKind,
    shape: &[usize],
) -> Result<AnyTensor<'static>, Error> {
    natural_order(kind, shape.len())?;
    let lens = order::picked(pattern.axes().shape(), axes);
    let levels = order::picked(&order::inverse(pattern.axes().order()), axes);
    let planned = Unsorted::of(&levels, &|level| lens[level] > 1).span();
    let Some(unsorted) = Group::image(groups, planned, &lens) else {
        // The plan ends inside a group, so sort the axes while they are still apart.
        let sorted = rearrange(pattern, values, Target::stored_in(LayoutKind::Coo, axes))?;
        return regrouped(&sorted.pattern, sorted.values.as_ref(), axes, groups, kind, shape);
    };
    // A group keeps the order of the coordinates that it rewrites, so sorting its new levels is
    // sorting its old ones.
    let sorted = if unsorted.is_empty() {
        Sorted::Wholly
    } else {
        Sorted::ButFor(unsorted.start, unsorted.end)
    };
    let source = Regrouped::new(pattern, &levels, groups, shape)?;
    let axes = Axes::new(shape, order::identity(shape.len())?);
    let stream =
        Stream { source: &source, axes: &axes, ..Stream::of(pattern, values).only(sorted) };
    stream.collect(Target::new(kind), Memory::Fresh)
}

/// The rows and columns of an unfolding of `shape`.
fn unfolded_shape(
    index: &IndexType,
    shape: &[usize],
    sides: [&[usize]; 2],
) -> Result<[usize; 2], Error> {
    order::check(&sides.concat(), shape.len())?;
    let len = |axes: &[usize]| {
        let product =
            axes.iter().fold(1, |product: u128, &axis| product.saturating_mul(shape[axis] as u128));
        let fitting = usize::try_from(product).ok().filter(|&len| len <= index.limit);
        fitting.ok_or_else(|| Error::ProductTooLarge { axes: axes.to_vec(), index: index.name })
    };
    Ok([len(sides[0])?, len(sides[1])?])
}

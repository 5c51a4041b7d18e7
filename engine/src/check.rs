//! Checking what a caller says of a tensor.

use std::ops::Deref;

use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, Element, Stock};
use quesadilla_formats::{IndexType, MAX_RANK, defect};

use crate::error::Error;
use crate::plan::order;
use crate::tuning;

/// Checks that a tensor of this `shape` and so many `entries` can have this `index` type.
pub fn check_sizes(index: &IndexType, shape: &[usize], entries: usize) -> Result<(), Error> {
    if shape.len() > MAX_RANK {
        return Err(Error::RankTooHigh { rank: shape.len() });
    }
    if let Some(axis) = shape.iter().position(|&len| len > index.limit) {
        return Err(Error::AxisTooLong { axis, len: shape[axis], index: index.name });
    }
    if entries > index.limit {
        return Err(Error::TooManyEntries { entries, index: index.name });
    }
    Ok(())
}

/// The order in which a layout stores a tensor of this `rank`, unless told otherwise.
pub fn natural_order(kind: LayoutKind, rank: usize) -> Result<&'static [usize], Error> {
    match kind.order() {
        None => order::identity(rank),
        Some(order) if rank == 2 => Ok(order),
        Some(_) => Err(Error::WrongRank { format: kind.name(), expected: 2, rank }),
    }
}

/// The outline of a tensor, if its sizes fit and its `order`, by default the natural one, is one.
pub fn outline(
    types: Types,
    shape: &[usize],
    order: Option<&[usize]>,
    entries: usize,
) -> Result<Outline, Error> {
    let Types { kind, index } = types;
    check_sizes(index, shape, entries)?;
    let order = order.map_or_else(|| natural_order(kind, shape.len()), Ok)?;
    order::check(order, shape.len())?;
    Ok(Outline { kind, index, axes: Axes::new(shape, order), entries })
}

/// The pattern of this `outline` that has no entries.
pub fn empty(outline: Outline) -> Result<Pattern<'static>, Error> {
    let outline = Outline { entries: 0, ..outline };
    let stock = &mut Stock::default();
    Ok(outline.pack(Element::NONE, tuning::exec(0), stock, &mut |_| Ok(()))?.pattern)
}

/// Checks all of a `pattern` but what its arrays hold: its sizes, its order, and their number.
pub(crate) fn check_form(pattern: &Pattern<'_>) -> Result<(), Error> {
    let Outline { kind, index, ref axes, entries } = *pattern.outline();
    let rank = axes.rank();
    check_sizes(index, axes.shape(), entries)?;
    order::check(axes.order(), rank)?;
    if kind.is_compressed() && axes.order() != natural_order(kind, rank)? {
        return Err(Error::FixedOrder { format: kind.name(), order: axes.order().to_vec() });
    }
    let (name, expected) = match kind {
        LayoutKind::Coo => ("coordinate", rank),
        LayoutKind::Csf => ("pos and crd", 2 * rank),
        LayoutKind::Csr | LayoutKind::Csc => ("index", 2),
        LayoutKind::Lco(_) => ("key", 1),
    };
    Ok(defect::check_count(name, expected, pattern.arrays().len())?)
}

/// A pattern that keeps every rule of its layout. Other crates' unchecked constructors trust that
/// of a tensor or a view, so no other kind of pattern can become one by a safe call.
pub struct Checked<'a>(Pattern<'a>);

impl<'a> Checked<'a> {
    /// Checks the `arrays` of an `outline`, listed as its [`LayoutKind`] says. O(rank · entries).
    pub fn new(outline: Outline, arrays: Vec<Array<'a>>) -> Result<Self, Error> {
        Self::of(Pattern::new(outline, arrays)?)
    }

    /// [`Checked::new`], for arrays as a user gives them. `pos` has those of that name, by level,
    /// and `crd` the others. A `Coo` lists its columns by axis.
    pub fn from_parts(
        outline: Outline,
        mut pos: Vec<Array<'a>>,
        mut crd: Vec<Array<'a>>,
    ) -> Result<Self, Error> {
        let rank = outline.axes.rank();
        if outline.kind == LayoutKind::Csf {
            defect::check_count("pos", rank, pos.len())?;
            defect::check_count("crd", rank, crd.len())?;
        } else if outline.kind == LayoutKind::Coo {
            defect::check_count("coordinate", rank, crd.len())?;
            crd = order::arranged(crd, outline.axes.order());
        }
        pos.append(&mut crd);
        Self::new(outline, pos)
    }

    /// Checks a `pattern`. O(rank · entries).
    pub fn of(mut pattern: Pattern<'a>) -> Result<Self, Error> {
        check_form(&pattern)?;
        pattern.check(tuning::exec(pattern.outline().entries))?;
        Ok(Self(pattern))
    }

    /// Takes a `pattern` on trust, in O(1).
    ///
    /// # Safety
    /// [`Checked::of`] would accept it.
    #[allow(unsafe_code)]
    pub unsafe fn assume(pattern: Pattern<'a>) -> Self {
        Self(pattern)
    }

    /// A `pattern` that this crate has just found valid.
    pub(crate) fn trusted(pattern: Pattern<'a>) -> Self {
        Self(pattern)
    }

    /// The pattern itself.
    #[inline]
    pub fn into_pattern(self) -> Pattern<'a> {
        self.0
    }
}

impl<'a> Deref for Checked<'a> {
    type Target = Pattern<'a>;

    #[inline]
    fn deref(&self) -> &Pattern<'a> {
        &self.0
    }
}

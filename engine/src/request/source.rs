//! What a request reads: a tensor's arrays, or a caller's that nobody has checked yet.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, Ascent, LayoutKind, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef};
use quesadilla_formats::stream::Columns;

use crate::assemble::{Merge, REFUSE};
use crate::check::{Checked, check_form};
use crate::error::Error;
use crate::memory::Memory;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// Borrowed entries, in any layout.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub(crate) pattern: &'a Pattern<'a>,
    pub(crate) values: ArrayRef<'a>,
    /// How to merge duplicates, unless the pattern is known to be valid.
    pub(crate) merge: Option<&'a Merge<'a>>,
}

/// The entries of a [`Source`], sorted and free of duplicates.
pub struct Canonical<'a> {
    /// The coordinates, in the layout and the storage order of the source.
    pub pattern: Checked<'a>,
    /// A value for each entry.
    pub values: Array<'a>,
}

impl<'a> Source<'a> {
    /// A `pattern` that keeps every rule of its layout, and a value for each of its entries.
    #[inline]
    pub fn valid(pattern: &'a Pattern<'a>, values: ArrayRef<'a>) -> Self {
        Self { pattern, values, merge: None }
    }

    /// A caller's arrays, which a request checks before it trusts them. The entries of a `Coo`, and
    /// those in a lane of a matrix, may be in any order, and `merge` merges those that repeat.
    pub fn unchecked(pattern: &'a Pattern<'a>, values: ArrayRef<'a>, merge: &'a Merge<'a>) -> Self {
        Self { pattern, values, merge: Some(merge) }
    }

    /// Checks the arrays, and tells whether the entries are sorted and free of duplicates.
    pub fn is_canonical(&self) -> Result<bool, Error> {
        Ok(Inspected::new(self.pattern)?.is_canonical())
    }

    /// Checks the arrays, and lends them if they are canonical. Otherwise it sorts a copy.
    pub fn canonical(&self) -> Result<Canonical<'a>, Error> {
        let inspected = Inspected::new(self.pattern)?;
        if inspected.is_canonical() {
            let pattern = Checked::trusted(inspected.pattern);
            return Ok(Canonical { pattern, values: self.values.into() });
        }
        let merged = inspected.assemble(self.values, self.merge.unwrap_or(REFUSE))?;
        // The caller's arrays may have changed since they were inspected, but these cannot.
        Ok(Canonical { pattern: Checked::of(merged.pattern)?, values: merged.values })
    }

    /// The entries, if they are valid.
    pub(crate) fn stream(&self) -> Stream<'a> {
        Stream::of(self.pattern, self.values)
    }
}

/// A caller's pattern whose lengths and bounds have been checked.
pub(super) struct Inspected<'a> {
    /// Its extents are those that were found.
    pub pattern: Pattern<'a>,
    /// How far the entries are in order, unless they keep every rule of a tensor.
    loose: Option<Sorted>,
}

impl<'a> Inspected<'a> {
    pub(super) fn new(unchecked: &'a Pattern<'a>) -> Result<Self, Error> {
        check_form(unchecked)?;
        let mut pattern = unchecked.lend();
        let exec = tuning::exec(pattern.outline().entries);
        let loose = match pattern.outline().kind {
            LayoutKind::Coo => match pattern.check_entries(exec)? {
                Ascent::Strict => None,
                Ascent::Weak => Some(Sorted::Wholly),
                Ascent::None => Some(Sorted::Not),
            },
            kind => match pattern.check(exec) {
                Ok(()) => None,
                // The bounds are checked before the order.
                Err(Defect::Unsorted { .. } | Defect::Repeated { .. }) if kind.is_compressed() => {
                    Some(Sorted::Adapted { scrambled: Columns::one(1), mirrored: false })
                }
                Err(defect) => return Err(defect.into()),
            },
        };
        Ok(Self { pattern, loose })
    }

    pub(super) fn is_canonical(&self) -> bool {
        self.loose.is_none()
    }

    pub(super) fn stream<'s>(&'s self, values: ArrayRef<'s>) -> Stream<'s> {
        let stream = Stream::of(&self.pattern, values);
        self.loose.map_or(stream, |sorted| stream.only(sorted))
    }

    /// The target that keeps its layout and storage order.
    pub(super) fn own_target(&self) -> Target<'static> {
        Target::new(self.pattern.outline().kind)
    }

    /// The canonical tensor of its entries, in its own layout and storage order.
    pub(super) fn assemble(
        &self,
        values: ArrayRef<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        self.stream(values).assemble(self.own_target(), Memory::Fresh, merge)
    }
}

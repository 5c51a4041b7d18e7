//! The index arrays of a tensor, in any layout and with any index type.

use std::ops::Range;

use super::check::Checker;
use super::coo::{self, Ascent};

use super::lco::{self, Radices};
use super::outline::{Axes, LayoutKind, Outline};
use super::{compressed, csf, pos};
use crate::runtime::{Ahead, Array, ArrayRef, Element, Exec, Fallible};
use crate::stream::{Buffer, Columns, Unpack, VALUES};
use crate::{Defect, IndexType};

/// The index arrays of a tensor, owned or borrowed, and what they stand for.
///
/// A pattern is *valid* if each coordinate lies in the extent of its level, and the entries ascend
/// strictly, level by level. That of a tensor always is. Memory safety does not depend on it:
/// every access through an index is checked.
pub struct Pattern<'a> {
    outline: Outline,
    arrays: Vec<Array<'a>>,
    /// Those of an `Lco`.
    radices: Option<Box<Radices>>,
}

/// A tensor whose layout, index type and value type are all run-time values.
pub struct AnyTensor<'a> {
    /// The coordinates.
    pub pattern: Pattern<'a>,
    /// A value for each entry.
    pub values: Array<'a>,
}

impl<'a> Pattern<'a> {
    /// Takes the `arrays` of the outline's layout as they are. It fails only if an `Lco` cannot
    /// hold the shape.
    pub fn new(outline: Outline, arrays: Vec<Array<'a>>) -> Result<Self, Defect> {
        let radices = match outline.kind {
            LayoutKind::Lco(key) => Some(Box::new(Radices::new(&outline.axes.lens(), key)?)),
            _ => None,
        };
        Ok(Self { outline, arrays, radices })
    }

    /// [`Pattern::new`] for a `Csf`, which cannot fail.
    pub(super) fn tree(outline: Outline, arrays: Vec<Array<'a>>) -> Self {
        assert!(outline.kind == LayoutKind::Csf);
        Self { outline, arrays, radices: None }
    }

    /// [`Pattern::new`] for a `Csr` or `Csc`, which cannot fail.
    #[inline]
    pub fn compressed(outline: Outline, arrays: Vec<Array<'a>>) -> Self {
        assert!(outline.kind.is_compressed());
        Self { outline, arrays, radices: None }
    }

    /// Checks that it is valid, and narrows its extents to the coordinates that it has.
    pub fn check(&mut self, exec: Exec) -> Result<(), Defect> {
        let kind = self.outline.kind;
        let checker = &mut Checker { outline: &mut self.outline, exec };
        match (&self.radices, kind) {
            (Some(radices), _) => lco::check(checker, self.arrays[0].as_ref(), radices),
            (_, LayoutKind::Coo) => coo::check(checker, &self.arrays),
            (_, LayoutKind::Csf) => csf::check(checker, &self.arrays),
            _ => compressed::check(checker, &self.arrays),
        }
    }

    /// [`Pattern::check`] for columns whose entries may come in any order. Tells that order.
    pub fn check_entries(&mut self, exec: Exec) -> Result<Ascent, Defect> {
        self.check_bounds(exec).map(|()| coo::ascent(&self.arrays, self.outline.entries, exec))
    }

    /// [`Pattern::check_entries`], without a look at their order.
    pub fn check_bounds(&mut self, exec: Exec) -> Result<(), Defect> {
        assert!(self.outline.kind == LayoutKind::Coo);
        coo::check_bounds(&mut Checker { outline: &mut self.outline, exec }, &self.arrays)
    }

    /// All but the arrays.
    #[inline]
    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The shape and storage order.
    #[inline]
    pub fn axes(&self) -> &Axes {
        &self.outline.axes
    }

    /// The arrays, as its [`LayoutKind`] lists them.
    #[inline]
    pub fn arrays(&self) -> &[Array<'a>] {
        &self.arrays
    }

    /// The outline and the arrays.
    #[inline]
    pub fn into_parts(self) -> (Outline, Vec<Array<'a>>) {
        (self.outline, self.arrays)
    }

    /// Calls the axis at each level `order[level]`. No entry moves, so a `Csr` whose rows become
    /// columns is a `Csc`, and the reverse.
    pub fn relabel(&mut self, order: &[usize]) {
        let levels: Vec<_> = (0..order.len()).collect();
        self.outline.axes = self.outline.axes.rearranged(&levels, order);
        if self.outline.kind.is_compressed() {
            self.outline.kind = if order[0] == 0 { LayoutKind::Csr } else { LayoutKind::Csc };
        }
    }

    /// The position of the entry with these coordinates, which are given by axis.
    pub fn find(&self, coords: &[usize]) -> Option<usize> {
        let Outline { kind, axes, entries, .. } = &self.outline;
        let arrays = &self.arrays;
        if coords.len() != axes.rank()
            || coords.iter().zip(axes.shape()).any(|(coord, len)| coord >= len)
        {
            return None;
        }
        let by_level = &mut [0; crate::MAX_RANK][..coords.len()];
        by_level.iter_mut().zip(axes.order()).for_each(|(coord, &axis)| *coord = coords[axis]);
        match (&self.radices, kind) {
            (Some(radices), _) => lco::find(arrays[0].as_ref(), radices, by_level),
            (_, LayoutKind::Coo) => coo::find(arrays, *entries, by_level),
            (_, LayoutKind::Csf) => csf::find(arrays, *entries, by_level),
            _ => pos::find_child(arrays[0].as_ref(), arrays[1].as_ref(), by_level[0], by_level[1]),
        }
    }

    /// The same pattern, in borrowed arrays.
    pub fn lend(&self) -> Pattern<'_> {
        let arrays = self.arrays.iter().map(|array| array.as_ref().into()).collect();
        Pattern { outline: self.outline.clone(), arrays, radices: self.radices.clone() }
    }

    /// The same pattern with this `index` type, which must hold its sizes, and in arrays of its
    /// own. Those that it owns already move, if their width stays.
    pub fn into_owned(self, index: &'static IndexType, exec: Exec) -> Fallible<Pattern<'static>> {
        let resizes = self.radices.is_none() && index.element != self.outline.index.element;
        let mut arrays = Vec::new();
        for array in self.arrays {
            arrays.push(if resizes {
                array.as_ref().resized(index.element, exec)?
            } else {
                array.into_owned(exec)?
            });
        }
        Ok(Pattern { outline: Outline { index, ..self.outline }, arrays, radices: self.radices })
    }

    /// The `pos` array over the lowest level, and that level's coordinates, if it is compressed.
    pub fn fibres(&self) -> Option<(ArrayRef<'_>, ArrayRef<'_>)> {
        let pos = match (self.outline.kind, self.axes().rank()) {
            (LayoutKind::Csr | LayoutKind::Csc, 2) => 0,
            (LayoutKind::Csf, rank @ 1..) => rank - 1,
            _ => return None,
        };
        Some((self.arrays[pos].as_ref(), self.arrays[self.arrays.len() - 1].as_ref()))
    }
}

/// Panics if a copy cannot be allocated.
impl Clone for Pattern<'_> {
    fn clone(&self) -> Self {
        let serial = Exec::new(1, 1, crate::runtime::Isa::widest());
        self.lend().into_owned(self.outline.index, serial).unwrap_or_else(|refused| refused.panic())
    }
}

impl PartialEq for Pattern<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.outline == other.outline
            && self.arrays.iter().zip(&other.arrays).all(|(a, b)| a.as_ref() == b.as_ref())
    }
}

impl Eq for Pattern<'_> {}

/// Its values are `()`.
impl Unpack for Pattern<'_> {
    fn rank(&self) -> usize {
        self.outline.axes.rank()
    }

    fn entries(&self) -> usize {
        self.outline.entries
    }

    fn element(&self, column: usize) -> Element {
        if column == VALUES { Element::NONE } else { self.outline.index.element }
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        match (self.outline.kind, column) {
            (_, VALUES) => Some(ArrayRef::units(self.outline.entries)),
            (LayoutKind::Lco(_), _) | (LayoutKind::Csr | LayoutKind::Csc, 0) => None,
            (LayoutKind::Csf, level) => csf::unpack::stored(&self.arrays, level),
            (_, level) => Some(self.arrays[level].as_ref()),
        }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        match (&self.radices, self.outline.kind) {
            (Some(radices), _) => {
                let keys = self.arrays[0].as_ref().slice(range);
                radices.split(keys, 0, wanted, self.outline.index.element, buffer)
            }
            (_, LayoutKind::Csf) => csf::unpack::unpack(&self.arrays, range, wanted, buffer),
            (_, LayoutKind::Csr | LayoutKind::Csc) if wanted.has(0) => {
                compressed::unpack(self.arrays[0].as_ref(), range, buffer)
            }
            _ => Ok(()),
        }
    }

    fn expect(&self, range: Range<usize>, wanted: Columns, buffer: &Buffer, ahead: &mut Ahead) {
        match self.outline.kind {
            LayoutKind::Lco(_) => ahead.expect(self.arrays[0].as_ref(), range),
            LayoutKind::Csf => {
                csf::unpack::expect(&self.arrays, range.len(), wanted, buffer, ahead)
            }
            _ => {}
        }
    }
}

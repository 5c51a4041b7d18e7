//! The steps of a conversion, and the chain of [adapters](crate::adapt) that takes them.

mod adapted;
mod take;
mod triangle;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::Fallible;
use quesadilla_formats::stream::Payload;

pub(crate) use self::adapted::Adapted;
pub use self::triangle::{Triangle, diagonal};
use crate::check::check_sizes;
use crate::error::Error;
use crate::selection::Selection;

/// What becomes of a source's entries before they are sorted, in the order of the fields.
#[derive(Default)]
pub struct Steps<'a> {
    /// The entries that a filter has kept.
    pub kept: Option<Fallible<Selection>>,
    /// The triangle that the source stores of a symmetric matrix.
    pub symmetric: Option<Triangle>,
    /// Whether the source then has two values for each entry: its own, and that of its mirror image.
    pub paired: bool,
    /// Each axis at most once, with the indices to take along it.
    pub selected: Vec<(usize, &'a [usize])>,
    /// The triangle to keep.
    pub triangle: Option<Triangle>,
}

/// Those that leave every entry as it is.
pub(crate) static NO_STEPS: Steps<'static> =
    Steps { kept: None, symmetric: None, paired: false, selected: Vec::new(), triangle: None };

impl<'a> Steps<'a> {
    /// Takes these `indices` along `axis`, in place of any others.
    pub fn select(&mut self, axis: usize, indices: &'a [usize]) {
        match self.selected.iter_mut().find(|step| step.0 == axis) {
            Some(step) => step.1 = indices,
            None => self.selected.push((axis, indices)),
        }
    }

    /// Whether they leave every entry as it is.
    pub fn are_none(&self) -> bool {
        self.kept.is_none()
            && self.symmetric.is_none()
            && self.selected.is_empty()
            && self.triangle.is_none()
    }

    /// Checks the steps, and sets them up over a valid `pattern`, for a result with this `index`
    /// type.
    pub(crate) fn adapt<'s>(
        &'s self,
        pattern: &'s Pattern<'s>,
        payload: Payload<'s>,
        index: &'static IndexType,
    ) -> Result<Adapted<'s>, Error> {
        let paired = self.paired;
        let mut stream = Adapted::new(pattern, (!paired).then_some(payload));
        if self.are_none() && index == stream.index() {
            return Ok(stream);
        }
        check_sizes(index, &self.shape(pattern.axes().shape())?, 0)?;
        let kept = match &self.kept {
            Some(Err(refused)) => return Err((*refused).into()),
            Some(Ok(kept)) => Some(kept),
            None => None,
        };
        if let Some(stored) = self.symmetric {
            stream.check_stored(stored)?;
        }
        if index.element.size() >= stream.index().element.size() {
            stream = stream.indexed(index);
        }
        stream = match (self.symmetric, self.triangle) {
            (Some(stored), Some(wanted)) if !paired => {
                self.triangle_of_triangle(stream, kept, [stored, wanted])?
            }
            (Some(stored), _) => {
                self.take_all(stream.mirrored(stored, kept, paired.then_some(payload))?)?
            }
            (None, _) => self.take_all(stream.keeping(kept)?)?,
        };
        check_sizes(index, &[], stream.entries())?;
        Ok(stream.indexed(index))
    }

    /// The shape that they give to a source of this `shape`, if they fit it.
    pub(crate) fn shape(&self, shape: &[usize]) -> Result<Vec<usize>, Error> {
        let rank = shape.len();
        let mut result = shape.to_vec();
        if rank != 2 && (self.symmetric.is_some() || self.triangle.is_some()) {
            return Err(Error::WrongRank { format: "triangle", expected: 2, rank });
        }
        if self.symmetric.is_some() && shape[0] != shape[1] {
            return Err(Error::NotSquare { shape: [shape[0], shape[1]] });
        }
        for &(axis, indices) in &self.selected {
            let &len = shape.get(axis).ok_or(Error::NoSuchAxis { axis, rank })?;
            if let Some(position) = indices.iter().position(|&index| index >= len) {
                return Err(Error::NoSuchIndex { axis, position, index: indices[position], len });
            }
            result[axis] = indices.len();
        }
        Ok(result)
    }

    /// Takes the indices, outermost level first, and then the triangle.
    fn take_all<'s>(&'s self, mut stream: Adapted<'s>) -> Result<Adapted<'s>, Error> {
        for level in 0..stream.axes().rank() {
            let axis = stream.axes().order()[level];
            if let Some((_, indices)) = self.selected.iter().find(|step| step.0 == axis) {
                stream = stream.selected(level, indices)?;
            }
        }
        match self.triangle {
            Some(triangle) => Ok(stream.within(triangle)?),
            None => Ok(stream),
        }
    }

    /// If both axes take the same indices, none of them twice, then the `wanted` triangle has each
    /// `stored` entry at most once, on one side or the other. So no entry need be mirrored.
    fn triangle_of_triangle<'s>(
        &'s self,
        mut stream: Adapted<'s>,
        kept: Option<&Selection>,
        [stored, wanted]: [Triangle; 2],
    ) -> Result<Adapted<'s>, Error> {
        match self.selected[..] {
            [] => return Ok(stream.keeping(kept)?.folded(stored, wanted)?),
            [(_, indices), (_, others)] if indices == others => {
                stream.join_extents();
                let inverse = stream.inverse(0, indices)?;
                if !inverse.repeats() {
                    let taken = stream.keeping(kept)?.taken(0..2, inverse)?;
                    return Ok(taken.folded(stored, wanted)?);
                }
            }
            _ => {}
        }
        self.take_all(stream.mirrored(stored, kept, None)?)
    }
}

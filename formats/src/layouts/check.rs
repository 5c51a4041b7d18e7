//! The checks that the validators share.

use std::ops::Range;

use super::outline::Outline;
use crate::runtime::{ArrayRef, Exec};
use crate::{Defect, by_width, vectorised};

/// Checks arrays against an outline, and notes in it the extents that it finds.
pub(super) struct Checker<'a> {
    pub outline: &'a mut Outline,
    pub exec: Exec,
}

impl Checker<'_> {
    pub(super) fn axis(&self, level: usize) -> usize {
        self.outline.axes.order()[level]
    }

    /// What the user of a matrix format calls the lanes that its `pos` points to.
    pub(super) fn pointers(&self) -> Option<&'static str> {
        self.outline.kind.order().map(|order| ["row", "column"][order[0]])
    }

    /// Checks the length of an `array` of `level`.
    pub(super) fn length(
        &self,
        array: &'static str,
        level: usize,
        expected: usize,
        found: usize,
    ) -> Result<(), Defect> {
        if found == expected {
            return Ok(());
        }
        let parent = (array == "pos" && level > 0).then(|| self.axis(level - 1));
        let pointers = parent.and(self.pointers());
        Err(Defect::ArrayLength {
            array,
            axis: self.axis(level),
            expected,
            found,
            parent,
            pointers,
        })
    }

    /// Checks the entry count of a tensor of rank 0.
    pub(super) fn scalar(&self) -> Result<(), Defect> {
        if self.outline.axes.rank() == 0 && self.outline.entries > 1 {
            return Err(Defect::RepeatedScalar { position: 1 });
        }
        Ok(())
    }

    /// Checks that `crd` holds coordinates of `level`.
    pub(super) fn bounds(&mut self, level: usize, crd: ArrayRef<'_>) -> Result<(), Defect> {
        let exec = self.exec;
        let parts = exec.map(exec.threads(), &|thread| {
            Ok(Span::of(crd.slice(exec.share(crd.len(), thread)), exec))
        })?;
        self.within(level, crd, parts.into_iter().fold(Span::default(), Span::with))
    }

    /// [`Checker::bounds`], given the `span` of `crd`.
    pub(super) fn within(
        &mut self,
        level: usize,
        crd: ArrayRef<'_>,
        span: Span,
    ) -> Result<(), Defect> {
        let axis = self.axis(level);
        let len = self.outline.axes.len(level);
        let index = self.outline.index;
        if crd.is_empty() {
            return Ok(());
        }
        // A negative index has the bits of a number above every length.
        if span.max < len as u64 {
            self.outline.axes.set_extent(level, span.min as usize..span.max as usize + 1);
            return Ok(());
        }
        let outside = |&at: &usize| !(0..len as i128).contains(&index.exact(crd, at));
        let position = self.exec.first(crd.len(), &|mut share| share.find(outside)).unwrap_or(0);
        Err(Defect::OutOfBounds { axis, position, value: index.exact(crd, position), len })
    }

    /// The defect of a coordinate of `level` that is not above the one before it.
    pub(super) fn not_ascending(&self, level: usize, crd: ArrayRef<'_>, position: usize) -> Defect {
        let axis = self.axis(level);
        let previous = crd.index(position - 1);
        let value = crd.index(position);
        if value == previous {
            Defect::Repeated { axis, position, value }
        } else {
            Defect::Unsorted { axis, position, value, previous }
        }
    }
}

/// The least and the greatest of some indices.
#[derive(Clone, Copy)]
pub struct Span {
    min: u64,
    max: u64,
}

impl Default for Span {
    fn default() -> Self {
        Self { min: u64::MAX, max: 0 }
    }
}

impl Span {
    /// That of `indices`, on the calling thread.
    pub fn of(indices: ArrayRef<'_>, exec: Exec) -> Self {
        by_width!(indices.element(), W => {
            let indices = indices.words::<W>();
            if indices.is_empty() {
                return Self::default();
            }
            vectorised!(exec.isa, {
                let mut min = W::MAX;
                let mut max = 0;
                for &index in indices {
                    min = min.min(index);
                    max = max.max(index);
                }
                Self { min: min as _, max: max as _ }
            })
        })
    }

    /// That of both.
    pub fn with(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The range that just holds them.
    pub fn range(self) -> Range<usize> {
        self.min.min(self.max) as usize..(self.max as usize).saturating_add(1)
    }
}

//! The part of an assembly that knows the type of the values: the loop that adds a block.

use std::marker::PhantomData;
use std::ops::Range;

use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Fallible, memory};

use super::blocks::{Block, Blocks};
use super::rounds::{self, Matrices};
use super::{Mesh, Storage};
use crate::error::{Error, check_len};

/// A matrix whose values an assembly replaces.
pub struct Assembled<'a, T, A> {
    /// How it is stored.
    pub storage: Storage,
    /// Its valid pattern, with the layout and the index type of [`Mesh::outline`]. It is checked to
    /// have every entry of [`Mesh::pattern`], and any other gets zero. `None` stands for just that
    /// pattern, and spares the check.
    pub pattern: Option<&'a Pattern<'a>>,
    /// Its values.
    pub values: &'a mut [T],
    /// The value zero. It is never added.
    pub zero: T,
    /// Gives `add(so_far, next)`.
    pub add: A,
}

type Compute<'c, T> = dyn Fn(usize, &mut [T]) + Sync + 'c;

impl Mesh {
    /// Replaces the values of a matrix with the sums of the elements' matrices, in the order of the
    /// elements and on any number of threads. `compute` gets the number of each element once, in
    /// parallel, with a matrix of zeros to fill.
    ///
    /// If the matrix does not suit the mesh, nothing is written. A refused allocation or a panic may
    /// leave some of its old values.
    pub fn assemble<T: Copy + Send + Sync>(
        &self,
        into: Assembled<'_, T, impl Fn(T, T) -> T + Sync>,
        compute: &Compute<'_, T>,
    ) -> Result<(), Error> {
        let Assembled { storage, pattern, values, zero, add } = into;
        self.check_target(storage, pattern, values.len())?;
        let sums = &Sums { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData };
        let add = &add;
        rounds::run(self, storage, &|| {
            Box::new(Typed { values: Vec::new(), zero, compute, add, sums })
        })?;
        if let Some(pattern) = pattern.filter(|_| values.len() > self.values()) {
            self.spread(storage, pattern, &mut |from, to, zeros| {
                values.copy_within(from, to);
                values[zeros].fill(zero);
            })?;
        }
        Ok(())
    }

    /// [`Mesh::assemble`], from the `matrices` of all the elements, end to end.
    pub fn assemble_from<T: Copy + Send + Sync>(
        &self,
        into: Assembled<'_, T, impl Fn(T, T) -> T + Sync>,
        matrices: &[T],
    ) -> Result<(), Error> {
        check_len("element matrices", self.element_values(), matrices.len())?;
        let starts = self.matrix_starts()?;
        self.assemble(into, &|element, matrix| {
            matrix.copy_from_slice(&matrices[starts[element]..][..matrix.len()]);
        })
    }

    fn check_target(
        &self,
        storage: Storage,
        pattern: Option<&Pattern<'_>>,
        values: usize,
    ) -> Result<(), Error> {
        let Some(pattern) = pattern else { return check_len("values", self.values(), values) };
        self.check_within(storage, pattern)?;
        let expected = pattern.outline().entries.saturating_mul(self.values_per_entry(storage));
        check_len("values", expected, values)
    }
}

/// The assembled values, to which every thread writes.
struct Sums<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: only `Matrices::add` uses them, whose callers give each value to one thread at a time.
unsafe impl<T: Send> Sync for Sums<'_, T> {}

/// [`Matrices`] of the type `T`.
struct Typed<'a, T, A> {
    values: Vec<T>,
    zero: T,
    compute: &'a Compute<'a, T>,
    add: &'a A,
    sums: &'a Sums<'a, T>,
}

impl<T: Copy + Send + Sync, A: Fn(T, T) -> T + Sync> Matrices for Typed<'_, T, A> {
    fn reserve(&mut self, len: usize) -> Fallible {
        if self.values.len() < len {
            self.values = Vec::new();
            self.values = memory::filled(len, self.zero)?;
        }
        Ok(())
    }

    fn compute(&mut self, element: usize, room: Range<usize>) {
        let matrix = &mut self.values[room];
        matrix.fill(self.zero);
        (self.compute)(element, matrix);
    }

    unsafe fn add(&self, room: Range<usize>, blocks: &Blocks<'_>) {
        let matrix = &self.values[room];
        // SAFETY: the caller's promise.
        unsafe {
            // With a constant side, the loops over a block unroll.
            match blocks.unknowns {
                1 => self.add_square(matrix, blocks, 1),
                2 => self.add_square(matrix, blocks, 2),
                3 => self.add_square(matrix, blocks, 3),
                side => self.add_square(matrix, blocks, side),
            }
        }
    }
}

impl<T: Copy, A: Fn(T, T) -> T> Typed<'_, T, A> {
    /// [`Matrices::add`], for blocks with this `side`.
    #[inline(always)]
    unsafe fn add_square(&self, matrix: &[T], blocks: &Blocks<'_>, side: usize) {
        let Some(last) = side.checked_sub(1) else { return };
        let Blocks { firsts, laters, across, along, .. } = *blocks;
        let Sums { start, len, .. } = *self.sums;
        for (blocks, is_first) in [(firsts, true), (laters, false)] {
            for &Block { from, to, stride } in blocks {
                assert!(from + last * (across + along) < matrix.len());
                assert!(to + last * stride + last < len);
                for lane in 0..side {
                    for at in 0..side {
                        // SAFETY: in bounds by the assertions, and the sum is this thread's alone.
                        unsafe {
                            let value = *matrix.get_unchecked(from + lane * across + at * along);
                            let sum = start.add(to + lane * stride + at);
                            *sum = if is_first { value } else { (self.add)(*sum, value) };
                        }
                    }
                }
            }
        }
    }
}

//! A safe way to fill a new array in parallel, one consecutive part for each task.

use std::convert::Infallible;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering};

use super::Output;
use crate::{Defect, Exec};

const UNCLAIMED: u8 = 0;
const CLAIMED: u8 = 1;
const FULL: u8 = 2;

/// A new array, cut into parts of known sizes. Each is claimed once and filled from left to right.
pub struct Parts<T> {
    output: Output<T>,
    parts: Vec<(Range<usize>, AtomicU8)>,
}

impl<T: Copy + Send> Parts<T> {
    /// An array with parts of these sizes.
    pub fn new(sizes: impl IntoIterator<Item = usize>) -> Self {
        let (parts, len) = cut(sizes);
        Self { output: Output::new(len), parts }
    }

    /// [`Parts::new`], in the memory of `spent` if that is enough. The rest is given back.
    pub(crate) fn reusing(
        spent: Option<Output<T>>,
        sizes: impl IntoIterator<Item = usize>,
    ) -> Self {
        let (parts, len) = cut(sizes);
        Self {
            output: spent.and_then(|spent| spent.shrunk(len)).unwrap_or_else(|| Output::new(len)),
            parts,
        }
    }

    /// [`Parts::new`], for sizes that do not follow the entries.
    pub fn try_new(sizes: impl IntoIterator<Item = usize>) -> Result<Self, Defect> {
        let (parts, len) = cut(sizes);
        Ok(Self { output: Output::try_new(len)?, parts })
    }

    /// An array of `len` elements, of which each thread fills its share.
    pub fn by_shares(
        exec: Exec,
        len: usize,
        fill: impl Fn(Range<usize>, &mut Filler<'_, T>) + Sync,
    ) -> Vec<T> {
        let parts = Self::new((0..exec.threads).map(|thread| exec.share(&(0..len), thread).len()));
        exec.map_shares(0..len, |thread, share| fill(share, &mut parts.claim(thread)));
        parts.finish()
    }

    /// The position at which `part` starts.
    pub fn start(&self, part: usize) -> usize {
        self.parts[part].0.start
    }

    /// The writer of `part`. Panics if the part was claimed before.
    pub fn claim(&self, part: usize) -> Filler<'_, T> {
        let (range, state) = &self.parts[part];
        assert_eq!(state.swap(CLAIMED, Ordering::Relaxed), UNCLAIMED, "a part is claimed once");
        // SAFETY: parts are disjoint, this one was unclaimed, and a filler stores only values.
        Filler { slots: unsafe { self.output.slots(range.clone()) }, filled: 0, state }
    }

    /// The finished array. Panics unless every part is full.
    pub fn finish(mut self) -> Vec<T> {
        let full = |(range, state): &mut (Range<usize>, AtomicU8)| {
            range.start == range.end || *state.get_mut() == FULL
        };
        assert!(self.parts.iter_mut().all(full), "every part is filled");
        // SAFETY: the parts cover the array, and each is full.
        unsafe { self.output.into_vec() }
    }
}

/// The parts and their total size. It saturates, so that an overflow fails to allocate.
fn cut(sizes: impl IntoIterator<Item = usize>) -> (Vec<(Range<usize>, AtomicU8)>, usize) {
    let mut end = 0usize;
    let part = |size| {
        let start = end;
        end = end.saturating_add(size);
        (start..end, AtomicU8::new(UNCLAIMED))
    };
    (sizes.into_iter().map(part).collect(), end)
}

/// Appends to one of the [`Parts`]. It panics rather than overflow the part.
pub struct Filler<'a, T> {
    slots: &'a mut [MaybeUninit<T>],
    filled: usize,
    state: &'a AtomicU8,
}

impl<T: Copy> Filler<'_, T> {
    /// How many elements the part holds so far.
    #[inline(always)]
    pub fn filled(&self) -> usize {
        self.filled
    }

    /// How many more elements the part takes.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) fn vacant(&self) -> usize {
        self.slots.len() - self.filled
    }

    /// Appends one element.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.slots[self.filled].write(value);
        self.filled += 1;
    }

    /// Appends every element of `values`.
    #[inline(always)]
    pub fn extend(&mut self, values: impl ExactSizeIterator<Item = T>) {
        let Ok(()) = self.try_extend(values.map(Ok::<T, Infallible>));
    }

    /// Appends `values`, up to the first error.
    #[inline(always)]
    pub fn try_extend<E>(
        &mut self,
        values: impl ExactSizeIterator<Item = Result<T, E>>,
    ) -> Result<(), E> {
        let mut written = 0;
        for (slot, value) in self.slots[self.filled..][..values.len()].iter_mut().zip(values) {
            slot.write(value?);
            written += 1;
        }
        self.filled += written;
        Ok(())
    }

    /// Appends the `len` elements that `write` stores from a pointer on.
    ///
    /// # Safety
    /// It stores all of them, and nothing beyond the [vacant](Self::vacant) slots.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) unsafe fn extend_with(&mut self, len: usize, write: impl FnOnce(*mut T)) {
        assert!(len <= self.vacant());
        write(self.slots[self.filled..].as_mut_ptr().cast());
        self.filled += len;
    }

    /// Appends every element of `values`.
    #[inline(always)]
    pub fn extend_from_slice(&mut self, values: &[T]) {
        self.extend(values.iter().copied());
    }
}

impl<T> Drop for Filler<'_, T> {
    fn drop(&mut self) {
        if self.filled == self.slots.len() {
            self.state.store(FULL, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Parts;

    #[test]
    #[should_panic(expected = "every part is filled")]
    fn an_unfilled_part_is_never_exposed() {
        let parts = Parts::new([2, 1]);
        parts.claim(0).push(7);
        parts.claim(1).push(8);
        parts.finish();
    }

    #[test]
    #[should_panic(expected = "a part is claimed once")]
    fn a_part_has_one_writer() {
        let parts = Parts::<u8>::new([1]);
        let _writers = [parts.claim(0), parts.claim(0)];
    }
}

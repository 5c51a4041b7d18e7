//! Filling a `Vec<T>` in parallel, where a caller's own code makes the values.

use std::marker::PhantomData;
use std::ops::Range;

use super::element::Element;
use super::exec::Exec;
use super::fill::{Filler, Unfilled};
use super::memory::Fallible;

/// A [`Filler`] that takes values of the type `T`.
pub struct Appender<'a, T>(Filler<'a>, PhantomData<fn(T) -> T>);

impl<T: Copy> Appender<'_, T> {
    /// Appends `values`. Panics unless they fit.
    #[inline(always)]
    pub fn extend(&mut self, values: impl ExactSizeIterator<Item = T>) {
        // SAFETY: the array was made for this type.
        unsafe { self.0.extend_unchecked(values) }
    }

    /// Appends one value. Panics unless it fits.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.extend(std::iter::once(value));
    }

    /// Hands the next `len` slots to an appender of their own.
    pub fn split_off(&mut self, len: usize) -> Self {
        Self(self.0.split_off(len), PhantomData)
    }

    /// The addresses of the vacant slots.
    pub fn addresses(&self) -> Range<usize> {
        self.0.addresses()
    }
}

/// A vector of at most `capacity` values. `fill` returns the appender of the slots that it leaves.
pub fn collect_at_most<T: Copy>(
    capacity: usize,
    fill: impl for<'a> FnOnce(Appender<'a, T>) -> Fallible<Appender<'a, T>>,
) -> Fallible<Vec<T>> {
    let mut array = Unfilled::new(Element::opaque::<T>(), capacity)?;
    fill(Appender(array.filler(), PhantomData))?.0.give_up();
    // SAFETY: only appenders have written it.
    Ok(unsafe { array.finish_tight().into_values() })
}

impl Exec {
    /// A vector with parts of these `sizes`, each of which `fill` must fill.
    pub fn collect_parts<T: Copy + Send>(
        self,
        sizes: &[usize],
        fill: impl Fn(usize, &mut Appender<'_, T>) -> Fallible + Sync,
    ) -> Fallible<Vec<T>> {
        let len = sizes.iter().fold(0, |len: usize, &size| len.saturating_add(size));
        let array = Unfilled::new(Element::opaque::<T>(), len)?;
        let array = array.by_parts(self, sizes, &|part, out| {
            fill(part, &mut Appender(out.split_off(out.vacant()), PhantomData))
        })?;
        // SAFETY: only appenders have written it.
        Ok(unsafe { array.into_values() })
    }

    /// A vector of `len` values, of which each thread fills its share.
    pub fn collect<T: Copy + Send>(
        self,
        len: usize,
        fill: impl Fn(Range<usize>, &mut Appender<'_, T>) -> Fallible + Sync,
    ) -> Fallible<Vec<T>> {
        self.collect_parts(&self.share_sizes(len), |thread, out| fill(self.share(len, thread), out))
    }

    /// `source` with `f` applied to each element.
    pub fn mapped<A: Sync, B: Copy + Send>(
        self,
        source: &[A],
        f: impl Fn(&A) -> B + Sync,
    ) -> Fallible<Vec<B>> {
        self.collect(source.len(), |share, out| {
            out.extend(source[share].iter().map(&f));
            Ok(())
        })
    }
}

//! Where values lose their type, and get it back.
//!
//! The engine cannot make a value. It can only copy whole ones from array to array, or have them
//! merged by a closure from here. Each safe function here hands it values of one type and no others,
//! so those that it returns have that type too.

use std::borrow::Cow;
use std::ops::Add;

use quesadilla_engine::assemble::{RawEntries, RawLanes};
use quesadilla_engine::blocks::BlockSource;
use quesadilla_engine::check::empty;
use quesadilla_engine::typed::TypedTensor;
use quesadilla_engine::{
    Duplicate, Grid, Memory, Places, Request, Reshape, Selection, Slices, Source, Target,
    into_layout,
};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{AnyTensor, Axes, Layout, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Stock};
use quesadilla_formats::stream::{Payload, Unpack, Valued};

use super::build::Duplicates;
use super::convert::{Placed, Stack};
use super::types::{Tensor, Value};
use crate::error::Error;

/// A valid pattern that owns its arrays, in any layout, and a value for each of its entries.
pub(crate) type Computed<T> = (Pattern<'static>, Vec<T>);

/// The tensor that the engine has `built`, with its value type.
///
/// # Safety
/// It was given no values but those of the type `T`.
#[inline]
pub(crate) unsafe fn typed<T>(built: AnyTensor<'static>) -> Computed<T> {
    // SAFETY: the caller's promise.
    (built.pattern, unsafe { built.values.into_values() })
}

/// The `Merge` of a `policy`.
///
/// # Safety
/// It is given no values but those of the type `T`, which are not taken for integers.
unsafe fn merging<T: Value>(
    policy: &Duplicates<'_, T>,
) -> impl Fn(ArrayMut<'_>, &[Duplicate]) -> Result<(), Duplicate> + Sync {
    // SAFETY: the promise of this function's caller.
    move |values, duplicates| policy.merge(unsafe { values.values::<T>() }, duplicates)
}

/// A [`BlockSource`] that is valid, and has values of the type `T`.
pub(crate) struct TypedBlocks<'a, T> {
    pub block: [usize; 2],
    pub grid: &'a Pattern<'a>,
    pub values: &'a [T],
}

impl<T: Value> TypedBlocks<'_, T> {
    #[inline]
    fn untyped(&self) -> BlockSource<'_> {
        BlockSource::valid(self.block, self.grid, ArrayRef::of_values(self.values))
    }

    #[inline]
    pub(crate) fn expand(&self, kind: LayoutKind) -> Result<Computed<T>, Error> {
        let built = self.untyped().expand(kind)?;
        // SAFETY: the source has no other values.
        Ok(unsafe { typed(built) })
    }

    /// The grid of the transpose, and the values of its blocks.
    #[inline]
    pub(crate) fn transpose(&self) -> Result<Computed<T>, Error> {
        let built = self.untyped().transpose()?;
        // SAFETY: the source has no other values.
        Ok((built.pattern, unsafe { built.values.into_values() }))
    }
}

/// The `target` of a valid `pattern` with these `values`.
#[inline]
pub(crate) fn rearranged<T: Value>(
    pattern: &Pattern<'_>,
    values: &[T],
    target: Target<'_>,
) -> Result<Computed<T>, Error> {
    let built = quesadilla_engine::rearrange(pattern, ArrayRef::of_values(values), target)?;
    // SAFETY: the engine got no other values.
    Ok(unsafe { typed(built) })
}

/// A valid `pattern` with these `values` in the layout `kind`, with as few arrays copied as can be.
#[inline]
pub(crate) fn in_layout<'a, T: Value>(
    pattern: Pattern<'a>,
    values: impl Erase<'a, T>,
    kind: LayoutKind,
) -> Result<Computed<T>, Error> {
    let built = into_layout(AnyTensor { pattern, values: values.erase() }, kind)?;
    // SAFETY: the engine got no other values.
    Ok(unsafe { typed(built) })
}

/// The `kept` entries of `source`, which have these `values`, as [`Selection::pack`] packs them.
#[inline]
pub(crate) fn packed<T: Value>(
    kept: &Selection,
    source: &dyn Unpack,
    values: &[T],
    outline: Outline,
) -> Result<Computed<T>, Error> {
    let source = Valued::new(source, Payload::Values(ArrayRef::of_values(values)));
    let built = kept.pack(&source, outline, &mut Stock::default())?;
    // SAFETY: the source has no other values.
    Ok(unsafe { typed(built) })
}

impl<T: Value> Duplicates<'_, T> {
    /// The tensor of some `entries` with these `values`, under this policy.
    #[inline]
    pub(crate) fn assemble<'a>(
        &self,
        entries: RawEntries<'_>,
        values: impl Erase<'a, T>,
    ) -> Result<Computed<T>, Error> {
        // SAFETY: the engine gets no other values.
        unsafe { Ok(typed(entries.assemble(values.erase(), &merging(self))?)) }
    }

    /// The `target` of an unchecked `pattern` with these `values`, under this policy.
    #[inline]
    pub(crate) fn rearrange(
        &self,
        pattern: &Pattern<'_>,
        values: &[T],
        target: Target<'_>,
    ) -> Result<Computed<T>, Error> {
        // SAFETY: the engine gets no other values.
        unsafe {
            let merge = &merging(self);
            let source = Source::unchecked(pattern, ArrayRef::of_values(values), merge);
            Ok(typed(Request::new(source, target).run(Memory::Fresh)?))
        }
    }

    /// The matrix of some `lanes` with these `values`, in the layout `kind` and under this policy.
    #[inline]
    pub(crate) fn repair<'a>(
        &self,
        lanes: RawLanes<'a>,
        values: impl Erase<'a, T>,
        kind: LayoutKind,
    ) -> Result<Computed<T>, Error> {
        // SAFETY: the engine gets no other values.
        unsafe { Ok(typed(lanes.repaired(values.erase(), kind, &merging(self))?)) }
    }
}

impl<T: Value, I> Stack<'_, T, I> {
    pub(super) fn grid(&self) -> Grid<'_> {
        let parts = self.parts.iter().map(Option::as_ref);
        let cells =
            parts.map(|part| part.map(|view| (&*view.pattern, ArrayRef::of_values(view.values))));
        Grid { cells: cells.collect(), form: &self.form }
    }

    pub(super) fn stacked<L: Layout>(&self, memory: Memory<'_>) -> Result<Tensor<L, T>, Error> {
        let built = self.grid().run(Tensor::<L, T>::TYPES, self.order.as_deref(), memory)?;
        // SAFETY: the grid has no other values.
        Ok(Tensor::of(unsafe { typed(built) }))
    }

    pub(super) fn build_in(
        &self,
        types: Types,
        indices: Vec<ArrayMut<'_>>,
        values: &mut [T],
    ) -> Result<usize, Error> {
        // SAFETY: the grid has no other values.
        let values = unsafe { ArrayMut::of_values(values) };
        self.grid().run_into(types, self.order.as_deref(), Slices { indices, values })
    }

    pub(super) fn stacked_and_mapped<L: Layout>(&self) -> Result<(Tensor<L, T>, Places), Error> {
        let (built, places) =
            self.grid().run_mapped(Tensor::<L, T>::TYPES, self.order.as_deref())?;
        // SAFETY: the grid has no other values.
        Ok((Tensor::of(unsafe { typed(built) }), places))
    }
}

impl<T: Value + Add<Output = T>, I: Index> Placed<'_, T, I> {
    pub(super) fn summed<L: Layout>(&self, memory: Memory<'_>) -> Result<Tensor<L, T>, Error> {
        let sum = &Duplicates::<T>::sum();
        let order = self.order.as_deref();
        // SAFETY: the collage has no other values.
        unsafe {
            let built = self.collage().run(Tensor::<L, T>::TYPES, order, &merging(sum), memory)?;
            Ok(Tensor::of(typed(built)))
        }
    }

    pub(super) fn build_in(
        &self,
        types: Types,
        indices: Vec<ArrayMut<'_>>,
        values: &mut [T],
    ) -> Result<usize, Error> {
        let sum = &Duplicates::<T>::sum();
        // SAFETY: the collage has no other values.
        unsafe {
            let slices = Slices { indices, values: ArrayMut::of_values(values) };
            self.collage().run_into(types, self.order.as_deref(), &merging(sum), slices)
        }
    }
}

impl<L: Layout, T: Value> Tensor<L, T> {
    /// The tensor in the layout `M` that `reshape` makes of this one.
    pub(crate) fn reshaped<M: Layout>(&self, reshape: Reshape<'_>) -> Result<Tensor<M, T>, Error> {
        let built = reshape.run(&self.pattern, ArrayRef::of_values(&self.values))?;
        // SAFETY: the engine got no other values.
        Ok(Tensor::of(unsafe { typed(built) }))
    }

    /// Gives up its arrays to a result with this `outline`, and is left with axes of length 0.
    pub(crate) fn reclaimed(&mut self, outline: &Outline) -> Result<Stock, Error> {
        let spent = std::mem::replace(self, Self::new(without_places(outline)?, Vec::new()));
        Ok(stock_of(spent.into_untyped()))
    }
}

/// The pattern that is like `outline`, but whose axes have the length 0.
fn without_places(outline: &Outline) -> Result<Pattern<'static>, Error> {
    let axes = Axes::new(&vec![0; outline.axes.rank()], outline.axes.order());
    empty(Outline { axes, ..*outline })
}

fn stock_of(spent: AnyTensor<'static>) -> Stock {
    let mut stock = Stock::default();
    stock.put(spent.values);
    for array in spent.pattern.into_parts().1 {
        stock.put(array);
    }
    stock
}

impl<L: Layout, T: Value> TypedTensor for Tensor<L, T> {
    fn into_untyped(self) -> AnyTensor<'static> {
        AnyTensor { pattern: self.pattern, values: self.values.erase() }
    }

    unsafe fn from_untyped(tensor: AnyTensor<'static>) -> Self {
        let outline = tensor.pattern.outline();
        assert!(outline.types() == Self::TYPES && outline.entries == tensor.values.len());
        // SAFETY: the caller's promise.
        Self::of(unsafe { typed(tensor) })
    }
}

/// Values of the type `T`, owned or borrowed for `'a`.
pub(crate) trait Erase<'a, T> {
    fn erase(self) -> Array<'a>;
}

impl<'a, T: Value> Erase<'a, T> for Vec<T> {
    #[inline]
    fn erase(self) -> Array<'a> {
        Array::from_values(self)
    }
}

impl<'a, T: Value> Erase<'a, T> for &'a [T] {
    #[inline]
    fn erase(self) -> Array<'a> {
        ArrayRef::of_values(self).into()
    }
}

impl<'a, T: Value> Erase<'a, T> for Cow<'a, [T]> {
    #[inline]
    fn erase(self) -> Array<'a> {
        match self {
            Cow::Borrowed(values) => values.erase(),
            Cow::Owned(values) => values.erase(),
        }
    }
}

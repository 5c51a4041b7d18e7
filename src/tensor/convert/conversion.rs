//! A conversion whose values have lost their type, as in [`erase`](crate::tensor::erase).

use std::marker::PhantomData;
use std::ops::Add;
use std::sync::Arc;

use quesadilla_engine::blocks::BlockMatrix;
use quesadilla_engine::chain::Chain;
use quesadilla_engine::plan::Explanation;
use quesadilla_engine::{Duplicate, Memory, Origins, Request, Slices, Source};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Axes, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Fallible};

use crate::error::Error;
use crate::tensor::build::Duplicates;
use crate::tensor::erase::{Computed, typed};
use crate::tensor::lent::Lent;
use crate::tensor::types::Value;

/// A source with values of the type `T`, and what is to be done to it.
//
// Invariant: the source and the chain have no other values, and `sum` is for that type.
pub(in crate::tensor) struct Conversion<'a, T> {
    untyped: Untyped<'a>,
    values: PhantomData<&'a [T]>,
}

/// All of a conversion that is compiled once.
struct Untyped<'a> {
    input: Input<'a>,
    chain: Chain<'a>,
}

struct Input<'a> {
    coords: Coords<'a>,
    values: ArrayRef<'a>,
}

enum Coords<'a> {
    Valid(Lent<'a>),
    Unsorted { pattern: Arc<Pattern<'a>>, sum: Sum },
}

type Sum = fn(ArrayMut<'_>, &[Duplicate]) -> Result<(), Duplicate>;

impl<'a, T> Conversion<'a, T> {
    /// Those of the source.
    pub(in crate::tensor) fn axes(&self) -> &Axes {
        match &self.untyped.input.coords {
            Coords::Valid(pattern) => pattern.axes(),
            Coords::Unsorted { pattern, .. } => pattern.axes(),
        }
    }

    /// How many values the source has.
    pub(in crate::tensor) fn inputs(&self) -> usize {
        self.untyped.input.values.len()
    }

    pub(super) fn chain(&self) -> &Chain<'a> {
        &self.untyped.chain
    }

    /// The chain, to be given anything but values. Those go through [`Conversion::set_pairs`].
    pub(super) fn chain_mut(&mut self) -> &mut Chain<'a> {
        &mut self.untyped.chain
    }

    pub(super) fn count(&self, types: Types) -> Result<usize, Error> {
        self.untyped.count(types)
    }

    pub(super) fn explain(&self, types: Types) -> Result<Explanation, Error> {
        self.untyped.explain(types)
    }
}

impl<'a, T: Value> Conversion<'a, T> {
    pub(super) fn valid(pattern: Lent<'a>, values: &'a [T]) -> Self {
        Self::new(Coords::Valid(pattern), values)
    }

    /// That of an unchecked `pattern`, whose duplicates are summed.
    pub(super) fn summing(pattern: Arc<Pattern<'a>>, values: &'a [T]) -> Self
    where
        T: Add<Output = T>,
    {
        // SAFETY: the engine merges no other values than these.
        let sum: Sum =
            |values, list| Duplicates::sum().merge(unsafe { values.values::<T>() }, list);
        Self::new(Coords::Unsorted { pattern, sum }, values)
    }

    #[inline]
    fn new(coords: Coords<'a>, values: &'a [T]) -> Self {
        let input = Input { coords, values: ArrayRef::of_values(values) };
        Self { untyped: Untyped { input, chain: Chain::default() }, values: PhantomData }
    }

    /// [`Chain::input`].
    pub(super) fn input(&mut self, index: &'static IndexType) -> Option<(&Pattern<'_>, &[T])> {
        let Untyped { input, chain } = &mut self.untyped;
        let (pattern, values) = chain.input(input.source(), index)?;
        // SAFETY: the invariant.
        Some((pattern, unsafe { values.values() }))
    }

    /// Gives the last stage two values for each entry, or none.
    pub(super) fn set_pairs(&mut self, pairs: Option<Fallible<Vec<T>>>) {
        let stage = &mut self.untyped.chain.last;
        stage.steps.paired = pairs.is_some();
        stage.pairs = pairs.unwrap_or(Ok(Vec::new())).map(Array::from_values);
    }

    #[inline]
    pub(super) fn run(&self, types: Types, memory: Memory<'_>) -> Result<Computed<T>, Error> {
        let built = self.untyped.run(types, memory)?;
        // SAFETY: the invariant.
        Ok(unsafe { typed(built) })
    }

    #[inline]
    pub(super) fn run_into(
        &self,
        types: Types,
        indices: Vec<ArrayMut<'_>>,
        values: &mut [T],
    ) -> Result<usize, Error> {
        // SAFETY: by the invariant, only values of this type are copied there.
        let values = unsafe { ArrayMut::of_values(values) };
        self.untyped.run_into(types, Slices { indices, values })
    }

    #[inline]
    pub(in crate::tensor) fn run_mapped(
        &self,
        types: Types,
    ) -> Result<(Computed<T>, Origins), Error> {
        let (built, origins) = self.untyped.run_mapped(types)?;
        // SAFETY: the invariant.
        Ok((unsafe { typed(built) }, origins))
    }

    /// The grid of the result in blocks, and their values. `types` are those of the grid.
    #[inline]
    pub(in crate::tensor) fn run_blocked(
        &self,
        types: Types,
        block: [usize; 2],
        zero: T,
    ) -> Result<Computed<T>, Error> {
        let built = self.untyped.run_blocked(types, block, ArrayRef::of_values(&[zero]))?;
        // SAFETY: the invariant, and the zero has that type too.
        Ok((built.pattern, unsafe { built.values.into_values() }))
    }

    #[inline]
    pub(in crate::tensor) fn run_blocked_mapped(
        &self,
        types: Types,
        block: [usize; 2],
        zero: T,
    ) -> Result<(Computed<T>, Origins), Error> {
        let (built, origins) =
            self.untyped.run_blocked_mapped(types, block, ArrayRef::of_values(&[zero]))?;
        // SAFETY: the invariant, and the zero has that type too.
        Ok(((built.pattern, unsafe { built.values.into_values() }), origins))
    }
}

impl Input<'_> {
    #[inline]
    fn source(&self) -> Source<'_> {
        match &self.coords {
            Coords::Valid(pattern) => Source::valid(pattern, self.values),
            Coords::Unsorted { pattern, sum } => Source::unchecked(pattern, self.values, sum),
        }
    }
}

impl Untyped<'_> {
    fn with<R>(
        &self,
        types: Types,
        work: impl FnOnce(&Request<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.chain.run(self.input.source(), types, work)
    }

    fn count(&self, types: Types) -> Result<usize, Error> {
        self.with(types, |request| Ok(request.outline()?.entries))
    }

    fn explain(&self, types: Types) -> Result<Explanation, Error> {
        self.with(types, |request| request.explain())
    }

    fn run(&self, types: Types, memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        self.with(types, |request| request.run(memory))
    }

    fn run_into(&self, types: Types, slices: Slices<'_>) -> Result<usize, Error> {
        self.with(types, |request| request.run_into(slices))
    }

    fn run_mapped(&self, types: Types) -> Result<(AnyTensor<'static>, Origins), Error> {
        self.chain.run_mapped(self.input.source(), types, |request| request.run_mapped())
    }

    fn run_blocked(
        &self,
        types: Types,
        block: [usize; 2],
        zero: ArrayRef<'_>,
    ) -> Result<BlockMatrix, Error> {
        self.with(types, |request| request.run_blocked(block, zero))
    }

    fn run_blocked_mapped(
        &self,
        types: Types,
        block: [usize; 2],
        zero: ArrayRef<'_>,
    ) -> Result<(BlockMatrix, Origins), Error> {
        let work = |request: &Request<'_>| request.run_blocked_mapped(block, zero);
        self.chain.run_mapped(self.input.source(), types, work)
    }
}

//! The one request: any source, any steps, any target.

mod destinations;
mod map;
mod source;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Stock};
use quesadilla_formats::stream::Payload;

pub use self::destinations::destinations;
pub use self::map::Origins;
use self::source::Inspected;
pub use self::source::{Canonical, Source};
use crate::assemble::assemble_unchecked;
use crate::check::check_form;
use crate::error::Error;
use crate::memory::{Memory, Slices};
use crate::plan::Explanation;
use crate::steps::{Adapted, NO_STEPS, Steps};
use crate::target::Target;
use crate::{lanes, tuning};

/// A source, and all that is to be done to it.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The entries. Duplicates are merged before any step is taken.
    pub source: Source<'a>,
    /// What becomes of them.
    pub steps: &'a Steps<'a>,
    /// The index type of the result.
    pub index: &'static IndexType,
    /// The layout and the order of the result.
    pub target: Target<'a>,
}

impl<'a> Request<'a> {
    /// The one that takes no steps, and keeps the index type.
    #[inline]
    pub fn new(source: Source<'a>, target: Target<'a>) -> Self {
        Self { source, steps: &NO_STEPS, index: source.pattern.outline().index, target }
    }

    /// Builds the result, in O(rank · entries) and in parallel.
    pub fn run(&self, mut memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        if let Some(result) = lanes::convert(self, &mut memory, None)? {
            return Ok(result);
        }
        let Some(merge) = self.source.merge else { return self.run_streamed(memory) };
        let values = self.source.values;
        let assembles = self.only_rearranges();
        check_form(self.source.pattern)?;
        if assembles
            && let Some(matrix) =
                assemble_unchecked(self.source.pattern, values, self.target, merge)?
        {
            return memory.deliver(matrix);
        }
        let inspected = Inspected::new(self.source.pattern)?;
        if inspected.is_canonical() {
            return self.on(&inspected.pattern, values).run(memory);
        }
        if assembles {
            return inspected.stream(values).assemble(self.target, memory, merge);
        }
        let merged = inspected.assemble(values, merge)?;
        self.on(&merged.pattern, merged.values.as_ref()).run(memory)
    }

    /// Builds the result in the caller's `slices`, and gives its number of entries. They are written
    /// only if the request is sound and they are long enough.
    pub fn run_into(&self, slices: Slices<'_>) -> Result<usize, Error> {
        slices.fill(self.source.values, &|memory| self.run(memory))
    }

    /// The outline of the result, without building it. It reads what it takes to count the entries.
    pub fn outline(&self) -> Result<Outline, Error> {
        self.on_canonical(|request| Ok(request.adapted()?.stream().resolve(self.target)?.1))
    }

    /// Tells which passes [`Request::run`] would make, once any duplicates are merged.
    pub fn explain(&self) -> Result<Explanation, Error> {
        self.on_canonical(|request| request.adapted()?.stream().explain(self.target))
    }

    /// The same request, for a valid `pattern` with these `values`.
    fn on<'s>(&self, pattern: &'s Pattern<'s>, values: ArrayRef<'s>) -> Request<'s>
    where
        'a: 's,
    {
        Request { source: Source::valid(pattern, values), ..*self }
    }

    /// Shows `work` the same request, for a source that is valid.
    fn on_canonical<R>(&self, work: impl Fn(&Request<'_>) -> Result<R, Error>) -> Result<R, Error> {
        if self.source.merge.is_none() {
            return work(self);
        }
        let Canonical { pattern, values } = self.source.canonical()?;
        work(&self.on(&pattern, values.as_ref()))
    }

    /// Whether the result has just the entries of the source, and its index type.
    fn only_rearranges(&self) -> bool {
        self.steps.are_none() && self.index == self.source.pattern.outline().index
    }

    /// The entries of the result, in no order yet. The source is valid.
    fn adapted(&self) -> Result<Adapted<'a>, Error> {
        self.steps.adapt(self.source.pattern, Payload::Values(self.source.values), self.index)
    }

    /// The result for a valid source, by way of a stream.
    fn run_streamed(&self, memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        if self.only_rearranges() {
            return self.source.stream().collect(self.target, memory);
        }
        self.adapted()?.stream().collect(self.target, memory)
    }
}

/// The `target` of a valid `pattern` with these `values`, in new arrays.
pub fn rearrange(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    target: Target<'_>,
) -> Result<AnyTensor<'static>, Error> {
    if let Some(small) = lanes::transpose_small(pattern, values, target) {
        return Ok(small?);
    }
    Request::new(Source::valid(pattern, values), target).run(Memory::Fresh)
}

/// The same valid `tensor` in the layout `kind`, with as few arrays copied as can be.
pub fn into_layout(tensor: AnyTensor<'_>, kind: LayoutKind) -> Result<AnyTensor<'static>, Error> {
    let AnyTensor { pattern, values } = tensor;
    if kind.order().is_some_and(|order| pattern.axes().order() != order) {
        return rearrange(&pattern, values.as_ref(), Target::new(kind));
    }
    let exec = tuning::exec(values.len());
    Ok(AnyTensor {
        pattern: pattern.into_layout(kind, exec, &mut Stock::default())?,
        values: values.into_owned(exec)?,
    })
}

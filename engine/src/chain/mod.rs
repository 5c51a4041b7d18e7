//! Conversions one after another, in as few sweeps as their steps allow.
//!
//! Each [`Stage`] acts on the result of those before it. Selections, transpositions and a last
//! triangle compose into the [`Steps`] of one [`Request`]. Any other step needs that result, which is
//! then built.

mod pick;
mod sweep;
mod trace;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible};

pub use self::pick::Pick;
use self::sweep::Sweep;
use crate::error::Error;
use crate::plan::{Strategy, order};
use crate::request::{Request, Source};
use crate::steps::Steps;
use crate::target::Target;

/// One conversion of a [`Chain`].
pub struct Stage<'a> {
    /// Its steps. They are taken with the selections of [`Stage::select`].
    pub steps: Steps<'a>,
    /// The value of each entry and then that of its mirror image, if the steps are paired.
    pub pairs: Fallible<Array<'static>>,
    /// [`Target::axes`].
    pub axes: Option<Vec<usize>>,
    /// [`Target::order`].
    pub order: Option<Vec<usize>>,
    /// The selections that are not yet lists, on other axes than those of the steps.
    picks: Vec<(usize, Pick<'a>)>,
}

impl Default for Stage<'_> {
    #[inline]
    fn default() -> Self {
        let pairs = Ok(Array::default());
        Self { steps: Steps::default(), pairs, axes: None, order: None, picks: Vec::new() }
    }
}

impl<'a> Stage<'a> {
    /// Takes these indices along `axis`, in place of any others.
    pub fn select(&mut self, axis: usize, pick: Pick<'a>) {
        self.picks.retain(|(other, _)| *other != axis);
        if let Pick::Listed(indices) = pick {
            return self.steps.select(axis, indices);
        }
        self.steps.selected.retain(|(other, _)| *other != axis);
        self.picks.push((axis, pick));
    }

    /// Its pairs of values, if the steps are paired.
    #[inline]
    fn pairs(&self) -> Fallible<Option<ArrayRef<'_>>> {
        let pairs = self.pairs.as_ref().map_err(|&refused| refused)?;
        Ok(self.steps.paired.then(|| pairs.as_ref()))
    }
}

/// Stages, of which the last is still being set up. Every call must be given the same source.
#[derive(Default)]
pub struct Chain<'a> {
    earlier: Vec<Stage<'a>>,
    /// The last stage.
    pub last: Stage<'a>,
    /// How the last sweep sorts.
    pub strategy: Strategy,
    /// What so many stages have made of the source, if a step had to see that.
    prepared: Option<(usize, Result<AnyTensor<'static>, Error>)>,
}

impl<'a> Chain<'a> {
    /// Begins another stage.
    pub fn then(&mut self) {
        self.earlier.push(std::mem::take(&mut self.last));
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.earlier.len() + 1
    }

    /// The valid entries on which the last stage acts, for a result with this `index` type. If they
    /// have to be built they are kept, and so is any error, which [`Chain::run`] will give.
    pub fn input<'s>(
        &'s mut self,
        source: Source<'s>,
        index: &'static IndexType,
    ) -> Option<(&'s Pattern<'s>, ArrayRef<'s>)> {
        let done = self.earlier.len();
        if done == 0 && source.merge.is_none() {
            return Some((source.pattern, source.values));
        }
        if self.prepared.as_ref().is_none_or(|(stages, _)| *stages < done) {
            let input = self.swept(source, index, done).and_then(Sweep::into_result);
            self.prepared = Some((done, input));
        }
        let input = self.prepared.as_ref()?.1.as_ref().ok()?;
        Some((&input.pattern, input.values.as_ref()))
    }

    /// Takes all the sweeps but the last, and gives `work` the request for that one, whose result has
    /// these `types`.
    pub fn run<R>(
        &self,
        source: Source<'_>,
        types: Types,
        work: impl FnOnce(&Request<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let Stage { steps, axes, order, .. } = &self.last;
        let mut target = Target::new(types.kind);
        target.strategy = self.strategy;
        if self.is_plain() {
            let values = self.last.pairs()?.unwrap_or(source.values);
            let target = Target { axes: axes.as_deref(), order: order.as_deref(), ..target };
            let source = Source { values, ..source };
            return work(&Request { source, steps, index: types.index, target });
        }
        let sweep = self.swept(source, types.index, self.stages())?;
        let inherited = self.inherited_order(source)?;
        let inherited = Some(inherited).filter(|_| !types.kind.is_compressed());
        target.order = order.as_deref().or(inherited);
        sweep.with_request(types.index, target, work)
    }

    /// Whether its one stage is a request as it stands.
    #[inline]
    fn is_plain(&self) -> bool {
        self.earlier.is_empty() && self.last.picks.is_empty() && self.prepared.is_none()
    }

    fn all(&self) -> impl Iterator<Item = &Stage<'a>> {
        self.earlier.iter().chain([&self.last])
    }

    /// The last sweep of so many `stages`.
    fn swept<'s>(
        &'s self,
        source: Source<'s>,
        index: &'static IndexType,
        stages: usize,
    ) -> Result<Sweep<'s>, Error> {
        let (done, input) = match &self.prepared {
            None => (0, source),
            Some((_, Err(error))) => return Err(error.clone()),
            Some((done, Ok(input))) => {
                (*done, Source::valid(&input.pattern, input.values.as_ref()))
            }
        };
        let mut sweep = Sweep::new(input, index);
        for stage in self.all().take(stages).skip(done) {
            sweep.begin(stage)?;
            sweep.pair(stage.pairs()?.map(Array::from));
            sweep.finish(stage)?;
        }
        Ok(sweep)
    }

    /// The storage order that the result would have if each stage made a `Coo`.
    fn inherited_order<'s>(&'s self, source: Source<'s>) -> Result<&'s [usize], Error> {
        let mut inherited = source.pattern.axes().order();
        for stage in self.all() {
            if let Some(asked) = &stage.order {
                order::check(asked, inherited.len())?;
                inherited = asked;
            } else if stage.axes.is_some() {
                inherited = order::identity(inherited.len())?;
            }
        }
        Ok(inherited)
    }
}

//! A map: where each value of a result came from, and new values by it.

use std::ops::Range;

use quesadilla_engine::assemble::{Add, Overflow, WithAdd};
use quesadilla_engine::blocks::PADDING;
use quesadilla_engine::{Origins, Request, Source, Target, one_based, tuning};
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{LayoutKind, Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Filler, Stock, Unfilled};
use quesadilla_formats::{Index, IndexType};

use crate::failure::Result;
use crate::tensor::check_room_for_base;
use crate::types::qs_duplicates::{self, *};
use crate::values::{self, Numbers, ValueKind};

/// Its arrays count from 0.
pub(crate) struct Map {
    pub inputs: usize,
    /// Positions among the inputs.
    pub sources: Array<'static>,
    /// Output `k` is the sum of `sources[pos[k]..pos[k + 1]]`. Without it, each has one source.
    pos: Option<Array<'static>>,
    /// Whether an output may have several sources.
    sums: bool,
    /// For a caller who counts from 1, `sources` and any `pos` in those numbers.
    one_based: Vec<Array<'static>>,
}

impl Map {
    pub(crate) fn of_sources(sources: Array<'static>, inputs: usize) -> Self {
        Self { inputs, sources, pos: None, sums: false, one_based: Vec::new() }
    }

    /// Keeps of the `origins` what the policy for `duplicates` reads.
    pub(crate) fn new(origins: Origins, inputs: usize, duplicates: qs_duplicates) -> Result<Self> {
        let Origins { sources, pos, .. } = origins;
        let Some(pos) = pos else { return Ok(Self::of_sources(sources, inputs)) };
        if duplicates == QS_SUM {
            return Ok(Self { pos: Some(pos), sums: true, ..Self::of_sources(sources, inputs) });
        }
        let exec = tuning::exec(sources.len());
        let kept = match duplicates {
            QS_LAST => one_based::shifted(pos.as_ref().slice(1..pos.len()), -1, exec)?,
            _ => pos.as_ref().slice(0..pos.len() - 1).into(),
        };
        let sources = sources.as_ref().gathered(kept.as_ref(), exec, &mut Stock::default())?;
        Ok(Self::of_sources(sources, inputs))
    }

    pub(crate) fn outputs(&self) -> usize {
        self.pos.as_ref().map_or(self.sources.len(), |pos| pos.len() - 1)
    }

    /// The grid and the map, once the `csr` that this map leads to is put in blocks.
    pub(crate) fn blocked(
        self,
        csr: &Pattern<'_>,
        block: [usize; 2],
    ) -> Result<(Pattern<'static>, Self)> {
        let element = self.sources.element();
        let exec = tuning::exec(self.sources.len());
        let entries = Array::counting(element, self.outputs(), exec)?;
        let request =
            Request::new(Source::valid(csr, entries.as_ref()), Target::new(LayoutKind::Csr));
        let matrix =
            by_width!(element, W => request.run_blocked(block, ArrayRef::of(&[PADDING as W])))?;

        let entries = matrix.values.as_ref();
        let run = |output: usize| match entries.index(output) {
            entry if entry >= self.outputs() => 0..0,
            entry => self.run(entry),
        };
        let pos = pos::of_sizes(element, entries.len(), exec, &|output| run(output).len())?;
        let mut sources = Unfilled::new(element, self.sources.len())?;
        let mut filler = sources.filler();
        (0..entries.len()).for_each(|output| filler.copy(self.sources.as_ref().slice(run(output))));
        drop(filler);
        Ok((matrix.pattern, Self { sources: sources.finish(), pos: Some(pos), ..self }))
    }

    /// The same map, for a caller with this `index` type and `base`.
    pub(crate) fn counting_from(mut self, index: &IndexType, base: usize) -> Result<Self> {
        if base == 1 {
            check_room_for_base(index, self.sources.len())?;
            for array in [&self.sources].into_iter().chain(&self.pos) {
                self.one_based.push(one_based::shifted(
                    array.as_ref(),
                    1,
                    tuning::exec(array.len()),
                )?);
            }
        }
        Ok(self)
    }

    /// `sources` and any `pos`, as the caller counts.
    pub(crate) fn shown(&self) -> (&Array<'static>, Option<&Array<'static>>) {
        match self.one_based.split_first() {
            Some((sources, pos)) => (sources, pos.first()),
            None => (&self.sources, self.pos.as_ref()),
        }
    }

    /// Fills `output` from `input`, which both have the right length and values of this `kind`.
    pub(crate) fn apply(
        &self,
        kind: ValueKind,
        input: ArrayRef<'_>,
        mut output: ArrayMut<'_>,
    ) -> Result {
        if kind.element.size() == 0 {
            return Ok(());
        }
        let exec = tuning::exec(self.sources.len());
        let mut shares = Vec::from_iter((0..exec.threads()).map(|thread| {
            let outputs = exec.share(self.outputs(), thread);
            Share { values: output.split_off(outputs.len()), outputs, outcome: Ok(()) }
        }));
        exec.for_each_mut(&mut shares, &|_, share| {
            let values = std::mem::take(&mut share.values);
            share.outcome = self.fill(kind, input, share.outputs.clone(), values);
            Ok(())
        })?;
        shares.into_iter().try_for_each(|share| share.outcome)
    }

    /// Writes the `values` of some `outputs`.
    fn fill(
        &self,
        kind: ValueKind,
        input: ArrayRef<'_>,
        outputs: Range<usize>,
        values: ArrayMut<'_>,
    ) -> Result {
        let sources = self.sources.as_ref();
        match &self.pos {
            None => Filler::from(values).gather(input, sources.slice(outputs)),
            Some(pos) if self.sums => {
                let numbers = Numbers::new(kind, input, values)?;
                let number = numbers.number;
                let pos = pos.as_ref().slice(outputs.start..outputs.end + 1);
                number.with_add(Overflow::Refuse, Sums { numbers, sources, pos }).map_err(
                    |at| {
                        values::overflow(format_args!(
                            "at position {} of the result",
                            outputs.start + at
                        ))
                    },
                )?;
            }
            Some(_) => {
                let zero = kind.zeros(1)?;
                let mut values = Filler::from(values);
                for run in outputs.map(|output| self.run(output)) {
                    if run.is_empty() {
                        values.copy(zero.as_ref());
                    } else {
                        values.gather(input, sources.slice(run));
                    }
                }
            }
        }
        Ok(())
    }

    /// Where the sources of an `output` are listed.
    fn run(&self, output: usize) -> Range<usize> {
        self.pos.as_ref().map_or(output..output + 1, |pos| pos::children(pos.as_ref(), output))
    }
}

/// One thread's part of an output.
struct Share<'a> {
    outputs: Range<usize>,
    values: ArrayMut<'a>,
    outcome: Result,
}

/// Sums the run of `sources` that `pos` gives for each output. It fails with the position of one
/// that overflows.
struct Sums<'a> {
    numbers: Numbers<'a>,
    sources: ArrayRef<'a>,
    pos: ArrayRef<'a>,
}

impl WithAdd for Sums<'_> {
    type Output = std::result::Result<(), usize>;

    fn call<const N: usize>(self, add: impl Add<N>) -> Self::Output {
        let (input, _) = self.numbers.input.as_chunks::<N>();
        let (output, _) = self.numbers.output.as_chunks_mut::<N>();
        by_width!(self.pos.element(), W => {
            let sources = self.sources.words::<W>();
            let runs = self.pos.words::<W>().windows(2);
            for (at, (sum, run)) in output.iter_mut().zip(runs).enumerate() {
                let run = &sources[run[0].as_usize()..run[1].as_usize()];
                let mut terms = run.iter().map(|source| input[source.as_usize()]);
                let first = terms.next().unwrap_or([0; N]);
                *sum = terms.try_fold(first, &add).ok_or(at)?;
            }
        });
        Ok(())
    }
}

//! A banded scatter, in which each thread owns some lanes.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{ArrayRef, Exec, Fallible, memory};

use super::cursors::Cursors;
use super::input::Input;
use crate::error::Error;
use crate::lanes::room::Output;
use crate::lanes::tuning::{BANDED, SAMPLED_BLOCKS};
use crate::sort::sampled;
use crate::tuning::{Path, Tuning};

/// An input, cut into blocks. The *span* of a block is the least range of lanes that takes its entries.
pub(super) struct Blocks<'a, W> {
    input: Input<'a, W>,
    /// The lanes of the result.
    lanes: usize,
    exec: Exec,
    /// How many of the input's units a block has.
    size: usize,
}

/// One thread's lanes, and its share of the blocks.
#[derive(Default)]
struct Owner<W> {
    cursors: Cursors<W>,
    /// The span of each block of the share. They stop before one that is broken.
    spans: Vec<Range<usize>>,
}

impl<'a, W: Index> Blocks<'a, W> {
    pub(super) fn new(input: Input<'a, W>, lanes: usize, exec: Exec) -> Self {
        let blocks = input.entries().div_ceil(exec.block()).max(1);
        Self { input, lanes, exec, size: input.units().div_ceil(blocks).max(1) }
    }

    fn len(&self) -> usize {
        self.input.units().div_ceil(self.size)
    }

    fn units(&self, block: usize) -> Range<usize> {
        block * self.size..self.input.units().min((block + 1) * self.size)
    }

    fn span(&self, block: usize) -> Option<Range<usize>> {
        self.input.span(self.units(block), self.lanes, self.exec)
    }

    /// Whether, in a sample, a block's span is a small part of a thread's lanes and stays in cache. The
    /// result has so many `bytes`.
    pub(super) fn are_banded(&self, bytes: usize, tuning: &Tuning) -> bool {
        let threads = self.exec.threads();
        let cached = (tuning.cached_bytes / threads) as f64 / bytes as f64 * self.lanes as f64;
        let most = (self.lanes / threads / BANDED).min(cached as usize).max(tuning.strip);
        let samples = SAMPLED_BLOCKS.min(self.len());
        let is_narrow = |sample| {
            self.span(sampled(sample, samples, self.len())).is_some_and(|span| span.len() <= most)
        };
        // Dropped entries have no span. On a short axis, every thread would read every block.
        !matches!(self.input, Input::Staged(_))
            && self.lanes / threads >= most
            && (0..samples).all(is_narrow)
    }

    /// Counts and scatters. It declines a block that is broken.
    pub(super) fn scatter(
        &self,
        values: ArrayRef<'_>,
        output: Output<'_, '_>,
        tuning: &Tuning,
    ) -> Result<Option<AnyTensor<'static>>, Error> {
        let exec = self.exec;
        tuning.reach_if(exec.threads() > 1, Path::OwnedLanes);
        let Some(starts) = self.starts() else { return Ok(None) };
        let count = |thread: usize| self.count_share(thread, starts[thread]..starts[thread + 1]);
        let mut owners = exec.map(exec.threads(), &count)?;
        let mut spans = memory::with_capacity(self.len())?;
        for owner in &mut owners {
            spans.append(&mut owner.spans);
        }
        if spans.len() < self.len() {
            return Ok(None);
        }
        // The blocks that have entries for these lanes.
        let blocks_for = |lanes: Range<usize>| {
            let spans = spans.iter().enumerate();
            let overlapping =
                spans.filter(move |(_, span)| span.start < lanes.end && lanes.start < span.end);
            overlapping.map(|(block, _)| block)
        };

        exec.for_each_mut(&mut owners, &|thread, Owner { cursors, .. }| {
            let own = exec.share(self.len(), thread);
            for block in blocks_for(cursors.lanes()).filter(|block| !own.contains(block)) {
                cursors.count(self.input.lanes(self.units(block)));
            }
            Ok(())
        })?;
        let counted = owners.iter().map(|owner| owner.cursors.entries()).sum();
        if !self.input.is_whole(counted) {
            return Ok(None);
        }

        let built = output.build(counted, |all| {
            let mut shares = Vec::new();
            for Owner { cursors, .. } in owners {
                shares.push((all.split_off(cursors.lanes().len(), cursors.entries()), cursors));
            }
            exec.for_each_mut(&mut shares, &|_, (room, cursors)| {
                let blocks = blocks_for(cursors.lanes()).map(|block| self.units(block));
                cursors.scatter(self.input, values, blocks, room);
                Ok(())
            })
        });
        built.map(Some)
    }

    /// Where each thread's lanes start, and where the last end. Each starts amid the span of the first
    /// block of its share, so that most of that share is for its own lanes.
    fn starts(&self) -> Option<Vec<usize>> {
        let mut starts = vec![0, self.lanes];
        for thread in 1..self.exec.threads() {
            let block = self.exec.share(self.len(), thread).start;
            let span = if block < self.len() { self.span(block)? } else { 0..0 };
            starts.push(match span.is_empty() {
                true => self.exec.share(self.lanes, thread).start,
                false => span.start.midpoint(span.end),
            });
        }
        starts.sort_unstable();
        Some(starts)
    }

    /// Checks the blocks of a thread's share, and counts the entries that they have for its `lanes`.
    fn count_share(&self, thread: usize, lanes: Range<usize>) -> Fallible<Owner<W>> {
        let share = self.exec.share(self.len(), thread);
        let mut cursors = Cursors::new(lanes)?;
        let mut spans = memory::with_capacity(share.len())?;
        for block in share {
            let Some(span) = self.span(block) else { break };
            cursors.count(self.input.lanes(self.units(block)));
            spans.push(span);
        }
        Ok(Owner { cursors, spans })
    }
}

//! A file's tensor, sorted and divided among processes.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, Axes};

use crate::io::budget::Budget;
use crate::io::erased::Erased;
use crate::io::error::{Error, Result};
use crate::io::peers::{Peers, wire};
use crate::io::report::Report;
use crate::io::source::{Pull, Source, Streamed, Summary};
use crate::io::values::types::ValueType;
use crate::io::writable::{Sealed, Writable};

/// A tensor of which this process has consecutive entries. To a writer it has the shape, count and
/// extents of the whole, and these entries.
pub struct SharedCoo {
    own: AnyTensor<'static>,
    summary: Summary,
    is_first: bool,
    has_unsigned: bool,
    pub(super) report: Report,
    /// The axis of the file that each axis comes from.
    axes: Vec<usize>,
}

/// What a header needs to know of one process's entries.
struct Part {
    entries: usize,
    extents: Vec<Range<usize>>,
    has_unsigned: bool,
}

wire!(Part { entries, extents, has_unsigned });

impl SharedCoo {
    /// From each process's `own` entries, a `Coo` with the shape of the whole.
    pub(super) fn new(
        own: AnyTensor<'static>,
        ty: ValueType,
        (report, axes): (Report, Vec<usize>),
        peers: &dyn Peers,
    ) -> Result<Self> {
        let extents = own.pattern.arrays().iter().map(|column| {
            by_width!(column.element(), W => {
                let (least, most) = column.words::<W>().iter().fold((W::MAX, 0), |(least, most), &at| (at.min(least), at.max(most)));
                least as usize..most as usize + 1
            })
        });
        let has_unsigned =
            ty == ValueType::U64 && own.values.words::<i64>().iter().any(|&bits| bits < 0);
        let mut parts = peers.each(&Part {
            entries: own.values.len(),
            extents: extents.collect(),
            has_unsigned,
        })?;
        parts.retain(|part| part.entries > 0);
        let extent = |level: usize| {
            let extents = parts.iter().map(|part| part.extents[level].clone());
            extents.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        };
        let whole: &Axes = own.pattern.axes();
        let summary = Summary {
            shape: whole.shape().to_vec(),
            order: whole.order().to_vec(),
            ty,
            listed: parts.iter().map(|part| part.entries).sum(),
            extents: (0..whole.rank()).map(extent).collect(),
            budget: Budget::new(u64::MAX),
        };
        let has_unsigned = parts.iter().any(|part| part.has_unsigned);
        Ok(Self { own, summary, is_first: peers.process() == 0, has_unsigned, report, axes })
    }

    /// The entries of all processes.
    pub fn nnz(&self) -> usize {
        self.summary.listed
    }

    /// How the file was read.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl Streamed for SharedCoo {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn known_nnz(&self) -> Option<usize> {
        Some(self.nnz())
    }

    fn pass(&self, visit: &mut dyn FnMut(Erased<'_>, bool) -> Result<()>) -> Result<()> {
        if self.own.values.is_empty() {
            Ok(())
        } else {
            visit(Erased::of(&self.own, self.summary.ty), false)
        }
    }

    fn flipped(&self) -> Result<Pull<'_>> {
        Err(Error::unsupported("a symmetry cannot be checked in shares"))
    }

    fn is_continuation(&self) -> bool {
        !self.is_first
    }

    fn known_unsigned(&self) -> Option<bool> {
        Some(self.has_unsigned)
    }
}

impl Writable for SharedCoo {}

impl Sealed for SharedCoo {
    fn source(&self) -> Source<'_> {
        Source::Streamed(self, None)
    }

    fn written_order(&self) -> (Vec<usize>, bool) {
        ((0..self.axes.len()).collect(), false)
    }

    fn origin(&self) -> Option<(&Report, &[usize])> {
        Some((&self.report, &self.axes))
    }
}

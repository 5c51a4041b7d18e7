//! A file's tensor, sorted and divided among processes.

use std::io;
use std::ops::Range;

use quesadilla_files::{
    Budget, Contents, Error, Origin, Pull, Report, Streamed, Summary, TensorRef, ValueType,
};
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, Axes};
use quesadilla_formats::runtime::ArrayRef;
use serde::{Deserialize, Serialize};

use crate::peers::Peers;

/// A tensor of which this process has consecutive entries. To a writer it has the shape, count and
/// extents of the whole, and these entries.
pub(crate) struct SharedCoo {
    own: AnyTensor<'static>,
    summary: Summary,
    pub report: Report,
    /// The axis of the file that each axis comes from.
    axes: Vec<usize>,
}

/// What a header needs to know of one process's entries.
#[derive(Serialize, Deserialize)]
struct Part {
    entries: usize,
    extents: Vec<Range<usize>>,
    has_unsigned: bool,
}

impl SharedCoo {
    /// From each process's `own` entries, a `Coo` with the shape of the whole.
    pub(crate) fn new(
        own: AnyTensor<'static>,
        ty: ValueType,
        report: Report,
        axes: Vec<usize>,
        peers: &Peers<'_>,
    ) -> io::Result<Self> {
        let extents = own.pattern.arrays().iter().map(|column| extent_of(column.as_ref()));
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
            is_continuation: peers.process() > 0,
            exceeds_i64: Some(parts.iter().any(|part| part.has_unsigned)),
        };
        Ok(Self { own, summary, report, axes })
    }

    /// The entries of all processes.
    pub(crate) fn nnz(&self) -> usize {
        self.summary.listed
    }

    pub(crate) fn contents(&self) -> Contents<'_> {
        Contents::streamed(self, Origin { report: &self.report, axes: &self.axes })
    }
}

/// From the least of some `coords` to just after the greatest.
fn extent_of(coords: ArrayRef<'_>) -> Range<usize> {
    by_width!(coords.element(), W => {
        let coords = coords.words::<W>().iter().copied();
        let least = coords.clone().min().unwrap_or(0);
        let greatest = coords.max().unwrap_or(0);
        least as usize..greatest as usize + 1
    })
}

impl Streamed for SharedCoo {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn known_nnz(&self) -> Option<usize> {
        Some(self.nnz())
    }

    fn pass(
        &self,
        visit: &mut dyn FnMut(TensorRef<'_>, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.own.values.is_empty() {
            Ok(())
        } else {
            visit(TensorRef::of(&self.own, self.summary.ty), false)
        }
    }

    fn flipped(&self) -> Result<Pull<'_>, Error> {
        Err(io::Error::other("a symmetry cannot be checked in shares").into())
    }
}

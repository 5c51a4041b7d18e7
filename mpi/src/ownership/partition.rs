//! What every process knows of a distributed tensor.

use std::ops::Range;

use quesadilla_engine::check::check_sizes;
use quesadilla_formats::layouts::{Axes, Outline};

use super::asked::Ownership;
use crate::error::Error;
use crate::team::{Team, offsets};

/// The whole tensor's axes, and each process's part of it.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    /// The number that the team gave the tensor.
    pub number: usize,
    pub axes: Axes,
    /// The slices of each process. Neighbours may share one.
    pub ranges: Vec<Range<usize>>,
    /// The position of each process's first entry in the whole, and then the count of all.
    pub offsets: Vec<usize>,
    /// What it was made for.
    pub ownership: Ownership,
    /// Whether duplicates were merged after that, which may have upset a balance.
    pub thinned: bool,
}

impl Partition {
    /// That of a new tensor, of which this process has so many `entries`. It is collective.
    pub(crate) fn new(
        team: &Team,
        axes: Axes,
        ownership: Ownership,
        ranges: Vec<Range<usize>>,
        entries: usize,
    ) -> Self {
        let offsets = offsets(&team.each(entries));
        Self { number: team.next_number(), axes, ranges, offsets, ownership, thinned: false }
    }

    /// That of the processes' `local` blocks, end to end along the leading axis. It is collective.
    pub(crate) fn of_blocks(team: &Team, local: &Outline) -> Result<Self, Error> {
        let order = local.axes.order();
        let others = with_leading_len(&local.axes, 0);
        team.check_same(
            "from_local",
            &[("storage order", &order), ("shape, with 0 for the leading axis,", &others.shape())],
        )?;
        let mut lens = team.each(if order.is_empty() { local.entries } else { local.axes.len(0) });
        if order.is_empty() {
            match lens.iter().sum() {
                0 => lens[0] = 1,
                1 => {}
                found => {
                    let message =
                        format!("{found} processes have the one entry of a tensor of rank 0");
                    return Err(Error::invalid(message));
                }
            }
        }
        let starts = offsets(&lens);
        let axes = with_leading_len(&local.axes, starts[lens.len()]);
        check_sizes(local.index, axes.shape(), 0).map_err(Error::common)?;
        let ranges = starts.windows(2).map(|ends| ends[0]..ends[1]).collect();
        Ok(Self::new(team, axes, Ownership::Ranges(starts), ranges, local.entries))
    }

    /// The entries of all processes.
    pub(crate) fn entries(&self) -> usize {
        self.offsets[self.ranges.len()]
    }

    /// Whether any slice is in more than one range.
    pub(crate) fn splits_slices(&self) -> bool {
        self.ranges.windows(2).any(|pair| pair[0].end > pair[1].start)
    }

    /// Whether it is what `ownership` asks for.
    pub(crate) fn meets(&self, ownership: &Ownership) -> bool {
        match ownership {
            Ownership::Ranges(starts) => {
                starts.windows(2).map(|ends| ends[0]..ends[1]).eq(self.ranges.iter().cloned())
            }
            balance => *balance == self.ownership && !self.thinned,
        }
    }
}

/// The length of the leading axis. A tensor of rank 0 is one slice.
pub(super) fn leading_len(axes: &Axes) -> usize {
    if axes.rank() == 0 { 1 } else { axes.len(0) }
}

/// The same `axes`, with whole extents and another `len` for the leading one.
pub(crate) fn with_leading_len(axes: &Axes, len: usize) -> Axes {
    let mut shape = axes.shape().to_vec();
    if let Some(&leading) = axes.order().first() {
        shape[leading] = len;
    }
    Axes::new(&shape, axes.order())
}

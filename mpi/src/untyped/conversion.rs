//! A distributed conversion: the plan decides whether entries move, and the engine sorts what is here.

use std::borrow::Cow;

use quesadilla_engine::check::check_sizes;
use quesadilla_engine::tuning::exec;
use quesadilla_engine::{Memory, Request, Source, Stream, Target};
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Stock};
use quesadilla_formats::stream::{Payload, Unpack, VALUES, Valued};

use super::crossing::Crossing;
use super::values::Values;
use crate::error::{Error, Failure};
use crate::exchange::{Lanes, Router, Schedule, Spliced};
use crate::ownership::{Ownership, Partition, Splitters};
use crate::share::Share;
use crate::team::Team;
use crate::tuning::LANE_RUN;

/// A distributed tensor's partition, and all that is to be done to it.
pub(crate) struct Conversion<'a, 't> {
    pub team: &'t Team,
    pub from: Cow<'a, Partition>,
    pub axes: Option<Vec<usize>>,
    pub order: Option<Vec<usize>>,
    pub ownership: Option<Ownership>,
}

/// The result on this process.
pub(crate) struct Converted<'t> {
    pub local: AnyTensor<'static>,
    pub partition: Partition,
    /// If it was asked for.
    pub map: Option<Map<'t>>,
}

/// What takes the values of the source to those of the result.
pub(crate) struct Map<'t> {
    pub crossing: Crossing<'t>,
    /// How many values arrive here.
    pub arriving: usize,
    /// Which of those each entry takes.
    pub sources: Array<'static>,
}

impl<'a, 't> Conversion<'a, 't> {
    /// The one that changes nothing.
    pub(crate) fn new(team: &'t Team, from: Cow<'a, Partition>) -> Self {
        Self { team, from, axes: None, order: None, ownership: None }
    }

    /// Converts the local `pattern` and `values`. It is collective.
    pub(crate) fn run(
        &self,
        pattern: &Pattern<'_>,
        values: Values<'_>,
        kind: LayoutKind,
        mapped: bool,
    ) -> Result<Converted<'t>, Error> {
        let team = self.team;
        let from = &*self.from;
        let index = pattern.outline().index;
        team.check_same(
            if mapped { "run_mapped" } else { "run" },
            &[
                ("number of the tensor", &from.number),
                ("format", &kind),
                ("index type", &index.name),
                ("value type", &values.ty()),
                ("transposition", &self.axes),
                ("storage order", &self.order),
                ("ownership", &self.ownership),
            ],
        )?;
        let values = values.array;
        let target = Target {
            axes: self.axes.as_deref(),
            order: self.order.as_deref(),
            ..Target::new(kind)
        };
        let (levels, axes) = target.resolve(&from.axes).map_err(Error::common)?;
        let Some(ownership) = self.new_ownership(&levels) else {
            let (local, sources) = team.step(|| sort(pattern, values, target, mapped))?;
            let partition = Partition { number: team.next_number(), axes, ..from.clone() };
            let arriving = values.len();
            let map =
                sources.map(|sources| Map { crossing: Crossing::none(team), arriving, sources });
            return Ok(Converted { local, partition, map });
        };

        let own = team.process();
        let entries = &Valued::new(pattern, Payload::Values(values));
        let share = Share { entries, first: from.ranges[own].start };
        let splitters = &Splitters::of(team, &ownership, share, &levels, &axes)?;
        let lanes = self.long_lanes(pattern, &levels, splitters)?;
        let router = Router { share, levels: &levels, splitters, lanes: lanes.as_ref() };
        // Entries that need no sort are not kept, as their new arrays become those of the result.
        let schedule = Schedule::new(team, router, !mapped && !levels.is_sorted())?;
        let count = schedule.arriving() + schedule.kept.len();
        team.settle(check_sizes(index, &[], count).map_err(Failure::from))?;
        let (outline, mut arrays) = self.exchange(pattern, router, &schedule)?;
        let values = arrays.pop().expect("the values come last");
        let (local, sources) = team.step(|| {
            let mut arrived = Pattern::new(outline, arrays)?;
            if !schedule.kept.is_empty() {
                let valued = &Valued::new(&arrived, Payload::Values(values.as_ref()));
                let entries = &Spliced { arrived: valued, router, schedule: &schedule, own };
                let stream = Stream::ascending(entries, arrived.outline());
                return Ok((stream.collect(target, Memory::Fresh)?, None));
            }
            if levels.is_sorted() && !mapped {
                arrived.relabel(axes.order());
                let pattern = arrived.into_layout(kind, exec(count), &mut Stock::default())?;
                return Ok((AnyTensor { pattern, values }, None));
            }
            sort(&arrived, values.as_ref(), target, mapped)
        })?;
        let map = match sources {
            Some(sources) => {
                let crossing = Crossing::of(team, schedule, router, index.element)?;
                Some(Map { crossing, arriving: count, sources })
            }
            None => None,
        };
        let partition = Partition::new(team, axes, ownership, splitters.ranges.clone(), count);
        Ok(Converted { local, partition, map })
    }

    /// The ownership to establish, unless every entry is on its process already. The result's levels
    /// are these `levels` of the source.
    fn new_ownership(&self, levels: &[usize]) -> Option<Ownership> {
        let from = &*self.from;
        let rests = levels.is_sorted() || levels[0] == 0 && !from.splits_slices();
        match &self.ownership {
            Some(asked) => (!rests || !from.meets(asked)).then(|| asked.clone()),
            None if rests => None,
            None if from.ownership == Ownership::Entries => Some(Ownership::Entries),
            None => Some(Ownership::Slices),
        }
    }

    /// The lanes of `pattern`, if it is compressed and is to be cut across long lanes. It is collective.
    fn long_lanes<'p>(
        &self,
        pattern: &'p Pattern<'_>,
        levels: &[usize],
        splitters: &Splitters,
    ) -> Result<Option<Lanes<'p>>, Error> {
        let from = &*self.from;
        let is_cut = levels == [1, 0] && !from.splits_slices() && !splitters.splits_slices();
        if !is_cut || from.axes.len(0) > from.entries() / from.ranges.len() / LANE_RUN {
            return Ok(None);
        }
        let lanes = pattern.fibres().filter(|_| pattern.outline().kind.is_compressed());
        self.team.step(|| {
            Ok(lanes.map(|(pos, crd)| Lanes::cut(pos, crd, &splitters.ranges)).transpose()?)
        })
    }

    /// The outline, and the index arrays and then the values, of the entries that arrive here. It is collective.
    fn exchange(
        &self,
        pattern: &Pattern<'_>,
        router: Router<'_>,
        schedule: &Schedule,
    ) -> Result<(Outline, Vec<Array<'static>>), Error> {
        let team = self.team;
        let axes = self.arrival_axes(pattern, router);
        let needs_columns = router.lanes.is_none() || !schedule.kept.is_empty();
        let needs_columns = team.greatest(&[needs_columns.into()]) == [1];
        let mut kind = LayoutKind::Coo;
        let mut arrays = Vec::new();
        let mut columns = router.columns();
        if let Some(lanes) = router.lanes.filter(|_| !needs_columns) {
            kind = pattern.outline().kind;
            arrays.push(lanes.exchange_pos(team, &self.from.ranges)?);
            columns = vec![1, VALUES];
        }
        arrays.extend(schedule.exchange(team, router, &columns)?);
        let entries = arrays.last().map_or(0, Array::len);
        Ok((Outline { kind, index: pattern.outline().index, axes, entries }, arrays))
    }

    /// The axes of the entries that `router` brings here, with extents that hold those of every
    /// process's `pattern`. It is collective.
    fn arrival_axes(&self, pattern: &Pattern<'_>, router: Router<'_>) -> Axes {
        let whole = &self.from.axes;
        let range = &router.splitters.ranges[self.team.process()];
        // A start is complemented, so that the greatest of all processes is the least.
        let bounds = (0..whole.rank()).flat_map(|level| {
            let extent = pattern.axes().extent(level);
            let origin = router.share.origin(level);
            if pattern.entries() == 0 {
                [0, 0]
            } else {
                [!(extent.start + origin), extent.end + origin]
            }
        });
        let bounds = self.team.greatest(&Vec::from_iter(bounds));
        let mut shape = whole.shape().to_vec();
        let leading = router.levels.first().copied();
        if let Some(level) = leading {
            shape[whole.order()[level]] = range.len();
        }
        let mut axes = Axes::new(&shape, whole.order());
        for (level, bounds) in bounds.chunks(2).enumerate() {
            let within = if leading == Some(level) { range.clone() } else { 0..whole.len(level) };
            let [start, end] =
                [!bounds[0], bounds[1]].map(|at| at.clamp(within.start, within.end) - within.start);
            axes.set_extent(level, start.min(end)..end);
        }
        axes
    }
}

/// The `target` of a valid `pattern` and its `values`; and, if it is `mapped`, where each value was.
fn sort(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    target: Target<'_>,
    mapped: bool,
) -> Result<(AnyTensor<'static>, Option<Array<'static>>), Failure> {
    let request = Request::new(Source::valid(pattern, values), target);
    if !mapped {
        return Ok((request.run(Memory::Fresh)?, None));
    }
    let (sorted, origins) = request.run_mapped()?;
    Ok((sorted, Some(origins.sources)))
}

//! A distributed assembly: entries go to their processes, and each assembles what it gets.

use quesadilla_engine::assemble::RawEntries;
use quesadilla_formats::layouts::Types;
use quesadilla_formats::runtime::{Array, ArrayRef};
use quesadilla_formats::stream::{Payload, Valued};

use super::crossing::Crossing;
use super::values::Values;
use crate::error::Error;
use crate::exchange::{Router, Schedule};
use crate::ownership::{Ownership, Partition, Splitters, with_leading_len};
use crate::share::Share;
use crate::team::Team;

/// One process's entries, in any order and in global coordinates, and what is to be made of all.
pub(crate) struct Assembler<'a, 't> {
    pub team: &'t Team,
    pub types: Types,
    pub shape: &'a [usize],
    /// A column for each axis.
    pub coords: Vec<ArrayRef<'a>>,
    pub values: Values<'a>,
    pub ownership: Ownership,
}

/// Assembles the local tensor from its shape, a column for each axis and the values. Gives its entry count.
type Build<'b> = dyn FnMut(&[usize], Vec<Array<'static>>, Array<'static>) -> Result<usize, quesadilla::Error>
    + Send
    + 'b;

impl<'t> Assembler<'_, 't> {
    /// Has each process `build` its part. If it is `mapped`, it also tells how the values crossed. It is collective.
    pub(crate) fn run(
        self,
        mapped: bool,
        build: &mut Build<'_>,
    ) -> Result<(Partition, Option<Crossing<'t>>), Error> {
        let Self { team, types, shape, coords, values, ownership } = self;
        team.check_same(
            if mapped { "from_entries_mapped" } else { "from_entries" },
            &[
                ("shape", &shape),
                ("format", &types.kind),
                ("index type", &types.index.name),
                ("value type", &values.ty()),
                ("ownership", &ownership),
            ],
        )?;
        let values = values.array;
        let coords = Vec::from_iter(coords.into_iter().map(Array::from));
        let columns =
            team.step(|| Ok(RawEntries::new(types, shape, coords, values.len())?.into_columns()?))?;
        let axes = columns.axes();
        let levels = &Vec::from_iter(0..shape.len());
        let share = Share { entries: &Valued::new(&columns, Payload::Values(values)), first: 0 };
        let splitters = &Splitters::of(team, &ownership, share, levels, axes)?;
        let router = Router { share, levels, splitters, lanes: None };
        let schedule = Schedule::new(team, router, false)?;
        let mut arrived = schedule.exchange(team, router, &router.columns())?;

        let range = &splitters.ranges[team.process()];
        let local = with_leading_len(axes, range.len());
        let mut duplicate = Vec::new();
        let built = team.step(|| {
            let values = arrived.pop().expect("the values come last");
            let mut by_axis = Vec::new();
            by_axis.resize_with(shape.len(), Array::default);
            for (column, &axis) in arrived.into_iter().zip(axes.order()) {
                by_axis[axis] = column;
            }
            build(local.shape(), by_axis, values).map_err(|error| {
                if let quesadilla::Error::Duplicate { coords, first, second, .. } = &error {
                    let mut coords = coords.clone();
                    if let Some(&leading) = axes.order().first() {
                        coords[leading] += range.start;
                    }
                    duplicate.extend(schedule.origin(*first));
                    duplicate.extend(schedule.origin(*second));
                    duplicate.extend(coords);
                }
                error.into()
            })
        });
        let entries = built.map_err(|error| locate(team, router, error, duplicate))?;

        let arrivals: usize = team.each(schedule.arriving()).iter().sum();
        let ranges = splitters.ranges.clone();
        let mut partition = Partition::new(team, axes.clone(), ownership, ranges, entries);
        partition.thinned = partition.entries() < arrivals;
        let crossing = mapped.then(|| Crossing::of(team, schedule, router, types.index.element));
        Ok((partition, crossing.transpose()?))
    }
}

/// Puts an `error` in the caller's terms, if it is a refused duplicate. On the process that found it,
/// `duplicate` has the [origins](Schedule::origin) of the two entries, and then their coordinates.
fn locate(team: &Team, router: Router<'_>, error: Error, duplicate: Vec<usize>) -> Error {
    let finder = error.process.expect("a step fails on a process");
    let duplicate = team.broadcast(finder, duplicate);
    let Some((&[first, first_at, second, second_at], coords)) = duplicate.split_first_chunk()
    else {
        return error;
    };
    let own = team.process();
    let position =
        |process, earlier| if process == own { router.position(finder, earlier) } else { Ok(0) };
    let positions =
        match team.step(|| Ok([position(first, first_at)?, position(second, second_at)?])) {
            Ok(positions) => team.greatest(&positions),
            Err(error) => return error,
        };
    let message = format!(
        "duplicate entries at position {} of process {first} and position {} of process {second}: \
         both have the coordinates {coords:?}",
        positions[0], positions[1]
    );
    Error {
        duplicate: Some([(first, positions[0]), (second, positions[1])]),
        ..Error::invalid(message)
    }
}

//! Following a schedule: scatter into a buffer, send, receive in place.

use std::ops::Range;

use quesadilla_formats::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Filler, Isa, Stock, Unfilled, WorkArray,
};
use quesadilla_formats::stream::{Payload, VALUES, Valued};

use super::router::Router;
use super::schedule::{Schedule, Task};
use crate::error::Error;
use crate::share::Share;
use crate::team::{Team, caught, offsets, transfer};

/// Given a task's entries, fills a filler for each process and, within that, for each column.
type Scatter<'s> = dyn Fn(Range<usize>, &mut [Filler<'_>]) -> Fallible + Sync + 's;

/// In place of a count, it tells the others that this process has failed.
const FAILED: usize = usize::MAX;

impl Schedule {
    /// Exchanges these `columns` of the entries that were counted. It is collective.
    pub(crate) fn exchange(
        &self,
        team: &Team,
        router: Router<'_>,
        columns: &[usize],
    ) -> Result<Vec<Array<'static>>, Error> {
        self.run(team, &router.elements(columns), &mut Stock::default(), &|range, out| {
            router.scatter(range, columns, out)
        })
    }

    /// The position of each entry, as an integer with this `element`: task by task, and grouped by process.
    pub(crate) fn picks(&self, router: Router<'_>, element: Element) -> Fallible<Array<'static>> {
        let entries = &Valued::new(router.share.entries, Payload::Positions { first: 0, element });
        let router = Router { share: Share { entries, ..router.share }, ..router };
        let sizes = Vec::from_iter(self.tasks.iter().map(|task| task.range.len()));
        let exec = Exec::new(self.tasks_per_round, 1, Isa::widest());
        Unfilled::new(element, sizes.iter().sum())?.by_parts(exec, &sizes, &|task, out| {
            let Task { range, counts } = &self.tasks[task];
            let mut parts =
                Vec::from_iter(counts.iter().map(|&count| out.split_off(count as usize)));
            router.scatter(range.clone(), &[VALUES], &mut parts)
        })
    }

    /// Exchanges only `values`, one for each entry, by the [`picks`](Self::picks) of a schedule that
    /// keeps nothing. It is collective.
    pub(crate) fn exchange_values(
        &self,
        team: &Team,
        values: ArrayRef<'_>,
        picks: ArrayRef<'_>,
        stock: &mut Stock,
    ) -> Result<Array<'static>, Error> {
        let mut arrived = self.run(team, &[values.element()], stock, &|mut range, out| {
            for out in out {
                let start = range.start;
                range.start += out.vacant();
                out.gather(values, picks.slice(start..range.start));
            }
            Ok(())
        })?;
        Ok(arrived.remove(0))
    }

    /// The columns that arrive, which have the same `elements` on every process.
    fn run(
        &self,
        team: &Team,
        elements: &[Element],
        stock: &mut Stock,
        scatter: &Scatter<'_>,
    ) -> Result<Vec<Array<'static>>, Error> {
        let own = team.process();
        let width = elements.len();
        let leaving = |task: &Task| task.range.len() - task.counts[own] as usize;
        let mut rounds = self.tasks.chunks(self.tasks_per_round);
        let most = rounds.clone().map(|tasks| tasks.iter().map(leaving).sum()).max().unwrap_or(0);
        let (mut arrived, mut buffers) = team.step(|| {
            let arrived = elements.iter().map(|&element| stock.take(element, self.arriving()));
            let buffers = elements.iter().map(|&element| WorkArray::with_capacity(element, most));
            Ok((arrived.collect::<Fallible<Vec<_>>>()?, buffers.collect::<Fallible<Vec<_>>>()?))
        })?;

        // The place of the next entries from each process, in each column.
        let mut whole = Vec::from_iter(arrived.iter_mut().map(Unfilled::filler));
        let mut places = Vec::new();
        for ends in self.arrivals.windows(2) {
            places.extend(whole.iter_mut().map(|column| column.split_off(ends[1] - ends[0])));
        }
        for _ in 0..self.rounds {
            let tasks = rounds.next().unwrap_or_default();
            let home = &mut places[own * width..][..width];
            let mut work = || Ok(pack(tasks, own, home, &mut buffers, scatter)?);
            // One task is not worth waking a thread, and leaves the buffers in this core's cache.
            let packed =
                if tasks.len() > 1 { team.attempt(work) } else { caught(&mut work).flatten() };
            let count = |process| match packed {
                Err(_) => FAILED,
                Ok(()) if process == own => 0,
                Ok(()) => Task::total(tasks, process),
            };
            let outgoing = Vec::from_iter((0..team.processes()).map(count));
            let incoming = team.all_to_all(&outgoing);
            if incoming.contains(&FAILED) {
                team.settle(packed)?;
            }
            send(team, &buffers, &outgoing, &mut places, &incoming);
        }
        drop((whole, places));
        Ok(arrived.into_iter().map(Unfilled::finish).collect())
    }
}

/// Scatters the entries of one round's `tasks`, each on a thread. Those of the process `own` go straight
/// to their `home`, and the others into the `buffers`, by process.
fn pack(
    tasks: &[Task],
    own: usize,
    home: &mut [Filler<'_>],
    buffers: &mut [WorkArray],
    scatter: &Scatter<'_>,
) -> Fallible {
    let processes = tasks.first().map_or(0, |task| task.counts.len());
    let others = (0..processes).filter(|&process| process != own);
    let leaving: usize = others.map(|process| Task::total(tasks, process)).sum();
    let buffers = buffers.iter_mut().map(|buffer| buffer.refill(buffer.element(), leaving));
    let mut buffers = buffers.collect::<Fallible<Vec<_>>>()?;
    let mut outs = Vec::from_iter(tasks.iter().map(|_| Vec::new()));
    for process in 0..processes {
        for (task, out) in tasks.iter().zip(&mut outs) {
            let count = task.counts[process] as usize;
            if process == own {
                out.extend(home.iter_mut().map(|column| -> Filler<'_> { column.split_off(count) }));
            } else {
                out.extend(
                    buffers.iter_mut().map(|column| -> Filler<'_> { column.split_off(count) }),
                );
            }
        }
    }
    let exec = Exec::new(tasks.len(), 1, Isa::widest());
    exec.for_each_mut(&mut outs, &|task, out| scatter(tasks[task].range.clone(), out))
}

/// Sends so many `outgoing` entries of the `buffers` to each process, and receives so many `incoming`
/// ones at its `places`. The processes have told each other these counts.
#[allow(unsafe_code)]
fn send(
    team: &Team,
    buffers: &[WorkArray],
    outgoing: &[usize],
    places: &mut [Filler<'_>],
    incoming: &[usize],
) {
    let own = team.process();
    let width = buffers.len();
    let starts = offsets(outgoing);
    let mut sends = Vec::new();
    let mut receives = Vec::new();
    // Each starts with its own successor, so that they do not all call on one process at once.
    for process in (own + 1..outgoing.len()).chain(0..own) {
        for (buffer, place) in buffers.iter().zip(&mut places[process * width..]) {
            sends.push((process, buffer.as_ref().slice(starts[process]..starts[process + 1])));
            receives.push((process, place.split_off(incoming[process])));
        }
    }
    // SAFETY: each process sends as many entries as it has told, and all have the same elements.
    unsafe { transfer(team, &sends, &mut receives) };
    team.count(|traffic| traffic.rounds += 1);
}

//! How many entries go where, and in which round.

use std::ops::Range;

use quesadilla_engine::tuning::exec;
use quesadilla_formats::runtime::{Fallible, memory};

use super::router::Router;
use crate::error::Error;
use crate::team::{Team, offsets};
use crate::tuning::KEPT_PART;

/// One process's part in an exchange.
pub(crate) struct Schedule {
    /// Its entries, but for those that are `kept`, cut into tasks for its threads.
    pub(super) tasks: Vec<Task>,
    pub(super) tasks_per_round: usize,
    /// Those of the process that needs the most.
    pub(super) rounds: usize,
    /// Where the entries from each process start among those that arrive, and where the last end.
    pub arrivals: Vec<usize>,
    /// Entries that stay on this process and are left where they lie.
    pub kept: Range<usize>,
    /// How many of the entries that arrive come before those.
    pub kept_at: usize,
}

/// Consecutive entries, and how many of them go to each process.
pub(super) struct Task {
    pub range: Range<usize>,
    pub counts: Vec<u32>,
}

impl Task {
    /// How many entries of these `tasks` go to `process`.
    pub(super) fn total(tasks: &[Self], process: usize) -> usize {
        tasks.iter().map(|task| task.counts[process] as usize).sum()
    }
}

impl Schedule {
    /// Counts the entries of `router`. If it `may_keep` some,
    /// that is the longest stretch of tasks with nothing to send, unless it is short. It is collective.
    pub(crate) fn new(team: &Team, router: Router<'_>, may_keep: bool) -> Result<Self, Error> {
        let own = team.process();
        let processes = team.processes();
        let entry_bytes: usize =
            router.elements(&router.columns()).iter().map(|element| element.size()).sum();
        let round = (team.round_bytes() / entry_bytes.max(1)).max(1);
        let (mut tasks, tasks_per_round) = team.step(|| Ok(count(router, processes, round)?))?;

        let stays = |task: &Task| may_keep && task.counts[own] as usize == task.range.len();
        let mut longest = longest_stretch(&tasks, stays);
        if longest.len() * KEPT_PART < tasks.len() {
            longest = 0..0;
        }
        let earlier = Task::total(&tasks[..longest.start], own);
        let kept =
            tasks.drain(longest).map(|task| task.range).reduce(|all, next| all.start..next.end);

        let outgoing = Vec::from_iter((0..processes).map(|process| Task::total(&tasks, process)));
        let arrivals = offsets(&team.all_to_all(&outgoing));
        let rounds = team.greatest(&[tasks.len().div_ceil(tasks_per_round)])[0];
        let kept = kept.unwrap_or(0..0);
        let kept_at = arrivals[own] + earlier;
        Ok(Self { tasks, tasks_per_round, rounds, arrivals, kept, kept_at })
    }

    /// How many entries arrive, from this process too.
    pub(crate) fn arriving(&self) -> usize {
        self.arrivals[self.arrivals.len() - 1]
    }

    /// The process that sent the entry which arrives at this `position`, and how many it sent here before.
    pub(crate) fn origin(&self, position: usize) -> [usize; 2] {
        let process = self.arrivals.partition_point(|&start| start <= position) - 1;
        [process, position - self.arrivals[process]]
    }
}

/// The longest stretch of `tasks` that all pass a `test`.
fn longest_stretch(tasks: &[Task], test: impl Fn(&Task) -> bool) -> Range<usize> {
    let mut longest = 0..0;
    let mut start = 0;
    for (number, task) in tasks.iter().enumerate() {
        if !test(task) {
            start = number + 1;
        } else if number + 1 - start > longest.len() {
            longest = start..number + 1;
        }
    }
    longest
}

/// The tasks of rounds of at most so many entries, and how many make a round.
fn count(router: Router<'_>, processes: usize, round: usize) -> Fallible<(Vec<Task>, usize)> {
    let entries = router.share.entries.entries();
    let exec = exec(entries);
    let round = round.min(entries).max(1);
    let exec = exec.at_most(round).with_block(round / exec.threads().min(round));
    let mut tasks = memory::with_capacity(entries.div_ceil(exec.block()))?;
    for range in exec.blocks(0..entries) {
        tasks.push(Task { range, counts: memory::filled(processes, 0)? });
    }
    exec.for_each_mut(&mut tasks, &|_, task| router.count(task.range.clone(), &mut task.counts))?;
    Ok((tasks, exec.threads()))
}

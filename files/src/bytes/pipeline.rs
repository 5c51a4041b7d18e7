//! Parallel work on a stream of chunks, which enter and leave in order.

use std::collections::VecDeque;
use std::sync::Arc;

use super::task::Slot;
use crate::Result;
use crate::tuning::{CHUNKS_PER_THREAD, INLINE_CHUNKS};

/// Runs `fill`, `work` and `drain` on one chunk after another, until `fill` answers `false`.
///
/// `fill` and `drain` run in order on the calling thread, so readers and writers need not be
/// `Send`. `work` runs in the rayon pool, except for the first few chunks. Chunks are reused, and
/// there are only enough for so many `threads`.
/// The error returned is the one that a single thread would have met first.
pub(crate) fn run<C: Default + Send>(
    threads: usize,
    mut fill: impl FnMut(&mut C) -> Result<bool>,
    work: impl Fn(&mut C) -> Result<()> + Sync,
    mut drain: impl FnMut(&mut C) -> Result<()>,
) -> Result<()> {
    let mut chunk = C::default();
    for done in 0.. {
        if !fill(&mut chunk)? {
            return Ok(());
        }
        if done >= INLINE_CHUNKS && rayon::current_num_threads() > 1 {
            break;
        }
        work(&mut chunk)?;
        drain(&mut chunk)?;
    }

    let depth = CHUNKS_PER_THREAD * threads.min(rayon::current_num_threads());
    let work = &work;
    rayon::in_place_scope_fifo(|scope| {
        let mut in_flight = VecDeque::with_capacity(depth);
        // A chunk goes missing only if `work` panics, and then the scope resumes the panic.
        let mut finish = |slot: Arc<Slot<_>>| match slot.wait() {
            Some(Ok(mut chunk)) => drain(&mut chunk).map(|()| Some(chunk)),
            Some(Err(error)) => Err(error),
            None => Ok(None),
        };
        let end = loop {
            let (slot, delivery) = Slot::new();
            scope.spawn_fifo(move |_| delivery.deliver(work(&mut chunk).map(|()| chunk)));
            in_flight.push_back(slot);
            let oldest = if in_flight.len() < depth { None } else { in_flight.pop_front() };
            let Some(free) = oldest.map_or_else(|| Ok(Some(C::default())), &mut finish)? else {
                return Ok(());
            };
            chunk = free;
            match fill(&mut chunk) {
                Ok(true) => {}
                end => break end,
            }
        };
        in_flight.into_iter().try_for_each(|slot| finish(slot).map(drop))?;
        end.map(drop)
    })
}

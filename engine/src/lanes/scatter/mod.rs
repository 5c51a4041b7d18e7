//! Entries change lanes: count, prefix sum, scatter.
//!
//! In a mesh or a band, entries that are read together land close together. Each thread then *owns* a
//! range of the result's lanes, and reads the blocks of the input that have entries for them. So no two
//! threads write the same cache line, and there is one cursor for each lane however many threads there
//! are. Entries that land anywhere are scattered by one thread, and only if the result stays in cache.

#[allow(unsafe_code)]
mod cursors;
mod input;
mod owners;
#[allow(unsafe_code)]
pub(super) mod small;
mod staged;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::ArrayRef;

use self::cursors::Cursors;
use self::input::Input;
use self::owners::Blocks;
use self::staged::Staged;
use super::room::Output;
use super::rule::{Movement, Rule};
use super::tuning::LIGHT_WORK;
use crate::error::Error;
use crate::tuning::{BINS_PER_ENTRY, NEAR, Tuning};

/// The matrix that a `rule` makes, with each lane in the order of the source. It declines a source that
/// is broken, or whose writes would miss the cache.
#[inline]
pub(super) fn apply<W: Index>(
    rule: &Rule<'_, W>,
    output: Output<'_, '_>,
    tuning: &Tuning,
) -> Result<Option<AnyTensor<'static>>, Error> {
    if rule.only_exchanges() {
        let input = Input::Transposed { pos: rule.pos, crd: rule.crd, checked: rule.is_checked };
        return scattered(input, rule.values, output, tuning);
    }
    let entries = rule.crd.len();
    let suits = match rule.movement {
        Movement::Fold { .. } => suits_one_thread(entries, &output, tuning),
        Movement::Mirror { .. } => suits_one_thread(entries.saturating_mul(2), &output, tuning),
        // The stream needs only one pass for these too, and makes it on all the threads.
        Movement::Stay | Movement::Exchange => tuning.is_serial(entries / LIGHT_WORK),
    };
    if !rule.is_checked || !suits {
        return Ok(None);
    }
    let Some(staged) = Staged::new(rule, tuning.isa)? else { return Ok(None) };
    scattered(Input::<W>::Staged(&staged), rule.values, output, tuning)
}

/// Groups raw entries by their lane. Within one they keep their order. It declines a lane that is out
/// of bounds, and entries whose writes would miss the cache.
pub(super) fn group<W: Index>(
    lanes: &[W],
    coords: &[W],
    values: ArrayRef<'_>,
    output: Output<'_, '_>,
    tuning: &Tuning,
) -> Result<Option<AnyTensor<'static>>, Error> {
    scattered(Input::Columns { lanes, coords }, values, output, tuning)
}

#[inline]
fn scattered<W: Index>(
    input: Input<'_, W>,
    values: ArrayRef<'_>,
    output: Output<'_, '_>,
    tuning: &Tuning,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let lanes = output.outline.axes.len(0);
    let entries = input.entries();
    if lanes / BINS_PER_ENTRY > entries {
        return Ok(None);
    }
    let is_near = output.bytes(entries) <= tuning.cached_bytes / NEAR;
    let mut is_banded = is_near;
    if !is_near {
        let exec = tuning.exec(entries / LIGHT_WORK);
        let blocks = Blocks::new(input, lanes, exec);
        is_banded = blocks.are_banded(output.bytes(entries), tuning);
        // Blocks also let a check share the cache with the count.
        if is_banded && (exec.threads() > 1 || input.needs_check()) {
            return blocks.scatter(values, output, tuning);
        }
        // The stream transposes on all the threads, and fetches ahead in each of its streams of writes.
        let is_transposition = matches!(input, Input::Transposed { .. });
        if !is_banded && (is_transposition || !suits_one_thread(entries, &output, tuning)) {
            return Ok(None);
        }
    }
    let all = 0..input.units();
    if input.needs_check() && input.span(all.clone(), lanes, tuning.exec(0)).is_none() {
        return Ok(None);
    }
    let mut cursors = Cursors::new(0..lanes)?;
    cursors.fetches_ahead = !is_banded;
    cursors.count(input.lanes(all.clone()));
    if !input.is_whole(cursors.entries()) {
        return Ok(None);
    }
    let built = output.build(
        cursors.entries(),
        #[inline(always)]
        |room| {
            cursors.scatter(input, values, std::iter::once(all), room);
            Ok(())
        },
    );
    built.map(Some)
}

/// Whether one thread would scatter so many `entries` as soon as the stream would on all of them. It must
/// keep them in cache, with a lane and a coordinate for each.
fn suits_one_thread(entries: usize, output: &Output<'_, '_>, tuning: &Tuning) -> bool {
    let threads = tuning.exec(entries / LIGHT_WORK).threads();
    let staged = entries.saturating_mul(2 * size_of::<u32>());
    output.bytes(entries).saturating_add(staged) <= tuning.cached_bytes / threads
}

//! The bucketed sort: it cuts the entries into pieces that fit the cache, and sorts each one there.
//! An entry is so written to memory twice whatever the rank, unless its bucket turns out oversized.
//!
//! Some leading levels may be in order already, as level 0 is in a transposition by `[0, 2, 1]`.
//! These are the *resting* levels. A run of entries that agree on them is a *segment*, and no entry
//! leaves its segment. If no level rests, the whole input is one segment. The levels below are
//! packed into a [key](super::key), by which each segment is sorted.
//!
//! [`segments`] finds where segments end. The output is split there, into a [`Window`] for each
//! long segment and one for each batch of short ones, and the threads share out those windows.
//!
//! A batch of [`short`] segments fits the cache. It is read, sorted and packed in one go.
//!
//! A [`long`] segment takes a sample sort:
//!
//! 1. **Sample.** A few keys give the [`splitters`], which cut the range of all keys into *buckets*
//!    of about equally many entries.
//! 2. **Count.** Each thread counts the entries of its share that fall in each bucket. The sums
//!    tell which positions of the output a bucket will have.
//! 3. **Scatter.** Each thread reads its share again, and appends each entry to its bucket, as a
//!    *record* of its key and value. The [`records`] lie in the memory that the bucket's own
//!    positions have in the output, which is why the sort needs little scratch. Steps 2 and 3 are
//!    [`distribute`].
//! 4. **Finish.** One thread takes a [`bucket`], sorts its records into working arrays by the
//!    [local](super::local) sort, and packs the entries over the records that it has just read.
//!
//! Within a bucket, the records of one thread lie before those of the next, each in the order of
//! the input. The local sort is stable too, and so is the whole.

mod bucket;
mod distribute;
mod long;
#[allow(unsafe_code)]
mod records;
mod segments;
mod short;
mod splitters;
mod workspace;

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::Fallible;
use quesadilla_formats::stream::Columns;

use self::workspace::Context;
use super::job::Job;
use super::key::Codec;
use crate::tuning::BALANCE;

/// Fills `window` with all the entries of `job`.
pub(super) fn sort(job: &Job<'_>, codec: &Codec<'_>, window: &mut Window<'_>) -> Fallible {
    let context = Context::new(job, codec);
    let exec = job.exec;
    let tuning = job.tuning;
    // The threads that fall free join in a segment with more entries than this.
    let fair_share = (job.target.entries / exec.threads() / BALANCE).max(2 * tuning.bucket);

    // Some layouts need the *top* of each part: its last coordinate at level 0, or a bound on it.
    let cuts = segments::cuts(job, codec.resting_sources(), window.needs_tops())?;
    let mut parts = window.split(&cuts)?;
    exec.share_out(&mut parts, &|tasks| {
        context.with_workspace(&mut |workspace| {
            while let Some((_, part)) = tasks.next() {
                let len = part.range().len();
                if exec.threads() > 1 && len > fair_share {
                    long::sort(&context, part, exec.at_most(tuning.buckets(len)))?;
                } else if len > tuning.local {
                    long::sort(&context, part, exec.at_most(1))?;
                } else {
                    let ahead = &mut workspace.finisher.ahead;
                    ahead.clear();
                    if let Some(next) = tasks.peek()
                        && next.range().len() <= tuning.local
                    {
                        workspace.reader.expect(next.range(), Columns::ALL, ahead);
                    }
                    short::sort(&context, part, workspace)?;
                }
            }
            Ok(())
        })
    })?;
    parts.into_iter().try_for_each(|part| window.join(part))
}

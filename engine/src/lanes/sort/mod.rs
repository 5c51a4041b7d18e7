//! Sorting each lane of a matrix where it lies, and merging its duplicates.

mod batch;
mod rank;
mod share;

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{AnyTensor, Pattern};
use quesadilla_formats::runtime::{Array, Fallible};

use self::share::Share;
use super::tuning::SORTING_WORK;
use crate::assemble::Merge;
use crate::tuning::{Path, Tuning};

/// Sorts the lanes of a `matrix`, and its `sources` with them. Its entries and coordinates fit 31 bits.
/// It has duplicates only if there is a `merge` for them, and is lost if that refuses one, or if it
/// then has a coordinate outside its extent.
pub(super) fn sort_lanes<W: Index>(
    matrix: AnyTensor<'static>,
    sources: Option<&mut Array<'static>>,
    merge: Option<&Merge<'_>>,
    tuning: &Tuning,
) -> Fallible<Option<AnyTensor<'static>>> {
    tuning.reach(Path::SortedLanes);
    let AnyTensor { pattern, mut values } = matrix;
    let (mut outline, mut arrays) = pattern.into_parts();
    let [pos, crd] = &mut arrays[..] else { unreachable!("it is compressed") };
    let exec = tuning.exec(outline.entries / SORTING_WORK);
    let extent = outline.axes.extent(1);
    let mut rest = Share {
        first: 0,
        ends: &mut pos.as_mut().words::<W>()[1..],
        crd: crd.as_mut().words(),
        values: values.as_mut(),
        sources: sources.map(Array::as_mut),
        kept: None,
    };
    let mut runs = Vec::new();
    if exec.threads() == 1 {
        rest.sort(extent.clone(), merge, exec)?;
        let Some(kept) = rest.kept else { return Ok(None) };
        outline.entries = kept;
    } else {
        let limits = (0..exec.threads()).map(|thread| exec.share(outline.entries, thread).end);
        let mut shares = Vec::from_iter(limits.map(|limit| rest.split_off(limit)));
        exec.for_each_mut(&mut shares, &|_, share| share.sort(extent.clone(), merge, exec))?;
        // What is left of each share is to follow the one before.
        let mut gaps = Vec::new();
        outline.entries = 0;
        for Share { first, ends, kept, .. } in shares {
            let Some(kept) = kept else { return Ok(None) };
            if first > outline.entries {
                runs.push((first..first + kept, outline.entries));
                gaps.push((ends, first - outline.entries));
            }
            outline.entries += kept;
        }
        exec.for_each_mut(&mut gaps, &|_, (ends, gap)| {
            ends.iter_mut().for_each(|end| *end = W::of_usize(end.as_usize() - *gap));
            Ok(())
        })?;
    }
    if outline.entries < values.len() {
        for array in [crd, &mut values] {
            for (run, to) in &runs {
                move_down(array, run.clone(), *to, tuning)?;
            }
            array.shrink(outline.entries);
        }
    }
    Ok(Some(AnyTensor { pattern: Pattern::compressed(outline, arrays), values }))
}

/// Moves a `run` of an `array` down, `to` this position.
fn move_down(
    array: &mut Array<'static>,
    run: Range<usize>,
    to: usize,
    tuning: &Tuning,
) -> Fallible {
    let gap = run.start - to;
    let exec = tuning.exec(gap.min(run.len()) / SORTING_WORK);
    if exec.threads() == 1 {
        array.as_mut().copy_within(run, to);
        return Ok(());
    }
    // A piece that is no longer than the gap does not overlap its place, so threads can share it.
    for piece in exec.with_block(gap).blocks(run) {
        let mut rest = array.as_mut();
        let mut before = rest.split_off(piece.start);
        before.split_off(piece.start - gap);
        let sizes = exec.share_sizes(piece.len()).into_iter();
        let mut places = Vec::from_iter(sizes.map(|size| before.split_off(size)));
        let from = rest.as_ref();
        exec.for_each_mut(&mut places, &|thread, place| {
            place.copy_from(0, from.slice(exec.share(piece.len(), thread)));
            Ok(())
        })?;
    }
    Ok(())
}

//! Dropping a tensor's duplicates where it lies, without a second copy.

use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, Unfilled, WorkArray, marks, memory};
use quesadilla_formats::{Defect, by_width, vectorised};

use crate::selection::Selection;

/// Keeps the first entry of each of the `runs` of equal coordinates. So no node above the leaves goes.
pub(super) fn keep_firsts(
    AnyTensor { pattern, mut values }: AnyTensor<'static>,
    runs: &Selection,
) -> Result<AnyTensor<'static>, Defect> {
    let (has_fibres, (mut outline, mut arrays)) =
        (pattern.fibres().is_some(), pattern.into_parts());
    let (rank, kind) = (outline.axes.rank(), outline.kind);
    let columns = if matches!(kind, LayoutKind::Lco(_)) { 1 } else { kind.columns(rank) };
    for array in arrays.iter_mut().rev().take(columns).chain([&mut values]) {
        compact(array, runs)?;
    }
    if has_fibres {
        renumber(&mut arrays[if kind.is_compressed() { 0 } else { rank - 1 }], runs)?;
    }
    outline.entries = runs.kept();
    Ok(AnyTensor { pattern: Pattern::new(outline, arrays)?, values })
}

/// Moves the marked elements to the front of `array`, and drops the rest.
///
/// Each thread works within its own share. Its first few elements belong in an earlier one, and
/// wait aside until that has been read.
fn compact(array: &mut Array<'static>, kept: &Selection) -> Fallible {
    let (element, exec, mut shares) = (array.element(), kept.exec, Vec::new());
    let (mut rest, mut first) = (array.as_mut(), 0);
    for (thread, &count) in kept.counts().iter().enumerate() {
        let share = kept.share(thread);
        shares.push((
            rest.split_off(share.len()),
            first,
            Unfilled::new(element, count.min(share.start - first))?,
        ));
        first += count;
    }
    exec.for_each_mut(&mut shares, &|thread, (own, first, aside)| {
        let (start, mut next, mut moved) = (kept.share(thread).start, *first, WorkArray::default());
        let mut aside = aside.filler();
        kept.for_each_block(thread, &mut |block, offsets| {
            if next < block.start || offsets.len() < block.len() {
                let (mut moved, early) =
                    (moved.refill(element, offsets.len())?, aside.vacant().min(offsets.len()));
                let from = own.as_ref().slice(block.start - start..block.end - start);
                if offsets.len() == block.len() {
                    moved.copy(from)
                } else {
                    moved.gather(from, ArrayRef::of(offsets))
                }
                aside.copy(moved.written().slice(0..early));
                own.copy_from(
                    (next + early).saturating_sub(start),
                    moved.written().slice(early..offsets.len()),
                );
            }
            next += offsets.len();
            Ok(())
        })
    })?;
    let asides =
        Vec::from_iter(shares.into_iter().map(|(_, first, aside)| (first, aside.finish())));
    let (mut rest, mut passed, mut places) = (array.as_mut(), 0, Vec::new());
    for (first, aside) in &asides {
        rest.split_off(first - passed);
        places.push(rest.split_off(aside.len()));
        passed = first + aside.len();
    }
    exec.for_each_mut(&mut places, &|thread, place| {
        place.copy_from(0, asides[thread].1.as_ref());
        Ok(())
    })?;
    array.shrink(kept.kept());
    Ok(())
}

/// Makes each element of `pos` count only the marked entries before it.
fn renumber(pos: &mut Array<'static>, kept: &Selection) -> Fallible {
    let (exec, element, words) = (kept.exec, pos.element(), &kept.marks[..]);
    let (mut before, mut count) = (memory::with_capacity(words.len() + 1)?, 0);
    before.extend(words.iter().chain(&[0]).map(|word| {
        count += word.count_ones() as usize;
        count - word.count_ones() as usize
    }));
    let (sizes, mut rest) = (exec.share_sizes(pos.len()), pos.as_mut());
    let mut shares = Vec::from_iter(sizes.into_iter().map(|size| rest.split_off(size)));
    let rank = |at: usize| {
        before[at / 64]
            + (words.get(at / 64).unwrap_or(&0) & marks::first(at % 64)).count_ones() as usize
    };
    exec.for_each_mut(&mut shares, &|_, share| {
        let share = share.slice(0..share.as_ref().len());
        by_width!(element, W => vectorised!(exec.isa, share.words::<W>().iter_mut().for_each(|start| *start = rank(*start as usize) as W)));
        Ok(())
    })
}

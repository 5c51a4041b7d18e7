//! Every way to walk must meet the entries of the oracle.

use std::ops::Range;

use quesadilla_engine::plan::order::picked;
use rayon::prelude::*;

use crate::testing::check;
use crate::{Csf, Fibre, Slice};

/// Coordinates by level, and a value.
type Entry = (Vec<usize>, i64);

/// Asserts that `fibres` are just those that lie among the `positions` of the `entries`.
fn assert_fibres<'a>(
    fibres: impl ExactSizeIterator<Item = Fibre<'a, i64>>,
    entries: &[Entry],
    positions: Range<usize>,
) {
    let same_fibre = |a: &Entry, b: &Entry| a.0[..a.0.len() - 1] == b.0[..b.0.len() - 1];
    let expected: Vec<_> = entries[positions].chunk_by(same_fibre).collect();
    assert_eq!(fibres.len(), expected.len());
    for (fibre, expected) in fibres.zip(expected) {
        assert_eq!(entries[fibre.positions()], *expected);
        assert_eq!(fibre.coord(), *expected[0].0.iter().nth_back(1).unwrap_or(&0));
        assert!(fibre.iter().eq(expected.iter().map(|(at, value)| (at[at.len() - 1], value))));
        assert!(fibre.iter().eq(fibre.crd().iter().map(|&c| c as usize).zip(fibre.values())));
    }
}

/// Asserts that the `slices` of `level` cut `positions` wherever the coordinate changes.
fn assert_slices(
    slices: Vec<Slice<'_, i64>>,
    level: usize,
    entries: &[Entry],
    positions: Range<usize>,
) {
    let expected: Vec<_> = entries[positions].chunk_by(|a, b| a.0[level] == b.0[level]).collect();
    assert_eq!(slices.len(), expected.len());
    for (slice, expected) in slices.into_iter().zip(expected) {
        assert_eq!((slice.level(), slice.coord()), (level, expected[0].0[level]));
        assert_eq!(entries[slice.positions()], *expected);
        assert!(slice.values().iter().eq(expected.iter().map(|(_, value)| value)));
        let below = if level + 1 < expected[0].0.len() { slice.positions() } else { 0..0 };
        assert_fibres(slice.fibres(), entries, below.clone());
        assert_slices(slice.slices().collect(), level + 1, entries, below);
    }
}

#[test]
fn slices_and_fibres_cover_the_entries_at_any_rank() {
    check(200, |draw| {
        let sample = draw.sample(u32::MAX as usize);
        let (order, csf): (_, Csf<i64>) = (draw.order(sample.shape.len()), sample.tensor());
        let csf = csf.reordered(&order);
        let by_level = sample.oracle().entries.into_iter().map(|(at, v)| (picked(&at, &order), v));
        let mut entries: Vec<_> = by_level.collect();
        entries.sort();
        let all = if csf.rank() == 0 { 0..0 } else { 0..entries.len() };
        assert_slices(csf.slices().collect(), 0, &entries, all.clone());
        assert_slices(csf.par_slices().collect(), 0, &entries, all.clone());
        assert_fibres(csf.fibres(), &entries, all.clone());
        assert_fibres(csf.par_fibres().collect::<Vec<_>>().into_iter(), &entries, all);
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_small_tensor_stays_on_the_calling_thread() {
    let csf =
        Csf::<i64>::from_entries(&[500; 2], vec![(0..500).collect(); 2], vec![1; 500]).unwrap();
    assert!(csf.par_slices().all(|_| rayon::current_thread_index().is_none()));
    assert!(csf.par_fibres().all(|_| rayon::current_thread_index().is_none()));
}

//! The lane-wise kernel, on the bands and meshes that reach all of it, and on arrays that nobody has checked.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla_engine::check::outline;
use quesadilla_engine::tuning::{Path, Tuning};
use quesadilla_engine::{Memory, Request, Source, Steps, Stream, Target};
use quesadilla_formats::defect;
use quesadilla_formats::layouts::{LayoutKind, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Element, Fallible};
use quesadilla_formats::stream::{Buffer, Columns, Unpack, VALUES};

use super::routes::assert_reaches;
use crate::testing::{Draw, Sample, check};
use crate::{Csc, Csr, Duplicates, Error, Strategy, Triangle};

/// The entries of a chain of elements, in element order. A few reach far.
fn elements(draw: &mut Draw) -> Sample {
    let nodes = draw.within(8..if cfg!(miri) { 12 } else { 300 });
    let size = draw.one_of(&[1, 2, 3, if cfg!(miri) { 2 } else { 7 }]);
    let mut entries = Vec::new();
    for first in 0..nodes - size {
        let mut element = Vec::from_iter(draw.order(size).into_iter().map(|node| first + node));
        if draw.below(60) == 0 {
            element[0] = draw.below(nodes);
        }
        for &row in &element {
            entries
                .extend(element.iter().map(|&column| (vec![row, column], draw.below(99) as i64)));
        }
    }
    Sample { shape: vec![nodes; 2], entries }
}

/// Lets a matrix that fits the test's cache count as large.
fn with_small_cache(draw: &mut Draw) {
    let cached_bytes = draw.one_of(&[1 << 13, 1 << 16, 1 << 22]);
    Tuning { cached_bytes, strip: 10, ..Tuning::get() }.lower();
}

#[test]
fn elements_are_assembled_left_to_right() {
    assert_reaches(&[Path::DirectAssembly, Path::OwnedLanes], 60, |draw| {
        with_small_cache(draw);
        let sample = elements(draw);
        // Neither the order nor the grouping of its arguments can change without a trace.
        let merge = |so_far: i64, next: i64| so_far.wrapping_mul(31).wrapping_sub(next);
        let mut expected = sample.oracle();
        expected.entries.clear();
        for (at, value) in &sample.entries {
            let merged = expected.entries.get(at).map_or(*value, |&so_far| merge(so_far, *value));
            expected.entries.insert(at.clone(), merged);
        }
        let Sample { shape, .. } = &sample;
        let policy = || Duplicates::with(merge);
        let by_row =
            Csr::<i64>::from_entries_with(shape, sample.columns(), sample.values(), policy());
        expected.assert_is(&by_row.unwrap());
        let by_column =
            Csc::<i64, u64>::from_entries_with(shape, sample.columns(), sample.values(), policy());
        expected.assert_is(&by_column.unwrap());
    });
}

#[test]
fn an_element_out_of_bounds_is_named() {
    check(60, |draw| {
        with_small_cache(draw);
        let sample = elements(draw);
        let mut columns = sample.columns::<i32>();
        let axis = draw.below(2);
        let position = draw.below(sample.entries.len());
        let len = sample.shape[axis];
        columns[axis][position] = draw.one_of(&[len as i32, -1, i32::MAX, i32::MIN]);
        let expected = defect::out_of_bounds(axis, position, columns[axis][position].into(), len);
        let built = Csr::<i64, i32>::from_entries(&sample.shape, columns, sample.values());
        assert_eq!(built, Err(expected.into()));
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_long_lane_is_sorted_too() {
    assert_reaches(&[Path::SortedLanes], 8, |draw| {
        Tuning { cached_bytes: 1 << 24, ..Tuning::get() }.lower();
        let entry = |_| (vec![draw.one_of(&[0, 5, 5, 5, 9]), draw.below(400)], 1);
        let sample = Sample { shape: vec![12, 400], entries: (0..900).map(entry).collect() };
        sample.oracle().assert_is(
            &Csr::<i64>::from_entries(&[12, 400], sample.columns(), sample.values()).unwrap(),
        );
    });
}

#[test]
fn a_mesh_takes_each_step_as_the_stream_does() {
    let paths = [Path::CountedLanes, Path::OwnedLanes, Path::SortedLanes];
    assert_reaches(&paths, 150, |draw| {
        let whole: Csc<i64> = elements(draw).tensor();
        let stored = draw.one_of(&[Triangle::Upper, Triangle::Lower]);
        let half: Csc<i64> = whole.convert().triangle(stored).run().unwrap();
        with_small_cache(draw);
        let mut indices = draw.order(whole.nrows());
        indices.truncate(indices.len() - draw.one_of(&[0, 0, 3]));
        if draw.below(3) == 0 {
            indices.sort_unstable();
        }
        let wanted = draw.one_of(&[Triangle::Upper, Triangle::StrictlyLower]);
        let convert = match draw.below(8) {
            0 | 1 => whole.convert(),
            2 => whole.convert().triangle(wanted),
            3 => whole.convert().selected(draw.below(2), &indices),
            4 => whole.convert().selected(0, &indices).selected(1, &indices),
            5 => half.convert().mirrored(stored, |value| -value),
            6 => half.convert().symmetric(stored).selected(0, &indices).selected(1, &indices),
            _ => half
                .convert()
                .symmetric(stored)
                .selected(0, &indices)
                .selected(1, &indices)
                .triangle(wanted),
        };
        let convert = convert.transposed(draw.order(2));
        let found = (convert.run::<Csr<i64>>(), convert.run_mapped::<Csc<i64>>());
        // A strategy that is named keeps the kernel out.
        let streamed = convert.strategy(Strategy::Quesadilla);
        assert_eq!(found, (streamed.run(), streamed.run_mapped()));
    });
}

/// What the engine makes of the unchecked arrays of a square `Csr`, with duplicates refused.
fn convert_unchecked(
    pos: &[u32],
    crd: &[u32],
    steps: &Steps<'_>,
    target: Target<'_>,
) -> Result<[Vec<u32>; 3], Error> {
    let values = Vec::from_iter(0..crd.len() as u32);
    let outline = outline(Csr::<u32>::TYPES, &[pos.len() - 1; 2], None, crd.len())?;
    let pattern = Pattern::new(outline, vec![ArrayRef::of(pos).into(), ArrayRef::of(crd).into()])?;
    let source = Source::unchecked(&pattern, ArrayRef::of(&values), &|_, duplicates| {
        duplicates.first().copied().map_or(Ok(()), Err)
    });
    let result = Request { steps, ..Request::new(source, target) }.run(Memory::Fresh)?;
    let [pos, crd] = result.pattern.arrays() else { unreachable!() };
    Ok([pos, crd, &result.values].map(|array| array.words().to_vec()))
}

#[test]
fn unchecked_arrays_are_checked_as_they_are_read() {
    check(200, |draw| {
        let (_, mut pos, mut crd, _) = Csr::<i64>::into_parts(elements(draw).tensor());
        with_small_cache(draw);
        for _ in 0..draw.below(2) {
            let array = if draw.below(3) == 0 { &mut pos } else { &mut crd };
            let at = draw.one_of(&[0, array.len() - 1, array.len() / 2, array.len() / 3]);
            let near = [array[at].wrapping_sub(1), array[at] + 1, array[at] + 2];
            array[at] = draw.one_of(&[near[0], near[1], near[2], 0, 1 << 20, u32::MAX]);
        }
        let all_rows = draw.order(pos.len() - 1);
        let mut steps = Steps::default();
        let mut kind = LayoutKind::Csc;
        // A selection does not read what lies outside all the lanes.
        if draw.below(2) == 0 && (pos[0], pos[pos.len() - 1]) == (0, crd.len() as u32) {
            steps.select(0, &all_rows);
            kind = LayoutKind::Csr;
        }
        let streamed = Target { strategy: Strategy::Quesadilla, ..Target::new(kind) };
        assert_eq!(
            convert_unchecked(&pos, &crd, &steps, Target::new(kind)),
            convert_unchecked(&pos, &crd, &steps, streamed)
        );
    });
}

/// A diagonal, one of whose columns changes after it has been read so many times.
struct Changing {
    len: usize,
    reads_left: AtomicUsize,
}

impl Unpack for Changing {
    fn rank(&self) -> usize {
        2
    }

    fn entries(&self) -> usize {
        self.len
    }

    fn element(&self, column: usize) -> Element {
        if column == VALUES { Element::NONE } else { Element::integer::<u32>() }
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        (column == VALUES).then(|| ArrayRef::units(self.len))
    }

    fn unpack(&self, range: Range<usize>, _: Columns, buffer: &mut Buffer) -> Fallible {
        let spend = |left: usize| left.checked_sub(1);
        let has_changed = range.contains(&5)
            && self.reads_left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend).is_err();
        let column = |row: usize| if has_changed && row == 5 { 6 } else { row as u32 };
        buffer.filler(0, self.element(0))?.count(range.clone());
        buffer.filler(1, self.element(1))?.extend(range.map(column));
        Ok(())
    }
}

#[test]
fn a_source_that_changes_after_the_count_gives_no_result_or_each_value_once() {
    let refusals = AtomicUsize::new(0);
    check(30, |draw| {
        Tuning { cached_bytes: 1 << 24, ..Tuning::get() }.lower();
        let values = Vec::from_iter(0..40u32);
        let outline = outline(Csr::<u32>::TYPES, &[40; 2], None, 40).unwrap();
        let source = Changing { len: 40, reads_left: AtomicUsize::new(draw.below(3)) };
        let stream =
            Stream { values: Some(ArrayRef::of(&values)), ..Stream::ascending(&source, &outline) };
        let collect = || stream.collect(Target::new(LayoutKind::Csc), Memory::Fresh);
        let Ok(result) = catch_unwind(AssertUnwindSafe(collect)) else {
            refusals.fetch_add(1, Ordering::Relaxed);
            return;
        };
        let mut found = result.unwrap().values.into_words::<u32>();
        found.sort_unstable();
        assert_eq!(found, values);
    });
    assert!(refusals.into_inner() > 0 || crate::testing::is_replay());
}

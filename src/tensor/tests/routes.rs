//! The paths that few inputs take are taken, and give the right result.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use quesadilla_engine::tuning::{Path, Tuning};

use crate::layout::{ByRow, CompressedLayout, CooLayout, CsfLayout};
use crate::testing::{Draw, Sample, check, is_replay};
use crate::{Coo, Layout, Strategy};

/// Runs `property`, and tells of a path whether any case took it.
fn taken(cases: u64, property: impl Fn(&mut Draw) + Sync) -> impl Fn(Path) -> bool {
    // It must outlive the thresholds, which a pool's thread keeps.
    static KEPT: Mutex<Vec<&AtomicU32>> = Mutex::new(Vec::new());
    let reached: &AtomicU32 = Box::leak(Box::default());
    KEPT.lock().unwrap().push(reached);
    check(cases, |draw| {
        Tuning { reached: Some(reached), ..Tuning::get() }.lower();
        property(draw);
    });
    move |path| reached.load(Ordering::Relaxed) >> path as u32 & 1 == 1
}

pub(super) fn assert_reaches(paths: &[Path], cases: u64, property: impl Fn(&mut Draw) + Sync) {
    let taken = taken(cases, property);
    paths.iter().for_each(|&path| assert!(is_replay() || taken(path), "{path:?}"));
}

fn assert_transposes<L: Layout>(sample: &Sample, axes: &[usize]) {
    sample.oracle().transposed(axes).assert_is(&sample.tensor::<L>().transposed(axes));
}

#[test]
fn records_leave_out_shared_bits_and_overflow_and_buckets_are_remembered() {
    assert_reaches(&[Path::SharedBits, Path::Overflow, Path::Memo], 80, |draw| {
        let len = draw.one_of(&[40, 1 << 17, 1 << 22, 1 << 31]);
        assert_transposes::<CooLayout<u32>>(&draw.sample_of(&[len; 3]), &[2, 1, 0]);
        let matrix = draw.sample_of(&[1000, 1 << 31]);
        matrix.oracle().assert_is(&matrix.tensor::<CompressedLayout<u32, ByRow>>());
    });
}

#[test]
fn keys_that_agree_in_their_first_word_make_an_oversized_bucket() {
    assert_reaches(&[Path::OversizedBucket, Path::WideKeys], 40, |draw| {
        let mut sample = draw.sample_of(&[usize::MAX, usize::MAX, 900]);
        // Two outliers keep the first level 64 bits wide.
        for (number, (at, _)) in sample.entries.iter_mut().enumerate() {
            at[0] = [0, usize::MAX - 1].get(number).copied().unwrap_or(1 << 40);
        }
        sample.oracle().assert_is(&sample.tensor::<CooLayout<u64>>());
    });
}

#[test]
fn two_passes_keep_the_low_bits_wherever_there_is_room() {
    assert_reaches(&[Path::LowBitsAbove, Path::LowBitsApart], 120, |draw| {
        let rows = draw.one_of(&[500, u32::MAX as usize]);
        assert_transposes::<CooLayout<u32>>(&draw.sample_of(&[rows, 700]), &[1, 0]);
    });
}

#[test]
fn long_fibres_of_any_rank_are_swept_in_tiles() {
    assert_reaches(&[Path::Tiles, Path::TilesOfTrees], 60, |draw| {
        Tuning { cached_bytes: 0, streams: 1, strip: 25, ..Tuning::get() }.lower();
        let shape = draw.one_of::<&[usize]>(&[&[8, 60], &[3, 4, 50], &[2, 2, 3, 45]]);
        let axes = Vec::from_iter([shape.len() - 1].into_iter().chain(0..shape.len() - 1));
        let sample = draw.sample_of(shape);
        assert_transposes::<CsfLayout<u64>>(&sample, &axes);
        if shape.len() == 2 {
            assert_transposes::<CompressedLayout<u32, ByRow>>(&sample, &axes);
        }
    });
}

#[test]
fn values_of_an_odd_size_move_by_their_positions() {
    assert_reaches(&[Path::OddValues], 10, |draw| {
        let coo: Coo<i64> = draw.matrix().tensor();
        let odd = |value| [value; 3];
        assert_eq!(coo.map(odd).transposed([1, 0]), coo.transposed([1, 0]).map(odd));
    });
}

#[test]
fn keys_are_as_wide_as_the_coordinates_and_not_as_the_shape() {
    let taken = taken(20, |draw| {
        let mut sample = Sample { shape: vec![1 << 62; 3], ..draw.sample_of(&[5000; 3]) };
        sample.entries.iter_mut().for_each(|(at, _)| at[1] += 1 << 61);
        assert_transposes::<CooLayout<u64>>(&sample, &draw.order(3));
    });
    assert!(!taken(Path::WideKeys));
}

#[test]
fn the_worked_example_of_the_paper_takes_one_bucketed_pass() {
    let entries = [1218, 1224, 1274, 1421, 1437, 1456, 1472, 3216, 3283, 3286];
    let columns = [1000, 100, 10, 1].map(|unit| entries.map(|entry| entry / unit % 10).to_vec());
    let coo = Coo::<u32>::from_entries(&[10; 4], columns.to_vec(), entries.to_vec()).unwrap();
    let conversion = coo.convert().reordered([0, 1, 3, 2]).strategy(Strategy::Quesadilla);
    assert_eq!(
        conversion.explain::<Coo<u32>>().unwrap().plan().to_string(),
        "[0, 1, 2, 3] -> [0, 1, 3, 2]: 1 pass\n  1. sort by axis 3 within buckets of axes [0, 1]"
    );
    let sorted = conversion.run::<Coo<u32>>().unwrap();
    assert_eq!(sorted.values(), [1224, 1274, 1218, 1421, 1472, 1456, 1437, 3283, 3216, 3286]);
}

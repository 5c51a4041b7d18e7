//! The sorter against a stable sort, with budgets so small that every path is taken.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use quesadilla_engine::plan::order::picked;

use super::{Budget, Phase, Sorter};
use crate::io::ErrorKind;
use crate::testing::{check, is_replay};
use crate::{Duplicates, Index};

/// Its result tells the order of its operands.
fn merge(so_far: i64, next: i64) -> i64 {
    so_far.wrapping_mul(31).wrapping_add(next)
}

fn sorts_as_in_memory<I: Index>(cases: u64) {
    let phases = Arc::new(Mutex::new(HashSet::new()));
    check(cases, |draw| {
        let rank = draw.below(5);
        let shape = draw.shape(rank, I::LIMIT);
        let order = draw.order(rank);
        let count = draw.one_of(&[0, 1, 30, 700, 3000]);
        let count = if shape.contains(&0) { 0 } else { count };
        let spread = draw.one_of(&[1, 3, 40, usize::MAX]);
        let mut entries: Vec<Vec<usize>> = (0..count)
            .map(|_| shape.iter().map(|&len| len - 1 - draw.below(len.min(spread))).collect())
            .collect();
        // They may come sorted by any levels, and be distinct.
        let by = draw.order(rank);
        let depth = draw.below(rank + 2).min(rank);
        entries.sort_by_key(|coords| picked(coords, &by[..depth]));
        if draw.below(2) == 0 {
            entries.dedup();
        }

        let seen = Arc::clone(&phases);
        let budget = Budget::tiny(draw.one_of(&[0, 3000, 40_000, 1 << 20]))
            .progress(move |phase, _, _| _ = seen.lock().unwrap().insert(phase));
        let mut sorter = Sorter::<i64, I>::new(&shape, &order, &budget).unwrap();
        let mut expected = BTreeMap::new();
        let mut next = 0;
        for block in entries.chunks(draw.within(1..2000)) {
            let column = |axis: usize| Vec::from_iter(block.iter().map(|c| I::of_usize(c[axis])));
            let columns = Vec::from_iter((0..rank).map(column));
            let values = Vec::from_iter(next..next + block.len() as i64);
            sorter.push(&Vec::from_iter(columns.iter().map(|c| &c[..])), &values).unwrap();
            for (coords, value) in block.iter().zip(values) {
                let entry = expected.entry(picked(coords, &order));
                entry.and_modify(|sum| *sum = merge(*sum, value)).or_insert(value);
            }
            next += block.len() as i64;
        }
        let mut found = Vec::new();
        for block in sorter.finish(Duplicates::with(merge)).unwrap() {
            let block = block.unwrap();
            assert!(block.nnz() > 0 && block.shape() == shape && block.order() == order);
            found.extend((0..block.nnz()).map(|at| {
                let key = order.iter().map(|&axis| block.coords(axis)[at].as_usize());
                (Vec::from_iter(key), block.values()[at])
            }));
        }
        assert_eq!(found, Vec::from_iter(expected));
    });
    let phases = phases.lock().unwrap();
    assert!(is_replay() || phases.contains(&Phase::Spilling) && phases.contains(&Phase::Merging));
}

#[test]
fn any_entries_sort_as_in_memory() {
    sorts_as_in_memory::<i32>(100);
    sorts_as_in_memory::<u64>(100);
}

#[test]
fn work_in_the_background_gives_the_same_sums() {
    let rows = 1000;
    let count = 300_000_u32;
    let coords = [7919, 104_729].map(|step| {
        Vec::from_iter((0..count).map(|k| (k.wrapping_mul(k).wrapping_mul(step) >> 9) % rows))
    });
    let values = Vec::from_iter((0..count).map(|k| 1. / (k as f32 + 0.3)));
    let mut sorter = Sorter::<f32>::new(&[1000, 1000], [0, 1], &Budget::tiny(6 << 20)).unwrap();
    // Each call enters the pool anew, while the work of the last is still going on.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for block in (0..values.len()).step_by(1000).map(|start| start..start + 1000) {
        let columns = coords.each_ref().map(|column| &column[block.clone()]);
        pool.install(|| sorter.push(&columns, &values[block])).unwrap();
    }
    let mut sorted = pool.install(|| sorter.finish(Duplicates::sum())).unwrap();
    let blocks = std::iter::from_fn(|| pool.install(|| sorted.next()));
    let found = Vec::from_iter(blocks.flat_map(|block| block.unwrap().values().to_vec()));
    let whole = crate::Coo::<f32>::from_entries(&[1000, 1000], coords.into(), values).unwrap();
    assert!(whole.nnz() < count as usize && found == whole.values());
}

#[test]
fn a_bad_block_is_refused_whole_and_duplicates_by_their_coordinates() {
    let mut sorter = Sorter::<(), i32>::new(&[3, 2], [1, 0], &Budget::tiny(0)).unwrap();
    let error = sorter.push(&[&[0, 1], &[1, -4]], &[(); 2]).unwrap_err().to_string();
    assert!(error.contains("-4") && error.contains("axis 1"), "{error}");
    assert!(sorter.push(&[&[0]], &[()]).is_err() && sorter.push(&[&[0], &[]], &[()]).is_err());
    sorter.push(&[&[2, 0, 2], &[1, 0, 1]], &[(); 3]).unwrap();
    let mut blocks = sorter.finish(Duplicates::error()).unwrap();
    let error = blocks.find_map(Result::err).unwrap();
    assert!(error.kind() == ErrorKind::Duplicate && error.to_string().contains("[2, 1]"));
    assert!(blocks.next().is_none());
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_room_is_found_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let budget = Budget::tiny(1 << 20).temp_dir(folder.path());
    let mut sorter = Sorter::<f64>::new(&[9, 9], [0, 1], &budget).unwrap();
    let error = sorter.expect(1 << 56).unwrap_err().to_string();
    let words = format!("{} needs room for about {} bytes", folder.path().display(), 1_u64 << 60);
    assert!(error.contains(&words), "{error}");
}

#[test]
fn sizes_are_read_as_people_write_them() {
    for (text, bytes) in [
        ("512M", 512 << 20),
        (" 2 GiB", 2 << 30),
        ("0.5gb", 1 << 29),
        ("77", 77),
        ("1e3k", 1_024_000),
    ] {
        assert_eq!(text.parse::<Budget>().unwrap().bytes(), bytes);
    }
    for text in ["", "M", "-1G", "5X", "1,5G", "nan", "2MM"] {
        assert!(text.parse::<Budget>().is_err(), "{text}");
    }
}

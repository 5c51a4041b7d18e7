//! Loose arrays: what the strict constructor refuses, the other repairs.

use crate::testing::{Loose, check};
use crate::{Csc, Csr, Duplicates, Error};

#[test]
fn loose_lanes_are_repaired_left_to_right() {
    check(300, |draw| {
        let sample = draw.matrix();
        let shape = [sample.shape[0], sample.shape[1]];
        let Loose { pos, counts, crd, values } = sample.loose_lanes(0, draw);
        let csr = Csr::from_loose_parts_with(
            shape,
            pos,
            counts.as_deref(),
            crd,
            values,
            Duplicates::sum(),
        );
        sample.oracle().assert_is(&csr.unwrap());

        let Loose { pos, counts, crd, values } = sample.loose_lanes(1, draw);
        let csc = Csc::from_loose_parts_with(
            shape,
            pos,
            counts.as_deref(),
            crd,
            values,
            Duplicates::last(),
        );
        let mut last = sample.oracle();
        last.entries.extend(sample.entries);
        last.assert_is(&csc.unwrap());
    });
}

#[test]
fn the_strict_constructor_finds_any_one_flaw() {
    check(300, |draw| {
        let sound: Csr<i64> = draw.matrix().tensor();
        let (shape, pos, mut crd, values) = sound.into_parts();
        if crd.is_empty() {
            return;
        }
        let at = draw.below(crd.len());
        crd[at] = draw.below(shape[1]) as u32;
        let lanes = pos.windows(2).map(|lane| &crd[lane[0] as usize..lane[1] as usize]);
        let ascending = lanes.clone().all(|lane| lane.is_sorted_by(|a, b| a < b));
        assert_eq!(Csr::from_parts(shape, pos, crd, values).is_ok(), ascending);
    });
}

#[test]
fn each_flaw_is_refused_by_name_or_repaired() {
    let expected = Csr::<i64>::from_parts([2, 3], vec![0, 2, 2], vec![0, 2], vec![1, 5]).unwrap();
    let cases = [
        (vec![0, 2, 2], vec![2, 0], vec![5, 1], "Unsorted"),
        (vec![0, 3, 3], vec![0, 2, 2], vec![1, 2, 3], "Repeated"),
        (vec![1, 3, 3], vec![9, 0, 2], vec![9, 1, 5], "PosStart"),
        (vec![7, 9, 9], vec![0, 2], vec![1, 5], "PosStart"),
        (vec![0, 2, 2], vec![0, 2, 9], vec![1, 5, 9], "PosEnd"),
    ];
    for (pos, crd, values, name) in cases {
        let refusal =
            Csr::from_parts([2, 3], pos.clone(), crd.clone(), values.clone()).unwrap_err();
        assert!(format!("{refusal:?}").contains(name), "{refusal:?}");
        assert_eq!(Csr::from_loose_parts([2, 3], pos, crd, values).unwrap(), expected);
    }
}

#[test]
fn sound_arrays_are_not_copied() {
    let pos = vec![0, 2];
    let crd = vec![0, 2];
    let values = vec![1, 5];
    let before = (pos.as_ptr(), crd.as_ptr(), values.as_ptr());
    let a = Csr::<i64>::from_loose_parts([1, 3], pos, crd, values).unwrap();
    assert_eq!((a.pos().as_ptr(), a.crd().as_ptr(), a.values().as_ptr()), before);
}

#[test]
fn errors_name_positions_in_the_arrays_as_given() {
    let build = |pos: [i32; 3], counts: &[i32], crd: [i32; 5]| {
        let values = vec![1i64; 5];
        let policy = Duplicates::error();
        Csr::from_loose_parts_with([2, 3], pos.into(), Some(counts), crd.into(), values, policy)
    };
    let repeated = build([1, 3, 5], &[1, 2], [-1, 0, -1, 2, 2]);
    let Err(Error::Duplicate { coords, first, second, .. }) = repeated else {
        panic!("{repeated:?}")
    };
    assert_eq!((coords, first, second), (vec![1, 2], 3, 4));
    for (pos, counts, expected) in [
        ([1, 3, 5], &[1, 2][..], "OutOfBounds { axis: 1, position: 4, value: -2"),
        ([1, 3, 5], &[3, 0], "LaneCount { axis: 1, position: 0, value: 3, room: 2"),
        ([1, 3, 5], &[1, -1], "LaneCount { axis: 1, position: 1, value: -1"),
        ([1, 3, 5], &[1], "ArrayLength { array: \"counts\""),
        ([-1, 3, 5], &[0, 0], "PosStart"),
        ([3, 1, 5], &[0, 0], "PosDecreases"),
        ([1, 3, 9], &[0, 0], "PosEnd"),
    ] {
        let error = build(pos, counts, [-1, 0, -1, 2, -2]).unwrap_err();
        assert!(format!("{error:?}").contains(expected), "{error:?}");
    }
}

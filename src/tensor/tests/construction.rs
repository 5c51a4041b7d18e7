//! Building a tensor from entries or from raw arrays.

use std::collections::BTreeMap;

use super::{Revalidate, for_each_format};
use crate::testing::{Oracle, check};
use crate::{Coo, Csf, Duplicates, Entries, Error, Index};

#[test]
fn duplicates_meet_their_policy_in_input_order() {
    check(200, |draw| {
        let mut sample = draw.sample(u32::LIMIT);
        if draw.below(3) == 0 {
            sample.entries.sort_by(|a, b| a.0.cmp(&b.0));
        }
        let mut runs = BTreeMap::<_, Vec<usize>>::new();
        (0..)
            .zip(&sample.entries)
            .for_each(|(e, (at, _))| runs.entry(at.clone()).or_default().push(e));
        let values = sample.values();
        let horner = |a: i64, b| a.wrapping_mul(31).wrapping_add(b);
        let oracle = |merge: fn(i64, i64) -> i64| {
            let merged = |run: &[usize]| run.iter().map(|&e| values[e]).reduce(merge).unwrap();
            let entries = runs.iter().map(|(at, run)| (at.clone(), merged(run))).collect();
            Oracle { shape: sample.shape.clone(), entries }
        };
        for_each_format!(sample.shape, u32, |Format| {
            let build = |policy| {
                Format::from_entries_with(&sample.shape, sample.columns(), values.clone(), policy)
            };
            oracle(|a, _| a).assert_is(&build(Duplicates::first()).unwrap().revalidated());
            oracle(|_, b| b).assert_is(&build(Duplicates::last()).unwrap());
            oracle(horner).assert_is(&build(Duplicates::with(horner)).unwrap());
            match build(Duplicates::error()) {
                Ok(tensor) => assert_eq!(tensor.nnz(), values.len()),
                Err(Error::Duplicate { coords, first, second, .. }) => {
                    assert_eq!(runs[&coords][..2], [first, second])
                }
                Err(other) => panic!("{other}"),
            }
        });
    });
}

#[test]
fn pushed_entries_build_the_same_tensor() {
    check(50, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let mut entries = Entries::new(&sample.shape).unwrap();
        for (at, value) in &sample.entries {
            entries.push(at, *value).unwrap();
            assert!(at.is_empty() || entries.push(&sample.shape, 1).is_err());
        }
        sample.oracle().assert_is(&entries.build::<Csf<i64>>().unwrap());
    });
}

#[test]
fn damaged_parts_are_refused_or_make_a_sound_tensor() {
    check(400, |draw| {
        let csf: Csf<i64, i32> = draw.sample(i32::LIMIT).tensor();
        let (shape, order, mut pos, mut crd, values) = csf.into_parts();
        let mut arrays: Vec<_> = pos.iter_mut().chain(&mut crd).filter(|a| !a.is_empty()).collect();
        if arrays.is_empty() {
            return;
        }
        let array = arrays.swap_remove(draw.below(arrays.len()));
        let at = draw.below(array.len());
        match draw.below(4) {
            0 => drop(array.remove(at)),
            1 => array[at] = draw.one_of(&[-1, 0, i32::MIN, i32::MAX]),
            _ => array[at] = array[at].wrapping_add(draw.one_of(&[-1, 1])),
        }
        match Csf::from_parts(&shape, order, pos, crd, values) {
            Ok(csf) => drop(Coo::from(csf).revalidated()),
            Err(error) => assert!(matches!(error, Error::Layout(_)), "{error}"),
        }
    });
}

//! Steps in any order, against the oracle taking them one by one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{Revalidate, for_each_format, stored};
use crate::layout::CooLayout;
use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Convert, Coo, Csc, Csf, Csr, Error, Layout, Triangle, Unsorted};

const TRIANGLES: [Triangle; 4] =
    [Triangle::Upper, Triangle::Lower, Triangle::StrictlyUpper, Triangle::StrictlyLower];

#[derive(Debug)]
enum Step {
    Filtered,
    /// The lower triangle, and then its negated mirror image.
    Skew,
    Selected(usize, Vec<usize>),
    SelectedBy(usize, Vec<i32>),
    Sliced(usize, Range<usize>),
    Masked(usize, Vec<bool>),
    Triangle(Triangle),
    Transposed(Vec<usize>),
}

fn keep(at: &[usize], value: i64) -> bool {
    (at.first().unwrap_or(&0) % 3) as i64 != value.abs() % 4
}

fn is_in(triangle: Triangle, at: &[usize]) -> bool {
    match triangle {
        Triangle::Upper => at[0] <= at[1],
        Triangle::Lower => at[0] >= at[1],
        Triangle::StrictlyUpper => at[0] < at[1],
        _ => at[0] > at[1],
    }
}

impl Step {
    fn draw(shape: &[usize], may_mirror: bool, draw: &mut Draw) -> Self {
        let axis = draw.below(shape.len());
        let len = shape[axis];
        let count = if len == 0 { 0 } else { draw.within(len.min(9) / 2..len.min(30) + 3) };
        let indices = Vec::from_iter((0..count).map(|_| draw.below(len.min(1 << 30))));
        match (draw.below(9), shape) {
            (0, _) => Self::Filtered,
            (1 | 2, [rows, columns]) if rows == columns && may_mirror => Self::Skew,
            (3 | 4, [_, _]) => Self::Triangle(draw.one_of(&TRIANGLES)),
            (5, _) if len < 500 => {
                Self::Masked(axis, (0..len).map(|_| draw.below(5) > 0).collect())
            }
            (5 | 6, _) => {
                Self::Sliced(axis, draw.below(len / 4 + 1)..len - draw.below(len / 4 + 1))
            }
            (7, _) => Self::SelectedBy(axis, indices.iter().map(|&index| index as i32).collect()),
            (8, _) => Self::Selected(axis, indices),
            _ => Self::Transposed(draw.order(shape.len())),
        }
    }

    fn on_oracle(&self, mut oracle: Oracle<i64>) -> Oracle<i64> {
        let (axis, indices) = match self {
            Self::Selected(axis, indices) => (*axis, indices.clone()),
            Self::SelectedBy(axis, indices) => {
                (*axis, indices.iter().map(|&i| i as usize).collect())
            }
            Self::Masked(axis, mask) => (*axis, (0..mask.len()).filter(|&at| mask[at]).collect()),
            Self::Transposed(axes) => return oracle.transposed(axes),
            Self::Filtered => {
                oracle.entries.retain(|at, value| keep(at, *value));
                return oracle;
            }
            Self::Triangle(triangle) => {
                oracle.entries.retain(|at, _| is_in(*triangle, at));
                return oracle;
            }
            Self::Skew => {
                oracle.entries.retain(|at, _| at[0] >= at[1]);
                for (at, value) in oracle.transposed(&[1, 0]).entries {
                    oracle.entries.entry(at).or_insert(-value);
                }
                return oracle;
            }
            Self::Sliced(axis, range) => {
                oracle.shape[*axis] = range.len();
                for (mut at, value) in std::mem::take(&mut oracle.entries) {
                    if range.contains(&at[*axis]) {
                        at[*axis] -= range.start;
                        oracle.entries.insert(at, value);
                    }
                }
                return oracle;
            }
        };
        oracle.shape[axis] = indices.len();
        for (at, value) in std::mem::take(&mut oracle.entries) {
            for place in (0..indices.len()).filter(|&place| indices[place] == at[axis]) {
                let mut moved = at.clone();
                moved[axis] = place;
                oracle.entries.insert(moved, value);
            }
        }
        oracle
    }

    fn on<'a, L: Layout>(&'a self, conversion: Convert<'a, L, i64>) -> Convert<'a, L, i64> {
        match self {
            Self::Filtered => conversion.filtered(keep),
            Self::Skew => conversion
                .triangle(Triangle::Lower)
                .then()
                .mirrored(Triangle::Lower, |value| -value),
            Self::Selected(axis, indices) => conversion.selected(*axis, indices),
            Self::SelectedBy(axis, indices) => conversion.selected_by(*axis, indices),
            Self::Sliced(axis, range) => conversion.sliced(*axis, range.clone()),
            Self::Masked(axis, mask) => conversion.masked(*axis, mask),
            Self::Triangle(triangle) => conversion.triangle(*triangle),
            Self::Transposed(axes) => conversion.transposed(axes),
        }
    }
}

/// Some steps for a `sample`, and their result.
fn steps(sample: &Sample, draw: &mut Draw) -> (Vec<Step>, Oracle<i64>) {
    let mut oracle = sample.oracle();
    let mut steps = Vec::new();
    for _ in 0..draw.within(1..6) {
        let may_mirror = !steps.iter().any(|step| matches!(step, Step::Skew));
        let step = Step::draw(&oracle.shape, may_mirror, draw);
        oracle = step.on_oracle(oracle);
        steps.push(step);
    }
    (steps, oracle)
}

fn chained<'a>(
    steps: &'a [Step],
    start: Convert<'a, CooLayout<u64>, i64>,
) -> Convert<'a, CooLayout<u64>, i64> {
    steps[1..].iter().fold(steps[0].on(start), |conversion, step| step.on(conversion.then()))
}

fn sample(draw: &mut Draw) -> Sample {
    let shape = match draw.below(4) {
        0 => vec![draw.within(1..30); 2],
        1 => draw.shape(2, 60),
        2 => vec![1 << 40, 5, 1 << 50],
        _ => draw.shape(3, 20),
    };
    draw.sample_of(&shape)
}

#[test]
fn each_step_acts_on_the_result_of_those_before() {
    check(120, |draw| {
        let sample = sample(draw);
        let (steps, expected) = steps(&sample, draw);
        for_each_format!(sample.shape, u64, |F| {
            let source: F = stored(&sample, draw);
            let conversion = chained(&steps, source.view().convert());
            assert_eq!(conversion.entries(), Ok(expected.entries.len()));
            let (mut result, map) = conversion.run_mapped::<Csf<i64, u64>>().unwrap();
            expected.assert_is(&result);
            result.values_mut().fill(0);
            map.apply_mirrored(source.values(), result.values_mut(), |value| -value).unwrap();
            expected.assert_is(&result.revalidated());
            if expected.shape.len() == 2 {
                expected.assert_is(&conversion.run::<Csc<i64, u64>>().unwrap().revalidated());
                let (mut blocks, map) = conversion.run_blocked_mapped([1, 1]).unwrap();
                blocks.values_mut().fill(0);
                map.apply_mirrored(source.values(), blocks.values_mut(), |value| -value).unwrap();
                expected.assert_is(&blocks.to_csr().unwrap());
            }
        });
    });
}

#[test]
fn unsorted_arrays_are_summed_and_then_take_the_steps() {
    check(120, |draw| {
        let sample = sample(draw);
        let (steps, expected) = steps(&sample, draw);
        let mut entries = sample.entries.clone();
        let by_lanes = sample.shape.len() == 2 && draw.below(3) > 0;
        if by_lanes {
            entries.sort_by_key(|(at, _)| at[1]);
        }
        let sample = Sample { entries, ..sample };
        let columns = sample.columns::<u64>();
        let values = sample.values();
        let pos: Vec<u64>;
        let source = if by_lanes {
            let before = |lane| columns[1].partition_point(|&other| other < lane as u64) as u64;
            pos = (0..=sample.shape[1]).map(before).collect();
            Unsorted::csc([sample.shape[0], sample.shape[1]], &pos, &columns[0], &values).unwrap()
        } else {
            Unsorted::coo(&sample.shape, &columns, &values).unwrap()
        };
        sample.oracle().assert_is(&source.convert().run::<Csf<i64, u64>>().unwrap());
        let conversion = chained(&steps, source.convert());
        expected.assert_is(&conversion.run::<Coo<i64, u64>>().unwrap().revalidated());

        let repeats = sample.oracle().entries.len() < values.len();
        let strict = source.build_with::<Coo<i64, u64>>(crate::Duplicates::error());
        assert_eq!(strict.is_err(), repeats);
        match conversion.run_mapped::<Coo<i64, u64>>() {
            Err(error) => assert!(repeats && matches!(error, Error::Duplicate { .. })),
            Ok((mut result, map)) => {
                assert!(!repeats);
                result.values_mut().fill(0);
                map.apply_mirrored(&values, result.values_mut(), |value| -value).unwrap();
                expected.assert_is(&result);
            }
        }
    });
}

#[test]
fn a_later_stage_keeps_the_storage_order_that_it_is_given() {
    let a = Coo::<i64>::empty([2, 3, 4]).unwrap().reordered([2, 0, 1]);
    let order =
        |conversion: Convert<'_, _, i64>| conversion.run::<Csf<i64>>().unwrap().order().to_vec();
    assert_eq!(order(a.convert().then().sliced(0, 1..)), [2, 0, 1]);
    assert_eq!(order(a.convert().reordered([1, 0, 2]).then().sliced(0, 1..)), [1, 0, 2]);
    assert_eq!(order(a.convert().transposed([1, 0, 2]).then().filtered(keep)), [0, 1, 2]);
}

#[test]
fn a_bad_step_is_named_in_the_axes_that_it_sees() {
    let a = Csr::<i64>::from_triplets([2, 5], [(0, 1, 1), (1, 0, 2)]).unwrap();
    let message = |conversion: Convert<'_, _, i64>| {
        conversion.run_mapped::<Csr<i64>>().unwrap_err().to_string()
    };
    let transposed = || a.convert().transposed([1, 0]).then();
    assert!(message(transposed().selected(1, &[0, 2])).contains("axis 1 of length 2"));
    assert!(message(transposed().sliced(0, 3..=5)).contains("3..6 is no range of axis 0"));
    assert!(message(transposed().masked(0, &[true; 2])).contains("mask must have 5"));
    assert!(message(transposed().selected_by(0, &[1, -1])).contains("-1"));
    assert!(message(a.convert().sliced(2, ..).then().filtered(keep)).contains("no axis 2"));
    assert!(
        message(a.convert().sliced(1, ..2).then().symmetric(Triangle::Upper)).contains("outside")
    );
    let twice = Step::Skew.on(Step::Skew.on(a.convert().sliced(1, ..2).then()).then());
    assert!(twice.run::<Csr<i64>>().is_ok());
    assert!(message(twice).contains("two"));

    let replaced = a.convert().sliced(1, 9..).selected(1, &[9]).masked(1, &[true; 5]);
    assert_eq!(replaced.run(), Ok(a.clone()));
    let beyond = Unsorted::csr([1, 2], &[0u32, 2], &[2, 0], &[1, 2]).unwrap();
    assert!(beyond.convert().filtered(keep).run::<Csc<i64>>().is_err());
    assert!(beyond.convert().run::<Csc<i64>>().is_err());
}

#[test]
fn compacting_drops_just_the_empty_slices() {
    check(60, |draw| {
        let sample = draw.sample(usize::MAX);
        let oracle = sample.oracle();
        let used =
            |axis| Vec::from_iter(BTreeSet::from_iter(oracle.entries.keys().map(|at| at[axis])));
        let used = Vec::from_iter((0..sample.shape.len()).map(used));
        let renumbered = |at: &Vec<usize>| {
            Vec::from_iter(at.iter().zip(&used).map(|(old, used)| used.binary_search(old).unwrap()))
        };
        let entries = oracle.entries.iter().map(|(at, &value)| (renumbered(at), value)).collect();
        let expected = Oracle { shape: used.iter().map(Vec::len).collect(), entries };
        for_each_format!(sample.shape, u64, |F| {
            let source: F = stored(&sample, draw);
            let (compacted, old) = source.compacted().unwrap();
            assert_eq!(old, used);
            assert_eq!(compacted.order(), source.order());
            expected.assert_is(&compacted.revalidated());
        });
    });
}

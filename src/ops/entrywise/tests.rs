//! Entrywise arithmetic on any two formats, against the oracle.

use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Coo, Csc, Csf, Csr, Error, Layout, Lco, Tensor};

/// Two samples of one shape that have some coordinates in common, and some entries that cancel.
fn pair(draw: &mut Draw, shape: &[usize]) -> [Sample; 2] {
    let left = draw.sample_of(shape);
    let mut right = draw.sample_of(shape);
    let one_in = draw.one_of(&[1, 2, 30]);
    // With few entries of its own, or none, long stretches of the patterns are the same.
    right.entries.truncate(draw.one_of(&[0, 3, usize::MAX, usize::MAX]));
    for (at, value) in &left.entries {
        if draw.below(one_in) == 0 {
            right.entries.push((at.clone(), draw.one_of(&[*value, -value, 3])));
        }
    }
    if draw.below(2) == 0 { [left, right] } else { [right, left] }
}

fn assert_merges<L: Layout, M: Layout<Index = L::Index>>(
    [left, right]: &[Sample; 2],
    a: &Tensor<L, i64>,
    b: &Tensor<M, i64>,
) {
    let left = left.oracle();
    let right = right.oracle();
    let expect = |found: Tensor<L, i64>, op: fn(Option<i64>, Option<i64>) -> Option<i64>| {
        let entry = |at: &Vec<usize>| {
            Some((at.clone(), op(left.entries.get(at).copied(), right.entries.get(at).copied())?))
        };
        let entries = left.entries.keys().chain(right.entries.keys()).filter_map(entry).collect();
        Oracle { shape: left.shape.clone(), entries }.assert_is(&found);
        assert_eq!(found.order(), a.order());
    };
    expect(a + b, |x, y| Some(x.unwrap_or(0) + y.unwrap_or(0)));
    expect(a - b, |x, y| Some(x.unwrap_or(0) - y.unwrap_or(0)));
    expect(a * b, |x, y| Some(x? * y?));
}

#[test]
fn tensors_merge_in_any_storage_orders() {
    check(200, |draw| {
        let rank = draw.one_of(&[0, 1, 2, 3, 3, 4, 6]);
        let shape = draw.shape(rank, usize::MAX);
        let samples = pair(draw, &shape);
        let orders = [draw.order(rank), draw.order(rank)];
        let a: Coo<i64, u64> = samples[0].tensor().reordered(&orders[0]);
        let b: Csf<i64, u64> = samples[1].tensor().reordered(&orders[draw.below(2)]);
        assert_merges(&samples, &a, &b);
        if let Ok(b) = Lco::<i64, u64, u128>::try_from(&b) {
            assert_merges(&samples, &Csf::from(a), &b);
        }
    });
}

#[test]
fn matrices_merge_in_either_orientation() {
    check(100, |draw| {
        let shape = draw.shape(2, 500);
        let samples = pair(draw, &shape);
        let (a, b): (Csr<i64>, Csc<i64>) = (samples[0].tensor(), samples[1].tensor());
        assert_merges(&samples, &a, &b);
        assert_merges(&samples, &Csc::try_from(&a).unwrap(), &b);
        assert_merges(&samples, &Lco::<i64>::try_from(&a).unwrap(), &b);
    });
}

#[test]
fn scaling_reaches_every_value() {
    check(40, |draw| {
        let sample = draw.sample(1000);
        let a: Coo<i64> = sample.tensor();
        let expect = |found: Coo<i64>, f: fn(i64) -> i64| {
            let mut oracle = sample.oracle();
            oracle.entries.values_mut().for_each(|value| *value = f(*value));
            oracle.assert_is(&found);
        };
        for tripled in [&a * 3, a.clone() * 3, 3 * &a, 3 * a.clone()] {
            expect(tripled, |value| value * 3);
        }
        [&a / 7, a.clone() / 7].into_iter().for_each(|found| expect(found, |value| value / 7));
        [-&a, -a.clone()].into_iter().for_each(|found| expect(found, |value| -value));
        expect(&a * i64::default(), |_| 0);
    });
}

#[test]
fn operators_take_values_and_assign() {
    let vector = |at: [u32; 2], values: [f64; 2]| {
        Coo::<f64>::from_entries(&[3], vec![at.to_vec()], values.to_vec()).unwrap()
    };
    let a = vector([0, 1], [1., 2.]);
    let b = vector([1, 2], [4., 8.]);
    let mut c = (a.clone() + b.clone()) - &a * 2.0;
    assert_eq!(c.values(), [-1., 2., 8.]);
    c += &a;
    c -= b.clone();
    assert_eq!(c.values(), [0., 0., 0.]);
    c += 0.5 * &b;
    c *= &a;
    c /= 8.0;
    assert_eq!((c.coords(0), c.values()), (&[0, 1][..], &[0., 0.5][..]));
}

#[test]
fn unequal_shapes_name_the_axis() {
    let empty = |shape: &[usize]| {
        Coo::<f64>::from_entries(shape, vec![vec![]; shape.len()], vec![]).unwrap()
    };
    let message = |result: Result<_, Error>| result.unwrap_err().to_string();
    assert_eq!(
        message(empty(&[2, 3]).try_add(&empty(&[2, 4]))),
        "the shapes [2, 3] and [2, 4] differ on axis 1"
    );
    assert_eq!(
        message(empty(&[2, 3]).try_mul(&empty(&[2]))),
        "the shapes [2, 3] and [2] differ in rank"
    );
}

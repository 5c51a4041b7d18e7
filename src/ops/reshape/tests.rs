//! Reshaping, unfolding and folding, against plain division.

use quesadilla_engine::plan::order::picked;

use crate::error;
use crate::testing::{Draw, Oracle, check};
use crate::{Coo, Csc, Csf, Csr, Error, Lco};

fn place(at: &[usize], shape: &[usize]) -> u128 {
    at.iter().zip(shape).fold(0, |place, (&coord, &len)| place * len as u128 + coord as u128)
}

fn reshaped(oracle: &Oracle<i64>, shape: &[usize]) -> Oracle<i64> {
    let moved = |at: &[usize]| {
        let mut rest = place(at, &oracle.shape);
        let mut to = shape.to_vec();
        for len in to.iter_mut().rev() {
            (rest, *len) = (rest / *len as u128, (rest % *len as u128) as usize);
        }
        to
    };
    let entries = oracle.entries.iter().map(|(at, &value)| (moved(at), value));
    Oracle { shape: shape.to_vec(), entries: entries.collect() }
}

/// A shape whose lengths are products of the `factors`, each used once.
fn dealt(factors: &[usize], draw: &mut Draw) -> Vec<usize> {
    let mut shape = vec![1usize; draw.within(usize::from(!factors.is_empty())..5)];
    for &factor in factors {
        let axis = draw.below(shape.len());
        match shape[axis].checked_mul(factor) {
            Some(len) => shape[axis] = len,
            None => shape.push(factor),
        }
    }
    shape
}

#[test]
fn reshaping_keeps_the_row_major_places() {
    check(400, |draw| {
        let choices = draw.one_of(&[&[1, 2, 2, 3, 5, 7][..], &[0, 2, 3], &[2, 65_537, 1 << 20]]);
        let factors: Vec<_> = (0..draw.below(7)).map(|_| draw.one_of(choices)).collect();
        let from = dealt(&factors, draw);
        let to = dealt(&factors, draw);
        let sample = draw.sample_of(&from);
        let (expected, coo): (_, Coo<i64, u64>) =
            (reshaped(&sample.oracle(), &to), sample.tensor());
        let coo = coo.reordered(draw.order(from.len()));
        let result = coo.reshape(&to).unwrap();
        assert!(result.order().is_sorted());
        expected.assert_is(&result);
        expected.assert_is(&Csf::from(&coo).reshape(&to).unwrap());
        expected.assert_is(&Lco::<_, _, u128>::try_from(&coo).unwrap().reshape(&to).unwrap());
        if from.len() == 2 && to.len() == 2 && from.iter().chain(&to).all(|&len| len < 3000) {
            expected.assert_is(&Csr::try_from(&coo).unwrap().reshape(&to).unwrap());
            expected.assert_is(&Csc::try_from(&coo).unwrap().reshape(&to).unwrap());
        }
    });
}

#[test]
fn every_split_unfolds_and_folds_back() {
    check(400, |draw| {
        let rank = draw.below(6);
        let axes = draw.order(rank);
        let cut = draw.below(rank + 1);
        let (rows, columns) = axes.split_at(cut);
        let limit = |axis| if rows.contains(&axis) { [1, 3000, 50, 14, 7, 5][cut] } else { 4000 };
        let shape: Vec<_> = (0..rank).map(|axis| draw.shape(1, limit(axis))[0]).collect();
        let sample = draw.sample_of(&shape);
        let (oracle, coo): (_, Coo<i64, u64>) = (sample.oracle(), sample.tensor());
        let sides = [rows, columns].map(|side| picked(&shape, side).iter().product());

        let stored = coo.reordered(draw.order(rank));
        let matrix = stored.unfold(rows, columns).unwrap();
        reshaped(&oracle.transposed(&axes), &sides).assert_is(&matrix);
        assert_eq!(Csf::from(stored).unfold(rows, columns).unwrap(), matrix);

        assert_eq!(matrix.fold(&shape, rows, columns).unwrap(), coo);
        let by_column = Csf::from(matrix).reordered([1, 0]);
        assert_eq!(by_column.fold(&shape, rows, columns).unwrap(), coo);
    });
}

#[test]
fn axes_that_stay_apart_may_have_any_product() {
    let long = 1 << 60;
    let coords = vec![vec![5], vec![long as u64 - 1], vec![7], vec![4]];
    let t = Coo::<i64, u64>::from_entries(&[long, long, long, 6], coords, vec![9]).unwrap();
    assert_eq!(t.reshape([long, long, long, 2, 3]).unwrap().get(&[5, long - 1, 7, 1, 1]), Some(&9));
    let merged = t.reshape([6, long, long, long]);
    assert!(matches!(merged, Err(Error::ProductTooLarge { index: "u128", .. })), "{merged:?}");
}

#[test]
fn refusals_name_their_cause() {
    let t =
        Coo::<i64, u64>::from_entries(&[2, 1 << 40, 1 << 40], vec![vec![1]; 3], vec![1]).unwrap();
    assert_eq!(
        t.unfold([0], [2, 1]).unwrap_err().to_string(),
        "the product of the lengths of axes [2, 1] does not fit the type u64"
    );
    assert!(t.unfold([0], [1]).is_err() && t.unfold([0, 1], [1]).is_err());

    let a = Csr::<i64, u64>::from_entries(&[2, 6], vec![vec![1]; 2], vec![1]).unwrap();
    for shape in [[2, 5], [2, 7], [0, 12], [24, 1]] {
        let Err(Error::Reshape { from, to, .. }) = a.reshape(shape) else { panic!("{shape:?}") };
        assert_eq!((from, to), (vec![2, 6], shape.to_vec()));
    }
    assert_eq!(a.reshape([12]), Err(error::wrong_rank("Csr", 2, 1)));
    let folded = a.fold([2, 3, 2], [1], [0, 2]);
    let Err(Error::Fold { found, expected, .. }) = folded else { panic!("{folded:?}") };
    assert_eq!((found, expected), (vec![2, 6], [3, 4]));
}

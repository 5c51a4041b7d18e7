//! Counts and reductions of every format, against the oracle.

use std::collections::BTreeMap;

use quesadilla_engine::plan::order;

use crate::error;
use crate::testing::{Draw, Oracle, check};
use crate::{Coo, Csc, Csf, Csr, Error, Layout, Lco, Tensor};

/// Neither associative nor commutative, so it tells every order of folding from every other.
fn chain(so_far: i64, next: i64) -> i64 {
    so_far.wrapping_mul(31).wrapping_sub(next)
}

/// Folds `tensor` over some axes in each way, and compares with a map filled in storage order.
fn assert_folds<L: Layout>(draw: &mut Draw, tensor: &Tensor<L, i64>) {
    let mut axes = draw.order(tensor.rank());
    let mut kept = axes.split_off(draw.below(tensor.rank() + 1));
    kept.sort_unstable();
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (at, &value) in tensor {
        groups.entry(order::picked(&at, &kept)).or_default().push(value);
    }
    let oracle = |fold: fn(&[i64]) -> i64| Oracle {
        shape: order::picked(tensor.shape(), &kept),
        entries: groups.iter().map(|(at, values)| (at.clone(), fold(values))).collect(),
    };
    let reduced = tensor.reduce_over(&axes, chain).unwrap();
    assert!(reduced.order().is_sorted());
    oracle(|values| values.iter().copied().reduce(chain).unwrap()).assert_is(&reduced);
    oracle(|values| values.iter().sum()).assert_is(&tensor.sum_over(&axes).unwrap());
    let narrow = tensor.map(|value| value as i8).sum_over_as::<i64>(&axes).unwrap();
    oracle(|values| values.iter().map(|&value| i64::from(value as i8)).sum()).assert_is(&narrow);
    let counts = tensor.count_over(&axes).unwrap().into_map(|count| count as i64);
    oracle(|values| values.len() as i64).assert_is(&counts);
}

#[test]
fn tensors_fold_left_to_right_in_any_storage_order() {
    check(400, |draw| {
        let limit = draw.one_of(&[5, 40, usize::MAX]);
        let sample = draw.sample(limit);
        let coo: Coo<i64, u64> = sample.tensor();
        let coo = coo.reordered(draw.order(coo.rank()));
        assert_folds(draw, &coo);
        assert_folds(draw, &Csf::from(coo.clone()));
        if let Ok(lco) = Lco::<i64, u64>::try_from(coo) {
            assert_folds(draw, &lco);
        }
    });
}

#[test]
fn matrices_fold_left_to_right() {
    check(150, |draw| {
        let shape = draw.shape(2, 3000);
        let sample = draw.sample_of(&shape);
        let (csr, csc): (Csr<i64, u64>, Csc<i64, u64>) = (sample.tensor(), sample.tensor());
        assert_folds(draw, &csr);
        assert_folds(draw, &csc);
    });
}

#[test]
fn bad_axes_are_named() {
    let t = Coo::<i64, u64>::from_entries(&[2, 3], vec![vec![1], vec![2]], vec![7]).unwrap();
    assert_eq!(t.sum_over([2]), Err(error::no_such_axis(2, 2)));
    assert!(matches!(t.count_over([1, 1]), Err(Error::RepeatedAxis { axis: 1, position: 1, .. })));
}

#[test]
fn long_rows_fold_left_to_right() {
    check(20, |draw| {
        let mut entries = Vec::new();
        for row in 0..draw.within(1..20) {
            let len = draw.one_of(&[0, 1, 150, 200, 250]);
            entries.extend((0..len).map(|column| (row, column, draw.below(100) as i64)));
        }
        let a = Csr::<i64>::from_triplets([20, 250], entries).unwrap();
        assert_folds(draw, &a);
    });
}

//! Changing values in place, and walking a view.

use rayon::prelude::*;

use super::{for_each_format, stored};
use crate::layout::CsfLayout;
use crate::testing::check;
use crate::{Coo, Csc, Csf, Csr, Fibre, FibreMut, View};

#[test]
fn every_walk_changes_each_value_once() {
    check(60, |draw| {
        let a: Csc<i64> = draw.matrix().tensor();
        let changed = |row: usize, column: usize, at: usize| (row + 200 * column + 7 * at) as i64;
        let mut expected = a.clone();
        for (at, (coords, value)) in expected.iter_mut().enumerate() {
            *value += changed(coords[0], coords[1], at);
        }
        let change = |mut lane: FibreMut<'_, i64>| {
            let column = lane.coord();
            assert_eq!(lane.crd(), a.column(column).crd());
            assert_eq!(lane.values(), a.column(column).values());
            for (at, (row, value)) in lane.positions().zip(lane.iter_mut()) {
                *value += changed(row, column, at);
            }
        };
        let mut results = [a.clone(), a.clone(), a.clone()];
        results[0].lanes_mut().for_each(change);
        results[1].lanes_mut().rev().for_each(change);
        results[2].par_lanes_mut().enumerate().for_each(|(number, lane)| {
            assert_eq!(lane.coord(), number);
            change(lane);
        });
        assert_eq!(results, [(); 3].map(|()| expected.clone()));
        assert_eq!(results[0].parts_mut(), (a.pos(), a.crd(), expected.values_mut()));
    });
}

#[test]
fn the_diagonal_has_zeros_for_absent_entries() {
    check(60, |draw| {
        let sample = draw.matrix();
        let oracle = sample.oracle();
        let len = sample.shape[0].min(sample.shape[1]);
        let expected = (0..len).map(|at| *oracle.entries.get(&vec![at, at]).unwrap_or(&0));
        let expected = Vec::from_iter(expected);
        for_each_format!(sample.shape, u32, |F| {
            let a: F = stored(&sample, draw);
            let mut diagonal = vec![9; len + 1];
            assert!(a.diagonal_into(&mut diagonal).is_err());
            assert_eq!(diagonal, vec![9; len + 1]);
            a.diagonal_into(&mut diagonal[..len]).unwrap();
            assert_eq!(diagonal[..len], expected);
        });
    });
}

#[test]
fn a_view_is_walked_as_its_tensor_is() {
    let seen = |fibre: Fibre<'_, i64>| (fibre.coord(), fibre.crd().to_vec(), fibre.positions());
    check(30, |draw| {
        let a: Csr<i64> = draw.matrix().tensor();
        let view = View::csr([a.nrows(), a.ncols()], a.pos(), a.crd(), a.values()).unwrap();
        let lanes = Vec::from_iter(a.lanes().map(seen));
        assert_eq!(Vec::from_iter(view.lanes().map(seen)), lanes);
        assert_eq!(Vec::from_par_iter(view.par_lanes().map(seen)), lanes);
        assert_eq!(Vec::from_iter((0..a.nrows()).map(|row| seen(view.row(row)))), lanes);
        assert_eq!([view.pos(), view.crd()], [a.pos(), a.crd()]);
        assert_eq!(Coo::from(&a).view().coords(1), a.crd());

        let tree: Csf<i64> = stored::<CsfLayout<u32>>(&draw.sample(1 << 20), draw);
        let view = tree.view();
        let fibres = Vec::from_iter(tree.fibres().map(seen));
        assert_eq!(Vec::from_iter(view.fibres().map(seen)), fibres);
        assert_eq!(Vec::from_par_iter(view.par_fibres().map(seen)), fibres);
        let slices = Vec::from_iter(tree.slices().map(|slice| slice.positions()));
        assert_eq!(Vec::from_iter(view.slices().map(|slice| slice.positions())), slices);
        assert_eq!(Vec::from_par_iter(view.par_slices().map(|slice| slice.positions())), slices);
    });
}

#[test]
#[should_panic(expected = "this needs a view of a Csr, but it is of a Csc")]
fn a_view_of_columns_has_no_rows() {
    Csc::<f64>::identity(2).unwrap().view().row(0);
}

//! Scaling a matrix on both sides, and reading its diagonal, against loops over its arrays.

use std::cell::RefCell;

use quesadilla::{Csr, FibreMut};
use rayon::prelude::*;

use crate::common::{Options, report, runner};

pub(crate) fn race(options: &Options, mut matrix: Csr<f64>) {
    matrix.values_mut().iter_mut().enumerate().for_each(|(at, value)| *value = at as f64);
    let signs =
        &Vec::from_iter((0..matrix.nrows()).map(|row| if row % 3 == 0 { -1. } else { 1. }))[..];
    let scale = |mut row: FibreMut<'_, f64>| {
        let left = signs[row.coord()];
        row.iter_mut().for_each(|(column, value)| *value *= left * signs[column]);
    };
    let by_hand = |matrix: &mut Csr<f64>| {
        let (pos, crd, values) = matrix.parts_mut();
        for (ends, left) in pos.windows(2).zip(signs) {
            let row = ends[0] as usize..ends[1] as usize;
            for (value, &column) in values[row.clone()].iter_mut().zip(&crd[row]) {
                *value *= left * signs[column as usize];
            }
        }
    };
    let mut expected = matrix.clone();
    by_hand(&mut expected);
    matrix.par_lanes_mut().for_each(scale);
    assert!(matrix == expected);

    let matrix = RefCell::new(matrix);
    let times = options.in_turns(&mut [
        runner(|| by_hand(&mut matrix.borrow_mut())),
        runner(|| matrix.borrow_mut().lanes_mut().for_each(scale)),
        runner(|| matrix.borrow_mut().par_lanes_mut().for_each(scale)),
    ]);
    report("in place lanes_mut", times[1], &[("loop", times[0])]);
    report("in place par_lanes_mut", times[2], &[("loop", times[0])]);
    diagonal(options, &expected);
}

fn diagonal(options: &Options, matrix: &Csr<f64>) {
    let mut ours = vec![0.; matrix.nrows()];
    let mut theirs = ours.clone();
    let by_hand = || {
        let crd = matrix.crd();
        for (row, ends) in matrix.pos().windows(2).enumerate() {
            let found = (ends[0] as usize..ends[1] as usize).find(|&at| crd[at] as usize == row);
            theirs[row] = found.map_or(0., |at| matrix.values()[at]);
        }
    };
    let times = options
        .in_turns(&mut [runner(|| matrix.diagonal_into(&mut ours).unwrap()), runner(by_hand)]);
    assert!(ours == theirs);
    report("in place diagonal_into", times[0], &[("loop", times[1])]);
}

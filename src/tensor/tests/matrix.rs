//! What is asked of a matrix, and arrays that are borrowed or count from 1.

use rayon::prelude::*;

use super::{for_each_format, stored};
use crate::testing::{Oracle, check};
use crate::{Coo, Csc, Csf, Csr, Lco, View};

#[test]
fn every_format_has_a_diagonal_and_multiplies_a_vector() {
    check(100, |draw| {
        let sample = draw.matrix();
        let oracle = sample.oracle();
        let [rows, columns] = [sample.shape[0], sample.shape[1]];
        let on_diagonal = oracle.entries.iter().filter(|(at, _)| at[0] == at[1]);
        let entries = on_diagonal.map(|(at, &value)| (vec![at[0]], value)).collect();
        let diagonal = Oracle { shape: vec![rows.min(columns)], entries };
        // Thirds round, so the order of the sums shows.
        let x = Vec::from_iter((0..columns).map(|_| draw.below(99) as f64 / 3.));
        let mut y = vec![0.; rows];
        oracle.entries.iter().for_each(|(at, &value)| y[at[0]] += value as f64 * x[at[1]]);
        for_each_format!(sample.shape, u32, |F| {
            let mut a: F = stored(&sample, draw);
            assert_eq!([a.nrows(), a.ncols()], [rows, columns]);
            diagonal.assert_is(&a.diagonal().unwrap());
            oracle.transposed(&[1, 0]).assert_is(&a.transpose());
            oracle.assert_is(&a.to_csr().unwrap());
            oracle.assert_is(&a.to_csc().unwrap());
            let real = a.map(|value| value as f64);
            let mut product = vec![f64::NAN; rows];
            real.mul_vec_into(&x, &mut product).unwrap();
            assert_eq!((&product, &real.mul_vec(&x).unwrap()), (&y, &y));
            a.iter_mut().for_each(|(at, value)| *value -= oracle.entries[&*at]);
            assert!(a.values().iter().all(|&value| value == 0));
        });
    });
}

#[test]
fn lanes_hold_every_entry() {
    check(60, |draw| {
        let sample = draw.matrix();
        let (csr, csc): (Csr<i64>, Csc<i64>) = (sample.tensor(), sample.tensor());
        let triplets = csr
            .lanes()
            .flat_map(|row| row.iter().map(move |(column, &value)| (row.coord(), column, value)));
        assert_eq!(Csc::from_triplets([csr.nrows(), csr.ncols()], triplets).unwrap(), csc);
        let lens = Vec::from_iter((0..csc.ncols()).map(|column| csc.column(column).crd().len()));
        assert_eq!(
            csc.par_lanes().map(|column| column.positions().len()).collect::<Vec<_>>(),
            lens
        );
        assert!(csr.lanes().enumerate().all(|(row, lane)| lane.values() == csr.row(row).values()));
    });
}

#[test]
fn the_arrays_of_every_format_are_viewed() {
    check(100, |draw| {
        let sample = if draw.below(2) == 0 { draw.matrix() } else { draw.sample(500) };
        let assert_sees = |view: View<'_, i64>| {
            sample.oracle().assert_is(&view.convert().run::<Coo<i64>>().unwrap());
            assert!(view.iter().all(|(at, value)| view.get(&at) == Some(value)));
            assert_eq!((view.shape(), view.iter().len()), (&sample.shape[..], view.nnz()));
        };
        let (shape, order, coords, values) = Coo::<i64>::into_parts(stored(&sample, draw));
        assert_sees(View::coo(&shape, order, &coords, &values).unwrap());
        let (_, order, pos, crd, values) = Csf::<i64>::into_parts(stored(&sample, draw));
        assert_sees(View::csf(&shape, order, &pos, &crd, &values).unwrap());
        let (_, order, keys, values) = Lco::<i64>::into_parts(stored(&sample, draw));
        assert_sees(View::lco(&shape, order, &keys, &values).unwrap());
        if shape.len() == 2 {
            let (shape, pos, crd, values) = Csr::<i64>::into_parts(sample.tensor());
            assert_sees(View::csr(shape, &pos, &crd, &values).unwrap());
            let (shape, pos, crd, values) = Csc::<i64>::into_parts(sample.tensor());
            assert_sees(View::csc(shape, &pos, &crd, &values).unwrap());
        }
    });
}

#[test]
fn one_based_arrays_go_in_and_out() {
    let raised = |indices: &[i32]| Vec::from_iter(indices.iter().map(|index| index + 1));
    check(60, |draw| {
        let sample = draw.matrix();
        let columns = sample.columns::<i32>().iter().map(|column| raised(column)).collect();
        let coo = Coo::<i64, i32>::from_one_based_entries(&sample.shape, columns, sample.values())
            .unwrap();
        sample.oracle().assert_is(&coo);
        assert_eq!(
            coo.clone().into_one_based_parts().2,
            [raised(coo.coords(0)), raised(coo.coords(1))]
        );

        let csc = coo.to_csc().unwrap();
        let (shape, pos, crd, values) = csc.clone().into_one_based_parts().unwrap();
        assert_eq!((&pos, &crd), (&raised(csc.pos()), &raised(csc.crd())));
        assert_eq!(Csc::from_one_based_parts(shape, pos, crd, values).unwrap(), csc);
    });
}

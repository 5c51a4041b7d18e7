use faer::sparse::{SparseColMat, SparseRowMat, SymbolicSparseColMat, Triplet};

use crate::error;
use crate::testing::check;
use crate::{Coo, Csc, Csr, View};

#[test]
fn matrices_convert_both_ways() {
    check(100, |draw| {
        let sample = draw.matrix();
        let triplet = |(at, value): &(Vec<usize>, i64)| Triplet::new(at[0], at[1], *value as f64);
        let triplets: Vec<_> = sample.entries.iter().map(triplet).collect();
        let theirs =
            SparseColMat::try_new_from_triplets(sample.shape[0], sample.shape[1], &triplets);
        let theirs = theirs.unwrap();
        let ours: Csc<i64> = sample.tensor();
        let ours = ours.map(|value| value as f64);
        assert_eq!(Csc::try_from(&theirs).unwrap(), ours);
        assert_eq!(Csc::try_from(theirs.to_row_major().unwrap()).unwrap(), ours);

        let lent = ours.as_faer().unwrap();
        assert_eq!(lent.to_dense(), theirs.to_dense());
        let by_row = SparseRowMat::<u32, f64>::try_from(ours.clone()).unwrap();
        assert_eq!(by_row.to_dense(), theirs.to_dense());
        let wide = SparseColMat::<usize, f64>::try_from(ours).unwrap();
        assert_eq!((wide.col_ptr(), wide.row_idx()), (theirs.col_ptr(), theirs.row_idx()));
        assert_eq!(wide.val(), theirs.val());
    });
}

#[test]
fn unsorted_lanes_repeats_and_gaps_are_repaired() {
    check(150, |draw| {
        let sample = draw.matrix();
        let loose = sample.loose_lanes(1, draw);
        let oracle = sample.oracle();
        let rows = sample.shape[0];
        let columns = sample.shape[1];
        let pattern = SymbolicSparseColMat::new_unsorted_checked(
            rows,
            columns,
            loose.pos,
            loose.counts,
            loose.crd,
        );
        let theirs = SparseColMat::new(pattern, loose.values);
        oracle.assert_is(&Csr::<i64>::try_from(&theirs).unwrap());
        oracle.assert_is(&Coo::<i64, u64>::try_from(theirs.as_ref()).unwrap());
        let transpose = Csr::<i64>::try_from(theirs.as_ref().transpose()).unwrap();
        oracle.transposed(&[1, 0]).assert_is(&transpose);
        oracle.assert_is(&Csc::<i64>::try_from(theirs).unwrap());
    });
}

#[test]
fn buffers_move_and_the_signed_limit_is_checked() {
    let column = |len| Csc::<i64>::from_parts([len, 1], vec![0, 1], vec![3], vec![7]).unwrap();
    let ours = column((1 << 31) - 1);
    let before = (ours.pos().as_ptr(), ours.crd().as_ptr(), ours.values().as_ptr());
    let back = Csc::<i64>::try_from(SparseColMat::<u32, i64>::try_from(ours).unwrap()).unwrap();
    assert_eq!((back.pos().as_ptr(), back.crd().as_ptr(), back.values().as_ptr()), before);

    let too_long = Some(error::axis_too_long(0, 1 << 31, "i32"));
    assert_eq!(column(1 << 31).as_faer().err(), too_long);
    assert_eq!(SparseColMat::<u32, i64>::try_from(column(1 << 31)).err(), too_long);
    assert!(SparseColMat::<usize, i64>::try_from(column(1 << 31)).is_ok());
}

#[test]
fn a_matrix_without_gaps_is_viewed() {
    let matrix = |counts| {
        let pattern =
            SymbolicSparseColMat::<u32>::new_checked(3, 2, vec![1, 3, 4], counts, vec![0, 0, 2, 1]);
        SparseColMat::new(pattern, vec![9, 1, 2, 3])
    };
    for tight in [matrix(None), matrix(Some(vec![2, 1]))] {
        let view = View::try_from(&tight).unwrap();
        assert!(std::ptr::eq(view.values(), &tight.val()[1..]));
        assert_eq!(view.convert().run(), Csc::<i64>::try_from(&tight));
        assert_eq!(View::try_from(tight.as_ref().transpose()).unwrap().get(&[0, 2]), Some(&2));
    }
    assert_eq!(View::try_from(&matrix(Some(vec![1, 1]))).err(), Some(error::gap(0)));
}

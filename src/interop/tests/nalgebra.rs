use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::error;
use crate::testing::check;
use crate::{Coo, Csc, Csr, View};

#[test]
fn every_format_converts_both_ways() {
    check(150, |draw| {
        let sample = draw.matrix();
        let oracle = sample.oracle();
        let mut coo = CooMatrix::new(sample.shape[0], sample.shape[1]);
        sample.entries.iter().for_each(|(at, value)| coo.push(at[0], at[1], *value));
        let csr = CsrMatrix::from(&coo);
        let csc = CscMatrix::from(&coo);

        oracle.assert_is(&Csc::<i64>::try_from(&coo).unwrap());
        oracle.assert_is(&Coo::<i64>::try_from(coo).unwrap());
        oracle.assert_is(&Csc::<i64>::try_from(&csr).unwrap());
        oracle
            .assert_is(&View::try_from(&csc).unwrap().convert().run::<Csr<i64, usize>>().unwrap());
        oracle.assert_is(&Csr::<i64>::try_from(csc.clone()).unwrap());

        let ours: Csr<i64> = sample.tensor();
        assert_eq!(CsrMatrix::from(&CooMatrix::try_from(ours.clone()).unwrap()), csr);
        assert_eq!(CscMatrix::from(Csc::try_from(&ours).unwrap()), csc);
        assert_eq!(CsrMatrix::from(ours), csr);
    });
}

#[test]
fn buffers_move_and_narrowing_is_checked() {
    let len = 1 << 32;
    let theirs = CsrMatrix::try_from_csr_data(1, len, vec![0, 1], vec![len - 1], vec![1]).unwrap();
    assert_eq!(Csr::<i64>::try_from(&theirs), Err(error::axis_too_long(1, len, "u32")));
    let before = (theirs.col_indices().as_ptr(), theirs.values().as_ptr());
    let back = CsrMatrix::from(Csr::<i64, usize>::try_from(theirs).unwrap());
    assert_eq!((back.col_indices().as_ptr(), back.values().as_ptr()), before);
}

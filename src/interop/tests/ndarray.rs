use ndarray::{ArrayD, Axis, Slice, arr0, array};

use crate::testing::{Oracle, check};
use crate::{Coo, Csc, Csf, Defect, Error};

#[test]
fn arrays_of_any_rank_and_strides_convert() {
    check(300, |draw| {
        let rank = draw.below(5);
        let shape = draw.shape(rank, [1, 300, 30, 9, 6][rank]);
        let sparsity = draw.within(1..6);
        let element = |_| if draw.below(sparsity) == 0 { draw.within(1..99) as i64 } else { 0 };
        let array = ArrayD::from_shape_fn(shape, element);
        let mut view = array.view().permuted_axes(draw.order(rank));
        for axis in (0..rank).map(Axis) {
            view.slice_axis_inplace(axis, Slice::new(0, None, draw.one_of(&[1, 1, 1, -1, 2, -3])));
        }
        let repeated = [&[draw.within(1..3)], view.shape()].concat();
        let view = if draw.below(4) == 0 { view.broadcast(repeated).unwrap() } else { view.view() };

        let stored = view.indexed_iter().filter(|(_, value)| **value != 0);
        let entries = stored.map(|(at, &value)| ((0..view.ndim()).map(|a| at[a]).collect(), value));
        let oracle = Oracle { shape: view.shape().to_vec(), entries: entries.collect() };
        let coo = Coo::<i64>::from_dense(&view).unwrap();
        assert!(coo.order().is_sorted());
        oracle.assert_is(&coo);
        assert_eq!(Csf::from(coo).reordered(draw.order(view.ndim())).to_dense().unwrap(), view);
        if view.ndim() == 2 {
            let csc = Csc::<i64>::from_dense(&view).unwrap();
            oracle.assert_is(&csc);
            assert_eq!(csc.to_dense().unwrap(), view);
        }
    });
}

#[test]
fn both_zeros_are_dropped_and_nan_stays() {
    let t = Coo::<f64>::from_dense(&array![0., -0., f64::NAN, 2.]).unwrap();
    assert_eq!(t.coords(0), [2, 3]);
    assert!(t.values()[0].is_nan());
    assert_eq!(Coo::<f64>::from_dense(&arr0(-0.)).unwrap().nnz(), 0);
}

#[test]
fn an_array_that_cannot_exist_is_an_error() {
    for shape in [[1 << 30, 1 << 29, 1], [1 << 31; 3], [0, usize::MAX, 2]] {
        let t = Coo::<i64, u64>::from_entries(&shape, vec![vec![]; 3], vec![]).unwrap();
        assert!(matches!(t.to_dense(), Err(Error::Layout(Defect::Allocation { .. }))));
    }
}

//! The rules that every tensor keeps, as a program outside the crate sees them.

use quesadilla::{Coo, Csc, Csf, Csr, Defect, Duplicates, Error, Lco, Strategy};

fn message<A: std::fmt::Debug>(result: Result<A, Error>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn unsorted_input_is_sorted_and_sorted_input_keeps_its_arrays() {
    let coo =
        Coo::<f64>::from_entries(&[3, 3], vec![vec![2, 0, 2], vec![1, 2, 0]], vec![1., 2., 3.])
            .unwrap();
    assert_eq!(
        (coo.coords(0), coo.coords(1), coo.values()),
        (&[0, 2, 2][..], &[2, 0, 1][..], &[2., 3., 1.][..])
    );

    let (shape, _, coords, values) = coo.into_parts();
    let addresses = (coords[1].as_ptr(), values.as_ptr());
    let csr = Csr::<f64>::from_entries(&shape, coords, values).unwrap();
    assert_eq!((csr.crd().as_ptr(), csr.values().as_ptr()), addresses);
}

#[test]
fn duplicates_are_summed_left_to_right() {
    let sum =
        |values: [f64; 3]| Coo::<f64>::from_entries(&[9], vec![vec![4; 3]], values.into()).unwrap();
    assert_eq!(sum([1e16, 1., -1e16]).values(), [0.]);
    assert_eq!(sum([1e16, -1e16, 1.]).values(), [1.]);
}

#[test]
fn stored_zeros_stay_until_they_are_pruned() {
    let coords = vec![vec![0, 1, 1, 2], vec![0, 1, 1, 0]];
    let coo = Coo::<f64>::from_entries(&[3, 2], coords, vec![-0., 1., -1., f64::NAN]).unwrap();
    let mut csc = Csc::try_from(Csf::from(coo).transposed([1, 0])).unwrap();
    assert_eq!((csc.nnz(), csc.get(&[1, 1])), (3, Some(&0.)));
    csc.prune();
    assert!(csc.nnz() == 1 && csc.get(&[0, 2]).unwrap().is_nan());
}

#[test]
fn a_shape_of_2_to_the_160_transposes_and_only_keys_refuse_it() {
    let last = (1 << 40) - 1;
    let coords = vec![vec![0, last], vec![last, 5], vec![7, 7], vec![last, 0]];
    let coo = Coo::<f64, u64>::from_entries(&[1 << 40; 4], coords, vec![1., 2.]).unwrap();
    for strategy in [
        Strategy::Auto,
        Strategy::Quesadilla,
        Strategy::TopK(1),
        Strategy::Radix,
        Strategy::RadixPermutation,
    ] {
        let csf: Csf<f64, u64> =
            coo.convert().transposed([3, 2, 1, 0]).strategy(strategy).run().unwrap();
        assert_eq!(
            (csf.crd(0), csf.crd(2), csf.values()),
            (&[0, last][..], &[5, last][..], &[2., 1.][..])
        );
    }
    assert_eq!(
        message(Lco::<f64, u64, u128>::try_from(coo)),
        "the product of the axis lengths does not fit keys of 128 bits"
    );
}

#[test]
fn lengths_must_fit_the_index_type() {
    let empty = |len| Coo::<f64, i32>::from_entries(&[1, len], vec![vec![]; 2], vec![]);
    assert_eq!(empty((1 << 31) - 1).unwrap().nnz(), 0);
    assert_eq!(
        message(empty(1 << 31)),
        "the length 2147483648 of axis 1 does not fit the index type i32"
    );
    let rank = |rank| Coo::<f64>::from_entries(&vec![1; rank], vec![vec![0]; rank], vec![1.]);
    assert_eq!(rank(64).unwrap().nnz(), 1);
    assert_eq!(message(rank(65)), "rank 65 is above the limit of 64");
}

#[test]
fn row_2_to_the_60_is_an_error_as_a_csr_and_works_as_a_csf() {
    let coo =
        Coo::<f64, u64>::from_entries(&[(1 << 60) + 1, 2], vec![vec![1 << 60], vec![1]], vec![3.])
            .unwrap();
    let refused = |result| matches!(result, Err(Error::Layout(Defect::Allocation { .. })));
    assert!(
        refused(Csr::try_from(&coo).map(drop)) && refused(Csr::try_from(coo.clone()).map(drop))
    );
    assert!(refused(Csc::try_from(&coo).unwrap().try_transposed([1, 0]).map(drop)));
    assert_eq!(Csf::from(coo).transposed([1, 0]).get(&[1, 1 << 60]), Some(&3.));
}

#[test]
fn errors_name_the_axis_position_and_value_in_the_callers_axes() {
    let csc =
        |rows, columns| Csc::<f64, i64>::from_entries(&[3, 4], vec![rows, columns], vec![1.; 2]);
    assert_eq!(
        message(csc(vec![0, 3], vec![0, 0])),
        "coordinate 3 at position 1 is out of bounds for axis 0 of length 3"
    );
    assert_eq!(
        message(csc(vec![0, 1], vec![-2, 0])),
        "coordinate -2 at position 0 is out of bounds for axis 1 of length 4"
    );
    assert_eq!(
        message(csc(vec![0, 1], vec![0])),
        "the coordinate array of axis 1 has 1 elements, but needs 2"
    );

    let csr = |pos, crd| message(Csr::<f64>::from_parts([2, 5], pos, crd, vec![1.; 3]));
    assert_eq!(
        csr(vec![0, 9, 3], vec![0, 1, 2]),
        "the pos array of axis 1 decreases from 9 to 3 at position 2 (these are the row pointers)"
    );
    assert_eq!(
        csr(vec![0, 1, 3], vec![0, 4, 2]),
        "axis 1 is unsorted: coordinate 2 at position 2 follows 4"
    );
    assert_eq!(
        message(Coo::<f64>::from_parts([5, 5], [1, 0], vec![vec![0, 1], vec![4, 3]], vec![1.; 2])),
        "axis 1 is unsorted: coordinate 3 at position 1 follows 4"
    );
    assert_eq!(
        message(Coo::<()>::from_entries_with(
            &[4],
            vec![vec![2, 1, 2]],
            vec![(); 3],
            Duplicates::error()
        )),
        "duplicate entries at positions 0 and 2: both have the coordinates [2]"
    );

    let coo = Coo::<f64>::from_entries(&[2; 3], vec![vec![]; 3], vec![]).unwrap();
    assert_eq!(message(coo.try_transposed([0, 1])), "the order lists 2 axes, but the tensor has 3");
    assert_eq!(message(coo.try_transposed([0, 3, 1])), "there is no axis 3 in a tensor of rank 3");
    assert_eq!(
        message(coo.try_reordered([1, 0, 1])),
        "axis 1 is named twice, the second time at position 2"
    );
    assert_eq!(message(Csr::try_from(coo)), "a Csr has rank 2, but this tensor has rank 3");
}

#[test]
#[should_panic(expected = "axis 0 is named twice")]
fn transposed_panics_with_the_message_of_the_error() {
    _ = Coo::<f64>::from_entries(&[2, 2], vec![vec![]; 2], vec![]).unwrap().transposed([0, 0]);
}

#[test]
fn degenerate_shapes_work() {
    let scalar = Csf::<f64>::from_entries(&[], vec![], vec![1., 2.]).unwrap().transposed([]);
    assert_eq!(Lco::<f64>::try_from(&scalar).unwrap().keys(), [0]);
    assert_eq!(scalar.get(&[]), Some(&3.));

    let empty = Csr::<f64>::from_entries(&[0, 3], vec![vec![]; 2], vec![]).unwrap();
    assert_eq!((empty.pos(), empty.transposed([1, 0]).pos()), (&[0][..], &[0; 4][..]));
    assert_eq!(Csf::from(empty).pos(0), [0, 0]);

    let trailing = Csr::<f64>::from_entries(&[4, 1], vec![vec![1], vec![0]], vec![5.]).unwrap();
    assert_eq!(trailing.pos(), [0, 0, 1, 1, 1]);
    assert_eq!(trailing.transposed([1, 0]).transposed([1, 0]), trailing);
}

#[test]
fn tensors_print_readably() {
    let coo =
        Coo::<f64>::from_entries(&[2, 3], vec![vec![0, 1], vec![2, 0]], vec![0.5, 2.]).unwrap();
    assert_eq!(
        format!("{:.1}", Csf::from(&coo).reordered([1, 0])),
        "Csf of shape [2, 3], 2 entries, stored in the order [1, 0]\n  [1, 0] 2.0\n  [0, 2] 0.5"
    );
    assert_eq!(
        format!("{coo:?}"),
        "Coo { index: u32, shape: [2, 3], order: [0, 1], entries: {[0, 2]: 0.5, [1, 0]: 2.0} }"
    );
    let long = Coo::<f64>::from_entries(&[50], vec![(0..50).collect()], vec![1.; 50]).unwrap();
    assert!(long.to_string().contains("\n  [9] 1\n  ... 30 more\n  [40] 1\n"));
    assert_eq!(format!("{long:#}").lines().count(), 51);
}

#[test]
fn a_pos_array_of_the_wrong_length_names_the_axis_that_sets_its_length() {
    let by_column = quesadilla::View::<f64>::csc([2, 3], &[0, 1, 2], &[0, 1], &[1., 2.]);
    assert_eq!(
        by_column.err().unwrap().to_string(),
        "the pos array of axis 0 has 3 elements, but needs 4: one for each column, and one more (axis 1 has length 3)"
    );
    let pos = vec![vec![0, 2], vec![0, 2]];
    let tree = Csf::<f64>::from_parts([2, 3], [1, 0], pos, vec![vec![0, 1]; 2], vec![1., 2.]);
    assert!(tree.unwrap_err().to_string().ends_with("each of the 2 nodes of axis 1, and one more"));
}

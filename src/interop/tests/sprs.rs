use quesadilla_engine::check::outline;
use quesadilla_formats::layouts::Pattern;
use sprs::{CsMat, CsMatI, CsVecI, SpIndex, TriMatI};

use crate::error;
use crate::interop::{SprsIndex, to_other_storage};
use crate::testing::{Draw, Sample, check};
use crate::{Coo, Csc, Csf, Csr, Stack, View, blocks, concatenate};

fn triplets<J: SpIndex>(sample: &Sample) -> TriMatI<i64, J> {
    let mut triplets = TriMatI::new((sample.shape[0], sample.shape[1]));
    sample.entries.iter().for_each(|(at, value)| triplets.add_triplet(at[0], at[1], *value));
    triplets
}

/// A sample, and the matrix that sprs makes of it in either storage.
fn matrix<J: SpIndex, P: SpIndex>(draw: &mut Draw) -> (Sample, CsMatI<i64, J, P>) {
    let sample = draw.matrix();
    let triplets = triplets::<J>(&sample);
    (sample, if draw.below(2) == 0 { triplets.to_csr() } else { triplets.to_csc() })
}

fn round_trip<J: SprsIndex, P: SpIndex + 'static>(draw: &mut Draw) {
    let (sample, theirs) = matrix::<J, P>(draw);
    let oracle = sample.oracle();
    oracle.assert_is(&Csr::<i64>::try_from(&theirs).unwrap());
    oracle.assert_is(&Csc::<i64>::try_from(theirs.clone()).unwrap());
    oracle.assert_is(&Csr::<i64>::try_from(triplets::<J>(&sample)).unwrap());
    let kept = Csf::<i64>::try_from(theirs.view()).unwrap();
    assert_eq!(kept.into_sprs::<J, P>().unwrap(), theirs);
    assert_eq!(to_other_storage(&theirs).unwrap(), theirs.to_other_storage());
}

#[test]
fn matrices_of_any_storage_and_index_types_convert() {
    check(60, round_trip::<u32, u32>);
    check(60, round_trip::<usize, usize>);
    check(60, round_trip::<u16, u64>);
    check(60, round_trip::<i16, isize>);
}

#[test]
fn sliced_matrices_convert() {
    check(200, |draw| {
        let (_, whole) = matrix::<u32, u32>(draw);
        let start = draw.below(whole.outer_dims() + 1);
        let view = whole.slice_outer(start..draw.within(start..whole.outer_dims() + 1));
        let ours = Csr::<i64>::try_from(view).unwrap();
        assert_eq!((ours.shape(), ours.nnz()), (&[view.rows(), view.cols()][..], view.nnz()));
        for (value, (row, column)) in view.iter() {
            assert_eq!(ours.get(&[row as usize, column as usize]), Some(value));
        }
        // An owned copy keeps the `indptr` that starts above zero.
        assert_eq!(Csr::try_from(view.to_owned()).unwrap(), ours);
        assert_eq!(to_other_storage(&view).unwrap(), view.to_other_storage());
    });
}

#[test]
fn our_matrices_pass_the_checks_of_sprs() {
    check(100, |draw| {
        let sample = draw.matrix();
        let (csr, csc): (Csr<i64>, Csc<i64>) = (sample.tensor(), sample.tensor());
        let expected = triplets::<u32>(&sample).to_csr::<u32>();
        csc.as_sprs().check_compressed_structure().unwrap();
        assert_eq!(csc.as_sprs(), expected.to_csc().view());
        assert_eq!(TriMatI::<i64, u32>::try_from(csc).unwrap().to_csr(), expected);
        assert_eq!(CsMatI::from(csr), expected);
    });
}

#[test]
fn vectors_convert() {
    check(60, |draw| {
        let shape = draw.shape(1, 30_000);
        let ours: Coo<i64> = draw.sample_of(&shape).tensor();
        let theirs = CsVecI::<i64, i16>::try_from(ours.clone()).unwrap();
        assert!(theirs.iter().eq(ours.iter().map(|(at, value)| (at[0], value))));
        assert_eq!(Coo::try_from(&theirs).unwrap(), ours);
        assert_eq!(Coo::try_from(theirs).unwrap(), ours);
    });
}

#[test]
fn buffers_move_when_the_types_agree() {
    let addresses = |a: &CsMatI<i64, u32>| {
        (a.indptr().raw_storage().as_ptr(), a.indices().as_ptr(), a.data().as_ptr())
    };
    let theirs = CsMatI::new((2, 3), vec![0, 2, 3], vec![0, 2, 1], vec![1, 2, 3]);
    let before = addresses(&theirs);
    let back = CsMatI::from(Csr::<i64>::try_from(theirs).unwrap());
    assert_eq!(addresses(&back), before);
    let wide: CsMat<i64> =
        Csc::<i64>::try_from(back.transpose_into()).unwrap().into_sprs().unwrap();
    assert_eq!(wide.data().as_ptr(), before.2);

    let vector = CsVecI::<i64, u32>::new(5, vec![1, 4], vec![7, 8]);
    let before = (vector.indices().as_ptr(), vector.data().as_ptr());
    let back = CsVecI::<i64, u32>::try_from(Coo::<i64>::try_from(vector).unwrap()).unwrap();
    assert_eq!((back.indices().as_ptr(), back.data().as_ptr()), before);
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn narrowing_is_checked_both_ways() {
    let len = 1 << 32;
    let wide = CsMat::<i64>::new((1, len), vec![0, 1], vec![len - 1], vec![1]);
    assert_eq!(Csr::<i64>::try_from(&wide), Err(error::axis_too_long(1, len, "u32")));

    let len = 40_000;
    let row = Csr::<i64>::from_parts([1, len], vec![0, 1], vec![7], vec![1]).unwrap();
    let too_long = error::axis_too_long(1, len, "i16");
    assert_eq!(row.clone().into_sprs::<i16, u32>(), Err(too_long.clone()));
    assert_eq!(TriMatI::<i64, i16>::try_from(row.clone()).unwrap_err(), too_long);
    let rank = error::wrong_rank("CsVec", 1, 2);
    assert_eq!(CsVecI::<i64, u32>::try_from(row), Err(rank));

    let full =
        Csr::<i64>::from_parts([1, len], vec![0, 40_000], (0..40_000).collect(), vec![1; len]);
    let too_many = error::too_many_entries(len, "i16");
    assert_eq!(full.unwrap().into_sprs::<u32, i16>(), Err(too_many));
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn the_number_of_lanes_plus_1_must_fit_the_pointer_type() {
    let rows = |len| Csr::<i64>::from_parts([len, 1], vec![0; len + 1], vec![], vec![]).unwrap();
    let fits = rows(32_766).into_sprs::<i16, i16>().unwrap();
    fits.check_compressed_structure().unwrap();
    let too_long = error::axis_too_long(0, 32_767, "i16");
    assert_eq!(rows(32_767).into_sprs::<i16, i16>(), Err(too_long));
}

/// A matrix with as many rows as `i32` allows. Its `pos` array is all zeros, and never touched.
fn tallest() -> Csr<i64, i32> {
    let len = i32::MAX as usize;
    let outline = outline(Csr::<i64, i32>::TYPES, &[len, 1], None, 0).unwrap();
    let arrays = vec![vec![0i32; len + 1].into(), Vec::<i32>::new().into()];
    Csr::new(Pattern::new(outline, arrays).unwrap(), vec![])
}

#[test]
#[should_panic(expected = "sprs needs the number of lanes plus 1 to fit its pointer type")]
fn a_matrix_with_too_many_lanes_is_not_lent() {
    tallest().as_sprs();
}

#[test]
#[should_panic(expected = "the length 2147483647 of axis 0 does not fit the index type i32")]
fn a_matrix_with_too_many_lanes_is_not_moved() {
    _ = CsMatI::from(tallest());
}

#[test]
fn a_matrix_is_viewed_where_it_lies() {
    check(60, |draw| {
        let (_, whole) = matrix::<u32, usize>(draw);
        let sliced = whole.slice_outer(draw.below(whole.outer_dims() + 1)..);
        assert_eq!(View::try_from(&sliced).unwrap().values(), sliced.data());
        let view = View::try_from(sliced).unwrap();
        assert!(std::ptr::eq(view.values(), sliced.data()));
        assert!(
            view.iter().map(|(at, value)| (value, (at[0] as u32, at[1] as u32))).eq(sliced.iter())
        );
        assert_eq!(View::try_from(&whole).unwrap().nnz(), whole.nnz());
    });
}

#[test]
fn permutations_agree_with_sprs() {
    check(60, |draw| {
        let len = draw.within(1..80);
        let theirs: CsMat<i64> = triplets(&draw.sample_of(&[len, len])).to_csr();
        let p = draw.order(len);
        let q = draw.order(len);
        let view = View::try_from(&theirs).unwrap();
        let [rows, columns] = [&p, &q].map(|order| sprs::PermOwned::new(order.clone()));
        let ours = |q| {
            CsMat::from(
                view.convert().selected(0, &p).selected(1, q).run::<Csr<i64, usize>>().unwrap(),
            )
        };
        assert_eq!(ours(&p), sprs::transform_mat_papt(theirs.view(), rows.view()));
        assert_eq!(ours(&q), sprs::transform_mat_paq(theirs.view(), rows.view(), columns.view()));
    });
}

#[test]
fn stacks_agree_with_sprs() {
    check(60, |draw| {
        let lens = [(); 4].map(|()| draw.within(1..40));
        let [a, b, c, d]: [CsMat<i64>; 4] = [[0, 2], [0, 3], [1, 2], [1, 3]]
            .map(|sides| triplets(&draw.sample_of(&sides.map(|side| lens[side]))).to_csr());
        let view = |matrix| View::<i64, usize>::try_from(matrix).unwrap();
        let ours =
            |stack: Stack<'_, i64, usize>| CsMat::from(stack.run::<Csr<i64, usize>>().unwrap());
        assert_eq!(
            ours(concatenate(0, &[view(&a), view(&c)])),
            sprs::vstack(&[a.view(), c.view()])
        );
        assert_eq!(
            ours(concatenate(1, &[view(&a), view(&b)])),
            sprs::hstack(&[a.view(), b.view()]).to_csr()
        );
        let theirs = sprs::bmat(&[[Some(a.view()), Some(b.view())], [None, Some(d.view())]]);
        assert_eq!(
            ours(blocks(&[[Some(view(&a)), Some(view(&b))], [None, Some(view(&d))]])),
            theirs.to_csr()
        );
    });
}

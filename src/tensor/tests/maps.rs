//! A map must give what a fresh build gives.

use crate::error;
use crate::layout::{ByColumn, CompressedLayout, CooLayout, CsfLayout};
use crate::testing::{Draw, Sample, check};
use crate::{Coo, Csc, Csf, Csr, Entries, Index, Layout, Tensor};

/// Values whose sum depends on their order, and on whether it starts from zero.
fn touchy(count: usize, draw: &mut Draw) -> Vec<f64> {
    (0..count).map(|_| draw.one_of(&[1e16, -1e16, 1., 0.1, -0., -0.])).collect()
}

fn assert_refreshes<L: Layout>(sample: &Sample, draw: &mut Draw) {
    let shape = &sample.shape;
    let coords = sample.columns();
    let count = sample.entries.len();
    let bits = |tensor: &Tensor<L, f64>| tensor.map(f64::to_bits);
    let fresh = |values| bits(&Tensor::from_entries(shape, coords.clone(), values).unwrap());
    let first = touchy(count, draw);
    let second = touchy(count, draw);
    let (mut tensor, map) = Tensor::from_entries_mapped(shape, &coords, &first).unwrap();
    assert_eq!(bits(&tensor), fresh(first));
    map.apply(&second, tensor.values_mut()).unwrap();
    assert_eq!(bits(&tensor), fresh(second));

    let mut last = vec![0; tensor.nnz()];
    map.apply_by(&Vec::from_iter(0..count), &mut last, |_, next| next).unwrap();
    let sources: Vec<_> = map.permutation().sources().iter().map(|&s| s.as_usize()).collect();
    for (((at, _), run), last) in tensor.iter().zip(map.pos().windows(2)).zip(last) {
        let raw: Vec<_> = (0..count).filter(|&raw| sample.entries[raw].0 == at[..]).collect();
        assert_eq!(sources[run[0].as_usize()..run[1].as_usize()], raw);
        assert_eq!(Some(&last), raw.last());
    }
}

#[test]
fn an_assembly_gives_the_bits_of_a_fresh_build() {
    check(80, |draw| {
        let sample = draw.sample(u32::MAX as usize);
        assert_refreshes::<CooLayout<u32>>(&sample, draw);
        assert_refreshes::<CsfLayout<u64>>(&sample, draw);
        assert_refreshes::<CompressedLayout<u32, ByColumn>>(&draw.matrix(), draw);
    });
}

#[test]
fn a_permutation_gives_the_values_of_a_fresh_conversion() {
    check(200, |draw| {
        let source: Csf<i64> = draw.sample(u32::MAX as usize).tensor();
        let axes = draw.order(source.rank());
        let order = draw.order(source.rank());
        let conversion = source.convert().transposed(&axes).reordered(&order);
        let (mut result, map) = conversion.run_mapped::<Coo<i64>>().unwrap();
        assert_eq!(result, conversion.run().unwrap());

        let mut changed = source.clone();
        changed.values_mut().fill_with(|| draw.bits() as i64);
        map.apply(changed.values(), result.values_mut()).unwrap();
        assert_eq!(result, changed.convert().transposed(&axes).reordered(&order).run().unwrap());

        let csr: Csr<i64> = draw.matrix().tensor();
        let (csc, map) = csr.convert().run_mapped::<Csc<i64>>().unwrap();
        assert_eq!(csc, Csc::try_from(&csr).unwrap());
        let taken = map.into_sources().into_iter().map(|source| &csr.values()[source as usize]);
        assert!(taken.eq(csc.values()));
    });
}

#[test]
fn a_wrong_length_is_an_error_and_writes_nothing() {
    let mut entries = Entries::new(&[4]).unwrap();
    [3, 1, 3].into_iter().for_each(|at| entries.push(&[at], 1).unwrap());
    let (_, map) = entries.build_mapped::<Coo<i64>>().unwrap();
    let wrong = |array, expected, found| Err(error::value_count(array, expected, found));
    let mut output = [7; 3];
    assert_eq!(map.apply(&[1; 4], &mut output[..2]), wrong("input", 3, 4));
    assert_eq!(map.apply(&[1; 3], &mut output), wrong("output", 2, 3));
    assert_eq!(map.permutation().apply(&[1; 2], &mut output), wrong("input", 3, 2));
    assert_eq!(map.permutation().apply(&[1; 3], &mut output[..2]), wrong("output", 3, 2));
    assert_eq!(output, [7; 3]);
}

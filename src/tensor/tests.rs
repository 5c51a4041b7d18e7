//! Properties of every format, against the oracle.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::layout::{CompressedLayout, CooLayout, CsfLayout, Orientation};
use crate::testing::{Draw, Oracle, Sample, check};
use crate::{
    Coo, Csc, Csf, Csr, Defect, Duplicates, Entries, Error, Index, Key, Layout, Lco, Strategy,
    Tensor, Value,
};

/// The longest axis of a matrix format, whose `pos` array follows it.
const LANES: usize = 3000;

/// A format's raw arrays, taken out and checked on the way back in.
trait Revalidate {
    fn revalidated(self) -> Self;
}

impl<I: Index> Revalidate for Coo<i64, I> {
    fn revalidated(self) -> Self {
        let (shape, order, coords, values) = self.into_parts();
        Self::from_parts(shape, order, coords, values).unwrap()
    }
}

impl<I: Index, O: Orientation> Revalidate for Tensor<CompressedLayout<I, O>, i64> {
    fn revalidated(self) -> Self {
        let (shape, pos, crd, values) = self.into_parts();
        Self::from_parts(shape, pos, crd, values).unwrap()
    }
}

impl<I: Index> Revalidate for Csf<i64, I> {
    fn revalidated(self) -> Self {
        let (shape, order, pos, crd, values) = self.into_parts();
        Self::from_parts(shape, order, pos, crd, values).unwrap()
    }
}

impl<I: Index, K: Key> Revalidate for Lco<i64, I, K> {
    fn revalidated(self) -> Self {
        let (shape, order, keys, values) = self.into_parts();
        Self::from_parts(shape, order, keys, values).unwrap()
    }
}

/// Whether keys of so many `bits` can number the places of `shape`.
fn keys_fit(shape: &[usize], bits: u32) -> bool {
    let append =
        |key: u128, &len: &usize| key.checked_mul(len as u128)?.checked_add(len as u128 - 1);
    shape.contains(&0)
        || shape.iter().try_fold(0, append).is_some_and(|k| k.leading_zeros() >= 128 - bits)
}

/// Runs `$body` with `$F` as each format that can hold `$shape`.
macro_rules! for_each_format {
    ($shape:expr, $I:ty, |$F:ident| $body:expr) => {{
        let matrix = $shape.len() == 2 && $shape.iter().all(|&len| len <= LANES);
        for_each_format!(@ true, $F = Coo<i64, $I>, $body);
        for_each_format!(@ true, $F = Csf<i64, $I>, $body);
        for_each_format!(@ matrix, $F = Csr<i64, $I>, $body);
        for_each_format!(@ matrix, $F = Csc<i64, $I>, $body);
        for_each_format!(@ keys_fit(&$shape, 64), $F = Lco<i64, $I, u64>, $body);
        for_each_format!(@ keys_fit(&$shape, 128), $F = Lco<i64, $I, u128>, $body);
    }};
    (@ $holds:expr, $F:ident = $format:ty, $body:expr) => {
        if $holds {
            type $F = $format;
            $body;
        }
    };
}

fn strategy(draw: &mut Draw) -> Strategy {
    let top = Strategy::TopK(draw.below(5));
    let named =
        draw.one_of(&[Strategy::Quesadilla, Strategy::Radix, Strategy::RadixPermutation, top]);
    draw.one_of(&[Strategy::Auto, Strategy::Auto, named])
}

/// `sample` in the layout `L`, stored in any order that it can be.
fn stored<L: Layout>(sample: &Sample, draw: &mut Draw) -> Tensor<L, i64> {
    let tensor = sample.tensor::<L>();
    let order = L::ORDER.map_or_else(|| draw.order(tensor.rank()), Vec::from);
    tensor.convert().reordered(order).run().unwrap()
}

fn assert_converts<L: Layout, M: Layout<Index = L::Index>>(
    source: &Tensor<L, i64>,
    oracle: &Oracle<i64>,
    draw: &mut Draw,
) -> Tensor<M, i64> {
    let axes = draw.order(source.rank());
    let order = M::ORDER.map_or_else(|| draw.order(source.rank()), Vec::from);
    let conversion = source.convert().transposed(&axes).reordered(&order).strategy(strategy(draw));
    let result: Tensor<M, i64> = conversion.run().unwrap();
    assert_eq!(result.order(), order);
    oracle.transposed(&axes).assert_is(&result);
    result
}

macro_rules! conversions {
    ($($name:ident: $I:ty, $cases:expr;)*) => {$(
        #[test]
        fn $name() {
            check($cases, |draw| {
                let sample = draw.sample(<$I>::LIMIT);
                let oracle = sample.oracle();
                for_each_format!(sample.shape, $I, |Source| {
                    let source: Source = stored(&sample, draw);
                    oracle.assert_is(&source);
                    for_each_format!(sample.shape, $I, |Target| {
                        let result: Target = assert_converts(&source, &oracle, draw);
                        result.revalidated()
                    })
                });
            });
        }
    )*};
}

conversions! {
    any_format_converts_and_transposes_to_any_with_u32: u32, 200;
    any_format_converts_and_transposes_to_any_with_u64: u64, 150;
    any_format_converts_and_transposes_to_any_with_usize: usize, 40;
    any_format_converts_and_transposes_to_any_with_i32: i32, 40;
    any_format_converts_and_transposes_to_any_with_i64: i64, 40;
}

#[test]
fn matrices_transpose_by_every_automatic_route() {
    let reasons = Mutex::new(BTreeSet::new());
    check(400, |draw| {
        let shape = [draw.within(1..600), draw.one_of(&[3, 90, 600, LANES])];
        let mut sample = draw.sample_of(&shape);
        if draw.below(2) == 0 {
            let banded = |at: &[usize]| (at[0] * shape[1] / shape[0] + at[1] % 3) % shape[1];
            sample.entries.iter_mut().for_each(|(at, _)| at[1] = banded(at));
        }
        let csr: Csr<i64> = sample.tensor();
        let explanation = csr.convert().transposed([1, 0]).explain::<Csr<i64>>().unwrap();
        reasons.lock().unwrap().insert(explanation.reason().to_owned());
        sample.oracle().transposed(&[1, 0]).assert_is(&csr.transposed([1, 0]).revalidated());
        sample.oracle().transposed(&[1, 0]).assert_is(&csr.into_relabelled().revalidated());
    });
    assert_eq!(reasons.lock().unwrap().len(), 7, "{reasons:#?}");
}

#[test]
fn trees_keep_top_levels_packed_and_move_subtrees_whole() {
    let shortcuts = Mutex::new(BTreeSet::new());
    check(300, |draw| {
        let shape: Vec<_> =
            (0..draw.within(3..7)).map(|_| draw.one_of(&[1, 2, 3, 9, 70])).collect();
        let (sample, mut axes) = (draw.sample_of(&shape), Vec::from_iter(0..shape.len()));
        let first = draw.below(shape.len() - 1);
        let moved = &mut axes[first..draw.within(first + 2..shape.len() + 1)];
        draw.order(moved.len()).into_iter().zip(moved).for_each(|(to, axis)| *axis = first + to);
        let csf: Csf<i64> = sample.tensor();
        let text = csf.convert().transposed(&axes).explain::<Csf<i64>>().unwrap().to_string();
        shortcuts
            .lock()
            .unwrap()
            .insert([text.contains("still packed"), text.contains("subtrees")]);
        sample.oracle().transposed(&axes).assert_is(&csf.transposed(&axes).revalidated());
    });
    assert_eq!(shortcuts.lock().unwrap().len(), 4);
}

#[test]
fn values_of_any_size_follow_their_entries() {
    fn assert_follow<L: Layout, T: Value + PartialEq + Debug>(
        sample: &Sample,
        draw: &mut Draw,
        f: fn(i64) -> T,
    ) {
        let (axes, Oracle { shape, entries }) = (draw.order(sample.shape.len()), sample.oracle());
        let oracle = Oracle {
            shape,
            entries: entries.into_iter().map(|(at, value)| (at, f(value))).collect(),
        };
        let source = stored::<L>(sample, draw).into_map(f);
        let conversion = source.convert().transposed(&axes).strategy(strategy(draw));
        oracle.transposed(&axes).assert_is(&conversion.run::<Tensor<L, T>>().unwrap());
    }
    check(150, |draw| {
        let sample = draw.sample(u32::LIMIT);
        assert_follow::<CsfLayout<u32>, _>(&sample, draw, |_| ());
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| [value as u8; 3]);
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| (value as u8, i128::from(value)));
    });
}

#[test]
fn the_highest_rank_transposes() {
    check(20, |draw| {
        let shape: Vec<_> = (0..64).map(|_| draw.one_of(&[1, 2, 3, 1 << 20])).collect();
        let sample = draw.sample_of(&shape);
        let source: Csf<i64> = stored(&sample, draw);
        let result: Csf<i64> = assert_converts(&source, &sample.oracle(), draw);
        result.revalidated();
    });
}

#[test]
fn conversions_by_value_keep_the_entries_and_the_order() {
    check(150, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let oracle = sample.oracle();
        for_each_format!(sample.shape, u32, |Source| {
            let source: Source = stored(&sample, draw);
            for_each_format!(sample.shape, u32, |Target| {
                #[allow(clippy::useless_conversion, clippy::unnecessary_fallible_conversions)]
                let result = Target::try_from(source.clone()).unwrap().revalidated();
                oracle.assert_is(&result);
                assert_eq!(result, source.convert().run::<Target>().unwrap());
            })
        });
    });
}

#[test]
fn get_finds_the_entries_and_nothing_else() {
    check(100, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let (oracle, others) = (sample.oracle(), draw.sample_of(&sample.shape));
        for_each_format!(sample.shape, u32, |Format| {
            let tensor: Format = stored(&sample, draw);
            for (at, _) in sample.entries.iter().chain(&others.entries) {
                assert_eq!(tensor.get(at), oracle.entries.get(at));
                assert_eq!(tensor.get(&[at, &[0][..]].concat()), None);
            }
            assert_eq!(
                tensor.get(&sample.shape).is_some(),
                tensor.rank() == 0 && tensor.nnz() == 1
            );
        });
    });
}

#[test]
fn duplicates_meet_their_policy_in_input_order() {
    check(200, |draw| {
        let mut sample = draw.sample(u32::LIMIT);
        if draw.below(3) == 0 {
            sample.entries.sort_by(|a, b| a.0.cmp(&b.0));
        }
        let mut runs = BTreeMap::<_, Vec<usize>>::new();
        (0..)
            .zip(&sample.entries)
            .for_each(|(e, (at, _))| runs.entry(at.clone()).or_default().push(e));
        let (values, horner) = (sample.values(), |a: i64, b| a.wrapping_mul(31).wrapping_add(b));
        let oracle = |merge: fn(i64, i64) -> i64| {
            let merged = |run: &[usize]| run.iter().map(|&e| values[e]).reduce(merge).unwrap();
            let entries = runs.iter().map(|(at, run)| (at.clone(), merged(run))).collect();
            Oracle { shape: sample.shape.clone(), entries }
        };
        for_each_format!(sample.shape, u32, |Format| {
            let build = |policy| {
                Format::from_entries_with(&sample.shape, sample.columns(), values.clone(), policy)
            };
            oracle(|a, _| a).assert_is(&build(Duplicates::first()).unwrap().revalidated());
            oracle(|_, b| b).assert_is(&build(Duplicates::last()).unwrap());
            oracle(horner).assert_is(&build(Duplicates::with(horner)).unwrap());
            match build(Duplicates::error()) {
                Ok(tensor) => assert_eq!(tensor.nnz(), values.len()),
                Err(Error::Duplicate { coords, first, second }) => {
                    assert_eq!(runs[&coords][..2], [first, second])
                }
                Err(other) => panic!("{other}"),
            }
        });
    });
}

#[test]
fn pushed_entries_build_the_same_tensor() {
    check(50, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let mut entries = Entries::new(&sample.shape).unwrap();
        for (at, value) in &sample.entries {
            entries.push(at, *value).unwrap();
            assert!(at.is_empty() || entries.push(&sample.shape, 1).is_err());
        }
        sample.oracle().assert_is(&entries.build::<Csf<i64>>().unwrap());
    });
}

#[test]
fn map_retain_and_a_change_of_index_type_match_the_oracle() {
    check(100, |draw| {
        let sample = draw.sample(i32::LIMIT);
        let modulus = draw.one_of(&[1, 2, 50]);
        let mut mapped = sample.oracle();
        mapped.entries.values_mut().for_each(|value| *value %= modulus);
        let mut pruned = mapped.clone();
        pruned.entries.retain(|_, value| *value != 0);
        for_each_format!(sample.shape, u32, |Format| {
            let tensor: Format = stored(&sample, draw);
            let mut tensor = tensor.map(|value| value % modulus);
            mapped.assert_is(&tensor.to_index_type::<i64>().unwrap().revalidated());
            tensor.prune();
            pruned.assert_is(&tensor.revalidated());
        });
    });
}

#[test]
fn relabelling_transposes_without_moving_an_entry() {
    check(50, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let (mut csf, axes): (Csf<i64>, _) =
            (stored(&sample, draw), draw.order(sample.shape.len()));
        let before = csf.values().to_vec();
        csf.relabel(&axes).unwrap();
        assert_eq!(csf.values(), before);
        sample.oracle().transposed(&axes).assert_is(&csf.revalidated());
    });
}

#[test]
fn damaged_parts_are_refused_or_make_a_sound_tensor() {
    check(400, |draw| {
        let csf: Csf<i64, i32> = draw.sample(i32::LIMIT).tensor();
        let (shape, order, mut pos, mut crd, values) = csf.into_parts();
        let mut arrays: Vec<_> = pos.iter_mut().chain(&mut crd).filter(|a| !a.is_empty()).collect();
        if arrays.is_empty() {
            return;
        }
        let array = arrays.swap_remove(draw.below(arrays.len()));
        let at = draw.below(array.len());
        match draw.below(4) {
            0 => drop(array.remove(at)),
            1 => array[at] = draw.one_of(&[-1, 0, i32::MIN, i32::MAX]),
            _ => array[at] = array[at].wrapping_add(draw.one_of(&[-1, 1])),
        }
        match Csf::from_parts(&shape, order, pos, crd, values) {
            Ok(csf) => drop(Coo::from(csf).revalidated()),
            Err(error) => assert!(matches!(error, Error::Layout(_)), "{error}"),
        }
    });
}

#[test]
fn a_panicking_closure_leaves_everything_whole() {
    check(60, |draw| {
        let sample = draw.sample_of(&[5, 6, 7]);
        let (calls, fatal) = (AtomicUsize::new(0), draw.below(50));
        let fragile = |value: i64| {
            if calls.fetch_add(1, Ordering::Relaxed) % 50 == fatal {
                std::panic::resume_unwind(Box::new(()));
            }
            value
        };
        let mut csf: Csf<i64> = sample.tensor();
        let policy = || Duplicates::with(|a, b| fragile(a + b));
        let build = || {
            Csf::<i64>::from_entries_with(
                &sample.shape,
                sample.columns(),
                sample.values(),
                policy(),
            )
        };
        let built = catch_unwind(AssertUnwindSafe(build)).map(Result::unwrap);
        let mapped = catch_unwind(AssertUnwindSafe(|| csf.map(fragile)));
        _ = catch_unwind(AssertUnwindSafe(|| csf.retain(|value| fragile(value) == value)));
        [built, mapped, Ok(csf)].into_iter().flatten().for_each(|t| sample.oracle().assert_is(&t));
    });
}

#[test]
fn keys_are_refused_exactly_when_the_shape_is_beyond_them() {
    check(200, |draw| {
        let rank = draw.within(1..5);
        let shape: Vec<usize> =
            (0..rank).map(|_| draw.one_of(&[1, 2, 1 << 32, (1 << 32) + 1, 1 << 63])).collect();
        let last = shape.iter().map(|&len| vec![len as u64 - 1]).collect();
        let coo = Coo::<i64, u64>::from_entries(&shape, last, vec![1]).unwrap();
        let narrow = Lco::<i64, u64, u64>::try_from(&coo).map(Coo::from);
        let wide = Lco::<i64, u64, u128>::try_from(&coo).map(Coo::from);
        for (result, bits) in [(narrow, 64), (wide, 128)] {
            match result {
                Ok(back) => assert!(keys_fit(&shape, bits) && back == coo),
                Err(error) => assert!(
                    !keys_fit(&shape, bits)
                        && matches!(error, Error::Layout(Defect::KeyWidth { .. }))
                ),
            }
        }
    });
}

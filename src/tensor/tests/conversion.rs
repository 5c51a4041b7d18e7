//! Conversions and transpositions, between any two formats.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::Mutex;

use super::{LANES, Revalidate, for_each_format, keys_fit, stored};
use crate::layout::{CooLayout, CsfLayout};
use crate::testing::{Draw, Oracle, Sample, check, is_replay};
use crate::{Coo, Csf, Csr, Defect, Error, Index, Layout, Lco, Strategy, Tensor, Value};

fn strategy(draw: &mut Draw) -> Strategy {
    let top = Strategy::TopK(draw.below(5));
    let named =
        draw.one_of(&[Strategy::Quesadilla, Strategy::Radix, Strategy::RadixPermutation, top]);
    draw.one_of(&[Strategy::Auto, Strategy::Auto, named])
}

fn assert_converts<L: Layout, M: Layout<Index = L::Index>>(
    source: &Tensor<L, i64>,
    oracle: &Oracle<i64>,
    draw: &mut Draw,
) -> Tensor<M, i64> {
    let axes = draw.order(source.rank());
    let order = M::LAYOUT_KIND.order().map_or_else(|| draw.order(source.rank()), Vec::from);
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
        let shape = [draw.one_of(&[3, 20, 200, 600]), draw.one_of(&[3, 30, 90, 600, LANES])];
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
    assert!(is_replay() || reasons.lock().unwrap().len() == 8, "{reasons:#?}");
}

#[test]
fn trees_keep_top_levels_packed_and_move_subtrees_whole() {
    let shortcuts = Mutex::new(BTreeSet::new());
    check(300, |draw| {
        let shape: Vec<_> =
            (0..draw.within(3..7)).map(|_| draw.one_of(&[1, 2, 3, 9, 70])).collect();
        let sample = draw.sample_of(&shape);
        let mut axes = Vec::from_iter(0..shape.len());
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
    assert!(is_replay() || shortcuts.lock().unwrap().len() == 4, "{shortcuts:?}");
}

#[test]
fn values_of_any_size_and_alignment_follow_their_entries() {
    fn assert_follow<L: Layout, T: Value + PartialEq + Debug>(
        sample: &Sample,
        draw: &mut Draw,
        f: fn(i64) -> T,
    ) {
        let axes = draw.order(sample.shape.len());
        let Oracle { shape, entries } = sample.oracle();
        let oracle = Oracle {
            shape,
            entries: entries.into_iter().map(|(at, value)| (at, f(value))).collect(),
        };
        let source = stored::<L>(sample, draw).into_map(f);
        let conversion = source.convert().transposed(&axes).strategy(strategy(draw));
        oracle.transposed(&axes).assert_is(&conversion.run::<Tensor<L, T>>().unwrap());
    }
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(128))]
    struct Aligned(i16);
    check(100, |draw| {
        let sample = draw.sample(u32::LIMIT);
        assert_follow::<CsfLayout<u32>, _>(&sample, draw, |_| ());
        assert_follow::<CsfLayout<u32>, _>(&sample, draw, |value| value as u8);
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| value as i16);
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| [value as u8; 3]);
        // With padding, in a lane of 4 bytes, of 16, and in none.
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| (value as u8, value as u16));
        assert_follow::<CsfLayout<u32>, _>(&sample, draw, |value| (value as u8, value));
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| Aligned(value as i16));
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| if value > 0 { &1 } else { &-1 });
        assert_follow::<CooLayout<u32>, _>(&sample, draw, |value| (value as u8, i128::from(value)));
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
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

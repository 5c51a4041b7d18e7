//! Every combination of a conversion's steps, from and to every format.

use std::collections::BTreeMap;

use super::{LANES, Revalidate, for_each_format, stored};
use crate::layout::CooLayout;
use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Convert, Coo, Csc, Csr, Layout, Strategy, Tensor, Triangle};

const TRIANGLES: [Triangle; 4] =
    [Triangle::Upper, Triangle::Lower, Triangle::StrictlyUpper, Triangle::StrictlyLower];

fn holds(triangle: Triangle, at: &[usize]) -> bool {
    match triangle {
        Triangle::Upper => at[0] <= at[1],
        Triangle::Lower => at[0] >= at[1],
        Triangle::StrictlyUpper => at[0] < at[1],
        Triangle::StrictlyLower => at[0] > at[1],
        _ => unreachable!(),
    }
}

fn keeps(at: &[usize], modulus: usize) -> bool {
    at.iter().zip(1..).map(|(coord, weight)| coord % 7 * weight).sum::<usize>() % modulus != 0
}

#[derive(Debug, Default)]
struct Choices {
    filters: Vec<usize>,
    symmetric: Option<Triangle>,
    skew: bool,
    selected: Vec<(usize, Vec<usize>)>,
    triangle: Option<Triangle>,
    axes: Option<Vec<usize>>,
}

/// Indices along `axis`: a permutation, a few or many, ascending or not, with or without repeats.
fn indices(sample: &Sample, axis: usize, draw: &mut Draw) -> Vec<usize> {
    let len = sample.shape[axis];
    if len == 0 || len < 500 && draw.below(3) == 0 {
        return draw.order(len);
    }
    let count = draw.one_of(&[0, 1, 2, 3, 8, 30]).min(2 * len.min(99));
    let index = |_| match draw.below(sample.entries.len() + 3).checked_sub(3) {
        Some(entry) => sample.entries[entry].0[axis],
        None => draw.below(len),
    };
    let mut indices: Vec<_> = (0..count).map(index).collect();
    if draw.below(2) == 0 {
        indices.sort();
    }
    if draw.below(2) == 0 {
        let mut seen = std::collections::BTreeSet::new();
        indices.retain(|&index| seen.insert(index));
    }
    indices
}

impl Choices {
    fn of(sample: &Sample, symmetric: Option<Triangle>, draw: &mut Draw) -> Self {
        let rank = sample.shape.len();
        let filters = (0..draw.one_of(&[0, 0, 0, 1, 2])).map(|_| draw.within(1..6)).collect();
        let mut choices = Self { filters, symmetric, skew: draw.below(3) == 0, ..Self::default() };
        for axis in draw.order(rank).into_iter().take(draw.below(4)) {
            choices.selected.push((axis, indices(sample, axis, draw)));
        }
        if symmetric.is_some() && choices.selected.len() == 2 && draw.below(4) > 0 {
            choices.selected[1].1 = choices.selected[0].1.clone();
        }
        choices.triangle = (rank == 2 && draw.below(3) > 0).then(|| draw.one_of(&TRIANGLES));
        choices.axes = (draw.below(2) == 0).then(|| draw.order(rank));
        choices
    }

    /// Makes the calls, in any order.
    fn set<'a, L: Layout>(
        &'a self,
        mut convert: Convert<'a, L, i64>,
        draw: &mut Draw,
    ) -> Convert<'a, L, i64> {
        for call in draw.order(5) {
            convert = match (call, self.symmetric, self.triangle, &self.axes) {
                (0, ..) => self.filters.iter().fold(convert, |convert, &modulus| {
                    convert.filtered(|at, _| keeps(at, modulus))
                }),
                (1, Some(stored), ..) if self.skew => convert.mirrored(stored, |value| -value),
                (1, Some(stored), ..) => convert.symmetric(stored),
                (2, ..) => self
                    .selected
                    .iter()
                    .fold(convert, |convert, (axis, indices)| convert.selected(*axis, indices)),
                (3, _, Some(triangle), _) => convert.triangle(triangle),
                (4, .., Some(axes)) => convert.transposed(axes),
                _ => convert,
            };
        }
        let others =
            [Strategy::Quesadilla, Strategy::TopK(1), Strategy::Radix, Strategy::RadixPermutation];
        convert.strategy(if draw.below(3) > 0 { Strategy::Auto } else { draw.one_of(&others) })
    }

    fn expected(&self, Oracle { mut shape, mut entries }: Oracle<i64>) -> Oracle<i64> {
        entries.retain(|at, _| self.filters.iter().all(|&modulus| keeps(at, modulus)));
        for (at, value) in entries.clone().into_iter().filter(|_| self.symmetric.is_some()) {
            entries.entry(vec![at[1], at[0]]).or_insert(if self.skew { -value } else { value });
        }
        for (axis, indices) in &self.selected {
            let mut taken = BTreeMap::new();
            for (at, value) in entries {
                for place in (0..indices.len()).filter(|&place| indices[place] == at[*axis]) {
                    taken.insert([&at[..*axis], &[place], &at[axis + 1..]].concat(), value);
                }
            }
            entries = taken;
            shape[*axis] = indices.len();
        }
        entries.retain(|at, _| self.triangle.is_none_or(|triangle| holds(triangle, at)));
        let oracle = Oracle { shape, entries };
        self.axes.as_ref().map_or(oracle.clone(), |axes| oracle.transposed(axes))
    }
}

/// Runs the conversion in all three ways.
fn assert_converts<M: Layout>(
    convert: &Convert<'_, CooLayout<M::Index>, i64>,
    input: &[i64],
    is_skew: bool,
    expected: &Oracle<i64>,
    mut target: Tensor<M, i64>,
) where
    Tensor<M, i64>: Revalidate,
{
    let result: Tensor<M, i64> = convert.run().unwrap();
    expected.assert_is(&result.clone().revalidated());
    convert.run_into(&mut target).unwrap();
    assert_eq!(target, result);

    let (mapped, map) = convert.run_mapped::<Tensor<M, i64>>().unwrap();
    assert_eq!(mapped, result);
    let tripled = Vec::from_iter(input.iter().map(|value| 3 * value));
    map.apply_mirrored(&tripled, target.values_mut(), |value| -value).unwrap();
    assert_eq!(target, result.map(|value| 3 * value));
    assert_eq!(map.apply(input, target.values_mut()).is_err(), is_skew);
}

/// Takes steps from each format with the indices `$I`, to some with the indices `$J`.
macro_rules! steps_agree {
    ($I:ty => $J:ty, $sample:expr, $symmetric:expr, $draw:expr) => {{
        let choices = Choices::of($sample, $symmetric, $draw);
        let sample = $sample;
        let expected = choices.expected(sample.oracle());
        for_each_format!(sample.shape, $I, |F| {
            let source: F = stored(sample, $draw);
            let convert = choices.set(source.view().convert().index_type::<$J>(), $draw);
            let is_skew = choices.symmetric.is_some() && choices.skew;
            for_each_format!(expected.shape, $J, |G| if $draw.below(4) == 0 {
                let target: G = $draw.matrix().tensor();
                assert_converts(&convert, source.values(), is_skew, &expected, target);
            });
        });
    }};
}

fn with_any_index_types(sample: &Sample, symmetric: Option<Triangle>, draw: &mut Draw) {
    match draw.below(4) {
        0 => steps_agree!(u32 => u64, sample, symmetric, draw),
        1 => steps_agree!(u64 => u32, sample, symmetric, draw),
        _ => steps_agree!(u32 => u32, sample, symmetric, draw),
    }
}

#[test]
fn any_rank_is_filtered_and_selected() {
    check(120, |draw| with_any_index_types(&draw.sample(u32::MAX as usize), None, draw));
}

#[test]
fn axes_of_any_length_are_selected() {
    check(40, |draw| {
        let sample = draw.sample(usize::MAX);
        steps_agree!(u64 => u64, &sample, None, draw)
    });
}

#[test]
fn a_matrix_is_selected_and_cut_to_a_triangle() {
    check(120, |draw| with_any_index_types(&draw.matrix(), None, draw));
}

#[test]
fn either_axis_is_selected_within_a_compressed_format() {
    check(200, |draw| {
        let sample = draw.matrix();
        let axis = draw.below(2);
        let selected = vec![(axis, indices(&sample, axis, draw))];
        let choices = Choices { selected, ..Choices::default() };
        let (csr, csc): (Csr<i64>, Csc<i64>) = (sample.tensor(), sample.tensor());
        let expected = choices.expected(sample.oracle());
        let source = if draw.below(2) == 0 { csr.view() } else { csc.view() };
        let convert = choices.set(source.convert(), draw);
        assert_converts(&convert, source.values(), false, &expected, csr.clone());
        assert_converts(&convert, source.values(), false, &expected, csc.clone());
    });
}

#[test]
fn a_triangle_is_mirrored_selected_and_cut() {
    check(250, |draw| {
        let limit = draw.one_of(&[120, 120, LANES << 9]);
        let len = draw.shape(1, limit)[0];
        let triangle = draw.one_of(&TRIANGLES);
        let mut sample = draw.sample_of(&[len, len]);
        sample.entries.retain(|(at, _)| holds(triangle, at));
        with_any_index_types(&sample, Some(triangle), draw);
    });
}

#[test]
fn values_of_any_size_follow_the_steps() {
    check(60, |draw| {
        let sample = draw.matrix();
        let choices = Choices::of(&sample, None, draw);
        let source = sample.tensor::<CooLayout<u32>>();
        let odd = source.map(|value| [value as i16; 3]);
        let expected = choices.set(source.convert(), draw);
        let mut convert = choices
            .selected
            .iter()
            .fold(odd.convert(), |convert, (axis, indices)| convert.selected(*axis, indices));
        convert =
            convert.filtered(|at, _| choices.filters.iter().all(|&modulus| keeps(at, modulus)));
        convert = choices.triangle.into_iter().fold(convert, Convert::triangle);
        convert = choices.axes.iter().fold(convert, Convert::transposed);
        let expected: Csr<i64> = expected.run().unwrap();
        assert_eq!(
            convert.run::<Csr<[i16; 3]>>().unwrap(),
            expected.map(|value| [value as i16; 3])
        );
    });
}

#[test]
fn only_what_is_out_of_order_is_sorted() {
    let a = Csr::<f64>::from_triplets([9, 9], (0..81).map(|at| (at / 9, at % 9, 1.))).unwrap();
    let steps = |convert: Convert<'_, _, f64>| {
        Vec::from_iter(convert.explain::<Coo<f64>>().unwrap().steps().map(str::to_owned)).join("; ")
    };
    let unsorted = "unpack and pack, without sorting";
    assert_eq!(steps(a.convert().selected(0, &[7, 2, 2])), unsorted);
    assert_eq!(steps(a.convert().selected(1, &[2, 2, 7]).triangle(Triangle::Lower)), unsorted);
    assert!(
        steps(a.convert().selected(1, &[7, 2]))
            .starts_with("cut the input where the axes [0] change")
    );
    let upper: Csr<f64> = a.convert().triangle(Triangle::Upper).run().unwrap();
    let whole = upper.convert().symmetric(Triangle::Upper);
    assert_eq!(steps(whole), "one histogram pass by axis 0, into the output");
}

//! Contractions by every kernel, against nested loops.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Mul};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_traits::Zero;

use super::planning::expression::Expression;
use super::planning::scheme::{Scheme, Side, Sparsity};
use super::{Kernel, contraction, einsum, einsum_with};
use crate::error;
use crate::testing::{Draw, Oracle, Sample, check, is_replay};
use crate::{Coo, Csc, Csf, Csr, Lco};

const KERNELS: [Kernel; 5] = [
    Kernel::Auto,
    Kernel::NoAccumulator,
    Kernel::OuterProducts,
    Kernel::DoublyCompressed,
    Kernel::Compressed,
];

/// A contraction. Index `n` is the letter `n` places after `a`.
struct Case {
    inputs: [Vec<usize>; 2],
    output: Vec<usize>,
    lens: Vec<usize>,
    samples: [Sample; 2],
}

impl Case {
    /// Any expression: its indices are inner, outer, batch, repeated or summed within an operand.
    fn any(draw: &mut Draw) -> Self {
        let count = draw.within(0..8);
        let limit = draw.one_of(&[4, 30, usize::MAX]);
        let lens = draw.shape(count, limit);
        let mut inputs = [vec![], vec![]];
        let mut output = vec![];
        for index in 0..count {
            let sides = draw.one_of(&[&[0][..], &[1], &[0], &[1], &[0, 1], &[0, 1], &[0, 1]]);
            sides.iter().for_each(|&side| inputs[side].push(index));
            inputs[sides[0]].extend((draw.below(12) == 0).then_some(index));
            output.extend((draw.below(4) >= sides.len()).then_some(index));
        }
        Self::new(draw, inputs, output, lens)
    }

    /// Shuffles the indices, and draws entries. Each index keeps to a few coordinates, so that
    /// entries meet however long it is.
    fn new(draw: &mut Draw, inputs: [Vec<usize>; 2], output: Vec<usize>, lens: Vec<usize>) -> Self {
        let mut shuffled = |indices: Vec<usize>| -> Vec<usize> {
            draw.order(indices.len()).into_iter().map(|at| indices[at]).collect()
        };
        let inputs = inputs.map(&mut shuffled);
        let output = shuffled(output);
        let few = |&len: &usize| {
            let count = if len == 0 { 0 } else { draw.one_of(&[2, 3, 6, 40]) };
            (0..count).map(|_| if draw.below(9) == 0 { len - 1 } else { draw.below(len) }).collect()
        };
        let coords: Vec<Vec<usize>> = lens.iter().map(few).collect();
        let samples = inputs.each_ref().map(|indices| {
            let shape: Vec<_> = indices.iter().map(|&index| lens[index]).collect();
            let most = if shape.contains(&0) { 1 } else { draw.one_of(&[4, 40, 120]) };
            let count = draw.below(most);
            let entry = |_| {
                let at = indices.iter().map(|&index| draw.one_of(&coords[index])).collect();
                (at, draw.below(7) as i64 - 3)
            };
            Sample { entries: (0..count).map(entry).collect(), shape }
        });
        Self { inputs, output, lens, samples }
    }

    fn text(&self) -> String {
        let word = |indices: &[usize]| -> String {
            indices.iter().map(|&index| char::from(b'a' + index as u8)).collect()
        };
        format!("{},{}->{}", word(&self.inputs[0]), word(&self.inputs[1]), word(&self.output))
    }

    /// Nested loops over every pair of entries.
    fn oracle(&self) -> Oracle<i64> {
        let [a, b] = self.samples.each_ref().map(Sample::oracle);
        let mut entries = BTreeMap::new();
        for (left, x) in &a.entries {
            for (right, y) in &b.entries {
                let mut bound = [None; 8];
                let mut axes =
                    self.inputs[0].iter().zip(left).chain(self.inputs[1].iter().zip(right));
                if axes.all(|(&index, &coord)| *bound[index].get_or_insert(coord) == coord) {
                    let at = self.output.iter().map(|&index| bound[index].unwrap()).collect();
                    *entries.entry(at).or_default() += x * y;
                }
            }
        }
        Oracle { shape: self.output.iter().map(|&index| self.lens[index]).collect(), entries }
    }

    /// The operands, in any storage orders.
    fn operands(&self, draw: &mut Draw) -> (Coo<i64, u64>, Csf<i64, u64>) {
        let [a, b] = self.inputs.each_ref().map(|indices| draw.order(indices.len()));
        (self.samples[0].tensor().reordered(a), self.samples[1].tensor().reordered(b))
    }

    /// The kernels whose arrays are small enough for a test.
    fn kernels(&self) -> &'static [Kernel] {
        let small =
            |sample: &Sample| sample.shape.iter().map(|&len| len as f64).product::<f64>() < 1e5;
        &KERNELS[..if self.samples.iter().all(small) { 5 } else { 3 }]
    }

    fn assert_contracts(&self, a: &Coo<i64, u64>, b: &Csf<i64, u64>) {
        let text = self.text();
        let oracle = self.oracle();
        for &kernel in self.kernels() {
            eprintln!("{text} by {kernel} with lengths {:?}", self.lens);
            let product = einsum_with(&text, a, b, kernel).unwrap();
            assert!(product.order().is_sorted());
            oracle.assert_is(&product);
        }
    }
}

#[test]
fn any_expression_agrees_with_nested_loops() {
    check(400, |draw| {
        let case = Case::any(draw);
        let (a, b) = case.operands(draw);
        case.assert_contracts(&a, &b);
    });
}

#[test]
fn all_sixteen_pairings_of_sparsity_agree_with_nested_loops() {
    let pairings = Mutex::new(BTreeSet::new());
    let schemes = Mutex::new(BTreeSet::new());
    check(1000, |draw| {
        let len = |draw: &mut Draw| draw.one_of(&[2, 3, 3, 6, 12, 4_000_000_000]);
        let mut lens: Vec<_> = (0..3).map(|_| len(draw)).collect();
        lens.push(draw.one_of(&[1, 4]));
        let case = Case::new(draw, [vec![0, 1, 3], vec![1, 3, 2]], vec![0, 2], lens);
        let (a, b) = case.operands(draw);
        case.assert_contracts(&a, &b);
        if case.oracle().entries.is_empty() {
            return;
        }
        let expression = Expression::new(&case.text(), [a.shape(), b.shape()]).unwrap();
        let orders = [a.order(), b.order()];
        let entries = [a.nnz(), b.nnz()];
        let sides = Side::both(&expression, orders, entries);
        pairings.lock().unwrap().insert(sides.map(|side| side.sparsity(&expression)));
        let scheme = Scheme::choose(&expression, orders, entries, Kernel::Auto);
        schemes.lock().unwrap().insert((scheme.kernel.to_string(), scheme.swapped));
    });
    if !is_replay() {
        assert_eq!(pairings.into_inner().unwrap().len(), 16);
        assert_eq!(schemes.into_inner().unwrap().len(), 8, "four kernels, in both orientations");
    }
}

#[test]
fn flattened_lengths_may_be_beyond_64_bits() {
    check(60, |draw| {
        let shared = draw.one_of(&[1, 3]);
        let own = draw.one_of(&[4, 6]);
        let inputs = [(0..shared).chain([6]).collect(), (0..own).collect()];
        let output = (shared - draw.below(2)..own).chain([6]).collect();
        let case = Case::new(draw, inputs, output, vec![4_000_000_000; 7]);
        let (a, b): (Lco<i64, u32, u128>, Coo<i64>) =
            (case.samples[0].tensor(), case.samples[1].tensor());
        for &kernel in case.kernels() {
            case.oracle().assert_is(&einsum_with(&case.text(), &a, &b, kernel).unwrap());
        }
    });
}

#[test]
fn matrices_multiply_in_any_formats() {
    check(60, |draw| {
        let lens = draw.shape(3, 5000);
        let mut case = Case::new(draw, [vec![0, 1], vec![1, 2]], vec![0, 2], lens);
        let b = &mut case.samples[1];
        b.entries.extend(draw.sample_of(&b.shape).entries.into_iter().take(300));
        let (a, b): (Csr<i64, i32>, Csc<i64, i32>) =
            (case.samples[0].tensor(), case.samples[1].tensor());
        let oracle = case.oracle();
        for kernel in KERNELS {
            let text = case.text();
            let mut product = contraction(&text, &a, &b);
            product.settings.kernel = kernel;
            oracle.assert_is(&product.run::<Coo<i64, i32>>().unwrap());
            oracle.assert_is(&product.run::<Csr<i64, i32>>().unwrap());
            oracle.assert_is(&product.run::<Csc<i64, i32>>().unwrap());
            oracle.assert_is(&product.run::<Csf<i64, i32>>().unwrap());
            oracle.assert_is(&product.run::<Lco<i64, i32>>().unwrap());
        }
    });
}

#[test]
fn a_matrix_may_have_both_its_axes_from_one_operand() {
    check(60, |draw| {
        let lens = draw.shape(3, 30);
        let case = Case::new(draw, [vec![0, 1, 2], vec![2]], vec![0, 1], lens);
        let (a, b) = case.operands(draw);
        case.oracle().assert_is(&contraction(&case.text(), &a, &b).run::<Csr<_, _>>().unwrap());
    });
}

/// A square matrix with a few diagonals, in which some entries are missing and some are astray.
fn flawed_band(draw: &mut Draw, len: usize) -> Csr<f64> {
    let offsets: Vec<_> = (0..draw.within(1..6)).map(|_| draw.below(40)).collect();
    let rarity = draw.one_of(&[10, 100, 10_000]);
    let mut entries = Vec::new();
    for row in 0..len {
        for offset in &offsets {
            let column = match draw.below(rarity) {
                0 => continue,
                1 => draw.below(len),
                _ => (row + offset) % len,
            };
            entries.push((row, column, 1. / draw.within(1..1000) as f64));
        }
    }
    Csr::from_triplets([len, len], entries).unwrap()
}

#[test]
fn rows_that_repeat_have_the_bits_of_sorted_ones() {
    check(60, |draw| {
        let len = draw.one_of(&[50, 600]);
        let a = flawed_band(draw, len);
        let b = flawed_band(draw, len);
        let bits = |kernel| einsum_with("ij,jk", &a, &b, kernel).unwrap().into_map(f64::to_bits);
        let sorted = bits(Kernel::NoAccumulator);
        assert_eq!(bits(Kernel::Auto), sorted);
        assert_eq!(bits(Kernel::Compressed), sorted);
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_checkpoint_cancels_a_contraction_midway() {
    let len = 1000;
    let vector = Coo::<f64>::from_entries(&[len], vec![(0..len as u32).collect()], vec![1.; len]);
    let vector = vector.unwrap();
    check(10, |_| {
        let calls = AtomicUsize::new(0);
        let cancel = || {
            if calls.fetch_add(1, Ordering::Relaxed) >= 20 {
                resume_unwind(Box::new("cancelled"));
            }
        };
        let product = contraction("i,j", &vector, &vector).checkpoint(&cancel);
        let outcome = catch_unwind(AssertUnwindSafe(|| product.run::<Csr<f64>>().is_ok()));
        assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"cancelled"));
        assert!(calls.into_inner() <= 20 + rayon::current_num_threads());
    });
}

#[test]
fn an_accumulator_orders_rows_however_they_are_spread() {
    check(40, |draw| {
        let lens = vec![4, 6, draw.one_of(&[70, 5000, 400_000])];
        let mut case = Case::new(draw, [vec![0, 1], vec![1, 2]], vec![0, 2], lens);
        let b = &mut case.samples[1];
        b.entries.extend(draw.sample_of(&b.shape).entries.into_iter().take(draw.one_of(&[0, 300])));
        let (a, b) = case.operands(draw);
        case.oracle().assert_is(&einsum_with(&case.text(), &a, &b, Kernel::Compressed).unwrap());
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_result_may_be_far_larger_than_its_trials_suggest() {
    // Each row sums four equal rows of `b`, but the last, which meets one of 3,000 entries.
    let rows = 1500;
    let long = 3000;
    let short = (0..rows * 4).map(|entry| (vec![entry / 4, entry % 4], 1));
    let a =
        Sample { shape: vec![rows + 1, 5], entries: short.chain([(vec![rows, 4], 1)]).collect() };
    let entries = (0..4).map(|row| vec![row, 0]).chain((0..long).map(|column| vec![4, column]));
    let b = Sample { shape: vec![5, long], entries: entries.map(|at| (at, 1)).collect() };
    let (a, b): (Csr<i64>, Csr<i64>) = (a.tensor(), b.tensor());
    check(12, |_| {
        let c = einsum_with("ij,jk", &a, &b, Kernel::Compressed).unwrap();
        assert_eq!(c.values(), [vec![4; rows], vec![1; long]].concat());
    });
}

#[test]
fn the_bits_are_the_same_at_any_thread_count() {
    let serial = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    check(150, |draw| {
        let case = Case::any(draw);
        let (a, b) = case.operands(draw);
        let rough = |value: i64| value as f64 / 3. * 1e5f64.powi(value as i32 % 3);
        let a = a.map(rough);
        let b = b.map(rough);
        let text = case.text();
        for &kernel in case.kernels() {
            let bits = || einsum_with(&text, &a, &b, kernel).unwrap().into_map(f64::to_bits);
            assert_eq!(bits(), serial.install(bits));
        }
    });
}

/// A value whose product depends on the order of its factors.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Skewed(i64);

impl Add for Skewed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Mul for Skewed {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * 10 + other.0)
    }
}

impl Zero for Skewed {
    fn zero() -> Self {
        Self(0)
    }

    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

#[test]
fn the_first_operand_is_the_left_factor_in_either_orientation() {
    let vector = |values: [i64; 2]| {
        Coo::<Skewed>::from_entries(&[2], vec![vec![0, 1]], values.map(Skewed).to_vec()).unwrap()
    };
    for kernel in KERNELS {
        let outer = |text| einsum_with(text, &vector([1, 2]), &vector([3, 4]), kernel).unwrap();
        assert_eq!(outer("i,j->ij").values(), [13, 14, 23, 24].map(Skewed));
        assert_eq!(outer("i,j->ji").values(), [13, 23, 14, 24].map(Skewed));
    }
}

#[test]
fn a_panic_in_one_row_keeps_no_thread_waiting() {
    /// A value that cannot be multiplied if it is `true`.
    #[derive(Clone, Copy)]
    struct Brittle(bool);

    impl Add for Brittle {
        type Output = Self;

        fn add(self, _: Self) -> Self {
            self
        }
    }

    impl Mul for Brittle {
        type Output = Self;

        fn mul(self, other: Self) -> Self {
            if self.0 { resume_unwind(Box::new("brittle")) } else { other }
        }
    }

    impl Zero for Brittle {
        fn zero() -> Self {
            Self(false)
        }

        fn is_zero(&self) -> bool {
            !self.0
        }
    }

    check(30, |draw| {
        let vector = |len: u32, brittle| {
            let values = (0..len).map(|at| Brittle(at == brittle)).collect();
            Coo::<Brittle>::from_entries(&[len as usize], vec![(0..len).collect()], values).unwrap()
        };
        let a = vector(300, draw.below(300) as u32);
        let b = vector(40, 40);
        let panic = catch_unwind(|| einsum("i,j", &a, &b).is_ok()).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"brittle"));
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn the_orientation_spares_passes() {
    let scheme = |text, shapes, orders, entries| {
        let scheme =
            Scheme::choose(&Expression::new(text, shapes).unwrap(), orders, entries, Kernel::Auto);
        (scheme.kernel, scheme.swapped)
    };
    let (square, rows, columns): (&[usize], &[usize], &[usize]) = (&[1000, 1000], &[0, 1], &[1, 0]);
    assert_eq!(scheme("ij,jk->ik", [square; 2], [rows; 2], [1500; 2]), (Kernel::Compressed, false));
    assert_eq!(
        scheme("ij,jk->ik", [square; 2], [columns; 2], [1500; 2]),
        (Kernel::Compressed, true)
    );
    // The product is so much larger than the operands that it is they that are transposed.
    assert_eq!(
        scheme("ij,jk->ik", [square; 2], [columns; 2], [9000; 2]),
        (Kernel::Compressed, false)
    );
    let by_vector = scheme("ij,j->i", [square, &[1000]], [rows, &[0]], [9000, 10]);
    assert_eq!(by_vector, (Kernel::DoublyCompressed, false));
}

#[test]
fn each_flattening_has_its_sparsity() {
    let sparsity = |text, len| {
        let expression = Expression::new(text, [&[len; 3]; 2]).unwrap();
        Side::both(&expression, [&[0, 1, 2]; 2], [1000; 2])[1].sparsity(&expression)
    };
    assert_eq!(sparsity("ijk,ljk", 50), Sparsity::Sparse);
    assert_eq!(sparsity("ijk,ljk", 60), Sparsity::Row);
    assert_eq!(sparsity("ijk,lmk", 60), Sparsity::Column);
    assert_eq!(sparsity("ijk,lmk", 3001), Sparsity::Index);
}

fn ones(shape: &[usize]) -> Coo<f64, u64> {
    Coo::from_entries(shape, vec![vec![0]; shape.len()], vec![1.]).unwrap()
}

#[test]
fn an_implicit_result_has_the_unrepeated_indices_in_alphabetical_order() {
    let shape = |text| einsum(text, &ones(&[2, 3]), &ones(&[3, 4])).unwrap().shape().to_vec();
    assert_eq!(shape("ij,jk"), [2, 4]);
    assert_eq!(shape(" k j , j i "), [4, 2]);
    assert_eq!(shape("aj,jZ"), [4, 2]);
    assert_eq!(shape("αβ,βγ -> γβα"), [4, 3, 2]);
    assert_eq!(einsum(",", &ones(&[]), &ones(&[])).unwrap().get(&[]), Some(&1.));
}

#[test]
fn bad_expressions_name_the_index() {
    for (text, message) in [
        ("ij,j1->i", "unexpected '1' at position 4"),
        ("ij,jk-ik", "unexpected '-' at position 5"),
        ("ij,jk->i,k", "unexpected ',' at position 8"),
        ("ij,jk->i->k", "unexpected '-' at position 8"),
        ("...j,jk", "position 0: an ellipsis is not supported"),
        ("ij->i", "2 operands, but the expression has 1"),
        ("ij,jk,kl", "2 operands, but the expression has 3"),
        ("ij,jkl", "the second operand has rank 2, but the indices \"jkl\""),
        ("ij,jk->iz", "index 'z' of the result is in neither operand"),
        ("ij,jk->ii", "index 'i' is in the result twice"),
        ("ij,kj", "index 'j' has length 3 on one axis and 4 on another"),
        ("ii,jk", "index 'i' has length 2 on one axis and 3 on another"),
    ] {
        let error = einsum(text, &ones(&[2, 3]), &ones(&[3, 4])).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
    let [a, b] =
        ['a', 'ա'].map(|from| (from..).filter(|c| c.is_alphabetic()).take(33).collect::<String>());
    let too_many = einsum(&format!("{a},{b}"), &ones(&[1; 33]), &ones(&[1; 33]));
    assert_eq!(too_many, Err(error::rank_too_high(66)));
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn what_cannot_be_allocated_is_an_error() {
    // The outer product would take 18 TiB.
    let len = 1 << 19;
    let mut columns = vec![vec![0; len]; 4];
    columns[0] = (0..len as u64).collect();
    let tall = Coo::<f64, u64>::from_entries(&[len, 1, 1, 1], columns, vec![1.; len]).unwrap();
    for kernel in [Kernel::Auto, Kernel::OuterProducts] {
        let error = einsum_with("iabc,jdef", &tall, &tall, kernel).unwrap_err();
        assert_eq!(error.to_string(), format!("cannot allocate {} elements of 8 bytes", len * len));
    }
    let vast = ones(&[1 << 60, 1 << 60]);
    for kernel in [Kernel::Compressed, Kernel::DoublyCompressed] {
        let error = einsum_with("ij,jk", &vast, &vast, kernel).unwrap_err();
        assert!(error.to_string().starts_with("cannot allocate"), "{error}");
    }
}

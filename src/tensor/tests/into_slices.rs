//! Results in the caller's arrays, and maps that lead forwards.

use super::{for_each_format, stored};
use crate::testing::{Draw, check};
use crate::{Coo, Csc, Csr, Error, Strategy, Triangle, View};

const UNTOUCHED: u32 = 0xdead;

/// Fills some index arrays and values, and gives the number of entries.
type Fill<'f, T> = dyn Fn(&mut [Vec<u32>], &mut [T]) -> Result<usize, Error> + 'f;

/// Asserts that `run` fills slices with these `arrays` and `values`, whatever room they have to spare,
/// and that it writes nothing if one is too short.
pub(super) fn assert_fills<T: Copy + PartialEq + std::fmt::Debug>(
    arrays: &[&[u32]],
    values: &[T],
    blank: T,
    draw: &mut Draw,
    run: &Fill<'_, T>,
) {
    let mut lens = Vec::from_iter(arrays.iter().map(|array| array.len()).chain([values.len()]));
    let short = draw.below(3 * lens.len());
    let needed = lens.get(short).copied().filter(|&len| len > 0);
    lens.iter_mut().for_each(|len| *len += draw.below(3));
    if let Some(needed) = needed {
        lens[short] = needed - 1;
    }
    let mut own_values = vec![blank; lens.pop().unwrap()];
    let mut own = Vec::from_iter(lens.iter().map(|&len| vec![UNTOUCHED; len]));
    let mut expected = own.clone();
    let mut expected_values = own_values.clone();
    let outcome = run(&mut own, &mut own_values);
    if let Some(needed) = needed {
        assert!(outcome.unwrap_err().to_string().ends_with(&format!("needs {needed}")));
    } else {
        assert_eq!(outcome, Ok(values.len()));
        expected_values[..values.len()].copy_from_slice(values);
        for (expected, array) in expected.iter_mut().zip(arrays) {
            expected[..array.len()].copy_from_slice(array);
        }
    }
    assert_eq!(own, expected);
    assert_eq!(own_values, expected_values);
}

/// Asserts that a builder's `run_into` calls give the arrays that its `run` does.
macro_rules! assert_runs_into {
    ($builder:expr, $blank:expr, $draw:expr) => {{
        use super::into_slices::assert_fills;
        let coo: crate::Coo<_> = $builder.run().unwrap();
        assert_eq!($builder.entries(), Ok(coo.nnz()));
        let columns = Vec::from_iter((0..coo.rank()).map(|axis| coo.coords(axis)));
        assert_fills(&columns, coo.values(), $blank, $draw, &|columns, values| {
            $builder.run_into_coo(columns, values)
        });
        if coo.rank() == 2 && coo.shape().iter().all(|&len| len <= super::LANES) {
            let csr = coo.to_csr().unwrap();
            assert_fills(
                &[csr.pos(), csr.crd()],
                csr.values(),
                $blank,
                $draw,
                &|arrays, values| {
                    let [pos, crd] = arrays else { unreachable!() };
                    $builder.run_into_csr(pos, crd, values)
                },
            );
            let csc = coo.to_csc().unwrap();
            assert_fills(
                &[csc.pos(), csc.crd()],
                csc.values(),
                $blank,
                $draw,
                &|arrays, values| {
                    let [pos, crd] = arrays else { unreachable!() };
                    $builder.run_into_csc(pos, crd, values)
                },
            );
        }
    }};
}
pub(super) use assert_runs_into;

#[test]
fn every_route_ends_in_the_callers_slices() {
    let strategies = [
        Strategy::Auto,
        Strategy::Auto,
        Strategy::Quesadilla,
        Strategy::TopK(0),
        Strategy::TopK(1),
    ];
    check(200, |draw| {
        let sample = if draw.below(2) == 0 { draw.matrix() } else { draw.sample(1 << 31) };
        let axes = draw.order(sample.shape.len());
        let strategy = draw.one_of(&strategies);
        for_each_format!(sample.shape, u32, |F| {
            let source: F = stored(&sample, draw);
            let conversion = source.view().convert().transposed(&axes).strategy(strategy);
            assert_runs_into!(conversion, 7, draw);
        });
    });
}

#[test]
fn steps_and_values_of_any_size_end_there_too() {
    fn runs<T: crate::Value + PartialEq + std::fmt::Debug>(
        view: View<'_, T>,
        blank: T,
        draw: &mut Draw,
    ) {
        let axis = draw.below(2);
        let len = view.shape()[axis];
        let mut indices = Vec::from_iter((0..len).map(|_| draw.below(len)));
        if draw.below(2) == 0 {
            indices.sort_unstable();
            indices.dedup();
        }
        let conversion = match draw.below(5) {
            0 => view.convert(),
            1 => view.convert().triangle(Triangle::Upper),
            2 => view.convert().filtered(|at, _| (at[0] + at[1]) % 3 > 0),
            3 => view.convert().triangle(Triangle::Lower).then().selected(axis, &indices),
            _ => view.convert().selected(axis, &indices),
        };
        assert_runs_into!(conversion, blank, draw);
    }
    check(100, |draw| {
        let sample = draw.matrix();
        for_each_format!(sample.shape, u32, |F| {
            let source: F = stored(&sample, draw);
            match draw.below(4) {
                0 => runs(source.map(|value| [value as u8; 3]).view(), [7; 3], draw),
                1 => runs(source.map(|_| ()).view(), (), draw),
                2 => runs(source.map(|value| value as f32).view(), 7., draw),
                _ => runs(source.view(), 7, draw),
            }
        });
    });
}

#[test]
fn a_bad_request_writes_nothing() {
    let a = Csr::<f64>::identity(2).unwrap();
    let [mut pos, mut crd] = [[9u32; 3]; 2];
    let mut values = [9.; 3];
    assert!(a.convert().selected(0, &[2]).run_into_csr(&mut pos, &mut crd, &mut values).is_err());
    assert!(a.convert().reordered([0, 1]).run_into_csc(&mut pos, &mut crd, &mut values).is_err());
    assert!(a.convert().run_into_coo([&mut pos], &mut values).is_err());
    let beyond = crate::Unsorted::csr([2, 2], &[0, 1, 2], &[0, 2], &[1., 2.]).unwrap();
    assert!(beyond.convert().run_into_csr(&mut pos, &mut crd, &mut values).is_err());
    assert!(beyond.convert().run_into_csc(&mut pos, &mut crd, &mut values).is_err());
    assert_eq!([pos, crd], [[9; 3]; 2]);
    assert_eq!(values, [9.; 3]);
}

#[test]
fn destinations_tell_where_each_entry_went() {
    check(40, |draw| {
        let sample = draw.matrix();
        let (a, assembly) =
            Csr::<i64>::from_entries_mapped(&sample.shape, &sample.columns(), &sample.values())
                .unwrap();
        let expected = sample.entries.iter().map(|(at, _)| a.position(at).unwrap() as u32);
        assert_eq!(assembly.destinations(), Ok(expected.collect()));

        let (b, permutation) = a.convert().run_mapped::<Csc<i64>>().unwrap();
        let expected = a.iter().map(|(at, _)| b.position(&at).unwrap() as u32);
        assert_eq!(permutation.destinations(), Ok(expected.collect()));
    });
    let a = Csr::<f64>::identity(2).unwrap();
    let message = |rows: &[usize]| {
        let (_, map) = a.convert().selected(0, rows).run_mapped::<Coo<f64>>().unwrap();
        map.destinations().unwrap_err().to_string()
    };
    assert!(message(&[1]).contains("position 0 was dropped"));
    assert!(message(&[1, 1]).contains("position 1 was repeated"));
}

#[test]
#[allow(unsafe_code, reason = "it tests the unchecked constructors")]
fn trusted_arrays_make_the_same_matrix() {
    let a = Csr::<f64>::from_triplets([2, 3], [(0, 2, 1.), (1, 0, 2.)]).unwrap();
    let (shape, pos, crd, values) = a.clone().into_parts();
    // SAFETY: they are the arrays of a `Csr`, and so of its transpose as a `Csc`.
    unsafe {
        assert_eq!(View::csr_unchecked(shape, &pos, &crd, &values).convert().run(), Ok(a.clone()));
        let transpose = View::csc_unchecked([3, 2], &pos, &crd, &values);
        assert_eq!(transpose.convert().run(), Ok(a.transpose()));
        assert_eq!(Csr::from_parts_unchecked(shape, pos, crd, values), a);
    }
}

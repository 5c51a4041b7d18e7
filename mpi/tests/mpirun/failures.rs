//! A failure on one process is the same error on all, and the team goes on.

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Debug;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use quesadilla::{Coo, Csf, Csr, Duplicates, Lco};
use quesadilla_mpi::ErrorKind::{Invalid, Mismatch, Other, OutOfMemory, Panic};
use quesadilla_mpi::{Distributed, Error, ErrorKind, Ownership};

use crate::harness::{on_teams, on_teams_of};
use crate::oracle::{assert_part, scattered, skewed};

#[track_caller]
fn assert_fails(
    outcome: Result<impl Debug, Error>,
    kind: ErrorKind,
    process: Option<usize>,
    text: &str,
) {
    let error = outcome.unwrap_err();
    assert_eq!((error.kind(), error.process()), (kind, process), "{error}");
    assert!(error.message().contains(text), "{error}");
}

#[test]
fn bad_data_on_one_process_fails_all() {
    on_teams(|team| {
        let (last, whole) = (team.processes() - 1, skewed(&[20, 30], 200, 1));
        let (is_last, at_last) = (team.process() == last, Some(last));
        let build = |column, values: &[i32], policy| {
            let all_at_last = Ownership::Ranges([vec![0; last + 1], vec![5]].concat());
            Distributed::<Csr<i32>>::from_entries_with(
                team,
                &[5, 5],
                &[[1, 1], [2, column]],
                values,
                all_at_last,
                policy,
            )
        };
        let text = "coordinate 9 at position 1 is out of bounds for axis 1 of length 5";
        assert_fails(
            build(if is_last { 9 } else { 3 }, &[1, 1], Duplicates::sum()),
            Invalid,
            at_last,
            text,
        );
        assert_fails(
            build(3, &[1, 1][usize::from(is_last)..], Duplicates::sum()),
            Invalid,
            at_last,
            "needs 1",
        );
        assert_fails(
            build(2, &[1, 1], Duplicates::with(|_, _| panic!("no merge"))),
            Panic,
            at_last,
            "no merge",
        );
        assert_fails(
            team.agree(if is_last { Err("mine") } else { Ok(()) }),
            Other,
            at_last,
            "mine",
        );

        let source = scattered(team, &whole, Ownership::Slices);
        let owned = |starts| source.convert().owned(Ownership::Ranges(starts)).run::<Coo<f64>>();
        assert_fails(owned(vec![]), Invalid, None, "have 0 starts");
        assert_fails(
            owned(vec![0; last + 2]),
            Invalid,
            None,
            "cover 0..0, but the leading axis is 0..20",
        );
        if last > 0 {
            assert_fails(
                owned([vec![0], vec![21; last], vec![20]].concat()),
                Invalid,
                None,
                "fall from 21 to 20",
            );
            let long = Coo::<f64, i32>::from_entries(&[1 << 30], vec![vec![]], vec![]).unwrap();
            assert_fails(
                Distributed::from_local(team, long),
                Invalid,
                None,
                "does not fit the index type i32",
            );
            let scalar = Coo::<f64>::from_entries(&[], vec![], vec![1.]).unwrap();
            assert_fails(Distributed::from_local(team, scalar), Invalid, None, "tensor of rank 0");
        }
        assert_fails(source.transposed([0, 0]), Invalid, None, "axis 0 is named twice");
        assert_fails(source.gather(99), Invalid, None, "no process 99");
        assert_fails(
            Distributed::<Coo<f64>>::scatter(team, last, None, Ownership::Slices),
            Invalid,
            at_last,
            "no tensor",
        );
        let wide = scattered(team, &skewed(&[1 << 31; 4], 50, 1), Ownership::Slices);
        assert_fails(wide.convert().run::<Lco<f64>>(), Invalid, Some(0), "keys of 64 bits");

        let (mut result, map) = source.convert().transposed([1, 0]).run_mapped().unwrap();
        let input = vec![0.; source.local().nnz() + usize::from(is_last)];
        assert_fails(
            map.apply(&input, result.values_mut()),
            Invalid,
            at_last,
            "the input of this map",
        );
        assert_part(&result, &whole.transpose());
    });
}

#[test]
fn arguments_that_differ_fail_all() {
    on_teams_of(&[2, 3, 8], 0, |team| {
        let (last, whole) = (team.processes() - 1, skewed(&[20, 30], 200, 1));
        let odd = usize::from(team.process() == last);
        let differs =
            |outcome: Result<(), Error>, text| assert_fails(outcome, Mismatch, Some(last), text);
        let [a, b] = [(); 2].map(|()| scattered(team, &whole, Ownership::Slices));

        let text =
            "the transposition is Some([1, 0]), but on process 0 the transposition is Some([0, 1])";
        differs(a.transposed([odd, 1 - odd]).map(drop), text);
        differs([&a, &b][odd].transposed([1, 0]).map(drop), "number of the tensor");
        differs(a.gather(odd).map(drop), "root");
        differs(
            if odd == 1 { a.gather(0).map(drop) } else { a.reordered([1, 0]).map(drop) },
            "the call is `gather`",
        );
        let (conversion, ownership) =
            (a.convert(), [Ownership::Slices, Ownership::Entries][odd].clone());
        differs(
            if odd == 1 {
                conversion.run::<Csf<f64>>().map(drop)
            } else {
                conversion.run::<Csr<f64>>().map(drop)
            },
            "format",
        );
        differs(conversion.owned(ownership).run::<Coo<f64>>().map(drop), "ownership");
        let empty =
            Distributed::<Coo<f64>>::from_entries(team, &[5 + odd], &[[]], &[], Ownership::Slices);
        differs(empty.map(drop), "the shape is [6]");
        differs(Distributed::from_local(team, skewed(&[4, 5 + odd], 3, 1)).map(drop), "[0, 6]");

        let (_, map) = a.convert().transposed([1, 0]).run_mapped::<Coo<f64>>().unwrap();
        differs(
            if odd == 1 { map.apply::<u8>(&[], &mut []) } else { map.apply::<f32>(&[], &mut []) },
            "value type",
        );
        assert_part(&a.transposed([1, 0]).unwrap(), &whole.transpose());
    });
}

/// Refuses one large allocation, when [`GRANTS`] have been made.
struct Refusing;

const LARGE: usize = 48 << 10;
static GRANTS: AtomicIsize = AtomicIsize::new(-1);

#[allow(unsafe_code)]
// SAFETY: it is the system's allocator, but for a refusal.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() >= LARGE && GRANTS.fetch_sub(1, Relaxed) == 0 {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

#[test]
fn each_refused_allocation_fails_all() {
    on_teams_of(&[2], 0, |team| {
        let whole = skewed(&[300, 200, 400], 32_000, 1);
        let (coords, values) = ([0, 1, 2].map(|axis| whole.coords(axis)), whole.values());
        let work = || {
            let source = Distributed::<Csf<f64>>::from_entries(
                team,
                whole.shape(),
                &coords,
                values,
                Ownership::Slices,
            )?;
            let (mut result, map) =
                source.convert().transposed([2, 0, 1]).run_mapped::<Coo<f64>>()?;
            map.apply(source.local().values(), result.values_mut())
        };
        for victim in 0..team.processes() {
            let mut refusals = 0;
            for grants in 0.. {
                GRANTS.store(if team.process() == victim { grants } else { -1 }, Relaxed);
                let outcome = work();
                let spared = GRANTS.swap(-1, Relaxed) >= 0;
                if outcome.is_err() {
                    assert_fails(outcome, OutOfMemory, Some(victim), "cannot allocate");
                    refusals += 1;
                }
                if team.agree(if spared { Err("there are no more") } else { Ok(()) }).is_err() {
                    break;
                }
            }
            assert!(refusals > 20, "{refusals}");
        }
    });
}

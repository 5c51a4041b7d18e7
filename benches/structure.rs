//! Permutations, selections, stacks and views, on synthetic matrices of about 10M entries.
//!
//! `cargo bench --features faer --bench structure -- [--quick] [FILTER]...`, where a filter is part
//! of a case's name. SciPy runs too if `PYTHON` names an interpreter that has it. Each line gives our
//! time, then each peer's and how many times as long that is. Every peer's result is checked.

mod common;

use std::cell::LazyCell;

use common::python::Handover;
use common::{Options, Rng, inputs, report, runner};
use quesadilla::{Csc, Csr, Triangle, View, blocks, concatenate};

const ENTRIES: usize = 10_000_000;

/// Makes a square matrix with about so many entries.
type Input = fn(usize) -> Csr<f64>;

const INPUTS: [(&str, Input); 3] = [
    ("scattered", |entries| inputs::matrix(entries / 10, 10, entries)),
    ("stencil", |entries| inputs::stencil((entries as f64 / 7.).cbrt() as usize)),
    ("long rows", |entries| inputs::matrix(entries / 200, 200, entries)),
];

/// Times one case on a matrix.
type Case = fn(&Options, &str, &Csr<f64>);

/// Each with the part of the entries that its matrix has, so that the largest one has them all.
const CASES: [(&str, usize, Case); 11] = [
    ("permute", 1, permute),
    ("permute triangle", 1, permute_triangle),
    ("select rows shuffled", 1, |options, name, a| select(options, name, a, 0, false)),
    ("select rows ascending", 1, |options, name, a| select(options, name, a, 0, true)),
    ("select columns shuffled", 1, |options, name, a| select(options, name, a, 1, false)),
    ("select columns ascending", 1, |options, name, a| select(options, name, a, 1, true)),
    ("view", 1, view),
    ("stack by rows", 2, |options, name, a| {
        let ours = || concatenate(0, &[a.view(), a.view()]).run().unwrap();
        against_scipy(options, name, "vstack", a, &[], &ours);
    }),
    ("stack by columns", 2, |options, name, a| {
        let ours = || concatenate(1, &[a.view(), a.view()]).run().unwrap();
        against_scipy(options, name, "hstack", a, &[], &ours);
    }),
    ("blocks with a gap", 3, |options, name, a| {
        let rows = [[Some(a.view()), Some(a.view())], [None, Some(a.view())]];
        against_scipy(options, name, "gap", a, &[], &|| blocks(&rows).run().unwrap());
    }),
    ("blocks without", 4, |options, name, a| {
        let rows = vec![vec![Some(a.view()); 2]; 2];
        against_scipy(options, name, "blocks", a, &[], &|| blocks(&rows).run().unwrap());
    }),
];

fn main() {
    let options = &Options::from_args();
    println!("{} threads", rayon::current_num_threads());
    for (input, make) in INPUTS {
        for cases in CASES.chunk_by(|a, b| a.1 == b.1) {
            let matrix = LazyCell::new(|| make(options.scaled(ENTRIES) / cases[0].1));
            for (case, _, run) in cases {
                let name = format!("{input}: {case}.");
                if options.wants(&name) {
                    run(options, &name[..name.len() - 1], &matrix);
                }
            }
        }
    }
}

fn shuffled(len: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..len);
    Rng(1).shuffle(&mut order);
    order
}

/// P A Pᵀ for a random P, against sprs.
fn permute(options: &Options, name: &str, a: &Csr<f64>) {
    let p = shuffled(a.nrows());
    let narrow = sprs::PermOwnedI::new(Vec::from_iter(p.iter().map(|&index| index as u32)));
    let ours = || a.convert().selected(0, &p).selected(1, &p).run::<Csr<f64>>().unwrap();
    let theirs = || sprs::transform_mat_papt(a.as_sprs(), narrow.view());
    assert!(ours().as_sprs() == theirs().view());
    let times = options.in_turns(&mut [runner(ours), runner(theirs)]);
    report(name, times[0], &[("sprs", times[1])]);
}

/// The upper triangle of P A Pᵀ from that of A, with sorted columns, against faer.
fn permute_triangle(options: &Options, name: &str, a: &Csr<f64>) {
    let folded = a.iter().map(|(at, &value)| (at[0].min(at[1]), at[0].max(at[1]), value));
    let upper = Csc::<f64>::from_triplets([a.nrows(); 2], folded).unwrap();
    let p = shuffled(a.nrows());
    let ours = || {
        let whole = upper.convert().symmetric(Triangle::Upper).selected(0, &p).selected(1, &p);
        whole.triangle(Triangle::Upper).run::<Csc<f64>>().unwrap()
    };
    #[cfg(not(feature = "faer"))]
    report(name, options.time(ours), &[]);
    #[cfg(feature = "faer")]
    {
        use faer::dyn_stack::{MemBuffer, MemStack};
        use faer::sparse::utils::{permute_self_adjoint, permute_self_adjoint_scratch};

        let len = p.len();
        let nnz = upper.nnz();
        let side = faer::Side::Upper;
        let forward = Vec::from_iter(p.iter().map(|&index| index as u32));
        let mut inverse = vec![0; len];
        (0..len).for_each(|place| inverse[p[place]] = place as u32);
        let p = faer::perm::PermRef::new_checked(&forward, &inverse, len);
        let theirs = || {
            let mut pos = vec![0; len + 1];
            let mut crd = vec![0; nnz];
            let mut values = vec![0.; nnz];
            let mut scratch = MemBuffer::new(permute_self_adjoint_scratch::<u32>(len));
            let upper = upper.as_faer().unwrap();
            let stack = MemStack::new(&mut scratch);
            permute_self_adjoint(&mut values, &mut pos, &mut crd, upper, p, side, side, stack);
            (pos, crd, values)
        };
        let (pos, crd, values) = theirs();
        assert!(Csc::from_parts([len; 2], pos, crd, values).unwrap() == ours());
        let times = options.in_turns(&mut [runner(ours), runner(theirs)]);
        report(name, times[0], &[("faer", times[1])]);
    }
}

/// A random half of the rows or columns.
fn select(options: &Options, name: &str, a: &Csr<f64>, axis: usize, ascending: bool) {
    let indices = &mut shuffled(a.nrows())[..a.nrows() / 2];
    if ascending {
        indices.sort_unstable();
    }
    let ours = || a.convert().selected(axis, indices).run().unwrap();
    against_scipy(options, name, ["rows", "columns"][axis], a, indices, &ours);
}

fn against_scipy(
    options: &Options,
    name: &str,
    operation: &str,
    a: &Csr<f64>,
    indices: &[usize],
    ours: &dyn Fn() -> Csr<f64>,
) {
    let theirs = Handover::new().map(|folder| {
        for (name, matrix) in [("a", a), ("c", &ours())] {
            folder.put(&format!("{name}-shape"), matrix.shape());
            folder.put(&format!("{name}-pos"), matrix.pos());
            folder.put(&format!("{name}-crd"), matrix.crd());
            folder.put(&format!("{name}-values"), matrix.values());
        }
        ("SciPy", folder.put("indices", indices).run("structure.py", &[operation])["SciPy"])
    });
    report(name, options.time(ours), theirs.as_slice());
}

/// A transposition from a view, its check included, against one from a tensor, in new arrays or old.
fn view(options: &Options, name: &str, a: &Csr<f64>) {
    let ours = || {
        let view = View::csr([a.nrows(), a.ncols()], a.pos(), a.crd(), a.values()).unwrap();
        view.convert().transposed([1, 0]).run::<Csr<f64>>().unwrap()
    };
    let mut target = a.transpose();
    assert!(ours() == target);
    let into = || a.convert().transposed([1, 0]).run_into(&mut target).unwrap();
    let times = options.in_turns(&mut [runner(ours), runner(|| a.transpose()), runner(into)]);
    report(name, times[0], &[("tensor", times[1]), ("run_into", times[2])]);
}

//! What a solver repeats: refreshing values, walking a `Csf`, and crossing to and from sprs.
//!
//! `cargo bench --features faer --bench solvers -- [--quick] [FILTER]...`, where a filter is part
//! of a case's name, such as `refresh`, `walk`, `sprs` or `unfold`. Each line gives our time, then
//! each peer's and how many times as long that is.

mod common;

use std::hint::black_box;

use common::inputs::{HEXAHEDRON, TETRAHEDRA};
use common::{Options, Rng, inputs, report, runner};
use faer::sparse::{Pair, SparseColMat, SymbolicSparseColMat};
use quesadilla::{Csc, Csf, Csr, Slice, interop};
use rayon::prelude::*;

const RAW_ENTRIES: usize = 10_000_000;

fn main() {
    let options = Options::from_args();
    println!("{} threads", rayon::current_num_threads());
    for (elements, cube) in [("hexahedra", HEXAHEDRON), ("tetrahedra", TETRAHEDRA)] {
        for (numbering, shuffled) in [("in order", false), ("shuffled", true)] {
            let name = format!("refresh {elements} {numbering}");
            if options.wants(&name) {
                let (nodes, coords) = mesh(options.scaled(RAW_ENTRIES), cube, shuffled);
                refresh(&options, &name, nodes, coords);
            }
        }
    }
    for (input, shape, count) in &inputs::SHAPES[..2] {
        let walking = format!("walk {input}");
        let unfolding = format!("unfold {input}");
        let tensor = || Csf::from(inputs::tensor(shape, options.scaled(*count), 3));
        if options.wants(&walking) {
            walk(&options, &walking, &tensor());
        }
        if options.wants(&unfolding) && shape[1] * shape[2] <= u32::MAX as usize {
            unfold(&options, &unfolding, &tensor());
        }
    }
    if options.wants("sprs other storage") {
        let rows = options.scaled(1_000_000);
        other_storage(&options, &inputs::matrix(rows, 10, rows));
    }
}

/// The node count, and the rows and columns of the element matrices, of a cubic grid with at least
/// so many `entries`.
fn mesh(entries: usize, cube: &[&[usize]], shuffled: bool) -> (usize, [Vec<u32>; 2]) {
    let per_cube: usize = cube.iter().map(|element| element.len().pow(2)).sum();
    let cells = (entries as f64 / per_cube as f64).cbrt().ceil() as usize;
    let (nodes, connectivity) = inputs::grid(cells, cube, shuffled);
    let mut rows = Vec::new();
    let mut columns = Vec::new();
    for corners in connectivity.chunks(cube[0].len()) {
        for &row in corners {
            rows.extend(corners.iter().map(|_| row));
            columns.extend(corners);
        }
    }
    (nodes, [rows, columns])
}

/// Refreshing an assembly, against building it anew and against faer's reuse of its `Argsort`.
fn refresh(options: &Options, name: &str, nodes: usize, coords: [Vec<u32>; 2]) {
    let shape = [nodes; 2];
    let mut rng = Rng(3);
    let [old, new] = [(); 2].map(|()| Vec::from_iter(coords[0].iter().map(|_| rng.unit())));
    let first_build = || Csc::<f64>::from_entries_mapped(&shape, &coords, &old).unwrap();
    let (mut matrix, map) = first_build();
    // From lent triplets, so that neither copying nor freeing the input counts against it.
    let [rows, columns] = coords.clone();
    let triplets = sprs::TriMatI::from_triplets(shape.into(), rows, columns, new.clone());
    let rebuild = || Csc::<f64>::try_from(&triplets).unwrap();
    let pairs = coords[0].iter().zip(&coords[1]).map(|(&row, &column)| Pair::new(row, column));
    let (pattern, argsort) =
        SymbolicSparseColMat::try_new_from_indices(nodes, nodes, &Vec::from_iter(pairs)).unwrap();
    let reuse = |pattern| SparseColMat::new_from_argsort(pattern, &argsort, &new).unwrap();

    map.apply(&new, matrix.values_mut()).unwrap();
    assert!(matrix == rebuild());
    // faer sums duplicates in another order.
    let theirs = Csc::<f64>::try_from(reuse(pattern.clone())).unwrap();
    assert!((theirs.pos(), theirs.crd()) == (matrix.pos(), matrix.crd()));
    assert!(theirs.values().iter().zip(matrix.values()).all(|(a, b)| (a - b).abs() < 1e-12));

    let ours = options.time(|| map.apply(&new, matrix.values_mut()).unwrap());
    let peers = [
        ("rebuild", options.time(rebuild)),
        ("faer", options.time_with(|| pattern.clone(), reuse)),
        ("mapped build", options.time(first_build)),
    ];
    report(name, ours, &peers);
}

/// A tensor of rank 3 times a vector on each inner axis, which leaves nothing to hide the walk
/// behind, against the same loop over `pos` and `crd`.
fn walk(options: &Options, name: &str, tensor: &Csf<f64>) {
    let mut rng = Rng(4);
    let [b, c] = [1, 2].map(|axis| Vec::from_iter((0..tensor.shape()[axis]).map(|_| rng.unit())));
    let b = &b[..];
    let c = &c[..];
    let walked = |slice: Slice<'_, f64>| {
        let mut sum = 0.;
        for fibre in slice.fibres() {
            let mut dot = 0.;
            for (k, value) in fibre.iter() {
                dot += value * c[k];
            }
            sum += dot * b[fibre.coord()];
        }
        sum
    };
    let fibres = tensor.pos(1);
    let js = tensor.crd(1);
    let entries = tensor.pos(2);
    let ks = tensor.crd(2);
    let slices = tensor.crd(0).len();
    let values = tensor.values();
    let by_hand = |slice: usize| {
        let mut sum = 0.;
        for fibre in fibres[slice] as usize..fibres[slice + 1] as usize {
            let mut dot = 0.;
            let range = entries[fibre] as usize..entries[fibre + 1] as usize;
            for (&k, value) in ks[range.clone()].iter().zip(&values[range]) {
                dot += value * c[k as usize];
            }
            sum += dot * b[js[fibre] as usize];
        }
        sum
    };
    let race = |name: &str, ours: &dyn Fn() -> Vec<f64>, theirs: &dyn Fn() -> Vec<f64>| {
        assert!(ours() == theirs());
        let times = options.in_turns(&mut [ours, theirs].map(|work| runner(black_box(work))));
        report(name, times[0], &[("by hand", times[1])]);
    };
    race(&format!("{name} serial"), &|| tensor.slices().map(walked).collect(), &|| {
        (0..slices).map(by_hand).collect()
    });
    race(&format!("{name} rayon"), &|| tensor.par_slices().map(walked).collect(), &|| {
        (0..slices).into_par_iter().map(by_hand).collect()
    });
}

/// Unfolding along each axis, against merging the coordinates by hand and assembling them.
fn unfold(options: &Options, name: &str, tensor: &Csf<f64>) {
    for (row, [major, minor]) in [(0, [1, 2]), (1, [0, 2]), (2, [0, 1])] {
        let shape = tensor.shape();
        let ours = || tensor.unfold([row], [major, minor]).unwrap();
        let by_hand = || {
            let (_, _, mut coords, values) = quesadilla::Coo::from(tensor).into_parts();
            let pairs = coords[major].par_iter().zip(&coords[minor]);
            let columns = pairs.map(|(a, b)| a * shape[minor] as u32 + b).collect();
            let sides = [shape[row], shape[major] * shape[minor]];
            Csr::from_entries(&sides, vec![coords.swap_remove(row), columns], values).unwrap()
        };
        assert!(ours() == by_hand());
        let peers = [
            ("merge and assemble", options.time(by_hand)),
            ("transpose alone", options.time(|| tensor.transposed([row, major, minor]))),
        ];
        report(&format!("{name} axis {row}"), options.time(ours), &peers);
    }
}

/// The other storage of a lent sprs matrix, against sprs's own.
fn other_storage(options: &Options, matrix: &Csr<f64>) {
    let lent = matrix.as_sprs();
    let ours = || interop::to_other_storage(&lent).unwrap();
    assert!(ours() == lent.to_other_storage());
    let peers = [("sprs", options.time(|| lent.to_other_storage()))];
    report("sprs other storage", options.time(ours), &peers);
}

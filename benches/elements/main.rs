//! Assembling finite elements and changing values in place, against the loops of a solver's author.
//!
//! `cargo bench --bench elements -- [--quick] [FILTER]...`, where a filter is part of a case's name,
//! such as `hexahedra 3` or `in place`. Each line gives our time, then the loop's and how many times
//! as long that is. The meshes are synthetic: cubic grids.

#[path = "../common/mod.rs"]
mod common;
mod in_place;
#[allow(unsafe_code)]
mod peak;
mod serial;

use common::inputs::{self, HEXAHEDRON, TETRAHEDRA};
use common::{Options, report, runner};
use quesadilla::{Csr, Elements};
use serial::{Mesh, Serial};

fn main() {
    let options = Options::from_args();
    println!("{} threads", rayon::current_num_threads());
    let cells = if options.quick { 16 } else { 40 };
    for (elements, cube) in [("hexahedra", HEXAHEDRON), ("tetrahedra", TETRAHEDRA)] {
        for (numbering, shuffled) in [("in order", false), ("shuffled", true)] {
            let (nodes, connectivity) = inputs::grid(cells, cube, shuffled);
            let mesh = Mesh { nodes, per_element: cube[0].len(), connectivity };
            race::<3>(&options, &format!("{elements} 3 {numbering}"), &mesh);
            race::<1>(&options, &format!("{elements} 1 {numbering}"), &mesh);
        }
    }
    if options.wants("in place") {
        let (nodes, connectivity) = inputs::grid(2 * cells, HEXAHEDRON, false);
        let matrix = Elements::new(nodes, 8, &connectivity).unwrap().zeros().unwrap();
        in_place::race(&options, matrix);
    }
}

/// The pattern, the values and the peak of memory, for a mesh with `U` unknowns at a node.
fn race<const U: usize>(options: &Options, name: &str, mesh: &Mesh) {
    if !options.wants(name) {
        return;
    }
    // An element costs next to nothing, which leaves nothing to hide the assembly behind.
    let reference = Vec::from_iter((0..(mesh.per_element * U).pow(2)).map(|at| (at as f64).sin()));
    let compute = |element: usize, matrix: &mut [f64]| {
        let stiffness = 1. + element as f64 / 7.;
        matrix.iter_mut().zip(&reference).for_each(|(value, unit)| *value = stiffness * unit);
    };
    let pattern = || {
        let elements = Elements::new(mesh.nodes, mesh.per_element, &mesh.connectivity);
        let elements = elements.unwrap().unknowns(U);
        let matrix: Csr<f64> = elements.zeros().unwrap();
        (elements, matrix)
    };
    let ours = || {
        let (elements, mut matrix) = pattern();
        elements.assemble(&mut matrix, compute).unwrap();
        (elements, matrix)
    };
    let theirs = || {
        let mut serial = Serial::<U>::new(mesh);
        serial.assemble(mesh, compute);
        serial
    };

    let ((elements, mut matrix), our_peak) = peak::of(ours);
    let (mut serial, their_peak) = peak::of(theirs);
    assert!(matrix.pos() == serial.pos && matrix.crd() == serial.crd);
    assert!(matrix.values() == serial.values);
    let bytes =
        size_of_val(matrix.pos()) + size_of_val(matrix.crd()) + size_of_val(matrix.values());
    let [our_peak, their_peak] = [our_peak, their_peak].map(|peak| peak as f64 / bytes as f64);
    println!("{name}: {} MB, peak {our_peak:.2} matrices, loop {their_peak:.2}", bytes >> 20);

    let line = |job: &str, times: Vec<f64>| report(job, times[0], &[("loop", times[1])]);
    line("  pattern", options.in_turns(&mut [runner(pattern), runner(|| Serial::<U>::new(mesh))]));
    let refreshes = &mut [
        runner(|| elements.assemble(&mut matrix, compute).unwrap()),
        runner(|| serial.assemble(mesh, compute)),
    ];
    line("  refresh", options.in_turns(refreshes));
    line("  pattern and first values", options.in_turns(&mut [runner(ours), runner(theirs)]));
}

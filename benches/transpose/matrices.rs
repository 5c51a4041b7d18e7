//! CSR transposition and assembly, against the matrix libraries.

use quesadilla::{Csr, Index, Value};
use quesadilla_formats::runtime::{Exec, Isa};
use sprs::SpIndex;

use crate::common::catalogue::{self, Matrix};
use crate::common::python::Handover;
use crate::common::{Options, Runner, inputs, runner};
use crate::with_csr;
use crate::yardsticks::copy;

/// Below so many entries, a call from Python would time Python.
const FEWEST_FOR_PYTHON: usize = 900_000;

pub(crate) fn run(options: &Options) {
    for (name, matrix) in catalogue::matrices(options) {
        #[allow(unused_mut, reason = "the features decide")]
        let mut rivals = Vec::new();
        #[cfg(feature = "faer")]
        if let Matrix::Plain(csr) = &matrix {
            rivals.push(("faer", faer(csr)));
        }
        #[cfg(feature = "nalgebra")]
        if let Matrix::Plain(csr) = &matrix {
            rivals.push(("nalgebra", nalgebra(csr)));
        }
        with_csr!(&matrix, csr => transposition(options, &name, csr, rivals));
    }
    #[cfg(feature = "io")]
    for (path, coo) in inputs::files(options).filter(|(_, coo)| coo.rank() == 2) {
        transposition(options, path, &Csr::try_from(coo).unwrap(), Vec::new());
    }
    if options.wants("shuffled") {
        assembly(options, options.scaled(2_000_000), options.scaled(20_000_000));
    }
}

fn print_row(name: &str, entries: usize, ours: f64, floor: f64, rivals: Vec<(String, f64)>) {
    print!(
        "matrix {name:17}{entries:10} entries {:10.5} ms  copies {:.2} ",
        ours * 1e3,
        ours / floor
    );
    rivals.iter().for_each(|(rival, time)| print!(" {rival} {:.2} ", time / ours));
    println!();
}

fn transposition<'a, T, I>(
    options: &Options,
    name: &str,
    csr: &'a Csr<T, I>,
    others: Vec<(&str, Runner<'a>)>,
) where
    T: Value + Default + PartialEq + bytemuck::Pod,
    I: Index + SpIndex + bytemuck::Pod,
{
    let shape = (csr.shape()[0], csr.shape()[1]);
    let result = csr.transposed([1, 0]);
    let theirs = sprs::CsMatViewI::new(shape, csr.pos(), csr.crd(), csr.values());
    let (pos, crd, values) = theirs.to_other_storage().into_raw_storage();
    assert!(pos == result.pos() && crd == result.crd() && values == result.values());
    drop((pos, crd, values));
    let runners = [
        ("ours", runner(|| csr.transposed([1, 0]))),
        ("copy", runner(|| copy(&[csr.pos(), csr.crd()], csr.values()))),
        ("sprs", runner(move || theirs.to_other_storage())),
    ];
    let (names, mut runners): (Vec<_>, Vec<_>) = runners.into_iter().chain(others).unzip();
    let times = options.in_turns(&mut runners);
    let ours = times[0];
    let floor = times[1];
    let mut rivals: Vec<_> = names.into_iter().map(String::from).zip(times).skip(2).collect();
    if let Some(handover) = Handover::new().filter(|_| csr.nnz() >= FEWEST_FOR_PYTHON) {
        hand_over(&handover, "", csr);
        hand_over(&handover, "expected_", &result);
        rivals.extend(handover.run("transpose_peers.py", &["matrix"]));
    }
    print_row(name, csr.nnz(), ours, floor, rivals);
}

fn assembly(options: &Options, side: usize, entries: usize) {
    let (coords, values) = inputs::entries(&[side, side], entries, 1);
    let build = |(coords, values)| Csr::<f64>::from_entries(&[side, side], coords, values).unwrap();
    let result = build((coords.clone(), values.clone()));
    let mut rivals = Vec::new();
    let mut sums = std::collections::HashMap::new();
    for entry in (0..entries).filter(|&entry| coords[0][entry] % 64 == 0) {
        *sums.entry([coords[0][entry] as usize, coords[1][entry] as usize]).or_insert(0.) +=
            values[entry];
    }
    assert!(sums.iter().all(|(at, sum)| result.get(at) == Some(sum)));
    // `from_entries` also frees its input, which the peer does not have to.
    let exec = Exec::new(rayon::current_num_threads(), 1, Isa::widest());
    let column = |axis: usize| exec.mapped(&coords[axis], |&coord| coord).unwrap();
    let fresh = || (vec![column(0), column(1)], exec.mapped(&values, |&value| value).unwrap());
    let ours = options.time_with(fresh, build);
    let floor = options.time(fresh);
    if let Some(handover) = Handover::new() {
        handover.put("coords0", &coords[0]).put("coords1", &coords[1]).put("values", &values);
        hand_over(&handover, "expected_", &result);
        rivals.extend(handover.run("transpose_peers.py", &["assembly"]));
    }
    print_row("shuffled", entries, ours, floor, rivals);
}

fn hand_over<T: bytemuck::Pod, I: Index + bytemuck::Pod>(
    handover: &Handover,
    prefix: &str,
    csr: &Csr<T, I>,
) {
    handover.put(&format!("{prefix}shape"), csr.shape());
    handover.put(&format!("{prefix}pos"), csr.pos()).put(&format!("{prefix}crd"), csr.crd());
    if size_of::<T>() > 0 {
        handover.put(&format!("{prefix}values"), csr.values());
    }
}

#[cfg(feature = "faer")]
fn faer(csr: &Csr<f64>) -> Runner<'_> {
    use faer::sparse::{SparseRowMatRef, SymbolicSparseRowMatRef};
    let [rows, columns] = [csr.shape()[0], csr.shape()[1]];
    let pattern = SymbolicSparseRowMatRef::new_checked(rows, columns, csr.pos(), None, csr.crd());
    let matrix = SparseRowMatRef::new(pattern, csr.values());
    let result = matrix.to_col_major().unwrap();
    let expected = csr.transposed([1, 0]);
    assert!(result.row_idx() == expected.crd() && result.val() == expected.values());
    runner(move || matrix.to_col_major())
}

/// nalgebra-sparse has only `usize` indices, so it moves a third more bytes.
#[cfg(feature = "nalgebra")]
fn nalgebra(csr: &Csr<f64>) -> Runner<'_> {
    let ([rows, columns], pos, crd, values) = csr.to_index_type::<usize>().unwrap().into_parts();
    let matrix =
        nalgebra_sparse::CsrMatrix::try_from_csr_data(rows, columns, pos, crd, values).unwrap();
    assert!(matrix.transpose().values() == csr.transposed([1, 0]).values());
    runner(move || matrix.transpose())
}

//! CSR transposition and assembly, against the matrix libraries.

use quesadilla::{Coo, Csr};

use crate::common::python::Handover;
use crate::common::{Options, Runner, inputs, runner};
use crate::yardsticks::{copy, packed_sort};

const ANYWHERE: usize = u32::MAX as usize;

pub(crate) fn run(options: &Options) {
    let scaled = |size| options.scaled(size);
    let large: [(&str, &dyn Fn() -> Csr<f64>); 4] = [
        ("scattered", &|| inputs::matrix(scaled(2_000_000), 10, ANYWHERE)),
        ("stencil", &|| inputs::stencil(if options.quick { 74 } else { 160 })),
        ("banded", &|| inputs::matrix(scaled(1_500_000), 14, 300)),
        ("skewed", &|| {
            inputs::tensor(&[300_000, 4_000_000], scaled(15_000_000), 3).try_into().unwrap()
        }),
    ];
    for (name, make) in large.into_iter().filter(|(name, _)| options.wants(name)) {
        transposition(options, name, &make(), Handover::new());
    }
    for entries in [1000, 10_000, 100_000, 1_000_000] {
        let name = format!("small-{entries}");
        if options.wants(&name) {
            transposition(options, &name, &inputs::matrix(entries / 12, 12, ANYWHERE), None);
        }
    }
    for (path, coo) in inputs::files(options).filter(|(_, coo)| coo.rank() == 2) {
        transposition(options, path, &coo.try_into().unwrap(), Handover::new());
    }
    if options.wants("shuffled") {
        assembly(options, scaled(2_000_000), scaled(20_000_000));
    }
}

fn print_row(name: &str, entries: usize, ours: f64, floor: f64, rivals: Vec<(String, f64)>) {
    print!(
        "matrix {name:14}{entries:9} entries {:9.4} ms  copies {:.2} ",
        ours * 1e3,
        ours / floor
    );
    rivals.iter().for_each(|(rival, time)| print!(" {rival} {:.2} ", time / ours));
    println!();
}

fn transposition(options: &Options, name: &str, csr: &Csr<f64>, python: Option<Handover>) {
    let (coo, result) = (Coo::from(csr), csr.transposed([1, 0]));
    let (columns, values) = packed_sort(&coo, &[1, 0]);
    assert!(
        Coo::from(&result) == Coo::from_parts(result.shape(), [0, 1], columns, values).unwrap()
    );
    let mut runners = vec![
        ("ours", runner(|| csr.transposed([1, 0]))),
        ("copy", runner(|| copy(&[csr.pos(), csr.crd()], csr.values()))),
        ("packed", runner(|| packed_sort(&coo, &[1, 0]))),
    ];
    #[cfg(feature = "sprs")]
    runners.push(("sprs", sprs(csr, &result)));
    #[cfg(feature = "faer")]
    runners.push(("faer", faer(csr, &result)));
    #[cfg(feature = "nalgebra")]
    runners.push(("nalgebra", nalgebra(csr, &result)));
    let (names, mut runners): (Vec<_>, Vec<_>) = runners.into_iter().unzip();
    let times = options.in_turns(&mut runners);
    let (ours, floor) = (times[0], times[1]);
    let mut rivals: Vec<_> = names.into_iter().map(String::from).zip(times).skip(2).collect();
    if let Some(handover) = python {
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
    let fresh = || copy(&[&coords[0], &coords[1]], &values);
    let (ours, floor) = (options.time_with(fresh, build), options.time(fresh));
    if let Some(handover) = Handover::new() {
        handover.put("coords0", &coords[0]).put("coords1", &coords[1]).put("values", &values);
        hand_over(&handover, "expected_", &result);
        rivals.extend(handover.run("transpose_peers.py", &["assembly"]));
    }
    print_row("shuffled", entries, ours, floor, rivals);
}

fn hand_over(handover: &Handover, prefix: &str, csr: &Csr<f64>) {
    handover
        .put(&format!("{prefix}shape"), csr.shape())
        .put(&format!("{prefix}values"), csr.values());
    handover.put(&format!("{prefix}pos"), csr.pos()).put(&format!("{prefix}crd"), csr.crd());
}

#[cfg(feature = "sprs")]
fn sprs<'a>(csr: &'a Csr<f64>, expected: &Csr<f64>) -> Runner<'a> {
    let shape = (csr.shape()[0], csr.shape()[1]);
    let matrix = sprs::CsMatViewI::<f64, u32>::new(shape, csr.pos(), csr.crd(), csr.values());
    let (pos, crd, values) = matrix.to_other_storage().into_raw_storage();
    assert!(pos == expected.pos() && crd == expected.crd() && values == expected.values());
    runner(move || matrix.to_other_storage())
}

#[cfg(feature = "faer")]
fn faer<'a>(csr: &'a Csr<f64>, expected: &Csr<f64>) -> Runner<'a> {
    use faer::sparse::{SparseRowMatRef, SymbolicSparseRowMatRef};
    let [rows, columns] = [csr.shape()[0], csr.shape()[1]];
    let pattern = SymbolicSparseRowMatRef::new_checked(rows, columns, csr.pos(), None, csr.crd());
    let matrix = SparseRowMatRef::new(pattern, csr.values());
    let result = matrix.to_col_major().unwrap();
    assert!(result.row_idx() == expected.crd() && result.val() == expected.values());
    runner(move || matrix.to_col_major())
}

/// nalgebra-sparse has only `usize` indices, so it moves a third more bytes.
#[cfg(feature = "nalgebra")]
fn nalgebra<'a>(csr: &'a Csr<f64>, expected: &Csr<f64>) -> Runner<'a> {
    let ([rows, columns], pos, crd, values) = csr.to_index_type::<usize>().unwrap().into_parts();
    let matrix =
        nalgebra_sparse::CsrMatrix::try_from_csr_data(rows, columns, pos, crd, values).unwrap();
    assert!(matrix.transpose().values() == expected.values());
    runner(move || matrix.transpose())
}

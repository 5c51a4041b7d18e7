//! Takes a sprs matrix to a tensor, transposes it and hands it back, checking each step with sprs.
//!
//! `cargo run --release --example sprs_roundtrip`

use std::error::Error;

use quesadilla::{Csf, Csr, interop};
use sprs::{CsMat, TriMat};

const ROWS: usize = 60 * 500;
const COLUMNS: usize = 40_000;

fn main() -> Result<(), Box<dyn Error>> {
    let mut triplets = TriMat::new((ROWS, COLUMNS));
    for entry in 0..200_000 {
        triplets.add_triplet(entry * entry % ROWS, entry * 7919 % 39_989, entry as f64);
    }
    let a: CsMat<f64> = triplets.to_csr();
    let expected = a.transpose_view().to_csr();
    println!("a {ROWS} x {COLUMNS} matrix with {} entries", a.nnz());

    // A lent matrix is sorted straight from its own arrays.
    check("its other storage", interop::to_other_storage(&a)? == a.to_csc())?;

    // An owned one gives up its arrays, if the index types agree.
    let address = a.data().as_ptr();
    let csr = Csr::<f64, usize>::try_from(a)?;
    check("moved without a copy", csr.values().as_ptr() == address)?;
    check("transposed as a matrix", CsMat::from(csr.transposed([1, 0])) == expected)?;

    // Split the rows into two axes, bring the columns to the front, and merge the two again.
    let tensor = Csf::from(csr.fold([60, 500, COLUMNS], [0, 1], [2])?).transposed([2, 0, 1]);
    check("transposed as a tensor", CsMat::from(tensor.unfold([0], [1, 2])?) == expected)
}

fn check(step: &str, right: bool) -> Result<(), Box<dyn Error>> {
    if !right {
        return Err(format!("{step}: wrong").into());
    }
    println!("{step}: right");
    Ok(())
}

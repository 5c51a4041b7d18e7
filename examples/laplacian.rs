//! Builds the Laplacian of an image as a tensor of rank 4, applies it, and unfolds it for sprs.
//!
//! ```text
//! cargo run --release --example laplacian -- [HEIGHT WIDTH]
//! ```
//!
//! It is equation 2.3 of "High Performance Rearrangement and Multiplication Routines for Sparse
//! Tensor Arithmetic", by A. P. Harrison and D. Joseph:
//!
//! ```text
//! a[i,j,k,l] = dy[i,p] δ[j,l] dy[p,k] + dx[j,q] δ[i,k] dx[q,l]
//! ```

use std::error::Error;
use std::process::ExitCode;

use quesadilla::{Coo, Csr, Entries, einsum};
use sprs::{CsMatI, kronecker_product};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("laplacian: {error}");
    ExitCode::FAILURE
}

fn run() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let (height, width) = match &args[..] {
        [] => (96, 128),
        [height, width] => (side(height)?, side(width)?),
        _ => return Err("usage: laplacian [HEIGHT WIDTH]".into()),
    };
    let dy = derivative(height)?;
    let dx = derivative(width)?;
    let vertical = einsum("ipjl,pk->ijkl", &einsum("ip,jl->ipjl", &dy, &delta(width)?)?, &dy)?;
    let horizontal = einsum("jqik,ql->ijkl", &einsum("jq,ik->jqik", &dx, &delta(height)?)?, &dx)?;
    let mut laplacian = vertical + horizontal;
    laplacian.prune();
    println!("the Laplacian has the shape {:?} and {} entries", laplacian.shape(), laplacian.nnz());

    // The differences are exact on a quadratic, even at the border.
    let mut image = Entries::new(&[height, width])?;
    for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
        image.push(&[y, x], (3 * y * y + x * y + 2 * x * x) as f64)?;
    }
    let filtered = einsum("ijkl,kl->ij", &laplacian, &image.build::<Csr<f64>>()?)?;
    assert_eq!(filtered.values(), vec![10.; height * width]);
    println!("on the image 3y² + xy + 2x², it gives 10 at each of {} pixels", filtered.nnz());

    let matrix = CsMatI::from(laplacian.unfold([0, 1], [2, 3])?);
    assert!(matrix == by_kronecker(&dy.into(), &dx.into()));
    println!("unfolded to {:?}, it equals Dy² ⊗ I + I ⊗ Dx² in sprs", matrix.shape());
    Ok(())
}

fn side(text: &str) -> Result<usize> {
    let pixels = text.parse().ok().filter(|&pixels| pixels >= 3);
    Ok(pixels.ok_or_else(|| format!("a side is a number of pixels, 3 or more, not {text:?}"))?)
}

/// The first derivative of `len` samples, to second order: central, and one-sided at the ends.
fn derivative(len: usize) -> Result<Csr<f64>> {
    let mut entries = Entries::new(&[len, len])?;
    let last = len - 1;
    for row in 1..last {
        entries.push(&[row, row - 1], -0.5)?;
        entries.push(&[row, row + 1], 0.5)?;
    }
    for (step, weight) in [-1.5, 2., -0.5].into_iter().enumerate() {
        entries.push(&[0, step], weight)?;
        entries.push(&[last, last - step], -weight)?;
    }
    Ok(entries.build()?)
}

/// The Kronecker delta.
fn delta(len: usize) -> Result<Coo<f64>> {
    let diagonal = Vec::from_iter(0..u32::try_from(len)?);
    Ok(Coo::from_entries(&[len, len], vec![diagonal; 2], vec![1.; len])?)
}

/// The same operator in matrix algebra, on pixels that are numbered row by row.
fn by_kronecker(dy: &CsMatI<f64, u32>, dx: &CsMatI<f64, u32>) -> CsMatI<f64, u32> {
    let vertical = kronecker_product((dy * dy).view(), CsMatI::eye(dx.rows()).view());
    let horizontal = kronecker_product(CsMatI::eye(dy.rows()).view(), (dx * dx).view());
    &vertical + &horizontal
}

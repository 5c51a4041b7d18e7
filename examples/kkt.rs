//! The linear algebra of an interior-point method: `cargo run --release --example kkt -- [SIDE]`.
//!
//! It smooths a square grid under a constraint on each of its rows. Each iteration of such a method
//! solves a system whose matrix is `[P + σI, Aᵀ; A, -D]`, and in which only the diagonal `D` changes. So
//! the upper triangle is assembled and permuted once, and `D` is then written straight to its places.

use std::error::Error;

use quesadilla::{Csc, Csr, Triangle, placed};

type Matrix = Csc<f64, usize>;

/// What is added to the diagonal of `P`, which may be singular.
const SIGMA: f64 = 0.5;

fn main() -> Result<(), Box<dyn Error>> {
    let side: usize = std::env::args().nth(1).map_or(Ok(60), |side| side.parse())?;
    let unknowns = side * side;
    let len = unknowns + side;
    if side == 0 {
        return Err("the grid needs a side of at least 1".into());
    }

    // P is a Laplacian, of which only the upper triangle is stored.
    let stencil = |at: usize| {
        let right = (at % side + 1 < side).then_some((at, at + 1, -1.));
        let below = (at + side < unknowns).then_some((at, at + side, -1.));
        [Some((at, at, 4.)), right, below].into_iter().flatten()
    };
    let p = Matrix::from_triplets([unknowns; 2], (0..unknowns).flat_map(stencil))?;
    let a = Csr::from_triplets([side, unknowns], (0..unknowns).map(|at| (at / side, at, 1.)))?;
    let at = a.clone().into_relabelled();
    let shift = Matrix::from_diagonal(vec![SIGMA; unknowns])?;
    let minus_d = Matrix::from_diagonal(vec![-1.; side])?;

    let parts = [
        ([0, 0], p.view()),
        ([0, 0], shift.view()),
        ([0, unknowns], at.view()),
        ([unknowns, unknowns], minus_d.view()),
    ];
    let (kkt, assembly) = placed([len, len], &parts).run_mapped::<Matrix>()?;

    let (order, _, _) = amd::order(len, kkt.pos(), kkt.crd(), &amd::Control::default())
        .map_err(|status| format!("no ordering: {status:?}"))?;
    let whole = kkt.convert().symmetric(Triangle::Upper).selected(0, &order).selected(1, &order);
    let (mut permuted, permutation) = whole.triangle(Triangle::Upper).run_mapped::<Matrix>()?;
    println!("{len} rows, and {} entries in the upper triangle", kkt.nnz());
    println!(
        "the factor has {} entries in this order, and {} in the first",
        fill(&permuted)?,
        fill(&kkt)?
    );

    // `D` is the last part. Its entries are followed through both maps.
    let in_kkt = assembly.destinations()?;
    let in_permuted = permutation.destinations()?;
    let places = Vec::from_iter(in_kkt[in_kkt.len() - side..].iter().map(|&at| in_permuted[at]));

    let whole_p: Matrix = p.convert().symmetric(Triangle::Upper).run()?;
    let right = Vec::from_iter((0..len).map(|row| (row as f64).sin()));
    for barrier in [1., 1e-3] {
        let minus_d = Vec::from_iter((0..side).map(|row| -barrier * (1 + row % 3) as f64));
        for (&place, &value) in places.iter().zip(&minus_d) {
            permuted.values_mut()[place] = value;
        }

        let mut ordered = Vec::from_iter(order.iter().map(|&row| right[row]));
        ldl::factor_solve(len, permuted.pos(), permuted.crd(), permuted.values(), &mut ordered)
            .map_err(|_| "the matrix has no factors")?;
        let mut solution = vec![0.; len];
        order.iter().zip(ordered).for_each(|(&row, value)| solution[row] = value);

        // The check multiplies by the blocks themselves, and uses neither map.
        let (x, y) = solution.split_at(unknowns);
        let top = whole_p.mul_vec(x)?.into_iter().zip(at.mul_vec(y)?).zip(x);
        let top = top.map(|((px, aty), x)| px + SIGMA * x + aty);
        let bottom = a.mul_vec(x)?.into_iter().zip(y).zip(&minus_d).map(|((ax, y), d)| ax + d * y);
        let residual: f64 =
            top.chain(bottom).zip(&right).map(|(found, b)| (found - b).powi(2)).sum();
        let residual = (residual / len as f64).sqrt();
        println!("with a barrier of {barrier}, the residual is {residual:.1e}");
        if residual.is_nan() || residual > 1e-9 {
            return Err("the solution is wrong".into());
        }
    }
    Ok(())
}

/// The entries below the diagonal in the factor of the matrix that has this `upper` triangle.
fn fill(upper: &Matrix) -> Result<usize, &'static str> {
    let len = upper.nrows();
    let work = &mut vec![0; len];
    let counts = &mut vec![0; len];
    let tree = &mut vec![None; len];
    ldl::etree(len, upper.pos(), upper.crd(), work, counts, tree).map_err(|_| "no upper triangle")
}

//! Assembles a Poisson problem, solves it with sprs, then changes the coefficient and refreshes
//! only the values.
//!
//! `cargo run --release --example fem_assembly -- [CELLS]`
//!
//! The problem is -div(k grad u) = f on the unit square, with u = 0 on its edge, k = 1 + slope · x
//! and linear elements on two triangles a cell. f is chosen so that u = sin(πx) sin(πy).

use std::error::Error;
use std::f64::consts::PI;

use quesadilla::Csr;
use sprs::CsMatViewI;

type Point = [f64; 2];

/// A corner of a triangle, with the number of its unknown unless it is on the edge.
type Corner = (Point, Option<usize>);

fn main() -> Result<(), Box<dyn Error>> {
    let cells = std::env::args().nth(1).map_or(Some(48_usize), |cells| cells.parse().ok());
    let cells = cells.filter(|&cells| cells >= 2).ok_or("CELLS is a whole number, 2 or more")?;
    let (mesh, shape) = (triangles(cells), [(cells - 1).pow(2); 2]);

    // Pay for the structure once.
    let (mut coords, mut raw) = ([Vec::new(), Vec::new()], Vec::new());
    for (row, column, value) in stiffness(&mesh, 0.) {
        coords[0].push(u32::try_from(row)?);
        coords[1].push(u32::try_from(column)?);
        raw.push(value);
    }
    let (mut matrix, map) = Csr::<f64>::from_entries_mapped(&shape, &coords, &raw)?;
    println!("{} unknowns, {} raw entries, {} assembled", shape[0], raw.len(), matrix.nnz());
    solve_and_check(&matrix, &mesh, cells, 0.)?;

    for slope in [1., 10.] {
        raw.clear();
        raw.extend(stiffness(&mesh, slope).map(|(_, _, value)| value));
        map.apply(&raw, matrix.values_mut())?;
        solve_and_check(&matrix, &mesh, cells, slope)?;

        let fresh = Csr::from_entries(&shape, coords.to_vec(), raw.clone())?;
        if matrix.map(f64::to_bits) != fresh.map(f64::to_bits) {
            return Err("the refreshed matrix differs from a fresh assembly".into());
        }
    }
    Ok(())
}

fn triangles(cells: usize) -> Vec<[Corner; 3]> {
    let corner = |[i, j]: [usize; 2]| {
        let inside = (1..cells).contains(&i) && (1..cells).contains(&j);
        ([i, j].map(|n| n as f64 / cells as f64), inside.then(|| (i - 1) * (cells - 1) + j - 1))
    };
    let halves = |cell| {
        let (i, j) = (cell / cells, cell % cells);
        [[[i, j], [i + 1, j], [i + 1, j + 1]], [[i, j], [i + 1, j + 1], [i, j + 1]]]
    };
    (0..cells * cells).flat_map(halves).map(|triangle| triangle.map(corner)).collect()
}

/// The row, column and value of every entry of every element matrix. Neighbours repeat places.
fn stiffness(mesh: &[[Corner; 3]], slope: f64) -> impl Iterator<Item = (usize, usize, f64)> {
    mesh.iter().flat_map(move |corners| {
        let points = corners.map(|(point, _)| point);
        let opposite = |n: usize| [0, 1].map(|d| points[(n + 2) % 3][d] - points[(n + 1) % 3][d]);
        let edges = [0, 1, 2].map(opposite);
        let area = (edges[0][0] * edges[1][1] - edges[0][1] * edges[1][0]) / 2.;
        let k = 1. + slope * points.iter().map(|[x, _]| x).sum::<f64>() / 3.;
        (0..9).map(|n| (n / 3, n % 3)).filter_map(move |(a, b)| {
            Some((corners[a].1?, corners[b].1?, k * dot(&edges[a], &edges[b]) / (4. * area)))
        })
    })
}

/// Solves the system, and checks that the error is that of the discretisation: O(h²).
fn solve_and_check(
    matrix: &Csr<f64>,
    mesh: &[[Corner; 3]],
    cells: usize,
    slope: f64,
) -> Result<(), Box<dyn Error>> {
    let (unknowns, h2) = (matrix.shape()[0], (cells as f64).powi(-2));
    let (mut load, mut exact) = (vec![0.; unknowns], vec![0.; unknowns]);
    for &([x, y], unknown) in mesh.iter().flatten() {
        let Some(unknown) = unknown else { continue };
        let (u, du_dx) = ((PI * x).sin() * (PI * y).sin(), PI * (PI * x).cos() * (PI * y).sin());
        load[unknown] += ((1. + slope * x) * 2. * PI * PI * u - slope * du_dx) * h2 / 6.;
        exact[unknown] = u;
    }
    let (solution, steps) = conjugate_gradients(matrix.as_sprs(), load).ok_or("no convergence")?;
    let error = solution.iter().zip(&exact).map(|(a, b)| (a - b).abs()).fold(0., f64::max);
    println!("k = 1 + {slope} x: {steps} iterations, largest error {error:.2e}");
    if error < 2. * h2 { Ok(()) } else { Err("the solution is wrong".into()) }
}

/// The solution for the right-hand side `residual`, and the iterations that it took.
fn conjugate_gradients(
    matrix: CsMatViewI<'_, f64, u32>,
    mut residual: Vec<f64>,
) -> Option<(Vec<f64>, usize)> {
    let (mut solution, mut direction) = (vec![0.; residual.len()], residual.clone());
    let (mut image, mut norm) = (solution.clone(), dot(&residual, &residual));
    let goal = norm * 1e-20;
    for step in 1..=10 * solution.len() {
        image.fill(0.);
        sprs::prod::mul_acc_mat_vec_csr(matrix, &direction[..], &mut image[..]);
        let length = norm / dot(&direction, &image);
        solution.iter_mut().zip(&direction).for_each(|(x, d)| *x += length * d);
        residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= length * image);
        let before = std::mem::replace(&mut norm, dot(&residual, &residual));
        if norm <= goal {
            return Some((solution, step));
        }
        direction.iter_mut().zip(&residual).for_each(|(d, r)| *d = r + norm / before * *d);
    }
    None
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

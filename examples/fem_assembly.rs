//! A rubbery cube under its own weight: 3-d elasticity, solved by Newton's method.
//!
//! `cargo run --release --example fem_assembly -- [CELLS]`
//!
//! The unit cube has so many hexahedra along each side, and stiffens as its volume changes: the stress
//! is `2μ ε + (λ tr ε + β (tr ε)³) I`. It stands on rollers, and between four smooth walls. These
//! Dirichlet conditions make the answer that of a column, which is known.

use std::error::Error;

use quesadilla::{Csr, Elements};

const MU: f64 = 1.;
const LAMBDA: f64 = 2.;
const BETA: f64 = 300.;
const WEIGHT: f64 = 0.5;

/// The unknowns of an element: a displacement along each axis, at each of its corners.
const SIDE: usize = 24;

fn main() -> Result<(), Box<dyn Error>> {
    let cells = std::env::args().nth(1).map_or(Some(6), |cells| cells.parse().ok());
    let cube = Cube::new(cells.filter(|&cells| cells >= 2).ok_or("CELLS is a number, 2 or more")?);

    // Pay for the structure once: that of all the unknowns, and that of the free ones.
    let mesh = Elements::new(cube.nodes(), 8, &cube.connectivity)?.unknowns(3);
    let mut tangent: Csr<f64> = mesh.zeros()?;
    let free = Vec::from_iter((0..tangent.nrows()).filter(|&unknown| !cube.is_fixed(unknown)));
    let selection = tangent.convert().selected(0, &free).selected(1, &free);
    let (mut reduced, map) = selection.run_mapped::<Csr<f64>>()?;
    println!("{} free unknowns, and {} entries", free.len(), reduced.nnz());

    let mut displacement = vec![0.; tangent.nrows()];
    for iteration in 0..20 {
        let forces = cube.unbalanced_forces(&displacement);
        let residual = Vec::from_iter(free.iter().map(|&unknown| forces[unknown]));
        let norm = dot(&residual, &residual).sqrt();
        println!("iteration {iteration}: the residual is {norm:.1e}");
        if norm < 1e-11 {
            return cube.check(&displacement);
        }

        // Only the values change.
        mesh.assemble(&mut tangent, |element, matrix| {
            cube.tangent(element, &displacement, matrix)
        })?;
        map.apply(tangent.values(), reduced.values_mut())?;
        let step = conjugate_gradients(&reduced, residual)?;
        free.iter().zip(step).for_each(|(&unknown, step)| displacement[unknown] += step);
    }
    Err("Newton's method does not converge".into())
}

struct Cube {
    cells: usize,
    /// Bit `d` of a corner's number is a step along axis `d`.
    connectivity: Vec<u32>,
    /// At each Gauss point, the slope of each corner's shape function along each axis.
    slopes: [[f64; SIDE]; 8],
}

impl Cube {
    fn new(cells: usize) -> Self {
        let mut connectivity = Vec::new();
        for cell in 0..cells.pow(3) {
            for corner in 0..8 {
                let coord = |axis| cell / cells.pow(axis) % cells + (corner >> axis & 1);
                connectivity
                    .push(((coord(2) * (cells + 1) + coord(1)) * (cells + 1) + coord(0)) as u32);
            }
        }
        let slope = |point: usize, corner: usize, axis: usize| {
            let sign = |number: usize, axis: usize| if number >> axis & 1 == 1 { 1. } else { -1. };
            let height = |other| (1. + sign(point, other) * sign(corner, other) / 3f64.sqrt()) / 2.;
            sign(corner, axis) * cells as f64 * height((axis + 1) % 3) * height((axis + 2) % 3)
        };
        let at_point = |point| std::array::from_fn(|at| slope(point, at / 3, at % 3));
        Self { cells, connectivity, slopes: std::array::from_fn(at_point) }
    }

    fn nodes(&self) -> usize {
        (self.cells + 1).pow(3)
    }

    /// How many cells from the origin a `node` is along an `axis`.
    fn coord(&self, node: usize, axis: usize) -> usize {
        node / (self.cells + 1).pow(axis as u32) % (self.cells + 1)
    }

    /// Whether an `unknown` would move its node through the floor or a wall.
    fn is_fixed(&self, unknown: usize) -> bool {
        let axis = unknown % 3;
        let coord = self.coord(unknown / 3, axis);
        coord == 0 || coord == self.cells && axis < 2
    }

    fn unknowns(&self, element: usize) -> [usize; SIDE] {
        std::array::from_fn(|at| 3 * self.connectivity[8 * element + at / 3] as usize + at % 3)
    }

    /// The volume for which a Gauss point stands.
    fn volume(&self) -> f64 {
        (2. * self.cells as f64).powi(-3)
    }

    /// The weight at each unknown, less the force that the stress exerts there.
    fn unbalanced_forces(&self, displacement: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.; displacement.len()];
        for element in 0..self.cells.pow(3) {
            let unknowns = self.unknowns(element);
            let own = unknowns.map(|unknown| displacement[unknown]);
            for slopes in &self.slopes {
                let trace = dot(slopes, &own);
                let pressure = LAMBDA * trace + BETA * trace.powi(3);
                for (row, &unknown) in unknowns.iter().enumerate() {
                    let sheared: f64 = (0..SIDE).map(|at| shear(slopes, row, at) * own[at]).sum();
                    let weight = if row % 3 == 2 { -WEIGHT / 8. } else { 0. };
                    forces[unknown] += self.volume() * (weight - sheared - pressure * slopes[row]);
                }
            }
        }
        forces
    }

    /// Adds up the stiffness `matrix` of an `element` at this `displacement`.
    fn tangent(&self, element: usize, displacement: &[f64], matrix: &mut [f64]) {
        let own = self.unknowns(element).map(|unknown| displacement[unknown]);
        for slopes in &self.slopes {
            let bulk = LAMBDA + 3. * BETA * dot(slopes, &own).powi(2);
            for (row, values) in matrix.chunks_mut(SIDE).enumerate() {
                for (column, value) in values.iter_mut().enumerate() {
                    let squeezed = bulk * slopes[row] * slopes[column];
                    *value += self.volume() * (shear(slopes, row, column) + squeezed);
                }
            }
        }
    }

    /// Checks that each layer of cells bears the weight above its middle, and nothing moves sideways.
    fn check(&self, displacement: &[f64]) -> Result<(), Box<dyn Error>> {
        let layer = (self.cells + 1).pow(2);
        let mut error = 0f64;
        for node in layer..self.nodes() {
            let strain = (displacement[3 * node + 2] - displacement[3 * (node - layer) + 2])
                * self.cells as f64;
            let stress = (2. * MU + LAMBDA) * strain + BETA * strain.powi(3);
            let above = 1. - (self.coord(node, 2) as f64 - 0.5) / self.cells as f64;
            let sideways = displacement[3 * node].hypot(displacement[3 * node + 1]);
            error = error.max((stress + WEIGHT * above).abs()).max(sideways);
        }
        println!(
            "the top sinks by {:.5}, and the error is {error:.1e}",
            -displacement[3 * self.nodes() - 1]
        );
        if error < 1e-7 { Ok(()) } else { Err("the solution is wrong".into()) }
    }
}

/// The part of an element's stiffness that comes from `μ`, at one Gauss point.
fn shear(slopes: &[f64; SIDE], row: usize, column: usize) -> f64 {
    let left = &slopes[row / 3 * 3..][..3];
    let right = &slopes[column / 3 * 3..][..3];
    let along = if row % 3 == column % 3 { dot(left, right) } else { 0. };
    MU * (along + left[column % 3] * right[row % 3])
}

/// The solution for the right-hand side `residual`, with the diagonal as the preconditioner.
fn conjugate_gradients(
    matrix: &Csr<f64>,
    mut residual: Vec<f64>,
) -> Result<Vec<f64>, Box<dyn Error>> {
    let [mut solution, mut direction, mut image, mut diagonal] =
        [(); 4].map(|()| vec![0.; residual.len()]);
    matrix.diagonal_into(&mut diagonal)?;
    let goal = dot(&residual, &residual) * 1e-20;
    let mut before = f64::INFINITY;
    for _ in 0..10 * solution.len() {
        let scaled = Vec::from_iter(residual.iter().zip(&diagonal).map(|(r, d)| r / d));
        let energy = dot(&residual, &scaled);
        direction.iter_mut().zip(scaled).for_each(|(d, z)| *d = z + energy / before * *d);
        before = energy;

        matrix.mul_vec_into(&direction, &mut image)?;
        let length = energy / dot(&direction, &image);
        solution.iter_mut().zip(&direction).for_each(|(x, d)| *x += length * d);
        residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= length * image);
        if dot(&residual, &residual) <= goal {
            return Ok(solution);
        }
    }
    Err("the conjugate gradients do not converge".into())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

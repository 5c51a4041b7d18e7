//! CP decomposition by alternating least squares, with one `Csf` for each mode.
//!
//! `cargo run --release --example cp_als -- [FILE.tns]`
//!
//! Without a file it decomposes a planted low-rank tensor, which it must fit almost exactly. For
//! any tensor the fit must never fall, and must agree with one worked out entry by entry.

use std::array::from_fn;
use std::error::Error;
use std::process::ExitCode;

use quesadilla::{Coo, Csf, Entries, Slice};
use rayon::prelude::*;

const COMPONENTS: usize = 8;
const MOST_ITERATIONS: usize = 50;
/// A change of the fit below this is rounding, or not worth another iteration.
const TOLERANCE: f64 = 1e-5;

/// A number for each component.
type Row = [f64; COMPONENTS];
type Gram = [Row; COMPONENTS];
/// A row for each coordinate of one axis.
type Factor = Vec<Row>;

fn main() -> ExitCode {
    run()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1);
    let mut random = uniform();
    let tensor: Coo<f64> = match &path {
        Some(path) => quesadilla::io::read(path)?,
        None => planted(&mut random)?,
    };
    let norm: f64 = tensor.values().iter().map(|value| value * value).sum();
    if tensor.rank() < 2 || !norm.is_normal() {
        return Err(
            "the tensor needs two axes or more, and finite values that are not all zero".into()
        );
    }
    println!("shape {:?}, {} entries, {COMPONENTS} components", tensor.shape(), tensor.nnz());

    // Each mode leads its own tree. The other axes follow from short to long, for long fibres.
    let tree = |mode| {
        let mut order = Vec::from_iter(0..tensor.rank());
        order.sort_by_key(|&axis| (axis != mode, tensor.shape()[axis]));
        tensor.convert().reordered(order).run::<Csf<f64>>()
    };
    let trees = (0..tensor.rank()).map(tree).collect::<Result<Vec<_>, _>>()?;

    let start = |&len| (0..len).map(|_| from_fn(|_| random() - 0.5)).collect();
    let mut factors: Vec<Factor> = tensor.shape().iter().map(start).collect();
    let mut grams: Vec<Gram> = factors.iter().map(|factor| gram(factor)).collect();
    let fit_of = |grams: &[Gram], inner: f64| {
        let model: f64 = hadamard(grams.iter()).as_flattened().iter().sum();
        1. - ((norm - 2. * inner + model).abs() / norm).sqrt()
    };

    let mut fit = f64::NEG_INFINITY;
    for iteration in 1..=MOST_ITERATIONS {
        let mut inner = 0.;
        for tree in &trees {
            inner = update(tree, &mut factors, &mut grams);
        }
        let before = std::mem::replace(&mut fit, fit_of(&grams, inner));
        println!("iteration {iteration:2}: fit {fit:.6}");
        if fit.is_nan() || fit < before - TOLERANCE {
            return Err("the fit fell".into());
        }
        if fit < before + TOLERANCE {
            break;
        }
    }

    let model = |at: &[usize]| -> f64 {
        let rows = at.iter().zip(&factors).map(|(&coord, factor)| factor[coord]);
        rows.fold([1.; COMPONENTS], times).iter().sum()
    };
    let direct = fit_of(&grams, tensor.iter().map(|(at, value)| value * model(&at)).sum());
    if (direct - fit).abs() > TOLERANCE {
        return Err(format!("entry by entry, the fit is {direct}").into());
    }
    if path.is_none() && fit < 0.999 {
        return Err("the planted tensor was not recovered".into());
    }
    Ok(())
}

/// Solves for the factor of the mode that leads `tree`. Returns the inner product of the tensor
/// and the new model.
fn update(tree: &Csf<f64>, factors: &mut [Factor], grams: &mut [Gram]) -> f64 {
    let mode = tree.order()[0];
    let others = &tree.order()[1..];
    let below: Vec<&[Row]> = others.iter().map(|&axis| &factors[axis][..]).collect();
    let products: Vec<Row> = tree.par_slices().map(|slice| mttkrp(slice, &below)).collect();
    let lower = cholesky(hadamard(others.iter().map(|&axis| &grams[axis])));
    let rows: Vec<Row> = products.par_iter().map(|&product| solve(&lower, product)).collect();

    factors[mode].fill([0.; COMPONENTS]);
    tree.slices().zip(&rows).for_each(|(slice, &row)| factors[mode][slice.coord()] = row);
    grams[mode] = gram(&rows);
    rows.iter().zip(products).flat_map(|(&row, product)| times(row, product)).sum()
}

/// The sum over the entries of `slice` of the value times its rows in the factors `below`, one for
/// each lower level. A row is multiplied in once for each node, not once for each entry.
fn mttkrp(slice: Slice<'_, f64>, below: &[&[Row]]) -> Row {
    let factor = below[0];
    let zero = [0.; COMPONENTS];
    if below.len() > 1 {
        let term = |inner: Slice<'_, f64>| times(factor[inner.coord()], mttkrp(inner, &below[1..]));
        return slice.slices().map(term).fold(zero, plus);
    }
    let entries = slice.fibres().flat_map(|fibre| fibre.iter());
    entries.map(|(coord, value)| factor[coord].map(|x| x * value)).fold(zero, plus)
}

fn plus(a: Row, b: Row) -> Row {
    from_fn(|r| a[r] + b[r])
}

fn times(a: Row, b: Row) -> Row {
    from_fn(|r| a[r] * b[r])
}

fn gram(rows: &[Row]) -> Gram {
    let add = |sum: Gram, row: &Row| from_fn(|r| plus(sum[r], row.map(|x| x * row[r])));
    rows.iter().fold(Gram::default(), add)
}

fn hadamard<'a>(grams: impl Iterator<Item = &'a Gram>) -> Gram {
    grams.fold([[1.; COMPONENTS]; COMPONENTS], |all, gram| from_fn(|r| times(all[r], gram[r])))
}

/// The lower Cholesky factor. A slight ridge keeps components that coincide apart.
fn cholesky(matrix: Gram) -> Gram {
    let mut lower = Gram::default();
    for r in 0..COMPONENTS {
        for c in 0..=r {
            let rest = matrix[r][c] - (0..c).map(|k| lower[r][k] * lower[c][k]).sum::<f64>();
            let ridge = 1e-12 * matrix[r][r] + f64::MIN_POSITIVE;
            lower[r][c] = if c < r { rest / lower[c][c] } else { (rest.max(0.) + ridge).sqrt() };
        }
    }
    lower
}

fn solve(lower: &Gram, mut x: Row) -> Row {
    for r in 0..COMPONENTS {
        x[r] = (x[r] - (0..r).map(|k| lower[r][k] * x[k]).sum::<f64>()) / lower[r][r];
    }
    for r in (0..COMPONENTS).rev() {
        x[r] = (x[r] - (r + 1..COMPONENTS).map(|k| lower[k][r] * x[k]).sum::<f64>()) / lower[r][r];
    }
    x
}

/// A sum of five outer products of sparse vectors, which overlap here and there.
fn planted(random: &mut impl FnMut() -> f64) -> Result<Coo<f64>, quesadilla::Error> {
    let shape = [120, 100, 80];
    let mut entries = Entries::new(&shape)?;
    for _ in 0..5 {
        let [a, b, c] = shape.map(|len| {
            let element = |coord| (random() < 0.15).then(|| (coord, 2. * random() - 1.));
            (0..len).filter_map(element).collect::<Vec<_>>()
        });
        for &(i, x) in &a {
            for &(j, y) in &b {
                c.iter().try_for_each(|&(k, z)| entries.push(&[i, j, k], x * y * z))?;
            }
        }
    }
    entries.build()
}

/// Seeded numbers in `[0, 1)`, from a linear congruential generator.
fn uniform() -> impl FnMut() -> f64 {
    let mut state = 1u64;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}

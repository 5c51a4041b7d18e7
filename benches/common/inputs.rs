//! The seeded tensors and matrices.

use std::collections::HashMap;
use std::process::Command;

use quesadilla::{Coo, Csr};
use rayon::prelude::*;

use super::Rng;

/// Synthetic tensors with the shapes of FROSTT's: a name, the shape and the entries to draw.
pub const SHAPES: [(&str, &[usize], usize); 5] = [
    ("nell-2", &[12092, 9184, 28818], 10_000_000),
    ("nell-1", &[2_902_330, 2_143_368, 25_495_389], 10_000_000),
    ("vast-3d", &[165_427, 11374, 2], 10_000_000),
    ("uber", &[183, 24, 1140, 1717], 3_300_000),
    ("lbnl", &[1605, 4198, 1631, 4209, 868_131], 1_700_000),
];

/// Entries in no order. Each coordinate is `len * u^skew` for a uniform `u`, and the slices are
/// then scattered by a permutation.
pub fn entries(shape: &[usize], count: usize, skew: i32) -> (Vec<Vec<u32>>, Vec<f64>) {
    let mut rng = Rng(count as u64);
    let column = |&len: &usize| {
        let mut slices: Vec<u32> = (0..len as u32).collect();
        rng.shuffle(&mut slices);
        let drawn: Vec<u32> =
            (0..count).map(|_| (len as f64 * rng.unit().powi(skew)) as u32).collect();
        drawn.into_iter().map(|slice| slices[slice as usize]).collect()
    };
    (shape.iter().map(column).collect(), (0..count).map(|_| rng.unit()).collect())
}

/// The tensor of [`entries`], less the few that coincide.
pub fn tensor(shape: &[usize], count: usize, skew: i32) -> Coo<f64> {
    let (coords, values) = entries(shape, count, skew);
    Coo::from_entries(shape, coords, values).unwrap()
}

/// The counts of word trigrams in the dictionary of Debian's `dict-gcide`, if it is installed.
/// Words are runs of letters, in lower case, numbered as they first appear.
pub fn trigrams(words: usize) -> Option<Coo<f64>> {
    let mut unzip = Command::new("gzip");
    let output = unzip.args(["-dc", "/usr/share/dictd/gcide.dict.dz"]).output().ok()?;
    let text = output.status.success().then(|| output.stdout.to_ascii_lowercase())?;
    let mut numbers = HashMap::new();
    let number = |word| {
        let next = numbers.len() as u32;
        *numbers.entry(word).or_insert(next)
    };
    let all = text.split(|byte| !byte.is_ascii_lowercase()).filter(|word| !word.is_empty());
    let text: Vec<u32> = all.take(words).map(number).collect();
    let coords = (0..3).map(|at| text[at..text.len() - 2 + at].to_vec()).collect();
    Some(Coo::from_entries(&[numbers.len(); 3], coords, vec![1.; text.len() - 2]).unwrap())
}

/// A square matrix with `per_row` entries in each row, in uniform columns within `reach` of the
/// diagonal, less the few that coincide.
pub fn matrix(rows: usize, per_row: usize, reach: usize) -> Csr<f64> {
    by_rows([rows, rows], |row, rng, columns| {
        let (first, last) = (row.saturating_sub(reach), (rows - 1).min(row + reach));
        columns.extend((0..per_row).map(|_| (first + rng.below(last + 1 - first)) as u32));
        columns.sort_unstable();
        columns.dedup();
    })
}

/// Cells by genes: about `per_row` entries in each row, in columns of very uneven weight.
pub fn cells(rows: usize, columns: usize, per_row: usize) -> Csr<f32, i32> {
    // A gene is in a cell with the chance u^k, whose mean is 1 / (k + 1).
    let (mut rng, power) = (Rng(columns as u64), columns as f64 / per_row as f64 - 1.);
    let chances: Vec<u16> =
        (0..columns).map(|_| (rng.unit().powf(power) * 65535.).ceil() as u16).collect();
    let csr = by_rows([rows, columns], |_, rng, found| {
        found.resize(columns + 1, 0);
        let (mut len, mut bits) = (0, 0);
        for (column, &chance) in chances.iter().enumerate() {
            bits = if column % 4 == 0 { rng.bits() } else { bits >> 16 };
            found[len] = column as u32;
            len += usize::from((bits as u16) < chance);
        }
        found.truncate(len);
    });
    csr.into_map(|value| value as f32).to_index_type().unwrap()
}

/// An R-MAT graph (0.57, 0.19, 0.19) of 2^`scale` vertices with 16 edges each, less those that coincide.
pub fn rmat(scale: u32) -> Csr<f64> {
    let edge = |number: usize| {
        let (mut rng, mut bits) = (Rng(Rng(number as u64).bits()), 0);
        (0..scale).fold((0, 0), |(from, to): (u32, u32), level| {
            bits = if level % 4 == 0 { rng.bits() } else { bits >> 16 };
            let percent = ((bits & 0xffff) * 100) >> 16;
            (
                2 * from + u32::from(percent >= 76),
                2 * to + u32::from((57..76).contains(&percent) | (percent >= 95)),
            )
        })
    };
    let (from, to): (Vec<_>, Vec<_>) = (0..16usize << scale).into_par_iter().map(edge).unzip();
    let weights = (0..from.len()).map(|edge| edge as f64).collect();
    Csr::from_entries(&[1 << scale; 2], vec![from, to], weights).unwrap()
}

/// The matrix whose ascending columns `draw` gives for each row, with random values.
fn by_rows(shape: [usize; 2], draw: impl Fn(usize, &mut Rng, &mut Vec<u32>) + Sync) -> Csr<f64> {
    let stretch = |rows: Vec<usize>| {
        let (mut rng, mut lens, mut crd, mut columns) =
            (Rng(Rng(rows[0] as u64).bits()), vec![], vec![], vec![]);
        for row in rows {
            columns.clear();
            draw(row, &mut rng, &mut columns);
            lens.push(columns.len() as u32);
            crd.extend_from_slice(&columns);
        }
        (lens, crd)
    };
    let (lens, crd): (Vec<_>, Vec<_>) =
        (0..shape[0]).into_par_iter().chunks(1024).map(stretch).unzip();
    let ends = lens.into_iter().flatten().scan(0, |end, len| {
        *end += len;
        Some(*end)
    });
    let (pos, crd) = (std::iter::once(0).chain(ends).collect(), { crd }.concat());
    let values = (0..crd.len()).into_par_iter().map(|entry| Rng(entry as u64).unit()).collect();
    Csr::from_parts(shape, pos, crd, values).unwrap()
}

/// The 7-point stencil on a cubic grid.
pub fn stencil(side: usize) -> Csr<f64> {
    let (points, mut rng) = (side.pow(3), Rng(7));
    let (mut pos, mut crd) = (vec![0], Vec::with_capacity(7 * points));
    for point in 0..points {
        let before = [side * side, side, 1].into_iter().filter(|step| point / step % side > 0);
        let after =
            [1, side, side * side].into_iter().filter(|step| point / step % side + 1 < side);
        let row =
            before.map(|step| point - step).chain([point]).chain(after.map(|step| point + step));
        crd.extend(row.map(|column| column as u32));
        pos.push(crd.len() as u32);
    }
    let values = crd.iter().map(|_| rng.unit()).collect();
    Csr::from_parts([points, points], pos, crd, values).unwrap()
}

/// The tensors in the files that the command line names.
#[cfg(feature = "io")]
pub fn files(options: &super::Options) -> impl Iterator<Item = (&str, Coo<f64>)> {
    let paths = options.filters.iter().filter(|path| std::path::Path::new(path).is_file());
    paths.map(|path| {
        (path.as_str(), quesadilla::io::read(path).unwrap_or_else(|error| panic!("{error}")))
    })
}

/// The elements of a cube, by the numbers of their corners: bit `d` is a step along axis `d`.
pub const HEXAHEDRON: &[&[usize]] = &[&[0, 1, 2, 3, 4, 5, 6, 7]];
pub const TETRAHEDRA: &[&[usize]] =
    &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]];

/// The node count and the connectivity of a grid with so many `cells` along each side, each cut into
/// the elements of a `cube`. Shuffling both nodes and elements gives a mesh with no locality at all.
pub fn grid(cells: usize, cube: &[&[usize]], shuffled: bool) -> (usize, Vec<u32>) {
    let mut nodes = Vec::from_iter(0..(cells as u32 + 1).pow(3));
    let mut elements = Vec::from_iter(0..cells.pow(3) * cube.len());
    if shuffled {
        Rng(1).shuffle(&mut nodes);
        Rng(2).shuffle(&mut elements);
    }
    let mut connectivity = Vec::new();
    for element in elements {
        let cell = element / cube.len();
        for corner in cube[element % cube.len()] {
            let coord = |axis| cell / cells.pow(axis) % cells + (corner >> axis & 1);
            connectivity.push(nodes[(coord(2) * (cells + 1) + coord(1)) * (cells + 1) + coord(0)]);
        }
    }
    (nodes.len(), connectivity)
}

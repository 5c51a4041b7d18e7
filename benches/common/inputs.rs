//! The seeded tensors and matrices.

use std::collections::HashMap;
use std::process::Command;

use quesadilla::{Coo, Csr};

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
    let mut rng = Rng(rows as u64);
    let row_of: Vec<u32> = (0..rows * per_row).map(|entry| (entry / per_row) as u32).collect();
    let column = |&row: &u32| {
        let (first, last) =
            ((row as usize).saturating_sub(reach), (rows - 1).min(row as usize + reach));
        (first + rng.below(last + 1 - first)) as u32
    };
    let columns = row_of.iter().map(column).collect();
    let values = row_of.iter().map(|_| rng.unit()).collect();
    Csr::from_entries(&[rows, rows], vec![row_of, columns], values).unwrap()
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

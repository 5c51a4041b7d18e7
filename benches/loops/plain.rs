//! The serial loops that a solver's author writes. Each trusts its input, allocates its result, and
//! leaves the rows of every column sorted.

use crate::inputs::{Matrix, Triplets};

/// A matrix by compressed columns.
#[derive(PartialEq)]
pub(crate) struct Columns {
    pub pos: Vec<usize>,
    pub crd: Vec<usize>,
    pub values: Vec<f64>,
}

/// In a table of rows, one that has no place.
const NONE: usize = usize::MAX;

pub(crate) fn transpose(a: &Matrix) -> Columns {
    let mut counts = vec![0; a.nrows()];
    for &row in a.crd() {
        counts[row] += 1;
    }
    let mut result = Scatter::new(counts);
    for (column, (rows, values)) in columns(a).enumerate() {
        for (&row, &value) in rows.iter().zip(values) {
            result.put(column, row, value);
        }
    }
    result.matrix
}

pub(crate) fn upper_triangle(a: &Matrix) -> Columns {
    let mut result = Columns::with_capacity(a.ncols(), a.nnz());
    for (column, (rows, values)) in columns(a).enumerate() {
        for (&row, &value) in rows.iter().zip(values) {
            if row > column {
                break;
            }
            result.crd.push(row);
            result.values.push(value);
        }
        result.pos.push(result.crd.len());
    }
    result
}

/// The rows that are `kept`, which ascend.
pub(crate) fn rows(a: &Matrix, kept: &[usize]) -> Columns {
    let new_rows = inverse(kept, a.nrows());
    let mut result = Columns::with_capacity(a.ncols(), a.nnz());
    for (rows, values) in columns(a) {
        for (&row, &value) in rows.iter().zip(values) {
            if new_rows[row] != NONE {
                result.crd.push(new_rows[row]);
                result.values.push(value);
            }
        }
        result.pos.push(result.crd.len());
    }
    result
}

/// The upper triangle of P A Pᵀ, from that of A.
pub(crate) fn permute(upper: &Matrix, permutation: &[usize]) -> Columns {
    let new = inverse(permutation, permutation.len());
    let mut counts = vec![0; new.len()];
    for ((rows, _), &column) in columns(upper).zip(&new) {
        for &row in rows {
            counts[new[row].max(column)] += 1;
        }
    }
    let mut result = Scatter::new(counts);
    for ((rows, values), &column) in columns(upper).zip(&new) {
        for (&row, &value) in rows.iter().zip(values) {
            let row = new[row];
            result.put(row.min(column), row.max(column), value);
        }
    }
    let Columns { pos, crd, values } = &mut result.matrix;
    for ends in pos.windows(2) {
        insertion_sort(&mut crd[ends[0]..ends[1]], &mut values[ends[0]..ends[1]]);
    }
    result.matrix
}

/// The upper triangle of [P Aᵀ; A D], from that of P and the diagonal of D.
pub(crate) fn kkt(p: &Matrix, a: &Matrix, diagonal: &[f64]) -> Columns {
    let n = p.ncols();
    let mut counts = Vec::with_capacity(n + diagonal.len());
    counts.extend(p.pos().windows(2).map(|ends| ends[1] - ends[0]));
    counts.resize(n + diagonal.len(), 1);
    for &row in a.crd() {
        counts[n + row] += 1;
    }
    let mut result = Scatter::new(counts);
    result.matrix.crd[..p.nnz()].copy_from_slice(p.crd());
    result.matrix.values[..p.nnz()].copy_from_slice(p.values());
    for (column, (rows, values)) in columns(a).enumerate() {
        for (&row, &value) in rows.iter().zip(values) {
            result.put(column, n + row, value);
        }
    }
    for (row, &value) in diagonal.iter().enumerate() {
        result.put(n + row, n + row, value);
    }
    result.matrix
}

/// Groups the entries by column, then sums each column's duplicates where it lies, and sorts it.
pub(crate) fn assemble(entries: &Triplets) -> Columns {
    let mut counts = vec![0; entries.nodes];
    for &column in &entries.columns {
        counts[column] += 1;
    }
    let mut grouped = Scatter::new(counts);
    for ((&row, &column), &value) in entries.rows.iter().zip(&entries.columns).zip(&entries.values)
    {
        grouped.put(row, column, value);
    }

    let Columns { mut pos, mut crd, mut values } = grouped.matrix;
    // For each row, one more than the place where it was last put.
    let mut marks = vec![0; entries.nodes];
    let mut len = 0;
    for column in 0..entries.nodes {
        let start = len;
        for entry in pos[column]..pos[column + 1] {
            let row = crd[entry];
            if marks[row] > start {
                values[marks[row] - 1] += values[entry];
            } else {
                crd[len] = row;
                values[len] = values[entry];
                len += 1;
                marks[row] = len;
            }
        }
        insertion_sort(&mut crd[start..len], &mut values[start..len]);
        pos[column] = start;
    }
    pos[entries.nodes] = len;
    crd.truncate(len);
    values.truncate(len);
    Columns { pos, crd, values }
}

/// For each of so many `old` indices, its place among `indices`.
pub(crate) fn inverse(indices: &[usize], old: usize) -> Vec<usize> {
    let mut places = vec![NONE; old];
    for (place, &index) in indices.iter().enumerate() {
        places[index] = place;
    }
    places
}

/// The rows and values of each column.
pub(crate) fn columns(a: &Matrix) -> impl Iterator<Item = (&[usize], &[f64])> {
    let crd = a.crd();
    let values = a.values();
    a.pos().windows(2).map(move |ends| (&crd[ends[0]..ends[1]], &values[ends[0]..ends[1]]))
}

fn insertion_sort(rows: &mut [usize], values: &mut [f64]) {
    for next in 1..rows.len() {
        let row = rows[next];
        let value = values[next];
        let mut at = next;
        while at > 0 && rows[at - 1] > row {
            rows[at] = rows[at - 1];
            values[at] = values[at - 1];
            at -= 1;
        }
        rows[at] = row;
        values[at] = value;
    }
}

impl Columns {
    fn with_capacity(columns: usize, entries: usize) -> Self {
        let mut pos = Vec::with_capacity(columns + 1);
        pos.push(0);
        Self { pos, crd: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }
}

/// A matrix being filled, and the next free place of each column.
struct Scatter {
    matrix: Columns,
    next: Vec<usize>,
}

impl Scatter {
    /// From the number of entries in each column, by a prefix sum.
    fn new(mut counts: Vec<usize>) -> Self {
        let mut pos = vec![0; counts.len() + 1];
        let mut total = 0;
        for (count, end) in counts.iter_mut().zip(&mut pos[1..]) {
            total += std::mem::replace(count, total);
            *end = total;
        }
        Self { matrix: Columns { pos, crd: vec![0; total], values: vec![0.; total] }, next: counts }
    }

    #[inline(always)]
    fn put(&mut self, row: usize, column: usize, value: f64) {
        let at = self.next[column];
        self.next[column] = at + 1;
        self.matrix.crd[at] = row;
        self.matrix.values[at] = value;
    }
}

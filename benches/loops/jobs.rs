//! Each job: our call, the same with its map, and its two rivals.

use quesadilla::Triangle::Upper;
use quesadilla::blocks;

use crate::common::Rng;
use crate::inputs::{Matrix, Triplets};
use crate::plain;
use crate::race::{Calls, Outcome, Race, bytes};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Job {
    Transpose,
    Triangle,
    Rows,
    Permute,
    Kkt,
    Assembly,
}

impl Job {
    pub(crate) const ALL: [Self; 6] =
        [Self::Transpose, Self::Triangle, Self::Rows, Self::Permute, Self::Kkt, Self::Assembly];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Transpose => "transpose",
            Self::Triangle => "triangle",
            Self::Rows => "rows",
            Self::Permute => "permute",
            Self::Kkt => "kkt",
            Self::Assembly => "assembly",
        }
    }
}

pub(crate) fn transpose(race: Race<'_>, a: &Matrix) -> Option<Outcome> {
    race.run(Calls {
        entries: a.nnz(),
        input_bytes: bytes(a),
        prepare: &|| (),
        ours: &|()| a.transpose(),
        mapped: &|| a.convert().transposed([1, 0]).run_mapped().unwrap(),
        plain: &|| plain::transpose(a),
        cxsparse: &|library| library.transpose(a),
    })
}

pub(crate) fn triangle(race: Race<'_>, a: &Matrix) -> Option<Outcome> {
    race.run(Calls {
        entries: a.nnz(),
        input_bytes: bytes(a),
        prepare: &|| (),
        ours: &|()| a.convert().triangle(Upper).run().unwrap(),
        mapped: &|| a.convert().triangle(Upper).run_mapped().unwrap(),
        plain: &|| plain::upper_triangle(a),
        cxsparse: &|library| library.upper_triangle(a),
    })
}

/// A random 90% of the rows, ascending.
pub(crate) fn rows(race: Race<'_>, a: &Matrix) -> Option<Outcome> {
    let mut kept = shuffled(a.nrows());
    kept.truncate(a.nrows() * 9 / 10);
    kept.sort_unstable();
    race.run(Calls {
        entries: a.nnz(),
        input_bytes: bytes(a),
        prepare: &|| (),
        ours: &|()| a.convert().selected(0, &kept).run().unwrap(),
        mapped: &|| a.convert().selected(0, &kept).run_mapped().unwrap(),
        plain: &|| plain::rows(a, &kept),
        cxsparse: &|library| library.rows(a, &kept),
    })
}

/// The upper triangle of P A Pᵀ from that of A, for a random P.
pub(crate) fn permute(race: Race<'_>, a: &Matrix) -> Option<Outcome> {
    let upper: Matrix = a.convert().triangle(Upper).run().unwrap();
    let p = shuffled(a.nrows());
    let permuted =
        || upper.convert().symmetric(Upper).selected(0, &p).selected(1, &p).triangle(Upper);
    race.run(Calls {
        entries: upper.nnz(),
        input_bytes: bytes(&upper),
        prepare: &|| (),
        ours: &|()| permuted().run().unwrap(),
        mapped: &|| permuted().run_mapped().unwrap(),
        plain: &|| plain::permute(&upper, &p),
        cxsparse: &|library| library.permute(&upper, &p),
    })
}

/// The upper triangle of [P Aᵀ; A D]. P is the matrix, A every second row of it, and D diagonal.
/// Everyone is given A by columns, and has to transpose it.
pub(crate) fn kkt(race: Race<'_>, matrix: &Matrix) -> Option<Outcome> {
    let p: Matrix = matrix.convert().triangle(Upper).run().unwrap();
    let even = Vec::from_iter((0..matrix.nrows()).step_by(2));
    let a: Matrix = matrix.convert().selected(0, &even).run().unwrap();
    let at = a.clone().into_relabelled();
    let d = Matrix::from_diagonal(vec![-1.; a.nrows()]).unwrap();
    let stack = || blocks(&[[Some(p.view()), Some(at.view())], [None, Some(d.view())]]);
    race.run(Calls {
        entries: p.nnz() + a.nnz() + d.nnz(),
        input_bytes: bytes(&p) + bytes(&a) + bytes(&d),
        prepare: &|| (),
        ours: &|()| stack().run().unwrap(),
        mapped: &|| stack().run_mapped().unwrap(),
        plain: &|| plain::kkt(&p, &a, d.values()),
        cxsparse: &|library| library.kkt(&p, &a, d.values()),
    })
}

/// `from_entries` consumes its arrays, so each call gets a copy. Freeing that counts against us.
pub(crate) fn assembly(race: Race<'_>, entries: &Triplets) -> Option<Outcome> {
    let Triplets { nodes, rows, columns, values } = entries;
    let shape = [*nodes; 2];
    race.run(Calls {
        entries: values.len(),
        input_bytes: 2 * size_of_val(&rows[..]) + size_of_val(&values[..]),
        prepare: &|| (vec![rows.clone(), columns.clone()], values.clone()),
        ours: &|(coords, values)| Matrix::from_entries(&shape, coords, values).unwrap(),
        mapped: &|| Matrix::from_entries_mapped(&shape, &[rows, columns], values).unwrap(),
        plain: &|| plain::assemble(entries),
        cxsparse: &|library| library.assemble(entries),
    })
}

fn shuffled(len: usize) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..len);
    Rng(1).shuffle(&mut indices);
    indices
}

//! A tensor as the members that `scipy.sparse.load_npz` expects.

use super::container::{Container, Member, Row};
use super::npy;
use crate::{NpzClass, NpzLayout};

/// The members that hold the `nnz` entries of a `container`, and then those that describe them.
pub(super) fn members(container: &Container<'_>, nnz: usize) -> Vec<Member> {
    let Container { shape, ty, form, .. } = *container;
    let mut members = index_members(container, nnz);
    members.push(if form.layout == NpzLayout::Bsr {
        let [height, width] = container.block();
        let blocks = container.len(Row::BlockCrd, nnz);
        Member::long("data", ty, &[blocks, height, width], &[Row::BlockValues])
    } else {
        container.vector("data", Row::Values, nnz)
    });
    if form.class == NpzClass::Pydata {
        members.push(Member::text("format", "coo"));
        members.push(Member::small("fill_value", &npy::descr(ty), &[], &[0; 16][..ty.size()]));
    } else {
        members.push(Member::small("format", "|S3", &[], form.layout.to_string().as_bytes()));
    }
    let lens = Vec::from_iter(shape.iter().flat_map(|&len| (len as u64).to_le_bytes()));
    members.push(Member::small("shape", "<i8", &[shape.len()], &lens));
    if form.class != NpzClass::Matrix {
        members.push(Member::small("_is_array", "|b1", &[], &[1]));
    }
    members
}

fn index_members(container: &Container<'_>, nnz: usize) -> Vec<Member> {
    let rank = container.shape.len();
    let named = match container.form.layout {
        NpzLayout::Bsr => vec![("indptr", Row::BlockPos), ("indices", Row::BlockCrd)],
        NpzLayout::Csr | NpzLayout::Csc => {
            vec![("indptr", Row::Pos), ("indices", Row::Axis(container.order[1]))]
        }
        _ if rank == 2 => vec![("row", Row::Axis(0)), ("col", Row::Axis(1))],
        _ => Vec::new(),
    };
    let mut members =
        Vec::from_iter(named.iter().map(|&(name, row)| container.vector(name, row, nnz)));
    // pydata/sparse knows only `coords`, and SciPy before 1.17 only `row` and `col`.
    if rank != 2 || container.form.class == NpzClass::Pydata {
        let rows = Vec::from_iter((0..rank).map(Row::Axis));
        members.push(Member::long("coords", container.index, &[rank, nnz], &rows));
    }
    members
}

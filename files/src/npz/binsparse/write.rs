//! A tensor as the members of a Binsparse container.

use super::DESCRIPTOR;
use super::arrays::{VALUES, indices_name, pointers_name};
use super::descriptor::{Descriptor, Level};
use super::types::DataType;
use crate::npz::container::{Container, Member, Row};
use crate::{NpzLayout, ValueType};

/// The members that hold the `nnz` entries of a `container`, and then their descriptor.
pub(in crate::npz) fn members(container: &Container<'_>, nnz: usize) -> Vec<Member> {
    let rank = container.shape.len();
    let levels = match container.form.layout {
        _ if rank == 0 => Vec::new(),
        NpzLayout::Csr | NpzLayout::Csc => vec![Level::Dense, Level::Sparse(1)],
        NpzLayout::Csf => vec![Level::Sparse(1); rank],
        _ => vec![Level::Sparse(rank)],
    };
    let mut descriptor = Descriptor {
        shape: container.shape.to_vec(),
        order: container.order.to_vec(),
        levels,
        entries: nnz,
        ..Descriptor::default()
    };
    let mut members = Vec::new();
    for (name, row) in index_rows(container) {
        members.push(container.vector(&name, row, nnz));
        let declared = DataType { ty: container.index, is_iso: false };
        descriptor.data_types.insert(name, declared.to_string().into());
    }

    // A pattern is the one value `true`.
    let is_iso = container.has_ones;
    let declared = DataType { ty: if is_iso { ValueType::Bool } else { container.ty }, is_iso };
    descriptor.data_types.insert(VALUES.to_owned(), declared.to_string().into());
    members.push(match is_iso {
        true => Member::small(VALUES, "|u1", &[1], &[1]),
        false => {
            let len = nnz * declared.ty.words();
            Member::long(VALUES, declared.stored(), &[len], &[Row::Values])
        }
    });
    members.push(Member::text(DESCRIPTOR, &descriptor.to_json()));
    members
}

/// The name and the row of each array of pointers or indices, from the root down.
fn index_rows(container: &Container<'_>) -> Vec<(String, Row)> {
    let layout = container.form.layout;
    let mut rows = Vec::new();
    for (depth, &axis) in container.order.iter().enumerate() {
        let is_leaf = depth + 1 == container.order.len();
        let (pointers, indices) = match layout {
            NpzLayout::Csr | NpzLayout::Csc if !is_leaf => continue,
            NpzLayout::Csr | NpzLayout::Csc => (Some(Row::Pos), Row::Axis(axis)),
            NpzLayout::Csf if is_leaf => (Some(Row::Pointers(depth)), Row::Axis(axis)),
            NpzLayout::Csf => (Some(Row::Pointers(depth)), Row::Nodes(depth)),
            _ => (None, Row::Axis(axis)),
        };
        rows.extend(pointers.filter(|_| depth > 0).map(|row| (pointers_name(depth), row)));
        rows.push((indices_name(depth), indices));
    }
    rows
}

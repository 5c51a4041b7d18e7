//! The jobs through the C interface, each into new arrays.

use std::mem::{self, MaybeUninit};
use std::ptr;

use quesadilla_c::api::{qs_assemble_csr_i64, qs_convert_into, qs_transpose_csr_i64};
use quesadilla_c::types::*;

use crate::inputs::{Matrix, Triplets};
use crate::plain::Columns;

pub(crate) fn transpose(a: &Matrix) -> Columns {
    filled(a.nrows(), a.nnz(), |out| unsafe {
        qs_transpose_csr_i64(
            ptr::null(),
            a.ncols() as i64,
            a.nrows() as i64,
            a.pos().as_ptr().cast(),
            a.crd().as_ptr().cast(),
            a.values().as_ptr().cast(),
            size_of::<f64>(),
            out.pos.read().cast(),
            out.crd.read().cast(),
            out.values,
        )
    })
}

pub(crate) fn triangle(a: &Matrix) -> Columns {
    convert(a, &upper_triangle())
}

pub(crate) fn permute(upper: &Matrix, permutation: &[usize]) -> Columns {
    let selections = [0, 1].map(|axis| qs_selection {
        axis,
        count: permutation.len() as i64,
        indices: permutation.as_ptr().cast(),
    });
    let request = qs_request {
        symmetric: MaybeUninit::new(qs_triangle::QS_UPPER),
        selections: selections.as_ptr(),
        selection_count: 2,
        ..upper_triangle()
    };
    convert(upper, &request)
}

pub(crate) fn assemble(entries: &Triplets) -> Columns {
    filled(entries.nodes, entries.values.len(), |out| unsafe {
        qs_assemble_csr_i64(
            ptr::null(),
            entries.nodes as i64,
            entries.nodes as i64,
            out.capacity,
            entries.columns.as_ptr().cast(),
            entries.rows.as_ptr().cast(),
            entries.values.as_ptr().cast(),
            MaybeUninit::new(qs_type::QS_DOUBLE),
            MaybeUninit::new(qs_duplicates::QS_SUM),
            out.pos.read().cast(),
            out.crd.read().cast(),
            out.values,
        )
    })
}

fn upper_triangle() -> qs_request {
    qs_request {
        size: size_of::<qs_request>(),
        triangle: MaybeUninit::new(qs_triangle::QS_UPPER),
        format: MaybeUninit::new(qs_format::QS_CSC),
        ..unsafe { mem::zeroed() }
    }
}

fn convert(a: &Matrix, request: &qs_request) -> Columns {
    let pos = a.pos().as_ptr().cast();
    let crd = a.crd().as_ptr().cast();
    let source = qs_tensor {
        format: MaybeUninit::new(qs_format::QS_CSC),
        rank: 2,
        shape: a.shape().as_ptr().cast(),
        entries: a.nnz() as i64,
        index_size: size_of::<usize>(),
        pos: &pos,
        crd: &crd,
        values: a.values().as_ptr().cast(),
        value_size: size_of::<f64>(),
        ..unsafe { mem::zeroed() }
    };
    filled(a.ncols(), a.nnz(), |out| unsafe {
        qs_convert_into(ptr::null(), &source, request, out, &mut 0)
    })
}

/// Has `call` fill arrays that come straight from the allocator, as those of a C program do.
fn filled(lanes: usize, capacity: usize, call: impl Fn(&qs_arrays) -> qs_status) -> Columns {
    let mut pos = Vec::<usize>::with_capacity(lanes + 1);
    let mut crd = Vec::<usize>::with_capacity(capacity);
    let mut values = Vec::<f64>::with_capacity(capacity);
    let status = call(&qs_arrays {
        capacity: capacity as i64,
        pos: &pos.as_mut_ptr().cast(),
        crd: &crd.as_mut_ptr().cast(),
        values: values.as_mut_ptr().cast(),
    });
    assert_eq!(status, qs_status::QS_OK);
    unsafe {
        pos.set_len(lanes + 1);
        crd.set_len(pos[lanes]);
        values.set_len(pos[lanes]);
    }
    Columns { pos, crd, values }
}

//! The plain calls for the common cases. Each fills in the descriptors of the general one.

use std::ffi::{c_int, c_void};
use std::mem::{self, MaybeUninit};
use std::ptr;

use super::general::convert_into;
use crate::call::{Call, guarded};
use crate::failure::{Failure, Result};
use crate::foreign::{Ledger, choice, count};
use crate::types::qs_format::{QS_COO, QS_CSR};
use crate::types::*;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_transpose_csr_i32(
    options: *const qs_options,
    rows: i64,
    columns: i64,
    pos: *const i32,
    crd: *const i32,
    values: *const c_void,
    value_size: usize,
    out_pos: *mut i32,
    out_crd: *mut i32,
    out_values: *mut c_void,
) -> qs_status {
    let values = Values::opaque(values, value_size, out_values);
    unsafe {
        guarded(options, |call| {
            transpose_csr(call, [rows, columns], [pos, crd], values, [out_pos, out_crd])
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_transpose_csr_i64(
    options: *const qs_options,
    rows: i64,
    columns: i64,
    pos: *const i64,
    crd: *const i64,
    values: *const c_void,
    value_size: usize,
    out_pos: *mut i64,
    out_crd: *mut i64,
    out_values: *mut c_void,
) -> qs_status {
    let values = Values::opaque(values, value_size, out_values);
    unsafe {
        guarded(options, |call| {
            transpose_csr(call, [rows, columns], [pos, crd], values, [out_pos, out_crd])
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_transpose_coo_i32(
    options: *const qs_options,
    rank: c_int,
    shape: *const i64,
    entries: i64,
    coords: *const *const i32,
    values: *const c_void,
    value_size: usize,
    order: *const c_int,
    out_coords: *const *mut i32,
    out_values: *mut c_void,
) -> qs_status {
    let values = Values::opaque(values, value_size, out_values);
    let source = coo(rank, shape, entries, coords, values);
    unsafe { guarded(options, |call| transpose_coo(call, &source, order, out_coords, out_values)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_transpose_coo_i64(
    options: *const qs_options,
    rank: c_int,
    shape: *const i64,
    entries: i64,
    coords: *const *const i64,
    values: *const c_void,
    value_size: usize,
    order: *const c_int,
    out_coords: *const *mut i64,
    out_values: *mut c_void,
) -> qs_status {
    let values = Values::opaque(values, value_size, out_values);
    let source = coo(rank, shape, entries, coords, values);
    unsafe { guarded(options, |call| transpose_coo(call, &source, order, out_coords, out_values)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_assemble_csr_i32(
    options: *const qs_options,
    rows: i64,
    columns: i64,
    entries: i64,
    row: *const i32,
    column: *const i32,
    values: *const c_void,
    value_type: MaybeUninit<qs_type>,
    duplicates: MaybeUninit<qs_duplicates>,
    out_pos: *mut i32,
    out_crd: *mut i32,
    out_values: *mut c_void,
) -> qs_status {
    let shape = [rows, columns];
    let coords = [row, column];
    let values = Values { input: values, size: 0, value_type, output: out_values };
    let source = coo(2, shape.as_ptr(), entries, coords.as_ptr(), values);
    unsafe {
        guarded(options, |call| {
            assemble_csr(call, &source, duplicates, [out_pos, out_crd], out_values)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_assemble_csr_i64(
    options: *const qs_options,
    rows: i64,
    columns: i64,
    entries: i64,
    row: *const i64,
    column: *const i64,
    values: *const c_void,
    value_type: MaybeUninit<qs_type>,
    duplicates: MaybeUninit<qs_duplicates>,
    out_pos: *mut i64,
    out_crd: *mut i64,
    out_values: *mut c_void,
) -> qs_status {
    let shape = [rows, columns];
    let coords = [row, column];
    let values = Values { input: values, size: 0, value_type, output: out_values };
    let source = coo(2, shape.as_ptr(), entries, coords.as_ptr(), values);
    unsafe {
        guarded(options, |call| {
            assemble_csr(call, &source, duplicates, [out_pos, out_crd], out_values)
        })
    }
}

/// The arguments of a call that concern its values.
#[derive(Clone, Copy)]
struct Values {
    input: *const c_void,
    size: usize,
    value_type: MaybeUninit<qs_type>,
    output: *mut c_void,
}

impl Values {
    fn opaque(input: *const c_void, size: usize, output: *mut c_void) -> Self {
        Self { input, size, value_type: MaybeUninit::new(qs_type::QS_OPAQUE), output }
    }
}

/// Both lists of arrays are `pos` and `crd`.
unsafe fn transpose_csr<I>(
    call: Call,
    shape: [i64; 2],
    arrays: [*const I; 2],
    values: Values,
    out: [*mut I; 2],
) -> Result {
    let [pos, crd] = &arrays;
    count("columns", shape[1])?;
    let entries =
        unsafe { Ledger::new().entries(pos.cast(), shape[0], size_of::<I>(), call.base) }?;
    let source = qs_tensor {
        format: MaybeUninit::new(QS_CSR),
        pos: ptr::from_ref(pos).cast(),
        ..coo(2, shape.as_ptr(), entries as i64, crd, values)
    };
    let axes = [1, 0];
    let request = qs_request { axes: axes.as_ptr(), ..request(QS_CSR) };
    unsafe { into_csr(call, &source, &request, out, values.output) }
}

unsafe fn transpose_coo<I>(
    call: Call,
    source: &qs_tensor,
    order: *const c_int,
    out_coords: *const *mut I,
    values: *mut c_void,
) -> Result {
    if order.is_null() && source.rank > 0 {
        return Err(Failure::argument("order is NULL".into()));
    }
    let request = qs_request { axes: order, ..request(QS_COO) };
    let out =
        qs_arrays { capacity: source.entries, pos: ptr::null(), crd: out_coords.cast(), values };
    unsafe { convert_into(call, source, &request, &out) }.map(drop)
}

unsafe fn assemble_csr<I>(
    call: Call,
    source: &qs_tensor,
    duplicates: MaybeUninit<qs_duplicates>,
    out: [*mut I; 2],
    out_values: *mut c_void,
) -> Result {
    if !source.values.is_null()
        && unsafe { choice("value_type", source.value_type) }? == qs_type::QS_OPAQUE
    {
        let message = "QS_OPAQUE does not tell the size of a value: use qs_convert_into";
        return Err(Failure::argument(message.into()));
    }
    unsafe {
        into_csr(call, source, &qs_request { duplicates, ..request(QS_CSR) }, out, out_values)
    }
}

/// The `pos` and the `crd` of `out`, and `values`, have room for the entries of the `source`.
unsafe fn into_csr<I>(
    call: Call,
    source: &qs_tensor,
    request: &qs_request,
    out: [*mut I; 2],
    values: *mut c_void,
) -> Result {
    let [pos, crd] = &out.map(<*mut I>::cast);
    let out = qs_arrays { capacity: source.entries, pos, crd, values };
    unsafe { convert_into(call, source, request, &out) }.map(drop)
}

fn coo<I>(
    rank: c_int,
    shape: *const i64,
    entries: i64,
    coords: *const *const I,
    values: Values,
) -> qs_tensor {
    qs_tensor {
        format: MaybeUninit::new(QS_COO),
        rank,
        shape,
        order: ptr::null(),
        entries,
        nodes: ptr::null(),
        block: [0; 2],
        index_size: size_of::<I>(),
        pos: ptr::null(),
        crd: coords.cast(),
        values: values.input,
        value_size: values.size,
        value_type: values.value_type,
    }
}

/// `QS_REQUEST_INIT`, with a `format`.
fn request(format: qs_format) -> qs_request {
    qs_request {
        size: size_of::<qs_request>(),
        format: MaybeUninit::new(format),
        ..unsafe { mem::zeroed() }
    }
}

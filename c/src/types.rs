//! The enums and structs of the header, which documents them.
//!
//! C may store any number in an enum, so one that comes from there is `MaybeUninit` until checked.
#![allow(non_camel_case_types)]

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum qs_status {
    QS_OK = 0,
    QS_BAD_ARGUMENT = 1,
    QS_BAD_INDEX = 2,
    QS_DUPLICATE = 3,
    QS_TOO_LARGE = 4,
    QS_TOO_SHORT = 5,
    QS_NO_MEMORY = 6,
    QS_INTERNAL = 7,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_options {
    pub size: usize,
    pub threads: c_int,
    pub base: c_int,
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub enum qs_type {
    QS_OPAQUE = 0,
    QS_FLOAT = 1,
    QS_DOUBLE = 2,
    QS_COMPLEX_FLOAT = 3,
    QS_COMPLEX_DOUBLE = 4,
    QS_INT8 = 5,
    QS_INT16 = 6,
    QS_INT32 = 7,
    QS_INT64 = 8,
    QS_UINT8 = 9,
    QS_UINT16 = 10,
    QS_UINT32 = 11,
    QS_UINT64 = 12,
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub enum qs_duplicates {
    QS_REFUSE = 0,
    QS_SUM = 1,
    QS_FIRST = 2,
    QS_LAST = 3,
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub enum qs_format {
    QS_COO = 1,
    QS_CSR = 2,
    QS_CSC = 3,
    QS_CSF = 4,
    QS_LCO = 5,
    QS_LCO128 = 6,
    QS_BSR = 7,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_tensor {
    pub format: MaybeUninit<qs_format>,
    pub rank: c_int,
    pub shape: *const i64,
    pub order: *const c_int,
    pub entries: i64,
    pub nodes: *const i64,
    pub block: [i64; 2],
    pub index_size: usize,
    pub pos: *const *const c_void,
    pub crd: *const *const c_void,
    pub values: *const c_void,
    pub value_size: usize,
    pub value_type: MaybeUninit<qs_type>,
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub enum qs_triangle {
    QS_WHOLE = 0,
    QS_UPPER = 1,
    QS_LOWER = 2,
    QS_STRICTLY_UPPER = 3,
    QS_STRICTLY_LOWER = 4,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_selection {
    pub axis: c_int,
    pub count: i64,
    pub indices: *const c_void,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_request {
    pub size: usize,
    pub duplicates: MaybeUninit<qs_duplicates>,
    pub symmetric: MaybeUninit<qs_triangle>,
    pub selections: *const qs_selection,
    pub selection_count: c_int,
    pub triangle: MaybeUninit<qs_triangle>,
    pub axes: *const c_int,
    pub order: *const c_int,
    pub format: MaybeUninit<qs_format>,
    pub block: [i64; 2],
    pub index_size: usize,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_arrays {
    pub capacity: i64,
    pub pos: *const *mut c_void,
    pub crd: *const *mut c_void,
    pub values: *mut c_void,
}

#[repr(C)]
pub struct qs_origins {
    pub inputs: i64,
    pub outputs: i64,
    pub sources: *const c_void,
    pub pos: *const c_void,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct qs_elements {
    pub nodes: i64,
    pub unknowns: i64,
    pub elements: i64,
    pub per_element: i64,
    pub index_size: usize,
    pub pos: *const c_void,
    pub connectivity: *const c_void,
}

pub struct qs_result(pub(crate) crate::handles::Described);

pub struct qs_map(pub(crate) crate::handles::DescribedMap);

pub struct qs_mesh(pub(crate) crate::mesh::StoredMesh);

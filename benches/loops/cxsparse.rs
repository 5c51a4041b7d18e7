//! The same jobs by CXSparse, with sorted results. It is loaded at run time, so that nothing needs
//! it to build. Its indices are `i64`, which have the bits of our `usize`.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::{ptr, slice};

use libloading::Library;

use crate::inputs::{Matrix, Triplets};
use crate::plain::{self, Columns};

/// `cs_dl`.
#[repr(C)]
struct Sparse {
    capacity: usize,
    rows: usize,
    columns: usize,
    /// For triplets, the column of each.
    pos: *const usize,
    crd: *const usize,
    values: *const f64,
    /// The number of triplets, or -1 for compressed columns.
    triplets: isize,
}

type Keep = extern "C" fn(isize, isize, f64, *mut c_void) -> isize;

/// The functions `cs_dl_*`.
pub(crate) struct CxSparse {
    transpose: unsafe extern "C" fn(*const Sparse, isize) -> *mut Sparse,
    symperm: unsafe extern "C" fn(*const Sparse, *const usize, isize) -> *mut Sparse,
    permute: unsafe extern "C" fn(*const Sparse, *const usize, *const usize, isize) -> *mut Sparse,
    fkeep: unsafe extern "C" fn(*mut Sparse, Keep, *mut c_void) -> isize,
    compress: unsafe extern "C" fn(*const Sparse) -> *mut Sparse,
    dupl: unsafe extern "C" fn(*mut Sparse) -> isize,
    spfree: unsafe extern "C" fn(*mut Sparse) -> *mut Sparse,
    _library: Library,
}

/// A matrix that CXSparse allocated.
pub(crate) struct Owned<'a> {
    matrix: *mut Sparse,
    library: &'a CxSparse,
}

/// Asks a function to move the values too.
const WITH_VALUES: isize = 1;

impl CxSparse {
    pub(crate) fn load() -> Result<Self, libloading::Error> {
        // SAFETY: loading it runs nothing, and the fields have the types that `cs.h` declares.
        unsafe {
            let library = Library::new(libloading::library_filename("cxsparse"))?;
            Ok(Self {
                transpose: *library.get(b"cs_dl_transpose")?,
                symperm: *library.get(b"cs_dl_symperm")?,
                permute: *library.get(b"cs_dl_permute")?,
                fkeep: *library.get(b"cs_dl_fkeep")?,
                compress: *library.get(b"cs_dl_compress")?,
                dupl: *library.get(b"cs_dl_dupl")?,
                spfree: *library.get(b"cs_dl_spfree")?,
                _library: library,
            })
        }
    }

    pub(crate) fn transpose(&self, a: &Matrix) -> Owned<'_> {
        // SAFETY: a valid matrix, which is only read.
        self.own(unsafe { (self.transpose)(&lend(a), WITH_VALUES) })
    }

    /// Without a permutation, `cs_symperm` copies the upper triangle in order.
    pub(crate) fn upper_triangle(&self, a: &Matrix) -> Owned<'_> {
        // SAFETY: a valid square matrix, which is only read.
        self.own(unsafe { (self.symperm)(&lend(a), ptr::null(), WITH_VALUES) })
    }

    /// Renumbers the rows, and then drops those that became -1.
    pub(crate) fn rows(&self, a: &Matrix, kept: &[usize]) -> Owned<'_> {
        extern "C" fn has_place(row: isize, _: isize, _: f64, _: *mut c_void) -> isize {
            isize::from(row >= 0)
        }
        let new_rows = plain::inverse(kept, a.nrows());
        // SAFETY: the table has every row, and neither function uses a new row as an index.
        unsafe {
            let result =
                self.own((self.permute)(&lend(a), new_rows.as_ptr(), ptr::null(), WITH_VALUES));
            (self.fkeep)(result.matrix, has_place, ptr::null_mut());
            (*result.matrix).rows = kept.len();
            result
        }
    }

    /// `cs_symperm` leaves the columns unsorted. Transposing twice is CXSparse's way to sort them.
    pub(crate) fn permute(&self, upper: &Matrix, permutation: &[usize]) -> Owned<'_> {
        let new = plain::inverse(permutation, upper.nrows());
        // SAFETY: a valid square matrix and a permutation of its rows, which are only read.
        let unsorted = self.own(unsafe { (self.symperm)(&lend(upper), new.as_ptr(), WITH_VALUES) });
        unsorted.transposed().transposed()
    }

    /// CXSparse joins blocks by way of triplets. In this order, each column's rows ascend.
    pub(crate) fn kkt(&self, p: &Matrix, a: &Matrix, diagonal: &[f64]) -> Owned<'_> {
        let n = p.ncols();
        let nodes = n + diagonal.len();
        let values = [p.values(), a.values(), diagonal].concat();
        let mut rows = Vec::with_capacity(values.len());
        let mut columns = Vec::with_capacity(values.len());
        rows.extend(p.crd());
        for (column, &end) in p.pos()[1..].iter().enumerate() {
            columns.resize(end, column);
        }
        for (column, &end) in a.pos()[1..].iter().enumerate() {
            rows.resize(p.nnz() + end, column);
        }
        columns.extend(a.crd().iter().map(|row| n + row));
        rows.extend(n..nodes);
        columns.extend(n..nodes);
        self.compress(nodes, &rows, &columns, &values)
    }

    /// Assembles the transpose, so that one transposition sorts it.
    pub(crate) fn assemble(&self, entries: &Triplets) -> Owned<'_> {
        let flipped =
            self.compress(entries.nodes, &entries.columns, &entries.rows, &entries.values);
        // SAFETY: a valid matrix of CXSparse's own.
        unsafe { (self.dupl)(flipped.matrix) };
        flipped.transposed()
    }

    fn compress(
        &self,
        nodes: usize,
        rows: &[usize],
        columns: &[usize],
        values: &[f64],
    ) -> Owned<'_> {
        let triplets = Sparse {
            capacity: values.len(),
            rows: nodes,
            columns: nodes,
            pos: columns.as_ptr(),
            crd: rows.as_ptr(),
            values: values.as_ptr(),
            triplets: values.len() as isize,
        };
        // SAFETY: both callers give arrays of one length, with indices below `nodes`.
        self.own(unsafe { (self.compress)(&triplets) })
    }

    fn own(&self, matrix: *mut Sparse) -> Owned<'_> {
        assert!(!matrix.is_null(), "CXSparse is out of memory");
        Owned { matrix, library: self }
    }
}

fn lend(a: &Matrix) -> Sparse {
    Sparse {
        capacity: a.nnz(),
        rows: a.nrows(),
        columns: a.ncols(),
        pos: a.pos().as_ptr(),
        crd: a.crd().as_ptr(),
        values: a.values().as_ptr(),
        triplets: -1,
    }
}

impl Owned<'_> {
    fn transposed(self) -> Self {
        // SAFETY: a valid matrix, which is only read.
        self.library.own(unsafe { (self.library.transpose)(self.matrix, WITH_VALUES) })
    }

    pub(crate) fn to_columns(&self) -> Columns {
        // SAFETY: a valid matrix of compressed columns has arrays of these lengths.
        unsafe {
            let matrix = &*self.matrix;
            let pos = slice::from_raw_parts(matrix.pos, matrix.columns + 1).to_vec();
            let crd = slice::from_raw_parts(matrix.crd, pos[matrix.columns]).to_vec();
            let values = slice::from_raw_parts(matrix.values, crd.len()).to_vec();
            Columns { pos, crd, values }
        }
    }
}

impl Drop for Owned<'_> {
    fn drop(&mut self) {
        // SAFETY: CXSparse allocated it, and nothing else frees it.
        unsafe { (self.library.spfree)(self.matrix) };
    }
}

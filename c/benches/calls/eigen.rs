//! Compiles `eigen.cpp`, and calls it.

use std::ffi::c_void;
use std::process::Command;
use std::slice;

use libloading::Library;

use crate::plain::Columns;

/// That of `eigen.cpp`.
#[repr(C)]
pub(crate) struct Arrays {
    pub side: usize,
    pub entries: usize,
    pub pos: *const usize,
    pub crd: *const usize,
    pub values: *const f64,
}

pub(crate) struct Eigen(Library);

/// A matrix that Eigen allocated.
pub(crate) struct Owned<'a> {
    matrix: *mut c_void,
    library: &'a Library,
}

impl Eigen {
    pub(crate) fn compile() -> Self {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/calls/eigen.cpp");
        let library = concat!(env!("CARGO_TARGET_TMPDIR"), "/eigen.so");
        let age = |path| std::fs::metadata(path).and_then(|file| file.modified()).ok();
        if age(library) < age(source) {
            let flags = ["-O3", "-DNDEBUG", "-shared", "-fPIC", "-I/usr/include/eigen3"];
            let status = Command::new("c++").args(flags).args([source, "-o", library]).status();
            assert!(status.is_ok_and(|status| status.success()), "cannot compile {source}");
        }
        Self(unsafe { Library::new(library) }.unwrap())
    }

    /// The function of this `name`, on an `input` and any `permutation`.
    pub(crate) fn job<'a>(
        &'a self,
        name: &str,
        input: Arrays,
        permutation: &'a [usize],
    ) -> impl Fn() -> Owned<'a> + use<'a> {
        type Job = unsafe extern "C" fn(&Arrays, *const usize) -> *mut c_void;
        let job: Job = *unsafe { self.0.get(name.as_bytes()) }.unwrap();
        move || Owned { matrix: unsafe { job(&input, permutation.as_ptr()) }, library: &self.0 }
    }
}

impl Owned<'_> {
    pub(crate) fn to_columns(&self) -> Columns {
        type ArraysOf = unsafe extern "C" fn(*mut c_void) -> Arrays;
        unsafe {
            let arrays = self.library.get::<ArraysOf>(b"arrays_of").unwrap()(self.matrix);
            Columns {
                pos: slice::from_raw_parts(arrays.pos, arrays.side + 1).to_vec(),
                crd: slice::from_raw_parts(arrays.crd, arrays.entries).to_vec(),
                values: slice::from_raw_parts(arrays.values, arrays.entries).to_vec(),
            }
        }
    }
}

impl Drop for Owned<'_> {
    fn drop(&mut self) {
        type Release = unsafe extern "C" fn(*mut c_void);
        unsafe { self.library.get::<Release>(b"release").unwrap()(self.matrix) };
    }
}

//! The native half of `quesadilla_sparse`: NumPy arrays in, NumPy arrays out.
//!
//! The Python half knows SciPy, pydata/sparse and torch. This one knows only arrays, which it lends
//! to the untyped core. `_quesadilla.pyi` has the signatures.

mod arithmetic;
#[allow(unsafe_code)]
mod arrays;
mod blocks;
mod budget;
mod convert;
mod elements;
mod errors;
mod few_lanes;
mod files;
mod groups;
mod gzip;
mod joiner;
mod maps;
mod options;
mod parts;
mod replacement;
mod sorter;
mod stack;
mod threads;
mod values;

#[pyo3::pymodule]
mod _quesadilla {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::arithmetic::{einsum, sum};
    #[pymodule_export]
    use crate::blocks::{blocks_ascend, expand_blocks, to_blocks, transpose_blocks};
    #[pymodule_export]
    use crate::budget::{budget_bytes, check_folder};
    #[pymodule_export]
    use crate::convert::{convert, convert_mapped, unfold};
    #[pymodule_export]
    use crate::elements::assemble_elements;
    #[pymodule_export]
    use crate::errors::{DuplicateError, IndexWidthError};
    #[pymodule_export]
    use crate::files::{convert_file, read, write};
    #[pymodule_export]
    use crate::gzip::{deflate, inflate};
    #[pymodule_export]
    use crate::joiner::Joiner;
    #[pymodule_export]
    use crate::maps::{destinations, refresh};
    #[pymodule_export]
    use crate::replacement::Replacement;
    #[pymodule_export]
    use crate::sorter::Sorter;
    #[pymodule_export]
    use crate::stack::stack;
    #[pymodule_export]
    use crate::threads::cores;
    #[pymodule_export]
    use crate::values::can_sum;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // A panic becomes an exception, which has its message. The hook is this library's alone.
        std::panic::set_hook(Box::new(|_| {}));
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}

//! NumPy's memory lent to the core, and the core's handed to NumPy. All the `unsafe` code is here.
//!
//! Python code may write to an array while it is lent, which no binding can prevent. The core checks
//! every access through an index, so that gives a panic or a wrong answer, and no stray write.

use std::ptr::{self, NonNull};

use numpy::npyffi::{self, NPY_ARRAY_WRITEABLE, NpyTypes, PY_ARRAY_API, npy_intp};
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quesadilla_formats::runtime::{Array, ArrayRef, Filler};

pub(crate) type Dtype<'py> = Bound<'py, PyArrayDescr>;

/// The widest alignment of an element.
const MOST_ALIGNED: usize = align_of::<u128>();

/// A NumPy array of one axis, whose elements are plain, adjacent, aligned to their size, and in the
/// machine's byte order. It is the caller's own, or else a copy.
pub(crate) struct Lent<'py>(Bound<'py, PyUntypedArray>);

impl<'py> FromPyObject<'_, 'py> for Lent<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let given = Self(object.cast::<PyUntypedArray>()?.to_owned());
        let dtype = given.dtype();
        if given.0.ndim() != 1 {
            let message = format!("expected an array of one axis, but it has {}", given.0.ndim());
            return Err(PyValueError::new_err(message));
        }
        if dtype.has_object() || !matches!(dtype.itemsize(), 1 | 2 | 4 | 8 | 16 | 32) {
            return Err(PyTypeError::new_err(format!("the dtype {dtype} is not supported")));
        }
        if given.is_plain() {
            return Ok(given);
        }
        let native = dtype.call_method1("newbyteorder", ("=",))?;
        let copy = Self(given.0.call_method1("astype", (native, "C"))?.cast_into()?);
        if copy.is_plain() {
            return Ok(copy);
        }
        Err(PyValueError::new_err(format!("NumPy did not align an array of {dtype} to its size")))
    }
}

impl<'py> Lent<'py> {
    pub(crate) fn dtype(&self) -> Dtype<'py> {
        self.0.dtype()
    }

    /// The elements: integers of their size, or opaque if there is no such integer.
    pub(crate) fn elements(&self) -> ArrayRef<'_> {
        // SAFETY: each type has the size of an element, and any bytes are one of it.
        unsafe {
            match self.dtype().itemsize() {
                1 => ArrayRef::of(self.slice::<u8>()),
                2 => ArrayRef::of(self.slice::<u16>()),
                4 => ArrayRef::of(self.slice::<u32>()),
                8 => ArrayRef::of(self.slice::<u64>()),
                16 => ArrayRef::of(self.slice::<u128>()),
                _ => ArrayRef::of_values(self.slice::<[u128; 2]>()),
            }
        }
    }

    /// # Safety
    /// `T` has the size of an element and at most its alignment, and any bytes are a `T`.
    unsafe fn slice<T>(&self) -> &[T] {
        match NonNull::new(self.start()).filter(|_| !self.0.is_empty()) {
            // SAFETY: the array is plain, and NumPy keeps its memory while it is referred to.
            Some(start) => unsafe {
                std::slice::from_raw_parts(start.cast().as_ptr(), self.0.len())
            },
            None => &[],
        }
    }

    fn start(&self) -> *mut u8 {
        // SAFETY: it is an array.
        unsafe { (*self.0.as_array_ptr()).fields.data.cast() }
    }

    fn is_plain(&self) -> bool {
        let dtype = self.dtype();
        let is_aligned = self.start().addr().is_multiple_of(dtype.itemsize().min(MOST_ALIGNED));
        self.0.is_c_contiguous()
            && (is_aligned || self.0.is_empty())
            && dtype.is_native_byteorder() != Some(false)
    }
}

/// The caller's own array, to be overwritten.
pub(crate) struct LentMut<'py>(Lent<'py>);

impl<'py> FromPyObject<'_, 'py> for LentMut<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let lent = Lent::extract(object)?;
        // SAFETY: it is an array.
        let flags = unsafe { (*lent.0.as_array_ptr()).fields.flags };
        if lent.0.is(&*object) && flags & NPY_ARRAY_WRITEABLE != 0 {
            return Ok(Self(lent));
        }
        Err(PyValueError::new_err(
            "the output must be writeable, contiguous, aligned and in the machine's byte order",
        ))
    }
}

impl LentMut<'_> {
    /// Its memory, unless that overlaps one of the `inputs`.
    pub(crate) fn bytes_apart_from(&mut self, inputs: &[ArrayRef<'_>]) -> PyResult<&mut [u8]> {
        let own = self.0.elements().bytes().as_ptr_range();
        let overlaps = |input: &ArrayRef<'_>| {
            let other = input.bytes().as_ptr_range();
            own.start.max(other.start) < own.end.min(other.end)
        };
        if inputs.iter().any(overlaps) {
            return Err(PyValueError::new_err("the output shares memory with the input"));
        }
        Ok(match own.end.addr() - own.start.addr() {
            0 => &mut [],
            // SAFETY: the array is plain and writeable, and nothing else that is lent overlaps it.
            len => unsafe { std::slice::from_raw_parts_mut(self.0.start(), len) },
        })
    }
}

/// Owns the memory of a NumPy array, as its `base`.
#[pyclass(frozen, module = "quesadilla_sparse._quesadilla")]
struct Memory {
    _array: Array<'static>,
}

/// A NumPy array of this `dtype` and `shape`, in the memory of `array`. Panics unless they agree,
/// and it owns that memory.
pub(crate) fn hand_over<'py>(
    mut array: Array<'static>,
    dtype: &Dtype<'py>,
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    assert!(array.element().size() == dtype.itemsize() && !dtype.has_object());
    assert!(array.len() == shape.iter().product::<usize>());
    let py = dtype.py();
    let start = Filler::from(array.as_mut()).as_mut_ptr();
    let owner = Bound::new(py, Memory { _array: array })?;
    let mut lens = Vec::from_iter(shape.iter().map(|&len| len as npy_intp));
    // SAFETY: the memory has so many elements, and lasts as long as its owner. Each call takes over
    // the reference that it is given, even if it fails.
    unsafe {
        let new = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            npyffi::get_type_object(py, NpyTypes::PyArray_Type),
            dtype.clone().into_dtype_ptr(),
            lens.len() as _,
            lens.as_mut_ptr(),
            ptr::null_mut(),
            start.cast(),
            NPY_ARRAY_WRITEABLE,
            ptr::null_mut(),
        );
        let new = Bound::from_owned_ptr_or_err(py, new)?;
        match PY_ARRAY_API.PyArray_SetBaseObject(py, new.as_ptr().cast(), owner.into_ptr()) {
            0 => Ok(new),
            _ => Err(PyErr::fetch(py)),
        }
    }
}

/// [`hand_over`], as an array of one axis.
pub(crate) fn vector<'py>(
    array: Array<'static>,
    dtype: &Dtype<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let len = array.len();
    hand_over(array, dtype, &[len])
}

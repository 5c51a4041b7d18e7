//! A tensor as it crosses between the two halves: the `Parts` and the `Target` of `_parts.py`.

use numpy::PyArrayDescrMethods;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use quesadilla::internal::{self, Source};
use quesadilla::io::{OnDuplicate, ValueType};
use quesadilla::{Error, Index, Triangle};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, Unfilled};

use crate::arrays::{Dtype, Lent, hand_over, vector};
use crate::errors::Result;
use crate::options::Word;
use crate::values::{self, merging, typed};

/// The arrays of a tensor, as a caller holds them.
pub(crate) struct Parts<'py> {
    kind: LayoutKind,
    shape: Vec<usize>,
    order: Option<Vec<usize>>,
    indices: Vec<Lent<'py>>,
    pub values: Lent<'py>,
}

impl<'py> FromPyObject<'_, 'py> for Parts<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (Word(kind), shape, indices, values, order) = object.extract()?;
        Ok(Self { kind, shape, order, indices, values })
    }
}

impl Parts<'_> {
    /// The same arrays, for use without the GIL.
    pub(crate) fn borrowed(&self) -> PyResult<Unchecked<'_>> {
        Ok(Unchecked {
            types: (self.kind, index_type(&self.indices)?),
            shape: &self.shape,
            order: self.order.as_deref(),
            indices: self.indices.iter().map(Lent::elements).collect(),
            values: self.values.elements(),
            value_type: values::type_of(&self.values.dtype()),
        })
    }
}

/// The type that all these `arrays` have.
pub(crate) fn index_type(arrays: &[Lent<'_>]) -> PyResult<&'static IndexType> {
    let all = |size| {
        arrays.iter().map(Lent::dtype).all(|dtype| (dtype.kind(), dtype.itemsize()) == (b'i', size))
    };
    let found = [i64::INDEX_TYPE, i32::INDEX_TYPE].into_iter().find(|ty| all(ty.element.size()));
    found.ok_or_else(|| PyTypeError::new_err("the indices must all be int32, or all int64"))
}

/// The arrays of [`Parts`].
pub(crate) struct Unchecked<'a> {
    pub types: (LayoutKind, &'static IndexType),
    shape: &'a [usize],
    order: Option<&'a [usize]>,
    indices: Vec<ArrayRef<'a>>,
    values: ArrayRef<'a>,
    pub value_type: Option<ValueType>,
}

impl<'a> Unchecked<'a> {
    pub(crate) fn check(&self) -> std::result::Result<Source<'a>, Error> {
        Source::new(self.types, (self.shape, self.order), &self.indices, self.values)
    }

    /// Lends `work` the entries in order, with duplicates summed. It sorts a copy if it must.
    pub(crate) fn canonical<R>(&self, work: impl FnOnce(&Source<'_>) -> Result<R>) -> Result<R> {
        let source = self.check()?;
        if source.is_canonical() {
            return work(&source);
        }
        work(&Source::of(&source.canonical(&merging(OnDuplicate::Sum, self.value_type))?))
    }

    /// At least the length of each array that it takes to make the `target`.
    pub(crate) fn elements(&self, target: &internal::Target<'_>) -> usize {
        let mut entries = self.values.len().saturating_mul(2);
        for (_, indices) in &target.selected {
            entries = entries.saturating_add(1).saturating_mul(indices.len());
        }
        self.shape.iter().fold(entries, |most, &len| most.max(len.saturating_add(1)))
    }
}

/// What to make of a tensor.
pub(crate) struct Target<'py> {
    kind: LayoutKind,
    axes: Option<Vec<usize>>,
    order: Option<Vec<usize>>,
    selected: Vec<(usize, Lent<'py>)>,
    symmetric: Option<Word<Triangle>>,
    triangle: Option<Word<Triangle>>,
    /// Whether the coordinates are wanted as the rows of one array.
    stacked: bool,
}

impl<'py> FromPyObject<'_, 'py> for Target<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (Word(kind), axes, order, selected, symmetric, triangle, stacked) = object.extract()?;
        Ok(Self { kind, axes, order, selected, symmetric, triangle, stacked })
    }
}

impl Target<'_> {
    /// The same choices, for use without the GIL.
    pub(crate) fn borrowed(&self) -> internal::Target<'_> {
        let selected = self.selected.iter().map(|(axis, at)| (*axis, typed(at.elements())));
        internal::Target {
            kind: self.kind,
            symmetric: self.symmetric.map(|word| word.0),
            selected: selected.collect(),
            triangle: self.triangle.map(|word| word.0),
            transposed: self.axes.as_deref(),
            reordered: self.order.as_deref(),
            stacked: self.stacked,
        }
    }
}

/// A result, on its way to NumPy.
pub(crate) struct Output {
    shape: Vec<usize>,
    index_size: usize,
    indices: Indices,
    values: Array<'static>,
}

enum Indices {
    Apart(Vec<Array<'static>>),
    /// The columns of a `Coo`, end to end.
    Stacked(Array<'static>),
}

/// The shape, the index arrays, and the values or else the number of entries.
pub(crate) type Handed<'py> = (Vec<usize>, Bound<'py, PyAny>, Bound<'py, PyAny>);

impl Output {
    pub(crate) fn new(
        AnyTensor { pattern, values }: AnyTensor<'static>,
        stacked: bool,
    ) -> Fallible<Self> {
        let (shape, outline) = (pattern.axes().shape().to_vec(), pattern.outline());
        let index_size = outline.index.element.size();
        let indices = match outline.kind {
            LayoutKind::Coo if stacked => Indices::Stacked(stack(pattern)?),
            _ => Indices::Apart(pattern.into_parts().1),
        };
        Ok(Self { shape, index_size, indices, values })
    }

    /// Gives NumPy the arrays, and the values too if they have a `dtype`.
    pub(crate) fn hand_over<'py>(
        self,
        py: Python<'py>,
        dtype: Option<Dtype<'py>>,
    ) -> PyResult<Handed<'py>> {
        let index = index_dtype(py, self.index_size);
        let indices = match self.indices {
            Indices::Stacked(block) => {
                hand_over(block, &index, &[self.shape.len(), self.values.len()])?
            }
            Indices::Apart(arrays) => {
                let arrays = arrays.into_iter().map(|array| vector(array, &index));
                arrays.collect::<PyResult<Vec<_>>>()?.into_pyobject(py)?
            }
        };
        let values = match dtype {
            Some(dtype) => vector(self.values, &dtype)?,
            None => self.values.len().into_pyobject(py)?.into_any(),
        };
        Ok((self.shape, indices, values))
    }
}

/// The signed integer of so many bytes, 4 or 8.
pub(crate) fn index_dtype(py: Python<'_>, size: usize) -> Dtype<'_> {
    if size == 4 { numpy::dtype::<i32>(py) } else { numpy::dtype::<i64>(py) }
}

/// The columns of a `Coo`, end to end. Unless they lie so already, each is copied and then freed.
fn stack(pattern: Pattern<'static>) -> Fallible<Array<'static>> {
    let (outline, columns) = pattern.into_parts();
    let columns = match Array::joined(columns) {
        Ok(block) => return Ok(block),
        Err(columns) => columns,
    };
    let (entries, exec) = (outline.entries, internal::exec(outline.entries));
    let mut block = Unfilled::new(outline.index.element, columns.len() * entries)?;
    let mut rest = block.filler();
    for column in columns {
        let sizes = exec.share_sizes(entries).into_iter();
        let mut shares = Vec::from_iter(sizes.map(|size| rest.split_off(size)));
        exec.for_each_mut(&mut shares, &|thread, share| {
            share.copy(column.as_ref().slice(exec.share(entries, thread)));
            Ok(())
        })?;
    }
    drop(rest);
    Ok(block.finish())
}

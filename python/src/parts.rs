//! A tensor as it crosses between the two halves: the `Parts` and the `Target` of `_parts.py`.

use numpy::PyArrayDescrMethods;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use quesadilla::{Error, Triangle};
use quesadilla_engine::check::{natural_order, outline};
use quesadilla_engine::{Canonical, Memory, Request, Source, Steps, tuning};
use quesadilla_files::{OnDuplicate, ValueType};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern, Types};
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
            types: Types { kind: self.kind, index: index_type(&self.indices)? },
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
    let found = [IndexType::of::<i64>(), IndexType::of::<i32>()]
        .into_iter()
        .find(|ty| all(ty.element.size()));
    found.ok_or_else(|| PyTypeError::new_err("the indices must all be int32, or all int64"))
}

/// The arrays of [`Parts`].
pub(crate) struct Unchecked<'a> {
    pub types: Types,
    pub shape: &'a [usize],
    order: Option<&'a [usize]>,
    indices: Vec<ArrayRef<'a>>,
    pub values: ArrayRef<'a>,
    pub value_type: Option<ValueType>,
}

impl<'a> Unchecked<'a> {
    /// The index arrays, of which only the sizes have been checked.
    pub(crate) fn pattern(&self) -> std::result::Result<Pattern<'a>, Error> {
        let outline = outline(self.types, self.shape, self.order, self.values.len())?;
        Ok(Pattern::new(outline, self.indices.iter().map(|&array| array.into()).collect())?)
    }

    /// Lends `work` the entries in order, with duplicates summed. It sorts a copy if it must.
    pub(crate) fn canonical<R>(&self, work: impl FnOnce(Canonical<'_>) -> Result<R>) -> Result<R> {
        let pattern = self.pattern()?;
        let merge = merging(OnDuplicate::Sum, self.value_type);
        work(Source::unchecked(&pattern, self.values, &*merge).canonical()?)
    }

    /// At least the length of each array that it takes to rearrange it.
    pub(crate) fn elements(&self) -> usize {
        let longest = self.shape.iter().max().map_or(0, |len| len.saturating_add(1));
        longest.max(self.values.len().saturating_mul(2))
    }

    /// At least the length of each array that it takes to take these `steps`.
    pub(crate) fn elements_after(&self, steps: &Steps<'_>) -> usize {
        let mut entries = self.values.len().saturating_mul(2);
        for (_, indices) in &steps.selected {
            entries = entries.saturating_add(1).saturating_mul(indices.len());
        }
        entries.max(self.elements())
    }
}

/// What to make of a tensor.
pub(crate) struct Target<'py> {
    pub kind: LayoutKind,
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
    pub(crate) fn borrowed(&self, rank: usize) -> Result<Choices<'_>> {
        let mut steps = Steps {
            symmetric: self.symmetric.map(|word| word.0),
            triangle: self.triangle.map(|word| word.0),
            ..Steps::default()
        };
        for (axis, indices) in &self.selected {
            steps.select(*axis, typed(indices.elements()));
        }
        let order = match self.order.as_deref() {
            None if !self.kind.is_compressed() => Some(natural_order(self.kind, rank)?),
            order => order,
        };
        let axes = self.axes.as_deref();
        let target =
            quesadilla_engine::Target { axes, order, ..quesadilla_engine::Target::new(self.kind) };
        Ok(Choices { steps, target, stacked: self.stacked })
    }
}

/// A [`Target`], in the engine's terms.
pub(crate) struct Choices<'a> {
    pub steps: Steps<'a>,
    target: quesadilla_engine::Target<'a>,
    pub stacked: bool,
}

impl Choices<'_> {
    pub(crate) fn request<'s>(&'s self, source: Source<'s>) -> Request<'s> {
        Request { steps: &self.steps, ..Request::new(source, self.target) }
    }

    pub(crate) fn memory(&self) -> Memory<'static> {
        if self.stacked { Memory::Joined } else { Memory::Fresh }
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
    pub(crate) fn new(tensor: AnyTensor<'static>, stacked: bool) -> Fallible<Self> {
        let AnyTensor { pattern, values } = tensor;
        let shape = pattern.axes().shape().to_vec();
        let outline = pattern.outline();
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
    let entries = outline.entries;
    let exec = tuning::exec(outline.entries);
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

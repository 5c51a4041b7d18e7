//! Reading and writing files.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use quesadilla::{Index, Plan};
use quesadilla_engine::check::natural_order;
use quesadilla_engine::{Target, rearrange, tuning};
use quesadilla_files::{Budget, Contents, Notice, NpzLayout, TensorRef, ValueType, values};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind};
use quesadilla_formats::runtime::Stock;

use crate::errors::Result;
use crate::options::{self, Word, word};
use crate::parts::{Handed, Output, Parts};
use crate::threads::Watch;
use crate::values::dtype_of;

/// The format and the arrays of a file, the class of an .npz, and the notices.
type Read<'py> = (&'static str, Handed<'py>, Option<&'static str>, Vec<String>);

/// Reads a file into this `layout`: by default that of an .npz, and otherwise `Coo`.
#[pyfunction]
pub(crate) fn read<'py>(
    py: Python<'py>,
    path: PathBuf,
    layout: Option<Word<LayoutKind>>,
    keywords: Bound<'py, PyDict>,
    progress: Option<Bound<'py, PyAny>>,
    threads: usize,
) -> PyResult<Read<'py>> {
    let watch = Arc::new(Watch::default());
    let mut options = options::reading(&keywords)?;
    options.progress = watch.callback("reading");
    let (kind, output, ty, report) = watch.run(py, threads, progress.as_ref(), || {
        let tensor = options.open(&path)?.read_any()?;
        let (ty, report) = (tensor.tensor().ty, tensor.report().clone());
        let kind = match (layout, report.npz_layout) {
            (Some(Word(kind)), _) => kind,
            (_, Some(NpzLayout::Csr)) if tensor.tensor().shape().len() == 2 => LayoutKind::Csr,
            (_, Some(NpzLayout::Csc)) => LayoutKind::Csc,
            _ => LayoutKind::Coo,
        };
        Ok((kind, Output::new(arranged(tensor.into_tensor(), kind)?, false)?, ty, report))
    })?;
    let notices = texts(&report.notices);
    Ok((word(kind), output.hand_over(py, dtype_of(py, ty)?)?, report.npz_class.map(word), notices))
}

/// The same `tensor` in the layout `kind` and its natural order, with signed indices.
fn arranged(tensor: AnyTensor<'static>, kind: LayoutKind) -> Result<AnyTensor<'static>> {
    let (axes, entries) = (tensor.pattern.axes(), tensor.values.len());
    let (exec, longest) =
        (tuning::exec(entries), axes.shape().iter().fold(entries, |a, &b| a.max(b)));
    if longest > i64::LIMIT {
        return Err(
            PyValueError::new_err(format!("the length {longest} does not fit int64")).into()
        );
    }
    let is_in_order = kind.order().map_or(axes.order().is_sorted(), |order| order == axes.order());
    let AnyTensor { pattern, values } = if is_in_order {
        let pattern = tensor.pattern.into_layout(kind, exec, &mut Stock::default());
        AnyTensor { pattern: pattern.map_err(quesadilla::Error::from)?, values: tensor.values }
    } else {
        let natural = Target::stored_in(kind, natural_order(kind, axes.rank())?);
        rearrange(&tensor.pattern, tensor.values.as_ref(), natural)?
    };
    let index = if longest <= i32::LIMIT { IndexType::of::<i32>() } else { IndexType::of::<i64>() };
    Ok(AnyTensor { pattern: pattern.into_owned(index, exec)?, values })
}

/// Writes a file, and gives the notices.
#[pyfunction]
pub(crate) fn write<'py>(
    py: Python<'py>,
    path: PathBuf,
    parts: Parts<'py>,
    keywords: Bound<'py, PyDict>,
    progress: Option<Bound<'py, PyAny>>,
    threads: usize,
) -> PyResult<Vec<String>> {
    let (watch, unchecked) = (Arc::new(Watch::default()), parts.borrowed()?);
    let mut options = options::writing(&keywords, &path)?;
    options.progress = watch.callback("writing");
    let Some(ty) = unchecked.value_type else {
        let message = format!("files cannot hold the dtype {}", parts.values.dtype());
        return Err(PyTypeError::new_err(message));
    };
    Ok(watch.run(py, threads, progress.as_ref(), || {
        unchecked.canonical(|tensor| {
            let bytes = tensor.values.as_ref().plain_bytes();
            if ty == ValueType::Bool && bytes.iter().any(|&byte| byte > 1) {
                return Err(PyValueError::new_err("a boolean is neither 0 nor 1").into());
            }
            let values = values::of_bytes(bytes, ty, tensor.values.len());
            let contents = Contents::of(TensorRef { pattern: &tensor.pattern, values, ty });
            options.write(&path, &contents)?;
            Ok(texts(&options.notices(&contents)?))
        })
    })?)
}

/// What Python knows of a conversion from file to file: its `FileJob`.
#[derive(FromPyObject)]
pub(crate) struct FileJob<'py> {
    source: PathBuf,
    target: PathBuf,
    is_in_place: bool,
    axes: Option<Vec<isize>>,
    memory: Option<String>,
    temp_dir: Option<PathBuf>,
    reading: Bound<'py, PyDict>,
    writing: Bound<'py, PyDict>,
    /// Whether an .npz may keep the layout of the source's.
    keeps_layout: bool,
}

/// Converts within a budget, and gives the notices of the source and those of the target.
#[pyfunction]
pub(crate) fn convert_file<'py>(
    py: Python<'py>,
    job: FileJob<'py>,
    progress: Option<Bound<'py, PyAny>>,
    threads: usize,
) -> PyResult<(Vec<String>, Vec<String>)> {
    let FileJob { source, target, is_in_place, axes, memory, temp_dir, keeps_layout, .. } = job;
    let watch = Arc::new(Watch::default());
    let mut reading = options::reading(&job.reading)?;
    reading.progress = watch.callback("reading");
    let mut writing = options::writing(&job.writing, &target)?;
    writing.progress = watch.callback("writing");
    Ok(watch.run(py, threads, progress.as_ref(), || {
        let budget = memory.map_or_else(|| Ok(Budget::available()), |size| size.parse())?;
        reading.budget = Some(watch.heeding(temp_dir.into_iter().fold(budget, Budget::temp_dir)));
        let file = reading.open(&source)?;
        let rank = file.rank();
        let counted = |axis: isize| {
            rank.checked_add_signed(axis).filter(|_| axis < 0).unwrap_or(axis.unsigned_abs())
        };
        let axes: Vec<_> = axes
            .map_or_else(|| (0..rank).collect(), |axes| axes.into_iter().map(counted).collect());
        Plan::new(Vec::from_iter(0..rank), &axes)?;
        if let Some(layout) = file.npz_layout().filter(|_| keeps_layout && rank == 2) {
            writing.npz_layout = Some(layout);
        }
        let len = |&axis: &usize| file.shape().map_or(1, |shape| shape[axis]);
        writing.check(Some(&target), Some(&Vec::from_iter(axes.iter().map(len))))?;
        let tensor = file.read_large(&axes, &writing)?;
        if is_in_place {
            tensor.contents().nnz()?;
            writing = writing.in_place_of(&tensor.contents())?;
        }
        let notices = writing.notices(&tensor.contents())?;
        writing.write(&target, &tensor.contents())?;
        Ok((texts(&tensor.report().notices), texts(&notices)))
    })?)
}

fn texts(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(Notice::to_string).collect()
}

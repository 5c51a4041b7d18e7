//! Reading and writing files.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use quesadilla::Plan;
use quesadilla_files::{
    Budget, Contents, FileFormat, Notice, NpzLayout, TensorRef, ValueType, arranged, values,
};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{LayoutKind, Types};

use crate::groups::Place;
use crate::options::{self, Word, word};
use crate::parts::{Handed, Output, Parts};
use crate::threads::Watch;
use crate::values::dtype_of;

/// A tensor that has been read: what `_files.py` makes its result of.
#[derive(IntoPyObject)]
pub(crate) struct Read<'py> {
    format: &'static str,
    handed: Handed<'py>,
    /// That of a `Csf`, if its file has one.
    order: Option<Vec<usize>>,
    npz_class: Option<&'static str>,
    notices: Vec<String>,
}

/// Reads a file into this `layout`: by default that of an archive, and otherwise `Coo`.
#[pyfunction]
pub(crate) fn read<'py>(
    py: Python<'py>,
    source: Place,
    layout: Option<Word<LayoutKind>>,
    keywords: Bound<'py, PyDict>,
    progress: Option<Bound<'py, PyAny>>,
    threads: usize,
) -> PyResult<Read<'py>> {
    let watch = Arc::new(Watch::default());
    let mut options = options::reading(&keywords)?;
    options.progress = watch.callback("reading");
    let (kind, order, output, ty, report) = watch.run(py, threads, progress.as_ref(), || {
        let file = source.open(&options, &watch)?;
        let kind = match (layout, file.npz_layout()) {
            (Some(Word(kind)), _) => kind,
            (_, Some(NpzLayout::Csr)) if file.rank() == 2 => LayoutKind::Csr,
            (_, Some(NpzLayout::Csc)) => LayoutKind::Csc,
            // A matrix is of more use as SciPy's.
            (_, Some(NpzLayout::Csf)) if file.rank() > 2 => LayoutKind::Csf,
            _ => LayoutKind::Coo,
        };
        let order = file.storage_order().filter(|_| kind == LayoutKind::Csf).map(<[usize]>::to_vec);
        let tensor = file.read_any()?;
        let ty = tensor.tensor().ty;
        let report = tensor.report().clone();
        let types = Types { kind, index: signed_index(tensor.tensor())? };
        let tensor = arranged(tensor.into_tensor(), types, order.as_deref())?;
        Ok((kind, order, Output::new(tensor, false)?, ty, report))
    })?;
    Ok(Read {
        format: word(kind),
        handed: output.hand_over(py, dtype_of(py, ty)?)?,
        order,
        npz_class: report.npz_class.map(word),
        notices: texts(&report.notices),
    })
}

/// The narrower signed index that holds the sizes of a `tensor`.
fn signed_index(tensor: TensorRef<'_>) -> PyResult<&'static IndexType> {
    let longest = tensor.shape().iter().fold(tensor.nnz(), |longest, &len| longest.max(len));
    let mut types = [IndexType::of::<i32>(), IndexType::of::<i64>()].into_iter();
    let found = types.find(|index| longest <= index.limit);
    found.ok_or_else(|| PyValueError::new_err(format!("the length {longest} does not fit int64")))
}

/// Writes a file, and gives the notices.
#[pyfunction]
pub(crate) fn write<'py>(
    py: Python<'py>,
    target: Place,
    parts: Parts<'py>,
    keywords: Bound<'py, PyDict>,
    progress: Option<Bound<'py, PyAny>>,
    threads: usize,
) -> PyResult<Vec<String>> {
    let (watch, unchecked) = (Arc::new(Watch::default()), parts.borrowed()?);
    let mut options = options::writing(&keywords, target.path())?;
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
            target.write(&options, &contents)?;
            Ok(texts(&options.notices(&contents)?))
        })
    })?)
}

/// What Python knows of a conversion from file to file: its `FileJob`.
#[derive(FromPyObject)]
pub(crate) struct FileJob<'py> {
    source: Place,
    target: Place,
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
    let mut writing = options::writing(&job.writing, target.path())?;
    writing.progress = watch.callback("writing");
    let has_format = job.writing.get_item("format")?.is_some_and(|format| !format.is_none());
    Ok(watch.run(py, threads, progress.as_ref(), || {
        let budget = memory.map_or_else(|| Ok(Budget::available()), |size| size.parse())?;
        reading.budget = Some(watch.heeding(temp_dir.into_iter().fold(budget, Budget::temp_dir)));
        let file = source.open(&reading, &watch)?;
        let rank = file.rank();
        let counted = |axis: isize| {
            rank.checked_add_signed(axis).filter(|_| axis < 0).unwrap_or(axis.unsigned_abs())
        };
        let axes: Vec<_> = axes
            .map_or_else(|| (0..rank).collect(), |axes| axes.into_iter().map(counted).collect());
        Plan::new(Vec::from_iter(0..rank), &axes)?;
        if is_in_place && !has_format && file.format() == FileFormat::Binsparse {
            writing.format = Some(FileFormat::Binsparse);
        }
        if !keeps_layout && writing.format != Some(FileFormat::Binsparse) {
            writing.npz_layout.get_or_insert(NpzLayout::Coo);
        }
        writing = writing.for_tensor_of(&file, &axes, target.path())?;
        let tensor = file.read_large(&axes, &writing)?;
        if is_in_place {
            tensor.contents().nnz()?;
            writing = writing.in_place_of(&tensor.contents())?;
        }
        let notices = writing.notices(&tensor.contents())?;
        target.write(&writing, &tensor.contents())?;
        Ok((texts(&tensor.report().notices), texts(&notices)))
    })?)
}

fn texts(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(Notice::to_string).collect()
}

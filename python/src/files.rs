//! Reading and writing files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytemuck::CheckedBitPattern;
use num_complex::Complex;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use quesadilla::View;
use quesadilla::disk::Budget;
use quesadilla::io::{Notice, NpzLayout, Scalar, ValueType, WriteOptions};
use quesadilla::{Index, Plan};
use quesadilla_engine::check::natural_order;
use quesadilla_engine::typed::TypedView;
use quesadilla_engine::{Canonical, Target, rearrange, tuning};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind};
use quesadilla_formats::runtime::Stock;

use crate::errors::Result;
use crate::options::{self, Word, word};
use crate::parts::{Handed, Output, Parts};
use crate::threads::Watch;
use crate::values::{dtype_of, typed};

/// The format and the arrays of a file, the class of an .npz, and the notices.
type Read<'py> = (String, Handed<'py>, Option<String>, Vec<String>);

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
    let options = options::reading(&keywords)?.progress(watch.callback("reading"));
    let (kind, output, ty, report) = watch.run(py, threads, progress.as_ref(), || {
        let tensor = options.read_any(&path)?;
        let (ty, report) = (tensor.value_type(), tensor.report().clone());
        let kind = match (layout, report.npz_layout) {
            (Some(Word(kind)), _) => kind,
            (_, Some(NpzLayout::Csr)) if tensor.rank() == 2 => LayoutKind::Csr,
            (_, Some(NpzLayout::Csc)) => LayoutKind::Csc,
            _ => LayoutKind::Coo,
        };
        Ok((kind, Output::new(arranged(tensor.into_untyped(), kind)?, false)?, ty, report))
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
    let options = options::writing(&keywords, &path)?.progress(watch.callback("writing"));
    macro_rules! writers {
        ($($variant:ident $rust:ty),*) => {
            match (unchecked.value_type, unchecked.types.index.element.size()) {
                $((Some(ValueType::$variant), 4) => write_as::<$rust, i32>,
                (Some(ValueType::$variant), _) => write_as::<$rust, i64>,)*
                _ => {
                    let message = format!("files cannot hold the dtype {}", parts.values.dtype());
                    return Err(PyTypeError::new_err(message));
                }
            }
        };
    }
    let write = writers!(
        Bool bool, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64,
        F32 f32, F64 f64, ComplexF32 Complex<f32>, ComplexF64 Complex<f64>
    );
    let work = || unchecked.canonical(|source| write(source, &path, &options));
    Ok(watch.run(py, threads, progress.as_ref(), work)?)
}

fn write_as<T: Scalar + CheckedBitPattern, I: Index>(
    source: Canonical<'_>,
    path: &Path,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let values = match typed::<u8>(source.values.as_ref()) {
        [] => &[],
        bytes => bytemuck::checked::try_cast_slice::<u8, T>(bytes)
            .map_err(|_| PyValueError::new_err("a boolean is neither 0 nor 1"))?,
    };
    let view = View::<T, I>::from_checked(source.pattern, values);
    options.write(path, &view)?;
    Ok(texts(&options.notices(&view)?))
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
    let reading = options::reading(&job.reading)?.progress(watch.callback("reading"));
    let mut writing = options::writing(&job.writing, &target)?.progress(watch.callback("writing"));
    Ok(watch.run(py, threads, progress.as_ref(), || {
        let budget = memory.map_or_else(|| Ok(Budget::available()), |size| size.parse())?;
        let reading =
            reading.budget(watch.heeding(temp_dir.into_iter().fold(budget, Budget::temp_dir)));
        let file = reading.open(&source)?;
        let rank = file.rank();
        let counted = |axis: isize| {
            rank.checked_add_signed(axis).filter(|_| axis < 0).unwrap_or(axis.unsigned_abs())
        };
        let axes: Vec<_> = axes
            .map_or_else(|| (0..rank).collect(), |axes| axes.into_iter().map(counted).collect());
        Plan::new(Vec::from_iter(0..rank), &axes)?;
        if let Some(layout) = file.npz_layout().filter(|_| keeps_layout && rank == 2) {
            writing = writing.npz_layout(layout);
        }
        let len = |&axis: &usize| file.shape().map_or(1, |shape| shape[axis]);
        writing.check(Some(&target), Some(&Vec::from_iter(axes.iter().map(len))))?;
        let tensor = file.read_large(axes, &writing)?;
        if is_in_place {
            tensor.nnz()?;
            writing = writing.in_place_of(&tensor)?;
        }
        let notices = writing.notices(&tensor)?;
        writing.write(&target, &tensor)?;
        Ok((texts(&tensor.report().notices), texts(&notices)))
    })?)
}

fn texts(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(Notice::to_string).collect()
}

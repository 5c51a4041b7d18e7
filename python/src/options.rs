//! Python's keyword arguments as the library's options.

use std::path::Path;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use quesadilla::Triangle;
use quesadilla_files::words::{self, Words};
use quesadilla_files::{
    Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, ReadOptions, Symmetry,
    ValueType, WriteOptions,
};
use quesadilla_formats::layouts::LayoutKind;

use crate::values::type_of;

/// A choice that Python makes by a word: `"per-axis"` is `Base::PerAxis`.
#[derive(Clone, Copy)]
pub(crate) struct Word<T>(pub T);

pub(crate) trait Choice: Copy + PartialEq + 'static {
    const WHAT: &'static str;
    const ALL: Words<Self>;
}

macro_rules! choices {
    ($($ty:ident $what:literal: $words:expr;)*) => {$(
        impl Choice for $ty {
            const WHAT: &'static str = $what;
            const ALL: Words<Self> = $words;
        }
    )*};
}

choices! {
    Base "base": words::BASE;
    Decimal "decimal mark": words::DECIMAL;
    FileFormat "file format": words::FORMAT;
    Header "header": words::HEADER;
    NpzClass "class": words::CLASS;
    NpzLayout "layout": words::LAYOUT;
    OnDuplicate "policy for duplicates": words::DUPLICATES;
    Symmetry "symmetry": words::SYMMETRY;
    ValueType "value type": words::VALUES;
    LayoutKind "format": &[("coo", Self::Coo), ("csr", Self::Csr), ("csc", Self::Csc), ("csf", Self::Csf)];
    Triangle "triangle": &[
        ("upper", Self::Upper),
        ("lower", Self::Lower),
        ("strictly-upper", Self::StrictlyUpper),
        ("strictly-lower", Self::StrictlyLower),
    ];
}

impl<T: Choice> FromPyObject<'_, '_> for Word<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let given = object.extract::<&str>().ok();
        if let Some(&(_, choice)) = T::ALL.iter().find(|(word, _)| given == Some(word)) {
            return Ok(Self(choice));
        }
        let words = T::ALL.iter().map(|(word, _)| format!("'{word}'"));
        let words = Vec::from_iter(words).join(", ");
        let message = format!("the {} must be one of {words}, not {}", T::WHAT, object.repr()?);
        Err(if given.is_some() {
            PyValueError::new_err(message)
        } else {
            PyTypeError::new_err(message)
        })
    }
}

/// The word for a `choice`.
pub(crate) fn word<T: Choice>(choice: T) -> &'static str {
    words::word_for(choice, T::ALL)
}

fn chosen<T: Choice>(value: &Bound<'_, PyAny>) -> PyResult<T> {
    value.extract().map(|Word(choice)| choice)
}

/// The command's word for a type, or anything that NumPy takes for a dtype.
fn value_type(value: &Bound<'_, PyAny>) -> PyResult<ValueType> {
    chosen(value).or_else(|unknown| {
        let dtype = numpy::PyArrayDescr::new(value.py(), value).ok();
        dtype.as_ref().and_then(type_of).ok_or(unknown)
    })
}

/// A list of names or numbers, as text.
fn texts(value: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    if value.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("expected a list, not a str"));
    }
    value.try_iter()?.map(|item| item?.str()?.extract()).collect()
}

/// Has `set` apply each of the `keywords` that is not `None`. It tells whether it knows the name.
fn apply(
    keywords: &Bound<'_, PyDict>,
    mut set: impl FnMut(&str, &Bound<'_, PyAny>) -> PyResult<bool>,
) -> PyResult<()> {
    let py = keywords.py();
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let named = |error: PyErr| {
            let message = format!("option '{name}': {}", error.value(py));
            let is_type = error.is_instance_of::<PyTypeError>(py);
            if is_type { PyTypeError::new_err(message) } else { PyValueError::new_err(message) }
        };
        if !set(name.extract()?, &value).map_err(named)? {
            return Err(PyTypeError::new_err(format!("there is no option '{name}'")));
        }
    }
    Ok(())
}

pub(crate) fn reading(keywords: &Bound<'_, PyDict>) -> PyResult<ReadOptions> {
    let mut options = ReadOptions::default();
    apply(keywords, |name, value| {
        match name {
            "base" => options.base = Some(chosen(value)?),
            "columns" => options.columns = Some(texts(value)?),
            "decimal" => options.decimal = Some(chosen(value)?),
            "duplicates" => options.duplicates = Some(chosen(value)?),
            "header" => options.header = Some(chosen(value)?),
            "pattern" => options.pattern = value.extract()?,
            "shape" => options.shape = Some(value.extract()?),
            "value_type" => options.value_type = Some(value_type(value)?),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    Ok(options)
}

/// The options for a file at `path`, or else for a group.
pub(crate) fn writing(keywords: &Bound<'_, PyDict>, path: Option<&Path>) -> PyResult<WriteOptions> {
    let mut options = WriteOptions::default();
    options.format = path.map_or(Some(FileFormat::Binsparse), FileFormat::from_path);
    apply(keywords, |name, value| {
        match name {
            "block" => options.block = Some(value.extract()?),
            "compress" => options.compress = Some(value.extract()?),
            "dense" => options.dense = value.extract()?,
            "format" => options.format = Some(chosen(value)?),
            "layout" => options.npz_layout = Some(chosen(value)?),
            "names" => options.names = Some(texts(value)?),
            "npz_class" => options.npz_class = Some(chosen(value)?),
            "omit_values" => options.omit_values = value.extract()?,
            "storage_order" => options.storage_order = Some(value.extract()?),
            "symmetry" => options.symmetry = chosen(value)?,
            "zero_based" => options.zero_based = Some(value.extract()?),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    Ok(options)
}

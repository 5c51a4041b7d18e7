//! Python's keyword arguments as the library's options.

use std::fmt::Debug;
use std::path::Path;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use quesadilla::Triangle;
use quesadilla::io::{
    Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, ReadOptions, Symmetry,
    ValueType, WriteOptions,
};
use quesadilla_formats::layouts::LayoutKind;

use crate::values::type_of;

/// A choice that Python makes by a word: `"per-axis"` is `Base::PerAxis`.
#[derive(Clone, Copy)]
pub(crate) struct Word<T>(pub T);

pub(crate) trait Choice: Copy + Debug + 'static {
    const WHAT: &'static str;
    const ALL: &'static [(&'static str, Self)];
}

macro_rules! choices {
    ($($ty:ident $what:literal: $($variant:ident)*;)*) => {$(
        impl Choice for $ty {
            const WHAT: &'static str = $what;
            const ALL: &'static [(&'static str, Self)] = &[$((stringify!($variant), Self::$variant)),*];
        }
    )*};
}

choices! {
    Base "base": One Zero PerAxis;
    Decimal "decimal mark": Point Comma;
    FileFormat "file format": Tns Csv Mtx Ttx Npz;
    Header "header": None Names Shape ShapeNnz RankShape RankNnzShape Nnz Uci;
    LayoutKind "format": Coo Csr Csc Csf;
    NpzClass "class": Array Matrix Pydata;
    NpzLayout "layout": Coo Csr Csc;
    OnDuplicate "policy for duplicates": Sum First Last Error;
    Symmetry "symmetry": General Symmetric SkewSymmetric Hermitian;
    Triangle "triangle": Upper Lower StrictlyUpper StrictlyLower;
    ValueType "value type": Pattern Bool I8 I16 I32 I64 U8 U16 U32 U64 F32 F64 ComplexF32 ComplexF64;
}

/// The letters of the word for a variant of this `name`.
fn spelling(name: &str) -> impl Iterator<Item = char> {
    name.char_indices().flat_map(|(at, letter)| {
        let hyphen = (at > 0 && letter.is_ascii_uppercase()).then_some('-');
        hyphen.into_iter().chain([letter.to_ascii_lowercase()])
    })
}

impl<T: Choice> FromPyObject<'_, '_> for Word<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let given = object.extract::<&str>().ok();
        let is_given = |name| given.is_some_and(|word| spelling(name).eq(word.chars()));
        if let Some(&(_, choice)) = T::ALL.iter().find(|(name, _)| is_given(name)) {
            return Ok(Self(choice));
        }
        let words =
            T::ALL.iter().map(|(name, _)| format!("'{}'", String::from_iter(spelling(name))));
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
pub(crate) fn word(choice: impl Choice) -> String {
    spelling(&format!("{choice:?}")).collect()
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

/// Has `set` apply each of the `keywords` that is not `None`. It gives `None` for an unknown one.
fn fold<O>(
    keywords: &Bound<'_, PyDict>,
    options: O,
    set: impl Fn(O, &str, &Bound<'_, PyAny>) -> PyResult<Option<O>>,
) -> PyResult<O> {
    keywords.iter().filter(|(_, value)| !value.is_none()).try_fold(
        options,
        |options, (name, value)| {
            let py = name.py();
            let named = |error: PyErr| {
                let message = format!("option '{name}': {}", error.value(py));
                let is_type = error.is_instance_of::<PyTypeError>(py);
                if is_type { PyTypeError::new_err(message) } else { PyValueError::new_err(message) }
            };
            let options = set(options, name.extract()?, &value).map_err(named)?;
            options.ok_or_else(|| PyTypeError::new_err(format!("there is no option '{name}'")))
        },
    )
}

pub(crate) fn reading(keywords: &Bound<'_, PyDict>) -> PyResult<ReadOptions> {
    fold(keywords, ReadOptions::new(), |options, name, value| {
        Ok(Some(match name {
            "base" => options.base(chosen(value)?),
            "columns" => options.columns(texts(value)?),
            "decimal" => options.decimal(chosen(value)?),
            "duplicates" => options.duplicates(chosen(value)?),
            "header" => options.header(chosen(value)?),
            "pattern" => options.pattern(value.extract()?),
            "shape" => options.shape(value.extract::<Vec<usize>>()?),
            "value_type" => options.value_type(value_type(value)?),
            _ => return Ok(None),
        }))
    })
}

/// The options for a file at `path`.
pub(crate) fn writing(keywords: &Bound<'_, PyDict>, path: &Path) -> PyResult<WriteOptions> {
    let named =
        FileFormat::from_path(path).into_iter().fold(WriteOptions::new(), WriteOptions::format);
    fold(keywords, named, |options, name, value| {
        Ok(Some(match name {
            "compress" => options.compress(value.extract()?),
            "dense" => options.dense(value.extract()?),
            "format" => options.format(chosen(value)?),
            "layout" => options.npz_layout(chosen(value)?),
            "names" => options.names(texts(value)?),
            "npz_class" => options.npz_class(chosen(value)?),
            "omit_values" => options.omit_values(value.extract()?),
            "storage_order" => options.storage_order(value.extract::<Vec<usize>>()?),
            "symmetry" => options.symmetry(chosen(value)?),
            "zero_based" => options.zero_based(value.extract()?),
            _ => return Ok(None),
        }))
    })
}

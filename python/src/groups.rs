//! Binsparse in h5py or zarr: the `Reader` and the `Writer` of `_binsparse.py`, as the library's groups.

use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use quesadilla_files::{Contents, Error, Group, NewGroup, OpenFile, ReadOptions, WriteOptions};

use crate::threads::Watch;

/// Where a tensor is read from, or written to.
pub(crate) enum Place {
    File(PathBuf),
    Group(PyGroup),
}

impl FromPyObject<'_, '_> for Place {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if !object.hasattr("binsparse_names")? {
            return object.extract().map(Self::File);
        }
        let names = object.getattr("binsparse_names")?.extract()?;
        Ok(Self::Group(PyGroup { object: Arc::new(object.to_owned().unbind()), names }))
    }
}

impl Place {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Group(_) => None,
        }
    }

    /// The reading of a group tells the `watch` of its progress, as that of a file does its options.
    pub(crate) fn open<'a>(
        &self,
        options: &'a ReadOptions,
        watch: &Arc<Watch>,
    ) -> Result<OpenFile<'a>, Error> {
        match self {
            Self::File(path) => options.open(path),
            Self::Group(group) => {
                let meter = Meter { bytes: AtomicU64::new(0), watch: Arc::clone(watch) };
                options
                    .open_group(Arc::new(Metered { group: group.clone(), meter: Arc::new(meter) }))
            }
        }
    }

    pub(crate) fn write(
        &self,
        options: &WriteOptions,
        contents: &Contents<'_>,
    ) -> Result<(), Error> {
        match self {
            Self::File(path) => options.write(path, contents),
            Self::Group(group) => options.write_group(&mut group.clone(), contents),
        }
    }
}

#[derive(Clone)]
pub(crate) struct PyGroup {
    object: Arc<Py<PyAny>>,
    names: Vec<String>,
}

/// A group that is being read.
struct Metered {
    group: PyGroup,
    meter: Arc<Meter>,
}

/// The bytes of all its arrays that have been read, and who is told of them.
struct Meter {
    bytes: AtomicU64,
    watch: Arc<Watch>,
}

/// Calls Python from any thread. An exception travels inside the error.
fn attached<R>(call: impl FnOnce(Python<'_>) -> PyResult<R>) -> io::Result<R> {
    Python::attach(call).map_err(io::Error::other)
}

impl Group for Metered {
    fn names(&self) -> Vec<String> {
        self.group.names.clone()
    }

    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let (parts, bytes) = attached(|py| {
            self.group.object.call_method1(py, "open", (name,))?.extract::<(Py<PyAny>, u64)>(py)
        })?;
        Ok((Box::new(Parts { iterator: parts, part: None, meter: Arc::clone(&self.meter) }), bytes))
    }
}

/// The bytes of an array, from an iterator whose last part is empty.
struct Parts {
    iterator: Py<PyAny>,
    part: Option<Cursor<PyBackedBytes>>,
    meter: Arc<Meter>,
}

impl Read for Parts {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let Some(part) = &mut self.part {
            let count = part.read(out)?;
            if count > 0 || out.is_empty() || part.get_ref().is_empty() {
                return Ok(count);
            }
        }
        let next: PyBackedBytes = attached(|py| {
            // The spent part is freed at once only while this thread is attached.
            self.part = None;
            Ok(self.iterator.call_method0(py, "__next__")?.extract(py)?)
        })?;
        let bytes = next.len() as u64;
        let done = self.meter.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes;
        self.meter.watch.note("reading", done, None);
        self.part.insert(Cursor::new(next)).read(out)
    }
}

impl NewGroup for PyGroup {
    fn create(&mut self, name: &str, dtype: &str, shape: &[usize]) -> io::Result<Box<dyn Write>> {
        let sink = attached(|py| self.object.call_method1(py, "create", (name, dtype, shape)))?;
        Ok(Box::new(Sink(sink)))
    }
}

/// Takes the bytes of an array.
struct Sink(Py<PyAny>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        attached(|py| self.0.call_method1(py, "write", (PyBytes::new(py, bytes),)).map(drop))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        attached(|py| self.0.call_method0(py, "flush").map(drop))
    }
}

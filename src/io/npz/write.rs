//! A tensor as the arrays that `scipy.sparse.load_npz` expects.

use std::cell::Cell;
use std::io::{self, BufWriter, Write};
use std::ops::Range;

use quesadilla_formats::memory;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use super::failure::zip_error;
use super::npy;
use crate::io::error::{Error, Result, refused};
use crate::io::options::choices::NpzLayout;
use crate::io::options::write::WriteOptions;
use crate::io::source::{Erased, Fetched, in_order};
use crate::io::tuning::{DEFLATE_LEVEL, WRITE_ENTRIES};
use crate::io::values::types::ValueType;

pub(crate) fn write(
    out: &mut dyn Write,
    source: &dyn Erased,
    ty: ValueType,
    options: &WriteOptions,
) -> Result<()> {
    let layout = options.npz_layout.unwrap_or(match source.order() {
        [0, 1] if source.is_compressed() => NpzLayout::Csr,
        [1, 0] if source.is_compressed() => NpzLayout::Csc,
        _ => NpzLayout::Coo,
    });
    let order = match (layout, source.shape().len()) {
        (NpzLayout::Coo, _) => source.order(),
        (NpzLayout::Csr, 2) => &[0, 1],
        (NpzLayout::Csc, 2) => &[1, 0],
        (_, rank) => {
            return Err(Error::unsupported(format!(
                "{layout} holds a matrix, but this tensor has rank {rank}"
            )));
        }
    };
    let largest = source.shape().iter().fold(source.nnz(), |largest, &len| largest.max(len));
    let index = if i32::try_from(largest).is_ok() {
        ValueType::I32
    } else if i64::try_from(largest).is_ok() {
        ValueType::I64
    } else {
        return Err(Error::out_of_range(format!(
            "the length {largest} does not fit SciPy's int64"
        )));
    };
    in_order(source, order, |source| {
        let pos = if layout == NpzLayout::Coo { None } else { Some(pos(source)?) };
        let columns = if pos.is_some() { 1 } else { source.shape().len() };
        let total = (columns as u64 + 1) * source.nnz() as u64;
        let failure = &Cell::new(None);
        let zip = ZipWriter::new_stream(BufWriter::new(Hushed { out, failed: false, failure }));
        let mut archive = Archive { zip, failure, source, index, options, done: 0, total };
        archive.indices(pos)?;
        archive.data(ty)?;
        archive.describe(layout)?;
        archive.zip.finish().map_err(zip_error)?.flush()?;
        failure.take().map_or(Ok(()), Err)
    })
}

/// Where each lane of the outer level starts, and where the last one ends.
fn pos(source: &dyn Erased) -> Result<Vec<u64>> {
    let axis = source.order()[0];
    let len = source.shape()[axis] + 1;
    let mut pos = memory::try_with_capacity(len).map_err(|defect| refused(defect.into()))?;
    let mut fetched = Fetched::default();
    for range in Fetched::ranges(source.nnz()) {
        source.fetch_axis(range.clone(), axis, &mut fetched);
        for (position, &lane) in range.zip(&fetched.columns[axis]) {
            pos.resize(lane as usize + 1, position as u64);
        }
    }
    pos.resize(len, source.nnz() as u64);
    Ok(pos)
}

/// A writer that sets its failure aside: a `ZipWriter` that meets one complains on standard error.
struct Hushed<'a> {
    out: &'a mut dyn Write,
    failed: bool,
    failure: &'a Cell<Option<Error>>,
}

impl Write for Hushed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.failed
            && let Err(error) = self.out.write_all(bytes)
        {
            self.failed = true;
            self.failure.set(Some(error.into()));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Archive<'a> {
    zip: ZipWriter<StreamWriter<BufWriter<Hushed<'a>>>>,
    failure: &'a Cell<Option<Error>>,
    source: &'a dyn Erased,
    index: ValueType,
    options: &'a WriteOptions,
    /// Elements of the long arrays.
    done: u64,
    total: u64,
}

impl Archive<'_> {
    fn indices(&mut self, pos: Option<Vec<u64>>) -> Result<()> {
        let (rank, nnz, descr) =
            (self.source.shape().len(), self.source.nnz(), npy::descr(self.index));
        if let Some(pos) = pos {
            self.start("indptr", &descr, &[pos.len()])?;
            pos.chunks(WRITE_ENTRIES).try_for_each(|pos| self.words(pos, self.index))?;
            self.start("indices", &descr, &[nnz])?;
            self.axis(self.source.order()[1])
        } else if rank == 2 {
            // Versions of SciPy from before N-d arrays know only these names.
            self.start("row", &descr, &[nnz])?;
            self.axis(0)?;
            self.start("col", &descr, &[nnz])?;
            self.axis(1)
        } else {
            self.start("coords", &descr, &[rank, nnz])?;
            (0..rank).try_for_each(|axis| self.axis(axis))
        }
    }

    /// A pattern gets ones, as it does from SciPy's `mmread`.
    fn data(&mut self, ty: ValueType) -> Result<()> {
        let stored = if ty == ValueType::Pattern { ValueType::F64 } else { ty };
        self.start("data", &npy::descr(stored), &[self.source.nnz()])?;
        self.long(stored, &|source, range, fetched| {
            match ty {
                ValueType::Pattern => fetched.words.resize(range.len(), 1_f64.to_bits()),
                _ => source.fetch_values(range, fetched),
            }
            &fetched.words
        })
    }

    fn describe(&mut self, layout: NpzLayout) -> Result<()> {
        self.start("format", "|S3", &[])?;
        self.zip.write_all(layout.to_string().as_bytes())?;
        let shape: Vec<u64> = self.source.shape().iter().map(|&len| len as u64).collect();
        self.start("shape", &npy::descr(ValueType::I64), &[shape.len()])?;
        self.words(&shape, ValueType::I64)?;
        self.start("_is_array", &npy::descr(ValueType::Bool), &[])?;
        self.words(&[1], ValueType::Bool)
    }

    fn start(&mut self, name: &str, descr: &str, shape: &[usize]) -> Result<()> {
        let file = SimpleFileOptions::default().large_file(true);
        let file = match self.options.compress {
            Some(false) => file.compression_method(CompressionMethod::Stored),
            _ => file
                .compression_method(CompressionMethod::Deflated)
                .compression_level(Some(DEFLATE_LEVEL.into())),
        };
        self.zip.start_file(format!("{name}.npy"), file).map_err(zip_error)?;
        Ok(self.zip.write_all(&npy::header(descr, shape))?)
    }

    fn axis(&mut self, axis: usize) -> Result<()> {
        self.long(self.index, &|source, range, fetched| {
            source.fetch_axis(range, axis, fetched);
            &fetched.columns[axis]
        })
    }

    /// Writes an element for each entry.
    fn long(&mut self, ty: ValueType, fetch: &Fetch<'_>) -> Result<()> {
        let mut fetched = Fetched::default();
        for range in Fetched::ranges(self.source.nnz()) {
            self.done += range.len() as u64;
            self.words(fetch(self.source, range, &mut fetched), ty)?;
            self.options.progress.tell(self.done, Some(self.total));
        }
        Ok(())
    }

    fn words(&mut self, words: &[u64], ty: ValueType) -> Result<()> {
        let mut bytes = Vec::new();
        npy::encode(words, ty, &mut bytes);
        self.zip.write_all(&bytes)?;
        self.failure.take().map_or(Ok(()), Err)
    }
}

type Fetch<'a> = dyn for<'b> Fn(&dyn Erased, Range<usize>, &'b mut Fetched) -> &'b [u64] + 'a;

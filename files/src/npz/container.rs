//! The archive that `scipy.sparse.load_npz` expects, around the elements of its long arrays.

use std::io::Write;
use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_formats::runtime::memory;
use quesadilla_formats::stream::Unpack;
use rawzip::{CompressionMethod, DataDescriptorOutput, ZipArchiveWriter};

use super::npy;
use crate::bytes::output::{Coding, Encoder};
use crate::tuning::ARRAY_BYTES;
use crate::write::NpzForm;
use crate::{Error, NpzClass, NpzLayout, Result, Source, TensorRef, ValueType, WriteOptions};

/// A long array, or one row of `coords`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Row {
    Pos,
    Axis(usize),
    Values,
}

/// All that decides the archive, but for the entries.
pub(super) struct Container<'a> {
    pub shape: &'a [usize],
    pub order: &'a [usize],
    layout: NpzLayout,
    class: NpzClass,
    pub index: ValueType,
    /// Whether the values are ones, as a pattern gets from SciPy's `mmread`.
    has_ones: bool,
    ty: ValueType,
    pub options: &'a WriteOptions,
}

type Zip<'w> = ZipArchiveWriter<&'w mut dyn Write>;

impl<'a> Container<'a> {
    /// For a `source` whose storage order suits the `layout` and the `class`.
    pub(super) fn new(
        source: Source<'a>,
        form: NpzForm,
        options: &'a WriteOptions,
    ) -> Result<Self> {
        let NpzForm { layout, class } = form;
        let shape = source.shape();
        let fits = |size: usize| i32::try_from(size).is_ok();
        let is_narrow =
            shape.iter().all(|&len| fits(len)) && (fits(source.most()) || fits(source.nnz()?));
        let index = if is_narrow { ValueType::I32 } else { ValueType::I64 };
        let has_ones = source.ty() == ValueType::Pattern || options.omit_values;
        let ty = if has_ones { ValueType::F64 } else { source.ty() };
        Ok(Self { shape, order: source.order(), layout, class, index, has_ones, ty, options })
    }

    pub(super) fn coding(&self) -> Coding {
        Coding::Member { deflated: self.options.compress != Some(false) }
    }

    /// In the order of the archive.
    pub(super) fn rows(&self) -> Vec<Row> {
        match self.layout {
            // pydata/sparse knows only `coords`, and SciPy before 1.17 only `row` and `col`.
            NpzLayout::Coo if self.class == NpzClass::Pydata && self.shape.len() == 2 => {
                [0, 1, 0, 1].map(Row::Axis).into_iter().chain([Row::Values]).collect()
            }
            NpzLayout::Coo => (0..self.shape.len()).map(Row::Axis).chain([Row::Values]).collect(),
            _ => vec![Row::Pos, Row::Axis(self.order[1]), Row::Values],
        }
    }

    pub(super) fn len(&self, row: Row, nnz: usize) -> usize {
        if row == Row::Pos { self.shape[self.order[0]] + 1 } else { nnz }
    }

    pub(super) fn element(&self, row: Row) -> ValueType {
        if row == Row::Values { self.ty } else { self.index }
    }

    /// Writes the archive of `nnz` entries. `fill` writes the elements of each row.
    pub(super) fn write(
        &self,
        out: &mut dyn Write,
        nnz: usize,
        fill: &mut dyn FnMut(Row, &mut Encoder<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut zip = ZipArchiveWriter::new(out);
        let rows = self.rows();
        let rank = self.shape.len();
        let mut long = |name, shape: &[usize], rows: &[Row], ty| {
            self.member(&mut zip, name, &npy::header(&npy::descr(ty), shape), &mut |stream| {
                rows.iter().try_for_each(|&row| fill(row, stream))
            })
        };
        if rank == 2 {
            let names = if rows[0] == Row::Pos { ["indptr", "indices"] } else { ["row", "col"] };
            for (name, &row) in names.into_iter().zip(&rows) {
                long(name, &[self.len(row, nnz)], &[row], self.index)?;
            }
        }
        if rank != 2 || self.class == NpzClass::Pydata {
            long("coords", &[rank, nnz], &rows[..rank], self.index)?;
        }
        long("data", &[nnz], &[Row::Values], self.ty)?;

        let mut small = |name, descr: &str, shape: &[usize], elements: &[u8]| {
            let whole = [&npy::header(descr, shape), elements].concat();
            self.member(&mut zip, name, &whole, &mut |_| Ok(()))
        };
        if self.class == NpzClass::Pydata {
            small("format", "<U3", &[], b"c\0\0\0o\0\0\0o\0\0\0")?;
            small("fill_value", &npy::descr(self.ty), &[], &[0; 16][..self.ty.size()])?;
        } else {
            small("format", "|S3", &[], self.layout.to_string().as_bytes())?;
        }
        let lens = Vec::from_iter(self.shape.iter().flat_map(|&len| (len as u64).to_le_bytes()));
        small("shape", "<i8", &[rank], &lens)?;
        if self.class != NpzClass::Matrix {
            small("_is_array", "|b1", &[], &[1])?;
        }
        Ok(zip.finish().map_err(failure)?.flush()?)
    }

    /// Writes a member that holds `head`, and then what `rest` adds.
    fn member(
        &self,
        zip: &mut Zip<'_>,
        name: &str,
        head: &[u8],
        rest: &mut dyn FnMut(&mut Encoder<'_>) -> Result<()>,
    ) -> Result<()> {
        let method = match self.coding() {
            Coding::Member { deflated: true } => CompressionMethod::DEFLATE,
            _ => CompressionMethod::STORE,
        };
        let name = format!("{name}.npy");
        let (mut entry, _) =
            zip.new_file(name.as_str()).compression_method(method).start().map_err(failure)?;
        let mut stream = Encoder::new(&mut entry, self.coding(), self.options.threads)?;
        stream.write_one(head)?;
        rest(&mut stream)?;
        let (crc, len) = stream.finish()?;
        entry.finish(DataDescriptorOutput::new(crc, len)).map(drop).map_err(failure)
    }

    /// Writes, in parallel, the elements of `row` that `block` has, and calls `written` with the
    /// number of those that are done. Only a compressed block has a `pos` array.
    pub(super) fn write_elements(
        &self,
        row: Row,
        block: TensorRef<'_>,
        stream: &mut Encoder<'_>,
        written: &dyn Fn(usize),
    ) -> Result<()> {
        let len = self.len(row, block.nnz());
        let size = self.element(row).size();
        let indices = match row {
            Row::Pos => Some(block.pattern.arrays()[0].as_ref()),
            Row::Axis(axis) => block.pattern.stored(order::level_of(self.order, axis)),
            Row::Values => None,
        };
        let stored = match indices {
            Some(indices) => (indices.element().size() == size).then(|| indices.plain_bytes()),
            None => (row == Row::Values && !self.has_ones).then_some(block.values.plain_bytes()),
        };
        if let Some(bytes) = stored.filter(|_| cfg!(target_endian = "little") && !stream.deflates())
        {
            return stream.write_slice(bytes, &|done| written(done / size));
        }
        let encode = |mut range: Range<usize>, bytes: &mut _| match (row, indices) {
            (_, Some(indices)) => npy::encode_indices(indices.slice(range), size, bytes),
            (Row::Axis(axis), _) => block
                .with_coords(range, &[axis], |coords| npy::encode_indices(coords[0], size, bytes)),
            _ if self.has_ones => {
                Ok(range.try_for_each(|_| memory::extend(bytes, &1_f64.to_le_bytes()))?)
            }
            _ => npy::encode(block.values.slice(range).plain_bytes(), self.ty.part().size(), bytes),
        };
        let step = ARRAY_BYTES / size;
        let start = |portion: usize| len.min(portion.saturating_mul(step));
        stream.write(
            len.div_ceil(step),
            &|portion, bytes| encode(start(portion)..start(portion + 1), bytes),
            &|portions| written(start(portions)),
        )
    }
}

fn failure(error: rawzip::Error) -> Error {
    let cause = error.to_string();
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) => error.into(),
        _ => Error::unsupported(cause),
    }
}

//! The members of an archive, around the elements of its long arrays.

use std::io::{BufWriter, Write};
use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::LayoutKind;
use quesadilla_formats::runtime::{ArrayRef, memory};
use quesadilla_formats::stream::Unpack;
use rawzip::{CompressionMethod, DataDescriptorOutput, ZipArchiveWriter};

use super::binsparse::{self, NewGroup};
use super::pack::packer;
use super::{npy, scipy};
use crate::bytes::output::{Coding, Encoder, Make};
use crate::tuning::ARRAY_BYTES;
use crate::write::NpzForm;
use crate::{Error, NpzLayout, Result, Source, TensorRef, ValueType, WriteOptions};

/// A long array, or one row of `coords`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Row {
    /// The coordinate of each entry on an axis.
    Axis(usize),
    /// The value of each entry.
    Values,
    /// The `pos` array of CSR or CSC.
    Pos,
    /// The `pos` array of a level of CSF.
    Pointers(usize),
    /// The `crd` array of a level of CSF, above its leaves.
    Nodes(usize),
    BlockPos,
    BlockCrd,
    BlockValues,
}

impl Row {
    /// Whether it takes a [packer](super::pack) to make it of the entries.
    pub(super) fn is_packed(self) -> bool {
        !matches!(self, Self::Axis(_) | Self::Values)
    }
}

/// One array of an archive. Its elements are some `bytes`, or else those of some `rows`.
pub(super) struct Member {
    name: String,
    dtype: String,
    shape: Vec<usize>,
    bytes: Vec<u8>,
    rows: Vec<Row>,
}

impl Member {
    pub(super) fn long(name: &str, ty: ValueType, shape: &[usize], rows: &[Row]) -> Self {
        Self { rows: rows.to_vec(), ..Self::small(name, &npy::descr(ty), shape, &[]) }
    }

    pub(super) fn small(name: &str, dtype: &str, shape: &[usize], bytes: &[u8]) -> Self {
        Self {
            name: name.to_owned(),
            dtype: dtype.to_owned(),
            shape: shape.to_vec(),
            bytes: bytes.to_vec(),
            rows: Vec::new(),
        }
    }

    /// One Unicode string.
    pub(super) fn text(name: &str, text: &str) -> Self {
        let bytes = Vec::from_iter(text.chars().flat_map(|c| u32::from(c).to_le_bytes()));
        Self::small(name, &format!("<U{}", bytes.len() / 4), &[], &bytes)
    }
}

/// Where the members go.
pub(crate) enum Destination<'a> {
    Archive(&'a mut dyn Write),
    Group(&'a mut dyn NewGroup),
}

/// Writes the elements of a row.
type Fill<'a> = dyn FnMut(Row, &mut Encoder<'_>) -> Result<()> + 'a;

/// All that decides the archive, but for the entries.
pub(super) struct Container<'a> {
    pub shape: &'a [usize],
    pub order: &'a [usize],
    pub form: NpzForm,
    pub coding: Coding,
    pub index: ValueType,
    /// Whether the values are ones, as a pattern gets from SciPy's `mmread`.
    pub has_ones: bool,
    pub ty: ValueType,
    pub options: &'a WriteOptions,
    /// The length of each row that follows neither from the shape nor from the number of entries.
    counted: Vec<(Row, usize)>,
}

impl<'a> Container<'a> {
    /// For a `source` whose storage order suits the `form`. Blocks and nodes take a pass to count.
    pub(super) fn new(
        source: Source<'a>,
        form: NpzForm,
        destination: &Destination<'_>,
        options: &'a WriteOptions,
    ) -> Result<Self> {
        let shape = source.shape();
        let fits = |size: usize| i32::try_from(size).is_ok();
        let is_narrow =
            shape.iter().all(|&len| fits(len)) && (fits(source.most()) || fits(source.nnz()?));
        let has_ones = source.ty() == ValueType::Pattern || options.omit_values;
        let deflated = options.compress.unwrap_or(!options.is_binsparse());
        let mut container = Self {
            shape,
            order: source.order(),
            form,
            coding: match destination {
                Destination::Archive(_) => Coding::Member { deflated },
                Destination::Group(_) => Coding::Plain,
            },
            index: if is_narrow { ValueType::I32 } else { ValueType::I64 },
            has_ones,
            ty: if has_ones { ValueType::F64 } else { source.ty() },
            options,
            counted: Vec::new(),
        };
        if matches!(form.layout, NpzLayout::Bsr | NpzLayout::Csf) {
            container.counted = container.count(source)?;
        }
        Ok(container)
    }

    /// The length of each packed row.
    fn count(&self, source: Source<'_>) -> Result<Vec<(Row, usize)>> {
        let packed = self.rows().into_iter().filter(|row| row.is_packed());
        let mut counts = Vec::from_iter(packed.map(|row| (row, 0)));
        if let (Source::Whole(tree), NpzLayout::Csf) = (source, self.form.layout) {
            for (row, count) in &mut counts {
                *count = self.stored(*row, tree).expect("a whole tensor is a Csf by now").len();
            }
            return Ok(counts);
        }
        let add = &mut |row, elements: ArrayRef<'_>| {
            let same = counts.iter_mut().filter(|counted| counted.0 == row);
            same.for_each(|counted| counted.1 += elements.len());
            Ok(())
        };
        let mut packer = packer(self);
        source.survey(&mut |entries| packer.pass(entries, add))?;
        packer.finish(add)?;
        Ok(counts)
    }

    /// The size of a block of BSR.
    pub(super) fn block(&self) -> [usize; 2] {
        self.options.block.expect("the options were checked")
    }

    fn members(&self, nnz: usize) -> Vec<Member> {
        match self.options.is_binsparse() {
            true => binsparse::write::members(self, nnz),
            false => scipy::members(self, nnz),
        }
    }

    /// The member of this `name` that holds one `row`.
    pub(super) fn vector(&self, name: &str, row: Row, nnz: usize) -> Member {
        Member::long(name, self.element(row), &[self.len(row, nnz)], &[row])
    }

    /// In the order of the archive.
    pub(super) fn rows(&self) -> Vec<Row> {
        self.members(0).into_iter().flat_map(|member| member.rows).collect()
    }

    pub(super) fn len(&self, row: Row, nnz: usize) -> usize {
        match self.counted.iter().find(|counted| counted.0 == row) {
            Some(&(_, len)) => len,
            None if row == Row::Pos => self.shape[self.order[0]] + 1,
            None => nnz,
        }
    }

    pub(super) fn element(&self, row: Row) -> ValueType {
        if matches!(row, Row::Values | Row::BlockValues) { self.ty } else { self.index }
    }

    /// Writes the members for `nnz` entries. `fill` writes the elements of each row.
    pub(super) fn write(
        &self,
        destination: Destination<'_>,
        nnz: usize,
        fill: &mut Fill<'_>,
    ) -> Result<()> {
        let group = match destination {
            Destination::Archive(out) => {
                return self.write_archive(&mut BufWriter::new(out), nnz, fill);
            }
            Destination::Group(group) => group,
        };
        for member in self.members(nnz) {
            let mut out = group.create(&member.name, &member.dtype, &member.shape)?;
            self.write_member(&mut out, &[], &member, fill)?;
            out.flush()?;
        }
        Ok(())
    }

    /// [`write`](Self::write), with no buffer before `out`.
    pub(super) fn write_archive(
        &self,
        out: &mut dyn Write,
        nnz: usize,
        fill: &mut Fill<'_>,
    ) -> Result<()> {
        let method = match self.coding {
            Coding::Member { deflated: true } => CompressionMethod::DEFLATE,
            _ => CompressionMethod::STORE,
        };
        let mut zip = ZipArchiveWriter::new(out);
        for member in self.members(nnz) {
            let name = format!("{}.npy", member.name);
            let (mut entry, _) =
                zip.new_file(name.as_str()).compression_method(method).start().map_err(failure)?;
            let header = npy::header(&member.dtype, &member.shape);
            let (crc, len) = self.write_member(&mut entry, &header, &member, fill)?;
            entry.finish(DataDescriptorOutput::new(crc, len)).map_err(failure)?;
        }
        Ok(zip.finish().map_err(failure)?.flush()?)
    }

    /// Writes a `header` and the elements of a `member`, and gives their checksum and length.
    fn write_member(
        &self,
        out: &mut dyn Write,
        header: &[u8],
        member: &Member,
        fill: &mut Fill<'_>,
    ) -> Result<(u32, u64)> {
        let mut stream = Encoder::new(out, self.coding, self.options.threads)?;
        stream.write_one(&[header, &member.bytes].concat())?;
        member.rows.iter().try_for_each(|&row| fill(row, &mut stream))?;
        stream.finish()
    }

    /// The elements of `row`, if the `tensor` has them in an array.
    pub(super) fn stored<'t>(&self, row: Row, tensor: TensorRef<'t>) -> Option<ArrayRef<'t>> {
        let kind = tensor.pattern.outline().kind;
        let array = match row {
            Row::Axis(axis) => return tensor.pattern.stored(order::level_of(self.order, axis)),
            Row::Values if !self.has_ones => return Some(tensor.values),
            Row::Pos if kind.is_compressed() => 0,
            Row::Pointers(level) if kind == LayoutKind::Csf => level,
            Row::Nodes(level) if kind == LayoutKind::Csf => self.shape.len() + level,
            _ => return None,
        };
        Some(tensor.pattern.arrays()[array].as_ref())
    }

    /// Writes, in parallel, the elements of `row` that these `entries` have, and calls `written` with
    /// the number of those that are done. A packed row must be [stored](Self::stored).
    pub(super) fn write_row(
        &self,
        row: Row,
        entries: TensorRef<'_>,
        stream: &mut Encoder<'_>,
        written: &dyn Fn(usize),
    ) -> Result<()> {
        if let Some(elements) = self.stored(row, entries) {
            return self.write_elements(row, elements, stream, written);
        }
        let size = self.element(row).size();
        write_portions(entries.nnz(), size, stream, written, &|mut range, bytes| match row {
            Row::Axis(axis) => entries
                .with_coords(range, &[axis], |coords| npy::encode_indices(coords[0], size, bytes)),
            _ => Ok(range.try_for_each(|_| memory::extend(bytes, &1_f64.to_le_bytes()))?),
        })
    }

    /// [`write_row`](Self::write_row), for some `elements` of a `row`.
    pub(super) fn write_elements(
        &self,
        row: Row,
        elements: ArrayRef<'_>,
        stream: &mut Encoder<'_>,
        written: &dyn Fn(usize),
    ) -> Result<()> {
        let ty = self.element(row);
        let size = ty.size();
        let has_width = elements.element().size() == size;
        if has_width && cfg!(target_endian = "little") && !stream.deflates() {
            return stream.write_slice(elements.plain_bytes(), &|done| written(done / size));
        }
        write_portions(elements.len(), size, stream, written, &|range, bytes| match has_width {
            true => npy::encode(elements.slice(range).plain_bytes(), ty.part().size(), bytes),
            false => npy::encode_indices(elements.slice(range), size, bytes),
        })
    }
}

/// Appends the bytes of some elements.
type Encode<'a> = dyn Fn(Range<usize>, &mut Vec<u8>) -> Result<()> + Sync + 'a;

/// Writes `len` elements of this `size`, a portion on each thread.
fn write_portions(
    len: usize,
    size: usize,
    stream: &mut Encoder<'_>,
    written: &dyn Fn(usize),
    encode: &Encode<'_>,
) -> Result<()> {
    let step = ARRAY_BYTES / size;
    let start = |portion: usize| len.min(portion.saturating_mul(step));
    let make: &Make<'_> = &|portion, bytes| encode(start(portion)..start(portion + 1), bytes);
    stream.write(len.div_ceil(step), make, &|portions| written(start(portions)))
}

fn failure(error: rawzip::Error) -> Error {
    let cause = error.to_string();
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) => error.into(),
        _ => Error::unsupported(cause),
    }
}

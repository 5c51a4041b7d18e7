//! A tensor as the arrays that `scipy.sparse.load_npz` expects.

use std::io::{BufWriter, Write};
use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{Array, ArrayRef};
use rawzip::{CompressionMethod, DataDescriptorOutput, ZipArchiveWriter};

use super::npy;
use crate::io::bytes::output::{Coding, Encoder};
use crate::io::erased::{Erased, Fetched};
use crate::io::error::{Error, Result};
use crate::io::memory;
use crate::io::options::choices::{NpzClass, NpzLayout};
use crate::io::options::write::WriteOptions;
use crate::io::tuning::ARRAY_BYTES;
use crate::io::values::types::ValueType;

/// Refuses a `shape` that cannot be written with these `options`, whatever its entries.
pub(crate) fn check(shape: &[usize], options: &WriteOptions) -> Result<()> {
    let (rank, layout) = (shape.len(), options.npz_layout.unwrap_or(NpzLayout::Coo));
    let cause = match (shape.iter().find(|&&len| i64::try_from(len).is_err()), options.npz_class) {
        (Some(len), _) => {
            return Err(Error::out_of_range(format!(
                "the length {len} does not fit SciPy's int64"
            )));
        }
        _ if rank != 2 && layout != NpzLayout::Coo => {
            format!("{layout} holds a matrix, but this tensor has rank {rank}")
        }
        (_, Some(NpzClass::Matrix)) if rank != 2 => {
            format!("SciPy's matrices have rank 2, but this tensor has rank {rank}")
        }
        (_, Some(NpzClass::Pydata)) if layout != NpzLayout::Coo => {
            format!("pydata/sparse loads coo, not {layout}")
        }
        _ => return Ok(()),
    };
    Err(Error::unsupported(cause))
}

/// Writes a `source` whose storage order suits the `layout` and the `class`.
pub(crate) fn write(
    out: &mut dyn Write,
    source: Erased<'_>,
    layout: NpzLayout,
    class: NpzClass,
    options: &WriteOptions,
) -> Result<()> {
    let (shape, nnz) = (source.shape(), source.nnz());
    let largest = shape.iter().fold(nnz, |largest, &len| largest.max(len));
    let index = if i32::try_from(largest).is_ok() { ValueType::I32 } else { ValueType::I64 };
    let pos = (layout != NpzLayout::Coo).then(|| pos(source)).transpose()?;
    let total = pos.as_ref().map_or(shape.len() * nnz, |pos| pos.len() + nnz) as u64 + nnz as u64;
    let mut archive =
        ArrayWriter { zip: ZipArchiveWriter::new(BufWriter::new(out)), options, done: 0, total };

    let axis = |axis: usize| Row {
        stored: source.stored_axis(axis).and_then(|coords| as_stored(coords, index)),
        encode: Box::new(move |range, bytes| {
            source.with_axis(range, axis, &mut |coords| {
                npy::encode_indices(coords, index.size(), bytes)
            })
        }),
    };
    if let Some(pos) = &pos {
        let pos = pos.as_ref();
        let encode =
            |range, bytes: &mut _| npy::encode_indices(pos.slice(range), index.size(), bytes);
        archive.array(
            "indptr",
            index,
            &[pos.len()],
            &[Row { stored: as_stored(pos, index), encode: Box::new(encode) }],
        )?;
        archive.array("indices", index, &[nnz], &[axis(source.order()[1])])?;
    } else if shape.len() == 2 && class != NpzClass::Pydata {
        // Versions of SciPy from before N-d arrays know only these names.
        archive.array("row", index, &[nnz], &[axis(0)])?;
        archive.array("col", index, &[nnz], &[axis(1)])?;
    } else {
        archive.array(
            "coords",
            index,
            &[shape.len(), nnz],
            &Vec::from_iter((0..shape.len()).map(axis)),
        )?;
    }

    // A pattern gets ones, as it does from SciPy's `mmread`.
    let is_pattern = source.ty == ValueType::Pattern || options.omit_values;
    let ty = if is_pattern { ValueType::F64 } else { source.ty };
    let encode = |mut range: Range<usize>, bytes: &mut _| match is_pattern {
        true => range.try_for_each(|_| memory::extend(bytes, &1_f64.to_le_bytes())),
        false => npy::encode(source.value_bytes(range), ty.part().size(), bytes),
    };
    archive.array(
        "data",
        ty,
        &[nnz],
        &[Row { stored: (!is_pattern).then_some(source.values), encode: Box::new(encode) }],
    )?;

    if class == NpzClass::Pydata {
        archive.small("format", "<U3", &[], b"c\0\0\0o\0\0\0o\0\0\0")?;
        archive.small("fill_value", &npy::descr(ty), &[], &[0; 16][..ty.size()])?;
    } else {
        archive.small("format", "|S3", &[], layout.to_string().as_bytes())?;
    }
    let lens = Vec::from_iter(shape.iter().flat_map(|&len| (len as u64).to_le_bytes()));
    archive.small("shape", "<i8", &[shape.len()], &lens)?;
    if class != NpzClass::Matrix {
        archive.small("_is_array", "|b1", &[], &[1])?;
    }
    Ok(archive.zip.finish().map_err(failure)?.flush()?)
}

/// Where each lane of the outer level starts, and where the last one ends.
fn pos(source: Erased<'_>) -> Result<Array<'_>> {
    let (outline, axis) = (source.pattern.outline(), source.order()[0]);
    if outline.kind.is_compressed() {
        return Ok(source.pattern.arrays()[0].as_ref().into());
    }
    let len = source.shape()[axis] + 1;
    by_width!(outline.index.element, W => {
        let mut pos = memory::with_capacity::<W>(len)?;
        for range in Fetched::ranges(source.nnz()) {
            source.with_axis(range.clone(), axis, &mut |lanes| {
                for (position, &lane) in range.clone().zip(lanes.words::<W>()) {
                    pos.resize(lane as usize + 1, position as W);
                }
                Ok(())
            })?;
        }
        pos.resize(len, source.nnz() as W);
        Ok(pos.into())
    })
}

fn failure(error: rawzip::Error) -> Error {
    let cause = error.to_string();
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) => error.into(),
        _ => Error::unsupported(cause),
    }
}

/// Appends the bytes of a range of elements.
type Elements<'a> = dyn Fn(Range<usize>, &mut Vec<u8>) -> Result<()> + Sync + 'a;

/// One row of an array.
struct Row<'a> {
    /// All its elements, if they lie in memory with the right width.
    stored: Option<&'a [u8]>,
    encode: Box<Elements<'a>>,
}

fn as_stored(indices: ArrayRef<'_>, ty: ValueType) -> Option<&[u8]> {
    (indices.element().size() == ty.size()).then(|| indices.split_words())
}

struct ArrayWriter<'a> {
    zip: ZipArchiveWriter<BufWriter<&'a mut dyn Write>>,
    options: &'a WriteOptions,
    /// Elements of the long arrays.
    done: u64,
    total: u64,
}

impl ArrayWriter<'_> {
    /// Writes an array of these `rows`, in parallel.
    fn array(
        &mut self,
        name: &str,
        ty: ValueType,
        shape: &[usize],
        rows: &[Row<'_>],
    ) -> Result<()> {
        let (len, step) = (shape[shape.len() - 1], ARRAY_BYTES / ty.size());
        let start = |portion: usize| len.min(portion.saturating_mul(step));
        let Self { zip, options, done, total } = self;
        member(zip, name, &npy::header(&npy::descr(ty), shape), options, &mut |stream| {
            rows.iter().try_for_each(|row| {
                let before = std::mem::replace(done, *done + len as u64);
                let tell =
                    |elements: usize| options.progress.tell(before + elements as u64, Some(*total));
                match row.stored.filter(|_| cfg!(target_endian = "little") && !stream.deflates()) {
                    Some(bytes) => stream.write_slice(bytes, &|done| tell(done / ty.size())),
                    None => stream.write(
                        len.div_ceil(step),
                        &|portion, _, bytes| {
                            (row.encode)(start(portion)..start(portion + 1), bytes)
                        },
                        &|portions| tell(start(portions)),
                    ),
                }
            })
        })
    }

    fn small(&mut self, name: &str, descr: &str, shape: &[usize], elements: &[u8]) -> Result<()> {
        member(
            &mut self.zip,
            name,
            &[&npy::header(descr, shape), elements].concat(),
            self.options,
            &mut |_| Ok(()),
        )
    }
}

/// Writes a member that holds `head`, and then what `rest` adds.
fn member(
    zip: &mut ZipArchiveWriter<BufWriter<&mut dyn Write>>,
    name: &str,
    head: &[u8],
    options: &WriteOptions,
    rest: &mut dyn FnMut(&mut Encoder<'_>) -> Result<()>,
) -> Result<()> {
    let deflated = options.compress != Some(false);
    let method = if deflated { CompressionMethod::DEFLATE } else { CompressionMethod::STORE };
    let name = format!("{name}.npy");
    let (mut entry, _) =
        zip.new_file(name.as_str()).compression_method(method).start().map_err(failure)?;
    let mut stream = Encoder::new(&mut entry, Coding::Member { deflated })?;
    stream.write(1, &|_, _, bytes| memory::extend(bytes, head), &|_| ())?;
    rest(&mut stream)?;
    let (crc, len) = stream.finish()?;
    entry.finish(DataDescriptorOutput::new(crc, len)).map(drop).map_err(failure)
}

//! A tensor as the arrays that `scipy.sparse.load_npz` expects.

use std::io::{BufWriter, Write};

use super::container::{Container, Row};
use super::pos::PosWriter;
use super::streamed;
use crate::bytes::replace::NewFile;
use crate::write::NpzForm;
use crate::{Error, NpzClass, NpzLayout, Result, Source, WriteOptions};

/// The most lanes that get a `pos` array, which takes half a terabyte to load.
const MAX_LANES: u64 = 1 << 36;

/// Refuses a `shape` that cannot be written with these `options`, whatever its entries.
pub(crate) fn check(shape: &[usize], options: &WriteOptions) -> Result<()> {
    let rank = shape.len();
    let layout = options.npz_layout.unwrap_or(NpzLayout::Coo);
    let lanes = |layout| shape[usize::from(layout == NpzLayout::Csc)];
    let cause = match (shape.iter().find(|&&len| i64::try_from(len).is_err()), options.npz_class) {
        (Some(len), _) => {
            return Err(Error::out_of_range(format!(
                "the length {len} does not fit SciPy's int64"
            )));
        }
        _ if rank != 2 && layout != NpzLayout::Coo => {
            format!("{layout} holds a matrix, but this tensor has rank {rank}")
        }
        _ if layout != NpzLayout::Coo && lanes(layout) as u64 > MAX_LANES => {
            format!(
                "the `indptr` of {layout} would have over {} elements: write coo",
                lanes(layout)
            )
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

/// Writes a `source` whose storage order suits the layout and the class of this `form`. `out` may be
/// a `new` file in some folder.
pub(crate) fn write(
    out: &mut dyn Write,
    new: Option<NewFile<'_>>,
    source: Source<'_>,
    form: NpzForm,
    options: &WriteOptions,
) -> Result<()> {
    let container = Container::new(source, form, options)?;
    let out = &mut BufWriter::new(out);
    let whole = match source {
        Source::Whole(whole) => whole,
        Source::Streamed(stream, _) => {
            return streamed::write(out, new, &container, source, &stream.summary().budget);
        }
    };
    let len = |row| container.len(row, whole.nnz()) as u64;
    let mut done = 0;
    let total = container.rows().into_iter().map(len).sum();
    container.write(out, whole.nnz(), &mut |row, stream| {
        let before = done;
        done += len(row);
        if row == Row::Pos && !whole.pattern.outline().kind.is_compressed() {
            let mut pos = PosWriter::new(&container);
            pos.pass(whole, stream)?;
            return pos.finish(stream);
        }
        let tell = |elements: usize| options.progress.tell(before + elements as u64, Some(total));
        container.write_elements(row, whole, stream, &tell)
    })
}

//! A tensor as an archive, for SciPy or as Binsparse.

use quesadilla_engine::{blocks, tuning};
use quesadilla_formats::layouts::LayoutKind;
use quesadilla_formats::runtime::{ArrayRef, Stock};

use super::container::{Container, Destination};
use super::pack::packer;
use super::streamed;
use crate::bytes::replace::NewFile;
use crate::write::NpzForm;
use crate::{Error, NpzClass, NpzLayout, Remedy, Result, Source, TensorRef, WriteOptions};

/// The most lanes that get a `pos` array, which takes half a terabyte to load.
const MAX_LANES: u64 = 1 << 36;

/// Refuses a `shape` that cannot be written with these `options`, whatever its entries.
pub(crate) fn check(shape: &[usize], options: &WriteOptions) -> Result<()> {
    if let Some(len) = shape.iter().find(|&&len| i64::try_from(len).is_err()) {
        return Err(Error::out_of_range(format!("the length {len} does not fit SciPy's int64")));
    }
    let rank = shape.len();
    let layout = options.stated_layout().unwrap_or(NpzLayout::Coo);
    let is_for_matrices = !matches!(layout, NpzLayout::Coo | NpzLayout::Csf);
    let lanes = || shape[usize::from(layout == NpzLayout::Csc)];
    let cause = match (layout, options.stated_class()) {
        _ if is_for_matrices && rank != 2 => {
            format!("{layout} holds a matrix, but this tensor has rank {rank}")
        }
        _ if is_for_matrices && lanes() as u64 > MAX_LANES => {
            format!("the `indptr` of {layout} would have over {} elements: write coo", lanes())
        }
        (NpzLayout::Csf, _) if !options.is_binsparse() => {
            "SciPy has no csf: write Binsparse, whose name ends in .bsp.npz".to_owned()
        }
        (NpzLayout::Bsr, _) if options.is_binsparse() => "Binsparse has no bsr".to_owned(),
        (_, Some(NpzClass::Matrix)) if rank != 2 => {
            format!("SciPy's matrices have rank 2, but this tensor has rank {rank}")
        }
        (_, Some(NpzClass::Pydata)) if layout != NpzLayout::Coo => {
            format!("pydata/sparse loads coo, not {layout}")
        }
        (NpzLayout::Bsr, _) => return check_block([shape[0], shape[1]], options.block),
        _ if options.block.is_some() => format!("only bsr has blocks, and the layout is {layout}"),
        _ => return Ok(()),
    };
    Err(Error::unsupported(cause))
}

fn check_block(shape: [usize; 2], block: Option<[usize; 2]>) -> Result<()> {
    let remedy = Remedy::block("with the rows and the columns of a block");
    let block =
        block.ok_or_else(|| Error::ambiguous("bsr needs the size of its blocks", remedy))?;
    blocks::grid_shape(shape, block)?;
    Ok(())
}

/// Writes a `source` whose storage order suits the `form`. The `destination` may be a `new` file in
/// some folder.
pub(crate) fn write(
    destination: Destination<'_>,
    new: Option<NewFile<'_>>,
    source: Source<'_>,
    form: NpzForm,
    options: &WriteOptions,
) -> Result<()> {
    let whole = match source {
        Source::Whole(whole) => whole,
        Source::Streamed(stream, _) => {
            let container = Container::new(source, form, &destination, options)?;
            return streamed::write(destination, new, &container, source, &stream.summary().budget);
        }
    };
    if form.layout != NpzLayout::Csf || whole.pattern.outline().kind == LayoutKind::Csf {
        return write_whole(destination, whole, form, options);
    }
    let exec = tuning::exec(whole.nnz());
    let tree = whole.pattern.lend().into_layout(LayoutKind::Csf, exec, &mut Stock::default());
    let tree = tree.map_err(quesadilla_engine::Error::from)?;
    write_whole(destination, TensorRef { pattern: &tree, ..whole }, form, options)
}

/// Writes one row after another. Each that the tensor does not have takes a pass over it.
fn write_whole(
    destination: Destination<'_>,
    whole: TensorRef<'_>,
    form: NpzForm,
    options: &WriteOptions,
) -> Result<()> {
    let container = Container::new(Source::Whole(whole), form, &destination, options)?;
    let len = |row| container.len(row, whole.nnz()) as u64;
    let total = container.rows().into_iter().map(len).sum();
    let mut done = 0;
    container.write(destination, whole.nnz(), &mut |row, stream| {
        if !row.is_packed() || container.stored(row, whole).is_some() {
            let tell = |elements: usize| options.progress.tell(done + elements as u64, Some(total));
            container.write_row(row, whole, stream, &tell)?;
            done += len(row);
            return Ok(());
        }
        let emit = &mut |made, elements: ArrayRef<'_>| {
            if made == row {
                container.write_elements(row, elements, stream, &|_| ())?;
                done += elements.len() as u64;
                options.progress.tell(done, Some(total));
            }
            Ok(())
        };
        let mut packer = packer(&container);
        packer.pass(whole, emit)?;
        packer.finish(emit)
    })
}

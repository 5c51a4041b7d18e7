//! HDF5's filters shuffle and gzip, on many chunks at once.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use quesadilla_formats::runtime::memory;
use rayon::prelude::*;

use crate::arrays::{Lent, LentMut};
use crate::errors::Result;
use crate::threads;
use crate::values::typed;

/// Fills equal parts of `out` from the `chunks`, whose elements of `width` bytes were shuffled.
#[pyfunction]
pub(crate) fn inflate(
    py: Python<'_>,
    chunks: Vec<Bound<'_, PyBytes>>,
    mut out: LentMut<'_>,
    width: usize,
    threads: usize,
) -> PyResult<()> {
    let chunks = Vec::from_iter(chunks.iter().map(|chunk| chunk.as_bytes()));
    let out = out.bytes_apart_from(&[])?;
    Ok(threads::run(py, threads, usize::MAX, || {
        let parts = out.par_chunks_mut(out.len() / chunks.len()).zip(&chunks);
        parts.try_for_each_init(Vec::new, |shuffled, (part, chunk)| {
            if width == 1 {
                return inflate_chunk(chunk, part);
            }
            let shuffled = memory::at_least(shuffled, part.len())?;
            inflate_chunk(chunk, shuffled)?;
            shuffle::<false>(shuffled, part, width);
            Ok(())
        })
    })?)
}

fn inflate_chunk(chunk: &[u8], out: &mut [u8]) -> Result<()> {
    let mut inflater = Decompress::new(true);
    let cause = match inflater.decompress(chunk, out, FlushDecompress::Finish) {
        Ok(Status::StreamEnd) if inflater.total_out() == out.len() as u64 => return Ok(()),
        Ok(_) => format!("it does not hold {} bytes", out.len()),
        Err(error) => error.to_string(),
    };
    Err(PyValueError::new_err(format!("a chunk is damaged: {cause}")).into())
}

/// The chunks of `size` bytes in `plain`, with their elements of `width` bytes shuffled, and deflated.
#[pyfunction]
pub(crate) fn deflate(
    py: Python<'_>,
    plain: Lent<'_>,
    size: usize,
    width: usize,
    level: u32,
    threads: usize,
) -> PyResult<Vec<Vec<u8>>> {
    let plain = typed::<u8>(plain.elements());
    Ok(threads::run(py, threads, usize::MAX, || {
        let chunks = plain.par_chunks(size).map_init(Vec::new, |shuffled, part| {
            if width == 1 {
                return deflate_chunk(part, level);
            }
            let shuffled = memory::at_least(shuffled, part.len())?;
            shuffle::<true>(part, shuffled, width);
            deflate_chunk(shuffled, level)
        });
        chunks.collect()
    })?)
}

fn deflate_chunk(plain: &[u8], level: u32) -> Result<Vec<u8>> {
    // At worst each byte takes nine bits.
    let mut chunk = memory::with_capacity(plain.len() + plain.len() / 7 + 64)?;
    let mut deflater = Compress::new(Compression::new(level), true);
    let status = deflater.compress_vec(plain, &mut chunk, FlushCompress::Finish);
    assert!(matches!(status, Ok(Status::StreamEnd)), "a chunk fits its bound");
    Ok(chunk)
}

/// Moves the first byte of every element to the front, then the second, and so on; or back, unless
/// it goes `FORWARD`.
fn shuffle<const FORWARD: bool>(from: &[u8], to: &mut [u8], width: usize) {
    #[inline(always)]
    fn planes<const FORWARD: bool>(from: &[u8], to: &mut [u8], width: usize) {
        let len = from.len() / width;
        for byte in 0..width {
            let plane = byte * len..(byte + 1) * len;
            if FORWARD {
                let elements = from.chunks_exact(width);
                to[plane].iter_mut().zip(elements).for_each(|(to, from)| *to = from[byte]);
            } else {
                let elements = to.chunks_exact_mut(width);
                elements.zip(&from[plane]).for_each(|(to, &from)| to[byte] = from);
            }
        }
    }
    // The usual widths get loops of their own.
    match width {
        4 => planes::<FORWARD>(from, to, 4),
        8 => planes::<FORWARD>(from, to, 8),
        _ => planes::<FORWARD>(from, to, width),
    }
}

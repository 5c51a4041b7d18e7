//! A stream of bytes made, and perhaps compressed, on many threads.

use std::io::{self, Write};

use flate2::{Compress, Compression, Crc, FlushCompress};

use super::error::Result;
use super::pipeline;
use super::source::Batch;

/// On columns of digits, higher levels take much longer and save little.
pub(super) const LEVEL: u32 = 3;

/// A member with no name and no time, from an unknown system (RFC 1952).
const GZIP_HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];

/// An empty block that is marked as the last (RFC 1951).
const LAST_BLOCK: [u8; 2] = [3, 0];

/// Makes the bytes of the piece with the given number, with a batch to work in.
pub(super) type Make<'a> = dyn Fn(usize, &mut Batch, &mut Vec<u8>) + Sync + 'a;

#[derive(Default)]
struct Piece {
    number: usize,
    batch: Batch,
    plain: Vec<u8>,
    deflated: Vec<u8>,
    compressor: Option<Compress>,
    crc: Crc,
}

/// Writes so many `pieces` in order, and calls `written` with the number of those that are done.
///
/// With `gzip`, each piece is deflated by itself and ends on a byte, so that together they make
/// one member, which even the simplest readers take whole.
pub(super) fn write_pieces(
    out: &mut dyn Write,
    pieces: usize,
    gzip: bool,
    make: &Make<'_>,
    written: &dyn Fn(usize),
) -> Result<()> {
    if gzip {
        out.write_all(&GZIP_HEADER)?;
    }
    let mut numbers = 0..pieces;
    let mut crc = Crc::new();
    pipeline::run(
        2,
        |piece: &mut Piece| Ok(numbers.next().map(|number| piece.number = number).is_some()),
        |piece| {
            make(piece.number, &mut piece.batch, &mut piece.plain);
            if gzip {
                piece.deflate().expect("deflating into memory cannot fail");
            }
        },
        |piece| {
            out.write_all(if gzip { &piece.deflated } else { &piece.plain })?;
            crc.combine(&piece.crc);
            written(piece.number + 1);
            Ok(())
        },
    )?;
    if gzip {
        out.write_all(
            &[&LAST_BLOCK[..], &crc.sum().to_le_bytes(), &crc.amount().to_le_bytes()].concat(),
        )?;
    }
    Ok(())
}

impl Piece {
    fn deflate(&mut self) -> io::Result<()> {
        self.crc.reset();
        self.crc.update(&self.plain);
        let compressor =
            self.compressor.get_or_insert_with(|| Compress::new(Compression::new(LEVEL), false));
        compressor.reset();
        self.deflated.clear();
        // The flush is complete once the compressor leaves some room unused.
        loop {
            self.deflated.reserve(self.plain.len() / 2 + 64);
            let rest = &self.plain[compressor.total_in() as usize..];
            compressor.compress_vec(rest, &mut self.deflated, FlushCompress::Sync)?;
            if self.deflated.len() < self.deflated.capacity() {
                return Ok(());
            }
        }
    }
}

//! A stream of bytes made, and perhaps compressed, on many threads.

use std::io::{self, Write};

use flate2::{Compress, Compression, Crc, FlushCompress};

use super::pipeline;
use crate::io::error::Result;
use crate::io::source::Fetched;
use crate::io::tuning::DEFLATE_LEVEL;

/// A member with no name and no time, from an unknown system (RFC 1952).
const GZIP_HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];

/// An empty block that is marked as the last (RFC 1951).
const LAST_BLOCK: [u8; 2] = [3, 0];

/// Makes the bytes of the portion with the given number, with room to fetch entries into.
pub(crate) type Make<'a> = dyn Fn(usize, &mut Fetched, &mut Vec<u8>) + Sync + 'a;

#[derive(Default)]
struct Portion {
    number: usize,
    fetched: Fetched,
    plain: Vec<u8>,
    deflated: Vec<u8>,
    compressor: Option<Compress>,
    crc: Crc,
}

/// Writes so many `portions` in order, and calls `written` with the number of those that are done.
///
/// With `gzip`, each portion is deflated by itself and ends on a byte, so that together they make
/// one member, which even the simplest readers take whole.
pub(crate) fn write_portions(
    out: &mut dyn Write,
    portions: usize,
    gzip: bool,
    make: &Make<'_>,
    written: &dyn Fn(usize),
) -> Result<()> {
    if gzip {
        out.write_all(&GZIP_HEADER)?;
    }
    let mut numbers = 0..portions;
    let mut crc = Crc::new();
    pipeline::run(
        |portion: &mut Portion| Ok(numbers.next().map(|number| portion.number = number).is_some()),
        |portion| {
            make(portion.number, &mut portion.fetched, &mut portion.plain);
            if gzip {
                portion.deflate().expect("deflating into memory cannot fail");
            }
        },
        |portion| {
            out.write_all(if gzip { &portion.deflated } else { &portion.plain })?;
            crc.combine(&portion.crc);
            written(portion.number + 1);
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

impl Portion {
    fn deflate(&mut self) -> io::Result<()> {
        self.crc.reset();
        self.crc.update(&self.plain);
        let compressor = self
            .compressor
            .get_or_insert_with(|| Compress::new(Compression::new(DEFLATE_LEVEL), false));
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

//! A stream of bytes made, and perhaps compressed, on many threads.

use std::io::{self, Write};

use flate2::{Compress, Compression, Crc, FlushCompress};
use quesadilla_formats::runtime::memory;

use super::pipeline;
use crate::tuning::{ARRAY_BYTES, ARRAY_DEFLATE_LEVEL, DEFLATE_LEVEL, SLICE_BYTES};
use crate::{Error, Result};

/// A member with no name and no time, from an unknown system (RFC 1952).
const GZIP_HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];

/// An empty block that is marked as the last (RFC 1951).
const LAST_BLOCK: [u8; 2] = [3, 0];

/// What zlib allocates for one compressor, at most.
const COMPRESSOR_BYTES: usize = 512 << 10;

/// Appends the bytes of the portion with the given number.
pub(crate) type Make<'a> = dyn Fn(usize, &mut Vec<u8>) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "npz"), allow(dead_code, reason = "only an archive has members"))]
pub(crate) enum Coding {
    Plain,
    Gzip,
    /// As a member of an archive: with a checksum, and deflated or not.
    Member {
        deflated: bool,
    },
}

/// A stream that takes any number of runs of portions.
///
/// Each portion is deflated by itself and ends on a byte, so that together they make one deflate
/// stream, which even the simplest readers take whole.
pub(crate) struct Encoder<'a> {
    out: &'a mut dyn Write,
    coding: Coding,
    crc: Crc,
    len: u64,
    threads: usize,
}

/// The checksum and the length of what went into a part of a stream.
#[cfg(feature = "npz")]
pub(crate) struct Part {
    pub crc: Crc,
    pub len: u64,
}

#[derive(Default)]
struct Portion {
    number: usize,
    plain: Vec<u8>,
    deflated: Vec<u8>,
    compressor: Option<Compress>,
    crc: Crc,
}

impl<'a> Encoder<'a> {
    /// One that keeps at most so many `threads` busy, if there is a limit.
    pub(crate) fn new(
        out: &'a mut dyn Write,
        coding: Coding,
        threads: Option<usize>,
    ) -> Result<Self> {
        if coding == Coding::Gzip {
            out.write_all(&GZIP_HEADER)?;
        }
        Ok(Self { out, coding, crc: Crc::new(), len: 0, threads: threads.unwrap_or(usize::MAX) })
    }

    pub(crate) fn deflates(&self) -> bool {
        matches!(self.coding, Coding::Gzip | Coding::Member { deflated: true })
    }

    /// Writes so many `portions` in order, and calls `written` with the number of those that are done.
    pub(crate) fn write(
        &mut self,
        portions: usize,
        make: &Make<'_>,
        written: &dyn Fn(usize),
    ) -> Result<()> {
        let mut numbers = 0..portions;
        let coding = self.coding;
        let deflates = self.deflates();
        let level = if coding == Coding::Gzip { DEFLATE_LEVEL } else { ARRAY_DEFLATE_LEVEL };
        pipeline::run(
            self.threads,
            |portion: &mut Portion| {
                let Some(number) = numbers.next() else { return Ok(false) };
                portion.number = number;
                Ok(true)
            },
            |portion| {
                portion.plain.clear();
                make(portion.number, &mut portion.plain)?;
                if coding != Coding::Plain {
                    portion.crc.reset();
                    portion.crc.update(&portion.plain);
                }
                if deflates { portion.deflate(level) } else { Ok(()) }
            },
            |portion| {
                self.out.write_all(if deflates { &portion.deflated } else { &portion.plain })?;
                self.crc.combine(&portion.crc);
                self.len += portion.plain.len() as u64;
                written(portion.number + 1);
                Ok(())
            },
        )
    }

    /// Writes `bytes` as one portion.
    pub(crate) fn write_one(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(1, &|_, portion| Ok(memory::extend(portion, bytes)?), &|_| ())
    }

    /// Leaves the stream open, to be a part of another, and gives what that one must be told.
    #[cfg(feature = "npz")]
    pub(crate) fn into_part(self) -> Part {
        Part { crc: self.crc, len: self.len }
    }

    /// Takes in such a `part`, whose bytes the caller puts in their place.
    #[cfg(feature = "npz")]
    pub(crate) fn include(&mut self, part: &Part) -> &mut dyn Write {
        self.crc.combine(&part.crc);
        self.len += part.len;
        self.out
    }

    /// Writes `bytes` as they stand, to a stream that is not deflated, and calls `written` with the
    /// number of those that are done. Another thread finds their checksum meanwhile.
    #[cfg_attr(not(feature = "npz"), allow(dead_code))]
    pub(crate) fn write_slice(&mut self, bytes: &[u8], written: &dyn Fn(usize)) -> Result<()> {
        debug_assert!(!self.deflates());
        let Self { out, crc, len, .. } = self;
        *len += bytes.len() as u64;
        let mut write = || -> io::Result<()> {
            let mut done = 0;
            for part in bytes.chunks(SLICE_BYTES) {
                out.write_all(part)?;
                done += part.len();
                written(done);
            }
            Ok(())
        };
        if bytes.len() <= ARRAY_BYTES {
            crc.update(bytes);
            write()?;
        } else {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| crc.update(bytes));
                write()
            })?;
        }
        Ok(())
    }

    /// Ends the stream, and gives the checksum and the length of what went into it.
    pub(crate) fn finish(self) -> Result<(u32, u64)> {
        if self.deflates() {
            self.out.write_all(&LAST_BLOCK)?;
        }
        if self.coding == Coding::Gzip {
            self.out.write_all(
                [self.crc.sum(), self.len as u32].map(u32::to_le_bytes).as_flattened(),
            )?;
        }
        Ok((self.crc.sum(), self.len))
    }
}

/// zlib panics if it is refused memory. So we ask first, and catch the rare case that remains.
fn compressor(level: u32) -> Result<Compress> {
    drop(std::hint::black_box(memory::with_capacity::<u8>(COMPRESSOR_BYTES)?));
    let new = std::panic::catch_unwind(|| Compress::new(Compression::new(level), false));
    new.map_err(|_| Error::out_of_memory(COMPRESSOR_BYTES as u128))
}

impl Portion {
    fn deflate(&mut self, level: u32) -> Result<()> {
        let compressor = match &mut self.compressor {
            Some(compressor) => compressor,
            none => none.insert(compressor(level)?),
        };
        compressor.reset();
        self.deflated.clear();
        // The flush is complete once the compressor leaves some room unused.
        loop {
            memory::reserve(&mut self.deflated, self.plain.len() / 2 + 64)?;
            let rest = &self.plain[compressor.total_in() as usize..];
            compressor
                .compress_vec(rest, &mut self.deflated, FlushCompress::Sync)
                .map_err(io::Error::from)?;
            if self.deflated.len() < self.deflated.capacity() {
                return Ok(());
            }
        }
    }
}

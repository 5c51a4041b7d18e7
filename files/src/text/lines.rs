//! Text cut at line ends: LF, CR LF or CR alone.

use std::io::{self, Read};

use quesadilla_formats::runtime::memory;

use crate::error::excerpt;
use crate::tuning::FIRST_BYTES;
use crate::{Error, ErrorKind, Result};

/// A reader that gives single lines at first, and then chunks of whole lines.
pub(crate) struct Lines<'a> {
    input: Box<dyn Read + 'a>,
    ended: bool,
    pub(crate) chunk_bytes: usize,
    /// The bytes taken from the input.
    filled: u64,
    /// Whole lines, of which those from `at` on have not been given out.
    block: Vec<u8>,
    at: usize,
    /// The start of a line whose end has not been read.
    carry: Vec<u8>,
    /// How many single lines have been given out.
    pub(crate) count: u64,
    /// The length of the whole text, if it is known.
    pub(crate) bytes: Option<u64>,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(input: Box<dyn Read + 'a>, bytes: Option<u64>, chunk_bytes: usize) -> Self {
        let block = Vec::new();
        let carry = Vec::new();
        Self { input, ended: false, chunk_bytes, filled: 0, block, at: 0, carry, count: 0, bytes }
    }

    /// Where the next line starts in the input.
    pub(crate) fn position(&self) -> u64 {
        self.filled - (self.carry.len() + self.block.len() - self.at) as u64
    }

    /// Passes over the empty lines that have been read ahead.
    pub(crate) fn skip_empty(&mut self) {
        let (count, rest) = skip_empty(&self.block[self.at..]);
        self.at = self.block.len() - rest.len();
        self.count += count;
    }

    /// The number and text of the next line.
    #[inline]
    pub(crate) fn next_line(&mut self) -> Result<Option<(u64, &[u8])>> {
        if self.at == self.block.len() {
            let mut block = std::mem::take(&mut self.block);
            self.at = 0;
            self.read(&mut block, self.chunk_bytes.min(FIRST_BYTES))
                .map_err(|error| locate(error, self.count + 1))?;
            self.block = block;
        }
        if self.block.is_empty() {
            return Ok(None);
        }
        let (line, rest) = split_line(&self.block[self.at..]);
        self.at = self.block.len() - rest.len();
        self.count += 1;
        Ok(Some((self.count, line)))
    }

    /// Replaces `text` with the next lines, and tells whether there were any.
    pub(crate) fn next_chunk(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        if self.at < self.block.len() {
            text.clear();
            memory::extend(text, &self.block[self.at..])?;
            self.at = self.block.len();
        } else {
            self.read(text, self.chunk_bytes)?;
        }
        Ok(!text.is_empty())
    }

    /// Replaces `text` with about `bytes` bytes of whole lines.
    fn read(&mut self, text: &mut Vec<u8>, bytes: usize) -> Result<()> {
        // One more byte for the line end, and one to see whether LF follows CR.
        const MOST: usize = MAX_LINE + 2;
        // The old contents are overwritten, not cleared: that would cost a pass to zero them.
        let mut len = self.carry.len();
        memory::at_least(text, len)?.copy_from_slice(&self.carry);
        self.carry.clear();
        while !self.ended {
            let end = (len + bytes.max(len)).min(MOST);
            memory::at_least(text, end)?;
            text.truncate(end);
            let more = self.fill(&mut text[len..])?;
            len += more;
            self.filled += more as u64;
            if self.ended {
                break;
            }
            let settled = text.strip_suffix(b"\r").unwrap_or(text);
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', settled) {
                len = end + 1;
                memory::extend(&mut self.carry, &text[len..])?;
                break;
            } else if len == MOST {
                let start = excerpt(text);
                let cause = format!("the line `{start}` is over the limit of {MAX_LINE} bytes");
                return Err(Error::out_of_range(cause));
            }
        }
        text.truncate(len);
        Ok(())
    }

    /// Reads until `buffer` is full or the input ends.
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        while len < buffer.len() && !self.ended {
            match self.input.read(&mut buffer[len..]) {
                Ok(0) => self.ended = true,
                Ok(count) => len += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::reading(error)),
            }
        }
        Ok(len)
    }
}

/// Gives the refusal of a long line its number, which only the consumer of the chunks knows.
pub(crate) fn locate(error: Error, line: u64) -> Error {
    match (error.kind(), error.line()) {
        (ErrorKind::OutOfRange, None) => error.on_line(Some(line)),
        _ => error,
    }
}

/// The first line of `text` and what follows its end.
#[inline]
pub(crate) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    // A call of memchr costs more than a look at the first few bytes.
    let near = text.iter().take(4).position(|byte| matches!(byte, b'\n' | b'\r'));
    match near.or_else(|| memchr::memchr2(b'\n', b'\r', text)) {
        Some(end) if text[end..].starts_with(b"\r\n") => (&text[..end], &text[end + 2..]),
        Some(end) => (&text[..end], &text[end + 1..]),
        None => (text, &[]),
    }
}

/// The number of lines of nothing but blanks that start `text`, and what follows them.
#[inline]
pub(crate) fn skip_empty(text: &[u8]) -> (u64, &[u8]) {
    let is_space =
        |byte: &u8| (*byte == b'\n') | (*byte == b'\r') | (*byte == b' ') | (*byte == b'\t');
    if !text.first().is_some_and(is_space) {
        return (0, text);
    }
    // These loops have no branch within a stretch, so they run a vector at a time.
    const STRETCH: usize = 64;
    let is_blank =
        |bytes: &&[u8; STRETCH]| bytes.iter().fold(true, |all, byte| all & is_space(byte));
    let len = STRETCH * text.as_chunks().0.iter().take_while(is_blank).count();
    let len = len + text[len..].iter().take_while(|byte| is_space(byte)).count();
    let Some(last) = text[..len].iter().rposition(|byte| matches!(byte, b'\n' | b'\r')) else {
        return (0, text);
    };
    let mut before = 0;
    for (bytes, following) in text[..last].chunks(2 * STRETCH).zip(text[1..].chunks(2 * STRETCH)) {
        let mut ends = 0_u8;
        for (&byte, &next) in bytes.iter().zip(following) {
            ends += u8::from((byte == b'\n') | ((byte == b'\r') & (next != b'\n')));
        }
        before += u64::from(ends);
    }
    (before + 1, &text[last + 1..])
}

/// The longest line of a text file, in bytes.
pub const MAX_LINE: usize = 1 << 20;

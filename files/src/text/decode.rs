//! Text in UTF-16 or UTF-32, turned into UTF-8.
//!
//! Numbers are ASCII in UTF-8 and in every legacy code page, so those pass through untouched.

use std::io::{self, BufRead, BufReader, Read};

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The name of the encoding of `input`, which starts with `head`, and its text with ASCII as
/// itself. The fields' splitter skips byte-order marks.
pub(crate) fn decode<'a>(
    head: &[u8],
    input: Box<dyn Read + 'a>,
) -> (&'static str, Box<dyn Read + 'a>) {
    let (name, width, big_endian) = match head {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0xFF, 0, 0, 0, 1..=0xFF, 0, 0, 0, ..] => {
            ("UTF-32LE", 4, false)
        }
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0xFF, 0, 0, 0, 1..=0xFF, ..] => {
            ("UTF-32BE", 4, true)
        }
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, 1..=0xFF, 0, ..] => ("UTF-16LE", 2, false),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, 0, 1..=0xFF, ..] => ("UTF-16BE", 2, true),
        _ if head.starts_with(UTF8_MARK) => return ("UTF-8", input),
        _ => return ("ASCII-compatible", input),
    };
    let input = BufReader::new(input);
    (name, Box::new(Wide { input, width, big_endian, units: Vec::new(), text: Vec::new(), at: 0 }))
}

/// Reads code units of several bytes. Characters beyond the first plane of UTF-16 can only be in
/// comments and titles, so their halves are simply replaced.
struct Wide<R> {
    input: R,
    width: usize,
    big_endian: bool,
    /// Bytes not yet decoded: less than one unit, between calls.
    units: Vec<u8>,
    text: Vec<u8>,
    at: usize,
}

impl<R: BufRead> Read for Wide<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.at == self.text.len() {
            let bytes = self.input.fill_buf()?;
            let count = bytes.len();
            if count == 0 && self.units.is_empty() {
                return Ok(0);
            } else if count == 0 {
                let cause = "it ends in the middle of a character";
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, cause));
            }
            self.units.extend_from_slice(bytes);
            self.input.consume(count);
            self.text.clear();
            self.at = 0;
            for unit in self.units.chunks_exact(self.width) {
                let shift_in = |code: u32, &byte: &u8| code << 8 | u32::from(byte);
                let code = match self.big_endian {
                    true => unit.iter().fold(0, shift_in),
                    false => unit.iter().rfold(0, shift_in),
                };
                match char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER) {
                    c if c.is_ascii() => self.text.push(c as u8),
                    c => self.text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                }
            }
            self.units.drain(..self.units.len() / self.width * self.width);
        }
        let count = (&self.text[self.at..]).read(out)?;
        self.at += count;
        Ok(count)
    }
}

//! Compressed streams. Each may have many members, and zeros after any, as tapes pad them.

use std::io::{self, BufRead, BufReader, Read};

use crate::tuning::INFLATE_BYTES;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compressor {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

type Input<'a> = BufReader<Box<dyn Read + 'a>>;

impl Compressor {
    /// The one whose signature starts `head`.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
                if block.starts_with(b"1AY&SY") || block.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// What `input` holds.
    pub(crate) fn decode<'a>(self, input: Box<dyn Read + 'a>) -> Result<Box<dyn Read + 'a>> {
        if self != Self::Gzip && !cfg!(feature = "decompress") {
            return Err(Error::unsupported(format!(
                "the file is compressed with {}: decompress it first, or build quesadilla with the feature `decompress`",
                self.name()
            )));
        }
        let member =
            self.start(BufReader::with_capacity(INFLATE_BYTES, input)).map_err(Error::reading)?;
        Ok(Box::new(Members { compressor: self, member: Some(member) }))
    }

    fn start<'a>(self, input: Input<'a>) -> io::Result<Box<dyn Member<'a> + 'a>> {
        match self {
            #[cfg(feature = "decompress")]
            Self::Zstd | Self::Xz | Self::Bzip2 => heavy::start(self, input),
            _ => Ok(Box::new(flate2::bufread::GzDecoder::new(input))),
        }
    }
}

/// The decoder of one member, which reads no further than its end.
trait Member<'a>: Read {
    /// Checks the member, which has been read whole, and gives what follows it.
    fn end(self: Box<Self>) -> io::Result<Input<'a>>;
}

impl<'a> Member<'a> for flate2::bufread::GzDecoder<Input<'a>> {
    fn end(self: Box<Self>) -> io::Result<Input<'a>> {
        Ok(self.into_inner())
    }
}

struct Members<'a> {
    compressor: Compressor,
    member: Option<Box<dyn Member<'a> + 'a>>,
}

impl Read for Members<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.member.take() {
            let result = member.read(out);
            if !matches!(result, Ok(0)) || out.is_empty() {
                self.member = Some(member);
                return result;
            }
            let mut input = member.end()?;
            if skip_zeros(&mut input)? {
                self.member = Some(self.compressor.start(input)?);
            }
        }
        Ok(0)
    }
}

/// Passes over zeros, and tells whether anything follows them.
fn skip_zeros(input: &mut Input<'_>) -> io::Result<bool> {
    loop {
        let (zeros, len) = match input.fill_buf() {
            Ok(bytes) => (bytes.iter().take_while(|&&byte| byte == 0).count(), bytes.len()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        input.consume(zeros);
        if zeros < len || len == 0 {
            return Ok(len > 0);
        }
    }
}

#[cfg(feature = "decompress")]
mod heavy {
    use std::io::{self, Read};

    use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

    use super::{Compressor, Input, Member};

    /// The most that a decoder may keep of its output: what `zstd --long` and `xz -9` need, with room.
    const MAX_WINDOW: u32 = 256 << 20;

    pub(super) fn start<'a>(
        compressor: Compressor,
        mut input: Input<'a>,
    ) -> io::Result<Box<dyn Member<'a> + 'a>> {
        Ok(match compressor {
            Compressor::Xz => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(input, false, MAX_WINDOW >> 10))
            }
            Compressor::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(input)),
            _ => {
                let mut frame = FrameDecoder::new();
                frame.set_max_window_size(MAX_WINDOW.into());
                let frame = match frame.init(&mut input) {
                    Err(FrameDecoderError::ReadFrameHeaderError(
                        ReadFrameHeaderError::SkipFrame { length, .. },
                    )) => {
                        if io::copy(&mut input.by_ref().take(length.into()), &mut io::sink())?
                            < length.into()
                        {
                            return Err(io::ErrorKind::UnexpectedEof.into());
                        }
                        None
                    }
                    result => result.map(|()| Some(frame)).map_err(damage)?,
                };
                Box::new(Zstd { input, frame })
            }
        })
    }

    fn damage(cause: impl ToString) -> io::Error {
        io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
    }

    impl<'a> Member<'a> for lzma_rust2::XzReader<Input<'a>> {
        fn end(self: Box<Self>) -> io::Result<Input<'a>> {
            Ok(self.into_inner())
        }
    }

    impl<'a> Member<'a> for bzip2::bufread::BzDecoder<Input<'a>> {
        fn end(self: Box<Self>) -> io::Result<Input<'a>> {
            Ok(self.into_inner())
        }
    }

    struct Zstd<'a> {
        input: Input<'a>,
        /// `None` for a frame that holds no data.
        frame: Option<FrameDecoder>,
    }

    impl Read for Zstd<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            let Some(frame) = &mut self.frame else { return Ok(0) };
            while frame.can_collect() == 0 && !frame.is_finished() {
                frame
                    .decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(damage)?;
            }
            frame.read(out)
        }
    }

    impl<'a> Member<'a> for Zstd<'a> {
        fn end(self: Box<Self>) -> io::Result<Input<'a>> {
            // The decoder computes the checksum, but leaves the comparison to us.
            match self
                .frame
                .map(|frame| (frame.get_checksum_from_data(), frame.get_calculated_checksum()))
            {
                Some((stated @ Some(_), found)) if stated != found => {
                    Err(damage("zstd's checksum is wrong"))
                }
                _ => Ok(self.input),
            }
        }
    }
}

//! One array of an archive, in NumPy's .npy format.

use std::io::Read;

use ValueType::*;

use crate::io::error::{Error, Result, excerpt, joined};
use crate::io::values::types::ValueType;

const MAGIC: &[u8; 6] = b"\x93NUMPY";

/// The longest header that NumPy itself loads by default.
const MAX_HEADER: usize = 10_000;

/// The bytes decoded at a time; a multiple of every element's size.
const BLOCK: usize = 64 << 10;

const DTYPES: [(&str, ValueType); 13] = [
    ("b1", Bool),
    ("i1", I8),
    ("i2", I16),
    ("i4", I32),
    ("i8", I64),
    ("u1", U8),
    ("u2", U16),
    ("u4", U32),
    ("u8", U64),
    ("f4", F32),
    ("f8", F64),
    ("c8", ComplexF32),
    ("c16", ComplexF64),
];

/// An array whose header has been read.
pub(crate) struct Npy<'a> {
    input: Box<dyn Read + 'a>,
    name: &'static str,
    /// The dtype without its byte order, such as `f8`.
    dtype: String,
    big_endian: bool,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl<'a> Npy<'a> {
    pub(crate) fn open(mut input: Box<dyn Read + 'a>, name: &'static str) -> Result<Self> {
        let damaged = |what: &str| Error::damaged(format!("the array `{name}` {what}"));
        let mut read = |len: usize| {
            let mut bytes = vec![0; len];
            input.read_exact(&mut bytes).map(|()| bytes).map_err(Error::reading)
        };
        let len_bytes = match read(MAGIC.len() + 2)?.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(damaged("is not in a known version of NumPy's format")),
        };
        let len = read(len_bytes)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
        if len > MAX_HEADER {
            return Err(damaged(&format!(
                "has a header of {len} bytes, over the limit of {MAX_HEADER}"
            )));
        }
        let header = read(len)?;
        let (descr, fortran_order, shape) = parse_header(&header)
            .ok_or_else(|| damaged(&format!("has an unreadable header: `{}`", excerpt(&header))))?;
        let big_endian =
            descr.starts_with('>') || (cfg!(target_endian = "big") && !descr.starts_with('<'));
        let dtype = descr.trim_start_matches(['<', '>', '|', '=']).to_owned();
        Ok(Self { input, name, dtype, big_endian, fortran_order, shape })
    }

    pub(crate) fn damaged(&self, what: &str) -> Error {
        Error::damaged(format!("the array `{}` {what}", self.name))
    }

    /// The number of elements that the header claims.
    pub(crate) fn len(&self) -> Result<usize> {
        let len = self.shape.iter().try_fold(1_usize, |product, &len| product.checked_mul(len));
        len.ok_or_else(|| self.damaged("has an impossible shape"))
    }

    pub(crate) fn value_type(&self) -> Result<ValueType> {
        let known = DTYPES.iter().find(|(dtype, _)| *dtype == self.dtype);
        known.map(|&(_, ty)| ty).ok_or_else(|| {
            let (name, dtype) = (self.name, excerpt(self.dtype.as_bytes()));
            Error::unsupported(format!(
                "the array `{name}` has the dtype `{dtype}`, which cannot be read"
            ))
        })
    }

    /// Hands `take` the words of the elements, some at a time.
    pub(crate) fn read_words(&mut self, take: &mut dyn FnMut(&[u64]) -> Result<()>) -> Result<()> {
        let ty = self.value_type()?;
        let mut left = self.len()? as u128 * ty.size() as u128;
        let (mut bytes, mut words) = (Vec::new(), Vec::new());
        while left > 0 {
            bytes.resize(left.min(BLOCK as u128) as usize, 0);
            self.input.read_exact(&mut bytes).map_err(Error::reading)?;
            left -= bytes.len() as u128;
            words.clear();
            match ty.part().size() {
                1 => decode::<1>(&bytes, ty, self.big_endian, &mut words),
                2 => decode::<2>(&bytes, ty, self.big_endian, &mut words),
                4 => decode::<4>(&bytes, ty, self.big_endian, &mut words),
                _ => decode::<8>(&bytes, ty, self.big_endian, &mut words),
            }
            take(&words)?;
        }
        // The archive checks its CRC only when a read meets the end.
        match self.input.read(&mut [0]).map_err(Error::reading)? {
            0 => Ok(()),
            _ => Err(self.damaged("is longer than its header says")),
        }
    }

    /// As `read_words`, for coordinates, positions and lengths.
    pub(crate) fn read_naturals(
        &mut self,
        take: &mut dyn FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let (ty, name) = (self.value_type()?, self.name);
        // NumPy makes floats of an empty tuple.
        if ty.range().is_none() && self.len()? > 0 {
            return Err(self.damaged(&format!("holds {ty}, not integers")));
        }
        let max = if ty.is_signed() { isize::MAX as u64 } else { usize::MAX as u64 };
        self.read_words(&mut |words| match words.iter().find(|&&word| word > max) {
            Some(&word) => Err(Error::damaged(format!(
                "the array `{name}` holds {}, which is out of range",
                ty.show(&[word])
            ))),
            None => take(words),
        })
    }

    /// The one short ASCII string that the array holds, as bytes or as UTF-32.
    pub(crate) fn read_word(&mut self) -> Result<String> {
        if !self.dtype.starts_with(['S', 'U']) {
            return Err(self.damaged("does not hold a string"));
        }
        let mut bytes = Vec::new();
        self.input.by_ref().take(256).read_to_end(&mut bytes).map_err(Error::reading)?;
        bytes.retain(|&byte| byte != 0);
        Ok(excerpt(&bytes))
    }
}

fn decode<const N: usize>(bytes: &[u8], ty: ValueType, big_endian: bool, words: &mut Vec<u64>) {
    let (unused, signed) = (64 - 8 * N, ty.is_signed());
    words.extend(bytes.as_chunks::<N>().0.iter().map(|element| {
        let mut padded = [0; 8];
        padded[..N].copy_from_slice(element);
        let top = if big_endian {
            u64::from_be_bytes(padded)
        } else {
            u64::from_le_bytes(padded) << unused
        };
        if signed { (top as i64 >> unused) as u64 } else { top >> unused }
    }));
    if ty == Bool {
        words.iter_mut().for_each(|word| *word = u64::from(*word != 0));
    }
}

/// The three values of a header such as `{'descr': '<f8', 'fortran_order': False, 'shape': (3,)}`.
fn parse_header(header: &[u8]) -> Option<(String, bool, Vec<usize>)> {
    let mut header = str::from_utf8(header).ok()?.replace('"', "'");
    header.retain(|c| !c.is_whitespace());
    let after = |key: &str| header.split_once(key).map(|(_, value)| value);
    let descr = after("'descr':'")?.split_once('\'')?.0;
    let fortran_order = match after("'fortran_order':")?.split([',', '}']).next()? {
        "True" => true,
        "False" => false,
        _ => return None,
    };
    // Python 2 wrote long integers with an L.
    let lens = after("'shape':(")?.split_once(')')?.0.split_terminator(',');
    let shape = lens.map(|len| len.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    Some((descr.to_owned(), fortran_order, shape))
}

/// The little-endian dtype of `ty`, which is not `Pattern`.
pub(crate) fn descr(ty: ValueType) -> String {
    let (dtype, _) = DTYPES.iter().find(|(_, known)| *known == ty).expect("a type with values");
    format!("{}{dtype}", if ty.size() == 1 { '|' } else { '<' })
}

/// What comes before the elements of an array in C's order.
pub(crate) fn header(descr: &str, shape: &[usize]) -> Vec<u8> {
    const PREFIX: usize = MAGIC.len() + 4;
    let lens = joined(shape.iter().map(|len| format!("{len},")), " ");
    let dict = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({lens}), }}");
    let len = (PREFIX + dict.len() + 1).next_multiple_of(64) - PREFIX;
    let text = format!("{dict:width$}\n", width = len - 1);
    [&MAGIC[..], &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
}

/// Appends `words` as little-endian parts of `ty`.
pub(crate) fn encode(words: &[u64], ty: ValueType, bytes: &mut Vec<u8>) {
    match ty.part().size() {
        1 => bytes.extend(words.iter().map(|&word| word as u8)),
        2 => bytes.extend(words.iter().flat_map(|&word| (word as u16).to_le_bytes())),
        4 => bytes.extend(words.iter().flat_map(|&word| (word as u32).to_le_bytes())),
        _ => bytes.extend(words.iter().flat_map(|word| word.to_le_bytes())),
    }
}

//! One array of an archive, in NumPy's .npy format.

use std::cmp::Ordering;
use std::io::{self, Read};
use std::sync::Arc;

use ValueType::*;
use quesadilla_formats::runtime::{Array, ArrayRef, memory};

use crate::error::{excerpt, joined};
use crate::listing::coords::{self, element_for, find_at_least};
use crate::tuning::ARRAY_BYTES;
use crate::values::arrays;
use crate::{Error, Result, ValueType};

const MAGIC: &[u8; 6] = b"\x93NUMPY";

/// The longest header that NumPy itself loads by default.
const MAX_HEADER: usize = 10_000;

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

/// Opens the member of an archive, at its start.
type Open = Arc<dyn Fn() -> Result<Box<dyn Read + Send>> + Send + Sync>;

/// An array whose header has been read.
pub(crate) struct Npy {
    input: Box<dyn Read + Send>,
    open: Open,
    /// The bytes of the member, those after its header, and those of these that are still to come.
    member_bytes: u64,
    bytes: u64,
    left: u64,
    /// The bytes to pass over before the first element that is wanted.
    skip: u64,
    /// How many rows it is read as, side by side.
    rows: usize,
    name: String,
    /// The dtype without its byte order, such as `f8`.
    dtype: String,
    big_endian: bool,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Npy {
    /// Reads the header of a member of so many bytes.
    pub(crate) fn open(member_bytes: u64, open: Open, name: &str) -> Result<Self> {
        let mut input = open()?;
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
        let bytes = member_bytes.saturating_sub((MAGIC.len() + 2 + len_bytes + len) as u64);
        let left = bytes;
        let rows = if let [rows, _] = shape[..] { rows } else { 1 };
        Ok(Self {
            input,
            open,
            member_bytes,
            bytes,
            left,
            skip: 0,
            rows,
            name: name.to_owned(),
            dtype,
            big_endian,
            fortran_order,
            shape,
        })
    }

    /// Readers that together give the next few elements of every row. One will do in Fortran's order.
    pub(crate) fn into_rows(self) -> Result<Vec<Self>> {
        if self.fortran_order || self.rows == 1 {
            return Ok(vec![self]);
        }
        let row = |row: usize| {
            let again = Self::open(self.member_bytes, Arc::clone(&self.open), &self.name)?;
            let skip = self.bytes / self.rows as u64 * row as u64;
            Ok(Self { skip, left: self.bytes - skip, rows: 1, ..again })
        };
        (0..self.rows).map(row).collect()
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The dtype, for a message.
    pub(crate) fn dtype(&self) -> String {
        excerpt(self.dtype.as_bytes())
    }

    /// The same bytes, as one axis of values of the type `ty`. They must be a whole number of those.
    pub(crate) fn read_as(self, ty: ValueType) -> Self {
        let shape = vec![(self.bytes / ty.size() as u64) as usize];
        Self { dtype: descr(ty)[1..].to_owned(), shape, rows: 1, ..self }
    }

    pub(crate) fn damaged(&self, what: &str) -> Error {
        Error::damaged(format!("the array `{}` {what}", self.name))
    }

    /// The number of elements that the header claims.
    pub(crate) fn len(&self) -> Result<usize> {
        let len = self.shape.iter().try_fold(1_usize, |product, &len| product.checked_mul(len));
        len.ok_or_else(|| self.damaged("has an impossible shape"))
    }

    /// Whether the dtype is `float16`, which is read as `f32`.
    pub(crate) fn is_half(&self) -> bool {
        self.dtype == "f2"
    }

    /// The type of the elements. It checks that the member is just long enough for them.
    pub(crate) fn value_type(&self) -> Result<ValueType> {
        let known = DTYPES.iter().find(|(dtype, _)| *dtype == self.dtype).map(|&(_, ty)| ty);
        let ty = known.or(self.is_half().then_some(F32)).ok_or_else(|| {
            let name = &self.name;
            let dtype = excerpt(self.dtype.as_bytes());
            Error::unsupported(format!(
                "the array `{name}` has the dtype `{dtype}`, which cannot be read"
            ))
        })?;
        let size = if self.is_half() { 2 } else { ty.size() };
        match u128::from(self.bytes).cmp(&(self.len()? as u128 * size as u128)) {
            Ordering::Less => Err(self.damaged("is truncated: it is shorter than its header says")),
            Ordering::Equal => Ok(ty),
            Ordering::Greater => Err(self.damaged("is longer than its header says")),
        }
    }

    /// Checks that the array has this `shape`, and holds coordinates, positions or lengths.
    pub(crate) fn expect_integers(self, shape: &[usize]) -> Result<Self> {
        if self.shape != shape {
            return Err(self.damaged(&format!("has the shape {:?}, not {shape:?}", self.shape)));
        }
        match self.value_type()? {
            // NumPy makes floats of an empty tuple.
            ty if ty.range().is_none() && self.len()? > 0 => {
                Err(self.damaged(&format!("holds {ty}, not integers")))
            }
            _ => Ok(self),
        }
    }

    /// Hands `take` the next `count` elements, some at a time, in the machine's byte order.
    fn read_blocks(
        &mut self,
        mut count: usize,
        take: &mut dyn FnMut(ArrayRef<'_>) -> Result<()>,
    ) -> Result<()> {
        let ty = if self.is_half() { self.value_type().and(Ok(U16))? } else { self.value_type()? };
        let mut skipped = self.input.by_ref().take(std::mem::take(&mut self.skip));
        io::copy(&mut skipped, &mut io::sink()).map_err(Error::reading)?;
        let mut room = Array::default();
        while count > 0 {
            let len = count.min(ARRAY_BYTES / ty.size());
            let bytes = room.at_least(arrays::element(ty), len)?.plain_bytes();
            self.input.read_exact(bytes).map_err(Error::reading)?;
            self.left -= bytes.len() as u64;
            count -= len;
            if self.big_endian != cfg!(target_endian = "big") {
                bytes.chunks_exact_mut(ty.part().size()).for_each(<[u8]>::reverse);
            }
            if ty == Bool {
                bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
            }
            take(room.as_ref().slice(0..len))?;
        }
        // The archive checks its CRC only when a read meets the end.
        match self.left {
            0 => self.input.read(&mut [0]).map(drop).map_err(Error::reading),
            _ => Ok(()),
        }
    }

    pub(crate) fn read_values(mut self) -> Result<Array<'static>> {
        self.next_values(self.len()?)
    }

    pub(crate) fn next_values(&mut self, count: usize) -> Result<Array<'static>> {
        let is_half = self.is_half();
        let mut values = Array::with_capacity(arrays::element(self.value_type()?), count)?;
        self.read_blocks(count, &mut |block| {
            let widen = |&bits: &u16| half::f16::from_bits(bits).to_f32().to_bits();
            match is_half {
                true => values.extend(block.words().iter().map(widen)),
                false => values.append(block),
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// [`next_naturals`](Self::next_naturals), for the whole of an array with one axis.
    pub(crate) fn read_naturals(mut self, max: usize) -> Result<Array<'static>> {
        Ok(self.next_naturals(self.len()?, max)?.remove(0))
    }

    /// The next `len` whole numbers of each row: all of them, if several rows are in C's order. They
    /// take 32 bits if `max`, the most that is sound, does, and no more is found.
    pub(crate) fn next_naturals(&mut self, len: usize, max: usize) -> Result<Vec<Array<'static>>> {
        let ty = self.value_type()?;
        let name = self.name.clone();
        let rows = self.rows;
        let limit =
            ty.range().map_or(0, |range| *range.end() as u64).min(usize::MAX as u64 - 1) + 1;
        let run = if self.fortran_order && rows > 1 { 1 } else { len };
        let new = |_| Array::with_capacity(element_for(max as u64), len);
        let mut columns = (0..rows).map(new).collect::<Result<Vec<_>, _>>()?;
        let mut done = 0;
        self.read_blocks(rows * len, &mut |block| {
            if find_at_least(block, limit.min(1 << 32)).is_some() {
                if let Some(at) =
                    find_at_least(block, limit).filter(|_| ty != U64 || usize::BITS < 64)
                {
                    return Err(Error::damaged(format!(
                        "the array `{name}` holds {}, which is out of range",
                        ty.show(&[block.number(at)])
                    )));
                }
                for column in &mut columns {
                    coords::reserve(column, element_for(u64::MAX), len, 0)?;
                }
            }
            let mut at = 0;
            while at < block.len() {
                let count = (block.len() - at).min(run - done % run);
                columns[done / run % rows].append(block.slice(at..at + count));
                at += count;
                done += count;
            }
            Ok(())
        })?;
        Ok(columns)
    }

    /// The value of an array of one element, unless it is zero.
    pub(crate) fn read_nonzero(self) -> Result<Option<String>> {
        if self.len()? != 1 {
            return Err(self.damaged("does not hold one value"));
        }
        let ty = self.value_type()?;
        let value = ty.get(self.read_values()?.as_ref(), 0);
        Ok((!ty.is_zero(&value)).then(|| ty.show(&value)))
    }

    /// Reads the value of all that a tensor does not store, which must be zero.
    pub(crate) fn expect_zero_fill(self) -> Result<()> {
        let Some(fill) = self.read_nonzero()? else { return Ok(()) };
        Err(Error::unsupported(format!("the fill value is {fill}, and only 0 can be read")))
    }

    /// The one string that the array holds, as UTF-8 or UTF-32, in `limit` bytes at most.
    pub(crate) fn read_text(mut self, limit: u64) -> Result<String> {
        if !self.dtype.starts_with(['S', 'U']) || self.len()? != 1 {
            return Err(self.damaged("does not hold one string"));
        }
        if self.bytes > limit {
            return Err(
                self.damaged(&format!("has {} bytes, over the limit of {limit}", self.bytes))
            );
        }
        let mut bytes = Vec::new();
        self.input.by_ref().take(limit).read_to_end(&mut bytes).map_err(Error::reading)?;
        let text = if self.dtype.starts_with('S') {
            String::from_utf8(bytes).ok()
        } else {
            let number = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            bytes.as_chunks().0.iter().map(|&unit| char::from_u32(number(unit))).collect()
        };
        let text = text.ok_or_else(|| self.damaged("does not hold Unicode"))?;
        Ok(text.trim_end_matches('\0').to_owned())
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

/// Appends `numbers` of this `width`, which are in the machine's byte order, in the file's.
pub(crate) fn encode(numbers: &[u8], width: usize, bytes: &mut Vec<u8>) -> Result<()> {
    let start = bytes.len();
    memory::extend(bytes, numbers)?;
    if cfg!(target_endian = "big") {
        bytes[start..].chunks_exact_mut(width).for_each(<[u8]>::reverse);
    }
    Ok(())
}

/// Appends `indices` as numbers of this `width`, which holds them.
pub(crate) fn encode_indices(
    indices: ArrayRef<'_>,
    width: usize,
    bytes: &mut Vec<u8>,
) -> Result<()> {
    memory::reserve(bytes, indices.len() * width)?;
    match (indices.element().size(), width) {
        (4, 8) => bytes.extend(
            indices.words::<u32>().iter().flat_map(|&index| u64::from(index).to_le_bytes()),
        ),
        (8, 4) => bytes
            .extend(indices.words::<u64>().iter().flat_map(|&index| (index as u32).to_le_bytes())),
        _ => return encode(indices.split_words(), width, bytes),
    }
    Ok(())
}

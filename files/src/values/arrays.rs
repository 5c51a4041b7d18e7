//! Arrays of values, and their conversion from type to type.

use quesadilla_formats::runtime::{Array, ArrayRef, Element};

use super::types::ValueType::*;
use crate::{Error, Result, ValueType};

/// What an array of values of the type `ty` holds.
pub fn element(ty: ValueType) -> Element {
    match ty {
        Pattern => Element::NONE,
        Bool | I8 | U8 => Element::integer::<u8>(),
        I16 | U16 => Element::integer::<u16>(),
        I32 | U32 | F32 => Element::integer::<u32>(),
        I64 | U64 | F64 => Element::integer::<u64>(),
        ComplexF32 => Element::integer::<[u32; 2]>(),
        ComplexF64 => Element::integer::<[u64; 2]>(),
    }
}

/// The `len` values of the type `ty` in `bytes`. Panics unless those are aligned for that type.
pub fn of_bytes(bytes: &[u8], ty: ValueType, len: usize) -> ArrayRef<'_> {
    if ty == Pattern { ArrayRef::units(len) } else { ArrayRef::of_bytes(bytes, element(ty)) }
}

impl ValueType {
    /// The words of the value at `position`. Unused words are 0.
    #[inline]
    pub(crate) fn get(self, values: ArrayRef<'_>, position: usize) -> [u64; 2] {
        match self {
            Pattern => [0; 2],
            ComplexF32 => values.words::<[u32; 2]>()[position].map(u64::from),
            ComplexF64 => values.words::<[u64; 2]>()[position],
            _ => [values.number(position), 0],
        }
    }

    /// Appends the `len` values that have these `words`. There must be room.
    #[inline]
    pub(crate) fn append(self, values: &mut Array<'static>, words: &[u64], len: usize) {
        let pairs = words.as_chunks::<2>().0.iter();
        match self {
            Pattern => values.append(ArrayRef::units(len)),
            ComplexF32 => values.extend(pairs.map(|pair| pair.map(|word| word as u32))),
            ComplexF64 => values.extend(pairs.copied()),
            _ if len == 1 => values.push(words[0]),
            _ => values.append(ArrayRef::of(words)),
        }
    }

    /// The `values` in the type `to`. `misfit` makes the error for a position that does not fit.
    pub(crate) fn cast(
        self,
        values: ArrayRef<'_>,
        to: Self,
        misfit: &dyn Fn(usize) -> Error,
    ) -> Result<Array<'static>> {
        if to == Pattern {
            return Ok(ArrayRef::units(values.len()).into());
        }
        let mut cast = Array::with_capacity(element(to), values.len())?;
        for position in 0..values.len() {
            let [re, im] = if self == Pattern { [1, 0] } else { self.get(values, position) };
            let convert = |word| match self.part() == to.part() {
                true => Ok(word),
                false => to.encode(self.decode(word)).ok_or_else(|| misfit(position)),
            };
            let im = match to.words() {
                2 => convert(im)?,
                _ if self.is_zero(&[im]) => 0,
                _ => return Err(misfit(position)),
            };
            to.append(&mut cast, &[convert(re)?, im], 1);
        }
        Ok(cast)
    }
}

/// Converts `words` from one of `I64`, `U64` and `F64` to a later one that holds them all.
pub(crate) fn widen(words: &mut [u64], from: ValueType, to: ValueType) {
    if from != to {
        for word in words {
            *word =
                to.encode(from.decode(*word)).expect("the type was chosen to hold these values");
        }
    }
}

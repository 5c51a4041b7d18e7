//! An array of values whose type is chosen at run time.

use super::numbers::Numbers;
use super::types::ValueType;
use crate::io::error::{Error, Result};

/// The values of consecutive entries, each as wide as its Rust type.
#[derive(Clone, Debug)]
pub(crate) struct ValueArray {
    pub ty: ValueType,
    pub words: Numbers,
}

impl ValueArray {
    pub(crate) fn new(ty: ValueType) -> Self {
        Self { ty, words: Numbers::of_width(ty.part().size()) }
    }

    /// Makes room for `needed` values in all, or for the `expected` number.
    pub(crate) fn grow(&mut self, needed: usize, expected: usize) -> Result<()> {
        let words = self.ty.words();
        self.words.grow(needed.saturating_mul(words), expected.saturating_mul(words))
    }

    /// The words of the value at `position`. Unused words are 0.
    #[inline]
    pub(crate) fn get(&self, position: usize) -> [u64; 2] {
        let words = self.ty.words();
        [0, 1].map(|part| if part < words { self.words.get(position * words + part) } else { 0 })
    }

    #[inline]
    pub(crate) fn push(&mut self, value: [u64; 2]) {
        value[..self.ty.words()].iter().for_each(|&word| self.words.push(word));
    }

    /// The value at `position`, for a message.
    pub(crate) fn show(&self, position: usize) -> String {
        self.ty.show(&self.get(position)[..self.ty.words()])
    }

    /// Converts the values as [`widen`] does.
    pub(crate) fn widen(&mut self, to: ValueType) {
        if let Numbers::U64(words) = &mut self.words {
            widen(words, self.ty, to);
        }
        self.ty = to;
    }

    /// These `len` values in the type `to`. `misfit` makes the error for a position that does not fit.
    pub(crate) fn cast(
        &self,
        len: usize,
        to: ValueType,
        misfit: &dyn Fn(usize) -> Error,
    ) -> Result<Self> {
        let (from, mut cast) = (self.ty, Self::new(to));
        cast.grow(len, len)?;
        for position in (0..len).filter(|_| to != ValueType::Pattern) {
            let [re, im] = if from == ValueType::Pattern { [1, 0] } else { self.get(position) };
            let convert = |word| match from.part() == to.part() {
                true => Ok(word),
                false => to.encode(from.decode(word)).ok_or_else(|| misfit(position)),
            };
            let im = match to.words() {
                2 => convert(im)?,
                _ if from.is_zero(&[im]) => 0,
                _ => return Err(misfit(position)),
            };
            cast.push([convert(re)?, im]);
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

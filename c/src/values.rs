//! What is known of the caller's values, and how duplicates among them are merged.

use std::fmt::Display;

use quesadilla_engine::Merge;
use quesadilla_engine::assemble::{Number, Overflow, Policy};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Element, Fallible, Unfilled};

use crate::failure::{Failure, Result};
use crate::types::qs_duplicates::{self, *};
use crate::types::qs_type::{self, *};

#[derive(Clone, Copy)]
pub(crate) struct ValueKind {
    pub value_type: qs_type,
    pub element: Element,
}

impl ValueKind {
    /// That of a tensor which has only indices.
    pub(crate) const NONE: Self = Self { value_type: QS_OPAQUE, element: Element::NONE };

    /// A `size` of 0 stands for that of the type.
    pub(crate) fn new(value_type: qs_type, size: usize) -> Result<Self> {
        let own = number(value_type).map_or(size, Number::size);
        if size != 0 && size != own {
            let message = format!("value_size is {size}, but the value_type has {own} bytes");
            return Err(Failure::argument(message));
        }
        let size = u32::try_from(own).map_err(|_| {
            Failure::too_large(format!("value_size is {size}, which is over 4 GiB"))
        })?;
        Ok(Self { value_type, element: Element::unaligned(size) })
    }

    /// So many values whose bytes are all 0.
    pub(crate) fn zeros(self, len: usize) -> Fallible<Array<'static>> {
        let mut zeros = Unfilled::new(self.element, len)?;
        let mut filler = zeros.filler();
        // SAFETY: it has so many bytes, and here a value is any bytes.
        unsafe {
            filler.as_mut_ptr().write_bytes(0, len * self.element.size());
            filler.advance(len);
        }
        drop(filler);
        Ok(zeros.finish())
    }

    /// What they are summed as.
    pub(crate) fn number(self) -> Result<Number> {
        number(self.value_type).ok_or_else(|| {
            Failure::argument("a sum needs a value_type other than QS_OPAQUE".into())
        })
    }

    /// It is only for values of this kind.
    pub(crate) fn merger(self, duplicates: qs_duplicates) -> Result<Box<Merge<'static>>> {
        let policy = match duplicates {
            QS_REFUSE => Policy::Refuse,
            QS_FIRST => Policy::First,
            QS_LAST => Policy::Last,
            QS_SUM if self.element.size() == 0 => Policy::First,
            QS_SUM => {
                let sum = Policy::Sum(self.number()?, Overflow::Refuse);
                return Ok(Box::new(move |values, at| {
                    // SAFETY: they are copies of the caller's values, which are said to be numbers.
                    sum.merge(unsafe { values.assume_numbers() }, at)
                }));
            }
        };
        Ok(Box::new(move |values, at| policy.merge(values, at)))
    }
}

fn number(value_type: qs_type) -> Option<Number> {
    Some(match value_type {
        QS_OPAQUE => return None,
        QS_FLOAT => Number::F32,
        QS_DOUBLE => Number::F64,
        QS_COMPLEX_FLOAT => Number::ComplexF32,
        QS_COMPLEX_DOUBLE => Number::ComplexF64,
        QS_INT8 => Number::I8,
        QS_INT16 => Number::I16,
        QS_INT32 => Number::I32,
        QS_INT64 => Number::I64,
        QS_UINT8 => Number::U8,
        QS_UINT16 => Number::U16,
        QS_UINT32 => Number::U32,
        QS_UINT64 => Number::U64,
    })
}

/// The values that a sum reads, and those that it writes, as plain bytes.
pub(crate) struct Numbers<'a> {
    pub number: Number,
    pub input: &'a [u8],
    pub output: &'a mut [u8],
}

impl<'a> Numbers<'a> {
    /// Both arrays are the caller's, or new, and have values of this `kind`.
    pub(crate) fn new(kind: ValueKind, input: ArrayRef<'a>, output: ArrayMut<'a>) -> Result<Self> {
        let number = kind.number()?;
        // SAFETY: the caller of the library says that they are numbers.
        let (input, output) = unsafe { (input.assume_numbers(), output.assume_numbers()) };
        Ok(Self { number, input: input.plain_bytes(), output: output.plain_bytes() })
    }
}

/// The failure of a sum of integers at this `place`.
pub(crate) fn overflow(place: impl Display) -> Failure {
    Failure::too_large(format!("the sum {place} does not fit the value_type"))
}

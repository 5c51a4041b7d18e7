//! Borrowing the arrays of one call, so that no output overlaps another array.

use std::ffi::c_void;
use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::ptr::NonNull;

use quesadilla_formats::runtime::{ArrayMut, ArrayRef, Element};

use super::check_address;
use crate::failure::{Failure, Result};

/// The name of an array in a message, such as `crd[2]`.
#[derive(Clone, Copy)]
pub(crate) struct Name {
    pub list: &'static str,
    pub number: Option<usize>,
}

impl From<&'static str> for Name {
    fn from(list: &'static str) -> Self {
        Self { list, number: None }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.list)?;
        self.number.map_or(Ok(()), |number| write!(f, "[{number}]"))
    }
}

struct Loan {
    name: Name,
    addresses: Range<usize>,
    is_output: bool,
}

/// The arrays that a call, which lasts for `'a`, has borrowed so far.
pub(crate) struct Ledger<'a> {
    loans: Vec<Loan>,
    call: PhantomData<&'a ()>,
}

impl<'a> Ledger<'a> {
    pub(crate) fn new() -> Self {
        Self { loans: Vec::with_capacity(8), call: PhantomData }
    }

    pub(crate) unsafe fn input(
        &mut self,
        name: impl Into<Name>,
        start: *const c_void,
        len: usize,
        element: Element,
    ) -> Result<ArrayRef<'a>> {
        let start = self.lend(name.into(), start.cast_mut(), len, element, false)?;
        // SAFETY: the caller's promise. It is aligned, and no output overlaps it.
        Ok(unsafe { ArrayRef::from_raw(start, len, element) })
    }

    pub(crate) unsafe fn output(
        &mut self,
        name: impl Into<Name>,
        start: *mut c_void,
        len: usize,
        element: Element,
    ) -> Result<ArrayMut<'a>> {
        let start = self.lend(name.into(), start, len, element, true)?;
        // SAFETY: the caller's promise. It is aligned, and nothing else overlaps it.
        Ok(unsafe { ArrayMut::from_raw(start, len, element) })
    }

    /// Notes an array of a handle, which the caller can see and so could name as an output.
    pub(crate) fn reads(&mut self, name: &'static str, array: ArrayRef<'_>) -> Result {
        let start = array.bytes().as_ptr().cast_mut().cast();
        self.lend(name.into(), start, array.len(), array.element(), false).map(drop)
    }

    fn lend(
        &mut self,
        name: Name,
        start: *mut c_void,
        len: usize,
        element: Element,
        is_output: bool,
    ) -> Result<NonNull<u8>> {
        let size = element.size();
        if len == 0 || size == 0 {
            let aligned = NonZeroUsize::new(element.align()).expect("an alignment is not 0");
            return Ok(NonNull::without_provenance(aligned));
        }
        check_address(name, start.addr(), element.align())?;
        let bytes = len.checked_mul(size).filter(|&bytes| isize::try_from(bytes).is_ok());
        let Some(end) = bytes.and_then(|bytes| start.addr().checked_add(bytes)) else {
            let message = format!("{name} cannot have {len} elements of {size} bytes");
            return Err(Failure::too_large(message));
        };
        let addresses = start.addr()..end;
        let clashes = |other: &&Loan| {
            (is_output || other.is_output)
                && addresses.start < other.addresses.end
                && other.addresses.start < addresses.end
        };
        if let Some(other) = self.loans.iter().find(clashes) {
            return Err(Failure::argument(format!("{name} overlaps {}", other.name)));
        }
        self.loans.push(Loan { name, addresses, is_output });
        Ok(NonNull::new(start.cast()).expect("the address was checked"))
    }
}

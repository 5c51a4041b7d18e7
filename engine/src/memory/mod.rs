//! Where the arrays of a result come from.

#[allow(unsafe_code)]
mod slices;

use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Radices};
use quesadilla_formats::runtime::Stock;

pub use self::slices::Slices;
pub(crate) use self::slices::trim;
use crate::error::Error;
use crate::request::{Request, Source};
use crate::target::Target;

/// Gives the arrays for a result, when its outline is known. It is called at most once, and only
/// if nothing but an allocation can fail from then on.
pub type Supply<'m> = dyn FnMut(&Outline) -> Result<Stock, Error> + 'm;

/// Where the arrays of a result come from.
pub enum Memory<'m> {
    /// The allocator.
    Fresh,
    /// The allocator, with the columns of a `Coo` end to end in one allocation, so that
    /// `Array::joined` need not copy them.
    Joined,
    /// The caller. What it does not supply is fresh.
    Supplied(&'m mut Supply<'m>),
}

impl Memory<'_> {
    /// The arrays for a result with this `outline`.
    #[inline(always)]
    pub(crate) fn stock(&mut self, outline: &Outline) -> Result<Stock, Error> {
        match self {
            Self::Joined if outline.kind == LayoutKind::Coo => {
                Ok(Stock::of_rows(outline.axes.rank()))
            }
            Self::Fresh | Self::Joined => Ok(Stock::default()),
            Self::Supplied(supply) => {
                if let LayoutKind::Lco(key) = outline.kind {
                    Radices::new(&outline.axes.lens(), key)?;
                }
                supply(outline)
            }
        }
    }

    /// A finished `result`, copied into this memory if it is supplied.
    pub(crate) fn deliver(self, result: AnyTensor<'static>) -> Result<AnyTensor<'static>, Error> {
        if !matches!(self, Self::Supplied(_)) {
            return Ok(result);
        }
        let source = Source::valid(&result.pattern, result.values.as_ref());
        Request::new(source, Target::new(result.pattern.outline().kind)).run(self)
    }
}

//! Values without their type.

use quesadilla_formats::runtime::ArrayRef;

#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub array: ArrayRef<'a>,
    pub type_name: &'static str,
}

impl Values<'_> {
    /// The name and the size of the type, which all processes must share.
    pub(super) fn ty(self) -> (&'static str, usize) {
        (self.type_name, self.array.element().size())
    }
}

//! What a caller may choose about a contraction.

use quesadilla_formats::layouts::LayoutKind;

use super::planning::kernel::Kernel;

#[derive(Clone, Copy)]
pub(super) struct Settings<'a> {
    pub kernel: Kernel,
    /// The layout of the result.
    pub kind: LayoutKind,
    /// Is called before each task.
    pub checkpoint: &'a (dyn Fn() + Sync),
}

impl Default for Settings<'_> {
    #[inline]
    fn default() -> Self {
        Self { kernel: Kernel::Auto, kind: LayoutKind::Coo, checkpoint: &|| () }
    }
}

//! Whether there is room for a result, which may be far larger than its operands.

use quesadilla_engine::check::check_sizes;
use quesadilla_formats::IndexType;
use quesadilla_formats::runtime::Refused;

use crate::error::Error;
use crate::ops::tuning::PROBED_BYTES;

/// What each entry of a result takes.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub index: &'static IndexType,
    pub rank: usize,
    pub value_bytes: usize,
}

impl Room {
    #[inline]
    pub(super) fn entry_bytes(self) -> usize {
        self.rank * self.index.element.size() + self.value_bytes
    }

    /// Checks that so many `entries` can be counted, and so many `copies` of them allocated. It asks
    /// for all the bytes at once: a system that overcommits would grant each array alone, and end the
    /// process as they fill.
    #[inline]
    pub(super) fn check(self, entries: usize, copies: usize) -> Result<(), Error> {
        let bytes = entries.saturating_mul(copies * self.entry_bytes());
        let mut probe = Vec::<u8>::new();
        if bytes >= PROBED_BYTES && probe.try_reserve_exact(bytes).is_err() {
            return Err(Refused::new(entries, self.value_bytes).into());
        }
        std::hint::black_box(probe);
        check_sizes(self.index, &[], entries)
    }
}

//! Whether there is room for a result, which may be far larger than its operands.

use quesadilla_formats::{Index, memory};

use crate::Error;
use crate::tensor::check_sizes;

/// Fewer bytes than this are not worth asking for ahead.
const PROBED_BYTES: usize = 1 << 26;

/// The sum of `counts`. It saturates, so that an overflow fails to allocate.
pub(super) fn total(counts: impl IntoIterator<Item = usize>) -> usize {
    counts.into_iter().fold(0, usize::saturating_add)
}

/// Checks that `I` can count so many `entries` of this `rank`, and that so many `copies` of them
/// can be allocated. It asks for all the bytes at once: a system that overcommits would grant each
/// array alone, and end the process as they fill.
pub(super) fn check<T, I: Index>(entries: usize, rank: usize, copies: usize) -> Result<(), Error> {
    let entry_bytes = copies * (rank * size_of::<I>() + size_of::<T>());
    let (bytes, mut probe) = (entries.saturating_mul(entry_bytes), Vec::<u8>::new());
    if bytes >= PROBED_BYTES && probe.try_reserve_exact(bytes).is_err() {
        return Err(memory::too_large::<T>(entries as u128).into());
    }
    std::hint::black_box(probe);
    check_sizes::<I>(&[], entries)
}

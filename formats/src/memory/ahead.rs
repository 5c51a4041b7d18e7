//! Fetching the next piece of work while the current one is being done.

use std::ops::Range;

const LINE: usize = 64;

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// [`prefetch`], only as far as L2, which can wait for many more lines at once than L1.
#[inline(always)]
pub fn prefetch_far<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Memory that will be needed soon.
///
/// Work in cache leaves the memory bus idle, and the next load then leaves the core idle. A loop
/// that runs through [`Ahead::during`] fetches a little on every few turns, and both stay busy.
#[derive(Default)]
pub struct Ahead {
    current: Range<usize>,
    later: Vec<Range<usize>>,
    /// By how much the addresses that are asked for are less than a line apart.
    slack: usize,
}

impl Ahead {
    /// Forgets whatever has not been fetched.
    pub fn clear(&mut self) {
        self.current = 0..0;
        self.later.clear();
        self.slack = 0;
    }

    /// Expects the part of `range` that lies inside `array`.
    pub fn expect<A>(&mut self, array: &[A], range: Range<usize>) {
        let part = &array[range.start.min(array.len())..range.end.min(array.len())];
        self.expect_bytes(std::ptr::slice_from_raw_parts(part.as_ptr().cast(), size_of_val(part)));
    }

    /// Expects these bytes, which are never dereferenced.
    pub fn expect_bytes(&mut self, bytes: *const [u8]) {
        self.later.push(bytes.addr()..bytes.addr() + bytes.len());
    }

    /// Spreads what is expected over so many `turns`: a burst of fetches would stall the core.
    pub fn pace(&mut self, turns: usize) {
        let bytes: usize = self.later.iter().map(Range::len).sum();
        self.slack = LINE.saturating_sub(4 * bytes / turns.max(1) + 1);
    }

    /// Calls `begin` and then `finish` for each of `0..turns`, and fetches up to 16 bytes a turn.
    ///
    /// A few turns begin before the first of them finishes, so that their loads do not queue behind
    /// stores that miss the cache.
    #[inline(always)]
    pub fn during<A>(
        &mut self,
        turns: usize,
        mut begin: impl FnMut(usize) -> A,
        mut finish: impl FnMut(usize, A),
    ) {
        let Range { mut start, mut end } = self.current;
        let step = LINE - self.slack;
        for eighth in 0..turns / 8 {
            if start < end {
                prefetch(std::ptr::without_provenance::<u8>(start));
                prefetch(std::ptr::without_provenance::<u8>(start + step));
                start += 2 * step;
            } else if let Some(next) = self.later.pop() {
                Range { start, end } = next;
            }
            for half in 0..2 {
                let at = 8 * eighth + 4 * half;
                let (a, b, c, d) = (begin(at), begin(at + 1), begin(at + 2), begin(at + 3));
                finish(at, a);
                finish(at + 1, b);
                finish(at + 2, c);
                finish(at + 3, d);
            }
        }
        (turns / 8 * 8..turns).for_each(|at| finish(at, begin(at)));
        self.current = start..end;
    }
}

//! Huge pages. Page faults are much of the cost of a fresh array, and these take 512 times fewer.
//!
//! Linux keeps advice with the addresses, and an allocator may hand those to the caller later. So
//! the advice is withdrawn once an array is full: the pages that it has by then stay huge.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering};

use super::element::Byte;
use crate::tuning::{HUGE_PAGE, OWN_MAPPING};

const UNDECIDED: u8 = 2;
static ENABLED: AtomicU8 = AtomicU8::new(UNDECIDED);

/// Whether large arrays are advised onto huge pages, on Linux. It holds for the whole process, from
/// the next allocation on.
///
/// They are by default, unless the environment has `QUESADILLA_HUGE_PAGES=0`. Without them a
/// conversion spends much longer in page faults.
pub fn set_huge_pages(enabled: bool) {
    ENABLED.store(enabled.into(), Ordering::Relaxed);
}

fn enabled() -> bool {
    if ENABLED.load(Ordering::Relaxed) == UNDECIDED {
        let wanted = std::env::var_os("QUESADILLA_HUGE_PAGES").is_none_or(|value| value != "0");
        _ = ENABLED.compare_exchange(
            UNDECIDED,
            wanted.into(),
            Ordering::Relaxed,
            Ordering::Relaxed,
        );
    }
    ENABLED.load(Ordering::Relaxed) == 1
}

/// The requests of Linux's `madvise`. None changes what memory holds, and a kernel may refuse any.
#[derive(Clone, Copy)]
enum Madvise {
    Huge = 14,
    NotHuge = 15,
    Map = 23,
}

fn request(addresses: Range<usize>, request: Madvise) {
    #[cfg(all(target_os = "linux", not(miri)))]
    {
        use std::ffi::{c_int, c_void};
        unsafe extern "C" {
            fn madvise(start: *mut c_void, len: usize, advice: c_int) -> c_int;
        }
        let start = std::ptr::without_provenance_mut(addresses.start);
        // SAFETY: these requests change no contents, whatever the addresses.
        unsafe { madvise(start, addresses.len(), request as c_int) };
    }
    let _ = (addresses, request);
}

/// The huge pages of an array, for as long as it is being filled.
pub(super) struct Advice(Range<usize>);

impl Advice {
    /// Advises the whole huge pages within so many `bytes` from the address `start` on.
    #[inline]
    pub(super) fn new(start: usize, bytes: usize) -> Option<Self> {
        if bytes < HUGE_PAGE { None } else { Self::give(start, bytes) }
    }

    fn give(start: usize, bytes: usize) -> Option<Self> {
        let pages = start.next_multiple_of(HUGE_PAGE)..(start + bytes) / HUGE_PAGE * HUGE_PAGE;
        (!pages.is_empty() && enabled()).then(|| {
            request(pages.clone(), Madvise::Huge);
            Self(pages)
        })
    }
}

impl Drop for Advice {
    fn drop(&mut self) {
        // Where huge pages are the default, the advice changed little, and its opposite would.
        static ONLY_IF_ADVISED: OnceLock<bool> = OnceLock::new();
        let mode = || std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        if *ONLY_IF_ADVISED.get_or_init(|| mode().is_ok_and(|mode| mode.starts_with("always [m"))) {
            request(self.0.clone(), Madvise::NotHuge);
        }
    }
}

/// Advises an allocation whose end nobody will see, if the advice is sure to end with it.
pub(super) fn advise_for_good(start: usize, bytes: usize) {
    if bytes > OWN_MAPPING {
        std::mem::forget(Advice::new(start, bytes));
    }
}

/// Maps the huge pages of unused `memory`. Threads that are about to scatter over the same pages
/// first map a share each, or the kernel would clear a page for each of them.
pub fn map_pages(memory: &mut [Byte]) {
    for byte in memory.iter_mut().step_by(HUGE_PAGE) {
        // SAFETY: it is a reference.
        unsafe { std::ptr::from_mut(byte).write_volatile(Byte::new(0)) };
    }
}

/// For threads that fill an array in turns: if the addresses of a `turn` enter a new huge page, maps
/// the one after it, provided that it is among the `more` bytes which the array has after them.
pub fn map_ahead(turn: Range<usize>, more: usize) {
    let skip = HUGE_PAGE - turn.end % HUGE_PAGE;
    if turn.start / HUGE_PAGE != turn.end / HUGE_PAGE && skip < more {
        request(turn.end + skip..turn.end + skip + 1, Madvise::Map);
    }
}

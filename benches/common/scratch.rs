//! Counts scratch memory. A benchmark that includes this file gets its allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout as Allocation, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

/// The system's allocator, which counts bytes while it is asked to.
struct Counting;

static COUNTING: AtomicBool = AtomicBool::new(false);
static LIVE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    if COUNTING.load(Relaxed) {
        PEAK.fetch_max((LIVE.fetch_add(bytes, Relaxed) + bytes).max(0) as usize, Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator, as it came.
#[expect(clippy::undocumented_unsafe_blocks, reason = "the comment above covers them")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Allocation) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Allocation) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Allocation, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Allocation) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(block, layout) }
    }
}

/// The most bytes that `work` holds beyond its result, and those of its result.
pub(crate) fn scratch<R>(work: impl FnOnce() -> R) -> (f64, f64) {
    LIVE.store(0, Relaxed);
    PEAK.store(0, Relaxed);
    COUNTING.store(true, Relaxed);
    let _result = work();
    COUNTING.store(false, Relaxed);
    let output = LIVE.load(Relaxed) as f64;
    (PEAK.load(Relaxed) as f64 - output, output)
}

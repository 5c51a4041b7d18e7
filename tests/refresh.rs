//! Applying a map allocates nothing. This has its own process, as it replaces the allocator.
#![allow(unsafe_code, reason = "it watches the allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla::Coo;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Whether this thread's allocations count. Those of the test harness do not.
    static WATCHED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

struct Counting;

// SAFETY: it hands every request to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(usize::from(WATCHED.get()), Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn applying_a_map_allocates_nothing() {
    let coords: Vec<u32> = (0..300_000).map(|entry| entry * 7919 % 50_000).collect();
    let (input, mut sorted) = (vec![1.; coords.len()], vec![0.; coords.len()]);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.broadcast(|_| WATCHED.set(true));
        pool.install(|| {
            let start = ALLOCATIONS.load(Ordering::Relaxed);
            let (mut t, map) =
                Coo::<f64>::from_entries_mapped(&[50_000], &[&coords], &input).unwrap();
            t.values_mut().fill(0.);
            // A worker allocates the first time that it looks for work.
            rayon::broadcast(|_| rayon::yield_now());
            let built = ALLOCATIONS.load(Ordering::Relaxed);
            map.apply(&input, t.values_mut()).unwrap();
            map.permutation().apply(&input, &mut sorted).unwrap();
            assert_eq!(ALLOCATIONS.load(Ordering::Relaxed), built);
            assert!(built > start && t.values().iter().all(|&sum| sum == 6.));
        });
        pool.broadcast(|_| WATCHED.set(false));
    }
}

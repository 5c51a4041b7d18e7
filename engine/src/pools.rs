//! Thread pools that are kept between calls, for the layers that serve other languages.
//!
//! rayon's global pool would hang in a forked child, which has none of its threads. Each call takes
//! a whole pool, so that calls from several threads never wait for each other.

use std::cell::Cell;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io, process, ptr, thread};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// So many idle threads are kept, or twice the cores if that is more. Starting one takes about 50 µs.
const IDLE_THREADS: usize = 64;

/// The address space that a thread can take: its stack, and a heap of its own under glibc.
const THREAD_SPACE: u64 = (2 + 64) << 20;

thread_local! {
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// The number of cores that this process could use when it first needed threads.
pub fn cores() -> usize {
    Idle::of_process().cores
}

/// Does `work` in no pool: the requests that it makes stay on the calling thread, at any size.
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(true));
    work()
}

pub(crate) fn is_alone() -> bool {
    IS_ALONE.get()
}

/// Threads that nothing else uses.
pub struct Pool {
    /// How many were asked for. There are fewer if the system would not give so many.
    wanted: usize,
    /// The threads.
    pub threads: ThreadPool,
}

impl Pool {
    /// An idle pool, or else a new one. It fails only if not one thread can be had.
    pub fn take(wanted: usize) -> io::Result<Self> {
        let idle = Idle::of_process();
        if let Some(pool) = idle.take(&|pool| pool.wanted == wanted) {
            return Ok(pool);
        }
        let mut count = wanted.min(threads_within_address_space());
        loop {
            let builder = ThreadPoolBuilder::new().num_threads(count);
            match builder.thread_name(|number| format!("quesadilla-{number}")).build() {
                Ok(threads) => return Ok(Self { wanted, threads }),
                Err(_) if count > 1 => count /= 2,
                // Threads of another number will do, if no new one can be had.
                Err(error) => {
                    let refusal = || io::Error::other(format!("cannot start a thread: {error}"));
                    return idle.take(&|pool| pool.len() <= wanted).ok_or_else(refusal);
                }
            }
        }
    }

    /// Keeps it for a later call. The pools that were used longest ago make room.
    pub fn give_back(self) {
        let idle = Idle::of_process();
        let mut pools = idle.locked();
        pools.push(self);
        while pools.iter().map(Self::len).sum::<usize>() > IDLE_THREADS.max(2 * idle.cores) {
            pools.remove(0);
        }
    }

    fn len(&self) -> usize {
        self.threads.current_num_threads()
    }
}

/// The pools that no call is using, and the process that started them.
struct Idle {
    process: u32,
    cores: usize,
    pools: Mutex<Vec<Pool>>,
}

impl Idle {
    /// A forked child starts afresh, and never touches those of its parent: their threads are not
    /// here, and one of them may have held the lock.
    fn of_process() -> &'static Self {
        static CURRENT: AtomicPtr<Idle> = AtomicPtr::new(ptr::null_mut());
        let process = process::id();
        loop {
            let current = CURRENT.load(Ordering::Acquire);
            // SAFETY: it is null, or was leaked below and is never freed.
            if let Some(idle) = unsafe { current.as_ref() }.filter(|idle| idle.process == process) {
                return idle;
            }
            let cores = thread::available_parallelism().map_or(1, usize::from);
            let new = Box::into_raw(Box::new(Self { process, cores, pools: Mutex::default() }));
            if CURRENT.compare_exchange(current, new, Ordering::Release, Ordering::Relaxed).is_err()
            {
                // SAFETY: another thread was first, so nobody has seen this one.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    /// The pool that was used last, of those that `suits` accepts.
    fn take(&self, suits: &dyn Fn(&Pool) -> bool) -> Option<Pool> {
        let mut pools = self.locked();
        pools.iter().rposition(suits).map(|at| pools.remove(at))
    }

    fn locked(&self) -> MutexGuard<'_, Vec<Pool>> {
        self.pools.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The most new threads that leave the data three quarters of what `ulimit -v` still allows.
fn threads_within_address_space() -> usize {
    let Some(limit) = number_after("/proc/self/limits", "Max address space") else {
        return usize::MAX;
    };
    let used = number_after("/proc/self/status", "VmSize:").unwrap_or(0) << 10;
    (limit.saturating_sub(used) / 4 / THREAD_SPACE).max(1) as usize
}

fn number_after(path: &str, key: &str) -> Option<u64> {
    fs::read_to_string(path).ok()?.split_once(key)?.1.split_whitespace().next()?.parse().ok()
}

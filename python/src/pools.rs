//! Thread pools of our own, which are kept between calls.
//!
//! rayon's global pool would hang in a forked child, which has none of its threads. Each call takes
//! a whole pool, so that calls from several Python threads never wait for each other.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::{fs, mem, process, thread};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The most threads that are kept while they are idle. Starting one takes about 50 µs.
static IDLE_THREADS: LazyLock<usize> = LazyLock::new(|| (2 * cores()).max(64));

/// The address space that a thread can take: its stack, and a heap of its own under glibc.
const THREAD_SPACE: u64 = (2 + 64) << 20;

/// The number of cores that this process may use.
#[pyfunction]
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Threads that nothing else uses.
pub(crate) struct Pool {
    /// How many were asked for. There are fewer if the system would not give so many.
    wanted: usize,
    pub threads: ThreadPool,
}

impl Pool {
    /// An idle pool, or else a new one.
    pub(crate) fn take(py: Python<'_>, wanted: usize) -> PyResult<Self> {
        let idle = &mut Idle::of_process(py).pools;
        if let Some(at) = idle.iter().rposition(|pool| pool.wanted == wanted) {
            return Ok(idle.remove(at));
        }
        let mut count = wanted.min(threads_within_address_space());
        loop {
            let builder = ThreadPoolBuilder::new().num_threads(count);
            match builder.thread_name(|number| format!("quesadilla-{number}")).build() {
                Ok(threads) => return Ok(Self { wanted, threads }),
                Err(_) if count > 1 => count /= 2,
                // Threads of another number will do, if no new one can be had.
                Err(error) => {
                    let refusal = || PyOSError::new_err(format!("cannot start a thread: {error}"));
                    let fewer = idle.iter().rposition(|pool| pool.len() <= wanted);
                    return fewer.map(|at| idle.remove(at)).ok_or_else(refusal);
                }
            }
        }
    }

    /// Keeps it for a later call. The pools that were used longest ago make room.
    pub(crate) fn give_back(self, py: Python<'_>) {
        let idle = &mut Idle::of_process(py).pools;
        idle.push(self);
        while idle.iter().map(Self::len).sum::<usize>() > *IDLE_THREADS {
            idle.remove(0);
        }
    }

    fn len(&self) -> usize {
        self.threads.current_num_threads()
    }
}

/// The pools that no call is using, and the process that started them.
struct Idle {
    process: u32,
    pools: Vec<Pool>,
}

impl Idle {
    /// It is only locked under the GIL, and so never while Python forks.
    fn of_process(_: Python<'_>) -> MutexGuard<'static, Self> {
        static IDLE: Mutex<Idle> = Mutex::new(Idle { process: 0, pools: Vec::new() });
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        if mem::replace(&mut idle.process, process::id()) != idle.process {
            // To drop a parent's pools would signal threads that are not here.
            mem::forget(mem::take(&mut idle.pools));
        }
        idle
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

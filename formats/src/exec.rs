//! How one operation uses the machine: its threads, block length and vector instructions.

use std::iter::from_fn;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A set of vector instructions that this CPU is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Tier);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tier {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// Every set that this CPU has, from the portable one to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt");
            let avx512 =
                has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            [avx2.then_some(Tier::Avx2), (avx2 && avx512).then_some(Tier::Avx512)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vector: [Option<Tier>; 0] = [];
        std::iter::once(Tier::Portable).chain(vector.into_iter().flatten()).map(Self)
    }

    /// The widest set that this CPU has.
    #[inline]
    pub fn widest() -> Self {
        static WIDEST: std::sync::OnceLock<Isa> = std::sync::OnceLock::new();
        *WIDEST.get_or_init(|| Self::available().last().unwrap_or(Self(Tier::Portable)))
    }

    /// Whether AVX2, BMI1 and BMI2 may be used.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn has_avx2(self) -> bool {
        self.0 != Tier::Portable
    }

    /// Whether AVX-512 F, BW, DQ and VL may be used.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn has_avx512(self) -> bool {
        self.0 == Tier::Avx512
    }

    /// Runs `kernel` compiled for this set. The closure must be `#[inline(always)]` to benefit.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
        fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        match self.0 {
            Tier::Portable => kernel(),
            // SAFETY: only `available` makes this tier, after detecting its features.
            #[cfg(target_arch = "x86_64")]
            Tier::Avx2 => unsafe { avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Tier::Avx512 => unsafe { avx512(kernel) },
        }
    }
}

/// Evaluates an expression compiled for the vector instructions of an [`Isa`].
#[macro_export]
#[doc(hidden)]
macro_rules! vectorised {
    ($isa:expr, $body:expr) => {
        $isa.run(
            #[inline(always)]
            move || $body,
        )
    };
}

/// The resources of one operation. With one thread it never touches rayon.
#[derive(Clone, Copy, Debug)]
pub struct Exec {
    /// How many tasks of the caller's rayon pool to run at once; at least 1.
    pub threads: usize,
    /// How many entries to stream at a time; at least 1.
    pub block: usize,
    /// The vector instructions to use.
    pub isa: Isa,
}

impl Exec {
    /// The same resources, on the calling thread alone.
    pub fn serial(self) -> Self {
        Self { threads: 1, ..self }
    }

    /// The share of `range` that falls to `thread`, when it is cut evenly among the threads.
    #[inline]
    pub fn share(self, range: &Range<usize>, thread: usize) -> Range<usize> {
        let (size, extra) = (range.len() / self.threads, range.len() % self.threads);
        let cut = |k: usize| range.start + k * size + k.min(extra);
        cut(thread)..cut(thread + 1)
    }

    /// Cuts `range` into consecutive blocks.
    #[inline]
    pub fn blocks(self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let end = range.end;
        range.step_by(self.block).map(move |start| start..end.min(start.saturating_add(self.block)))
    }

    /// Calls `work(thread, share)` for each thread's share of `range`. The results are in order.
    pub fn map_shares<R: Send>(
        self,
        range: Range<usize>,
        work: impl Fn(usize, Range<usize>) -> R + Sync,
    ) -> Vec<R> {
        self.map(self.threads, |thread| work(thread, self.share(&range, thread)))
    }

    /// Calls `work` for each of `0..tasks`. The results are in order.
    pub fn map<R: Send>(self, tasks: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
        self.map_items((0..tasks).collect(), work)
    }

    /// Hands each item to `work`. The results are in order.
    pub fn map_items<A: Send, R: Send>(
        self,
        items: Vec<A>,
        work: impl Fn(A) -> R + Sync,
    ) -> Vec<R> {
        if self.threads == 1 {
            return items.into_iter().map(work).collect();
        }
        const OWN: &str = "each task has its own slot";
        let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
        self.for_each_with(
            slots.len(),
            || (),
            |(), task| {
                let (item, result) = &mut *slots[task].lock().expect(OWN);
                *result = item.take().map(&work);
            },
        );
        slots.into_iter().map(|slot| slot.into_inner().expect(OWN).1.expect(OWN)).collect()
    }

    /// Hands each thread's `work` the ones of `0..tasks` that fall to it: first its own share, and
    /// then the far ends of the others'. Tasks that write neighbouring memory so stay on one
    /// thread, and no two fault the same page.
    pub fn for_each_apart(
        self,
        tasks: usize,
        work: impl Fn(&mut dyn Iterator<Item = usize>) + Sync,
    ) {
        let exec = Self { threads: self.threads.min(tasks), ..self };
        let shares = (0..exec.threads).map(|thread| exec.share(&(0..tasks), thread));
        let shares: Vec<_> = shares.map(Mutex::new).collect();
        let share =
            |thread: usize| shares[thread % exec.threads].lock().expect("a step does not panic");
        exec.map(exec.threads, |own| {
            let others = (own + 1..own + exec.threads)
                .flat_map(|other| from_fn(move || share(other).next_back()));
            work(&mut from_fn(|| share(own).next()).chain(others));
        });
    }

    /// Calls `work` for each of `0..tasks`, lending it a thread's own state from `init`.
    /// Threads take the tasks in order as they become free.
    pub fn for_each_with<S>(
        self,
        tasks: usize,
        init: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) + Sync,
    ) {
        let next = AtomicUsize::new(0);
        fork(self.threads.min(tasks), &|| {
            let mut state = None;
            loop {
                let task = next.fetch_add(1, Ordering::Relaxed);
                if task >= tasks {
                    return;
                }
                work(state.get_or_insert_with(&init), task);
            }
        });
    }
}

/// Runs `worker` that many times at once: first on the calling thread, which need not be woken.
/// Not generic, so rayon's plumbing is compiled once.
fn fork(workers: usize, worker: &(dyn Fn() + Sync)) {
    if workers <= 1 {
        return worker();
    }
    rayon::in_place_scope(|scope| {
        (1..workers).for_each(|_| scope.spawn(|_| worker()));
        worker();
    });
}

//! What the benchmarks share: options, timing, seeded inputs and the Python peers.
#![allow(dead_code, unreachable_pub, reason = "each benchmark uses its own part")]

pub mod inputs;
pub mod python;

use std::hint::black_box;
use std::time::{Duration, Instant};

/// The command line: `--quick`, other `--flags`, and filters.
pub struct Options {
    /// A tenth of the entries, and fewer runs.
    pub quick: bool,
    /// Parts of the names of the cases to run; all of them, if there are none.
    pub filters: Vec<String>,
    flags: Vec<String>,
}

impl Options {
    pub fn from_args() -> Self {
        let (flags, filters): (Vec<_>, _) =
            std::env::args().skip(1).partition(|arg| arg.starts_with("--"));
        // `cargo test --all-targets` runs benchmarks too, unoptimised and without this flag.
        if !flags.iter().any(|flag| flag == "--bench") {
            println!("This is a benchmark: run it with `cargo bench`.");
            std::process::exit(0);
        }
        Self { quick: flags.iter().any(|flag| flag == "--quick"), filters, flags }
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|given| given == flag)
    }

    /// Whether the filters ask for the case `name`.
    pub fn wants(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }

    /// `size`, or a tenth of it in quick mode.
    pub fn scaled(&self, size: usize) -> usize {
        if self.quick { size / 10 } else { size }
    }

    /// The best seconds of each of the `runners`, which take turns, so that a slow spell of the
    /// machine falls on them all. A turn is a run, or as many as fit a short while.
    pub fn in_turns(&self, runners: &[Runner<'_>]) -> Vec<f64> {
        let (turns, budget) = if self.quick { (2, 0.005) } else { (3, 0.06) };
        let mut best = vec![f64::INFINITY; runners.len()];
        for _ in 0..turns {
            for (run, best) in runners.iter().zip(&mut best) {
                let began = Instant::now();
                *best = best.min(run());
                while began.elapsed().as_secs_f64() < budget {
                    *best = best.min(run());
                }
            }
        }
        best
    }

    /// The seconds of the best run of `work`. Allocating its result counts; dropping it does not.
    pub fn time<R>(&self, mut work: impl FnMut() -> R) -> f64 {
        self.time_with(|| (), |()| work())
    }

    /// [`Options::time`], with an input that `prepare` makes anew, untimed, for each run.
    ///
    /// It runs until a quarter of a second has passed, and at least four times: twice, if one run
    /// takes that long.
    pub fn time_with<A, R>(
        &self,
        mut prepare: impl FnMut() -> A,
        mut work: impl FnMut(A) -> R,
    ) -> f64 {
        let budget = Duration::from_millis(if self.quick { 30 } else { 250 });
        let (began, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
        while runs < 4 - 2 * usize::from(self.quick || best > budget) || began.elapsed() < budget {
            let (input, start) = (prepare(), Instant::now());
            let result = black_box(work(black_box(input)));
            (best, runs) = (best.min(start.elapsed()), runs + 1);
            drop(result);
        }
        best.as_secs_f64()
    }
}

/// Does some work once, and gives the seconds that it took.
pub type Runner<'a> = Box<dyn Fn() -> f64 + 'a>;

/// The runner of `work`. Allocating its result counts; dropping it does not.
pub fn runner<'a, R>(work: impl Fn() -> R + 'a) -> Runner<'a> {
    Box::new(move || {
        let start = Instant::now();
        let _result = black_box(work());
        start.elapsed().as_secs_f64()
    })
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// SplitMix64: the same inputs on every machine.
pub struct Rng(pub u64);

impl Rng {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    }

    /// Uniform in `[0, 1)`.
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.bits()) * end as u128) >> 64) as usize
    }

    pub fn shuffle<A>(&mut self, items: &mut [A]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }
}

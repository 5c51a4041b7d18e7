//! What the benchmarks share: options, timing, seeded inputs and the Python peers.
#![allow(dead_code, unreachable_pub, reason = "each benchmark uses its own part")]

pub mod catalogue;
pub mod inputs;
pub mod python;

use std::hint::black_box;
use std::time::Instant;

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
    /// machine falls on them all. One that takes over two seconds has only one turn.
    ///
    /// A turn is as many runs as fit a short while, and at least two: a virtual machine takes back
    /// idle memory, and the first run pays for mapping it again.
    pub fn in_turns(&self, runners: &mut [Runner<'_>]) -> Vec<f64> {
        let (turns, budget) = if self.quick { (2, 0.005) } else { (3, 0.06) };
        let mut best = vec![f64::INFINITY; runners.len()];
        for turn in 0..turns {
            for (run, best) in runners.iter_mut().zip(&mut best) {
                let (began, mut runs) = (Instant::now(), 0);
                while (turn == 0 || *best < 2.)
                    && (runs < 2 || began.elapsed().as_secs_f64() < budget)
                {
                    (*best, runs) = (best.min(run()), runs + 1);
                }
            }
        }
        best
    }

    /// The seconds of the best run of `work`.
    pub fn time<R>(&self, work: impl FnMut() -> R) -> f64 {
        self.in_turns(&mut [runner(work)])[0]
    }

    /// [`Options::time`], with an input that `prepare` makes anew, untimed, for each run.
    pub fn time_with<A, R>(&self, prepare: impl FnMut() -> A, work: impl FnMut(A) -> R) -> f64 {
        self.in_turns(&mut [runner_with(prepare, work)])[0]
    }
}

/// Does some work once, and gives the seconds that it took.
pub type Runner<'a> = Box<dyn FnMut() -> f64 + 'a>;

/// The runner of `work`. Allocating its result counts; dropping it does not.
pub fn runner<'a, R>(mut work: impl FnMut() -> R + 'a) -> Runner<'a> {
    runner_with(|| (), move |()| work())
}

/// [`runner`], with an input that `prepare` makes anew, untimed, for each run.
pub fn runner_with<'a, A, R>(
    mut prepare: impl FnMut() -> A + 'a,
    mut work: impl FnMut(A) -> R + 'a,
) -> Runner<'a> {
    Box::new(move || {
        let (input, start) = (black_box(prepare()), Instant::now());
        let _result = black_box(work(input));
        start.elapsed().as_secs_f64()
    })
}

/// Prints our seconds, then each peer's and how many times as long that is.
pub fn report(name: &str, ours: f64, peers: &[(&str, f64)]) {
    print!("{name:<38} {:7.1} ms", ours * 1e3);
    for (peer, theirs) in peers {
        print!("   {peer} {:7.1} ms {:5.2}x", theirs * 1e3, theirs / ours);
    }
    println!();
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

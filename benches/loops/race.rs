//! Checks that the contestants of one case agree, and times them.

use std::hint::black_box;
use std::time::Instant;

use crate::common::{Options, Runner, runner_with};
use crate::cxsparse::{CxSparse, Owned};
use crate::inputs::Matrix;
use crate::jobs::Job;
use crate::plain::Columns;
use crate::scratch::scratch;

/// Small cases are repeated until a run has so many entries, which the clock can resolve.
const BATCH_ENTRIES: usize = 20_000;

/// One case.
pub(crate) struct Race<'a> {
    pub options: &'a Options,
    pub name: String,
    pub job: Job,
    pub size: &'static str,
    pub cxsparse: Option<&'a CxSparse>,
}

/// The contestants of a case.
pub(crate) struct Calls<'a, Consumed, Map> {
    pub entries: usize,
    pub input_bytes: usize,
    /// Makes what our call consumes. It is not timed.
    pub prepare: &'a dyn Fn() -> Consumed,
    pub ours: &'a dyn Fn(Consumed) -> Matrix,
    pub mapped: &'a dyn Fn() -> (Matrix, Map),
    pub plain: &'a dyn Fn() -> Columns,
    pub cxsparse: &'a dyn Fn(&CxSparse) -> Owned<'_>,
}

pub(crate) struct Outcome {
    pub name: String,
    pub job: Job,
    pub size: &'static str,
    pub entries: usize,
    /// Of one call of ours.
    pub seconds: f64,
    /// This time and the next two are over ours.
    pub plain: f64,
    pub cxsparse: Option<f64>,
    pub mapped: f64,
    /// Our peak scratch, over the larger of the input and the result.
    pub scratch: f64,
}

impl Race<'_> {
    /// There is no outcome under `--only-ours`.
    pub(crate) fn run<Consumed, Map>(self, calls: Calls<'_, Consumed, Map>) -> Option<Outcome> {
        let batch = (BATCH_ENTRIES / calls.entries).max(1);
        let mut ours = batched(batch, calls.prepare, calls.ours);
        if self.options.has("--only-ours") {
            let began = Instant::now();
            let mut best = f64::INFINITY;
            while began.elapsed().as_secs() < 1 {
                best = best.min(ours());
            }
            println!("{:<22} {:.2} µs", self.name, best / batch as f64 * 1e6);
            return None;
        }
        self.check(&calls);

        let mut runners = vec![
            ours,
            batched(batch, || (), |()| (calls.mapped)()),
            batched(batch, || (), |()| (calls.plain)()),
        ];
        if let Some(library) = self.cxsparse {
            runners.push(batched(batch, || (), |()| (calls.cxsparse)(library)));
        }
        let times = self.options.in_turns(&mut runners);
        Some(Outcome {
            name: self.name,
            job: self.job,
            size: self.size,
            entries: calls.entries,
            seconds: times[0] / batch as f64,
            mapped: times[1] / times[0],
            plain: times[2] / times[0],
            cxsparse: times.get(3).map(|time| time / times[0]),
            scratch: relative_scratch(&calls),
        })
    }

    fn check<Consumed, Map>(&self, calls: &Calls<'_, Consumed, Map>) {
        let ours = (calls.ours)((calls.prepare)());
        assert!((calls.mapped)().0 == ours, "{}: the result with a map differs", self.name);
        let (_, pos, crd, values) = ours.into_parts();
        let ours = Columns { pos, crd, values };
        assert!((calls.plain)() == ours, "{}: the plain loop differs", self.name);
        if let Some(library) = self.cxsparse {
            let theirs = (calls.cxsparse)(library).to_columns();
            assert!(theirs == ours, "{}: CXSparse differs", self.name);
        }
    }
}

/// The most that our call holds beyond its input and result, over the larger of those.
fn relative_scratch<Consumed, Map>(calls: &Calls<'_, Consumed, Map>) -> f64 {
    let (_, consumed) = scratch(calls.prepare);
    let mut result = 0;
    let (beyond, held) = scratch(|| {
        let matrix = (calls.ours)((calls.prepare)());
        result = bytes(&matrix);
        matrix
    });
    // Spare capacity in the result counts as scratch.
    let peak = beyond + held;
    (peak - consumed - result as f64).max(0.) / calls.input_bytes.max(result) as f64
}

/// Runs `work` so many `times`. Every result but the last is dropped at once, as in a solver's loop.
fn batched<'a, A, R>(
    times: usize,
    prepare: impl Fn() -> A + 'a,
    work: impl Fn(A) -> R + 'a,
) -> Runner<'a> {
    runner_with(
        move || Vec::from_iter((0..times).map(|_| prepare())),
        move |mut inputs| {
            let last = inputs.pop().expect("a batch is not empty");
            for input in inputs {
                black_box(work(input));
            }
            work(last)
        },
    )
}

pub(crate) fn bytes(a: &Matrix) -> usize {
    size_of_val(a.pos()) + size_of_val(a.crd()) + size_of_val(a.values())
}

//! What pools of 16 and 64 threads would do, counted on any machine: the total work over the
//! longest chain of dependent work, and the peak scratch.

use std::cell::LazyCell;

use quesadilla::{Csf, Csr};
use quesadilla_formats::runtime::trace::work_and_span;
use rayon::ThreadPoolBuilder;

use crate::common::{Options, inputs};
use crate::growth::ORDERS;
use crate::scratch::scratch;

/// A conversion whose result is kept until it has been measured.
type Work<'a> = Box<dyn Fn() -> Box<dyn Send> + Sync + 'a>;

fn work<'a, R: Send + 'static>(convert: impl Fn() -> R + Sync + 'a) -> Work<'a> {
    Box::new(move || Box::new(convert()))
}

pub(crate) fn run(options: &Options) {
    let entries = options.scaled(10_000_000);
    let tensors: [(&str, [usize; 3], i32); 4] = [
        ("nell-2", [12092, 9184, 28818], 3),
        ("100 slices", [100, 50_000, 50_000], 1),
        ("steep", [400_000, 90_000, 5000], 9),
        ("axis of length 2", [2, 165_427, 11374], 3),
    ];
    for (name, shape, skew) in tensors {
        let coo = LazyCell::new(|| inputs::tensor(&shape, entries, skew));
        if let Some(name) = wanted(options, "Coo", name) {
            let coo = &*coo;
            report(&name, &ORDERS.map(|order| work(move || coo.transposed(order))));
        }
        if let Some(name) = wanted(options, "Csf", name) {
            let csf = &Csf::from(&*coo);
            report(&name, &ORDERS.map(|order| work(move || csf.transposed(order))));
        }
    }
    let matrices: [(&str, &dyn Fn() -> Csr<f64>); 4] = [
        ("scattered", &|| inputs::matrix(entries / 10, 10, entries)),
        ("banded", &|| inputs::matrix(entries / 14, 14, 300)),
        ("skewed", &|| inputs::tensor(&[300_000, 4_000_000], entries, 3).try_into().unwrap()),
        ("long rows", &|| inputs::matrix(entries / 1000, 1000, entries)),
    ];
    for (name, make) in matrices {
        if let Some(name) = wanted(options, "Csr", name) {
            let csr = make();
            report(&name, &[work(|| csr.transposed([1, 0]))]);
        }
    }
}

/// The name of the case for an `input` in a `format`, if the filters ask for it.
fn wanted(options: &Options, format: &str, input: &str) -> Option<String> {
    Some(format!("many-cores {format} {input}")).filter(|name| options.wants(name))
}

/// Prints the least speed-up among the `works`, and the most scratch as a share of the output.
fn report(name: &str, works: &[Work<'_>]) {
    print!("{name:32}");
    for threads in [16, 64] {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut least = f64::INFINITY;
        let mut most = 0f64;
        for work in works {
            let trace = |_| {
                let mut result = None;
                let (work, span) = pool.install(|| work_and_span(&mut || result = Some(work())));
                work.as_secs_f64() / span.as_secs_f64()
            };
            // An interruption only ever lengthens the chain, so the best of a few counts.
            least = least.min((0..7).map(trace).fold(0., f64::max));
            let (scratch, output) = pool.install(|| scratch(work));
            most = most.max(scratch / output);
        }
        print!("  {threads} threads: speed-up {least:4.1}, scratch {:3.0}%", 100. * most);
    }
    println!();
}

//! Products and sums against sprs, SciPy and pydata/sparse, and each kernel against the automatic one.
//!
//! `cargo bench --bench arithmetic -- [--quick] [--auto] [FILTER]...`, where a filter is part of a
//! case's name, such as `product`, `sum`, `sum-over`, `r-tensor` or `many-cores`. `--auto` leaves
//! out the other kernels. The Python peers run if `PYTHON` names an interpreter that has them. Each
//! ratio is a rival's time over ours.

mod common;
#[path = "common/scratch.rs"]
mod scratch;

use std::collections::BTreeMap;

use common::python::Handover;
use common::{Options, Rng, geometric_mean, inputs};
use quesadilla::{Coo, Csr, Kernel, einsum, einsum_with};
use quesadilla_formats::runtime::trace::work_and_span;
use rayon::ThreadPoolBuilder;
use sprs::CsMatI;

/// Makes a matrix, given how to scale its size.
type Matrix = fn(&Options) -> Csr<f64>;

const MATRICES: [(&str, Matrix); 7] = [
    ("scattered-short-rows", |options| {
        inputs::matrix(options.scaled(1_000_000), 3, usize::MAX / 2)
    }),
    ("scattered", |options| inputs::matrix(options.scaled(300_000), 6, usize::MAX / 2)),
    ("scattered-long-rows", |options| inputs::matrix(options.scaled(20_000), 24, usize::MAX / 2)),
    ("banded", |options| inputs::matrix(options.scaled(200_000), 12, 40)),
    ("stencil", |options| inputs::stencil(if options.quick { 35 } else { 75 })),
    ("skewed", |options| {
        let rows = options.scaled(100_000);
        Csr::try_from(inputs::tensor(&[rows, rows], 8 * rows, 2)).unwrap()
    }),
    ("small", |_| inputs::matrix(500, 6, usize::MAX / 2)),
];

/// An expression, and the axes that it sums over in both operands.
type Equation = (&'static str, &'static str);

/// Equations 5.1 and 5.2 of the paper that `einsum` follows.
const INNER: Equation = ("ijk,ljk->il", "12");
const OUTER: Equation = ("ijk,lmk->ijlm", "2");

/// The experiments of its sections 5.2.3 to 5.2.5: an equation, the bits of each axis and the
/// entries. A name ends with the ratio of the longest flattened length to the entries.
const R_TENSORS: [(&str, Equation, [u32; 3], usize); 9] = [
    ("inner-1", INNER, [10; 3], 1_000_000),
    ("inner-24", INNER, [12; 3], 700_000),
    ("inner-380", INNER, [14; 3], 700_000),
    ("outer-2", OUTER, [8; 3], 30_000),
    ("outer-10", OUTER, [10; 3], 100_000),
    ("outer-340", OUTER, [13; 3], 200_000),
    ("both-1", INNER, [16, 8, 8], 60_000),
    ("both-10", INNER, [20, 10, 10], 100_000),
    ("both-170", INNER, [24, 12, 12], 100_000),
];

/// pydata/sparse clears an array of the result's columns for each of its rows, so it takes minutes
/// or days on a result with many more places than this.
const PYDATA_PLACES: f64 = 1e10;

const KERNELS: [Kernel; 5] = [
    Kernel::Auto,
    Kernel::Compressed,
    Kernel::DoublyCompressed,
    Kernel::NoAccumulator,
    Kernel::OuterProducts,
];

fn main() {
    let mut bench = Bench { options: Options::from_args(), ratios: BTreeMap::new() };
    println!("{} threads", rayon::current_num_threads());
    for (work, race) in [
        ("product", Bench::product as fn(&mut _, &_, &_)),
        ("sum", Bench::sum),
        ("sum-over", Bench::sum_over),
        ("many-cores", Bench::many_cores),
    ] {
        for (name, matrix) in MATRICES {
            let name = format!("{work} {name}");
            if bench.options.wants(&name) {
                let matrix = matrix(&bench.options);
                race(&mut bench, name.as_str(), &matrix);
            }
        }
    }
    for (name, equation, bits, entries) in R_TENSORS {
        let name = format!("r-tensor {name}");
        if bench.options.wants(&name) {
            let [a, b] = [1, 2].map(|seed| r_tensor(bits, bench.options.scaled(entries), seed));
            bench.contraction(&name, equation, &a, &b);
        }
    }
    for (rival, ratios) in bench.ratios {
        let least = least(&ratios);
        println!(
            "{rival}: {:.2}x in geometric mean, {least:.2}x at least",
            geometric_mean(&ratios)
        );
    }
}

struct Bench {
    options: Options,
    /// The ratios so far, by kind of work and rival.
    ratios: BTreeMap<String, Vec<f64>>,
}

impl Bench {
    /// The square of a matrix.
    fn product(&mut self, name: &str, a: &Csr<f64>) {
        let (text, peer) = ("ij,jk->ik", CsMatI::from(a.clone()));
        let c = einsum(text, a, a).unwrap();
        assert_close(&c, &Coo::try_from(&peer * &peer).unwrap());
        let mut rivals = python(&["product"], [&Coo::from(a), &Coo::from(a), &c]);
        rivals.insert("sprs".into(), self.options.time(|| &peer * &peer));
        self.race_kernels(name, &c, rivals, |kernel| einsum_with(text, a, a, kernel).unwrap());
    }

    /// A matrix and its transpose, both stored by rows.
    fn sum(&mut self, name: &str, a: &Csr<f64>) {
        let b = a.transposed([1, 0]);
        let (c, peers) = (Coo::from(a + &b), [a.clone(), b.clone()].map(CsMatI::from));
        assert_close(&c, &Coo::try_from(&peers[0] + &peers[1]).unwrap());
        let mut rivals = python(&["sum"], [&Coo::from(a), &Coo::from(&b), &c]);
        rivals.insert("sprs".into(), self.options.time(|| &peers[0] + &peers[1]));
        self.record(name, c.nnz(), self.options.time(|| a + &b), rivals);
    }

    /// The sum of each column, against a serial loop into a dense vector.
    fn sum_over(&mut self, name: &str, a: &Csr<f64>) {
        let dense = || {
            let mut sums = vec![0.; a.shape()[1]];
            a.crd()
                .iter()
                .zip(a.values())
                .for_each(|(&column, value)| sums[column as usize] += value);
            sums
        };
        let (sums, expected) = (a.sum_over([0]).unwrap(), dense());
        assert!(sums.iter().all(|(at, &sum)| sum == expected[at[0]]));
        let rivals = BTreeMap::from([("dense loop".into(), self.options.time(dense))]);
        self.record(name, a.nnz(), self.options.time(|| a.sum_over([0])), rivals);
    }

    /// What larger pools would do, counted on any machine: the total work over the longest chain of
    /// dependent work, and the peak scratch.
    fn many_cores(&mut self, name: &str, a: &Csr<f64>) {
        let (product, sums) = (|| einsum("ij,jk->ik", a, a).unwrap(), || a.sum_over([0]).unwrap());
        for (call, work) in [("einsum", &product as &(dyn Fn() -> _ + Sync)), ("sum_over", &sums)] {
            print!("{name:<32} {call:<8}");
            for threads in [2, 16, 64] {
                let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let mut result = None;
                let (all, chain) = pool.install(|| work_and_span(&mut || result = Some(work())));
                let (scratch, output) = pool.install(|| scratch::scratch(work));
                let (spread, scratch) = (all.as_secs_f64() / chain.as_secs_f64(), scratch / 1e6);
                print!(
                    "  {threads} threads: {spread:4.1}, {scratch:4.0} MB for {:.0}",
                    output / 1e6
                );
            }
            println!();
        }
    }

    fn contraction(&mut self, name: &str, (text, axes): Equation, a: &Coo<f64>, b: &Coo<f64>) {
        let c = einsum(text, a, b).unwrap();
        let places: f64 = c.shape().iter().map(|&len| len as f64).product();
        let rivals = match places <= PYDATA_PLACES {
            true => python(&["tensordot", axes], [a, b, &c]),
            false => BTreeMap::new(),
        };
        self.race_kernels(name, &c, rivals, |kernel| einsum_with(text, a, b, kernel).unwrap());
    }

    /// Checks that each kernel's `product` is `c`, and adds the fastest to the `rivals`.
    fn race_kernels(
        &mut self,
        name: &str,
        c: &Coo<f64>,
        mut rivals: BTreeMap<String, f64>,
        product: impl Fn(Kernel) -> Coo<f64>,
    ) {
        if self.options.has("--auto") {
            return self.record(name, c.nnz(), self.options.time(|| product(Kernel::Auto)), rivals);
        }
        KERNELS.into_iter().for_each(|kernel| assert_close(c, &product(kernel)));
        // The kernels take turns, so that a slow spell of the machine falls on them all.
        let mut times = [f64::INFINITY; KERNELS.len()];
        for _ in 0..if self.options.quick { 1 } else { 3 } {
            for (at, kernel) in KERNELS.into_iter().enumerate() {
                if times[at].is_infinite() || times[at] < 2. * times[0] {
                    times[at] = times[at].min(self.options.time(|| product(kernel)));
                }
            }
        }
        rivals.insert("best kernel".into(), least(&times[1..]));
        self.record(name, c.nnz(), times[0], rivals);
        let times = KERNELS.iter().zip(times).map(|(k, time)| format!("{k} {:.2} ms", time * 1e3));
        println!("    {}", Vec::from_iter(times.skip(1)).join(", "));
    }

    fn record(&mut self, name: &str, entries: usize, ours: f64, rivals: BTreeMap<String, f64>) {
        print!("{name:<28} {entries:>9} entries {:8.2} ms", ours * 1e3);
        let (work, _) = name.split_once(' ').expect("a name starts with the kind of work");
        for (rival, theirs) in rivals {
            print!("   {rival} {:.2}x", theirs / ours);
            self.ratios.entry(format!("{work} against {rival}")).or_default().push(theirs / ours);
        }
        println!();
    }
}

/// The seconds of the Python peer, given two operands and their result.
fn python(args: &[&str], tensors: [&Coo<f64>; 3]) -> BTreeMap<String, f64> {
    let Some(folder) = Handover::new() else { return BTreeMap::new() };
    for (name, tensor) in ["a", "b", "c"].into_iter().zip(tensors) {
        folder.put(&format!("{name}-shape"), tensor.shape());
        folder.put(&format!("{name}-values"), tensor.values());
        for axis in 0..tensor.rank() {
            folder.put(&format!("{name}-{axis}"), tensor.coords(axis));
        }
    }
    folder.run("arithmetic.py", args)
}

/// An R-TENSOR whose axes have so many `bits`: each entry picks an octant, and so on within it, with
/// the probabilities of the paper's table 5. A longer axis goes on alone.
fn r_tensor(bits: [u32; 3], entries: usize, seed: u64) -> Coo<f64> {
    let sixtieths = [18, 5, 5, 5, 5, 5, 5, 12];
    let octants = (0u32..).zip(sixtieths).flat_map(|(octant, share)| vec![octant; share]);
    let octants = Vec::from_iter(octants);
    let (mut rng, mut coords) = (Rng(seed), vec![Vec::new(); 3]);
    for _ in 0..entries {
        let mut at = [0; 3];
        for depth in 0..bits.into_iter().max().unwrap() {
            let octant = octants[rng.below(octants.len())];
            for axis in (0..3).filter(|&axis| depth < bits[axis]) {
                at[axis] = at[axis] << 1 | octant >> axis & 1;
            }
        }
        coords.iter_mut().zip(at).for_each(|(column, coord)| column.push(coord));
    }
    let values = (0..entries).map(|_| rng.unit()).collect();
    Coo::from_entries(&bits.map(|bits| 1 << bits), coords, values).unwrap()
}

fn least(numbers: &[f64]) -> f64 {
    numbers.iter().copied().fold(f64::INFINITY, f64::min)
}

/// The same entries, but for rounding. All the values are positive.
fn assert_close(ours: &Coo<f64>, theirs: &Coo<f64>) {
    assert_eq!((ours.shape(), ours.nnz()), (theirs.shape(), theirs.nnz()));
    assert!((0..ours.rank()).all(|axis| ours.coords(axis) == theirs.coords(axis)));
    assert!(ours.values().iter().zip(theirs.values()).all(|(a, b)| (a - b).abs() <= 1e-12 * a));
}

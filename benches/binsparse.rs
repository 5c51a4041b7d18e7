//! Reading a `Csf` from Binsparse, against reading the bytes of the same file.
//!
//! `cargo bench --features npz --bench binsparse [-- --quick FILTER...]`
//!
//! The inputs are synthetic, and are stored with their last axis first. Each file is read from the
//! page cache into new memory. Our reading checks the checksums, and every rule of the format.

mod common;

use std::fs;

use common::{Options, inputs, report, runner};
use quesadilla::{Csf, io};

const ENTRIES: usize = 10_000_000;

const SHAPES: [(&str, &[usize]); 3] = [
    ("rank 3, long fibres", &[2_000, 2_000, 100]),
    ("rank 3, short fibres", &[10_000, 9_000, 29_000]),
    ("rank 4", &[2_000, 3_000, 14_000, 20]),
];

fn main() {
    let options = Options::from_args();
    let folder =
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("the target folder is writable");
    let path = folder.path().join("tensor.bsp.npz");
    println!(
        "{} threads; a ratio is the time for the bytes over ours",
        rayon::current_num_threads()
    );
    for (name, shape) in SHAPES.into_iter().filter(|(name, _)| options.wants(name)) {
        let mut order = Vec::from_iter(0..shape.len());
        order.rotate_right(1);
        let tensor = inputs::tensor(shape, options.scaled(ENTRIES), 1);
        let csf: Csf<f64> = tensor.convert().reordered(order).run().expect("converted");
        io::write(&path, &csf).expect("written");
        // Left to the kernel, the flush would land in the middle of some timing.
        fs::File::open(&path).and_then(|file| file.sync_all()).expect("synced");

        let read = || -> Csf<f64> { io::read_as(&path).expect("read") };
        assert!(read() == csf, "wrong result");
        let times =
            options.in_turns(&mut [runner(read), runner(|| fs::read(&path).expect("read"))]);
        report(name, times[0], &[("bytes", times[1])]);
    }
}

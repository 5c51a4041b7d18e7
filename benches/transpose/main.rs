//! Transposition and conversion, against a copy, a packed sort and other libraries.
//!
//! ```text
//! cargo bench --all-features --bench transpose -- [--quick] [--auto] [FILTER | FILE]...
//! ```
//!
//! `--auto` leaves out the named strategies. A filter is part of a case's name, such as `nell-2`,
//! `uber 3,2` or `stencil`. `PYTHON` names an interpreter with the peers of `transpose_peers.py`.

#[path = "../common/mod.rs"]
mod common;
mod growth;
mod many_cores;
mod matrices;
#[path = "../common/scratch.rs"]
mod scratch;
mod tensors;
mod yardsticks;

use common::Options;

fn main() {
    let options = Options::from_args();
    println!("{} threads. A ratio is the rival's time over ours.", rayon::current_num_threads());
    tensors::run(&options);
    matrices::run(&options);
    growth::run(&options);
    many_cores::run(&options);
}

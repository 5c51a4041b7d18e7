//! A solver's daily jobs, against the plain loops that its author would write, and CXSparse.
//!
//! ```text
//! cargo bench --bench loops -- [--quick] [--only-ours] [FILTER]...
//! ```
//!
//! A case is named by its job, input and size, as in `triangle mesh2d 10K`. It runs if it has all
//! the words of any one filter, such as `"triangle 10K"`. `--quick` makes fewer runs, and leaves out
//! the size `10M` unless a filter names it. `--only-ours` repeats our call for a second, to profile.

#[path = "../common/mod.rs"]
mod common;
mod cxsparse;
mod inputs;
mod jobs;
mod plain;
mod race;
#[path = "../common/scratch.rs"]
mod scratch;
mod summary;

use std::cell::LazyCell;

use common::Options;
use cxsparse::CxSparse;
use inputs::{Input, SIZES};
use jobs::Job;
use race::Race;

fn main() {
    let options = Options::from_args();
    // As in any solver that has run a while, the allocator has freed a large array. Until then glibc
    // gives memory back after each small job, and every rival would mostly be timing page faults.
    drop(std::hint::black_box(vec![0u8; 30 << 20]));
    let cxsparse = CxSparse::load().inspect_err(|error| println!("No CXSparse: {error}")).ok();
    println!("{} threads. A ratio is the rival's time over ours.", rayon::current_num_threads());
    summary::print_titles();

    let mut outcomes = Vec::new();
    for (size, entries) in SIZES {
        for input in Input::of_size(size) {
            let matrix = LazyCell::new(|| input.matrix(entries));
            for job in Job::ALL {
                let name = format!("{} {} {size}", job.name(), input.name());
                if !is_wanted(&options, &name) {
                    continue;
                }
                let race = Race { options: &options, name, job, size, cxsparse: cxsparse.as_ref() };
                let outcome = match job {
                    Job::Transpose => jobs::transpose(race, &matrix),
                    Job::Triangle => jobs::triangle(race, &matrix),
                    Job::Rows => jobs::rows(race, &matrix),
                    Job::Permute => jobs::permute(race, &matrix),
                    Job::Kkt => jobs::kkt(race, &matrix),
                    Job::Assembly => jobs::assembly(race, &input.triplets(entries)),
                };
                outcomes.extend(outcome.inspect(summary::print_case));
            }
        }
    }
    summary::print(&outcomes);
}

fn is_wanted(options: &Options, name: &str) -> bool {
    let has = |text: &str, word: &str| text.split_whitespace().any(|own| own == word);
    let is_left_out = options.quick && has(name, "10M");
    if options.filters.is_empty() {
        return !is_left_out;
    }
    options.filters.iter().any(|filter| {
        filter.split_whitespace().all(|word| has(name, word))
            && (!is_left_out || has(filter, "10M"))
    })
}

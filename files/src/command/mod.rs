//! What the commands `quesadilla` and `quesadilla-mpi` share, so that they have the same flags, notes
//! and errors.

mod failure;
pub mod flags;
mod input;
mod output;
mod progress;

use clap::ArgMatches;

pub use self::failure::Failure;
pub use self::input::Input;
pub use self::output::Output;

/// Starts rayon's global pool with so many `threads`. Left to start by itself, the pool would panic if it could not.
pub fn start_threads(threads: usize) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    pool.map_err(|error| Failure::Data(format!("cannot start threads: {error}")))
}

/// Runs the subcommand of this `name`, `transpose` or `convert`, in one process.
pub fn transfer(name: &str, matches: &ArgMatches) -> Result<(), Failure> {
    let output = Output::new(matches)?;
    let input = Input::budgeted(matches)?;
    let file = input.open()?;
    let axes = flags::transposition(name, matches, file.rank())?;
    let options = output.options_for(&file, &axes)?;
    let tensor = input.named(file.read_large(&axes, &options))?;
    input.tell(tensor.report());
    output.write(&tensor, options, &input)
}

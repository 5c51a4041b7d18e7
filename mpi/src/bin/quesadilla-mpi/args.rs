//! The command line: those subcommands and flags of `quesadilla` that work in shares.

use clap::{Arg, Command};
use quesadilla_files::command::flags;

/// They are parsed, so that they can be refused with a reason.
const REFUSED: [&str; 6] = ["gzip", "no-compress", "symmetry", "dense", "layout", "class"];

pub(crate) fn command() -> Command {
    flags::program("quesadilla-mpi", "The threads of each process [default: its part of the cores that it may use]")
        .about("Transposes and converts sparse tensors in .tns, CSV and Matrix Market files, on MPI processes")
        .subcommands([flags::transpose(), flags::convert()].map(in_shares))
        .after_help("\
Examples:
  mpirun -n 64 quesadilla-mpi transpose amazon.tns by-word.tns --order 2,0,1
  mpirun -n 8 quesadilla-mpi convert edges.csv graph.mtx --pattern

It writes the same bytes as quesadilla. Both files are uncompressed, and every process must see them.
The exit status is 1 for bad data, a lack of memory or a failure to read or write, and 2 for bad usage.")
}

fn in_shares(subcommand: Command) -> Command {
    subcommand.mut_args(|arg: Arg| match arg.get_id().as_str() {
        "IN" => arg.help("The file to read. Its content tells its format"),
        "OUT" => arg.help("The file to write. Its extension tells its format"),
        name if REFUSED.contains(&name) => arg.hide(true),
        _ => arg,
    })
}

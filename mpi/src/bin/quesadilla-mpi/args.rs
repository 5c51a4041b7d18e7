//! The command line: those subcommands and flags of `quesadilla` that work in shares.

use std::path::PathBuf;

use clap::{Arg, Command, value_parser};

use crate::flags::{self, axes, switch};

/// They are parsed, so that they can be refused with a reason.
const REFUSED: [&str; 6] = ["gzip", "no-compress", "symmetry", "dense", "layout", "class"];

pub(crate) fn command() -> Command {
    let threads = Arg::new("threads")
        .long("threads")
        .value_name("N")
        .value_parser(value_parser!(u16).range(1..=1024));
    let order = "The input's axis for each axis of the output, from 0 or back from -1, as in NumPy [default: reversed]";
    Command::new("quesadilla-mpi")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Transposes and converts sparse tensors in .tns, CSV and Matrix Market files, on MPI processes")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(transfer("transpose", "Permute the axes of a tensor").arg(axes("order", order)))
        .subcommand(transfer("convert", "Write a tensor in another format, sorted and free of duplicates"))
        .arg(threads.global(true).help("The threads of each process [default: its part of the cores that it may use]"))
        .arg(switch("quiet", "Say nothing but errors on standard error").short('q').global(true))
        .after_help("\
Examples:
  mpirun -n 64 quesadilla-mpi transpose amazon.tns by-word.tns --order 2,0,1
  mpirun -n 8 quesadilla-mpi convert edges.csv graph.mtx --pattern

It writes the same bytes as quesadilla. Both files are uncompressed, and every process must see them.
The exit status is 1 for bad data, a lack of memory or a failure to read or write, and 2 for bad usage.")
}

fn transfer(name: &'static str, about: &'static str) -> Command {
    let path =
        |name, help| Arg::new(name).value_parser(value_parser!(PathBuf)).help(help).required(true);
    let hide = |arg: Arg| {
        let is_refused = REFUSED.contains(&arg.get_id().as_str());
        arg.hide(is_refused)
    };
    Command::new(name)
        .about(about)
        .arg(path("IN", "The file to read. Its content tells its format"))
        .arg(path("OUT", "The file to write. Its extension tells its format"))
        .args(flags::reading())
        .args(flags::writing().into_iter().map(hide))
}

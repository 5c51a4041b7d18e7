//! The command line: its subcommands and their help.

use clap::Command;
use quesadilla_files::command::flags::{self, axes, switch};

pub(crate) fn command() -> Command {
    flags::program("quesadilla", "The number of threads [default: one for each core]")
        .about("Transposes, converts and describes sparse tensors in .tns, CSV, Matrix Market, .npz and Binsparse files")
        .subcommands([transpose(), convert(), info(), plan()])
        .after_help("\
Examples:
  quesadilla transpose nell-2.tns.gz by-time.tns --order 2,0,1
  quesadilla convert web.mtx web.npz --layout csr
  quesadilla info edges.csv --pattern --base zero
  quesadilla plan --order 3,1,0,2

What was skipped, merged or assumed is said on standard error.
The exit status is 1 for bad data, a lack of memory or a failure to read or write, and 2 for bad usage.")
}

fn transpose() -> Command {
    flags::transpose().args(flags::memory()).after_help(
        "\
Examples:
  quesadilla transpose in.tns out.tns --order 2,0,1    the last axis becomes the first
  quesadilla transpose a.mtx a.mtx                     a matrix, in place
  quesadilla transpose big.npz out.npz --memory 2G     through the disk, if it must
  zcat in.tns.gz | quesadilla transpose - - --order 1,0,2 | head",
    )
}

fn convert() -> Command {
    flags::convert().args(flags::memory()).after_help(
        "\
Examples:
  quesadilla convert in.tns out.ttx.gz
  quesadilla convert ratings.csv ratings.npz --columns userId,movieId,rating
  quesadilla convert k.mtx k.npz --layout bsr --block 3,3
  quesadilla convert big.tns big.bsp.npz --layout csf --storage-order 2,0,1
  quesadilla convert matrix.npz - --format mtx --storage-order 1,0
  quesadilla convert graph.mtx edges.csv --zero-based --no-values --names from,to",
    )
}

fn info() -> Command {
    Command::new("info")
        .about("Describe a tensor, how its file was read, and its size in each format")
        .arg(flags::input())
        .arg(switch("json", "Print JSON"))
        .args(flags::reading())
        .args(flags::memory())
        .after_help(
            "\
Examples:
  quesadilla info in.tns
  quesadilla info in.mtx --json | jq .shape",
        )
}

fn plan() -> Command {
    Command::new("plan")
        .about("Show the passes that a transposition takes")
        .arg(flags::input().required(false).help("A tensor to plan for, or - for standard input"))
        .arg(axes("order", "The order to reach, such as 2,0,1").required(true))
        .arg(axes("from", "The order to start from [default: 0,1,2...]").conflicts_with("IN"))
        .args(flags::reading())
        .after_help(
            "\
Examples:
  quesadilla plan --order 3,1,0,2               the fewest passes, for any tensor
  quesadilla plan --from 2,0,1 --order 0,2,1    between two storage orders
  quesadilla plan in.tns --order 2,0,1          what would run on this tensor, and why",
        )
}

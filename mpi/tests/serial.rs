//! What `quesadilla transpose` and `quesadilla convert` do, for the tests to compare with.

use std::process::ExitCode;

use quesadilla_files::command::{self, Failure, flags};

fn main() -> ExitCode {
    let subcommands = [flags::transpose(), flags::convert()].map(|each| each.args(flags::memory()));
    let matches = flags::program("serial", "").subcommands(subcommands).get_matches();
    let (name, matches) = matches.subcommand().expect("clap requires one");
    command::transfer(name, matches).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

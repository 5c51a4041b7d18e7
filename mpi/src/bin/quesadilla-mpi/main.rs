//! The `quesadilla-mpi` command.

mod args;
mod division;
mod peers;
mod read;
mod sort;
mod tensor;
mod write;

use std::process::ExitCode;

use clap::ArgMatches;
use mpi::Threading;
use quesadilla_files::Error;
use quesadilla_files::command::{self, Failure, Input, Output, flags};
use quesadilla_mpi::Team;

use crate::peers::Peers;
use crate::read::Share;

fn main() -> ExitCode {
    let parsed = args::command().try_get_matches();
    // Help needs no MPI.
    if let Some(help) = parsed.as_ref().err().filter(|error| !error.use_stderr()) {
        help.exit();
    }
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("only once");
    let team =
        match Team::with_threads(&universe.world(), parsed.as_ref().map_or(0, flags::threads)) {
            Ok(team) => team,
            Err(error) => return Failure::Data(error.to_string()).report(),
        };
    let peers = Peers::new(&team, universe.world());
    let outcome = same_arguments(&peers).and_then(|()| match parsed {
        Ok(matches) => run(matches, &peers),
        Err(error) => {
            Err(Failure::Usage(error.to_string().trim_start_matches("error: ").trim_end().into()))
        }
    });
    peers.conclude(outcome)
}

fn same_arguments(peers: &Peers<'_>) -> Result<(), Failure> {
    let own = format!("{:?}", Vec::from_iter(std::env::args_os().skip(1)));
    match peers.each(&own).map_err(Error::from)?.iter().all(|other| *other == own) {
        true => Ok(()),
        false => Err(Failure::Usage("the processes were given different arguments".into())),
    }
}

fn run(mut matches: ArgMatches, peers: &Peers<'_>) -> Result<(), Failure> {
    // Only process 0 speaks.
    if peers.process() > 0 && !matches.get_flag("quiet") {
        let mut words = Vec::from_iter(std::env::args_os());
        words.insert(1, "--quiet".into());
        matches = args::command().get_matches_from(words);
    }
    // Text is parsed and printed from the calling thread, between its calls of MPI.
    command::start_threads(peers.team.pool().current_num_threads())?;

    let (name, matches) = matches.subcommand().expect("clap requires one");
    let paths = ["IN", "OUT"].map(|name| flags::path(matches, name));
    // A pipe would give each process some of its header, or none.
    let is_stream = paths[0].metadata().is_ok_and(|input| !input.is_file() && !input.is_dir());
    if is_stream || paths.into_iter().any(flags::is_standard) {
        return Err(Failure::Usage(
            "processes can share only files: no pipe, and no standard input or output".into(),
        ));
    }
    let output = Output::new(matches)?;
    let input = Input::new(matches);
    let file = input.open()?;
    let axes = flags::transposition(name, matches, file.rank())?;
    let options = output.options_for(&file, &axes)?;
    write::check(paths[1], &options)?;
    let order = options.order_at(axes.len())?;
    let policy = file.options().duplicates;
    let tensor = Share::read(file, paths[0], peers)
        .and_then(|share| share.assemble(axes, &order, policy))
        .map_err(|error| error.in_file(paths[0]))?;
    input.tell(&tensor.report);
    let options = output.fitted(options, &tensor.contents())?;
    Ok(write::write(paths[1], tensor, &options, peers).map_err(|error| error.in_file(paths[1]))?)
}

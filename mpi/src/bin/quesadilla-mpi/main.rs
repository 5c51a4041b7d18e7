//! The `quesadilla-mpi` command.

mod args;
mod peers;

// These are links to the files of the `quesadilla` command, so that the two have the same rules.
#[allow(dead_code)]
mod failure;
#[allow(dead_code)]
mod flags;
#[allow(dead_code)]
mod input;
#[allow(dead_code)]
mod output;
#[allow(dead_code)]
mod progress;

use std::process::ExitCode;

use clap::ArgMatches;
use mpi::Threading;
use quesadilla::io::peers::Peers;
use quesadilla_mpi::Team;

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Output;
use crate::peers::Processes;

fn main() -> ExitCode {
    let parsed = args::command().try_get_matches();
    // Help needs no MPI.
    if let Some(help) = parsed.as_ref().err().filter(|error| !error.use_stderr()) {
        help.exit();
    }
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("only once");
    let threads = parsed.as_ref().ok().and_then(|matches| matches.get_one::<u16>("threads"));
    let team =
        match Team::with_threads(&universe.world(), threads.map_or(0, |&threads| threads.into())) {
            Ok(team) => team,
            Err(error) => return Failure::Data(error.to_string()).report(),
        };
    let processes = Processes::new(&team, universe.world());
    let outcome = same_arguments(&processes).and_then(|()| match parsed {
        Ok(matches) => run(matches, &processes),
        Err(error) => {
            Err(Failure::Usage(error.to_string().trim_start_matches("error: ").trim_end().into()))
        }
    });
    processes.conclude(outcome)
}

fn same_arguments(processes: &Processes<'_>) -> Result<(), Failure> {
    let own = format!("{:?}", Vec::from_iter(std::env::args_os().skip(1))).into_bytes();
    match processes.all_gather(&own).unwrap_or_default().iter().all(|other| *other == own) {
        true => Ok(()),
        false => Err(Failure::Usage("the processes were given different arguments".into())),
    }
}

fn run(mut matches: ArgMatches, processes: &Processes<'_>) -> Result<(), Failure> {
    // Only process 0 speaks.
    if processes.process() > 0 && !matches.get_flag("quiet") {
        let mut words = Vec::from_iter(std::env::args_os());
        words.insert(1, "--quiet".into());
        matches = args::command().get_matches_from(words);
    }
    // Text is parsed and printed from the calling thread, between its calls of MPI.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(processes.threads()).build_global();
    pool.map_err(|error| Failure::Data(format!("cannot start threads: {error}")))?;

    let (name, matches) = matches.subcommand().expect("clap requires one");
    let paths = ["IN", "OUT"].map(|name| input::path(matches, name));
    // A pipe would give each process some of its header, or none.
    let is_stream = paths[0].metadata().is_ok_and(|input| !input.is_file() && !input.is_dir());
    if is_stream || paths.into_iter().any(input::is_standard) {
        return Err(Failure::Usage(
            "processes can share only files: no pipe, and no standard input or output".into(),
        ));
    }
    let (output, input) = (Output::new(matches)?, Input::new(matches));
    let file = input.open()?;
    let axes = input::axes(matches, name == "transpose", file.rank())?;
    let options = output.options_for(&file, &axes)?;
    options.check_shared(paths[1])?;
    let tensor = input.named(file.read_shared(axes, &options, processes))?;
    input.tell(tensor.report());
    Ok(output.fitted(options, &tensor)?.write_shared(paths[1], tensor, processes)?)
}

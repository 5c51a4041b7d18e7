//! The `quesadilla` command.

mod args;
mod failure;
mod flags;
mod info;
mod input;
mod output;
mod progress;

use std::io::Write;
use std::process::ExitCode;

use clap::ArgMatches;
use quesadilla::Plan;
use quesadilla::io::WriteOptions;

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Output;

fn main() -> ExitCode {
    // A limit on the size of files should give an error with a message, as a full disk does.
    #[cfg(unix)]
    #[allow(unsafe_code)]
    // SAFETY: to ignore a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
    run(&args::command().get_matches()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(matches: &ArgMatches) -> Result<(), Failure> {
    let (name, matches) = matches.subcommand().expect("clap requires one");
    // Left to start by itself, the pool would panic if it could not.
    let threads = matches.get_one::<u16>("threads").map_or(0, |&threads| threads.into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    pool.map_err(|error| Failure::Data(format!("cannot start threads: {error}")))?;
    match name {
        "transpose" => transfer(matches, true),
        "convert" => transfer(matches, false),
        "info" => info(matches),
        _ => plan(matches),
    }
}

fn transfer(matches: &ArgMatches, transposes: bool) -> Result<(), Failure> {
    let (output, input) = (Output::new(matches)?, Input::budgeted(matches)?);
    let file = input.open()?;
    let axes = input::axes(matches, transposes, file.rank())?;
    let options = output.options_for(&file, &axes)?;
    let tensor = input.named(file.read_large(axes, &options))?;
    input.tell(tensor.report());
    output.write(&tensor, options, &input)
}

fn info(matches: &ArgMatches) -> Result<(), Failure> {
    let input = Input::budgeted(matches)?;
    let file = input.open()?;
    let axes = Vec::from_iter(0..file.rank());
    let tensor = input.named(file.read_large(axes, &WriteOptions::new()))?;
    let info = input.named(info::Info::of(&tensor))?;
    input.tell(tensor.report());
    print(if matches.get_flag("json") { info.json() } else { info.to_string() })
}

fn plan(matches: &ArgMatches) -> Result<(), Failure> {
    let order = flags::list(matches, "order").expect("clap requires it");
    if matches.contains_id("IN") {
        let input = Input::new(matches);
        let file = input.open()?;
        input::check_order(matches, "order", file.rank())?;
        let tensor = input.named(file.read_any())?;
        input.tell(tensor.report());
        return print(tensor.explain(order)?.to_string());
    }
    let from = flags::list(matches, "from").cloned().unwrap_or_else(|| (0..order.len()).collect());
    let plan = Plan::new(from, order)
        .map_err(|error| Failure::Usage(format!("--from and --order: {error}")))?;
    print(plan.to_string())
}

fn print(text: String) -> Result<(), Failure> {
    let result = writeln!(std::io::stdout(), "{text}");
    Ok(result.map_err(quesadilla::io::Error::from)?)
}

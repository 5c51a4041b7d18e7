//! The `quesadilla` command.

mod args;
mod info;
mod limits;

use std::io::Write;
use std::num::NonZero;
use std::process::ExitCode;

use clap::ArgMatches;
use quesadilla::Plan;
use quesadilla_files::command::{self, Failure, Input, flags};
use quesadilla_files::{Budget, WriteOptions};

fn main() -> ExitCode {
    limits::adapt();
    run(&args::command().get_matches()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(matches: &ArgMatches) -> Result<(), Failure> {
    let (name, matches) = matches.subcommand().expect("clap requires one");
    let wanted = NonZero::new(flags::threads(matches)).map_or_else(default_threads, NonZero::get);
    let budget = if name == "plan" { Budget::available() } else { flags::budget(matches) };
    command::start_threads(budget.threads(wanted))?;
    match name {
        "info" => info(matches),
        "plan" => plan(matches),
        _ => command::transfer(name, matches),
    }
}

/// As many as rayon would start.
fn default_threads() -> usize {
    let stated = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    stated.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
}

fn info(matches: &ArgMatches) -> Result<(), Failure> {
    let input = Input::budgeted(matches)?;
    let file = input.open()?;
    let axes = Vec::from_iter(0..file.rank());
    let tensor = input.named(file.read_large(&axes, &WriteOptions::default()))?;
    let info = input.named(info::Info::of(&tensor))?;
    input.tell(tensor.report());
    print(if matches.get_flag("json") { info.json() } else { info.to_string() })
}

fn plan(matches: &ArgMatches) -> Result<(), Failure> {
    let order = flags::list(matches, "order").expect("clap requires it");
    if matches.contains_id("IN") {
        let input = Input::new(matches);
        let file = input.open()?;
        flags::check_order(matches, "order", file.rank())?;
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

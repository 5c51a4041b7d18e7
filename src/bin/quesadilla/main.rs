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

use crate::failure::Failure;
use crate::output::Output;

fn main() -> ExitCode {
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
        "info" => {
            let info = info::Info::of(input::read(matches, &|_| Ok(()))?)?;
            print(if matches.get_flag("json") { info.json() } else { info.to_string() })
        }
        _ => plan(matches),
    }
}

fn transfer(matches: &ArgMatches, transposes: bool) -> Result<(), Failure> {
    let output = Output::new(matches)?;
    let order = |rank: usize| match transposes {
        true => flags::list(matches, "order").cloned().unwrap_or_else(|| (0..rank).rev().collect()),
        false => (0..rank).collect(),
    };
    let tensor = input::read(matches, &|file| {
        if transposes {
            input::check_order(matches, "order", file.rank())?;
        }
        let shape =
            file.shape().map(|shape| order(shape.len()).iter().map(|&axis| shape[axis]).collect());
        output.check(file.format(), file.rank(), shape)
    })?;
    let order = order(tensor.rank());
    output.write(tensor.into_transposed(order)?)
}

fn plan(matches: &ArgMatches) -> Result<(), Failure> {
    let order = flags::list(matches, "order").expect("clap requires it");
    if matches.contains_id("IN") {
        let tensor =
            input::read(matches, &|file| input::check_order(matches, "order", file.rank()))?;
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
